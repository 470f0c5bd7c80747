"""Sets of small integers, held as bits in an array of 64-bit words."""

from coevosg.arrays import Longs
from coevosg.compiled import helper


def words_for(size: int) -> int:
    return (size + 63) // 64


@helper
def has_bit(words: Longs, index: int) -> bool:
    return bool(words[index >> 6] >> (index & 63) & 1)


@helper
def set_bit(words: Longs, index: int) -> None:
    words[index >> 6] |= 1 << (index & 63)


@helper
def clear_bit(words: Longs, index: int) -> None:
    words[index >> 6] &= ~(1 << (index & 63))
