"""From a list of types, as files and callers write it, to their game."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from coevosg.games.attackers import KIND, AttackersGame, AttackerType, naming_type
from coevosg.games.base import Game
from coevosg.games.behaviours import Behaviour, Rational, describe, read_behaviour
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.reading import read_site
from coevosg.games.spec import FileObject, VertexName
from coevosg.validation import KeyedError, Probability, Settings, check_name, one_line_errors

MAX_TYPES = 256
# Each type has tables of its own: so many bytes for each vertex, and for each vertex and step.
SITE_BYTES, SITE_STEP_BYTES, MAX_SITE_BYTES = 3000, 12, 2 * 2**30

Changer = Callable[[dict[str, Any]], Game]  # makes the game with some keys replaced


class TypeEntry(Settings):
    name: VertexName
    probability: Probability
    changes: dict[str, Any] = Field(default_factory=dict)
    behaviour: Behaviour = Field(default_factory=Rational)

    _read_behaviour = field_validator("behaviour", mode="before")(read_behaviour)


class AttackersFile(Settings):
    kind: Any = KIND
    game: Any
    types: Any


def has_types(content: object) -> bool:
    """Also of a file that lacks its `kind`. Another game may carry any keys beside its graph."""
    if not isinstance(content, dict) or content.keys() & {"graph", "graphConfig", "pluginKind"}:
        return False
    return str(content.get("kind")).strip().lower() == KIND or content.keys() >= {"game", "types"}


def attackers_game(game: Game, types: Sequence[Mapping[str, Any]]) -> AttackersGame:
    """Make a game whose Attacker is one of several types. The Defender does not know which.

    Args:
        game: Any game without types.
        types: One mapping for each type, with its `name` and `probability`. The optional `changes`
            replace keys of the game's file for that type, and `behaviour` says how it chooses.

    Returns:
        A game whose payoffs are the means over the types.

    Raises:
        InputError: An entry is wrong, the probabilities do not sum to 1, or a change alters the
            Defender's moves.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> thief = {"name": "thief", "probability": 0.7}
        >>> erratic = {"model": "quantal", "rationality": 2}
        >>> vandal = {"name": "vandal", "probability": 0.3, "behaviour": erratic}
        >>> game = coevosg.attackers_game(RandomWarehouse().build(), [thief, vandal])
        >>> [each.name for each in game.types]
        ['thief', 'vandal']
    """
    return read_types(game, types, lambda changes: changed_game(game, changes))


def with_behaviour(game: Game, behaviour: Behaviour) -> AttackersGame:
    """The game in which the Attacker, or every type of it, behaves so."""
    if isinstance(game, AttackersGame):
        types = [AttackerType(t.name, t.probability, t.game, behaviour) for t in game.types]
        changed = AttackersGame(game.base, types)
    else:
        changed = AttackersGame(game, [AttackerType("attacker", 1, game, behaviour)])
    changed.name = f"{game.name}-{describe(behaviour).replace(', ', '-').replace(' ', '_')}"
    return changed


def read_types(base: Game, entries: Any, change: Changer) -> AttackersGame:
    if isinstance(base, AttackersGame):
        raise KeyedError("game", "already has Attacker types")
    if not isinstance(entries, list | tuple) or len(entries) > MAX_TYPES:
        raise KeyedError("types", f"should be a list of at most {MAX_TYPES} types")
    _check_size(base, len(entries))
    types = []
    for index, given in enumerate(entries):
        if not isinstance(given, Mapping):
            raise KeyedError(f"types[{index}]", "should be an object with keys")
        name = given.get("name")
        with one_line_errors(f"types[{index}]") if name in (None, "") else naming_type(name):
            entry = TypeEntry(**{str(key): value for key, value in given.items()})
            with one_line_errors("changes"):
                game = change(entry.changes) if entry.changes else base
        types.append(AttackerType(entry.name, entry.probability, game, entry.behaviour))
    return AttackersGame(base, types)


def _check_size(game: Game, types: int) -> None:
    most = MAX_SITE_BYTES // (game.vertex_count * (SITE_BYTES + SITE_STEP_BYTES * game.rounds))
    if isinstance(game, SiteGame) and types > most:
        size = f"{game.vertex_count:,} vertices and {game.rounds:,} steps"
        cause = f"a site of {size} has room in memory for {most} types, not for {types}"
        raise KeyedError("types", f"{cause}; list fewer, or raise step_minutes")


def changed_game(game: Game, changes: dict[str, Any]) -> Game:
    if isinstance(game, SiteGame):
        return read_site(game.to_json(), Path(), changes)
    file = getattr(game, "_file", None)
    # A game file may hold foreign keys, but a change that has no effect is a mistake.
    for key in changes if isinstance(file, FileObject) else ():
        check_name("", "key of this game", key, file.keys())  # type: ignore[union-attr]
    reader: Changer = type(game)
    return reader(game.to_json() | changes)
