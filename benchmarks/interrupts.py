"""How long the commands take to end after a signal, sent at several moments of awkward runs.

python -m benchmarks.interrupts [CASE...]
"""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
RESULTS = "[om]u*/**/result.json"  # under outputs/ and multirun/
BARE = "tracking=none figures=false"
ENDLESS = "solver.max_generations=1000000000 solver.patience=1000000000"
HUGE = "game.n=10000 game.m=1000"
LONG_PLUS = "solver=coevosg_plus game.n=40 game.m=15"


class Case(NamedTuple):
    command: str
    moments: tuple[float, ...]  # seconds after the start
    is_cold: bool = False  # no compiled kernel, and no store
    after_result: bool = False  # the moments count from the writing of result.json


CASES = {
    "start-up": Case(f"run {ENDLESS}", (0.2, 0.6, 1.5, 3, 4.5, 6), is_cold=True),
    "compiling": Case(f"run {LONG_PLUS} {BARE}", (3, 6, 9, 12, 15, 18, 21), is_cold=True),
    "tracked": Case(f"run {ENDLESS}", (6, 7, 8, 9)),
    "figures": Case("run game.n=100 game.m=20", (0.1, 0.4, 0.8, 1.2, 1.6), after_result=True),
    "scoring": Case(f"run game=fig game.n=40 game.m=20 {BARE}", (2, 3, 4)),
    "huge whg": Case(f"run {HUGE} {ENDLESS} {BARE}", (2, 4, 8)),
    "huge fig": Case(f"run game=fig {HUGE} {BARE}", (3, 6, 12)),
    "huge seg": Case(f"run game=seg {HUGE} {BARE}", (3, 6, 12)),
    "huge population": Case(f"run solver.defender_population=100000 {BARE}", (2, 3, 5)),
    "easg": Case(f"run solver=easg game=fig game.n=20 game.m=8 {BARE}", (2, 4)),
    "plus": Case("run solver=coevosg_plus game=fig game.n=40 game.m=20", (6, 9, 14)),
    "lp": Case(f"run solver=multiple_lps {BARE}", (2, 4, 8)),
    "milp": Case(f"run solver=bc2015 game.m=4 {BARE}", (2, 4, 8)),
    "o2uct": Case(f"run solver=o2uct {BARE}", (2, 4, 8)),
    "joblib": Case(f"run -m hydra/launcher=joblib seed=0,1 {ENDLESS} {BARE}", (2, 6)),
    "study": Case("study study=desktop workers=2", (2, 5, 10, 15)),
    "tuning": Case("tune tuning=paper workers=2", (2, 5, 10, 15)),
}


def interrupt(case: Case, moment: float, number: signal.Signals, folder: Path) -> str:
    """Seconds from the signal to the exit, or a dash if the command was over before it."""
    name, *arguments = case.command.split()
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")} if case.is_cold else {}
    process = subprocess.Popen(
        [sys.executable, "-m", f"src.{name}", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | cache,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )
    while case.after_result and process.poll() is None and not any(folder.glob(RESULTS)):
        time.sleep(0.01)
    with suppress(subprocess.TimeoutExpired):
        process.wait(moment)
        return "-"
    start = time.perf_counter()
    # As from a terminal, Ctrl-C goes to the whole group.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    process.wait()
    return f"{time.perf_counter() - start:.2f}"


def leftovers(folder: Path) -> list[str]:
    """What the launch left: its results, and the status of its MLflow runs."""
    found = []
    for file in folder.glob(RESULTS):
        result = json.loads(file.read_text(encoding="utf-8"))
        kind = "exact" if result["payoff_is_exact"] else "unproven"
        found.append(kind if result["defender_strategy"] else "no strategy")
    if (folder / "mlflow.db").exists():
        with closing(sqlite3.connect(folder / "mlflow.db")) as store:
            found += [status for (status,) in store.execute("SELECT status FROM runs")]
    return found or ["nothing"]


def main() -> None:
    numbers = cycle([signal.SIGINT, signal.SIGTERM])
    print("| Case | Seconds to exit | Left behind |\n|---|---|---|")
    for name in sys.argv[1:] or CASES:
        delays, left = [], Counter()
        for moment in CASES[name].moments:
            with tempfile.TemporaryDirectory() as folder:
                delays.append(interrupt(CASES[name], moment, next(numbers), Path(folder)))
                left.update(leftovers(Path(folder)))
        outcomes = ", ".join(f"{count} {what}" for what, count in left.items())
        print(f"| {name} | {' '.join(delays)} | {outcomes} |", flush=True)


if __name__ == "__main__":
    main()
