"""Evolving the attack to induce, with the value of its LP as the fitness."""

from collections.abc import Iterable, Sequence

import numpy as np

from coevosg.arrays import Ints
from coevosg.solvers.branch_price.column_generation import SLICE, ColumnGeneration
from coevosg.solvers.branch_price.heuristics.fixed_attack_lp import FixedAttackLP, reduce_support
from coevosg.solvers.branch_price.heuristics.neighbourhoods import Neighbourhoods
from coevosg.solvers.branch_price.heuristics.uncertified import UncertifiedIncumbent
from coevosg.solvers.branch_price.pricing.oracle import PricingOracle
from coevosg.solvers.branch_price.subproblem import WarmStart

POPULATION = 12  # of attacks; lower ranks would hardly ever be parents
FIRST_PARENT_CHANCE = 0.4  # the next ranks are less likely, geometrically
# Another attack often gains more than the last digits of this one, which cost as much as the first.
ROUGH = 2e-3  # of the spread of the Defender's payoffs
RESUME_CHANCE, POLISH_CHANCE = 0.5, 0.04  # that an unfinished LP goes on, roughly or to its end


class AttackSearch:
    is_open = True  # there is always another attack to try

    def __init__(
        self,
        generation: ColumnGeneration,
        oracles: Sequence[PricingOracle],
        window_pricing: PricingOracle | None,
        random: np.random.Generator,
    ) -> None:
        self._generation, self._oracles = generation, oracles
        self._neighbourhoods = Neighbourhoods(generation.search_run, window_pricing, random)
        self.uncertified = UncertifiedIncumbent(generation.search_run)
        self._tried: set[bytes] = set()
        self._population: list[FixedAttackLP] = []  # the best first
        self._unfinished: list[FixedAttackLP] = []
        self._rough = ROUGH * generation.instance.defender_scale

    def induce(self, attack: Ints, start: WarmStart) -> None:
        """Work on this attack's LP, from these plans and deviations, if it is new."""
        if attack.tobytes() not in self._tried:
            self._tried.add(attack.tobytes())
            all_attacks = self._generation.instance.all_attacks
            self._run(FixedAttackLP(attack, all_attacks, start, self._oracles), self._rough)

    def start_from_incumbent(self, deviations: Iterable[Ints] = ()) -> None:
        strategy, score = self._generation.primal.best
        attack = self._generation.instance.all_attacks.completed(score.attacker_response)
        self.induce(attack, WarmStart(list(strategy.plans), [], list(deviations)))

    def step(self) -> None:
        """Take up an unfinished LP again, or try a neighbour of a good attack."""
        self.uncertified.certify_if_due()
        primal, random = self._generation.primal, self._neighbourhoods.random
        self._unfinished = [lp for lp in self._unfinished if lp.estimate > primal.cutoff]
        promising = [lp for lp in self._unfinished if lp.estimate > primal.cutoff + self._rough]
        if not self._population:
            self.start_from_incumbent()
        elif promising and random.random() < RESUME_CHANCE:
            self._resume(promising, self._rough)
        elif self._unfinished and random.random() < POLISH_CHANCE:
            self._resume(self._unfinished, 0.0)
        else:
            rank = min(random.geometric(FIRST_PARENT_CHANCE), len(self._population))
            parent = self._population[rank - 1]
            neighbours = self._neighbourhoods.draw()(parent)
            if new := [attack for attack in neighbours if attack.tobytes() not in self._tried]:
                self.induce(new[0], parent.start)

    def _resume(self, choices: list[FixedAttackLP], precision: float) -> None:
        problem = max(choices, key=lambda choice: choice.solution.value)
        self._unfinished.remove(problem)
        self._run(problem, precision)

    def _run(self, problem: FixedAttackLP, precision: float) -> None:
        primal, problem.precision = self._generation.primal, precision
        if self._generation.run(problem, SLICE) == "unfinished":
            self._unfinished.append(problem)
        solution, plans = problem.solution, len(problem.solution.strategy.weights)
        if solution.value > primal.cutoff and plans > primal.plan_limit:
            if plans > primal.max_plans or self.uncertified.offer(solution):
                primal.uncertified_value = solution.value - self._rough
            elif problem not in self._unfinished:
                self._unfinished.append(problem)
            reduce_support(problem, self._generation, self.uncertified)
        if problem not in self._population:
            self._population.append(problem)
        self._population.sort(key=lambda member: -member.solution.value)
        del self._population[POPULATION:]
