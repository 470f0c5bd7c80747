"""The search tree, whose nodes are sets of attacks."""

import heapq
import math
from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from coevosg.arrays import Ints
from coevosg.solvers.branch_price.bounds.relaxation import Relaxation
from coevosg.solvers.branch_price.branching import BY_MASS, PRECISION, BranchingRule
from coevosg.solvers.branch_price.column_generation import SLICE, ColumnGeneration
from coevosg.solvers.branch_price.master import MasterSolution
from coevosg.solvers.branch_price.pricing.oracle import Duals, PricingOracle
from coevosg.solvers.branch_price.subproblem import Outcome, Subproblem, WarmStart

# The node with the highest estimate goes next, but once in so many turns the one with the highest
# proven bound does. The tree's bound could not fall otherwise, as long as that node waits.
BOUND_TURN = 3


class Node(Subproblem):
    precision = PRECISION

    def early_outcome(self, solution: MasterSolution, cutoff: float) -> Outcome | None:
        lead = solution.value - cutoff
        is_fractional = not (solution.is_integral or solution.uses_artificial)
        is_known = lead > 0 and self.estimate - solution.value < self.precision * lead
        return "converged" if is_fractional and is_known else None

    def children(self, rule: BranchingRule) -> list[Node]:
        """They start from this node's columns, rows and bound."""
        children = []
        for half in rule.split(self.attacks, self.solution):
            induced = np.array(self.start.attacks)
            inside = half.holds(induced)
            induced[~inside] = induced[inside.argmax()] if inside.any() else half.completed(())
            start = WarmStart(self.start.plans, list(induced), self.start.deviations)
            children.append(Node(half, start, self.oracles))
            children[-1].bound, children[-1].best_duals = self.bound, self.best_duals
        return children


class BranchAndPrice:
    """Every attack lies in one node, open or closed. So the highest of their bounds holds."""

    def __init__(
        self,
        generation: ColumnGeneration,
        oracles: Sequence[PricingOracle],
        relaxations: Sequence[Relaxation],
        heuristic: Callable[[Ints, WarmStart], None],  # gets each solved node's candidate
        rule: BranchingRule = BY_MASS,
    ) -> None:
        self._rule = rule
        self._generation, self._relaxations, self._heuristic = generation, relaxations, heuristic
        self._open: list[tuple[float, int, Node]] = []  # the highest estimate first
        self._order, self._closed_bound = count(), -math.inf
        self._next_interim_bound = self._next_early_try = 0  # in work
        self._steps = 0
        all_attacks, (strategy, score) = generation.instance.all_attacks, generation.primal.best
        attack, plans = all_attacks.completed(score.attacker_response), list(strategy.plans)
        root = Node(all_attacks, WarmStart(plans, [attack] * len(plans), [attack]), oracles)
        self._tighten(root, None, -math.inf)
        self._push(root)

    @property
    def bound(self) -> float:
        return max([self._closed_bound, *(node.bound for *_, node in self._open)])

    @property
    def is_open(self) -> bool:
        return bool(self._open)

    def step(self) -> None:
        self._steps += 1
        entry = self._open[0]
        if self._steps % BOUND_TURN == 0:
            entry = min(self._open, key=lambda entry: (-entry[2].bound, *entry[:2]))
        # The node stays in the heap meanwhile, so that its bound counts if the search is stopped.
        successors = self._successors(node := entry[2])
        self._open.remove(entry)
        heapq.heapify(self._open)
        if not successors:
            self._closed_bound = max(self._closed_bound, node.bound)
        for successor in successors:
            self._push(successor, node.estimate)

    def _successors(self, node: Node) -> list[Node]:
        node.precision = self._rule.precision(node.attacks)
        if node.bound > self._generation.primal.cutoff:
            with self._generation.meter.surviving_failures():
                return self._process(node)
        return []

    def _process(self, node: Node) -> list[Node]:
        """Work on a node. Returns itself if unfinished, else its children if it needs any."""
        meter, outcome = self._generation.meter, self._generation.run(node, SLICE)
        if outcome != "unfinished" or meter.work >= self._next_interim_bound:
            before = meter.work
            if node.best_duals:
                self._tighten(node, node.best_duals, node.estimate)
            self._next_interim_bound = meter.work + 8 * (meter.work - before)
        if outcome == "unfinished" and self._rule.tries_early:
            self._try_early(node)
        if outcome != "converged":
            return [node] if outcome == "unfinished" else []
        attacks = node.solution.attacks
        self._heuristic(self._rule.candidate(node.attacks, node.solution), node.start)
        if len(attacks) == 1 or node.bound <= self._generation.primal.cutoff:
            return []
        if not (children := node.children(self._rule)):  # all of its attacks are dominated
            node.bound = -math.inf
        return children

    def _try_early(self, node: Node) -> None:
        """Give the heuristic an unfinished node's attack, since long games finish few nodes.

        This takes half of the work at most.
        """
        meter, before = self._generation.meter, self._generation.meter.work
        if before >= self._next_early_try and node.solution.value > self._generation.primal.cutoff:
            self._heuristic(self._rule.candidate(node.attacks, node.solution), node.start)
            self._next_early_try = meter.work + (meter.work - before)

    def _tighten(self, node: Node, duals: Duals | None, enough: float) -> None:
        for relaxation in self._relaxations:
            found = relaxation.bound(node.attacks, duals, enough) if node.bound > enough else None
            if found is not None:
                node.bound = min(node.bound, found)

    def _push(self, node: Node, estimate: float = math.inf) -> None:
        heapq.heappush(self._open, (-min(estimate, node.bound), next(self._order), node))
