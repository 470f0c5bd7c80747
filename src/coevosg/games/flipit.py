"""No-Info FlipIt games: both players pay to take over the vertices of a network, unseen."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from pydantic import model_validator

from coevosg.arrays import Bools, Floats, Ints, Longs
from coevosg.compiled import helper, kernel
from coevosg.games.base import Game, Landmarks
from coevosg.games.bits import clear_bit, has_bit, set_bit, words_for
from coevosg.games.routes import HEADER
from coevosg.games.rules import MoveTable
from coevosg.games.spec import FileObject, Graph, Payoff, Rounds, Vertex
from coevosg.validation import KeyedError, ListOf, one_line_errors

PASS = -1  # as an index it reaches the extra last entry of the arrays that cover all moves


class FlipItFile(FileObject):
    graph: Graph
    rounds: Rounds
    entry_nodes: ListOf[Vertex]
    defender_rewards: ListOf[Payoff]
    defender_costs: ListOf[Payoff]
    attacker_rewards: ListOf[Payoff]
    attacker_costs: ListOf[Payoff]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.graph.check_vertices("entryNodes", self.entry_nodes)
        self.graph.check_one_each("defenderRewards", self.defender_rewards)
        self.graph.check_one_each("attackerRewards", self.attacker_rewards)
        costs = {"defenderCosts": self.defender_costs, "attackerCosts": self.attacker_costs}
        for key, values in costs.items():
            self.graph.check_one_each(key, values)
            if min(values) < 0:
                cause = "is negative; files hold costs as positive numbers, unlike the paper"
                raise KeyedError(f"{key}[{values.index(min(values))}]", cause)
        return self


class FlipItRules(NamedTuple):
    """A world is the set of vertices that the Attacker holds. Nothing is observed."""

    is_entry: Bools  # [vertices]
    first_predecessor: Ints  # [vertices + 1], into `predecessors`
    predecessors: Ints
    rewards: Floats  # [vertices, 2]: the Defender's, then the Attacker's
    costs: Floats  # [vertices + 1, 2]
    all_defender_rewards: float
    richest_first: Ints  # the vertices that reward the Attacker, by falling reward
    cheapest_attack: float

    def step(
        self, world: Longs, units_from: Ints, units_to: Ints, attacker_from: int, attacker_to: int
    ) -> tuple[int, float, float]:
        defended = units_to[0]
        if defended != attacker_to:
            takes = attacker_to != PASS and _can_flip(self, world, attacker_to, True)
            if defended != PASS and _can_flip(self, world, defended, False):
                clear_bit(world, defended)
            if takes:
                set_bit(world, attacker_to)
        defender = self.all_defender_rewards - self.costs[defended, 0]
        attacker = -self.costs[attacker_to, 1]
        for word in range(len(world)):
            bits = world[word]
            while bits:
                vertex = 64 * word + trailing_zeros(bits)
                defender -= self.rewards[vertex, 0]
                attacker += self.rewards[vertex, 1]
                bits &= bits - 1
        return 0, defender, attacker

    def ceiling(self, world: Longs, attacker_at: int, steps_left: int) -> float:
        """Keep all that is held, and take the richest other vertex at every step."""
        total, steps_held = 0.0, steps_left
        for word in range(len(world)):
            bits = world[word]
            while bits:
                total += steps_left * max(self.rewards[64 * word + trailing_zeros(bits), 1], 0.0)
                bits &= bits - 1
        for vertex in self.richest_first:
            gain = steps_held * self.rewards[vertex, 1] - self.cheapest_attack
            if gain <= 0:
                break
            if not has_bit(world, vertex):
                total += gain
                steps_held -= 1
        return total


@helper
def _can_flip(rules: FlipItRules, held: Longs, vertex: int, by_attacker: bool) -> bool:
    found = bool(rules.is_entry[vertex])
    for slot in range(rules.first_predecessor[vertex], rules.first_predecessor[vertex + 1]):
        found |= has_bit(held, rules.predecessors[slot]) == by_attacker
    return found


class FlipItGame(Game):
    """Built from the content of a `.niflip` file."""

    kind, suffix = "fig", ".niflip"
    positions_matter = False
    rules: FlipItRules

    def __init__(self, content: Mapping[str, Any]) -> None:
        with one_line_errors():
            self._file = file = FlipItFile.model_validate(content)
        self.vertex_count, self.vertex_names = file.graph.vertex_count, file.graph.names()
        self.rounds, self.world_words = file.rounds, words_for(self.vertex_count)
        moves = np.arange(PASS, self.vertex_count, dtype=np.int32)
        first = np.zeros((1, len(moves)), np.int32)
        self.defender = self.attacker = MoveTable(moves[:1], first, first + len(moves), moves)

        arcs = np.array(file.graph.arcs(), np.int32).reshape(-1, 2)
        arcs = arcs[np.argsort(arcs[:, 1], kind="stable")]
        rewards = np.column_stack([file.defender_rewards, file.attacker_rewards])
        costs = np.column_stack([[*file.defender_costs, 0.0], [*file.attacker_costs, 0.0]])
        by_reward = np.argsort(-rewards[:, 1], kind="stable").astype(np.int32)
        self.rules = FlipItRules(
            is_entry=np.isin(moves[1:], file.entry_nodes),
            first_predecessor=np.searchsorted(arcs[:, 1], moves + 1).astype(np.int32),
            predecessors=arcs[:, 0].copy(),
            rewards=rewards,
            costs=costs,
            all_defender_rewards=float(rewards[:, 0].sum()),
            richest_first=by_reward[rewards[by_reward, 1] > 0],
            cheapest_attack=min(file.attacker_costs),
        )
        self.attacker_stake = max(map(abs, file.attacker_rewards + file.attacker_costs))

    @property
    def payoff_scale(self) -> float:
        return abs(self.rounds * self.rules.all_defender_rewards) or 1.0

    def to_json(self) -> dict[str, Any]:
        return self._file.model_dump(by_alias=True) | {
            "graph": self._file.graph.to_json(),
            "entryNodes": sorted(set(self._file.entry_nodes)),
        }

    def landmarks(self) -> Landmarks:
        return Landmarks(self._file.graph.arcs(), [], sorted(set(self._file.entry_nodes)))

    def play_into(self, plans: Ints, attacks: Ints, defender: Floats, attacker: Floats) -> None:
        if plans.shape[1] > 1:  # a user's plan may branch on seeing nothing
            super().play_into(plans, attacks, defender, attacker)
            return
        flips = np.ascontiguousarray(plans[:, 0, HEADER:].T)
        rewards_less_costs = self.rules.all_defender_rewards - self.rules.costs[flips[1:], 0]
        scratch = _Scratch(
            slots=np.zeros(self.vertex_count + 1, np.int32),
            held=np.zeros((self.rounds + 2, len(plans)), np.bool_),
            sums=np.empty((2, len(plans))),
        )
        _play(self.rules, flips, attacks, rewards_less_costs.sum(0), scratch, defender, attacker)


class _Scratch(NamedTuple):
    """Ownership during one attack against all plans, kept only for vertices that it might take."""

    slots: Ints  # [moves]: each vertex's row of `held`; 0, a row that stays false, if it has none
    held: Bools  # [rounds + 2, plans]; the last row says where the current flip succeeds
    sums: Floats  # [2, plans]: both payoffs


@kernel
def _play(
    rules: FlipItRules,
    flips: Ints,
    attacks: Ints,
    unopposed: Floats,
    scratch: _Scratch,
    defender: Floats,
    attacker: Floats,
) -> None:
    """Play each attack against all plans at once, booking a flip's rewards up to the last step.

    `flips` is `[rounds + 1, plans]`, and `unopposed` each plan's payoff if nothing is ever taken.
    """
    slots, held, sums = scratch
    rounds, count = len(flips) - 1, flips.shape[1]
    for column in range(len(attacks)):
        for row in range(count):
            sums[0, row], sums[1, row] = unopposed[row], 0.0
        spent = 0.0
        for step in range(1, rounds + 1):
            vertex = attacks[column, step]
            spent += rules.costs[vertex, 1]
            may_take = vertex != PASS and _find_takers(rules, scratch, vertex, flips[step])
            _retake(rules, scratch, vertex, flips[step], rounds + 1 - step)
            if may_take:
                slots[vertex] = slots[vertex] or step
                _take(rules, scratch, vertex, rounds + 1 - step)
        for row in range(count):
            defender[row, column], attacker[row, column] = sums[0, row], sums[1, row] - spent
        for vertex in attacks[column]:
            if slots[vertex]:
                for row in range(count):
                    held[slots[vertex], row] = False
                slots[vertex] = 0


@helper
def _find_takers(rules: FlipItRules, scratch: _Scratch, vertex: int, defended: Ints) -> bool:
    """Mark the plans against which flipping `vertex` succeeds; false if there can be none."""
    takes, possible = scratch.held[-1], bool(rules.is_entry[vertex])
    for row in range(len(takes)):
        takes[row] = possible
    for index in range(rules.first_predecessor[vertex], rules.first_predecessor[vertex + 1]):
        slot = scratch.slots[rules.predecessors[index]]
        if slot:
            possible = True
            for row in range(len(takes)):
                takes[row] |= scratch.held[slot, row]
    if possible:
        for row in range(len(takes)):
            takes[row] &= defended[row] != vertex
    return possible


@helper
def _retake(
    rules: FlipItRules, scratch: _Scratch, attacked: int, defended: Ints, left: int
) -> None:
    slots, held, sums = scratch
    for row in range(len(defended)):
        vertex = defended[row]
        if held[slots[vertex], row] and vertex != attacked:
            succeeds = rules.is_entry[vertex]
            for at in range(rules.first_predecessor[vertex], rules.first_predecessor[vertex + 1]):
                succeeds |= not held[slots[rules.predecessors[at]], row]
            if succeeds:
                held[slots[vertex], row] = False
                sums[0, row] += left * rules.rewards[vertex, 0]
                sums[1, row] -= left * rules.rewards[vertex, 1]


@helper
def _take(rules: FlipItRules, scratch: _Scratch, vertex: int, left: int) -> None:
    takes, held, sums = scratch.held[-1], scratch.held[scratch.slots[vertex]], scratch.sums
    lost, won = left * rules.rewards[vertex, 0], left * rules.rewards[vertex, 1]
    for row in range(len(takes)):
        is_new = takes[row] & (not held[row])
        sums[0, row] -= lost if is_new else 0.0
        sums[1, row] += won if is_new else 0.0
        held[row] |= takes[row]
