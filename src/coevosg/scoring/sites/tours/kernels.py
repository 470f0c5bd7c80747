"""The labels of the search for routes against tours. They run backwards from the end of an attack.

A label is the last part of a route, with the phases, one step before it, of the plans that meet it.
As no moment is special, it dominates longer ones on its vertex that meet the same plans and more.
"""

from typing import NamedTuple

import numpy as np

from coevosg.arrays import Bools, Floats, Ints, Longs, Records
from coevosg.games.bits import count_bits
from coevosg.kernels.compiled import helper, kernel
from coevosg.kernels.heap import heapify, pop
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.scoring.sites.tours.phases import Phases

LENGTH, USED, WORK, _CELL, _CELLS = range(5)  # in `Labels.counts`
CUTOFF, LEAST_CUT = range(2)  # in `Labels.chances`
_RIVALS = 16  # earlier labels that a new one is compared with, beside two cells' worth
_ROUNDING = 1e-13
_LABEL = np.dtype(
    [("caught", "f8"), *((name, "i4") for name in ("arc", "parent", "waited", "older"))]
)


class RouteProblem(NamedTuple):
    arcs: Arcs
    phases: Phases
    stays: Ints  # [vertices]: the steps of an attack; 0 where there is no target
    longest: Ints  # [vertices]: the most steps of a route from there on
    is_entrance: Bools
    target: int
    alarmed: Longs  # [words]: the phases that catch whoever then arrives on the target to stay
    width: int  # the most labels in a *cell*: those of one length on one vertex
    wants_all: bool  # or else a whole route lowers the cutoff
    # A label for which the cell has no room is not dropped: another keeps only the plans that meet
    # both. Labels then stand for no real route, but none is safer than the safest label.
    merges: bool


class Labels(NamedTuple):
    records: Records  # those of one vertex are chained from the newest by `older`
    sets: Longs  # [labels, grades, words]
    words: Longs  # the same, as [labels, grades * words]
    newest: Ints  # [vertices]
    cells: Ints  # [2, vertices, 3]: by a length's parity, that length and its range of labels
    listed: Ints  # [2, vertices]: the cells of this length; and the length that last listed each
    drafts: Ints  # [labels, 2]: parent and arc
    keys: Floats
    heap: Ints
    counts: Longs
    chances: Floats

    @classmethod
    def blank(cls, sets: Longs, vertices: int, cutoff: float) -> Labels:
        """`sets` has room for more labels than there are vertices."""
        return cls(
            np.empty(len(sets), _LABEL),
            sets,
            sets.reshape(len(sets), -1),
            np.full(vertices, -1, np.int32),
            np.zeros((2, vertices, 3), np.int32),
            np.zeros((2, vertices), np.int32),
            np.empty((len(sets), 2), np.int32),
            np.empty(len(sets)),
            np.empty(len(sets), np.int32),
            np.zeros(5, np.int64),
            np.array([cutoff, np.inf]),
        )


@kernel
def begin(problem: RouteProblem, labels: Labels) -> None:
    """Label 0 is zero. The next ones make up the stay; all but the last have `waited` -1."""
    target, stay, records = problem.target, problem.stays[problem.target], labels.records
    records[0]["arc"], records[0]["caught"] = target, 0.0
    for label in range(stay + 1):
        records[label]["waited"], labels.counts[USED] = -1, label + 1
        if label == stay:
            _raise_alarm(problem, labels, label)
        _write(problem, labels, label, target)
    records[stay + 1]["waited"], labels.counts[LENGTH] = stay, stay + 1
    labels.counts[_CELL] = labels.counts[_CELLS] = 1
    labels.listed[0, 0] = target
    if records[stay + 1]["caught"] < labels.chances[CUTOFF]:
        _keep(problem, labels, target)
        _close_cell(problem, labels, target, stay + 1)


@kernel
def extend(problem: RouteProblem, labels: Labels, work: int) -> bool:
    """Go on until a total of `work`. True once no label is left to extend."""
    counts = labels.counts
    while counts[WORK] < work:
        if counts[_CELL] == counts[_CELLS]:
            _list_cells(problem, labels)
            if counts[_CELLS] == 0:
                return True
        _fill_cell(problem, labels, labels.listed[0, counts[_CELL]])
        counts[_CELL] += 1
    return False


@helper
def _raise_alarm(problem: RouteProblem, labels: Labels, label: int) -> None:
    phases, sets = problem.phases, labels.sets[label]
    for grade in range(len(sets)):
        for word in range(len(problem.alarmed)):
            fresh = count_bits(problem.alarmed[word] & ~sets[grade, word])
            labels.records[label]["caught"] += (
                phases.grades.drops[grade] * phases.weights[word] * fresh
            )
            sets[grade, word] |= problem.alarmed[word]


@helper
def _list_cells(problem: RouteProblem, labels: Labels) -> None:
    """List the vertices of the next length. The heap holds them meanwhile."""
    arcs, length, count = problem.arcs, labels.counts[LENGTH], 0
    for index in range(labels.counts[_CELLS]):
        head = labels.listed[0, index]
        cell = labels.cells[length & 1, head]
        if cell[1] < cell[2]:
            for place in range(arcs.first_entering[head], arcs.first_entering[head + 1]):
                tail = arcs.tails[arcs.entering[place]]
                if labels.listed[1, tail] <= length < problem.longest[tail]:
                    labels.listed[1, tail], labels.heap[count] = length + 1, tail
                    count += 1
    for index in range(count):
        labels.listed[0, index] = labels.heap[index]
    labels.counts[LENGTH], labels.counts[_CELL], labels.counts[_CELLS] = length + 1, 0, count


@helper
def _fill_cell(problem: RouteProblem, labels: Labels, vertex: int) -> None:
    counts, chances, first = labels.counts, labels.chances, labels.counts[USED]
    count = _draft(problem, labels, vertex)
    heapify(labels.heap, labels.keys, count)
    for left in range(count - 1, -1, -1):
        best = pop(labels.heap, labels.keys, left)
        caught, has_room = -labels.keys[best], counts[USED] + 1 < len(labels.records)
        is_full = counts[USED] - first == problem.width or not has_room
        is_cut = is_full and not (problem.merges and has_room)
        if caught >= chances[CUTOFF] or (is_cut and caught >= chances[LEAST_CUT]):
            break
        _write(problem, labels, labels.drafts[best, 0], labels.drafts[best, 1])
        if _is_dominated(labels, vertex, _RIVALS + 2 * problem.width):
            continue
        if is_cut:
            chances[LEAST_CUT] = caught
        elif is_full:
            _merge(problem, labels, first)
        else:
            _keep(problem, labels, vertex)
    _close_cell(problem, labels, vertex, first)


@helper
def _draft(problem: RouteProblem, labels: Labels, vertex: int) -> int:
    """List the ways to extend a label to this vertex, with their chances of a catch negated."""
    arcs, length, count, stay = problem.arcs, labels.counts[LENGTH], 0, problem.stays[vertex]
    for place in range(arcs.first_leaving[vertex], arcs.first_leaving[vertex + 1]):
        arc = arcs.leaving[place]
        cell = labels.cells[~length & 1, arcs.heads[arc]]
        for parent in range(cell[1], cell[2] if cell[0] == length - 1 else 0):
            if arc == vertex and 0 < stay <= labels.records[parent]["waited"] + 1:
                continue  # that would be an attack of its own
            caught = _meet(problem.phases, labels, parent, arc)
            if count == len(labels.keys):
                labels.chances[LEAST_CUT] = min(labels.chances[LEAST_CUT], caught)
            elif caught < labels.chances[CUTOFF]:
                labels.drafts[count, 0], labels.drafts[count, 1] = parent, arc
                labels.keys[count] = -caught
                count += 1
    return count


@helper
def _meet(phases: Phases, labels: Labels, parent: int, arc: int) -> float:
    """The chance of a catch with this arc. The next label's sets get the words that change."""
    old, new = labels.sets[np.uint32(parent)], labels.sets[np.uint32(labels.counts[USED])]
    (drops, sources), marks = phases.grades, phases.marks[np.uint32(arc)]
    first, end = phases.first_marked[arc], phases.first_marked[arc + 1]
    caught = labels.records[parent]["caught"]
    for place in range(first, end):
        word = np.uint32(phases.marked[np.uint32(place)])
        if len(drops) == 1 and len(sources) == 1:
            new[0, word] = old[0, word] | marks[0, word]
            caught += drops[0] * phases.weights[word] * count_bits(marks[0, word] & ~old[0, word])
            continue
        for grade in range(len(drops)):
            new[grade, word] = old[grade, word]
        for layer in range(len(sources)):
            for grade in range(len(drops) - 1 if marks[layer, word] else -1, -1, -1):
                source = sources[layer, grade]
                new[grade, word] |= marks[layer, word] & (new[source, word] if source >= 0 else -1)
        for grade in range(len(drops)):
            fresh = count_bits(new[grade, word] & ~old[grade, word])
            caught += drops[grade] * phases.weights[word] * fresh
    labels.counts[WORK] += 16 + 2 * (end - first) * len(drops) * len(sources)
    return float(caught)


@helper
def _write(problem: RouteProblem, labels: Labels, parent: int, arc: int) -> None:
    """Write the next label. It counts once it is kept."""
    phases, label = problem.phases, labels.records[labels.counts[USED]]
    old, new = labels.sets[parent], labels.sets[labels.counts[USED]]
    for grade in range(len(new)):
        for word in range(new.shape[1]):
            new[grade, word] = old[grade, word]
    label["caught"], label["arc"], label["parent"] = _meet(phases, labels, parent, arc), arc, parent
    counts_waits = arc < len(problem.stays) and problem.stays[arc] > 0
    label["waited"] = labels.records[parent]["waited"] + 1 if counts_waits else 0
    for grade in range(len(new)):
        words, lowest = new[grade], 0
        for word in range(len(words)):  # a tour's last word takes the lowest bit of its first
            lowest = words[word] & 1 if phases.is_first[word] else lowest
            carry = lowest if phases.is_first[word + 1] else words[word + 1] & 1
            words[word] = words[word] >> 1 & ~(-1 << 63) | carry << phases.highest[word]
    labels.counts[WORK] += 16 + 3 * new.size


@helper
def _keep(problem: RouteProblem, labels: Labels, vertex: int) -> None:
    new = labels.counts[USED]
    labels.records[new]["older"], labels.newest[vertex] = labels.newest[vertex], new
    labels.counts[USED] += 1
    if problem.is_entrance[vertex] and not problem.wants_all:
        labels.chances[CUTOFF] = labels.records[new]["caught"]


@helper
def _close_cell(problem: RouteProblem, labels: Labels, vertex: int, first: int) -> None:
    """A route that begins on an entrance gains nothing by beginning earlier."""
    cell = labels.cells[labels.counts[LENGTH] & 1, vertex]
    cell[0], cell[1] = labels.counts[LENGTH], first
    cell[2] = first if problem.is_entrance[vertex] else labels.counts[USED]


@helper
def _is_dominated(labels: Labels, vertex: int, rivals: int) -> bool:
    """Is the next label dominated by one of the newest `rivals` on the vertex?"""
    records, new, other = labels.records, labels.counts[USED], labels.newest[vertex]
    words, size = labels.words, labels.words.shape[1]
    caught, waited = records[new]["caught"] + _ROUNDING, records[new]["waited"]
    while other >= 0 and rivals:
        record, word, rivals = records[other], 0, rivals - 1
        if record["caught"] <= caught and record["waited"] <= waited:
            while word < size and not words[other, word] & ~words[new, word]:
                word += 1
            if word == size:
                return True
        labels.counts[WORK] += 6 + word
        other = record["older"]
    return False


@helper
def _merge(problem: RouteProblem, labels: Labels, first: int) -> None:
    """Merge the next label into that of its cell which loses least by it."""
    new, records, drops = labels.counts[USED], labels.records, problem.phases.grades.drops
    sets, weights, nearest, least = labels.sets, problem.phases.weights, first, np.inf
    for other in range(first, new):
        lost = 0.0
        for grade in range(len(drops)):
            for word in range(len(weights)):
                only_theirs = sets[other, grade, word] & ~sets[new, grade, word]
                lost += drops[grade] * weights[word] * count_bits(only_theirs)
        if lost < least:
            nearest, least = other, lost
    for grade in range(len(drops)):
        for word in range(len(weights)):
            sets[nearest, grade, word] &= sets[new, grade, word]
    records[nearest]["caught"] -= least
    records[nearest]["waited"] = min(records[nearest]["waited"], records[new]["waited"])
    labels.counts[WORK] += 2 * (new + 1 - first) * sets[0].size
