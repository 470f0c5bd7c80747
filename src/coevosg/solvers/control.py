"""A solver's link to the outside: randomness, limits and progress reports."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from coevosg.games.packing import PackedStrategy
from coevosg.scoring.response import DEFAULT_MAX_STATES
from coevosg.solvers.clock import SearchClock
from coevosg.solvers.solution import Solution
from coevosg.stopping import StoppedError

Phase = Literal["attacker", "defender", "search"]

UNTHINNED_STEPS = 4096


class Snapshot(NamedTuple):
    """What a solver says about one of its steps: the answer of `describe` in `Control.report`.

    Attributes:
        metrics: Numbers by name, for the progress line and MLflow.
        best: The strategy that the solver would return now. It must not change afterwards. Its
            true payoff makes the anytime curve, which otherwise trusts the metric `best_payoff`.

    Examples:
        >>> from coevosg.solvers.control import Control, Snapshot
        >>> Control().report("search", lambda: Snapshot({"estimated_payoff": 0.4}))
    """

    metrics: Mapping[str, float]
    best: PackedStrategy | None = None


@dataclass(frozen=True)
class Progress:
    """One step of a search, as `on_progress` of `solve` gets it.

    Attributes:
        step: Counts from 0 the generations of both populations, or another solver's iterations.
        seconds: The search time so far.
        phase: "attacker" or "defender" for a generation of that population, and else "search".
        metrics: Numbers by name. They include `true_payoff` where that is cheap to prove.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> steps = []
        >>> result = coevosg.solve(RandomWarehouse(n=10, m=3).build(), on_progress=steps.append)
        >>> steps[0].step, steps[0].phase, "true_payoff" in steps[0].metrics
        (0, 'attacker', True)
    """

    step: int
    seconds: float
    phase: Phase
    metrics: Mapping[str, float]


@dataclass
class Control:
    """What `Solver.search` gets beside the game: its seed, its limits and someone to report to.

    `solve` makes it. A solver reads the fields and calls the methods.

    Attributes:
        seed: The run's seed. Draw random numbers from `generators`.
        time_limit: The most seconds of search, or None.
        max_states: The most work for one best response, if the solver computes any.
        interrupt: Set when the user wants the run to end.
        listener: Gets the reports, if anyone wants them.
        clock: Measures the search time.
        fallbacks: The answers that `falling_back_on` has named. The last one counts.
        evaluation_limit: The most plays of a plan against an attack, or None.
        records_curve: The listener wants only strategies, for an anytime curve. A search that runs
            as another's first stage then reports too.
        evaluations: The plays that `count` has been told of.

    Examples:
        >>> from coevosg.solvers.control import Control
        >>> control = Control(evaluation_limit=100)
        >>> control.count(100)
        >>> control.should_stop(), control.early_stop_reason
        (True, 'evaluation_limit')
    """

    seed: int = 0
    time_limit: float | None = None
    max_states: int = DEFAULT_MAX_STATES
    interrupt: threading.Event = field(default_factory=threading.Event)
    listener: Callable[[int, float, Phase, Snapshot], None] | None = None
    clock: SearchClock = field(default_factory=SearchClock)
    fallbacks: list[Callable[[], Solution]] = field(default_factory=list)
    evaluation_limit: int | None = None
    records_curve: bool = False
    evaluations: int = field(default=0, init=False)
    _steps: int = field(default=0, init=False)

    def generators(self, count: int) -> list[np.random.Generator]:
        """`count` independent streams, one for each part of a solver, all fixed by the seed."""
        return np.random.Generator(np.random.SFC64(self.seed)).spawn(count)

    @property
    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else self.time_limit - self.clock.seconds

    def count(self, evaluations: int) -> None:
        """Add `evaluations` to those made. One is a play of one plan against one attack."""
        self.evaluations += int(evaluations)

    @property
    def _is_spent(self) -> bool:
        return self.evaluation_limit is not None and self.evaluations >= self.evaluation_limit

    def should_stop(self) -> bool:
        """Whether a limit is reached or an interrupt has come."""
        is_late = self.time_limit is not None and self.seconds_left <= 0
        return is_late or self._is_spent or self.interrupt.is_set()

    @property
    def early_stop_reason(self) -> Literal["time_limit", "evaluation_limit", "interrupted"]:
        """Why `should_stop` was true."""
        if self.interrupt.is_set():
            return "interrupted"
        return "evaluation_limit" if self._is_spent else "time_limit"

    @contextmanager
    def falling_back_on(self, best_so_far: Callable[[], Solution] | None) -> Iterator[None]:
        """Name the answer to give if an interrupt finds the search inside a long call.

        Another thread may call `best_so_far` at any moment, so it must read only what is never half
        changed. None stands for no strategy yet. Outside such a block, an interrupt waits.
        """
        self.fallbacks.append(best_so_far or (lambda: Solution(None, "interrupted")))
        try:
            yield
        finally:
            self.fallbacks.pop()

    def report(self, phase: Phase, describe: Callable[[], Snapshot]) -> None:
        """Count one step of `phase`, and tell the listener what `describe` returns.

        `describe` must not change the search. Its time and its evaluations do not count. It runs
        only if someone listens, and in a long search for ever fewer steps.
        """
        step, evaluations = self._steps, self.evaluations
        self._steps += 1
        if self.listener and step % (1 + step // UNTHINNED_STEPS) ** 2 == 0:
            with self.clock.paused():
                snapshot = describe()
                self.evaluations = evaluations
                self.listener(step, self.clock.seconds, phase, snapshot)


def checkpoint(control: Control) -> None:
    if control.should_stop():
        raise StoppedError
