"""The method for any game: it prices plans by listing the joint moves of all units."""

from functools import partial

from coevosg.scoring.models import attacker_for, coverage_for_labels
from coevosg.solvers.anytime.opening import opening
from coevosg.solvers.anytime.portfolio import Member, Stage
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.branch_price.bounds.best_play import BestPlay
from coevosg.solvers.branch_price.bounds.lagrangian import LagrangianBound
from coevosg.solvers.branch_price.bounds.relaxation import BoundSearch
from coevosg.solvers.branch_price.branching import BY_MASS, BranchingRule
from coevosg.solvers.branch_price.column_generation import ColumnGeneration
from coevosg.solvers.branch_price.heuristics.attack_search import AttackSearch
from coevosg.solvers.branch_price.instance import Instance
from coevosg.solvers.branch_price.pricing.deviation_limit import DeviationLimit
from coevosg.solvers.branch_price.pricing.fixed_attack import FixedAttackPricing
from coevosg.solvers.branch_price.pricing.joint import JointPricing
from coevosg.solvers.branch_price.pricing.play_graph import PlayGraph
from coevosg.solvers.branch_price.pricing.value_table import PricingDP
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.branch_price.tree import BranchAndPrice
from coevosg.solvers.solution import Solution

FEW_JOINT_MOVES = 20_000  # arcs of a team's play graph; beyond, one unit at a time is quicker
FIXED_ATTACK_WIDTHS = 24, 192  # of the attack search's beams; the wider only if the other fails
# Joint pricing keeps so many states and labels: for a few steps of an attack, for a first try at a
# node of the tree, and for a proof.
WINDOW_WIDTHS, QUICK_WIDTHS, EXACT_WIDTHS = (64, 256), (64, 512), (60_000, 300_000)


def without_pricing(setup: Setup) -> str | None:
    return None if setup.may_price else "solver.pricing is off"


def any_game(setup: Setup) -> str:
    if setup.game.units > 1 and coverage_for_labels(setup.game, setup.earlier):
        return "the team has few joint moves"
    return "no special method serves the game"


def search(setup: Setup) -> Solution:
    parts = JointMoves(setup)
    return parts.complete(parts.trees())


class JointMoves:
    """Runs the opening, and sets up the attack search. Kinds of game add their own bounds."""

    def __init__(self, setup: Setup) -> None:
        self._setup, game, pool, first = setup, setup.game, setup.pool, opening(setup)
        self._graph = graph = setup.play_graph() if setup.may_price else None
        gains = [layer.arcs["defender"] for layer in graph or ()]
        instance = Instance.of(game, pool.defender, pool.attacker, *gains)
        self.run = run = setup.start(instance, first, partial(attacker_for, game))
        self.generation, self.program = ColumnGeneration(run), pricing_program(run)
        widths = FIXED_ATTACK_WIDTHS if setup.may_price else ()
        oracles = [FixedAttackPricing(self.program, width) for width in widths]
        windows = JointPricing(self.program, graph, run.meter, *WINDOW_WIDTHS) if graph else None
        self.heuristic = AttackSearch(self.generation, oracles, windows, setup.random)

    def trees(self, rule: BranchingRule = BY_MASS) -> list[Member[BoundSearch]]:
        """The tree; none without the play graph."""
        if not self._graph:
            return []
        tree = joint_tree(self.run, self._graph, self.program, self.heuristic, rule)
        return [Member(tree, self._setup.share("tree"))]

    def complete(self, bounds: list[Member[BoundSearch]], *first: Member[Stage]) -> Solution:
        heuristics = [*first, Member(self.heuristic, self._setup.share("attack search"))]
        assembled = self._setup.assemble(self.run, heuristics, bounds, self.heuristic.uncertified)
        return self._setup.complete(assembled)


def pricing_program(run: SearchRun) -> PricingDP:
    run.meter.parts.append(program := PricingDP(run.instance.game, run.control.should_stop))
    return program


def joint_tree(
    run: SearchRun,
    graph: PlayGraph,
    program: PricingDP,
    heuristic: AttackSearch,
    rule: BranchingRule = BY_MASS,
) -> BranchAndPrice:
    quick = JointPricing(program, graph, run.meter, *QUICK_WIDTHS)
    exact = DeviationLimit(JointPricing(program, graph, run.meter, *EXACT_WIDTHS, only_exact=True))
    oracles, relaxations = (quick, exact), (BestPlay(graph), LagrangianBound(exact, run.control))
    return BranchAndPrice(ColumnGeneration(run), oracles, relaxations, heuristic.induce, rule)
