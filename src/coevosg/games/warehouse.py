"""Warehouse games: patrol a building so that an intruder is caught before it reaches a target."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from coevosg.arrays import Bools, Floats, Ints, Longs
from coevosg.compiled import kernel
from coevosg.games.base import Game, Landmarks
from coevosg.games.pursuit import pursuit_ceilings
from coevosg.games.routes import HEADER
from coevosg.games.rules import OVER, MoveTable
from coevosg.games.spec import (
    FileObject,
    Graph,
    Payoff,
    Rounds,
    UnitCount,
    Vertex,
    check_distinct,
    check_length,
)
from coevosg.validation import one_line_errors


class WarehouseFile(FileObject):
    graph_config: Graph
    rounds: Rounds
    defender_unit_count: UnitCount
    defender_starting_positions: list[Vertex] | None = None
    spawn: Vertex
    targets: list[Vertex]
    vertex_defender_rewards: list[Payoff]
    vertex_attacker_penalties: list[Payoff]
    target_defender_penalties: list[Payoff]
    target_attacker_rewards: list[Payoff]

    @property
    def starts(self) -> list[int]:
        given = self.defender_starting_positions
        return [0] * self.defender_unit_count if given is None else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        graph, targets = self.graph_config, len(self.targets)
        check_length("defenderStartingPositions", self.starts, self.defender_unit_count, "unit")
        graph.check_vertices("defenderStartingPositions", self.starts)
        graph.check_vertex("spawn", self.spawn)
        graph.check_vertices("targets", self.targets)
        check_distinct("targets", self.targets)
        graph.check_one_each("vertexDefenderRewards", self.vertex_defender_rewards)
        graph.check_one_each("vertexAttackerPenalties", self.vertex_attacker_penalties)
        check_length("targetDefenderPenalties", self.target_defender_penalties, targets, "target")
        check_length("targetAttackerRewards", self.target_attacker_rewards, targets, "target")
        return self


class WarehouseRules(NamedTuple):
    """There is no hidden state, and nothing to observe."""

    is_target: Bools  # [vertices]
    # [2 * vertices, 2]: both payoffs of a catch on each vertex, then of ending there uncaught.
    endings: Floats
    ceilings: Floats  # [steps left, vertices]

    def step(
        self, world: Longs, units_from: Ints, units_to: Ints, attacker_from: int, attacker_to: int
    ) -> tuple[int, float, float]:
        for unit in range(len(units_to)):
            if units_to[unit] == attacker_to:
                return OVER, self.endings[attacker_to, 0], self.endings[attacker_to, 1]
        if self.is_target[attacker_to]:
            ending = len(self.is_target) + attacker_to
            return OVER, self.endings[ending, 0], self.endings[ending, 1]
        return 0, 0.0, 0.0

    def ceiling(self, world: Longs, attacker_at: int, steps_left: int) -> float:
        return float(self.ceilings[steps_left, attacker_at])


class WarehouseGame(Game):
    """Built from the content of a `.ggame` file."""

    kind, suffix = "whg", ".ggame"
    rules: WarehouseRules

    def __init__(self, content: Mapping[str, Any]) -> None:
        with one_line_errors():
            self._file = file = WarehouseFile.model_validate(content)
        graph = file.graph_config
        self.vertex_count, self.vertex_names = graph.vertex_count, graph.names()
        self.rounds = file.rounds
        moves = [sorted({vertex, *ends}) for vertex, ends in enumerate(graph.successors())]
        self.defender = MoveTable.from_lists(file.starts, [moves] * file.defender_unit_count)
        self.attacker = MoveTable.from_lists([file.spawn], [moves])
        self.ends_play = np.isin(np.arange(self.vertex_count), file.targets)

        caught = np.column_stack([file.vertex_defender_rewards, file.vertex_attacker_penalties])
        uncaught = np.zeros_like(caught)
        uncaught[file.targets, 0] = file.target_defender_penalties
        uncaught[file.targets, 1] = file.target_attacker_rewards
        endings = np.concatenate([caught, uncaught])
        ceilings = pursuit_ceilings(
            self.attacker, self.rounds, self.ends_play, uncaught[:, 1], caught[:, 1]
        )
        self.rules = WarehouseRules(self.ends_play, endings, ceilings)
        self.attacker_stake = float(np.abs(endings[:, 1]).max())

    def to_json(self) -> dict[str, Any]:
        return self._file.model_dump(by_alias=True) | {
            "graphConfig": self._file.graph_config.to_json(),
            "defenderStartingPositions": list(self._file.starts),
        }

    def landmarks(self) -> Landmarks:
        file = self._file
        return Landmarks(file.graph_config.arcs(), list(file.targets), [file.spawn])

    def play_into(self, plans: Ints, attacks: Ints, defender: Floats, attacker: Floats) -> None:
        if plans.shape[1] > 1:  # a user's plan may branch on seeing nothing
            super().play_into(plans, attacks, defender, attacker)
            return
        scratch = np.empty((self.rounds + 2, len(attacks)), np.int16)
        _play(plans, attacks, self.ends_play, self.rules.endings, scratch, defender, attacker)


@kernel
def _play(
    plans: Ints,
    attacks: Ints,
    is_target: Bools,
    endings: Floats,
    scratch: Any,
    defender: Floats,
    attacker: Floats,
) -> None:
    """Compare each plan with all attacks at once; overwrites `scratch` and both payoff arrays.

    `scratch` is int16 `[rounds + 2, attacks]`. Row 0 gets each attack's ending if uncaught, the
    next rows its vertex at each step (-1 after its target), and the last its ending in this play.
    """
    count, rounds = len(attacks), attacks.shape[1] - 1
    units = (plans.shape[2] - HEADER) // (rounds + 1)
    for column in range(count):
        last, running = 0, True
        for step in range(1, rounds + 1):
            last = attacks[column, step] if running else last
            scratch[step, column] = last if running else -1
            running = not is_target[last]
        scratch[0, column] = len(is_target) + last
    ending = scratch[rounds + 1]
    for row in range(len(plans)):
        for column in range(count):
            ending[column] = scratch[0, column]
        for step in range(rounds, 0, -1):  # backwards, so that the earliest catch stands
            vertices = scratch[step]
            for unit in range(units):
                guarded = np.int16(plans[row, 0, HEADER + step * units + unit])
                for column in range(count):
                    ending[column] = guarded if vertices[column] == guarded else ending[column]
        for column in range(count):
            index = np.uint16(ending[column])
            defender[row, column], attacker[row, column] = endings[index, 0], endings[index, 1]
