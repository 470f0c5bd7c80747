"""The phases of a mixture of tours as bit sets, with whole words for each tour."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Bools, Floats, Ints, Longs
from coevosg.games.bits import set_bit, words_for
from coevosg.kernels.compiled import helper, kernel
from coevosg.scoring.sites.tours.arcs import Arcs

MOST_GRADES = 16
_NEGLIGIBLE = 2e-4  # chance to stay unseen, below which no further grade is needed


class Grades(NamedTuple):
    """The chances to stay unseen that a search tells apart. Others are rounded up to these.

    A label has one set for each grade: the phases in which its chance is that low or lower. Guards
    who never miss need one grade, and share one *layer* of marks; otherwise each has a layer.
    """

    drops: Floats  # [grades]: by how much each grade's chance is below the one before
    sources: Ints  # [layers, grades]: the first grade from which a meeting leads here; -1 for all

    @classmethod
    def of(cls, misses: Floats) -> Grades:
        """Some guard must be able to notice the intruder."""
        misses, chances = misses if misses.any() else misses[:1], np.ones(1)
        for _ in range(MOST_GRADES):
            products = np.outer(chances[chances > _NEGLIGIBLE], misses)
            chances = np.unique(np.append(chances, products).round(14))[::-1]
            while len(chances) > 4 * MOST_GRADES:
                chances = np.delete(chances, 1 + np.diff(chances[:-1]).argmax())
        while len(chances) > 1 + MOST_GRADES:
            chances = np.delete(chances, 1 + np.diff(chances[:-1]).argmax())
        leads = misses[:, None, None] * chances <= chances[1:, None] + 1e-13
        sources = np.where(leads.any(axis=2), leads.argmax(axis=2), len(chances) - 1) - 1
        return cls(-np.diff(chances), sources.astype(np.int32))

    @property
    def is_exact(self) -> bool:
        return self.drops.tolist() == [1.0] and len(self.sources) == 1


class Phases(NamedTuple):
    """Bit p of a tour stands for the plan in which the guards are now at phase p of it."""

    marks: Longs  # [arcs, layers, words]: the phases at which whoever takes the arc is met
    marked: Ints  # the words of `marks` that are not zero, arc by arc
    first_marked: Ints  # [arcs + 1]
    weights: Floats  # [words]: the probability of each of a word's phases
    is_first: Bools  # [words + 1]: a tour begins with this word, or there is none
    highest: Ints  # [words]: the highest bit that stands for a phase
    grades: Grades

    @classmethod
    def of(cls, arcs: Arcs, tours: Sequence[Ints], weights: Floats, grades: Grades) -> Phases:
        periods = np.array([tour.shape[1] for tour in tours])
        sizes = np.array([words_for(period) for period in periods.tolist()])
        firsts, highest = np.append(0, sizes.cumsum()), np.full(sizes.sum(), 63, np.int32)
        highest[firsts[1:] - 1] = (periods - 1) % 64
        marks = np.zeros((len(arcs.tails), len(grades.sources), sizes.sum()), np.int64)
        for tour, first in zip(tours, firsts.tolist(), strict=False):
            _mark(arcs, tour, 64 * first, marks)
        marks |= marks[arcs.tails]
        rows, words = np.nonzero(marks.any(axis=1))
        return cls(
            marks,
            words.astype(np.int32),
            rows.searchsorted(np.arange(len(marks) + 1)).astype(np.int32),
            np.repeat(weights / periods, sizes),
            np.isin(np.arange(sizes.sum() + 1), firsts),
            highest,
            grades,
        )

    def split(self, chance: float) -> Phases:
        """Each tour twice: for the nights on which an alarm fails, and for those when it works."""
        words, sizes = len(self.weights), np.diff(self.first_marked)
        order = np.argsort(np.tile(np.arange(len(sizes)).repeat(sizes), 2), kind="stable")
        return Phases(
            np.tile(self.marks, 2),
            np.append(self.marked, self.marked + words)[order],
            2 * self.first_marked,
            np.outer((1 - chance, chance), self.weights).ravel(),
            np.append(self.is_first[:-1], self.is_first),
            np.tile(self.highest, 2),
            self.grades,
        )


@helper
def mark(arcs: Arcs, arc: int, layer: int, phase: int, marks: Longs) -> None:
    """Note a guard's move. Who takes arc a is met at the phases of rows a and `tails[a]`."""
    set_bit(marks[arcs.tails[arc], layer], phase)
    set_bit(marks[arcs.reverses[arc], layer], phase)


@kernel
def _mark(arcs: Arcs, tour: Ints, first_bit: int, marks: Longs) -> None:
    for unit in range(len(tour)):
        for phase in range(tour.shape[1]):
            mark(arcs, tour[unit, phase], unit % marks.shape[1], first_bit + phase, marks)
