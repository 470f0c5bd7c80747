"""The best strategy so far against all types, judged by scoring alone."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from coevosg.games.attackers import AttackersGame
from coevosg.games.packing import PackedStrategy, unpack
from coevosg.games.span import Span
from coevosg.scoring.behaviours.attacker_types import MeanScore, TypeScore, mean_response
from coevosg.scoring.models import AttackerModel
from coevosg.solvers.base import Solution, StopReason
from coevosg.solvers.bound_check import BoundCheck
from coevosg.solvers.branch_price.instance import GAP, SMALL_PAYOFFS
from coevosg.solvers.branch_price.work import WorkMeter
from coevosg.solvers.control import Control, Snapshot


class Scored(NamedTuple):
    strategy: PackedStrategy
    score: MeanScore

    @property
    def payoff(self) -> float:
        return self.score.defender_payoff

    @property
    def scores(self) -> tuple[TypeScore, ...]:
        return self.score.attacker_types


class TypesIncumbent:
    """A proven payoff gives way only to another. `attackers` answer as each type would if rational.

    `span` is that of the Defender's payoffs, and `trimmed` enforces any limit on the plans.
    """

    _is_quick = False  # if so, scoring skips the wide searches that can prove nothing

    def __init__(
        self,
        game: AttackersGame,
        attackers: list[AttackerModel],
        first: PackedStrategy,
        span: Span,
        control: Control,
        trimmed: Callable[[PackedStrategy], PackedStrategy] = lambda strategy: strategy,
    ) -> None:
        self._game, self.types, self.attackers = game, game.types, attackers
        self._control, self._trimmed, self.bound = control, trimmed, np.inf
        self.scale, self._small = span.largest or 1.0, SMALL_PAYOFFS * span.small
        self._check = BoundCheck(min(self._small, self.scale))
        self.meter = WorkMeter()  # counts the LPs that fail in any stage
        self.scored = self._score(first)

    @property
    def tolerance(self) -> float:
        return GAP * max(min(self._small, self.scale), abs(self.scored.payoff))

    @property
    def checked_bound(self) -> float:
        bound, (_, score) = float(self.bound), self.scored
        return self._check.checked(bound, score.defender_payoff) if score.payoff_is_exact else bound

    @property
    def is_optimal(self) -> bool:
        is_closed = self.checked_bound <= self.scored.payoff + 4 * self.tolerance
        return is_closed and self.scored.score.payoff_is_exact

    def share_of(self, types: Iterable[int]) -> float:
        """What these types add to the payoff."""
        scores = self.scored.scores
        return sum([scores[i].probability * scores[i].defender_payoff for i in types])

    def offer(self, strategy: PackedStrategy) -> Scored:
        found, was_exact = self._score(strategy), self.scored.score.payoff_is_exact
        is_better = found.payoff > self.scored.payoff + self.tolerance / 100
        if found.score.payoff_is_exact:
            self.scored = found if is_better or not was_exact else self.scored
        elif is_better and not self._control.should_stop():
            plans, weights = found.strategy
            if not was_exact:
                self.scored = found
            elif len(weights) > 1:  # fewer plans are easier to prove
                kept = np.argsort(-weights, kind="stable")[: len(weights) // 2]
                self.offer(PackedStrategy(plans[kept], weights[kept] / weights[kept].sum()))
        return found

    def report(self, programs: int) -> None:
        strategy, score = self.scored
        key = "best_payoff" if score.payoff_is_exact else "estimated_payoff"
        metrics = {key: score.defender_payoff, "plans": len(strategy.weights), "programs": programs}
        if self.meter.failures:
            metrics["failed_programs"] = self.meter.failures
        if (bound := self.checked_bound) < np.inf:
            metrics["upper_bound"] = bound
        self._control.report("search", lambda: Snapshot(metrics))

    def solution(self, reason: StopReason) -> Solution:
        (strategy, score), bound = self.scored, self.checked_bound
        return Solution(
            strategy=unpack(self._game, strategy),
            stop_reason=reason,
            estimated_payoff=score.defender_payoff,
            upper_bound=bound if bound < np.inf else None,
            proven=score if score.payoff_is_exact else None,
        )

    def _score(self, strategy: PackedStrategy) -> Scored:
        strategy, control = self._trimmed(strategy), self._control
        stop = control.should_stop
        rationals = [
            partial(each.respond, strategy, stop, self._is_quick) for each in self.attackers
        ]
        score = mean_response(self.types, strategy, rationals, control.max_states, stop)
        return Scored(strategy, score)
