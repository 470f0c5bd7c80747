"""The options of the `game` config group: checked descriptions from which a game is made."""

import os
from abc import abstractmethod
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, StrictStr, field_validator, model_validator

from coevosg.games.attacker_files import MAX_TYPES, attackers_game, with_behaviour
from coevosg.games.base import Game
from coevosg.games.behaviours import Behaviour, read_behaviour
from coevosg.games.files import load_game
from coevosg.games.sites.changes import SITE_KEYS
from coevosg.games.spec import Rounds, VertexCount
from coevosg.validation import Count, KeyedError, Positive, Settings, import_named, one_line_errors


class GameSource(Settings):
    """Small, comparable and picklable: it stands in for its game until that is needed."""

    @abstractmethod
    def build(self) -> Game: ...


class _WithBehaviour(GameSource):
    behaviour: Behaviour | None = None  # for the Attacker, or for every type of it

    @field_validator("behaviour", mode="before")
    @classmethod
    def _read_behaviour(cls, content: Any) -> Behaviour | None:
        return None if content is None else read_behaviour(content)

    def _behaving(self, game: Game) -> Game:
        return game if self.behaviour is None else with_behaviour(game, self.behaviour)


class GameFile(_WithBehaviour):
    path: Path
    reader: StrictStr | None = None  # the dotted name of a plug-in game's class
    changes: dict[str, Any] = Field(default_factory=dict)  # to a site; also given as its own keys

    @model_validator(mode="before")
    @classmethod
    def _gather_changes(cls, values: Any) -> Any:
        if not isinstance(values, dict) or values.keys().isdisjoint(SITE_KEYS):
            return values
        changes = {key: values[key] for key in values if key in SITE_KEYS}
        others = {key: values[key] for key in values if key not in SITE_KEYS}
        return others | {"changes": values.get("changes", {}) | changes}

    def build(self) -> Game:
        with one_line_errors("game.reader"):
            reader = None if self.reader is None else import_named(self.reader)
            if reader is not None and not callable(reader):
                raise KeyedError("", f"{self.reader} is neither a class nor a function")
        # Unlike Path.expanduser, this leaves a name such as ~draft.ggame alone.
        path = os.path.expanduser(self.path)  # noqa: PTH111
        return self._behaving(load_game(path, reader=reader, changes=self.changes))


class GameGenerator(_WithBehaviour):
    """A random game that is fixed by its settings. A subclass sets `kind` and implements `draw`.

    A wrong or unknown setting raises `InputError` when the generator is made.

    Attributes:
        n: The number of vertices.
        m: The number of steps.
        seed: Fixes the game.
        types: The number of Attacker types. More than one needs `attacker_keys`.
        behaviour: How the Attacker chooses, or every type of it. The default is rational.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> RandomWarehouse(n=10, m=3, seed=1).build()
        <WarehouseGame 'whg-n10-m3-s1': 10 vertices, 3 steps>
    """

    kind: ClassVar[str]
    attacker_keys: ClassVar[tuple[str, ...]] = ()  # the file's lists of payoffs that differ by type

    n: VertexCount
    m: Rounds
    seed: Count = 0
    types: Annotated[Positive, Field(le=MAX_TYPES)] = 1

    @abstractmethod
    def draw(self, random: np.random.Generator) -> Game:
        """Make the game, taking all its randomness from `random`."""

    @property
    def name(self) -> str:
        """The kind, size and seed, followed by the settings that differ from their defaults."""
        others = self.model_dump(exclude={"n", "m", "seed", "behaviour"}, exclude_defaults=True)
        suffix = "".join(f"-{key}_{value}".lower() for key, value in others.items())
        return f"{self.kind}-n{self.n}-m{self.m}-s{self.seed}{suffix}"

    def build(self) -> Game:
        """Draw the game, and give it its name, Attacker types and behaviour."""
        random = np.random.default_rng([*self.kind.encode(), self.n, self.m, self.seed])
        game = self.draw(random)
        game.name = self.name
        return self._behaving(game if self.types == 1 else self._with_types(game, random))

    def _with_types(self, game: Game, random: np.random.Generator) -> Game:
        """The first type is the plain game's Attacker. Raising `types` keeps the earlier ones."""
        content, odds, changes = game.to_json(), [1.0], [dict[str, Any]()]
        for _ in range(1, self.types):
            odds.append(random.uniform(0.5, 1.5))
            changes.append(self._draw_changes(content, random))
        entries = [
            {"name": f"type {index + 1}", "probability": odds[index] / sum(odds), "changes": own}
            for index, own in enumerate(changes)
        ]
        return attackers_game(game, entries)

    def _draw_changes(self, content: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
        if not self.attacker_keys:
            raise KeyedError("game.types", f"the {self.kind} generator cannot draw types")
        figures = {key: np.array(content[key]) for key in self.attacker_keys}
        return {key: (x * random.uniform(0, 2, x.shape)).tolist() for key, x in figures.items()}
