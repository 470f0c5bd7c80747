"""A walk told by its stops, in words from which the very walk can be found again."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from coevosg.games.sites.game import SiteGame
from coevosg.games.strategy import Plan
from coevosg.text import figure

BY_THE_PATH, IN_REVERSE = "by the path of ", ", in reverse"


class Stop(NamedTuple):
    """Where someone is from the end of step `first` to the end of step `last`."""

    place: str
    first: int
    last: int
    note: str  # which path leads there, if there is a choice
    vertex: int


class Itineraries:
    """Tells a walk by its places, and by the points on paths at which it waits or turns."""

    def __init__(self, game: SiteGame) -> None:
        self._game, self._places, self._chains = game, game.ground.places, game.ground.chains
        self._paths_at: dict[int, list[int]] = defaultdict(list)
        self._parallel: dict[frozenset[int], list[int]] = defaultdict(list)
        for path, chain in enumerate(self._chains):
            self._parallel[frozenset((chain[0], chain[-1]))].append(path)
            for vertex in set(chain):
                self._paths_at[vertex].append(path)

    def of_guards(self, plan: Plan) -> list[list[Stop]]:
        return [self.of(walk) for walk in guard_walks(self._game, plan)]

    def of(self, walk: Sequence[int]) -> list[Stop]:
        """`walk` begins with the position before step 1. Time outside is left out."""
        stops: list[Stop] = []
        first = 0
        for at, steps in groupby(walk):
            last = first + len(list(steps)) - 1
            goes_on = 0 < first == last < len(walk) - 1 and walk[first - 1] != walk[last + 1]
            if 0 <= at < len(self._places) or (at >= 0 and not goes_on):
                leg = walk[stops[-1].last if stops else first : first + 1]
                stops.append(Stop(self.name(at), first, last, self.which_path(leg), at))
            first = last + 1
        return stops

    def name(self, vertex: int) -> str:
        if vertex < len(self._places):
            return self._places[vertex]
        chain = self._chains[self._paths_at[vertex][0]]
        minutes = figure((vertex - chain[1] + 1) * self._game.step_minutes)
        return f"{minutes} min from {self._places[chain[0]]} towards {self._places[chain[-1]]}"

    def legs(self, source: int, to: int) -> Iterator[Sequence[int]]:
        """Each walk along a single path, with both of its ends."""
        for path in self._paths_at[source]:
            chain = self._chains[path]
            for way in [chain] if self._game.file.paths[path].one_way else [chain, chain[::-1]]:
                if to in way[(begin := way.index(source)) + 1 :]:
                    yield way[begin : way.index(to, begin + 1) + 1]

    def which_path(self, leg: Sequence[int]) -> str:
        """What tells a leg from the others between its ends. A leg of one vertex is a start."""
        before, point = leg[0], leg[min(1, len(leg) - 1)]
        if point < len(self._places):
            return ""
        chain = self._chains[path := self._paths_at[point][0]]
        parallel, is_loop = self._parallel[frozenset((chain[0], chain[-1]))], chain[0] == chain[-1]
        twins = [other for other in parallel if len(self._chains[other]) == len(chain)]
        needs_number = len(twins) > 1 and not self._are_there_and_back(twins)
        if not (is_loop or needs_number or len(twins) < len(parallel)):
            return ""
        is_reversed = is_loop and len(chain) > 3 and before == chain[chain.index(point) + 1]
        minutes = figure((len(chain) - 1) * self._game.step_minutes)
        number = f", no. {twins.index(path) + 1}" * needs_number
        return f"{BY_THE_PATH}{minutes} min{number}{IN_REVERSE * is_reversed}"

    def _are_there_and_back(self, paths: Sequence[int]) -> bool:
        one, other, *more = (self._game.file.paths[path] for path in paths)
        return not more and one.one_way and other.one_way and one.source != other.source


def guard_walks(game: SiteGame, plan: Plan) -> list[list[int]]:
    """Each guard's vertices, led by a start: of those that fit, a place, and one without a walk."""
    walks, ground = [], game.ground
    for guard, walk in zip(game.guards, zip(*plan.moves, strict=True), strict=True):
        fitting = (start for start in guard.starts if walk[0] in ground.moves[start])
        start = min(fitting, key=lambda at: (at >= len(ground.places), at != walk[0]))
        walks.append([start, *walk])
    return walks
