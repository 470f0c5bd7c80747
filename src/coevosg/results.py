"""The result of a run, and its file, result.json."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from coevosg.arrays import Floats
from coevosg.games.base import Game
from coevosg.games.strategy import Strategy
from coevosg.solvers.base import StopReason
from coevosg.storage import StrPath, write_json

FORMAT_VERSION = 1


@dataclass(frozen=True)
class GameSummary:
    """Which game was solved."""

    name: str
    kind: str
    vertices: int
    rounds: int
    units: int
    hash: str
    vertex_names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, game: Game) -> "GameSummary":
        size = game.vertex_count, game.rounds, game.units
        return cls(game.name, game.kind, *size, game.content_hash, game.vertex_names)


@dataclass(frozen=True)
class Result:
    """A strategy with its true payoff.

    If the solver was stopped before it had a strategy, `defender_strategy` and
    `attacker_response` are empty and both payoffs are None.
    """

    game: GameSummary
    solver: str
    seed: int
    defender_payoff: float | None
    attacker_payoff: float | None
    payoff_is_exact: bool
    estimated_payoff: float | None
    upper_bound: float | None
    stop_reason: StopReason
    generations: int | None
    solve_seconds: float
    # Whether the final Attackers held a best response; None without them, or without a proof.
    response_in_population: bool | None
    attacker_response: tuple[int, ...]
    defender_strategy: Strategy
    # Not saved: computes the final Defenders' payoffs against the final Attackers.
    interactions: Callable[[], Floats] | None = field(default=None, repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        saved = {item.name: getattr(self, item.name) for item in fields(self) if item.compare}
        names = self.game.vertex_names
        return {
            "format_version": FORMAT_VERSION,
            **saved,
            "game": asdict(self.game) | {"vertex_names": names and list(names)},
            "attacker_response": list(self.attacker_response),
            "defender_strategy": [plan.to_json() for plan in self.defender_strategy],
        }

    def save(self, path: StrPath) -> None:
        """Write result.json."""
        write_json(path, self.to_json())
