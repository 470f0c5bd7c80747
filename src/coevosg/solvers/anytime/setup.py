"""What a path of `coevosg_plus` is, and what it gets to work with."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy, unpack
from coevosg.scoring.models import AttackerModel
from coevosg.solvers.anytime.portfolio import Member, Stage
from coevosg.solvers.anytime.search import AnytimeSearch
from coevosg.solvers.branch_price.bounds.relaxation import BoundSearch
from coevosg.solvers.branch_price.heuristics.uncertified import UncertifiedIncumbent
from coevosg.solvers.branch_price.instance import Instance
from coevosg.solvers.branch_price.pool import StrategyPool
from coevosg.solvers.branch_price.pricing.play_graph import PlayGraph, build_play_graph
from coevosg.solvers.branch_price.primal_bound import PrimalBound
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.branch_price.separation import Separation
from coevosg.solvers.branch_price.work import WorkMeter
from coevosg.solvers.control import Control
from coevosg.solvers.solution import Solution, SolverPath


class Path(NamedTuple):
    """One way to solve games. `heuristics` and `bounds` give each stage's share of their work."""

    name: str
    reason: Callable[[Setup], str | None]  # why it serves the game; None if it does not
    search: Callable[[Setup], Solution]
    heuristics: Mapping[str, float]
    bounds: Mapping[str, float]
    # True if the bounds need nothing from the heuristics. Stalled heuristics then yield their work.
    bounds_stand_alone: bool = False


@dataclass
class Setup:
    """One game, with the solver's settings and all that has been built for it so far."""

    game: Game
    control: Control
    exits: ExitStack  # closed when the search ends
    solve: Callable[[Game, Control], Solution]  # for other games, with the same settings
    patience: int
    proof_share: float
    max_plans: float
    may_evolve: bool
    may_price: bool
    comfort: float = 0.0
    earlier: PackedStrategy | None = None  # the strategy of `solver.start_from`
    path: Path = field(init=False)  # set by `choose_path`, as is the next
    choice: SolverPath | None = None
    is_start_proven: bool = False  # whether the first strategy's payoff is exact
    _graph: PlayGraph | None = None
    _built: dict[object, Any] = field(default_factory=dict)

    @cached_property
    def random(self) -> np.random.Generator:
        return self.control.generators(3)[2]  # the first two are CoEvoSG's

    @cached_property
    def pool(self) -> StrategyPool:
        return StrategyPool(self.game)

    def share(self, stage: str) -> float:
        return {**self.path.heuristics, **self.path.bounds}[stage]

    def once[Built](self, build: Callable[[Setup], Built]) -> Built:
        """Call `build` only once, so that a path's `reason` and `search` share its answer."""
        if build not in self._built:
            self._built[build] = build(self)
        built: Built = self._built[build]
        return built

    def play_graph(self, most_arcs: int | None = None) -> PlayGraph | None:
        """None if it is too large. One that was built is kept."""
        stop = self.control.should_stop
        self._graph = self._graph or build_play_graph(self.game, stop, most_arcs)
        return self._graph

    def trimmed(self, strategy: PackedStrategy) -> PackedStrategy:
        """Its heaviest plans, as many as are allowed."""
        plans, weights = strategy
        if len(weights) <= self.max_plans:
            return strategy
        kept = np.argsort(-weights, kind="stable")[: math.floor(self.max_plans)]
        return PackedStrategy(plans[kept], weights[kept] / weights[kept].sum())

    def start(
        self, instance: Instance, first: PackedStrategy, attacker: Callable[[int], AttackerModel]
    ) -> SearchRun:
        """Score the first strategy. `attacker` gives the best response, for a budget of states."""
        pool, control, meter = self.pool, self.control, WorkMeter(self.pool)
        primal = PrimalBound(instance, control, meter, first, self.max_plans, attacker)
        self.is_start_proven = primal.best.score.payoff_is_exact
        separation = Separation(instance.all_attacks, pool, primal.attacker, control)
        return SearchRun(instance, pool, separation, primal, meter, control)

    def assemble(
        self,
        run: SearchRun,
        heuristics: Sequence[Member[Stage]],
        bounds: Sequence[Member[BoundSearch]],
        uncertified: UncertifiedIncumbent | None = None,
    ) -> AnytimeSearch:
        return AnytimeSearch(
            run,
            heuristics,
            bounds,
            uncertified,
            proof_share=self.proof_share,
            patience=self.patience,
            bounds_stand_alone=self.path.bounds_stand_alone,
        )

    def complete(self, search: AnytimeSearch) -> Solution:
        """Let it work until the gap closes or stalls, or it is stopped."""
        self.fall_back_on(lambda: search.solution("interrupted"))
        return search.solution(search.complete())

    def fall_back_on(self, best_so_far: Callable[[], Solution]) -> None:
        """From now on, this is the answer to an interrupt that finds the search in a long call."""
        self.exits.enter_context(self.control.falling_back_on(lambda: self.answer(best_so_far())))

    def answer(self, solution: Solution) -> Solution:
        """Add the path to `solution`. An unproven start is replaced only by a proven strategy."""
        if self.earlier and not self.is_start_proven:
            start = unpack(self.game, self.earlier)
            if not solution.last_resort.proven:
                solution = Solution(start, solution.stop_reason, upper_bound=solution.upper_bound)
            elif solution.strategy != start:
                solution = replace(solution, unproven_start=start)
        return _on_path(solution, self.choice)


def _on_path(solution: Solution, path: SolverPath | None) -> Solution:
    fallback = solution.fallback and _on_path(solution.fallback, path)
    return replace(solution, path=path, fallback=fallback)
