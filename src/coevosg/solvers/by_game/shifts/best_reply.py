"""The most that one guard, or two together, can catch of routes that are spread over time.

A label is a walk so far, with the set of attacks under way that it has met. Bit `start + i` of a
route stands for the attack that is now at its step i, so a set moves up by one bit with each step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Bools, Floats, Ints, Longs
from coevosg.games.sites.game import SiteGame
from coevosg.kernels.compiled import helper, kernel
from coevosg.kernels.heap import heapify, pop
from coevosg.scoring.sites.tours.arcs import Arcs, Route
from coevosg.scoring.sites.walks import as_words
from coevosg.scoring.sites.weighing import weigh, weigh_bytes
from coevosg.solvers.minimax.iterations import Steps

MOST_WORDS = 4_000_000  # of the labels of one step
_NODES_AT_ONCE, _WORK_PER_STATE = 128, 4
_BURST = 3  # one step may take so many times its share of the budget: the labels come and go
MOST_GRADES, _NEGLIGIBLE = 8, 0.02  # a guard who is left this chance to miss catches for sure


class _Moves(NamedTuple):
    """Between *nodes*: the places of a group of like guards, in any order."""

    first: Ints  # [nodes + 1]: where the moves into each node begin
    sources: Ints  # [moves]
    arcs: Ints  # [moves, guards]
    met: Longs  # [moves, words]: who is met by the move, as of the step at which it ends
    alarmed: Longs  # [nodes, words]: who is caught for sure by an alarm, if the guards stand there
    open: Longs  # [nodes, words]: who can be met again later


class _Step(NamedTuple):
    """The labels after one step. A set has `words` for each grade: met once, twice and so on."""

    first: Ints  # [nodes + 1]
    values: Floats  # [labels]: the weight caught so far
    held: Floats  # [labels]: the weight of the set
    sets: Longs  # [labels, grades * words]
    origins: Ints  # [labels, 2]: the label before, and the move


class Reply(NamedTuple):
    caught: float  # the weight; no walks catch more
    walks: Ints  # [guards, steps]: their arcs


def entry_odds(entry: Longs, entries: Longs) -> Floats:
    """Of each of so many times of entry, counted from 0. They rise to the middle and fall again.

    Guards do better near the ends of a window, where few attacks come before or after.
    """
    return np.asarray(np.minimum(entry + 1, entries - entry).clip(0) / ((entries + 1) ** 2 // 4))


class BestReply:
    """For guards who may start anywhere. Two must never miss.

    A route to an alarm has a second copy, for the nights on which the alarm works.
    """

    def __init__(
        self, game: SiteGame, arcs: Arcs, routes: Sequence[Route], guards: int, miss: float
    ) -> None:
        alarms = game.alarms.numbers[[route[-1] for route in routes]]
        self._chances, self._alarmed = game.alarms.chances[alarms], np.flatnonzero(alarms)
        copies = [*routes, *(routes[index] for index in self._alarmed.tolist())]
        self._arcs, self._lengths = arcs, np.array([len(route) for route in copies])
        self._ages = np.concatenate([np.arange(length) for length in self._lengths])
        taken, lasts = np.concatenate(copies), self._lengths.cumsum()[len(routes) :] - 1
        raised = np.zeros(len(taken), int)
        raised[lasts - game.rules.attack_steps[taken[lasts]]] = alarms[self._alarmed]
        in_range = game.alarms.in_range[raised, :-1].T
        self._moves = _moves_of(arcs, taken, self._ages, in_range, guards)
        left = miss ** np.arange(MOST_GRADES)
        self._drops = -np.diff(np.append(left[left > _NEGLIGIBLE], 0))
        self.work = self._moves.met.size

    def against(self, weights: Floats, steps: int, budget: float) -> Steps[Reply | None]:
        """Each route's weight is shared among its entries within `steps`, by `entry_odds`.

        None if the labels outgrow the memory, or their pace would take more work than `budget`.
        """
        moves, ages, history = self._moves, self._ages, []
        nodes, words = len(moves.open), moves.open.shape[1] * len(self._drops)
        room = nodes + MOST_WORDS // (words + 4)
        old, new, drafts = (_blank(nodes, room, words) for _ in range(3))
        old.first[:], old.values[:nodes], old.sets[:nodes] = np.arange(nodes + 1), 0, 0
        entries, heap = steps + 1 - self._lengths.repeat(self._lengths), np.empty(room, np.int32)
        split = weights * (1 - self._chances), (weights * self._chances)[self._alarmed]
        shares = np.concatenate(split).repeat(self._lengths)
        for step in range(steps):
            now = np.pad(shares * entry_odds(step - ages, entries), (0, -len(ages) % 64))
            table, before = weigh_bytes(np.outer(self._drops, now).ravel()), self.work
            for low in range(0, nodes, _NODES_AT_ONCE):
                high = min(low + _NODES_AT_ONCE, nodes)
                work = _advance(moves, table, old, new, drafts, heap, low, high)
                self.work += max(work, 0) // _WORK_PER_STATE + 500
                pace = max((self.work - before) / _BURST, self.work / (step + _BURST**2))
                if work < 0 or pace * steps > budget:
                    return None
                yield
            old, new = new, old
            history.append(old.origins[: old.first[-1]].copy())
        best = int(old.values[: old.first[-1]].argmax())
        return Reply(float(old.values[best]), self._walks(history, best))

    def _walks(self, history: list[Ints], label: int) -> Ints:
        taken: list[Ints] = []
        for origins in reversed(history):
            label, move = origins[label]
            arcs = self._moves.arcs[move]
            is_crossed = taken and self._arcs.heads[arcs[0]] != self._arcs.tails[taken[-1][0]]
            taken.append(arcs[::-1] if is_crossed else arcs)
        return np.array(taken[::-1]).T


def _blank(nodes: int, room: int, words: int) -> _Step:
    sets, origins = np.empty((room, words), np.int64), np.empty((room, 2), np.int32)
    return _Step(np.zeros(nodes + 1, np.int32), np.empty(room), np.empty(room), sets, origins)


def _moves_of(arcs: Arcs, taken: Ints, ages: Longs, in_range: Bools, guards: int) -> _Moves:
    """`taken[bit]` is the arc that the attack takes next. `in_range` is `[vertices, bits]`."""

    def words(flags: Bools) -> Longs:
        return as_words(np.pad(np.ascontiguousarray(flags), ((0, 0), (0, -len(ages) % 64))))

    size, came_by = arcs.vertex_count, np.where(ages > 0, np.roll(taken, 1), -1)
    is_swap = (arcs.reverses >= size)[:, None] & (arcs.reverses[:, None] == came_by)
    met, alarmed = words((arcs.heads[:, None] == arcs.tails[taken]) | is_swap), words(in_range)
    goes_on, later = np.roll(ages, -1) > 0, np.zeros((size, met.shape[1]), np.int64)
    for _ in range(ages.max()):
        onward = np.bitwise_or.reduceat(
            (met | (later | alarmed)[arcs.heads])[arcs.leaving], arcs.first_leaving[:-1]
        )
        flags = np.unpackbits(onward.view(np.uint8), axis=1, count=len(ages), bitorder="little")
        later = words(np.roll(flags, -1, axis=1).astype(bool) & goes_on)
    joint = np.indices([len(met)] * guards).reshape(guards, -1).T
    joint = joint[(np.diff(arcs.heads[joint]) >= 0).all(axis=1)]
    digits = size ** np.arange(guards)
    keys, firsts, heads = np.unique(arcs.heads[joint] @ digits, True, True)
    sources, order = keys.searchsorted(np.sort(arcs.tails[joint]) @ digits), heads.argsort()
    return _Moves(
        heads[order].searchsorted(np.arange(len(keys) + 1)).astype(np.int32),
        sources[order].astype(np.int32),
        joint[order].astype(np.int32),
        np.bitwise_or.reduce(met[joint[order]], axis=1),
        np.bitwise_or.reduce(alarmed[arcs.heads[joint[firsts]]], axis=1),
        np.bitwise_or.reduce(later[arcs.heads[joint[firsts]]], axis=1),
    )


@kernel
def _advance(
    moves: _Moves,
    weights: Floats,
    old: _Step,
    new: _Step,
    drafts: _Step,
    heap: Ints,
    low: int,
    high: int,
) -> int:
    """Make the labels of the nodes from `low` to `high`. Returns the work; -1 if room runs out."""
    work = 0
    for node in range(low, high):
        count, end = 0, new.first[node]
        for move in range(moves.first[node], moves.first[node + 1]):
            for label in range(old.first[moves.sources[move]], old.first[moves.sources[move] + 1]):
                if end + count == len(heap):
                    return -1
                _draft(moves, weights, old, label, move, node, drafts, count)
                count += 1
        heapify(heap, drafts.values, count)
        for left in range(count - 1, -1, -1):
            draft, other = pop(heap, drafts.values, left), new.first[node]
            while other < end and not _dominates(weights, new, other, drafts, draft):
                other += 1
            work += 8 * old.sets.shape[1] + other - new.first[node]
            if other == end:
                new.values[end], new.held[end] = drafts.values[draft], drafts.held[draft]
                for word in range(new.sets.shape[1]):
                    new.sets[end, word] = drafts.sets[draft, word]
                for part in range(2):
                    new.origins[end, part] = drafts.origins[draft, part]
                end += 1
        new.first[node + 1] = end
    return work


@helper
def _draft(
    moves: _Moves,
    weights: Floats,
    old: _Step,
    label: int,
    move: int,
    node: int,
    new: _Step,
    at: int,
) -> None:
    words, value, held = moves.met.shape[1], old.values[label], 0.0
    for word in range(words):
        alarmed = moves.alarmed[node, word]
        met = moves.met[move, word] | alarmed
        for place in range(word, new.sets.shape[1], words):
            before = old.sets[label, place] << 1 | (word > 0 and old.sets[label, place - 1] < 0)
            if met & ~before:
                value += weigh(weights, place, met & ~before)
            new.sets[at, place] = (before | met) & moves.open[node, word]
            met = met & before | alarmed
            if new.sets[at, place]:
                held += weigh(weights, place, new.sets[at, place])
    new.values[at], new.held[at], new.origins[at, 0], new.origins[at, 1] = value, held, label, move


@helper
def _dominates(weights: Floats, ours: _Step, one: int, theirs: _Step, other: int) -> bool:
    """`one` has caught no less, even if `other` goes on to catch all that only `one` has met."""
    lead = ours.values[one] - theirs.values[other] + 1e-15
    if ours.held[one] - theirs.held[other] > lead:
        return False
    for word in range(ours.sets.shape[1]):
        bits = ours.sets[one, word] & ~theirs.sets[other, word]
        if bits:
            lead -= weigh(weights, word, bits)
            if lead < 0:
                return False
    return True
