"""The best strategy so far, judged by its best response and never by a program's value."""

import math
from collections.abc import Callable
from typing import NamedTuple

from coevosg.games.packing import PackedStrategy
from coevosg.scoring.models import AttackerModel
from coevosg.scoring.response import Score
from coevosg.solvers.branch_price.instance import Instance
from coevosg.solvers.branch_price.work import WorkMeter
from coevosg.solvers.control import Control

QUICK_SHARE = 5  # candidates are scored within this fraction of `max_states`
HARD_START = 1 / 400  # of `max_states`; if the first proof takes more, start with few plans
EASY_PROOF = 1 / 20  # of `max_states`; if a later proof takes less, allow more plans


class Scored(NamedTuple):
    strategy: PackedStrategy
    score: Score


class PrimalBound:
    """The incumbent. Once its payoff is proven, only a proven payoff can replace it.

    A program puts the Attacker exactly on a tie, where one overlooked attack can cost everything.
    Proofs get harder with each plan, so `plan_limit` learns how many are worth offering.
    """

    def __init__(
        self,
        instance: Instance,
        control: Control,
        meter: WorkMeter,
        first: PackedStrategy,
        max_plans: float,
        attacker: Callable[[int], AttackerModel],  # for a budget of states
    ) -> None:
        self._instance, self._control, self._meter = instance, control, meter
        self.attacker = attacker(max(1, control.max_states // QUICK_SHARE))
        meter.parts.append(self.attacker)
        # In full, as CoEvoSG's result is scored, so that the search can never end below that.
        self._full = full = attacker(control.max_states)
        self.best = Scored(first, full.respond(first, control.should_stop))
        self.max_plans = self.plan_limit = self._ceiling = max_plans
        self.uncertified_value = -math.inf  # of the latest LP whose strategy had too many plans
        self._most_proven = self._next_offer = 0
        if full.work > HARD_START * control.max_states:
            self.plan_limit = min(max_plans, len(first.weights) + 2)

    @property
    def payoff(self) -> float:
        return self.best.score.defender_payoff

    @property
    def proven_payoff(self) -> float:
        return self.payoff if self.best.score.payoff_is_exact else -math.inf

    @property
    def tolerance(self) -> float:
        return self._instance.tolerance(self.payoff)

    @property
    def cutoff(self) -> float:
        """What an LP must exceed to be of interest."""
        return max(self.payoff, self.uncertified_value) + self.tolerance

    @property
    def can_afford_offer(self) -> bool:
        """Keeps the scoring of half-finished strategies to a small share of the work."""
        return self._meter.work >= self._next_offer

    def offer(self, strategy: PackedStrategy) -> Score:
        """Score a strategy within the quick budget, and keep it if it is better."""
        stop, needs_proof = self._control.should_stop, self.best.score.payoff_is_exact
        before = self._meter.work
        score = self.attacker.respond(strategy, stop, only_for_proof=needs_proof)
        work = self._meter.work - before
        self._next_offer = before + 9 * work
        self._learn(len(strategy.weights), score.payoff_is_exact, work)
        is_comparable = not (needs_proof or stop())
        if (score.payoff_is_exact or is_comparable) and self._is_beaten_by(strategy, score):
            self.best = Scored(strategy, score)
        return score

    def certify(self, strategy: PackedStrategy) -> Score:
        """Like `offer`, with the whole budget of the final scoring."""
        before = self._full.work
        score = self._full.respond(strategy, self._control.should_stop, only_for_proof=True)
        self._meter.count(self._full.work - before)
        self.adopt(Scored(strategy, score))
        return score

    def adopt(self, scored: Scored) -> None:
        """Take a strategy that was scored elsewhere, if that is proven and better."""
        if scored.score.payoff_is_exact and self._is_beaten_by(*scored):
            self.best = scored

    def _learn(self, plans: int, is_proven: bool, work: int) -> None:
        """Raise `plan_limit` after an easy proof, and lower it after a failed one."""
        if is_proven:
            self._most_proven = max(self._most_proven, plans)
            if work < EASY_PROOF * self._control.max_states:
                self.plan_limit = max(self.plan_limit, min(self._ceiling, math.ceil(1.4 * plans)))
        elif self.best.score.payoff_is_exact:
            self._ceiling = max(1, plans - 1)
            if self._most_proven >= plans:  # earlier strategies of this size were easier
                self._most_proven = plans // 2
            self.plan_limit = max(1, min(self._ceiling, (plans + self._most_proven) // 2))

    def _is_beaten_by(self, strategy: PackedStrategy, score: Score) -> bool:
        """Between equal payoffs, fewer plans win."""
        gain, gap = score.defender_payoff - self.payoff, self._instance.least_gap
        is_smaller = len(strategy.weights) < len(self.best.strategy.weights)
        return gain > gap / 2 or (is_smaller and gain >= -gap / 1000)
