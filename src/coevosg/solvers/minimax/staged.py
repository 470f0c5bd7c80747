"""The double oracle first; the slower, more general searches only if a gap remains after it."""

import math
from collections.abc import Callable
from contextlib import closing

from coevosg.arrays import Ints
from coevosg.solvers.anytime.joint_moves import joint_tree, pricing_program
from coevosg.solvers.anytime.portfolio import FIRST, Member, Stage
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.branch_price.bounds.relaxation import BoundSearch
from coevosg.solvers.branch_price.column_generation import ColumnGeneration
from coevosg.solvers.branch_price.heuristics.attack_search import AttackSearch
from coevosg.solvers.minimax.double_oracle import DoubleOracle
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.minimax.iterations import Iterations
from coevosg.solvers.minimax.oracles import Ceilings
from coevosg.solvers.minimax.plan_oracle import PlanOraclePricing

HEAD_START = 4  # rounds of the double oracle, within which it closes most gaps alone
EFFORTS = 1, 2  # of the attack search's pricing; higher ones cost more than another attack would


class Staged:
    """After the head start `opening` runs once. Then the attack search and the tree may begin."""

    def __init__(
        self,
        setup: Setup,
        iterations: Iterations,
        ceilings: Ceilings,
        first_plans: Ints,
        opening: Callable[[], object] = lambda: None,
    ) -> None:
        run, oracle, _ = iterations
        self.minimax = DoubleOracle(iterations, Floor(ceilings), first_plans)
        setup.exits.enter_context(closing(self.minimax))
        pricing = [PlanOraclePricing(oracle, run.pool, effort) for effort in EFFORTS]
        attack_search = AttackSearch(ColumnGeneration(run), pricing, None, setup.random)
        self.uncertified, once = attack_search.uncertified, _Once(opening)

        def is_past_head_start() -> bool:
            return self.minimax.rounds >= HEAD_START or not self.minimax.is_open

        def tree() -> BoundSearch | None:
            graph = setup.play_graph()
            return joint_tree(run, graph, pricing_program(run), attack_search) if graph else None

        self.heuristics: list[Member[Stage]] = [
            Member(once, FIRST, when=is_past_head_start),
            Member(attack_search, setup.share("attack search"), when=is_past_head_start),
            Member(
                self.minimax, setup.share("double oracle"), lambda: FIRST if once.is_open else 1
            ),
        ]
        self.tree = Member(_Deferred(tree), setup.share("tree"), when=lambda: not once.is_open)


class _Once:
    def __init__(self, action: Callable[[], object]) -> None:
        self._action, self.is_open = action, True

    def step(self) -> None:
        self.is_open = False
        self._action()


class _Deferred:
    """A `BoundSearch` that is costly to set up, and so does that in its first step."""

    def __init__(self, set_up: Callable[[], BoundSearch | None]) -> None:
        self._set_up, self._is_set_up = set_up, False
        self._search: BoundSearch | None = None

    @property
    def bound(self) -> float:
        return self._search.bound if self._search else math.inf

    @property
    def is_open(self) -> bool:
        return self._search.is_open if self._search else not self._is_set_up

    def step(self) -> None:
        if self._search:
            self._search.step()
        else:
            self._is_set_up, self._search = True, self._set_up()
