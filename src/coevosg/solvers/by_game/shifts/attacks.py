"""An attack against tours: a route, and perhaps what the intruder saw before it set out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Bools, Floats, Ints
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.meeting import Alarms


class Sight(NamedTuple):
    lookout: int
    guarded: tuple[bool, ...]  # for each step watched


BLIND = Sight(0, ())
PHASE_ZERO = Sight(-1, ())  # shown only by that phase, so that the delay is a step of the walk


class Attack(NamedTuple):
    """After this sight the intruder enters, `delay` steps after the first that it watched."""

    route: tuple[int, ...]
    sight: Sight = BLIND
    delay: int = 0


class Attacks(NamedTuple):
    """Attacks for kernels, with each route and each sight written once."""

    arcs: Ints  # of all routes, each from its end to its entrance
    route_starts: Ints  # [routes + 1]
    stakes: Floats  # [routes]: what staying unseen adds to the intruder's payoff
    penalty: float
    lookouts: Ints  # [sights]
    guarded: Bools  # of all sights, each from its last step to its first
    sight_starts: Ints  # [sights + 1]
    parts: Ints  # [attacks, 3]: route, sight and delay
    alarms: Alarms
    arrivals: Ints  # [routes, 2]: the number of its target's alarm, and the steps before its stay
    raised: Ints  # the alarms among those

    @classmethod
    def of(cls, game: SiteGame, attacks: Sequence[Attack]) -> Attacks:
        routes: dict[tuple[int, ...], int] = {}
        sights: dict[Sight, int] = {}
        parts = [
            (routes.setdefault(route, len(routes)), sights.setdefault(sight, len(sights)), delay)
            for route, sight, delay in attacks
        ]
        penalty, patterns = float(game.rules.catch_penalty), [sight.guarded for sight in sights]
        targets, lengths = [route[-1] for route in routes], np.fromiter(map(len, routes), int)
        alarms = game.alarms.numbers[targets]
        return cls(
            np.array([arc for route in routes for arc in route[::-1]], np.int32),
            np.cumsum([0, *map(len, routes)], dtype=np.int32),
            game.rules.prizes[targets, 1] + penalty,
            penalty,
            np.array([sight.lookout for sight in sights], np.int32),
            np.array([step for pattern in patterns for step in pattern[::-1]], np.bool_),
            np.cumsum([0, *map(len, patterns)], dtype=np.int32),
            np.array(parts, np.int32).reshape(-1, 3),
            game.alarms,
            np.column_stack((alarms, lengths - 1 - game.rules.attack_steps[targets])).astype(
                np.int32
            ),
            np.unique(alarms[alarms > 0]),
        )
