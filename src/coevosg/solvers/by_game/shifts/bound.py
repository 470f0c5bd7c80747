"""A floor on the intruder's payoff, from routes that it spreads over its window.

Guards are split into teams of one or two, and the teams' catches are added. Tours are generated
for such teams only to find good odds for the routes. The floor is what these routes get against
the teams' exact best replies, over the real length of the window.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import closing

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.sites.game import SiteGame
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.best_reply import BestReply
from coevosg.solvers.by_game.shifts.generation import TourGeneration
from coevosg.solvers.by_game.shifts.payoffs import MOST_PERIOD
from coevosg.solvers.by_game.shifts.stage import StepwiseStage
from coevosg.solvers.control import Control
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.minimax.iterations import Steps

# The most steps by which routes exceed the quickest. Longer ones get more, but are harder to prove.
DETOURS = {1: (2, 6, 14), 2: (1, 3)}  # by the size of a team
MOST_PAIRED_MOVES = 250  # of one guard, waits included: a pair has their square
REPLY_STATES = 3  # times `max_states`: the most work of one best reply
ATTEMPTS = 4  # at most, if a reply was too hard: each finds other routes, and may work longer
IDLE_ROUNDS, MOST_ROUNDS, MOVES = 6, 120, 1500  # of generation, before each proof
# For one detour: the tours of each reply improve the odds for the next. One in vain counts as more.
PROOFS, IN_VAIN = 8, 3
KEPT_ROUTES = 0.8  # of those in use, after a best reply that was too hard
CLOSE = 0.01  # of the floor: a proof that cannot raise it by this much is not tried
CYCLE_STARTS = 12  # steps of a reply from which its tours are cut
_ROUNDING = 1e-12  # of what is at stake


class SpreadBound(StepwiseStage):
    """`suggest` gets the tours of exact replies, if a team is all guards."""

    def __init__(
        self,
        game: SiteGame,
        pricing: Callable[[Floats], Annealing],  # for guards with these misses
        floor: Floor,
        suggest: Callable[[list[Ints]], None],
        control: Control,
    ) -> None:
        self._game, self._pricing, self._floor = game, pricing, floor
        self._suggest, self._control, self._window = suggest, control, game.closes + 1 - game.opens
        self._parts: list[TourGeneration | BestReply] = []
        self._done_work, self.attempts = 0, 0

    @property
    def work(self) -> int:
        return self._done_work + sum(part.work for part in self._parts)

    def generation(self, misses: Floats, teams: float) -> TourGeneration:
        return TourGeneration(self._pricing(misses), teams, self._control)

    def _run(self) -> Steps[None]:
        game, misses = self._game, self._game.rules.misses
        moves = len(game.ground.arcs) + game.vertex_count
        can_pair = game.units > 1 and not misses.any() and moves <= MOST_PAIRED_MOVES
        was_hard = True
        while self.attempts < ATTEMPTS and was_hard:
            was_hard = False
            for size in (1, 2)[: 1 + can_pair]:
                generation = self.generation(np.full(size, misses.mean()), game.units / size)
                self._done_work, self._parts = self.work, [generation]
                with closing(generation):
                    for detour in DETOURS[size]:
                        yield from self._converge(generation, detour)
                        if not (yield from self._raise(generation, detour)):
                            was_hard = True
                            break
            self.attempts += 1

    def _raise(self, generation: TourGeneration, detour: int | None) -> Steps[bool]:
        """False if routes had to be dropped, since the best reply to all was too hard."""
        proofs = 0
        while proofs < PROOFS and generation.best.level > self._floor.level * (1 + CLOSE):
            before = self._floor.level
            if (tours := (yield from self._prove(generation))) is None:
                generation.keep_routes(KEPT_ROUTES)
                detour = None
            else:
                if len(tours[0]) == self._game.units:
                    self._suggest(tours)
                proofs += 1 if self._floor.level > before else IN_VAIN
                if not generation.add(tours):
                    break
            yield from self._converge(generation, detour)
        return detour is not None

    def _converge(self, generation: TourGeneration, detour: int | None) -> Steps[None]:
        """Without a detour, it adds no routes."""
        idle = 0
        for _ in range(MOST_ROUNDS):
            level = generation.best.level
            is_new = detour is not None and generation.separate(4, detour) > level
            idle = 0 if generation.price(MOVES) or is_new else idle + 1
            yield
            if idle == IDLE_ROUNDS:
                return

    def _prove(self, generation: TourGeneration) -> Steps[list[Ints] | None]:
        """Raise the floor. Returns the tours within the last best reply."""
        game, pricing, (_, _, routes, odds, _) = self._game, generation.pricing, generation.best
        gains, size = game.rules.prizes[[route[-1] for route in routes], 1], len(pricing.misses)
        odds = odds / odds.sum()
        stakes, caught = odds * (gains + game.rules.catch_penalty), 0.0
        for miss, guards in Counter(game.rules.misses.tolist()).items():
            search = BestReply(game, pricing.arcs, routes, size, miss)
            self._done_work += sum(part.work for part in self._parts[1:])
            self._parts[1:] = [search]
            budget = REPLY_STATES * self._control.max_states * (1 + self.attempts / 2)
            if (reply := (yield from search.against(stakes, self._window, budget))) is None:
                return None
            # Each guard is in `guards - 1` pairs, so this holds for an odd number too.
            caught, walks = caught + guards / size * reply.caught, reply.walks
        self._floor.raise_to(float(odds @ gains - caught - _ROUNDING * stakes.sum()))
        return _cycles(walks, pricing) or [pricing.standing()]


def _cycles(walks: Ints, pricing: Annealing) -> list[Ints]:
    """Stretches at whose end the guards stand where they began."""
    places, cycles = pricing.arcs.tails[walks], []
    for first in pricing.random.integers(walks.shape[1], size=CYCLE_STARTS).tolist():
        is_back = (places[:, first + 1 : first + 1 + MOST_PERIOD] == places[:, [first]]).all(axis=0)
        cycles += [walks[:, first : first + 1 + end].copy() for end in np.flatnonzero(is_back)]
    return cycles
