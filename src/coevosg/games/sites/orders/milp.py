"""Writing down a mixed-integer program, one row at a time."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from coevosg.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

type Terms = Iterable[tuple[int, float]]  # variables with their factors

_INFEASIBLE = 2  # a status of SciPy's


class UndecidedError(Exception):
    """The time ran out before a solution, or a proof that there is none."""


class Milp:
    """All variables lie between 0 and 1."""

    def __init__(self) -> None:
        self.is_whole: list[bool] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._entries: list[tuple[int, int, float]] = []

    def variable(self, *, is_whole: bool = True) -> int:
        self.is_whole.append(is_whole)
        return len(self.is_whole) - 1

    def require(self, terms: Terms, lower: float = -np.inf, upper: float = np.inf) -> None:
        self._entries += [(len(self.lower), variable, factor) for variable, factor in terms]
        self.lower.append(lower)
        self.upper.append(upper)

    def matrix(self) -> csr_array:
        from scipy.sparse import csr_array  # slow to load, and most runs never get here

        rows, columns, factors = np.reshape(self._entries, (-1, 3)).T
        shape = len(self.lower), len(self.is_whole)
        return csr_array((factors, (rows.astype(np.int32), columns.astype(np.int32))), shape)

    def any_solution(self, seconds: float = np.inf) -> Floats | None:
        """None if there is none."""
        from scipy.optimize import milp

        if not self.is_whole:
            self.variable()  # SciPy needs one
        found = milp(
            np.zeros(len(self.is_whole)),
            integrality=np.array(self.is_whole, int),
            bounds=(0, 1),
            constraints=(self.matrix(), self.lower, self.upper),
            options={"time_limit": seconds},
        )
        if found.x is None and found.status != _INFEASIBLE:
            raise UndecidedError
        return None if found.x is None else np.asarray(found.x)


def sum_of(variables: Iterable[int], factor: float = 1) -> list[tuple[int, float]]:
    return [(variable, factor) for variable in variables]
