"""What every solver is given, and what it gives back."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

from coevosg.arrays import Floats, Ints
from coevosg.games.base import Game
from coevosg.games.strategy import Strategy
from coevosg.scoring.response import Score
from coevosg.solvers.control import Control
from coevosg.validation import Settings

StopReason = Literal[
    "stalled", "max_generations", "finished", "optimal", "time_limit", "interrupted"
]


@dataclass(frozen=True)
class Solution:
    """A solver's answer, before it is scored."""

    strategy: Strategy | None  # None if the solver was stopped before it had one
    stop_reason: StopReason
    estimated_payoff: float | None = None  # what the solver believes; never shown as true
    upper_bound: float | None = None  # proven
    generations: int | None = None
    # The final Attacker population, `[attacks, rounds + 1]`, if the solver keeps one.
    attacks: Ints | None = None
    # The strategy's exact score, if known. It stands in where an interrupt cuts scoring short.
    proven: Score | None = None
    # Computes the final Defenders' payoffs against the final Attackers, `[Defenders, Attackers]`,
    # with the fittest Defender first.
    interactions: Callable[[], Floats] | None = None


class Solver(Settings):
    """A method together with its settings. It holds no state, so it can solve many games."""

    name: ClassVar[str]

    @abstractmethod
    def search(self, game: Game, control: Control) -> Solution:
        """Search until done or until `control.should_stop()`, and return the best found."""
