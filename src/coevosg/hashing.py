"""Finding equal rows of an integer array from inside a kernel, with an open hash table."""

import numpy as np

from coevosg.arrays import Ints, Longs
from coevosg.compiled import helper

EMPTY = -1
_MULTIPLIER = 0x2545F4914F6CDD1D


@helper
def table_size(rows: int) -> int:
    """A power of two that leaves a table of `rows` entries at least half empty."""
    size = 2
    while size < 2 * rows:
        size *= 2
    return size


@helper
def clear_table(table: Ints) -> None:
    for slot in range(len(table)):
        table[slot] = EMPTY


@helper
def find_row(rows: Ints | Longs, new: int, length: int, table: Ints) -> int:
    """The row in `table` that equals row `new` up to `length`; else `new`, which enters it."""
    row, code, mask = rows[new], np.int64(0), len(table) - 1
    for index in range(length):
        code = (code + row[index]) * _MULTIPLIER
    slot = ((code ^ code >> 32) * _MULTIPLIER >> 32) & mask
    while table[slot] != EMPTY:
        other, differences = rows[table[slot]], np.int64(0)
        for index in range(length):
            differences |= other[index] ^ row[index]
        if differences == 0:
            return int(table[slot])
        slot = (slot + 1) & mask
    table[slot] = new
    return new
