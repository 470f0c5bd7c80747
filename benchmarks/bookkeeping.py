"""What a study of 30,000 runs spends on anything but solving.

python -m benchmarks.bookkeeping

The study is real: its workers, journal, report and MLflow store. Only its solvers are cut down to
one tiny generation, so that it ends in minutes. The time outside the runs is then set against what
as many runs of CoEvoSG would take, measured on the paper's cheapest grid, the Warehouse games.
"""

import tempfile
from argparse import ArgumentParser
from math import ceil
from pathlib import Path
from time import perf_counter

from benchmarks.workers import launch

from coevosg.tracking.store import Store, Tracking

GAMES, LABELS = 240, "abcde"
TINY = (
    "solver:coevosg,overrides:{{solver.defender_population:2,solver.attacker_population:2,"
    "solver.max_generations:1,solver.phase_generations:1,solver.n_top:{}}}"
)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30_000)
    seeds = ceil(parser.parse_args().runs / GAMES / len(LABELS))
    entries = [f"+study.solvers.{x}={{{TINY.format(at)}}}" for at, x in enumerate(LABELS, start=1)]
    study = *entries, f"study.only=[{','.join(LABELS)}]", f"study.seeds={seeds}"
    with tempfile.TemporaryDirectory() as folder:
        usual = "study.games=1", "study.solvers.coevosg.overrides={solver.patience:20}"
        search = launch(folder, "usual", *usual)[1].seconds.mean()
        seconds, runs = launch(folder, "many", *study)
        again, _ = launch(folder, "many", *study)
        store = Store.open(Tracking(), print, Path(folder))
        started = perf_counter()
        listed = store.attempt(lambda client: client.search_runs([store.experiment_id])) or []
        listing = perf_counter() - started
    outside, solving = seconds - runs.worker_seconds.sum(), search * len(runs)
    print("| Measure | Value |\n|---|---|")
    print(f"| Runs | {len(runs)} |")
    print(f"| Time outside the runs, with one worker | {outside:.1f} s |")
    print(f"| As many searches of CoEvoSG, at {search:.3f} s each | {solving:.0f} s |")
    print(f"| Share of bookkeeping in such a study | {outside / (outside + solving):.1%} |")
    print(f"| Launching the finished study again | {again:.1f} s |")
    print(f"| Listing the store's {len(listed)} MLflow runs | {listing:.2f} s |")


if __name__ == "__main__":
    main()
