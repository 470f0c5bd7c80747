"""A site's graph in whole steps: its places, and the points into which its paths are cut."""

from collections.abc import Collection, Iterable, Sequence
from copy import copy
from functools import cached_property
from itertools import pairwise

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.sites.file import SiteFile

FAR = 10**6  # the steps to a vertex that cannot be reached


class Ground:
    """Vertices are the places in order, and then each path's points from `from` to `to`."""

    def __init__(self, file: SiteFile) -> None:
        self._file = file
        self.places = tuple(place.name for place in file.places)
        self.vertex_of = {name: vertex for vertex, name in enumerate(self.places)}
        names, chains = list(self.places), []
        for path in file.paths:
            steps = file.steps(path.minutes)
            points = range(len(names), len(names) + steps - 1)
            names += [f"{path.source} to {path.to} {done}/{steps}" for done in range(1, steps)]
            chains.append((self.vertex_of[path.source], *points, self.vertex_of[path.to]))
        self.names = tuple(names)
        self.chains = tuple(chains)  # for each of the file's paths, its vertices with both ends
        arcs: set[tuple[int, int]] = set()
        for path, chain in zip(file.paths, chains, strict=True):
            arcs.update(pairwise(chain), () if path.one_way else pairwise(chain[::-1]))
        self.arcs = sorted(arc for arc in arcs if arc[0] != arc[1])
        # For each vertex: itself, since anyone may wait, and then where one step leads.
        self.moves = _adjacent(len(names), self.arcs)
        self._origins = _adjacent(len(names), ((to, source) for source, to in self.arcs))

    def without(self, closed: Collection[int]) -> Ground:
        """The same vertices, but no move ends on a closed one."""
        if not closed:
            return self
        ground = copy(self)
        ground.arcs = [arc for arc in self.arcs if arc[1] not in closed]
        ground.moves = [[to for to in moves if to not in closed] for moves in self.moves]
        ground._origins = [[] if v in closed else own for v, own in enumerate(self._origins)]
        return ground

    def steps_from(self, sources: Iterable[int]) -> Ints:
        """`[vertices]`: the fewest steps from any of `sources`, or `FAR`."""
        return _distances(self.moves, sources)

    def steps_to(self, ends: Iterable[int], most: int = FAR) -> Ints:
        """`[vertices]`: the fewest steps to any of `ends`, or `FAR` if that is above `most`."""
        return _distances(self._origins, ends, most)

    def way(self, starts: Iterable[int], steps_to_goal: Ints) -> list[int]:
        """A shortest walk to the goal, from the nearest start."""
        walk = [min(starts, key=steps_to_goal.item)]
        while steps_to_goal[walk[-1]]:
            walk.append(min(self.moves[walk[-1]], key=steps_to_goal.item))
        return walk

    def way_from(self, steps_from_start: Ints, goals: Iterable[int]) -> list[int]:
        """A shortest walk from the start, to the nearest goal."""
        walk = [min(goals, key=steps_from_start.item)]
        while steps_from_start[walk[-1]]:
            walk.append(min(self._origins[walk[-1]], key=steps_from_start.item))
        return walk[::-1]

    @cached_property
    def coordinates(self) -> Floats:
        """`[vertices, 2]`, with a path's points spread evenly along it. NaN where unknown."""
        known = np.full((len(self.names), 2), np.nan)
        known[: len(self.places)] = [(place.x, place.y) for place in self._file.places]
        for path, chain in zip(self._file.paths, self.chains, strict=True):
            line = np.array([known[chain[0]], *path.bends, known[chain[-1]]])
            if len(chain) > 2 and np.isfinite(line).all():
                along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
                marks = np.linspace(0, along[-1], len(chain))[1:-1]
                known[list(chain[1:-1])] = np.transpose(
                    [np.interp(marks, along, v) for v in line.T]
                )
        return known


def _adjacent(vertices: int, arcs: Iterable[tuple[int, int]]) -> list[list[int]]:
    lists = [[vertex] for vertex in range(vertices)]
    for source, to in arcs:
        lists[source].append(to)
    return lists


def _distances(adjacent: Sequence[Sequence[int]], sources: Iterable[int], most: int = FAR) -> Ints:
    queue, steps = list(sources), [FAR] * len(adjacent)
    for source in queue:
        steps[source] = 0
    for here in queue:  # the list grows meanwhile
        for there in adjacent[here] if steps[here] < most else ():
            if steps[there] == FAR:
                steps[there] = steps[here] + 1
                queue.append(there)
    return np.array(steps, np.int32)
