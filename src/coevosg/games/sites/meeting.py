"""The meeting rule: a guard meets the intruder if both end a step on one vertex, or swap vertices.

It stands here in three forms: for single moves, for arrays of moves, and for sets of walks as bits.
An alarm is the second way to be caught.
"""

from typing import Any, NamedTuple

import numpy as np

from coevosg.arrays import Bools, Floats, Ints, Longs
from coevosg.kernels.compiled import helper


class Alarms(NamedTuple):
    """A target is *covered* if a guard is in range as the intruder arrives for its stay.

    A break-in that is completed on a covered target is then a catch, with the alarm's chance.
    Number 0 stands for no alarm: its chance is 0, and nothing is in its range.
    """

    numbers: Ints  # [positions]
    chances: Floats  # [alarms]
    in_range: Bools  # [alarms, positions]


@helper
def meets(guard_from: Any, guard_to: Any, intruder_from: Any, intruder_to: Any) -> Any:
    """For positions, or arrays of them that broadcast."""
    swaps = (guard_from == intruder_to) & (guard_to == intruder_from)
    return (guard_to == intruder_to) | swaps


def meets_any(guards_from: Ints, guards_to: Ints, tails: Ints, heads: Ints, size: int) -> Bools:
    """`[moves]`: whether each of the intruder's meets some guard's. Positions are below `size`."""
    swaps = guards_to.astype(np.int64) * size + guards_from
    return np.isin(heads, guards_to) | np.isin(tails.astype(np.int64) * size + heads, swaps)


@helper
def meeting_rows(rows: Ints, step: int, before: int, after: int) -> tuple[int, int, int]:
    """For either side's move: who of the other side is at its end, was there, and is at its start.

    `rows[step, position]` is the number of the set of walks that stand there, and 0 the empty set.
    """
    return rows[step, after], rows[step - 1, after], rows[step, before]


@helper
def met_bits(sets: Longs, rows: tuple[int, int, int], word: int | np.uint32) -> Any:
    """One word of the set of walks that the move with these `meeting_rows` meets."""
    return sets[rows[0], word] | sets[rows[1], word] & sets[rows[2], word]
