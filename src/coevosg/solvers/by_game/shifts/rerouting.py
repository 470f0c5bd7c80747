"""Random changes to one guard's closed walk, by way of the vertices that attacks use."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coevosg.arrays import Bools, Floats, Ints, Longs
from coevosg.evolution.uniforms import stream_of, uniform
from coevosg.games.sites.game import SiteGame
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
    places: int  # the vertices from here on lie on paths
    kinds: Ints  # [guards]: those who avoid the same places are of one kind
    kind: Ints  # [1]: that of the guard who was picked last
    is_avoided: Bools  # [kinds, vertices]
    # `[kinds, goals, vertices]`: the steps to a goal. A row takes memory only once it is needed.
    steps_to: NDArray[np.int16]
    is_known: Bools  # [kinds, goals]
    queue: Ints
    stream: Longs

    @classmethod
    def of(cls, game: SiteGame, arcs: Arcs, random: np.random.Generator) -> Rerouting:
        """Keep `random` alive."""
        vertices = np.arange(size := arcs.vertex_count, dtype=np.int32)
        by_guard = [np.isin(vertices, list(duty.avoided)) for duty in game.duties]
        is_avoided, kinds = np.unique(by_guard, axis=0, return_inverse=True)
        return cls(
            arcs,
            vertices,
            len(game.ground.places),
            kinds.astype(np.int32),
            np.zeros(1, np.int32),
            is_avoided,
            np.empty((*is_avoided.shape, size), np.int16),
            np.zeros_like(is_avoided),
            np.empty(size, np.int32),
            stream_of(random),
        )

    def through(self, attacks: Attacks, weights: Floats, random: np.random.Generator) -> Rerouting:
        """With waypoints drawn from the routes of these attacks."""
        lengths = np.diff(attacks.route_starts)
        odds = np.bincount(attacks.parts[:, 0], weights, len(lengths)).clip(0).repeat(lengths)
        drawn = random.choice(attacks.arcs, _WAYPOINTS, p=odds / odds.sum())
        return self._replace(waypoints=self.arcs.tails[drawn])


@helper
def below(how: Rerouting, end: int) -> int:
    return int(uniform(how.stream) * end)


@helper
def pick(how: Rerouting, guards: int) -> int:
    """A random guard. The changes that follow keep off the places that it avoids."""
    unit = below(how, guards)
    how.kind[0] = how.kinds[unit]
    return unit


@kernel
def discomfort(how: Rerouting, walk: Ints, period: int) -> int:
    """The about-turns of a closed walk, and the times that it turns or stops on a path."""
    arcs, waits, total, last = how.arcs, len(how.queue), 0, period - 1
    while last and walk[last] < waits:
        last -= 1
    came_by, has_stopped = walk[last], last < period - 1
    for phase in range(period):
        arc = walk[phase]
        if arc >= waits:
            turns = arcs.reverses[arc] == came_by
            total += turns + ((turns or has_stopped) and arcs.tails[arc] >= how.places)
            came_by = arc
        has_stopped = arc < waits
    return int(total)


@kernel
def distance(how: Rerouting, source: int, goal: int) -> int:
    kind, arcs = how.kind[0], how.arcs
    steps, is_avoided = how.steps_to[kind, goal], how.is_avoided[kind]
    if not how.is_known[kind, goal]:
        for vertex in range(len(steps)):
            steps[vertex] = _FAR
        how.queue[0], how.is_known[kind, goal], done, count = (
            goal,
            True,
            0,
            int(not is_avoided[goal]),
        )
        steps[goal] = 0 if count else _FAR
        while done < count:
            head = how.queue[done]
            for place in range(arcs.first_entering[head], arcs.first_entering[head + 1]):
                tail = arcs.tails[arcs.entering[place]]
                if steps[tail] == _FAR and not is_avoided[tail]:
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
    arcs, steps, chosen, seen = how.arcs, how.steps_to[how.kind[0], goal], here, 0
    for place in range(arcs.first_leaving[here], arcs.first_leaving[here + 1] * (here != goal)):
        if steps[arcs.heads[arcs.leaving[place]]] < steps[here]:
            seen += 1
            if seen == 1 or below(how, seen) == 0:
                chosen = arcs.leaving[place]
    return int(chosen)
