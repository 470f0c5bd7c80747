"""Random changes to one guard's closed walk, by way of the vertices that attacks use."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coevosg.arrays import Bools, Floats, Ints, Longs
from coevosg.evolution.uniforms import stream_of, uniform
from coevosg.kernels.compiled import helper, kernel
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.solvers.by_game.shifts.attacks import Attacks

_FAR = 16_000  # more steps than any tour has
_WAYPOINTS = 512
_TRIES = 4  # to draw a waypoint that is in reach, or a stretch that can be shortened
_WAITS, _STROLLS = 0.3, 0.15  # on a waypoint: the chances to stay, and to step to any neighbour


class Rerouting(NamedTuple):
    arcs: Arcs
    waypoints: Ints  # vertices, each as often as it should be drawn
    # `[goals, vertices]`: the steps to a goal. A row takes memory only once it is needed.
    steps_to: NDArray[np.int16]
    is_known: Bools  # [goals]
    queue: Ints
    stream: Longs

    @classmethod
    def of(cls, arcs: Arcs, random: np.random.Generator) -> Rerouting:
        """Keep `random` alive."""
        size = arcs.vertex_count
        table = np.empty((size, size), np.int16), np.zeros(size, np.bool_), np.empty(size, np.int32)
        return cls(arcs, np.arange(size, dtype=np.int32), *table, stream_of(random))

    def through(self, attacks: Attacks, weights: Floats, random: np.random.Generator) -> Rerouting:
        """With waypoints drawn from the routes of these attacks."""
        lengths = np.diff(attacks.route_starts)
        odds = np.bincount(attacks.parts[:, 0], weights, len(lengths)).clip(0).repeat(lengths)
        drawn = random.choice(attacks.arcs, _WAYPOINTS, p=odds / odds.sum())
        return self._replace(waypoints=self.arcs.tails[drawn])


@helper
def below(how: Rerouting, end: int) -> int:
    return int(uniform(how.stream) * end)


@kernel
def distance(how: Rerouting, source: int, goal: int) -> int:
    steps, arcs = how.steps_to[goal], how.arcs
    if not how.is_known[goal]:
        for vertex in range(len(steps)):
            steps[vertex] = _FAR
        steps[goal], how.queue[0], how.is_known[goal], done, count = 0, goal, True, 0, 1
        while done < count:
            head = how.queue[done]
            for place in range(arcs.first_entering[head], arcs.first_entering[head + 1]):
                tail = arcs.tails[arcs.entering[place]]
                if steps[tail] == _FAR:
                    steps[tail], how.queue[count] = steps[head] + 1, tail
                    count += 1
            done += 1
    return int(steps[source])


@kernel
def replace(how: Rerouting, walk: Ints, period: int, first: int, old: int, new: int) -> bool:
    """Walk `new` steps in place of `old` ones from `first` on. False if that is too few.

    The rest of the walk moves along, so it needs room for that.
    """
    here, goal = how.arcs.tails[walk[first % period]], how.arcs.tails[walk[(first + old) % period]]
    if new < 0 or distance(how, here, goal) > new:
        return False
    for moved in range(period - first - old if new != old else 0):
        phase = first + old + moved if new < old else period - 1 - moved
        walk[phase + new - old] = walk[phase]
    via = here
    for step in range(new):
        if via == here:
            via = _next_waypoint(how, here, goal, new - step)
        walk[first + step] = _towards(how, here, via)
        here = how.arcs.heads[walk[first + step]]
    return True


@kernel
def resize(how: Rerouting, walk: Ints, period: int, change: int) -> bool:
    """Make some stretch longer or shorter. False if none was found that can be."""
    for _ in range(_TRIES):
        old = min(period, max(0, -change) + below(how, 7))
        if replace(how, walk, period, below(how, period - old + 1), old, old + change):
            return True
    return False


@helper
def _next_waypoint(how: Rerouting, here: int, goal: int, left: int) -> int:
    """One that leaves time to reach the goal; `here` stands for waiting one step."""
    arcs, has_slack, draw = how.arcs, distance(how, here, goal) < left, uniform(how.stream)
    if has_slack and draw < _WAITS:
        return here
    for _ in range(_TRIES):
        via = how.waypoints[below(how, len(how.waypoints))]
        if draw > 1 - _STROLLS:
            first, end = arcs.first_leaving[here], arcs.first_leaving[here + 1]
            via = arcs.heads[arcs.leaving[first + below(how, end - first)]]
        if via != here and distance(how, here, via) + distance(how, via, goal) <= left:
            return int(via)
    return here if has_slack and draw < 2 * _WAITS else goal


@helper
def _towards(how: Rerouting, here: int, goal: int) -> int:
    """Any first arc of a shortest way, to a goal whose distances are known."""
    arcs, steps, chosen, seen = how.arcs, how.steps_to[goal], here, 0
    for place in range(arcs.first_leaving[here], arcs.first_leaving[here + 1] * (here != goal)):
        if steps[arcs.heads[arcs.leaving[place]]] < steps[here]:
            seen += 1
            if seen == 1 or below(how, seen) == 0:
                chosen = arcs.leaving[place]
    return int(chosen)
