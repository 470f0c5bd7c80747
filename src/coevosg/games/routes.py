"""Plans as arrays, the form in which kernels use them.

A *route* is one row of integers: a header, then every unit's position at steps 0 to `rounds`.
A Defender *plan* is `[routes, width]`: the default route, then its branches, each after its
parent, then unused rows. An *attack* is `[rounds + 1]` positions, the start included.
"""

from collections.abc import Sequence

import numpy as np

from coevosg.arrays import Ints
from coevosg.kernels.compiled import helper, view_helper

# The header: this route takes over from route PARENT after step AFTER, on observation SEEN.
PARENT, AFTER, SEEN = 0, 1, 2
HEADER = 3
UNUSED = 0  # as AFTER, this marks an unused row: no real branch starts before the first step


def blank_plans(count: int, routes: int, rounds: int, start: Ints) -> Ints:
    """Return `[count, routes, width]` plans that hold only the units' starting positions."""
    plans = np.zeros((count, routes, HEADER + (rounds + 1) * len(start)), np.int32)
    plans[:, 0, HEADER : HEADER + len(start)] = start
    return plans


def pad_attacks(walks: Sequence[Sequence[int]], start: int, rounds: int) -> Ints:
    """Turn lists of moves into attacks. A short one stays on its last vertex.

    Staying may be illegal there, so a walk may be short only if every play is over by its end.
    """
    rows = [[start, *walk, *[walk[-1]] * (rounds - len(walk))] for walk in walks]
    return np.array(rows, np.int32).reshape(-1, rounds + 1)


@view_helper
def positions_at(route: Ints, step: int, units: int) -> Ints:
    """The `[units]` positions of a route after `step`, as a view."""
    first = HEADER + step * units
    return route[first : first + units]


@helper
def next_route(plan: Ints, route: int, step: int, observation: int) -> int:
    """The route that `plan` follows once `route` has made `observation` at `step`."""
    for branch in range(route + 1, len(plan)):
        header = plan[branch]
        if header[AFTER] == UNUSED:
            break
        if header[AFTER] == step and header[PARENT] == route and header[SEEN] == observation:
            return branch
    return route
