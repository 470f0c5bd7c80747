"""Double oracle iterations (McMahan, Gordon and Blum, 2003): both answer the last solution."""

import math
from collections.abc import Generator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Ints
from coevosg.games.packing import PackedStrategy
from coevosg.scoring.response import Score
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.minimax.first_order import ITERATIONS, FirstOrderGame
from coevosg.solvers.minimax.master import MinimaxMaster, MinimaxSolution
from coevosg.solvers.minimax.oracles import AttackMixture, PlanOracle

type Steps[Answer] = Generator[None, None, Answer]  # pauses after each iteration

ROWS_AT_ONCE = 12  # attacks from one search
QUICK_WIDTH, WIDTH = 1, 500  # of the search for attacks
THOROUGH_EVERY = 10  # first-order iterations
_ROUNDING = 1e-9  # of a player's scale


class Iterations(NamedTuple):
    run: SearchRun
    oracle: PlanOracle
    quick_width: int = QUICK_WIDTH

    def of_lp(
        self, master: MinimaxMaster, budget: float, efforts: range
    ) -> Steps[tuple[MinimaxSolution, bool]]:
        """Add plans for `budget` iterations, and attacks until the strategy can be offered.

        Returns the last solution, which the pool gets too, and whether no plan was missing.
        """
        pool, primal, meter = self.run.pool, self.run.primal, self.run.meter
        while True:
            yield
            solution, budget = master.solve(), budget - 1
            meter.count_program(len(master.attacks), len(master.plans))
            master.drop_idle()
            # More attacks only lower an induced attack's value, so none are sought while it is low.
            is_open = master.induced is None or solution.value > primal.cutoff
            has_rows = is_open and master.add_attacks(
                self.attacks_above(solution.strategy, solution.level)
            )
            has_columns = budget > 0 and self._add_plans(master, solution, efforts[:1])
            if is_open and not has_rows and (primal.can_afford_offer or not has_columns):
                has_rows = self._check(master, solution)
            if not (
                has_rows
                or has_columns
                or (budget > 0 and self._add_plans(master, solution, efforts[1:]))
            ):
                pool.evict()
                pool.add_plans(solution.strategy.plans)
                pool.add_attacks(solution.attacks)
                return solution, budget > 0

    def of_first_order(
        self, game: FirstOrderGame, budget: int, gap: float, effort: int
    ) -> Steps[tuple[AttackMixture, bool]]:
        """Until the budget is spent, or both sides' answers lie within `gap`.

        Returns the mixture of attacks that looked hardest to stop, and whether they do.
        """
        instance, primal, meter = self.run.instance, self.run.primal, self.run.meter
        best, has_converged = None, False
        for iteration in range(1, budget + 1):
            yield
            strategy, mixture = game.solve()
            meter.count_program(ITERATIONS * len(game.attacks) // 1000, len(game.plans))
            is_thorough = has_converged or iteration % THOROUGH_EVERY == 0
            attacks, probabilities, level = mixture
            found = self.attacks_above(
                strategy, level, WIDTH if is_thorough else None, 2 * ROWS_AT_ONCE
            )
            weights = np.column_stack((np.zeros(len(attacks)), -probabilities))
            plans = self.oracle.better_plans(
                attacks, weights, strategy.plans, -level, effort if is_thorough else 1
            )
            game.add_attacks(found)
            game.add_plans(plans)
            most = strategy.payoffs_against(instance.game, found[:1]).attacker.max(initial=level)
            least = (instance.game.play(plans[:1], attacks).attacker @ probabilities).min(
                initial=level
            )
            had_converged, has_converged = has_converged, bool(most - least < gap)
            if is_thorough and not (best and best.level > least):
                best = mixture._replace(level=float(least))
            if had_converged and has_converged:
                return mixture._replace(level=float(least)), True
        if len(strategy.weights) <= primal.plan_limit and primal.can_afford_offer:
            game.add_attacks(self._as_attack(primal.offer(strategy)))
        return best or mixture, False

    def attacks_above(
        self,
        strategy: PackedStrategy,
        level: float,
        width: int | None = None,
        most: int = ROWS_AT_ONCE,
    ) -> Ints:
        instance = self.run.instance
        above = level + _ROUNDING * instance.attacker_scale / 1000
        found = self.run.separation.search(strategy, width or self.quick_width, most, above)
        return np.array(found, np.int32).reshape(-1, instance.game.rounds + 1)

    def offer_fewer_plans(self, solution: MinimaxSolution) -> Steps[None]:
        """If it has too many, drop the lightest plans and weigh the rest anew, until it has not."""
        instance, primal, control = self.run.instance, self.run.primal, self.run.control
        while (excess := len(solution.strategy.weights) - primal.plan_limit) > 0:
            plans, weights = solution.strategy
            kept = plans[np.argsort(weights, kind="stable")[math.ceil(excess / 2) :]]
            with closing(MinimaxMaster(instance, control, kept)) as master:
                master.add_attacks(solution.attacks)
                solution, _ = yield from self.of_lp(master, 0, range(0))

    def _add_plans(self, master: MinimaxMaster, solution: MinimaxSolution, efforts: range) -> bool:
        instance, known = self.run.instance, solution.strategy.plans
        scale = instance.attacker_scale if master.induced is None else instance.defender_scale
        problem = solution.attacks, solution.weights, known, solution.worth + _ROUNDING * scale
        return any(
            master.add_plans(self.oracle.better_plans(*problem, effort)) for effort in efforts
        )

    def _check(self, master: MinimaxMaster, solution: MinimaxSolution) -> bool:
        """Offer the strategy, unless a wider search finds attacks. True if the master has grown."""
        primal, strategy = self.run.primal, solution.strategy
        if master.add_attacks(self.attacks_above(strategy, solution.level, WIDTH)):
            return True
        if len(strategy.weights) > primal.plan_limit:
            return False
        score = primal.offer(strategy)
        level = solution.level + _ROUNDING * self.run.instance.attacker_scale / 1000
        return score.attacker_payoff > level and master.add_attacks(self._as_attack(score))

    def _as_attack(self, score: Score) -> Ints:
        return self.run.instance.all_attacks.completed(score.attacker_response)[None]
