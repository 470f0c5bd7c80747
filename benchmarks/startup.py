"""Start-up: whole warm runs against the imports that they cannot avoid, and the first compilation.

python -m benchmarks.startup
"""

import os
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from statistics import median
from time import perf_counter

ROOT = Path(__file__).resolve().parents[1]
# One generation of each population, so that nearly all of the time is overhead.
RUN = "-m", "src.run", "solver.max_generations=1", "solver.phase_generations=1"
BARE = "tracking=none", "figures=false"
# Importing numba is half of its cost; the other half comes with the first cached kernel.
NUMBA = "import hydra, numba.core.registry as r; r.cpu_target.target_context.refresh()"
MLFLOW = f"{NUMBA}; import mlflow.store.tracking.sqlalchemy_store"
MATPLOTLIB = f"{MLFLOW}; import matplotlib.figure"
CASES = {
    "no tracking, no figures": (NUMBA, BARE),
    "MLflow, no figures": (MLFLOW, ("figures=false",)),
    "MLflow and figures": (MATPLOTLIB, ()),
}
SWEEP_JOBS = 100


def seconds(folder: str, *arguments: str) -> float:
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "NUMBA_CACHE_DIR": str(Path(folder, "cache")),
        "MLFLOW_TRACKING_URI": "",
        "MLFLOW_DISABLE_TELEMETRY": "true",
    }
    command, started = [sys.executable, *arguments], perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return perf_counter() - started


def warm_starts(folder: str, repeats: int) -> None:
    print("| Warm run | Imports alone, s | Whole run, s | Difference, s |\n|---|---|---|---|")
    seconds(folder, *RUN)  # compiles, and creates the store
    for name, (imports, overrides) in CASES.items():
        pairs = [
            (seconds(folder, "-c", imports), seconds(folder, *RUN, *overrides))
            for _ in range(repeats)
        ]
        floor, whole = map(median, zip(*pairs, strict=True))
        print(f"| {name} | {floor:.2f} | {whole:.2f} | {whole - floor:.2f} |", flush=True)


def sweep_overhead(folder: str) -> None:
    one, many = (seconds(folder, *RUN, *BARE, f"seed=range({n})", "-m") for n in (1, SWEEP_JOBS))
    print(f"\nEach further job of a multirun: {1000 * (many - one) / (SWEEP_JOBS - 1):.0f} ms")


def first_runs(kinds: list[str]) -> None:
    print("\n| Game | First run, s | Second run, s | Compilation, s |\n|---|---|---|---|")
    for kind in kinds:
        with tempfile.TemporaryDirectory() as folder:
            cold, warm = (seconds(folder, *RUN, *BARE, f"game={kind}") for _ in range(2))
        print(f"| {kind} | {cold:.1f} | {warm:.1f} | {cold - warm:.1f} |", flush=True)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--compile", nargs="*", default=["whg", "fig", "seg"], metavar="GAME")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        warm_starts(folder, arguments.repeats)
        sweep_overhead(folder)
    first_runs(arguments.compile)


if __name__ == "__main__":
    main()
