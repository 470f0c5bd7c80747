"""Games in which one strategy faces several types of Attacker."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from coevosg.errors import InputError, RefusalError
from coevosg.games.base import Game, Landmarks
from coevosg.games.behaviours import Behaviour, Rational
from coevosg.games.spec import check_distinct
from coevosg.validation import KeyedError, shorten

KIND = "attackers"
_PRIOR_ROUNDING = 1e-9
_MOST_NAMED = 8


@dataclass(frozen=True)
class AttackerType:
    name: str
    probability: float
    game: Game  # the plain game as this type plays it
    behaviour: Behaviour = field(default_factory=Rational)


class AttackersGame(Game):
    """`base` as each of `types` plays it. It has the Defender's side of a game, and no other.

    The Attacker's moves and the rules are those of each type's own game.
    """

    def __init__(self, base: Game, types: Iterable[AttackerType]) -> None:
        self.base, self.types = base, tuple(types)
        if isinstance(base, AttackersGame):
            raise KeyedError("game", "already has Attacker types")
        check_distinct("types", (each.name for each in self.types))
        _check_priors(self.types)
        for each in self.types:
            if difference := _defender_difference(base, each.game):
                with naming_type(each.name):
                    cause = f"may not alter what the Defender can do, but they alter {difference}"
                    raise KeyedError("changes", cause)
        self.kind = base.kind  # type: ignore[misc]
        self.name, self.rounds = base.name, base.rounds
        self.vertex_count, self.vertex_names = base.vertex_count, base.vertex_names
        self.defender, self.defender_windows = base.defender, base.defender_windows
        self.first_signal = np.stack([each.game.first_signal for each in self.types]).min(axis=0)
        self.attacker_stake = max(each.game.attacker_stake for each in self.types)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in ("rules", "attacker"):
                cause = "has Attacker types, and this needs a game with one rational Attacker"
                raise RefusalError(f"{self.name} {cause}")
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def payoff_scale(self) -> float:
        return self.base.payoff_scale

    def to_json(self) -> dict[str, Any]:
        base = self.base.to_json()
        return {"kind": KIND, "game": base, "types": [_type_json(t, base) for t in self.types]}

    def landmarks(self) -> Landmarks:
        """With the targets and entries of all types."""
        marks = [each.game.landmarks() for each in self.types]
        targets = dict.fromkeys(vertex for mark in marks for vertex in mark.targets)
        entries = dict.fromkeys(vertex for mark in marks for vertex in mark.entries)
        return Landmarks(self.base.landmarks().edges, list(targets), list(entries))


def types_of(game: Game) -> tuple[AttackerType, ...]:
    """A plain game has one rational type."""
    return game.types if isinstance(game, AttackersGame) else (AttackerType("attacker", 1, game),)


def base_of(game: Game) -> Game:
    """The game without its types, for what concerns the Defender alone."""
    return game.base if isinstance(game, AttackersGame) else game


@contextmanager
def naming_type(name: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"type {shorten(name)}: {error}") from None


def _type_json(each: AttackerType, base: dict[str, Any]) -> dict[str, Any]:
    own = each.game.to_json()
    changes = {key: own.get(key) for key in base | own if own.get(key) != base.get(key)}
    entry = {"name": each.name, "probability": float(each.probability), "changes": changes}
    return entry | {"behaviour": each.behaviour.model_dump()}


def _check_priors(types: tuple[AttackerType, ...]) -> None:
    if not types:
        raise KeyedError("types", "is empty; list at least one")
    for each in types:
        if not 0 <= each.probability <= 1:
            with naming_type(each.name):
                raise KeyedError("probability", f"should be from 0 to 1, not {each.probability}")
    total = math.fsum(each.probability for each in types)
    if abs(total - 1) > _PRIOR_ROUNDING:
        parts = [f"{shorten(each.name)} {each.probability:.12g}" for each in types[:_MOST_NAMED]]
        listed = ", ".join(parts + ["..."] * (len(types) > _MOST_NAMED))
        raise KeyedError("types", f"the probabilities sum to {total:.12g}, not to 1: {listed}")


def _defender_difference(base: Game, game: Game) -> str | None:
    if type(game) is not type(base):
        return "the kind of game"
    if game.rounds != base.rounds:
        return "the number of steps"
    if (game.vertex_count, game.vertex_names) != (base.vertex_count, base.vertex_names):
        return "the vertices"
    if not np.array_equal(game.defender.start, base.defender.start):
        return "its units or their starts"
    tables = (np.asarray(each.defender_windows).tolist() for each in (base, game))
    if next(tables) != next(tables) or not all(
        map(np.array_equal, base.defender, game.defender, strict=False)
    ):
        return "its moves"
    if getattr(game, "orders", None) != getattr(base, "orders", None):
        return "its orders"
    return None
