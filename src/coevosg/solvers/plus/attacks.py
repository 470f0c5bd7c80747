"""The search for better strategies: attacks evolve, with their programs' values as fitness."""

import numpy as np

from coevosg.arrays import Ints
from coevosg.solvers.plus.candidates import VARIATIONS
from coevosg.solvers.plus.context import Context
from coevosg.solvers.plus.generation import SLICE
from coevosg.solvers.plus.inducing import AttackProblem, thin_out
from coevosg.solvers.plus.unproven import Unproven

POPULATION = 12
FIRST_PARENT_CHANCE = 0.4  # the next ranks are less likely, geometrically
# Another attack often gains more than the last digits of this one, which cost as much as the first.
ROUGH = 2e-3  # of the spread of the Defender's payoffs
RESUME_CHANCE, POLISH_CHANCE = 0.5, 0.04


class AttackSearch:
    def __init__(self, context: Context, random: np.random.Generator) -> None:
        self._context, self._random = context, random
        self.unproven = Unproven(context)
        self._tried: set[bytes] = set()
        self._population: list[AttackProblem] = []  # the best first
        self._unfinished: list[AttackProblem] = []
        self._rough = ROUGH * context.defender_scale

    def induce(self, attack: Ints, plans: list[Ints], rivals: list[Ints]) -> None:
        """Work on this attack's program, starting from these plans and rivals, if it is new."""
        if attack.tobytes() not in self._tried:
            self._tried.add(attack.tobytes())
            self._work_on(AttackProblem(self._context, attack, plans, rivals), self._rough)

    def step(self) -> None:
        """Take up an unfinished program again, or try a variation of a good attack."""
        context, random = self._context, self._random
        self._unfinished = [item for item in self._unfinished if item.estimate > context.cutoff]
        promising = [
            item for item in self._unfinished if item.estimate > context.cutoff + self._rough
        ]
        if not self._population:
            attack = context.everywhere.completed(context.incumbent.score.attacker_response)
            self.induce(attack, list(context.incumbent.strategy.plans), [])
        elif promising and random.random() < RESUME_CHANCE:
            self._resume(promising, self._rough)
        elif self._unfinished and random.random() < POLISH_CHANCE:
            self._resume(self._unfinished, 0.0)
        else:
            rank = min(random.geometric(FIRST_PARENT_CHANCE), len(self._population))
            parent, vary = self._population[rank - 1], VARIATIONS[random.integers(len(VARIATIONS))]
            new = [attack for attack in vary(parent, random) if attack.tobytes() not in self._tried]
            if new:
                self.induce(new[0], parent.basis.plans, parent.basis.rivals)

    def _resume(self, choices: list[AttackProblem], precision: float) -> None:
        problem = max(choices, key=lambda choice: choice.mixture.value)
        self._unfinished.remove(problem)
        self._work_on(problem, precision)

    def _work_on(self, problem: AttackProblem, precision: float) -> None:
        context, problem.precision = self._context, precision
        if problem.work_on(SLICE) == "unfinished":
            self._unfinished.append(problem)
        mixture, plans = problem.mixture, len(problem.mixture.strategy.weights)
        if mixture.value > context.cutoff and plans > context.incumbent.plan_limit:
            if plans > context.max_plans or self.unproven.offer(mixture):
                context.unproven_value = mixture.value - self._rough
            elif problem not in self._unfinished:
                self._unfinished.append(problem)
            with context.ignoring_unproven():
                thin_out(problem)
        if problem not in self._population:
            self._population.append(problem)
        self._population.sort(key=lambda member: -member.mixture.value)
        del self._population[POPULATION:]
