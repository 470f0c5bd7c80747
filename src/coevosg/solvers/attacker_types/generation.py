"""Column and row generation for one set of choices."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coevosg.solvers.attacker_types.master import (
    Choice,
    Choices,
    Lagrangian,
    Terms,
    TypesMaster,
    TypesSolution,
)
from coevosg.solvers.attacker_types.pools import TypePools
from coevosg.solvers.attacker_types.pricing import TypePricing
from coevosg.solvers.branch_price.separation import Separation, largest

COLUMNS_AT_ONCE, ROWS_AT_ONCE, KNOWN_PLANS = 8, 4, 24  # heuristic pricing starts from the last
SEARCH_WIDTHS = 32, 1024  # of the Attacker's searches: while plans still enter, and at the end
SEARCH_EVERY = 3  # programs, while plans still enter
_VIOLATION, _GAIN, _ROUNDING = 1e-12, 1e-10, 1e-14  # of the scales; the last, of a sum's terms


class Outcome(NamedTuple):
    optimum: TypesSolution
    bound: float  # infinite without exact pricing
    has_converged: bool


class Generation(NamedTuple):
    """Without `pricing` the pools hold all plans, and without `separations` all attacks."""

    pools: TypePools
    terms: Terms
    pricing: TypePricing | None
    separations: Sequence[Separation] | None

    def solve(
        self, master: TypesMaster, choices: Choices, cutoff: float, rounds: float = math.inf
    ) -> Outcome:
        """Ends early once the bound is down to `cutoff`. A limit on pricing `rounds` gives none."""
        master.ask(choices)
        bound, is_exact = math.inf, rounds == math.inf
        while True:
            optimum = master.solve()
            lagrangian, is_high = master.lagrangian(), optimum.value > cutoff
            if is_high and self._add_known_rows(master, choices, optimum):
                continue
            widths = list(SEARCH_WIDTHS)
            is_due = not is_high or master.solves % SEARCH_EVERY == 0
            has_rows = is_due and self._add_new_rows(master, choices, optimum, widths.pop(0))
            has_columns, rounds = False, rounds - 1
            if rounds >= 0:
                least = max(optimum.value, cutoff) + _GAIN * self.terms.defender_scale
                has_columns, most = self._add_columns(master, lagrangian, least, is_exact)
                bound = min(bound, most)
            if bound <= cutoff or not (is_high or has_columns):
                return Outcome(optimum, bound, rounds >= 0)
            if not (
                has_rows
                or has_columns
                or any(self._add_new_rows(master, choices, optimum, width) for width in widths)
            ):
                return Outcome(optimum, bound, rounds >= 0)

    def split(self, choices: Choices, optimum: TypesSolution) -> list[Choices]:
        """If a robust type has a known attack that does more harm: that is kept out, or let in."""
        for index, (best, inside, outside) in choices.items():
            if slack := self.terms.slacks[index]:
                pool, (_, plans, weights, levels, payoffs, _) = self.pools.each[index], optimum
                line = levels[index] - slack + _VIOLATION * self.terms.scales[index]
                left = np.where(
                    weights @ pool.attacker[plans] > line, weights @ pool.defender[plans], np.inf
                )
                left[[best, *inside, *outside]] = np.inf
                if left.min() < payoffs[index] - _GAIN * self.terms.defender_scale:
                    worst = int(left.argmin())
                    out, let_in = (inside, (*outside, worst)), ((*inside, worst), outside)
                    return [{**choices, index: Choice(best, *half)} for half in (out, let_in)]
        return []

    def _add_known_rows(
        self, master: TypesMaster, choices: Choices, optimum: TypesSolution
    ) -> bool:
        found = []
        for index in choices:
            payoffs = optimum.weights @ self.pools.each[index].attacker[optimum.plans]
            level = optimum.levels[index] + _VIOLATION * self.terms.scales[index]
            if payoffs.max() > level:
                found += [(index, attack) for attack in largest(payoffs, level, ROWS_AT_ONCE)]
        return master.add_deviations(found)

    def _add_new_rows(
        self, master: TypesMaster, choices: Choices, optimum: TypesSolution, width: int
    ) -> bool:
        if self.separations is None:
            return False
        strategy, found = self.pools.strategy(optimum.plans, optimum.weights), []
        for index in choices:
            level = optimum.levels[index] + _VIOLATION * self.terms.scales[index]
            attacks = self.separations[index].search(strategy, width, ROWS_AT_ONCE, level)
            found += [(index, attack) for attack in self.pools.each[index].add_attacks(attacks)]
        return master.add_deviations(found)

    def _add_columns(
        self, master: TypesMaster, lagrangian: Lagrangian, least: float, is_exact: bool
    ) -> tuple[bool, float]:
        """Whether a plan worth more than `least` has entered, and a bound."""
        pools, (terms, constant) = self.pools, lagrangian
        worth, needed = pools.worth(terms), least - constant
        sizes = self.terms.scales
        constant += _ROUNDING * sum(sizes[i] * np.abs(w).sum() for i, (_, w) in terms.items())
        has_entered = worth.max() > needed and master.add_plans(
            largest(worth, needed, COLUMNS_AT_ONCE)
        )
        if self.pricing is None:
            return bool(has_entered), float(worth.max() + constant)
        if has_entered and is_exact:
            return True, math.inf
        objective = {i: (pools.each[i].attack_array[own], w) for i, (own, w) in terms.items()}
        bound, exact = math.inf, self.pricing.best_plan(objective) if is_exact else None
        if exact:
            plans, bound = exact[0], exact[1] + constant
        else:
            best = np.argsort(-worth, kind="stable")[:KNOWN_PLANS]
            known = pools.strategy(best, np.ones(len(best))).plans
            plans = self.pricing.good_plans(objective, known, needed)
        numbers, worth = pools.add_plans(plans), pools.worth(terms)
        is_new = master.add_plans([plan for plan in numbers if worth[plan] > needed])
        return bool(has_entered or is_new), bound
