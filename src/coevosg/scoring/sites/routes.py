"""The intruder's safest routes to one target, searched backwards from the end of the attack.

The stay on the target meets the most plans, so with it first, few labels survive.
On a site with alarms each plan counts twice: for the nights on which the alarm fails, and for those
on which it works. Only the second copy catches whoever arrives with a guard in range.
"""

from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.bits import words_for
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.attacks import quickest_attacks
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.rules import OUTSIDE
from coevosg.scoring.labels.store import Marks
from coevosg.scoring.response import Stop
from coevosg.scoring.sites.kernels import Members, Network, WalkProblem
from coevosg.scoring.sites.walks import WalkSearch, as_words, move_tables

_DETOUR = 6  # steps that a search of width 1 may stray from the shortest routes


class Patrols(NamedTuple):
    """A strategy, with time reversed."""

    members: Members
    weights: Floats


class Routes(NamedTuple):
    attacks: Ints  # the safest first
    caught: Floats  # [attacks]: the chance of a catch
    least: float  # no attack is caught less often


class RouteSearch:
    """Its nodes are the vertices, each step of a stay on a target, and each target once robbed."""

    def __init__(self, game: SiteGame) -> None:
        self._game, self.targets = game, list(quickest_attacks(game))
        self.targets.sort(key=lambda target: -target.intruder_value)
        places, stays = list(range(game.vertex_count)), [[v] for v in range(game.vertex_count)]
        arcs: list[tuple[int, int]] = []
        self._starts, arrivals = [], dict[int, int]()
        for vertex, _, _, steps in self.targets:
            chain = [vertex, *range(len(places), len(places) + steps)]
            places += [vertex] * steps
            arcs += zip(chain[1:], chain, strict=False)
            stays[vertex] = chain[:steps]
            if game.alarms.numbers[vertex]:  # its last stay must not pass for a shorter one
                chain = list(range(len(places), len(places) + steps + 1))
                places += [vertex] * len(chain)
                arcs += zip(chain[1:], chain, strict=False)
                arrivals[vertex] = chain[0]
            arcs += [(len(places), chain[-1]), (len(places), len(places))]
            self._starts.append(len(places))
            places.append(OUTSIDE)
        robbed = {target.vertex for target in self.targets}
        arcs += [(v, v) for v in range(game.vertex_count) if v not in robbed]
        arcs += [(to, node) for source, to in game.ground.arcs for node in stays[source]]
        arcs += [(arrivals[tail], head) for tail, head in arcs if tail in arrivals]
        ends = [*game.entrances, *(arrivals[v] for v in game.entrances if v in arrivals)]
        self._places, self._ways = np.array(places), game.ground.steps_from(game.entrances)
        latest = game.closes + 1 - game.opens - np.append(self._ways, 0)[self._places]
        tails, heads = np.transpose(arcs)
        layers, misses = np.repeat(self._places[:, None], game.units, axis=1), game.rules.misses
        if game.has_alarms:  # one more layer meets the intruder on a position of its own
            is_arrival = np.isin(np.arange(len(places)), list(arrivals.values()))
            layers = np.column_stack((layers, np.where(is_arrival, game.vertex_count, OUTSIDE)))
            misses = np.append(misses, 0.0)
        self._network = Network(
            *move_tables(tails, heads, len(places)),
            layers.astype(np.int32),
            latest.astype(np.int32),
            np.isin(np.arange(len(places)), ends),
            np.arange(len(places), dtype=np.int32),
            np.arange(len(misses), dtype=np.int32) % game.units,
            misses,
        )
        self._corridors: dict[int, Ints] = {}
        self.search = WalkSearch(len(places))

    def patrols(self, strategy: PackedStrategy) -> Patrols:
        game, count = self._game, len(strategy.weights)
        words, steps = words_for(count), game.closes + 1
        walks = np.zeros((game.units, 64 * words, steps, 1), np.int32)
        forwards = game.walks(strategy.plans)
        walks[:, :count, 1:, 0] = forwards[:, game.closes : 0 : -1].transpose(2, 0, 1)
        last_steps = np.tile(game.closes * (np.arange(64 * words) < count), game.units)
        marks = Marks.of(
            walks.reshape(-1, steps, 1), last_steps.astype(np.int32), game.vertex_count + 2
        )
        marks.rows[:, OUTSIDE] = 0
        if game.has_alarms:  # with a row for each step's plans that are in range
            sets = np.tile(marks.sets.reshape(-1, game.units, words), 2).reshape(
                len(marks.sets), -1
            )
            marks.rows[1:, game.vertex_count] = len(sets) + np.arange(steps - 1)
            marks = marks._replace(sets=np.pad(sets, ((0, steps - 1), (0, 0))))
        spans = np.full((steps, 2), (0, words), np.int32)
        spans[0] = 0
        self.search.work += walks.size
        members = Members(marks, spans, np.empty((0, 0, 0), np.int64))
        return Patrols(members, np.pad(strategy.weights, (0, 64 * words - count)))

    def safest(
        self, patrols: Patrols, target: int, cutoff: float, width: int, most: int, stop: Stop
    ) -> Routes | None:
        """Attacks on `targets[target]` with a chance of a catch below `cutoff`; None if stopped."""
        game, vertex = self._game, self.targets[target].vertex
        members, weights = self._with_alarm(patrols, game.alarms.numbers[vertex])
        network = self._network._replace(
            offsets=self._network.offsets * (members.marks.sets.shape[1] // game.units),
            latest=self._corridor(target) if width == 1 else self._network.latest,
        )
        ignored, start = as_words(weights == 0), self._starts[target]
        problem = WalkProblem(network, members, weights, ignored, start, width, 0.0, most > 1)
        found = self.search.run(problem, cutoff, stop)
        if found is None:
            return None
        nodes = found.nodes(most, game.closes)
        places = np.where(nodes == start, vertex, self._places[nodes])
        places[:, 1:][np.cumsum(network.is_end[nodes], axis=1)[:, 1:] > 1] = OUTSIDE
        attacks = np.full((len(nodes), game.rounds + 1), vertex, np.int32)
        attacks[:, 0], attacks[:, 1 : game.closes + 1] = OUTSIDE, places[:, :0:-1]
        least = found.costs.min(
            initial=cutoff if found.is_whole else min(cutoff, found.least_cut(width))
        )
        return Routes(attacks, found.costs[:most], float(least) if width > 1 else 0.0)

    def _with_alarm(self, patrols: Patrols, alarm: int) -> Patrols:
        """It writes the plans that are in range into the marks."""
        if not alarm:
            return patrols
        game, (members, weights) = self._game, patrols
        (rows, sets), words, chance = members.marks, len(weights) // 64, game.alarms.chances[alarm]
        near = rows[1:, np.flatnonzero(game.alarms.in_range[alarm])]
        by_guard = np.bitwise_or.reduce(sets[near], axis=1).reshape(len(near), -1, words)
        sets[rows[1:, game.vertex_count], words : 2 * words] = np.bitwise_or.reduce(
            by_guard, axis=1
        )
        both = np.outer((1 - chance, chance), weights).ravel()
        return Patrols(members._replace(spans=2 * members.spans), both)

    def _corridor(self, target: int) -> Ints:
        if target not in self._corridors:
            vertex = self.targets[target].vertex
            detours = self._ways + self._game.ground.steps_to([vertex]) - self._ways[vertex]
            is_near = np.append(detours <= _DETOUR, True)[self._places]
            self._corridors[target] = self._network.latest * is_near
        return self._corridors[target]
