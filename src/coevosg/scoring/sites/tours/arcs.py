"""A site's moves by number. Tours and routes are written in these numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Ints, Longs
from coevosg.games.sites.ground import Ground

Route = tuple[int, ...]


class Arcs(NamedTuple):
    """Arc v is waiting on vertex v, and the moves between vertices follow.

    A *tour* is `[guards, period]`: the arc that each guard takes from each phase to the next.
    A *route* is the arc that the intruder takes from each step, and last a wait on its target.
    """

    tails: Ints
    heads: Ints
    # Whoever takes an arc meets those on its tail and those who take this arc, its reverse.
    # Where there is none, it is waiting on the tail.
    reverses: Ints
    leaving: Ints  # the arcs in the order of their tails
    first_leaving: Ints  # [vertices + 1]: where each tail's begin there
    entering: Ints  # the same for heads
    first_entering: Ints

    @classmethod
    def of(cls, ground: Ground) -> Arcs:
        vertices = np.arange(len(ground.names) + 1)
        pairs = [(vertex, vertex) for vertex in range(len(ground.names))] + ground.arcs
        numbers = {pair: number for number, pair in enumerate(pairs)}
        tails, heads = np.array(pairs).T
        arrays = [tails, heads, [numbers.get((head, tail), tail) for tail, head in pairs]]
        for ends in tails, heads:
            arrays += [ends.argsort(kind="stable"), np.sort(ends).searchsorted(vertices)]
        return cls(*(np.array(array, np.int32) for array in arrays))

    @property
    def vertex_count(self) -> int:
        return len(self.first_leaving) - 1

    def between(self, tails: Ints | Longs, heads: Ints | Longs) -> Ints:
        """The numbers of these moves, which must exist."""
        keys = self.tails * np.int64(self.vertex_count) + self.heads
        order = keys.argsort()
        places = keys.searchsorted(tails * np.int64(self.vertex_count) + heads, sorter=order)
        return order[places].astype(np.int32)

    def along(self, walks: Ints) -> Ints:
        """`[..., guards, steps]` from vertices `[..., steps, guards]`. The last arc is a wait."""
        onward = np.concatenate((walks[..., 1:, :], walks[..., -1:, :]), axis=-2)
        return np.ascontiguousarray(self.between(walks, onward).swapaxes(-1, -2))

    def route(self, vertices: Sequence[int]) -> Route:
        """From the intruder's vertices, from its entrance to its last step on the target."""
        tails, heads = np.array([vertices, [*vertices[1:], vertices[-1]]])
        return tuple(self.between(tails, heads).tolist())
