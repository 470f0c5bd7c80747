"""The best strategy that induces one given attack, and a version of it with fewer plans."""

import math

import numpy as np

from coevosg.arrays import Ints, Longs
from coevosg.solvers.plus.context import Context
from coevosg.solvers.plus.generation import Basis, Outcome, Problem
from coevosg.solvers.plus.master import Optimum
from coevosg.solvers.plus.prices import Priced, Prices

WIDTHS = 24, 192  # of quick and of thorough pricing


class AttackProblem(Problem):
    def __init__(
        self, context: Context, attack: Ints, plans: list[Ints], rivals: list[Ints]
    ) -> None:
        super().__init__(context, Basis(plans, [attack] * len(plans), [attack, *rivals]))
        self.attack = attack
        self.precision = -math.inf  # work pauses once no more than this is left to gain

    def members(self) -> Longs:
        return np.array(self.context.library.add_attacks([self.attack]))

    def price(self, prices: Prices, threshold: float, is_thorough: bool) -> Priced | None:
        if not (self.explores and self.context.may_price):
            return None
        attacks = np.vstack((self.attack, prices.rivals))
        weights = np.zeros((len(attacks), 2))
        weights[0], weights[1:, 1] = (1, prices.duals.sum()), -prices.duals
        replies = self.context.finder.find(attacks, weights, WIDTHS[is_thorough])
        if replies is None:
            return None
        return Priced(replies.value, replies.is_exact, [replies.plan()], [self.attack])

    def early_outcome(self, optimum: Optimum) -> Outcome | None:
        left = self.estimate - max(optimum.value, self.context.cutoff)
        return "unfinished" if 0 < left < self.precision and not optimum.is_bribed else None


def thin_out(problem: AttackProblem) -> None:
    """Drop the lightest plans and weigh the rest anew, until a best response can be proven."""
    context = problem.context
    while (excess := len(problem.mixture.strategy.weights) - context.incumbent.plan_limit) > 0:
        plans, weights = problem.mixture.strategy
        kept = list(plans[np.argsort(weights, kind="stable")[math.ceil(excess / 3) :]])
        problem, outcome = _reweigh(problem, problem.attack, kept)
        if outcome == "beaten":  # too few plans may be left to induce that attack
            (attack,) = context.glance(problem.mixture.strategy, WIDTHS[0], 1, -math.inf)
            problem, outcome = _reweigh(problem, attack, kept)
        if outcome == "beaten":
            return


def _reweigh(
    start: AttackProblem, attack: Ints, plans: list[Ints]
) -> tuple[AttackProblem, Outcome]:
    problem = AttackProblem(start.context, attack, plans, start.basis.rivals)
    problem.explores = False
    return problem, problem.work_on(math.inf)
