"""What the double oracle and its bound ask of a kind of game."""

from collections.abc import Generator
from typing import NamedTuple, Protocol

from coevosg.arrays import Floats, Ints


class AttackMixture(NamedTuple):
    attacks: Ints
    probabilities: Floats
    level: float  # the least that any known plan leaves it


class PlanOracle(Protocol):
    efforts: int

    def better_plans(
        self, attacks: Ints, weights: Floats, known: Ints, threshold: float, effort: int
    ) -> Ints:
        """Plans worth more than `threshold`, with `weights[attacks, 2]` on both players' payoffs.

        A heuristic, which may start from the `known` plans. Effort 0 keeps to the simplest plans.
        """


class FloorProof(Protocol):
    """Exact or relaxed pricing against one mixture of attacks."""

    floor: float  # no plan leaves the mixture less
    plans: Ints  # any that it has found below the level asked for

    @property
    def work(self) -> int: ...

    def prove(self, level: float) -> Generator[None, None, bool]:
        """Raise `floor` towards `level`, pausing often. False if it had to give up."""


class Ceilings(Protocol):
    def by_position(self, level: float) -> Floats:
        """`[positions]`: the most that an attack which ends there and pays `level` or more can
        leave the Defender.
        """
