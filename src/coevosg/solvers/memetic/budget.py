"""How much of a run's limits is spent."""

import math

from coevosg.solvers.base import StopReason
from coevosg.solvers.control import Control

PROGRAMS_A_GENERATION = 10


class Budget:
    def __init__(self, max_generations: int, control: Control) -> None:
        self._most, self._control = max_generations * PROGRAMS_A_GENERATION, control
        self._since = control.clock.seconds  # another search may have used the clock before
        self.programs = 0  # solved so far
        self.share = 1.0  # of the limits, which `has_spent` takes for the whole
        self.limit_met: StopReason | None = None  # the last that cut a part of the search short

    @property
    def generations(self) -> int:
        return math.ceil(self.programs / PROGRAMS_A_GENERATION)

    def has_spent(self, part: float) -> bool:
        """That part of the generations, of the time or of the evaluations."""
        control, part = self._control, part * self.share
        seconds = (control.time_limit or math.inf) - self._since
        if self.programs >= part * self._most:
            self.limit_met = "max_generations"
        elif control.clock.seconds - self._since >= part * seconds:
            self.limit_met = "time_limit"
        elif control.evaluations >= part * (control.evaluation_limit or math.inf):
            self.limit_met = "evaluation_limit"
        else:
            return control.should_stop()
        return True
