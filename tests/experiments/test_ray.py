import os
import subprocess
import sys
import tempfile

import pytest
from tests.cli.commands import ROOT
from tests.experiments.launches import journal, payoffs_in, run_study


@pytest.mark.usefixtures("blank_figures")
def test_a_cluster_that_loses_a_node_loses_no_row(tmp_path):
    run_study(tmp_path, "output_dir=inline")
    # Unless this file names the provider, Ray's head asks the clouds' metadata servers who hosts
    # it, even with usage statistics off.
    (tmp_path / "ray_bootstrap_config.yaml").write_text("provider: {type: local}")
    with tempfile.TemporaryDirectory() as short:  # tmp_path is too long for a socket's name
        environment = {name: value for name, value in os.environ.items() if "RAY_" not in name}
        environment |= {
            "HOME": str(tmp_path),
            "PYTHONPATH": str(ROOT),
            "RAY_TMPDIR": short,
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_AUTH_MODE": "token",
            "RES_OPTIONS": "attempts:0",  # else one of its processes sends a DNS query
            # On every system, this makes Ray take 127.0.0.1 instead of looking for a route out.
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        }
        command = [sys.executable, "-m", "tests.experiments.ray_cluster"]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
    assert "16 finished" in done.stdout, done.stdout + done.stderr
    assert (tmp_path / "stuck").exists()
    assert len(journal(tmp_path / "out")) == 16
    assert payoffs_in(tmp_path / "out") == payoffs_in(tmp_path / "inline")
