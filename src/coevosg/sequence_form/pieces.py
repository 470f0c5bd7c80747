"""Work on large arrays in pieces, between which a run can stop."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from coevosg.arrays import Longs

Checkpoint = Callable[[], None]  # called between pieces of work; it raises to stop

_ROWS = 65_536  # of one piece


def carry_on() -> None:
    """The checkpoint of work that nobody can stop."""


def pieces(count: int, checkpoint: Checkpoint) -> Iterator[slice]:
    for start in range(0, count, _ROWS):
        checkpoint()
        yield slice(start, min(start + _ROWS, count))


def joined(records: Sequence[tuple[Any, ...]], checkpoint: Checkpoint) -> list[Any]:
    """Concatenate tuples of arrays, field by field."""
    wholes = []
    for parts in zip(*records, strict=True):
        whole = rest = np.empty((sum(map(len, parts)), *parts[0].shape[1:]), parts[0].dtype)
        for part in parts:
            for piece in pieces(len(part), checkpoint):
                rest[piece] = part[piece]
            rest = rest[len(part) :]
        wholes.append(whole)
    return wholes


def ranges(starts: Longs, lengths: Longs) -> tuple[Longs, Longs]:
    """Join ranges of integers. Returns each item's range number, and the items."""
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (starts + lengths - lengths.cumsum())[owners]


def ranges_in_pieces(
    starts: Longs, lengths: Longs, checkpoint: Checkpoint
) -> Iterator[tuple[Longs, Longs]]:
    """What `ranges` returns, piece by piece."""
    ends = lengths.cumsum()
    for piece in pieces(int(ends[-1]), checkpoint):
        low, last = ends.searchsorted([piece.start, piece.stop - 1], side="right")
        met = slice(low, last + 1)
        skipped = (piece.start - (ends[met] - lengths[met])).clip(0)
        spared = (ends[met] - piece.stop).clip(0)
        owners, items = ranges(starts[met] + skipped, lengths[met] - skipped - spared)
        yield low + owners, items
