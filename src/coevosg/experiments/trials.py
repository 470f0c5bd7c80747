"""What a tuning stores of its trials, beside Optuna's own database."""

from typing import Any, Literal

from coevosg.experiments.records import Arm, Design, GameRecord
from coevosg.validation import Settings


class TrialRecord(Settings):
    number: int
    params: dict[str, Any]
    state: Literal["complete", "pruned", "fail"]
    arm: Arm | None  # None if the values make no valid solver
    payoff: float | None
    seconds: float | None  # of search, for a mean run
    games: int  # how many of them it ran on
    cause: str | None


class SweepRecord(Settings):
    name: str
    title: str
    study: str  # its name in Optuna
    space: dict[str, Any]
    is_search: bool
    planned: int
    trials: tuple[TrialRecord, ...]

    @property
    def option(self) -> str:
        """The name of the winner's files in the `solver` and `operator` config groups."""
        return f"tuned_{self.name}"

    @property
    def best(self) -> TrialRecord | None:
        complete = [trial for trial in self.trials if trial.state == "complete"]
        return max(complete, key=lambda trial: trial.payoff or 0.0, default=None)


class TuningPlan(Settings):
    """tuning.json. With the rows, it is all that a report needs."""

    name: str
    base: Arm
    games: tuple[GameRecord, ...]
    fresh_games: tuple[GameRecord, ...]
    sweeps: tuple[SweepRecord, ...]

    def check_of(self, sweep: SweepRecord) -> Design:
        """A finished search's winner beside the untuned solver, on the fresh games."""
        best = sweep.best
        if not (sweep.is_search and len(sweep.trials) >= sweep.planned and best and best.arm):
            return Design()
        winner = best.arm.model_copy(update={"label": "winner"})
        return Design(games=self.fresh_games, arms=(winner, self.base))

    def design_of(self, trial: TrialRecord) -> Design:
        return Design(games=self.games[: trial.games], arms=(trial.arm,) if trial.arm else ())
