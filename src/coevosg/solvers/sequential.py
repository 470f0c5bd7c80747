"""What the solvers that work on the sequence form share: its limit, and their best so far."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from coevosg.arrays import Floats
from coevosg.errors import SolverError
from coevosg.games.base import Game
from coevosg.sequence_form.building import build
from coevosg.sequence_form.form import SequenceForm
from coevosg.sequence_form.readout import read_out
from coevosg.sequence_form.replies import Oracle
from coevosg.sequence_form.size import Limit, estimate_leaves
from coevosg.solvers.base import Solution, Solver, StopReason
from coevosg.solvers.control import Control, Snapshot
from coevosg.stopping import StoppedError
from coevosg.validation import Positive

LP_LEAVES = 3_000_000  # the default limit of multiple_lps, the exact solver that reaches furthest
_GAP = 1e-9  # in the form's scale: a bound this close to the best payoff promises nothing
_MISMATCH = 1e-6


class Incumbent:
    """The best realization plan so far and the bound on the optimum, in the form's scale."""

    def __init__(self, form: SequenceForm, control: Control, *, is_exact: bool) -> None:
        self._form, self._control = form, control
        self.oracle = Oracle.of(form)
        self.payoff = -np.inf
        self.bound = float(form.leaves.payoffs[:, 0].max()) if is_exact else np.inf
        self._plan: Floats | None = None

    @property
    def floor(self) -> float:
        """What a program must promise to be of any use. No scaled payoff is below -1."""
        return max(self.payoff + _GAP, -1.01)

    def offer(self, plan: Floats) -> None:
        """Keep a realization plan if it pays more, against its best response, than the best."""
        payoff = self.oracle.payoff(plan)
        if payoff > self.payoff:
            self.payoff, self._plan = payoff, plan.copy()

    def confirm(self, value: float | None) -> None:
        """Fail unless the best plan pays what a program, which must be feasible, has promised."""
        if value is None:
            raise SolverError("HiGHS called a feasible program infeasible")
        if self.payoff < value - _MISMATCH:
            promised, paid = value * self._form.scale, self.payoff * self._form.scale
            raise SolverError(f"HiGHS promised {promised}, but its strategy pays {paid}")

    def report(self, bound: float = np.inf) -> None:
        """Count a step, after which no plan that is still to be found can pay more than `bound`."""
        self.bound = max(self.payoff, min(self.bound, bound))
        self._control.report("search", self._snapshot)

    def solution(self, reason: StopReason) -> Solution:
        figures = self._snapshot().metrics
        return Solution(
            strategy=None if self._plan is None else read_out(self._form, self._plan),
            stop_reason=reason,
            estimated_payoff=figures.get("best_payoff"),
            upper_bound=figures.get("upper_bound"),
        )

    def _snapshot(self) -> Snapshot:
        figures = {"best_payoff": self.payoff, "upper_bound": max(self.bound, self.payoff)}
        scale = self._form.scale
        return Snapshot({key: float(x * scale) for key, x in figures.items() if np.isfinite(x)})


class SequenceFormSolver(Solver):
    """Refuses a game of more than `max_leaves` leaves: pairs of move sequences that end a play."""

    is_exact: ClassVar[bool] = True
    bytes_per_leaf: ClassVar[int]

    max_leaves: Positive

    @abstractmethod
    def improve(self, form: SequenceForm, best: Incumbent, control: Control) -> None:
        """Offer plans to `best` until the method ends, or raise `StoppedError`."""

    def search(self, game: Game, control: Control) -> Solution:
        best, limit = None, self._limit(game, "max_leaves", "leaves", self.bytes_per_leaf)
        try:
            form = build(game, limit, lambda: checkpoint(control))
            best = Incumbent(form, control, is_exact=self.is_exact)
            checkpoint(control)
            self.improve(form, best, control)
        except StoppedError:
            reason = control.early_stop_reason
            return best.solution(reason) if best else Solution(None, reason)
        if not self.is_exact:
            return best.solution("finished")
        best.report(best.payoff)
        return best.solution("optimal")

    def _limit(self, game: Game, key: str, things: str, bytes_each: int) -> Limit:
        def instead() -> str:
            fits = self.name != "multiple_lps" and estimate_leaves(game) < 0.8 * LP_LEAVES
            return "solver=multiple_lps" if fits else "solver=coevosg_plus"

        return Limit(self.name, f"solver.{key}", getattr(self, key), things, bytes_each, instead)


def checkpoint(control: Control) -> None:
    if control.should_stop():
        raise StoppedError
