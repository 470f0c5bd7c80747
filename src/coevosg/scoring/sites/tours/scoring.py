"""The searches that make up a best response to plans which follow tours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.attacks import BreakIn
from coevosg.games.sites.game import SiteGame, Target
from coevosg.scoring.sites.routes import Routes
from coevosg.scoring.sites.tours.phases import Phases
from coevosg.scoring.sites.tours.search import TourRouteSearch
from coevosg.scoring.sites.walks import EXACT

type Search = Callable[[int, float], Routes | None]  # of a target's number, and a cutoff

# Widths, each with the most steps by which a route may be longer than the quickest.
QUICK_BEAMS = (2, 12), (3, math.inf)
WIDE_BEAMS = (48, 20), (12, math.inf), (256, 24), (48, math.inf)
MERGED_WIDTH = 2  # more labels cost much and raise the floor little
PROOF_SHARE = 0.1  # of the budget, for all targets together
# Where that proof fails, the next ones show that no route pays these shares more than the best.
SLACKS, SLACK_SHARE = (
    (0.8, 0.6, 0.45, 0.36, 0.3, 0.25, 0.2, 0.16, 0.12, 0.09, 0.07, 0.045, 0.02),
    0.15,
)
_ROUNDING = 1e-12  # between a search's sums and the game's
_GRADED = 8  # routes that are played out, if their chances of a catch were rounded


@dataclass(frozen=True)
class AgainstTours:
    """For a strategy whose plans are the `phases` of tours within `steps`."""

    game: SiteGame
    targets: Sequence[Target]
    strategy: PackedStrategy
    phases: Phases
    steps: range
    search: TourRouteSearch
    stop: Callable[[], bool]
    _proven: dict[int, float] = field(default_factory=dict)  # by target: from the merged labels

    @property
    def is_whole(self) -> bool:
        """Whether the tours fill the intruder's window. Only then can these searches prove."""
        return self.steps == range(self.game.opens, self.game.closes + 1)

    def quick(self, max_states: int) -> list[Search]:
        beams = self._beams(QUICK_BEAMS)
        work = PROOF_SHARE * max_states / len(self.targets)
        proofs: list[Search] = [self._merged, partial(self._beam, EXACT, math.inf, work)]
        left = SLACK_SHARE * max_states

        def with_slack(slack: float, number: int, cutoff: float) -> Routes | None:
            """Labels die sooner under a lower cutoff. Once one proof fails, the rest are no use."""
            nonlocal left
            gain, before = self.targets[number].intruder_value, self.search.work
            cutoff -= slack * max(0, gain / (gain + self.game.rules.catch_penalty) - cutoff)
            if left <= 0 or cutoff <= self._proven.get(number, 0):
                return None
            found = self._beam(EXACT, math.inf, left, number, cutoff)
            is_done = len(found.caught) or found.least >= cutoff
            left = left - (self.search.work - before) if is_done else 0
            return found

        proofs += [partial(with_slack, slack) for slack in SLACKS]
        return beams + proofs if self.is_whole else beams

    def wide(self) -> list[Search]:
        return self._beams(WIDE_BEAMS)

    def _beams(self, beams: Sequence[tuple[int, float]]) -> list[Search]:
        return [partial(self._beam, width, detour, math.inf) for width, detour in beams]

    def _beam(self, width: int, detour: float, work: float, number: int, cutoff: float) -> Routes:
        """Its routes begin as early as they can, and are judged by the game's own rules."""
        game, search, target = self.game, self.search, self.targets[number]
        search.steps = len(self.steps)  # it also serves the strategy's other stretches
        most, limit = 1 if self.phases.grades.is_exact else _GRADED, search.work + work

        def stop() -> bool:
            return search.work > limit or self.stop()

        routes, _, least = search.safest(self.phases, target, cutoff, width, most, detour, stop)
        attacks = np.empty((len(routes), game.rounds + 1), np.int32)
        for row, route in zip(attacks, routes, strict=True):
            walk = tuple(search.arcs.tails[list(route)].tolist())
            row[:] = BreakIn(self.steps.start, walk, target).padded(game.rounds)[0]
        gained, gain = self.strategy.payoffs_against(game, attacks).attacker, target.intruder_value
        caught = (gain - gained) / (gain + game.rules.catch_penalty)
        order = np.argsort(caught, kind="stable")[: np.count_nonzero(caught < cutoff)]
        is_proof = self.is_whole and detour == math.inf
        return Routes(attacks[order], caught[order], least + _ROUNDING if is_proof else 0.0)

    def _merged(self, number: int, cutoff: float) -> Routes:
        target, self.search.steps = self.targets[number], len(self.steps)
        least = self.search.least_caught(self.phases, target, cutoff, MERGED_WIDTH, self.stop)
        self._proven[number] = least
        return Routes(np.empty((0, self.game.rounds + 1), np.int32), np.empty(0), least + _ROUNDING)
