"""Pricing: a tour that holds weighted attacks down, by simulated annealing."""

import math
from collections.abc import Sequence

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.evolution.uniforms import uniform
from coevosg.games.sites.game import SiteGame
from coevosg.kernels.compiled import helper, kernel
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.solvers.by_game.shifts.attacks import Attack, Attacks
from coevosg.solvers.by_game.shifts.payoffs import MOST_PERIOD, Play, play_tour
from coevosg.solvers.by_game.shifts.rerouting import (
    Rerouting,
    below,
    discomfort,
    pick,
    replace,
    resize,
)
from coevosg.solvers.control import Control, checkpoint

HEAT = 0.01  # of the stakes: the most that a run starts with
PHASE_COST = 1e-9  # of two equally good tours, the shorter makes fewer plans
# The kinds of change, by their cumulated chances; the rest walk a stretch anew.
_NEW_PERIOD, _NEW_PACE, _NEW_PHASE, _REPETITION = 0.2, 0.4, 0.46, 0.5


class Annealing:
    """For guards with these `misses`. It makes no tour longer than `longest` steps."""

    def __init__(
        self,
        game: SiteGame,
        misses: Floats,
        posts: Sequence[Sequence[int]],  # where each guard may stand at first
        longest: int,
        control: Control,
        random: np.random.Generator,
    ) -> None:
        self.game, self.misses, self.longest, self.random = game, misses, longest, random
        self.arcs, self._posts, self._control = Arcs.of(game.ground), posts, control
        self.rerouting, self.work = Rerouting.of(game, self.arcs, random), 0
        self.common = 0  # the periods of new tours divide this, as all do 0
        self.discomfort = 0.0  # what one unit of it in each step counts for, as a payoff

    def standing(self) -> Ints:
        """Each guard stands on one of its posts, for a random period."""
        posts = np.array([self.random.choice(each) for each in self._posts], np.int32)
        return posts[:, None].repeat(1 + self.random.integers(self.longest), axis=1)

    def can_walk(self, tour: Ints) -> bool:
        """Whether each guard can get to all of its vertices, and from there to its end."""
        pairs = zip(self.game.duties, self.arcs.tails[tour], strict=True)
        return all(duty.steps_via[walk].max() <= self.game.rounds for duty, walk in pairs)

    def discomfort_of(self, tour: Ints) -> float:
        """As a payoff to the intruder."""
        period = len(tour.T)
        walks = tour if self.discomfort else ()
        return self.discomfort * sum(discomfort(self.rerouting, w, period) for w in walks) / period

    def play(self, attacks: Sequence[Attack]) -> Play:
        return Play.of(self.arcs, self.misses, Attacks.of(self.game, attacks))

    def improved(
        self,
        tours: Sequence[Ints],
        play: Play,
        weights: Floats,
        moves: int,
        heat: float = HEAT,
        shortest: int = 1,
    ) -> list[Ints]:
        """From each tour, the one found with the lowest weighted payoff."""
        how, found = self.rerouting.through(play.attacks, weights, self.random), []
        weights, rate = weights / (stake := self.game.attacker_stake), self.discomfort / stake
        for tour in tours:
            checkpoint(self._control)
            walks, period = np.empty((3, len(tour), 2 * MOST_PERIOD), np.int32), tour.shape[1]
            walks[0, :, :period] = tour
            periods = min(shortest, period), period, max(self.longest, period), self.common
            first_heat = heat * self.random.random() ** 2
            period = _anneal(play, weights, how, walks, periods, moves, first_heat, rate)
            found.append(walks[2, :, :period].copy() if period else tour)
            self.work += moves * play.work(tour)
        return found


def shortest_period(tour: Ints) -> Ints:
    period = tour.shape[1]
    divisors = (steps for steps in range(1, period + 1) if period % steps == 0)
    steps = next(n for n in divisors if (tour[:, n:] == tour[:, : period - n]).all())
    return tour[:, :steps].copy()


@kernel
def _anneal(
    play: Play,
    weights: Floats,
    how: Rerouting,
    walks: Ints,
    periods: tuple[int, int, int, int],
    moves: int,
    heat: float,
    discomfort_rate: float,
) -> int:
    """`walks` holds the tour, a trial and the best. Returns the best's period, or 0.

    `periods` are the least allowed, the tour's, the most allowed, and what the best's must divide.
    """
    shortest, period, longest, common = periods
    tour, trial, best = walks[0], walks[1], walks[2]
    cost, least, best_period = math.inf, math.inf, 0
    for move in range(moves):
        _copy(tour, trial, period, below(how, period))
        new = _change(how, trial, period, longest) if move else period
        if new >= shortest:
            play_tour(play, trial, new)
            value = PHASE_COST * new
            for unit in range(len(trial) if discomfort_rate else 0):
                value += discomfort_rate * discomfort(how, trial[unit], new) / new
            for index in range(len(weights)):
                value += weights[index] * play.payoffs[index]
            if value <= cost or cost - value > heat * (1 - move / moves) * math.log(
                uniform(how.stream)
            ):
                tour, trial, period, cost = trial, tour, new, value
                if cost < least and common % period == 0:
                    least, best_period = cost, period
                    _copy(tour, best, period, 0)
    return best_period


@helper
def _copy(source: Ints, copy: Ints, period: int, first: int) -> None:
    """The copy begins at phase `first`."""
    for unit in range(len(source)):
        for phase in range(period - first):
            copy[unit, phase] = source[unit, np.uint32(first + phase)]
        for phase in range(first):
            copy[unit, np.uint32(period - first + phase)] = source[unit, phase]


@helper
def _change(how: Rerouting, tour: Ints, period: int, longest: int) -> int:
    """Returns the new period; 0 if the change failed."""
    kind, walk = uniform(how.stream), tour[pick(how, len(tour))]
    steps = 1 + int(uniform(how.stream) ** 3 * longest / 3)  # mostly few
    if kind < _NEW_PERIOD:
        change = steps if uniform(how.stream) < 0.5 else -steps
        is_done = 0 < period + change <= longest
        for unit in range(len(tour)):
            how.kind[0] = how.kinds[unit]
            is_done = is_done and resize(how, tour[unit], period, change)
        return (period + change) * is_done
    if kind < _NEW_PACE:
        return period * (
            resize(how, walk, period, steps) and resize(how, walk, period + steps, -steps)
        )
    if kind < _NEW_PHASE and len(tour) > 1:
        shift = steps % period if uniform(how.stream) < 0.5 else below(how, period)
        for phase in range(shift):
            walk[period + phase] = walk[phase]
        for phase in range(period):
            walk[phase] = walk[phase + shift]
        return period
    if kind < _REPETITION:
        return period * _repeat(how, walk, period)
    old = min(period, 1 + below(how, 6) + steps)
    return period * replace(how, walk, period, 0, old, old)


@helper
def _repeat(how: Rerouting, walk: Ints, period: int) -> bool:
    """Close the walk after a divisor of its period, and repeat that."""
    lap = 1 + below(how, (period + 1) // 2)
    while period % lap:
        lap -= 1
    kept = below(how, lap)
    if not replace(how, walk, period, kept, period - kept, lap - kept):
        return False
    for phase in range(lap, period):
        walk[phase] = walk[phase - lap]
    return True
