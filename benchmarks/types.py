"""Solvers against several rational Attacker types, on generated Warehouse games.

python -m benchmarks.types PART [--seconds 60] [--seeds 1] [--steps 3] [--game FILE]

dobss: ever more types at n=15, until dobss no longer finishes. many: 8 types at n=30, m=8.
team: 3 types around the game file, or around a generated street network.
night: 2 types around the site file, solved jointly, and by the tours of simpler games.
growth: the CPU time of a generation of CoEvoSG and of EASG, with 1 to 16 types at n=30, m=8.
"""

import argparse
import time
from itertools import count

import numpy as np

import coevosg
from coevosg.games.attacker_files import attackers_game
from coevosg.games.generators import RandomWarehouse
from coevosg.games.streets import RandomStreets
from coevosg.solvers.attacker_types.shifts.blend import blended
from coevosg.solvers.base import Solver
from coevosg.solvers.coevosg import CoEvoSG
from coevosg.solvers.easg import EASG

GENERATIONS, REPEATS = {CoEvoSG: 200, EASG: 4}, 3


def with_types(game: coevosg.Game, types: int, seed: int) -> coevosg.Game:
    """Each type after the first has rewards of its own. The priors are random."""
    random, targets = np.random.default_rng(seed), len(game.to_json()["targets"])
    weights = random.integers(1, 6, types)
    changes = [{"targetAttackerRewards": random.random(targets).tolist()} for _ in weights]
    entries = [
        {"name": f"type {index + 1}", "probability": prior, "changes": own if index else {}}
        for index, (prior, own) in enumerate(zip(weights / weights.sum(), changes, strict=True))
    ]
    return attackers_game(game, entries)


def against_dobss(seconds: float, seed: int, steps: int) -> None:
    plain = RandomWarehouse(n=15, m=steps, seed=seed).build()
    coevosg.solve(with_types(plain, 2, seed), "coevosg_plus", time_limit=1)  # loads the kernels
    for types in count(2):
        game = with_types(plain, types, seed)
        ours, theirs = (
            coevosg.solve(game, solver, time_limit=seconds) for solver in ("coevosg_plus", "dobss")
        )
        ends = (
            f"{r.solver} {r.defender_payoff:.6f} {r.stop_reason} in {r.solve_seconds:.3f} s"
            for r in (ours, theirs)
        )
        ratio = f"ratio {theirs.solve_seconds / ours.solve_seconds:.0f}"
        print(f"seed {seed}, {types} types", *ends, ratio, sep="; ", flush=True)
        if theirs.stop_reason != "optimal":
            return


def gap(plain: coevosg.Game, types: int, seconds: float, seed: int) -> None:
    """The range is that of the Defender's payoffs over all endings."""
    result = coevosg.solve(with_types(plain, types, seed), "coevosg_plus", time_limit=seconds)
    payoff, bound = result.defender_payoff, result.upper_bound
    bound = np.inf if bound is None else bound
    share = (bound - payoff) / np.ptp(plain.coverage.endings[:, 0])
    print(
        f"seed {seed}, {types} types: payoff {payoff:.6f} (proven: {result.payoff_is_exact}), "
        f"bound {bound:.6f}, gap {share:.1%} of the range, {result.solve_seconds:.1f} s",
        flush=True,
    )


def night(site: coevosg.Game, seconds: float, seed: int) -> None:
    """Each type has half of the entrances and over half of the targets. Each run has `seconds`."""
    entrances, targets = (site.to_json()[key] for key in ("entrances", "targets"))
    most = len(targets) // 2 + 1
    thief = {"entrances": entrances[::2], "targets": targets[:most]}
    vandal = {"entrances": entrances[1::2], "targets": targets[1:]}
    entries = [
        {"name": "thief", "probability": 0.6, "changes": thief},
        {"name": "vandal", "probability": 0.4, "changes": vandal},
    ]
    game = attackers_game(site, entries)
    rivals = {each.name: each.game for each in game.types} | {"blend": blended(game.types)}
    for name, rival in ({"both types": game} | rivals).items():
        assert rival
        result = coevosg.solve(rival, "coevosg_plus", time_limit=seconds, seed=seed)
        found = coevosg.score(game, result.defender_strategy)
        figures = f"{found.defender_payoff:.0f}, guaranteed {found.guaranteed_payoff:.0f}"
        bound = f", bound {result.upper_bound}" if rival is game else ""
        print(f"seed {seed}, planned against {name}: payoff {figures}{bound}", flush=True)


def growth(seed: int) -> None:
    """A solver's runs have the same number of generations. The quickest of a few counts."""
    plain = RandomWarehouse(n=30, m=8, seed=seed).build()
    for kind, generations in GENERATIONS.items():
        solver, costs = kind(max_generations=generations, patience=generations + 1), {}
        for types in 1, 2, 4, 8, 16:
            game = with_types(plain, types, seed)
            costs[types] = min(_generation_seconds(game, solver) for _ in range(REPEATS))
            print(
                f"seed {seed}, {solver.name}, {types} types: {1000 * costs[types]:.2f} ms, "
                f"{costs[types] / costs[1]:.1f} times one type's",
                flush=True,
            )


def _generation_seconds(game: coevosg.Game, solver: Solver) -> float:
    start = time.process_time()
    generations = coevosg.solve(game, solver).generations
    assert generations
    return (time.process_time() - start) / generations


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["dobss", "many", "team", "night", "growth"])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--steps", type=int, default=3)
    parser.add_argument("--game")
    options = parser.parse_args()
    for seed in options.seeds:
        if options.part == "dobss":
            against_dobss(options.seconds, seed, options.steps)
        elif options.part == "growth":
            growth(seed)
        elif options.part == "night":
            night(coevosg.load_game(options.game), options.seconds, seed)
        elif options.part == "many":
            gap(RandomWarehouse(n=30, m=8, seed=seed).build(), 8, options.seconds, seed)
        else:
            streets = RandomStreets(n=300, m=14, units=3, payoffs="general", seed=seed)
            plain = coevosg.load_game(options.game) if options.game else streets.build()
            gap(plain, 3, options.seconds, seed)


if __name__ == "__main__":
    main()
