"""Whether time and memory grow faster than the job, as one size at a time rises to its limit.

python -m benchmarks.growth

The first table gives every solver the largest games. The second is of short CoEvoSG runs.
"""

import resource
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from time import perf_counter

import coevosg
from coevosg.games.generators import RandomFlipIt, RandomSearch, RandomWarehouse
from coevosg.solvers.catalog import SOLVERS
from coevosg.solvers.coevosg import CoEvoSG

BASE = {"n": 100, "m": 10}
SHORT = {"max_generations": 5, "phase_generations": 5}
STEPS = {
    "n": (1_000, 10_000),
    "m": (100, 1_000),
    "units": (3, 30),
    "defender_population": (2_000, 20_000),
    "attacker_population": (2_000, 20_000),
}
MAX_STATES = 1_000_000
LARGEST, TIME_LIMIT = {"n": 10_000, "m": 1_000}, 5
GENERATORS = RandomWarehouse, RandomFlipIt, RandomSearch


def run(generator, key: str, value: int) -> None:
    """Generate, solve and score."""
    for_solver = key.endswith("population")
    game = generator(**BASE | ({} if for_solver else {key: value})).build()
    solver = CoEvoSG(**SHORT | ({key: value} if for_solver else {}))
    coevosg.solve(game, solver, max_states=MAX_STATES)


def measure(*job) -> tuple[float, float]:
    """Seconds, and peak megabytes in a second run, since tracing slows it."""
    start = perf_counter()
    run(*job)
    seconds = perf_counter() - start
    tracemalloc.start()
    run(*job)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def at_the_limits(generator, solver: str) -> str:
    """How the solver ends, after how long with its scoring, and the process's peak memory."""
    with suppress(coevosg.RefusalError):
        coevosg.solve(generator(n=9, m=3).build(), solver, time_limit=0.5)  # loads the kernels
    game, start = generator(**LARGEST).build(), perf_counter()
    try:
        ending = coevosg.solve(game, solver, time_limit=TIME_LIMIT).stop_reason
    except coevosg.RefusalError:
        ending = "refused"
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return f"{ending}, {perf_counter() - start:.1f} s, {megabytes} MB"


def print_limits() -> None:
    print("| Solver | whg | fig | seg |\n|---|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        for solver in SOLVERS:
            cells = fresh.map(at_the_limits, GENERATORS, [solver] * len(GENERATORS))
            print(f"| {solver} | {' | '.join(cells)} |", flush=True)


def print_growth() -> None:
    print("\n| Game | Tenfold in | Time grows by | Memory grows by | Seconds | MB |")
    print("|---|---|---|---|---|---|")
    for generator in GENERATORS:
        run(generator, "n", BASE["n"])  # loads the kernels
        for key, values in STEPS.items():
            if key != "units" or generator is RandomWarehouse:
                small, large = (measure(generator, key, value) for value in values)
                ratios = f"{large[0] / small[0]:.1f} | {large[1] / small[1]:.1f}"
                sizes = f"{key} to {values[1]} | {ratios} | {large[0]:.2f} | {large[1]:.0f}"
                print(f"| {generator.kind} | {sizes} |", flush=True)


if __name__ == "__main__":
    print_limits()  # first, since a child starts from its parent's peak memory
    print_growth()
