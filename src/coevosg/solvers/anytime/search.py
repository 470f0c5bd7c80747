"""Sharing the work between the heuristics and the bounds, until the gap closes or stalls."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from coevosg.games.packing import unpack
from coevosg.solvers.anytime.portfolio import Member, Portfolio, Stage, split
from coevosg.solvers.base import Solution, StopReason
from coevosg.solvers.bound_check import BoundCheck
from coevosg.solvers.branch_price.bounds.relaxation import BoundSearch
from coevosg.solvers.branch_price.heuristics.uncertified import UncertifiedIncumbent
from coevosg.solvers.branch_price.instance import GAP
from coevosg.solvers.branch_price.primal_bound import Scored
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.branch_price.work import WorkMeter
from coevosg.solvers.control import Snapshot
from coevosg.stopping import StoppedError

CLOSED = 4  # a gap of so many tolerances is closed: the tree prunes at one, and LPs round
PROGRESS = 1e-5  # of the spread of the Defender's payoffs; a smaller gain counts as none
STALLED = 0.15  # stalled heuristics keep at least this part of their share
FIRST_WORK = 10_000_000  # until this much work is done, no heuristic counts as stalled
LEAST_WORK = 100_000  # a step that found nothing new to try still takes time


class AnytimeSearch:
    """Gives turns to the heuristics, which raise the payoff, and the bounds, which lower `bound`.

    It can itself serve another search as a `BoundSearch`. `Path` explains `bounds_stand_alone`.
    """

    def __init__(
        self,
        run: SearchRun,
        heuristics: Sequence[Member[Stage]],
        bounds: Sequence[Member[BoundSearch]],
        uncertified: UncertifiedIncumbent | None,
        *,
        proof_share: float,
        patience: int,
        bounds_stand_alone: bool,
    ) -> None:
        self._instance, self._pool, self._primal = run.instance, run.pool, run.primal
        self._meter, self._control, self._uncertified = run.meter, run.control, uncertified
        self._bounds_stand_alone = bounds_stand_alone
        self._proof_share, self._patience = proof_share, patience
        self._provers = [member.stage for member in bounds]
        for member in bounds:
            member.least_work = LEAST_WORK
        self._share, work = 1.0, run.meter.read  # the share is that of the bounds
        self._proving = Member(
            Surviving(Portfolio(bounds, work), run.meter),
            1,
            when=lambda: self._share > 0,
            least_work=0,
        )
        self._finding = Member(
            Surviving(Portfolio(heuristics, work), run.meter), 1, least_work=LEAST_WORK
        )
        self._both = Portfolio([self._proving, self._finding], work)
        self._check = BoundCheck(run.instance.least_gap / GAP)
        self._last_gain = 0  # the work done by then
        self._gap_mark, self._idle = math.inf, 0
        self._set_shares()
        self._read_bound()
        self._report()

    @property
    def is_open(self) -> bool:
        return not self._stop_reason()

    def step(self) -> None:
        with suppress(StoppedError):
            self._step()
        self._read_bound()
        self._set_shares()

    def complete(self) -> StopReason:
        while not (reason := self._stop_reason()):
            self.step()
        self._report()
        if reason != "optimal":
            self._meter.warn_of_failures()
        return reason

    def solution(self, reason: StopReason) -> Solution:
        finalists = self._uncertified.finalists if self._uncertified and reason != "optimal" else []
        solution = self._solution_of(self._primal.best, reason)
        for finalist in reversed(finalists[:1] if reason == "interrupted" else finalists):
            solution = replace(self._solution_of(finalist, reason), fallback=solution)
        return solution

    def _solution_of(self, scored: Scored, reason: StopReason) -> Solution:
        (strategy, score), bound = scored, self.bound if self.bound < math.inf else None
        return Solution(
            strategy=unpack(self._instance.game, strategy),
            stop_reason=reason,
            estimated_payoff=score.defender_payoff,
            upper_bound=score.defender_payoff if reason == "optimal" else bound,
            attacks=None if score.payoff_is_exact else self._pool.attack_array,
            proven=score if score.payoff_is_exact else None,
        )

    def _stop_reason(self) -> StopReason | None:
        primal = self._primal
        if self.bound <= primal.proven_payoff + CLOSED * primal.tolerance:
            return "optimal"
        if self._control.should_stop():
            return self._control.early_stop_reason
        return "stalled" if self._idle >= self._patience or not self._both.is_open else None

    def _set_shares(self) -> None:
        share = self._proof_share
        standing = (FIRST_WORK + self._last_gain) / max(1, self._meter.work)
        if self._bounds_stand_alone and share and standing < 1:
            share = 1 - (1 - share) * max(standing**2, STALLED)
        self._share, (self._proving.share, self._finding.share) = share, split(share)

    def _step(self) -> None:
        meter, programs, best = self._meter, self._meter.programs, self._primal.best
        progress = PROGRESS * self._instance.defender_scale
        enough = self._primal.payoff + progress
        self._both.step()
        self._read_bound()
        if self._primal.payoff > enough:
            self._last_gain = meter.work
            if self._both.last is self._proving and self._bounds_stand_alone:
                self._both.recount(0)  # a bound that finds a better strategy did both jobs
        gap = (self.bound if self.bound < math.inf else 0.0) - self._primal.payoff
        self._idle += max(1, meter.programs - programs)
        if gap < self._gap_mark - progress:
            self._gap_mark, self._idle = gap, 0
        if meter.programs > programs or self._primal.best is not best:
            self._report()

    def _read_bound(self) -> None:
        """Store the lowest bound, since an interrupt's thread may read it during a step."""
        payoff = self._primal.proven_payoff
        bounds = [self._check.checked(prover.bound, payoff) for prover in self._provers]
        self.bound = float(min(bounds, default=math.inf))

    def _report(self) -> None:
        meter, (strategy, score), payoff = self._meter, self._primal.best, self._primal.payoff
        metrics = {"best_payoff" if score.payoff_is_exact else "estimated_payoff": payoff}
        metrics |= {"plans": len(strategy.weights), "programs": meter.programs}
        if leader := self._uncertified and self._uncertified.clear_leader:
            metrics["estimated_payoff"] = leader.score.defender_payoff
        if meter.failures:
            metrics["failed_programs"] = meter.failures
        if self.bound < math.inf:
            metrics["upper_bound"] = self.bound
        self._control.report("search", lambda: Snapshot(metrics))


class Surviving:
    """Wraps a stage, so that a failed LP is counted and does not end the search."""

    def __init__(self, stage: Stage, meter: WorkMeter) -> None:
        self._stage, self._meter = stage, meter

    @property
    def is_open(self) -> bool:
        return self._stage.is_open

    def step(self) -> None:
        with self._meter.surviving_failures():
            self._stage.step()
