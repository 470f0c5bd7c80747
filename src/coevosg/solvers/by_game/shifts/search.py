"""Running the stages of a long shift until the optimum is proven, all are done, or time is up."""

import logging
import math
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Protocol

from coevosg.errors import SolverError
from coevosg.games.routes import pad_attacks
from coevosg.games.sites.rules import OUTSIDE
from coevosg.scoring.sites.tours.recognition import steady_steps
from coevosg.solvers.anytime.portfolio import Member, Portfolio, Stage
from coevosg.solvers.anytime.search import CLOSED, LEAST_WORK
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.bound_check import BoundCheck
from coevosg.solvers.branch_price.instance import GAP
from coevosg.solvers.by_game.shifts.comfort import BEGINS, Comfort
from coevosg.solvers.by_game.shifts.equal_tours import EqualTourSearch
from coevosg.solvers.by_game.shifts.incumbent import ShiftIncumbent
from coevosg.solvers.by_game.shifts.stage import StepwiseStage
from coevosg.solvers.by_game.shifts.tours import TourSearch
from coevosg.solvers.by_game.shifts.windows import WholeShift
from coevosg.solvers.control import Snapshot
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.solution import Solution, StopReason
from coevosg.stopping import StoppedError

SMALL_PAYOFF = 0.01  # of the stakes: tolerances are relative to at least this


class CountingStage(Stage, Protocol):
    @property
    def work(self) -> int: ...

    def close(self) -> None: ...


class ShiftSearch:
    """Unlike `AnytimeSearch`, it keeps unproven leaders, and can go on past a closed gap."""

    tours: TourSearch | None = None
    whole: WholeShift | None = None
    comfort: Comfort | None = None

    def __init__(self, setup: Setup, incumbent: ShiftIncumbent, floor: Floor) -> None:
        self._setup, self.incumbent, self.floor = setup, incumbent, floor
        game = incumbent.game
        self._has_ends = steady_steps(game) != range(game.opens, game.closes + 1)
        self._second_runs: list[StepwiseStage] = []
        self._members: list[Member[CountingStage]] = []
        self._small = SMALL_PAYOFF * setup.game.attacker_stake
        self._check, self._bound = BoundCheck(self._small), math.inf
        setup.is_start_proven = True  # the incumbent and `_solution` see to the start
        setup.fall_back_on(lambda: self._solution("interrupted"))

    def add(
        self,
        name: str,
        stage: CountingStage,
        when: Callable[[], bool] = lambda: True,
        boost: Callable[[], float] = lambda: 1.0,
    ) -> None:
        setup = self._setup
        part = setup.proof_share if name in setup.path.bounds else 1 - setup.proof_share
        share = max(part, 1e-3) * setup.share(name)

        def is_due() -> bool:
            return when() and not (name in setup.path.bounds and self._is_closed())

        self._members.append(Member(stage, share, boost, is_due, least_work=LEAST_WORK / 10))
        setup.exits.enter_context(closing(stage))
        if isinstance(stage, TourSearch | EqualTourSearch):
            self._second_runs.append(stage)

    def complete(self) -> Solution:
        stages, control, reported = Portfolio(self._members, self._work), self._setup.control, None
        while True:
            self._read_bound()
            if (figures := (self.incumbent.best, self._bound)) != reported:
                reported = figures
                self._report()
            self._begin_comfort(is_done=self._is_optimal() or not stages.is_open)
            if self._is_optimal() and not self.comfort:
                return self._solution("optimal")
            if control.should_stop():
                return self._solution(control.early_stop_reason)
            if not stages.is_open:
                return self._solution("optimal" if self._is_closed() else "stalled")
            try:
                with suppress(StoppedError):
                    stages.step()
            except SolverError as error:
                logging.getLogger(__name__).warning("a stage of the search ended early: %s", error)

    def _begin_comfort(self, *, is_done: bool) -> None:
        """Each stage that makes tours then gets a second run."""
        control = self._setup.control
        is_due = is_done or control.clock.seconds > BEGINS * (control.time_limit or math.inf)
        if self.comfort and is_due and not self.comfort.has_begun:
            self.comfort.begin()
        for stage in self._second_runs.copy() if self.comfort and self.comfort.has_begun else ():
            if not stage.is_open:
                stage.reopen()
                self._second_runs.remove(stage)

    def _work(self) -> float:
        return self.incumbent.work + sum(member.stage.work for member in self._members)

    def _read_bound(self) -> None:
        score, bounds = self.incumbent.best.score, [self.floor.bound]
        bounds += [self.whole.bound] if self.whole else []
        proven = -math.inf if score.guaranteed_payoff is None else score.guaranteed_payoff
        self._bound = min(self._check.checked(bound, proven) for bound in bounds)

    def _is_closed(self) -> bool:
        best = self.incumbent.best
        tolerance = CLOSED * GAP * max(self._small, abs(best.aim))
        return (
            best.is_exact and self._bound <= min(best.aim, best.score.defender_payoff) + tolerance
        )

    def _is_optimal(self) -> bool:
        """Where the ends of the shift set the loss, the tours still lower that of the rest."""
        level = self.incumbent.best.score.attacker_payoff
        is_rest_open = self._has_ends and level > 0 and self.tours and self.tours.is_open
        return self._is_closed() and not is_rest_open

    def _solution(self, reason: StopReason) -> Solution:
        """The final scoring searches harder, so it decides against an earlier strategy."""
        game, best, start = self.incumbent.game, self.incumbent.best, self.incumbent.start
        if (late := self.incumbent.latecomer) and reason == "time_limit" and not start:
            best, start = late, best
        elif self.comfort and self.comfort.choice is not best:
            best, start = self.comfort.choice, None
            reason = "stalled" if reason == "optimal" else reason
        score, is_exact = best.score, best.score.payoff_is_exact
        bound = score.defender_payoff if reason == "optimal" else self._bound
        is_open = best is not start and reason != "interrupted" and (game.lookouts or not is_exact)
        return Solution(
            strategy=best.plans,
            stop_reason=reason,
            estimated_payoff=score.defender_payoff,
            upper_bound=bound if bound < math.inf else None,
            attacks=None
            if is_exact
            else pad_attacks([score.attacker_response], OUTSIDE, game.rounds),
            proven=score if is_exact else None,
            unproven_start=start.plans if start and is_open else None,
        )

    def _report(self) -> None:
        best = self.incumbent.best
        key = "best_payoff" if best.score.payoff_is_exact else "estimated_payoff"
        metrics = {key: best.score.defender_payoff, "plans": len(best.strategy.weights)}
        metrics |= {"upper_bound": self._bound} if self._bound < math.inf else {}
        metrics |= {"estimated_watched_payoff": best.aim} if self.incumbent.game.lookouts else {}
        self._setup.control.report("search", lambda: Snapshot(metrics))
