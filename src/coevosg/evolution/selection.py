"""Choosing individuals: for crossover, for mutation, as the elite and for the next generation."""

import numpy as np

from coevosg.arrays import Floats, Longs
from coevosg.compiled import kernel


def binary_tournament(
    fitness: Floats, count: int, pressure: float, random: np.random.Generator
) -> Longs:
    """Draw two with replacement, `count` times; the fitter one wins with chance `pressure`."""
    winners = np.empty(count, np.int64)
    _hold_tournaments(fitness, pressure, random.random((count, 2)), winners)
    return winners


def draw_pairs(size: int, rate: float, random: np.random.Generator) -> Longs:
    """Choose each individual with chance `rate` and pair them at random: `[pairs, 2]`."""
    pairs = np.empty((size // 2 + 1, 2), np.int64)
    return pairs[: _shuffle_chosen(random.random(size), rate, pairs.ravel()) // 2]


def draw_subset(size: int, rate: float, random: np.random.Generator) -> Longs:
    """Choose each individual with chance `rate`."""
    chosen = np.empty(size, np.int64)
    return chosen[: _list_chosen(random.random(size), rate, chosen)]


def fittest(fitness: Floats, count: int) -> Longs:
    """The `count` best, the best first; among equals the earlier comes first."""
    if count > _FEW:
        return np.argsort(-fitness, kind="stable")[:count]
    best = np.empty(count, np.int64)
    _insert_fittest(fitness, best)
    return best


_FEW = 16


@kernel
def _hold_tournaments(fitness: Floats, pressure: float, draws: Floats, winners: Longs) -> None:
    """The fraction that is left of a draw after it picked the second rival decides the upset."""
    for index in range(len(winners)):
        scaled = draws[index, 1] * len(fitness)
        first, second = int(draws[index, 0] * len(fitness)), int(scaled)
        first_wins = (fitness[first] >= fitness[second]) == (scaled - second < pressure)
        winners[index] = second + first_wins * (first - second)


@kernel
def _list_chosen(draws: Floats, rate: float, chosen: Longs) -> int:
    count = 0
    for index in range(len(draws)):
        chosen[count] = index
        count += draws[index] < rate
    return count


@kernel
def _shuffle_chosen(draws: Floats, rate: float, order: Longs) -> int:
    """A draw below `rate`, divided by it, is uniform again, and places its individual."""
    count = 0
    for index in range(len(draws)):
        if draws[index] < rate:
            place = min(int(draws[index] / rate * (count + 1)), count)
            order[count] = order[place]
            order[place] = index
            count += 1
    return count


@kernel
def _insert_fittest(fitness: Floats, best: Longs) -> None:
    for index in range(len(fitness)):
        place = min(index, len(best))
        while place > 0 and fitness[index] > fitness[best[place - 1]]:
            if place < len(best):
                best[place] = best[place - 1]
            place -= 1
        if place < len(best):
            best[place] = index
