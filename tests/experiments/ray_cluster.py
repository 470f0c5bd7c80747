"""Runs a study on two Ray nodes and kills one of them midway. test_ray.py sets up its process."""

import time
from pathlib import Path

from ray.cluster_utils import Cluster
from tests.experiments.launches import start_study

NODE = {"num_cpus": 1, "node_ip_address": "127.0.0.1", "include_dashboard": False}
# Only so that the test need not wait long for Ray to miss the node.
QUICK_CHECKS = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500}


def main():
    cluster, flag = Cluster(), Path("stuck").resolve()
    try:
        cluster.add_node(**NODE, _system_config=QUICK_CHECKS)
        victim = cluster.add_node(**NODE)
        Path("mine/solver/stuck.yaml").write_text(
            f"{{_target_: tests.experiments.plugins.StuckOnNode, node: '{victim.node_id}', "
            f"flag: '{flag}'}}"
        )
        labels = [f"study.solvers.{label}.solver=stuck" for label in ("first", "second")]
        launch = start_study(Path(), "executor=ray", f"executor.address={cluster.address}", *labels)
        try:
            deadline = time.monotonic() + 120
            while not flag.exists() and launch.poll() is None and time.monotonic() < deadline:
                time.sleep(0.05)
            cluster.remove_node(victim, allow_graceful=False)
            print(*launch.communicate(timeout=120))
        finally:
            launch.kill()
    finally:
        cluster.shutdown()


if __name__ == "__main__":
    main()
