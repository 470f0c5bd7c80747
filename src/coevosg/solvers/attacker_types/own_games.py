"""Solving games of one rational Attacker, for starts and bounds against several types."""

import math
from collections.abc import Sequence
from dataclasses import replace

from coevosg.games.attackers import AttackerType
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy, pack
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.attacker_types.incumbent import TypesIncumbent
from coevosg.solvers.control import checkpoint


def solve_each(
    setup: Setup, games: Sequence[Game], share: float, best: TypesIncumbent
) -> tuple[list[PackedStrategy], list[float]]:
    """Within this share of the time left. Returns the strategies offered, and each game's bound."""
    control, distinct = setup.control, {game.content_hash: game for game in games}
    strategies, bounds, spare = [], {}, control.seconds_left * (1 - share)
    for done, (key, game) in enumerate(distinct.items()):
        checkpoint(control)
        limit = None
        if control.time_limit is not None:
            limit = control.clock.seconds + (control.seconds_left - spare) / (len(distinct) - done)
        own = replace(control, time_limit=limit, listener=None, fallbacks=[])
        solution = setup.solve(game, own)
        bounds[key] = math.inf if solution.upper_bound is None else solution.upper_bound
        if solution.strategy:
            strategies.append(best.offer(pack(setup.game, solution.strategy)).strategy)
            best.report(0)
    return strategies, [bounds[game.content_hash] for game in games]


def weighted(types: Sequence[AttackerType], bounds: Sequence[float]) -> list[float]:
    """Each bound times its type's probability. A type that never comes needs no bound."""
    return [t.probability and t.probability * b for t, b in zip(types, bounds, strict=True)]
