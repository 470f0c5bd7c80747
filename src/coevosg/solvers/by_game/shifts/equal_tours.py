"""The stage that improves equally likely tours, for each part of the shift, and offers them."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from coevosg.arrays import Ints
from coevosg.games.packing import PackedStrategy
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.solvers.by_game.shifts.ends import Ends
from coevosg.solvers.by_game.shifts.incumbent import ShiftIncumbent
from coevosg.solvers.by_game.shifts.regimes import Part, joined
from coevosg.solvers.by_game.shifts.stage import StepwiseStage
from coevosg.solvers.by_game.shifts.tours import TIME_MARGIN
from coevosg.solvers.control import Control
from coevosg.solvers.minimax.iterations import Steps

FIRST_BATCHES = 2  # for each part, before the first offer
FEWEST_BATCHES, GROWTH = 6, 0.6  # between two offers: at least, and as a share of all so far
OFFER_SHARE = 0.2  # of the work, at most, goes to offers
FIRST_OFFER = 0.4  # of the time limit: so long it is taken to last, so that it comes in time
PROGRESS = 0.003  # of the payoff, from one offer to the next
EASIER_SHARE = 0.2  # of its turns is left to a part that does not set the loss


class EqualTours(Protocol):
    tours: list[Ints]
    loss: float  # the most that a known attack pays the intruder

    @property
    def work(self) -> int: ...

    def batch(self) -> Steps[None]: ...

    def settle(self) -> Steps[None]: ...


class EqualTourSearch(StepwiseStage):
    """Several `parts` need as many plans each. Parts with the same orders share their tours."""

    def __init__(
        self,
        parts: Sequence[tuple[Part, EqualTours]],
        ends: Ends,
        incumbent: ShiftIncumbent,
        control: Control,
        patience: int,
        random: np.random.Generator,
    ) -> None:
        self._parts, self._ends, self._incumbent = parts, ends, incumbent
        self._control, self._patience, self._random = control, patience, random
        self._turns = {tours: 0.0 for _, tours in parts}
        self._offer_work, self._offer_seconds = 0, FIRST_OFFER * (control.time_limit or 0)

    @property
    def work(self) -> int:
        return self._ends.work + sum(tours.work for tours in self._turns)

    def _run(self) -> Steps[None]:
        control, batches, best, idle = self._control, 0, -math.inf, 0
        while idle < 2 and batches < self._patience:
            least = (FEWEST_BATCHES if batches else FIRST_BATCHES) * len(self._turns)
            due = batches + max(least, GROWTH * batches)
            enough = self.work + self._offer_work * (1 / OFFER_SHARE - 1)
            while batches < min(due, self._patience) or self.work < enough:
                batches += 1
                yield from self._batch()
                if control.seconds_left < TIME_MARGIN * self._offer_seconds:
                    break
            work, seconds = self.work + self._incumbent.work, control.clock.seconds
            aim = self._incumbent.offer((yield from self._strategy())).aim
            idle = 0 if aim > best + PROGRESS * abs(aim) else idle + 1
            best, self._offer_seconds = max(best, aim), control.clock.seconds - seconds
            self._offer_work = self.work + self._incumbent.work - work

    def _batch(self) -> Steps[None]:
        tours = min(self._turns, key=self._turns.__getitem__)
        yield from tours.batch()
        is_worst = self._turns[tours] < FEWEST_BATCHES or all(
            tours.loss >= t.loss for t in self._turns
        )
        self._turns[tours] += 1 if is_worst else 1 / EASIER_SHARE

    def _strategy(self) -> Steps[PackedStrategy]:
        for tours in self._turns:
            yield from tours.settle() if tours.tours else tours.batch()
        (_, first), *others = self._parts
        game, legs = self._incumbent.game, self._ends.legs
        walks = legs.laps(mixture := _mixture(first))
        for part, tours in others:
            later = legs.laps(_mixture(tours))
            walks = yield from joined(game, walks, later, part.passage, self._random)
        hardest, _ = max(self._parts, key=lambda pair: pair[1].loss)
        return (yield from self._ends.finished(mixture, walks, hardest.steps))


def _mixture(equal: EqualTours) -> Tours:
    return Tours(equal.tours.copy(), np.full(len(equal.tours), 1 / len(equal.tours)))
