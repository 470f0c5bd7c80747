"""What a solver gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from coevosg.arrays import Floats, Ints
from coevosg.games.strategy import Strategy
from coevosg.scoring.response import Score

StopReason = Literal[
    "stalled",
    "max_generations",
    "finished",
    "optimal",
    "time_limit",
    "evaluation_limit",
    "interrupted",
]


@dataclass(frozen=True)
class SolverPath:
    """Which of its methods a solver chose for the game, and why."""

    name: str
    reason: str


@dataclass(frozen=True)
class Solution:
    """A solver's answer, before `solve` scores it. Most solvers give only the first few fields.

    Attributes:
        strategy: None if the solver was stopped before it had one.
        stop_reason: Why the search ended. "optimal" claims that the strategy earns `upper_bound`.
        estimated_payoff: What the solver believes. It is never shown as a true payoff.
        upper_bound: A proven bound on the optimum.
        generations: Of the Defenders, if the solver is evolutionary.
        attacks: The final Attacker population, `[attacks, rounds + 1]`, if the solver keeps one.
        proven: The strategy's exact score, if known. After an interrupt, it replaces the scoring.
        interactions: Computes the final Defenders' payoffs against the final Attackers, as
            `[Defenders, Attackers]` with the fittest Defender first.
        fallback: A safer answer. It is used unless the scoring proves that this one pays more.
        unproven_start: The strategy that the search started from, if it could not prove its
            payoff. It is used if the scoring finds that it pays more than this one.
        path: Which of its methods the solver chose, if it has several.

    Examples:
        >>> from coevosg.solvers.base import Solution
        >>> Solution((coevosg.Plan(1, ((1,), (4,))),), "finished", upper_bound=0.5).upper_bound
        0.5
    """

    strategy: Strategy | None
    stop_reason: StopReason
    estimated_payoff: float | None = None
    upper_bound: float | None = None
    generations: int | None = None
    attacks: Ints | None = None
    proven: Score | None = None
    interactions: Callable[[], Floats] | None = None
    fallback: Solution | None = None
    unproven_start: Strategy | None = None
    path: SolverPath | None = None

    @property
    def last_resort(self) -> Solution:
        return self.fallback.last_resort if self.fallback else self
