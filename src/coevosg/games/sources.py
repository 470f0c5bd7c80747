"""The options of the `game` config group: checked descriptions from which a game is made."""

from abc import abstractmethod
from pathlib import Path
from typing import ClassVar

import numpy as np

from coevosg.games.base import Game
from coevosg.games.files import load_game
from coevosg.games.spec import Rounds, VertexCount
from coevosg.validation import Count, Settings


class GameSource(Settings):
    """Small, comparable and picklable: it stands in for its game until that is needed."""

    @abstractmethod
    def build(self) -> Game: ...


class GameFile(GameSource):
    path: Path

    def build(self) -> Game:
        return load_game(self.path.expanduser())


class GameGenerator(GameSource):
    """A random game with `n` vertices and `m` steps, fixed by its settings."""

    kind: ClassVar[str]

    n: VertexCount
    m: Rounds
    seed: Count = 0

    @abstractmethod
    def draw(self, random: np.random.Generator) -> Game: ...

    @property
    def name(self) -> str:
        """The kind, size and seed, followed by the settings that differ from their defaults."""
        others = self.model_dump(exclude={"n", "m", "seed"}, exclude_defaults=True)
        suffix = "".join(f"-{key}_{value}".lower() for key, value in others.items())
        return f"{self.kind}-n{self.n}-m{self.m}-s{self.seed}{suffix}"

    def build(self) -> Game:
        game = self.draw(np.random.default_rng([*self.kind.encode(), self.n, self.m, self.seed]))
        game.name = self.name
        return game
