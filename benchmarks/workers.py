"""A whole study command with one worker and with more, start-up, report and tracking included.

python -m benchmarks.workers
"""

import os
import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from time import perf_counter

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
# Runs of exactly 1000 generations each, and no time limit, so both launches do the same work.
STUDY = (
    "study=paper",
    "study.only=coevosg",
    "+study.solvers.coevosg.overrides={solver.patience:1000}",
    "study.time_limit=null",
    "study.examples=null",
    "study.seeds=1",
    "suite.grids.fig=null",
    "suite.grids.seg=null",
)


def launch(folder: str, name: str, *overrides: str) -> tuple[float, pd.DataFrame]:
    command = [sys.executable, "-m", "src.study", *STUDY, f"output_dir={name}", *overrides]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "MLFLOW_TRACKING_URI": ""}
    started = perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return perf_counter() - started, pd.read_csv(Path(folder, name, "runs.csv"))


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--games", type=int, default=5, help="in each of 48 cells")
    arguments = parser.parse_args()
    games = f"suite.grids.whg.games={arguments.games}"
    with tempfile.TemporaryDirectory() as folder:
        launch(folder, "warm", "suite.grids.whg.n=15", "suite.grids.whg.m=3")
        alone, expected = launch(folder, "alone", "workers=1", games)
        together, runs = launch(folder, "together", f"workers={arguments.workers}", games)
    is_same = runs.defender_payoff.equals(expected.defender_payoff)
    print("| Workers | Runs | Seconds | Speed-up | Same payoffs |\n|---|---|---|---|---|")
    print(f"| 1 | {len(expected)} | {alone:.1f} | | |")
    speed_up = f"{alone / together:.2f}"
    print(f"| {arguments.workers} | {len(runs)} | {together:.1f} | {speed_up} | {is_same} |")


if __name__ == "__main__":
    main()
