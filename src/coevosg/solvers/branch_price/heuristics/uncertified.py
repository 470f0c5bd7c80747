"""The strategies that have too many plans for a quick proof of their best response."""

import math

import numpy as np

from coevosg.arrays import Ints
from coevosg.games.packing import PackedStrategy
from coevosg.scoring.response import Responder
from coevosg.scoring.ties import Outcomes
from coevosg.solvers.branch_price.primal_bound import Scored
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.branch_price.subproblem import StoredSolution
from coevosg.solvers.control import checkpoint

SEARCH_SHARE = 60  # they are scored within this fraction of `max_states`
CLEAR_LEAD = 0.01  # of the spread of the Defender's payoffs
# The final scoring has a larger budget, and so proves against about this many times the plans.
FINAL_REACH, FEW_PLANS = 2.5, 8
WIDER, NARROWER = 1.5, 0.75  # the next proof's plans, to those of one that succeeded or failed
REST = 1.5  # times the work of a proof passes before the next


class UncertifiedIncumbent:
    """Ranks by a pessimistic payoff: the worst among all attacks that tie for the Attacker.

    An attack that was overlooked may well be as bad for the Defender as one of those.
    """

    def __init__(self, run: SearchRun) -> None:
        self._instance, self._pool, self._primal = run.instance, run.pool, run.primal
        self._meter, self._control = run.meter, run.control
        budget = max(1, self._control.max_states // SEARCH_SHARE)
        self._attacker = Responder(self._instance.game, budget)
        self._meter.parts.append(self._attacker)
        self._best: dict[int, tuple[float, Scored]] = {}  # by the number of plans
        self._reach: int | None = None  # in plans, as the last proof with the whole budget suggests
        self._next_proof = 0  # in work

    @property
    def clear_leader(self) -> Scored | None:
        """The best one in reach, if even its pessimistic payoff is well above the incumbent's."""
        reach = self._reach or 1 + FINAL_REACH * self._primal.plan_limit
        return self._leader(reach if self._primal.best.score.payoff_is_exact else math.inf)

    @property
    def finalists(self) -> list[Scored]:
        """For the final scoring: the leader, and one with fewer plans in case its proof fails."""
        if not (leader := self.clear_leader):
            return []
        second = self._leader(NARROWER * len(leader.strategy.weights))
        return [leader, second] if second else [leader]

    def _leader(self, most_plans: float) -> Scored | None:
        least, leader = self._primal.payoff + CLEAR_LEAD * self._instance.defender_scale, None
        for plans, (pessimistic, scored) in list(self._best.items()):
            if pessimistic > least and plans <= most_plans:
                least, leader = pessimistic, scored
        return leader

    @property
    def plan_limit(self) -> float:
        """Strategies with more are not kept, since no proof would succeed."""
        primal = self._primal
        reach = max(FEW_PLANS, FINAL_REACH * primal.plan_limit, self._reach or 0)
        return min(reach if primal.best.score.payoff_is_exact else math.inf, primal.max_plans)

    def offer(self, solution: StoredSolution) -> bool:
        """False if an attack turns up that the solution's master has missed."""
        strategy, stop = solution.strategy, self._control.should_stop
        score = self._attacker.respond(strategy, stop)
        self._pool.add_attacks([self._instance.all_attacks.completed(score.attacker_response)])
        tied = np.vstack((solution.attacks, solution.duals.deviations))
        defender, attacker, margins, _ = Outcomes.of(self._instance.game, strategy, tied)
        pessimistic = min(score.defender_payoff, defender.min())
        plans = len(strategy.weights)
        is_better = plans not in self._best or pessimistic > self._best[plans][0]
        if is_better and plans <= self.plan_limit and not stop():
            self._best[plans] = pessimistic, Scored(strategy, score)
        return bool(score.attacker_payoff <= (attacker + 2 * margins).max())

    def estimate(self, strategy: PackedStrategy, attacks: Ints) -> Scored:
        """Keep a strategy that was built to be provable. It faces `attacks` and a short search."""
        stop, plans = self._control.should_stop, len(strategy.weights)
        found = self._attacker.respond(strategy, stop)
        scored = Scored(strategy, self._attacker.improve_from_pool(found, strategy, attacks))
        self._primal.adopt(scored)
        if plans not in self._best or scored.score.defender_payoff > self._best[plans][0]:
            self._best[plans] = scored.score.defender_payoff, scored
        self._reach = max(plans, self._reach or 0)
        return scored

    def certify_if_due(self) -> None:
        """Try to prove the leader now, so that a failure leaves time for one with fewer plans."""
        is_due = self._meter.work >= self._next_proof and self._primal.best.score.payoff_is_exact
        if is_due and (leader := self.clear_leader):
            self.certify(leader)

    def certify(self, scored: Scored) -> bool:
        """Whether the whole budget proves its payoff. If so, it may become the incumbent."""
        before, plans = self._meter.work, len(scored.strategy.weights)
        score = self._primal.certify(scored.strategy)
        checkpoint(self._control)
        self._pool.add_attacks([self._instance.all_attacks.completed(score.attacker_response)])
        self._best.pop(plans, None)
        self._reach = max(2, int(WIDER * plans + 1 if score.payoff_is_exact else NARROWER * plans))
        self._next_proof = self._meter.work + int(REST * (self._meter.work - before))
        return score.payoff_is_exact
