"""What compiled code knows of a game: where the players can move, and what one step does."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numba import types
from numba.extending import overload_method

from coevosg.arrays import Floats, Ints, Longs
from coevosg.kernels.compiled import OPTIONS, helper, kernel, view_helper

OVER = -1  # in place of an observation: this step ended the play
NEVER = np.iinfo(np.int32).max


class Rules(Protocol):
    """The rules of a game: a `NamedTuple` of arrays and numbers, whose two methods numba compiles.

    A *world* is a game's hidden state in one play: `Game.world_words` integers, at first all zero.

    Examples:
        >>> from typing import NamedTuple
        >>> from coevosg.games.rules import OVER
        >>> class Chase(NamedTuple):
        ...     fine: float
        ...
        ...     def step(self, world, units_from, units_to, attacker_from, attacker_to):
        ...         if units_to[0] == attacker_to:
        ...             return OVER, self.fine, -self.fine
        ...         return 0, -1.0, 1.0  # each step at large pays the Attacker 1
        ...
        ...     def ceiling(self, world, attacker_at, steps_left):
        ...         return float(steps_left)
        >>> Chase(fine=5.0).step([], [0], [1], 2, 1) == (OVER, 5.0, -5.0)
        True
    """

    def step(
        self, world: Longs, units_from: Ints, units_to: Ints, attacker_from: int, attacker_to: int
    ) -> tuple[int, float, float]:
        """Play one step, changing `world` in place.

        The units move from `units_from` to `units_to`, and the Attacker from `attacker_from` to
        `attacker_to`. Returns the observation, the Defender's gain and the Attacker's gain. The
        observation has bit u set if unit u sees something, and is `OVER` if the play has ended.
        """

    def ceiling(self, world: Longs, attacker_at: int, steps_left: int) -> float:
        """The most that the Attacker can gain in `steps_left` steps, whatever the Defender does.

        It stands on `attacker_at` in `world`. Too high a figure costs time; too low a one gives
        wrong payoffs.
        """


class MoveTable(NamedTuple):
    """Where one player's units start and can go. The Attacker is a player with one unit.

    Unit u at position p can move to `destinations[first[u, p]:first[u, p] + degree[u, p]]`.
    """

    start: Ints  # [units]
    first: Ints  # [units, positions]
    degree: Ints  # [units, positions], never 0
    destinations: Ints

    @classmethod
    def from_lists(
        cls, start: Sequence[int], moves: Sequence[Sequence[Sequence[int]]]
    ) -> MoveTable:
        """Build the table from `moves[unit][position]`. Units may share one list of lists."""
        distinct = {id(lists): lists for lists in moves}
        rows = [list(distinct).index(id(lists)) for lists in moves]
        count = np.array([[len(ends) for ends in lists] for lists in distinct.values()], np.int32)
        first = (count.cumsum().reshape(count.shape) - count).astype(np.int32)
        flat = [end for lists in distinct.values() for ends in lists for end in ends]
        return cls(np.array(start, np.int32), first[rows], count[rows], np.array(flat, np.int32))

    def moves(self, unit: int, position: int) -> Ints:
        return moves_from(self, unit, position)

    def at_step(self, windows: Ints | None, step: int) -> MoveTable:
        """The moves that the time windows leave open at `step`; see `Game.defender_windows`."""
        if windows is None:
            return self
        degree = np.empty_like(self.degree)
        _count_open_moves(self, windows, step, degree)
        return self._replace(degree=degree)

    def joint_degree(self, positions: Ints | Longs) -> Floats:
        """The joint moves from each row of `[rows, units]`; floats, since they can be very many."""
        counts: Floats = self.degree[np.arange(len(self.start)), positions].prod(1, np.float64)
        return counts

    def best_next(self, values: Floats) -> Floats:
        """For each position of unit 0, the largest of `values` among its destinations."""
        starts = self.degree[0].cumsum() - self.degree[0]
        slots = np.repeat(self.first[0] - starts, self.degree[0]) + np.arange(self.degree[0].sum())
        return np.maximum.reduceat(values[self.destinations[slots]], starts)


@view_helper
def moves_from(table: MoveTable, unit: int, position: int) -> Ints:
    first = table.first[unit, position]
    return table.destinations[first : first + table.degree[unit, position]]


@helper
def open_degree(table: MoveTable, windows: Ints | None, unit: int, position: int, step: int) -> int:
    """How many of a position's moves are open at `step`. They are the first ones of its list."""
    degree: int = table.degree[unit, position]
    if windows is not None:  # decided at compile time
        while degree > 1:
            to = table.destinations[table.first[unit, position] + degree - 1]
            if windows[unit, to, 0] <= step <= windows[unit, to, 1]:
                break
            degree -= 1
    return degree


@kernel
def _count_open_moves(table: MoveTable, windows: Ints, step: int, degree: Ints) -> None:
    for unit in range(degree.shape[0]):
        for position in range(degree.shape[1]):
            degree[unit, position] = open_degree(table, windows, unit, position, step)


# The overloads below let kernels call `step` and `ceiling` on whichever rules they are given.
_METHOD = {"strict": False, "jit_options": {**OPTIONS, "forceinline": True}}


@overload_method(types.BaseNamedTuple, "step", **_METHOD)  # type: ignore[untyped-decorator]
def _step(
    self: Any, world: Any, units_from: Any, units_to: Any, attacker_from: Any, attacker_to: Any
) -> Any:
    return getattr(self.instance_class, "step", None)


@overload_method(types.BaseNamedTuple, "ceiling", **_METHOD)  # type: ignore[untyped-decorator]
def _ceiling(self: Any, world: Any, attacker_at: Any, steps_left: Any) -> Any:
    return getattr(self.instance_class, "ceiling", None)
