"""What pricing is asked, and what it answers."""

from typing import NamedTuple

from coevosg.arrays import Floats, Ints


class Prices(NamedTuple):
    """Weights on rival attacks. Any such weights give a bound, by way of the best pair."""

    rivals: Ints  # [rivals, rounds + 1]
    duals: Floats  # [rivals], positive


class Priced(NamedTuple):
    value: float  # of the best pair found, or the threshold if none is above it
    is_exact: bool  # then `value` bounds the program
    plans: list[Ints]
    attacks: list[Ints]  # one for each plan
