"""The simplex method in 100 decimal digits, for small LPs that doubles cannot settle.

It starts from the basis at which HiGHS ended, so it mostly needs few steps: precision boosting,
as in Applegate, Cook, Dash and Espinoza (2007).
"""

from collections.abc import Callable
from decimal import Context, Decimal, localcontext
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coevosg.arrays import Bools, Floats
from coevosg.errors import SolverError
from coevosg.stopping import StoppedError

Decimals = NDArray[Any]

MAX_CELLS = 400_000  # rows times columns
_ARITHMETIC = Context(prec=100)
_ZERO, _CANCELLED = Decimal(0), Decimal("1e-60")
# Fifteen digits give back the figures that users typed: 0.1 + 0.2 becomes 0.3.
_to_decimals = np.frompyfunc(lambda x: Decimal(f"{x:.15g}") if x else _ZERO, 1, 1)


class DenseProgram(NamedTuple):
    """Maximise `costs @ x`. The *variables* are the columns `x`, and then the rows `matrix @ x`."""

    costs: Floats  # [columns]
    matrix: Floats  # [rows, columns]
    lower: Floats  # [variables]
    upper: Floats


class PreciseSolution(NamedTuple):
    value: float
    values: Floats  # [columns]
    row_duals: Floats  # [rows]: how fast the value grows with each row's bound
    row_values: Floats  # [rows]
    reduced_costs: Floats  # [columns]


def solve_precisely(
    program: DenseProgram, is_basic: Bools, is_at_upper: Bools, should_stop: Callable[[], bool]
) -> PreciseSolution | None:
    """None if the program is infeasible. Both flags are `[variables]`, and only a first guess."""
    with localcontext(_ARITHMETIC):
        tableau = _Tableau(program, is_at_upper, should_stop)
        tableau.enter(is_basic)
        return tableau.optimise()


class _Tableau:
    """Each basic variable, and last the objective, as a linear function of the others."""

    def __init__(
        self, program: DenseProgram, is_at_upper: Bools, should_stop: Callable[[], bool]
    ) -> None:
        self._should_stop = should_stop
        rows, columns = program.matrix.shape
        self._rates: Decimals = _to_decimals(np.vstack((program.matrix, program.costs)))
        self._lower, self._upper = _to_decimals(program.lower), _to_decimals(program.upper)
        self._basic, self._nonbasic = columns + np.arange(rows), np.arange(columns)
        has_lower, has_upper = np.isfinite(program.lower), np.isfinite(program.upper)
        start = np.where(has_lower, program.lower, 0.0)
        start = np.where(has_upper & (is_at_upper | ~has_lower), program.upper, start)
        self._values: Decimals = _to_decimals(start)

    def enter(self, is_basic: Bools) -> None:
        """Make these variables basic, as far as they are independent."""
        for column in np.flatnonzero(is_basic[self._nonbasic]).tolist():
            rows = np.flatnonzero(~is_basic[self._basic] & (self._rates[:-1, column] != 0))
            if len(rows):
                self._pivot(rows[np.abs(self._rates[rows, column]).argmax()], column)
        self._values[self._basic] = _ZERO
        for column in np.flatnonzero(self._values[self._nonbasic] != 0).tolist():
            self._shift_basics(column, self._values[self._nonbasic[column]])

    def optimise(self) -> PreciseSolution | None:
        """While bounds are broken, the objective is to break them less."""
        steps_in_place = 0
        while True:
            below, above = (room < 0 for room in self._room(self._basic))
            is_feasible = not (below.any() or above.any())
            ups, downs = (self._rates[:-1][rows].sum(0) + _ZERO for rows in (below, above))
            gains = self._rates[-1] if is_feasible else _sum(ups, -downs)
            down, up = self._room(self._nonbasic)
            columns = np.flatnonzero((gains > 0) & (up > 0) | (gains < 0) & (down > 0))
            if len(columns) == 0:
                return self._optimum() if is_feasible else None
            # Bland's rule is slow, but cannot cycle.
            ranks = self._nonbasic[columns] if steps_in_place > 30 else -np.abs(gains[columns])
            column = columns[ranks.argmin()]
            has_moved = self._step(column, 1 if gains[column] > 0 else -1)
            steps_in_place = 0 if has_moved else steps_in_place + 1

    def _room(self, variables: NDArray[np.int64]) -> tuple[Decimals, Decimals]:
        """How far each can fall and rise; negative where it is out of bounds."""
        values = self._values[variables]
        return _sum(values, -self._lower[variables]), _sum(self._upper[variables], -values)

    def _step(self, column: int, sign: int) -> bool:
        """Move a variable until it, or a basic one, meets a bound. False if one is there now."""
        entering, speeds = self._nonbasic[column], sign * self._rates[:-1, column]
        own = self._upper[entering] if sign > 0 else self._lower[entering]
        stops = [(abs(own - self._values[entering]), -1, -1, own)]
        down, up = self._room(self._basic)
        for row in np.flatnonzero(speeds != 0).tolist():
            variable = self._basic[row]
            ahead = up[row], self._upper[variable]
            behind = down[row], self._lower[variable]
            ahead, behind = (ahead, behind) if speeds[row] > 0 else (behind, ahead)
            if ahead[0] >= 0:
                room, bound = behind if behind[0] < 0 else ahead
                stops.append((abs(room / speeds[row]), variable, row, bound))
        length, leaving, row, bound = min(stops)
        if not length.is_finite():
            raise SolverError("a linear program is unbounded")
        self._shift_basics(column, sign * length)
        self._values[[entering]] = _sum(self._values[[entering]], sign * length)
        self._values[entering if row < 0 else leaving] = bound
        if row >= 0:
            self._pivot(row, column)
        return bool(length)

    def _shift_basics(self, column: int, change: Decimal) -> None:
        shifts = change * self._rates[:-1, column]
        self._values[self._basic] = _sum(self._values[self._basic], shifts)

    def _pivot(self, row: int, column: int) -> None:
        if self._should_stop():
            raise StoppedError
        rates, pivot = self._rates, self._rates[row, column]
        across, down = -rates[row] / pivot, rates[:, column].copy()
        rows, columns = np.flatnonzero(down != 0), np.flatnonzero(across != 0)
        block = np.ix_(rows, columns)
        rates[block] = _sum(rates[block], np.outer(down[rows], across[columns]))
        rates[row], rates[:, column] = across, down / pivot
        rates[row, column] = 1 / pivot
        self._basic[row], self._nonbasic[column] = self._nonbasic[column], self._basic[row]

    def _optimum(self) -> PreciseSolution:
        columns, duals = len(self._nonbasic), np.zeros(len(self._values))
        duals[self._nonbasic] = self._rates[-1]
        value = self._rates[-1] @ self._values[self._nonbasic]
        values = self._values.astype(np.float64)
        return PreciseSolution(
            float(value), values[:columns], duals[columns:], values[columns:], duals[:columns]
        )


def _sum(one: Decimals, other: Decimals | Decimal) -> Decimals:
    """Exactly zero where the two cancel, so that no comparison needs a tolerance."""
    total: Decimals = one + other
    total[np.abs(total) < _CANCELLED * np.abs(one)] = _ZERO
    return total
