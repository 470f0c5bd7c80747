"""Local search on walks of a fixed length, whose fixed steps keep the orders."""

import math
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Bools, Floats, Ints
from coevosg.evolution.uniforms import uniform
from coevosg.kernels.compiled import helper, kernel
from coevosg.solvers.by_game.shifts.payoffs import Play, play_tour
from coevosg.solvers.by_game.shifts.rerouting import Rerouting, below, discomfort, pick, replace

LONGEST_STRETCH, LONGEST_SHIFT = 24, 4  # steps that one move walks anew, or makes others later by
_SHIFTS = 0.3  # of all moves


class Objective(NamedTuple):
    """A sum over attacks of `weights * (others + share * payoff)`, each term squared so often.

    High powers stand for the worst attack, but still fall beside a loss that nothing can prevent.
    """

    weights: Floats
    others: Floats  # what the other plans leave each attack
    share: float
    squarings: int = 0
    discomfort: float = 0.0  # the cost of each unit of it

    @classmethod
    def linear(cls, weights: Floats, discomfort: float = 0.0) -> Objective:
        return cls(weights, np.zeros(len(weights)), 1.0, 0, discomfort)


def improved(
    play: Play,
    how: Rerouting,
    team: Ints,  # [guards, steps]: the arc that each takes from each step
    is_fixed: Bools,  # the same shape. The first and the last vertex never change.
    objective: Objective,
    moves: int,
    heat: float = 0.0,
) -> Ints:
    """By annealing, which cools down to a descent."""
    walks = np.empty((len(team) + 1, team.shape[1] + LONGEST_SHIFT), np.int32)
    walks[:-1, : team.shape[1]] = team
    _search(play, how, walks, np.ascontiguousarray(is_fixed), objective, moves, heat)
    return walks[:-1, : team.shape[1]].copy()


@kernel
def _search(
    play: Play,
    how: Rerouting,
    walks: Ints,
    is_fixed: Bools,
    objective: Objective,
    moves: int,
    heat: float,
) -> None:
    """The last row of `walks` keeps the walk that a move changes."""
    team, before, steps = walks[:-1], walks[-1], is_fixed.shape[1]
    cost = _cost(play, team, steps, objective)
    for move in range(moves):
        unit = pick(how, len(team))
        walk, is_new = team[unit], False
        for step in range(steps):
            before[step] = walk[step]
        if _change(how, walk, is_fixed[unit]):
            for step in range(steps):
                is_new |= before[step] != walk[step]
        if is_new:
            new, extra = _cost(play, team, steps, objective), 0.0
            if objective.discomfort:
                more = discomfort(how, walk, steps) - discomfort(how, before, steps)
                extra = objective.discomfort * more
            if cost - new - extra >= heat * (1 - move / moves) * math.log(1 - uniform(how.stream)):
                cost = new
                continue
        for step in range(steps):
            walk[step] = before[step]


@helper
def _cost(play: Play, team: Ints, steps: int, objective: Objective) -> float:
    play_tour(play, team, steps)
    cost = 0.0
    for index in range(len(objective.weights)):
        term = objective.others[index] + objective.share * play.payoffs[index]
        for _ in range(objective.squarings):
            term *= max(0.0, term)
        cost += objective.weights[index] * term
    return cost


@helper
def _change(how: Rerouting, walk: Ints, is_fixed: Bools) -> bool:
    """Walk a free stretch anew, or make its middle earlier or later. False if that failed."""
    steps, first = len(is_fixed), below(how, len(is_fixed))
    for _ in range(steps):  # on to where the next step is free
        if first + 1 < steps and not is_fixed[first + 1]:
            break
        first = below(how, steps)
    is_shift, length = uniform(how.stream) < _SHIFTS, 1
    most = 2 + int(uniform(how.stream) ** 2 * LONGEST_STRETCH * (1 + is_shift))
    while length < most and first + length + 1 < steps and not is_fixed[first + length]:
        length += 1
    if not is_shift:
        return replace(how, walk, steps, first, length, length)
    change = (1 + int(uniform(how.stream) ** 2 * LONGEST_SHIFT)) * (2 * below(how, 2) - 1)
    head, tail = max(0, -change) + below(how, 4), max(0, change) + below(how, 4)
    return (
        head + tail <= length
        and replace(how, walk, steps, first, head, head + change)
        and replace(how, walk, steps + change, first + length - tail + change, tail, tail - change)
    )
