"""A fourth game from outside the package. conf/game/poaching.yaml plugs it in.

A poacher and a ranger walk through a reserve. The poacher takes the animals of each place that it
reaches, once. If the two meet, it pays a fine and the play is over.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from coevosg.arrays import Floats, Ints, Longs
from coevosg.games.base import Game, Landmarks
from coevosg.games.bits import has_bit, set_bit, words_for
from coevosg.games.rules import OVER, MoveTable
from coevosg.games.sources import GameGenerator
from coevosg.games.spec import FileObject, Graph, Payoff, Rounds, Vertex, graph_json
from coevosg.validation import ListOf, one_line_errors


class PoachingFile(FileObject):
    graph: Graph
    rounds: Rounds
    ranger_start: Vertex
    poacher_start: Vertex
    animals: ListOf[Payoff]
    fine: Payoff

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.graph.check_vertex("rangerStart", self.ranger_start)
        self.graph.check_vertex("poacherStart", self.poacher_start)
        self.graph.check_one_each("animals", self.animals)
        return self


class PoachingRules(NamedTuple):
    """A world is the set of emptied places. numba compiles both methods."""

    animals: Floats  # [vertices]
    fine: float
    best_step: float  # the most that the poacher can gain in one step; at least 0

    def step(
        self, world: Longs, units_from: Ints, units_to: Ints, attacker_from: int, attacker_to: int
    ) -> tuple[int, float, float]:
        if units_to[0] == attacker_to:
            return OVER, self.fine, -self.fine
        if has_bit(world, attacker_to):
            return 0, 0.0, 0.0
        set_bit(world, attacker_to)
        return 0, -self.animals[attacker_to], self.animals[attacker_to]

    def ceiling(self, world: Longs, attacker_at: int, steps_left: int) -> float:
        return steps_left * self.best_step


class PoachingGame(Game):
    kind = "poaching"

    def __init__(self, content: Mapping[str, Any]) -> None:
        with one_line_errors():
            self._file = file = PoachingFile.model_validate(content)
        self.vertex_count, self.vertex_names = file.graph.vertex_count, file.graph.names()
        self.rounds, self.world_words = file.rounds, words_for(self.vertex_count)
        moves = [sorted({at, *ends}) for at, ends in enumerate(file.graph.successors())]
        self.defender = MoveTable.from_lists([file.ranger_start], [moves])
        self.attacker = MoveTable.from_lists([file.poacher_start], [moves])
        gains = [0.0, -file.fine, *file.animals]
        self.rules = PoachingRules(np.array(file.animals), file.fine, max(gains))
        self.attacker_stake = max(map(abs, gains))

    def to_json(self) -> dict[str, Any]:
        return self._file.model_dump(by_alias=True) | {"graph": self._file.graph.to_json()}

    def landmarks(self) -> Landmarks:
        return Landmarks(self._file.graph.arcs(), [], [self._file.poacher_start])


class RandomPoaching(GameGenerator):
    """A ring of places with shortcuts; the two players start opposite each other."""

    kind = "poaching"

    fine: Payoff = 1.0

    def draw(self, random: np.random.Generator) -> PoachingGame:
        ring = [(at, (at + 1) % self.n) for at in range(self.n)]
        shortcuts = random.integers(self.n, size=(self.n // 2, 2)).tolist()
        return PoachingGame(
            {
                "graph": graph_json(self.n, ring + shortcuts) | {"isDirected": False},
                "rounds": self.m,
                "rangerStart": 0,
                "poacherStart": self.n // 2,
                "animals": random.random(self.n).tolist(),
                "fine": self.fine,
            }
        )
