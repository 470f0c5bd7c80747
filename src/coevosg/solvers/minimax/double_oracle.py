"""A primal heuristic: find the lowest level, then induce the attack that suits the Defender best.

The *level* is the most that any attack pays the Attacker. A double oracle lowers it: it solves the
zero-sum game between some plans and attacks, and adds each side's best answer to the solution.

Where catches pay the same everywhere, the Defender gains as the level falls, whichever target is
attacked. So the optimum is mostly a minimax strategy to which the right target is a
best response.
"""

import math
from contextlib import closing

import numpy as np

from coevosg.arrays import Ints
from coevosg.games.packing import PackedStrategy
from coevosg.solvers.branch_price.pool import joined
from coevosg.solvers.minimax.first_order import FirstOrderGame
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.minimax.inducing import Inducing
from coevosg.solvers.minimax.iterations import Iterations, Steps
from coevosg.solvers.minimax.master import MinimaxMaster, MinimaxSolution
from coevosg.solvers.minimax.oracles import AttackMixture

FIRST_LP_ITERATIONS, LP_ITERATIONS = 8, 30  # of a round, before first-order ones take over
BATCH = 45  # first-order iterations between two mixtures that are handed to the bound
FIRST_BATCHES, GROWTH = 3, 1.5  # of the first round, and of each after one that was too short
CONVERGED = 0.02  # of the Attacker's scale: the gap at which the first round's LP takes over
LARGE = 200_000  # moves times steps: the first round takes seconds, so simple plans go before it
_SAME_LEVEL = 1e-7  # of the Attacker's scale


class DoubleOracle:
    """Each round lowers the level, and then tries the targets. Use it with `closing`.

    A round that ran out of iterations makes the next longer, and one that converged makes the
    next price harder. The game `is_hard` if it is large, or a round has failed to converge.
    """

    def __init__(
        self, iterations: Iterations, floor: Floor, first_plans: Ints | None = None
    ) -> None:
        self._iterations, self._first_plans = iterations, first_plans
        self.floor, self._instance = floor, iterations.run.instance
        self._inducing = Inducing(iterations, floor.ceilings)
        game = self._instance.game
        self._matrix_game = FirstOrderGame(game, self._instance.attacker_scale)
        self.mixture: AttackMixture | None = None  # the latest that may be worth a proof
        self.rounds, self._length, self._efforts = 0, 1.0, range(1, 3)
        self.is_hard = self._is_large = len(game.attacker.destinations) * game.rounds > LARGE
        self._suggested: list[Ints] = []
        self._steps: Steps[None] | None = None
        self._is_idle = False

    @property
    def bound(self) -> float:
        return self.floor.bound

    @property
    def is_open(self) -> bool:
        return not self._is_idle or bool(self._suggested)

    def suggest(self, plans: Ints) -> None:
        """Take plans that exact pricing has found into the next round."""
        self._suggested.append(plans)
        self._matrix_game.add_plans(plans)

    def step(self) -> None:
        """After a failed LP it begins again, from the incumbent."""
        steps, self._steps = self._steps or self._run(), None
        next(steps)
        self._steps = steps

    def close(self) -> None:
        if self._steps:
            self._steps.close()

    def _run(self) -> Steps[None]:
        induced_at, slack = math.inf, _SAME_LEVEL * self._instance.attacker_scale
        lp_iterations, most_effort = FIRST_LP_ITERATIONS, self._iterations.oracle.efforts
        with closing(self._master(self._iterations.run.primal.best.strategy.plans)) as master:
            if self._is_large:
                yield from self._simplest()
            while True:
                self._is_idle, was_helped = False, bool(self._suggested)
                while self._suggested:
                    master.add_plans(self._suggested.pop())
                solution, is_done = yield from self._minimax(master, lp_iterations)
                if self._inducing.can_gain(solution.level):
                    yield from self._iterations.offer_fewer_plans(solution)
                if not (is_done or self.rounds):
                    yield from self._simplest()
                if not (is_induced := solution.level >= induced_at - slack):
                    budget = LP_ITERATIONS * self._length
                    is_induced = yield from self._inducing.each_target(master, solution, budget)
                    induced_at = solution.level if is_induced else induced_at

                is_on_floor = solution.level <= self.floor.level + slack
                is_settled = is_on_floor or self._efforts.stop == most_effort
                self._is_idle = is_done and is_induced and is_settled
                lp_iterations = LP_ITERATIONS * is_done
                if (is_done and not was_helped) or self.rounds == 1:
                    self._efforts = range(1, min(self._efforts.stop + 1, most_effort))
                self._length *= 1 if is_done and is_induced else GROWTH
                self.rounds += 1
                yield

    def _minimax(
        self, master: MinimaxMaster, lp_iterations: int
    ) -> Steps[tuple[MinimaxSolution, bool]]:
        """If the LP does not converge soon, first-order iterations bring it most of the way."""
        iterations, game, is_done = self._iterations, self._matrix_game, False
        if lp_iterations:
            solution, is_done = yield from iterations.of_lp(master, lp_iterations, self._efforts)
            is_first = len(game.attacks) == 0
            game.add_plans(solution.strategy.plans, solution.strategy.weights * is_first)
            game.add_attacks(solution.attacks, solution.mixture.probabilities * is_first)
        if not is_done:
            is_near = yield from self._first_order()
            best = iterations.run.primal.best.strategy
            master.add_plans(joined(game.plans, best.plans))
            master.add_attacks(game.attacks)
            budget = LP_ITERATIONS * self._length * is_near
            solution, is_done = yield from iterations.of_lp(master, budget, self._efforts)
            self.is_hard |= not is_done
        if is_done:
            self.mixture = solution.mixture
        return solution, is_done

    def _first_order(self) -> Steps[bool]:
        """True once the level is nearly known: by the oracles, and in a hard game by the floor."""
        gap = CONVERGED * self._instance.attacker_scale / self._length
        primal = self._iterations.run.primal
        for _ in range(round(FIRST_BATCHES * self._length)):
            steps = self._iterations.of_first_order(
                self._matrix_game, BATCH, gap, self._efforts[-1]
            )
            mixture, has_converged = yield from steps
            if primal.best.score.attacker_payoff - self.floor.level < gap / 4:
                return True
            if has_converged and (not self.is_hard or mixture.level - self.floor.level < gap / 4):
                return True
            self.mixture = mixture if self.is_hard else self.mixture
            if primal.plan_limit < primal.max_plans:  # these mixtures are too large to be proven
                yield from self._simplest()
        return False

    def _simplest(self) -> Steps[None]:
        """Offer the best mixture of the oracle's simplest plans, such as parked units, once."""
        plans, self._first_plans = self._first_plans, None
        if plans is None:
            return
        with closing(self._master(plans)) as master:
            solution, _ = yield from self._iterations.of_lp(master, math.inf, range(1))
        self.mixture = self.mixture or solution.mixture
        yield from self._iterations.offer_fewer_plans(solution)

    def _master(self, plans: Ints) -> MinimaxMaster:
        master = MinimaxMaster(self._instance, self._iterations.run.control, plans)
        uniform = PackedStrategy(plans, np.full(len(plans), 1 / len(plans)))
        master.add_attacks(self._iterations.attacks_above(uniform, -math.inf))
        return master
