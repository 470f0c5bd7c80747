"""Whether time and memory grow faster than the job, as one size at a time rises to its limit.

python -m benchmarks.growth
"""

import tracemalloc
from time import perf_counter

import coevosg
from coevosg.games.generators import RandomFlipIt, RandomSearch, RandomWarehouse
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


def main() -> None:
    print("| Game | Tenfold in | Time grows by | Memory grows by | Seconds | MB |")
    print("|---|---|---|---|---|---|")
    for generator in RandomWarehouse, RandomFlipIt, RandomSearch:
        run(generator, "n", BASE["n"])  # loads the kernels
        for key, values in STEPS.items():
            if key != "units" or generator is RandomWarehouse:
                small, large = (measure(generator, key, value) for value in values)
                ratios = f"{large[0] / small[0]:.1f} | {large[1] / small[1]:.1f}"
                sizes = f"{key} to {values[1]} | {ratios} | {large[0]:.2f} | {large[1]:.0f}"
                print(f"| {generator.kind} | {sizes} |", flush=True)


if __name__ == "__main__":
    main()
