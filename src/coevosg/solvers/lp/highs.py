"""A thin layer over HiGHS: one live model that maximises, on one thread, within a run's limits.

Tolerances are absolute, so scale payoffs to about 1 before they enter a model. HiGHS itself
minimises the negated costs, because only then can it give up on an LP that falls below a floor.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from coevosg.arrays import Floats, Ints
from coevosg.errors import SolverError
from coevosg.solvers.control import Control
from coevosg.solvers.lp.highs_engine import Engine
from coevosg.solvers.lp.highs_process import EngineProcess
from coevosg.solvers.lp.precise import MAX_CELLS, DenseProgram, PreciseSolution, solve_precisely
from coevosg.stopping import StoppedError

if TYPE_CHECKING:
    from scipy.sparse import coo_array, csc_array, csr_array

type Matrix = Floats | coo_array | csc_array | csr_array
IntegerListener = Callable[[float, Floats | None], None]

# HiGHS's default tolerances would let a response slip.
_OPTIONS = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "mip_abs_gap": 1e-9,
    "mip_rel_gap": 0.0,
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e100,
    "infinite_cost": 1e100,
    "infinite_bound": 1e100,
}
# With more nonzeros than these, HiGHS may stay deaf for seconds, and so gets a process of its own.
_LARGE_LP, _LARGE_MILP = 20_000, 3_000
_ROUNDING = 1e-15


class Program(NamedTuple):
    """Maximise `costs @ x` with `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`.

    Here and in `Model`, one number may stand for an array that is full of it.
    """

    costs: ArrayLike
    lower: ArrayLike
    upper: ArrayLike
    matrix: Matrix
    row_lower: ArrayLike
    row_upper: ArrayLike
    integers: ArrayLike = ()  # the columns that must be whole


class Model:
    """A program that can be changed and solved again from its last basis. Use it in a `with`.

    Any method may raise `StoppedError`. While a MILP is solved, `listener` gets each better bound
    (at first infinite), with the columns' values if there is a better solution.
    """

    def __init__(
        self, control: Control, program: Program, listener: IntegerListener | None = None
    ) -> None:
        self._control, self.rows, self.columns = control, 0, 0
        self._precise: PreciseSolution | None = None
        integers = np.asarray(program.integers, np.int32)

        def tell(bound: float, values: Floats | None) -> None:
            if listener:
                listener(-bound, values)

        is_large = program.matrix.size > (_LARGE_MILP if len(integers) else _LARGE_LP)
        self._engine = (
            EngineProcess(control, tell) if is_large else Engine(control.should_stop, tell)
        )
        try:
            self._load(program, integers)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._engine.close()

    def set_options(self, **options: bool | float | str) -> None:
        """Set options by their names in HiGHS, such as `simplex_strategy=4` for primal simplex."""
        for name, value in options.items():
            self._change("setOptionValue", name, value)

    def add_columns(
        self, costs: ArrayLike, lower: ArrayLike, upper: ArrayLike, matrix: Matrix
    ) -> None:
        """`matrix` is `[rows, new columns]`, dense or sparse."""
        count = matrix.shape[1]
        figures = _spread(count, np.negative(costs), lower, upper)
        self._change("addCols", count, *figures, *_by_row(matrix.T))
        self.columns += count

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, matrix: Matrix) -> None:
        """`matrix` is `[new rows, columns]`, dense or sparse."""
        count = matrix.shape[0]
        self._change("addRows", count, *_spread(count, lower, upper), *_by_row(matrix))
        self.rows += count

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        self._change_some("changeColsCost", columns, np.negative(costs))

    def set_column_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._change_some("changeColsBounds", columns, lower, upper)

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        self._change_some("changeRowsBounds", rows, lower, upper)

    def set_entry(self, row: int, column: int, value: float) -> None:
        self._change("changeCoeff", row, column, value)

    def delete(self, rows: Ints, columns: Ints) -> None:
        """Both are sorted. Basic rows and nonbasic columns leave the basis valid."""
        if len(columns):
            self._change_some("deleteCols", columns)
        if len(rows):
            self._change_some("deleteRows", rows)
        self.rows, self.columns = self.rows - len(rows), self.columns - len(columns)

    def solve(self, floor: float = -np.inf) -> float | None:
        """The optimum; None if the program is infeasible, or cannot exceed `floor`.

        Any other end is a `SolverError`. A floor saves time, most of all on infeasible LPs.
        """
        if self._control.should_stop():
            raise StoppedError
        self._precise = None
        outcome, value = self._engine.solve(-float(floor))
        if outcome == "stopped":
            raise StoppedError
        if outcome not in ("optimal", "infeasible", "cut off"):
            size = f"{self.rows} rows and {self.columns} columns"
            raise SolverError(f"HiGHS failed on a program of {size}: {outcome}")
        return 0.0 - value if outcome == "optimal" and -value > floor else None

    def solve_afresh(self, floor: float = -np.inf) -> float | None:
        """Check a doubtful answer: solve without the last basis, and turn presolve off."""
        self._change("clearSolver")
        self.set_options(presolve="off")
        return self.solve(floor)

    @property
    def is_precise(self) -> bool:
        """Whether the last optimum came from `solve_precisely`."""
        return self._precise is not None

    @property
    def can_solve_precisely(self) -> bool:
        return self.rows * self.columns <= MAX_CELLS

    def solve_precisely(self) -> float | None:
        """Go on from an LP's last basis, slowly but without tolerances. None if infeasible."""
        state = self._engine.state()
        matrix, statuses = self._matrix(state).toarray(), state["statuses"]
        program = DenseProgram(-state["costs"], matrix, state["lower"], state["upper"])
        basis = statuses == "kBasic", statuses == "kUpper"
        self._precise = solve_precisely(program, *basis, self._control.should_stop)
        return self._precise and self._precise.value

    def proven_bound(self) -> float:
        """Bound an LP whose columns and rows all have finite limits, however the last solve ended.

        Any multipliers give a bound (Neumaier and Shcherbina, 2004), so HiGHS need not be right.
        """
        state = self._engine.state()
        matrix, limits = self._matrix(state), np.array([state["lower"], state["upper"]])

        def bound(costs: Floats, duals: Floats) -> float:
            rates = np.append(costs - duals @ matrix, duals)
            errors = _ROUNDING * np.append(abs(costs) + abs(duals) @ abs(matrix), abs(duals))
            return float((rates * limits + errors * abs(limits)).max(axis=0).sum())

        is_infeasible = bound(np.zeros(self.columns), -state["ray"]) < 0
        return -np.inf if is_infeasible else bound(-state["costs"], -state["duals"])

    def values(self) -> Floats:
        """`[columns]`: the last optimum."""
        if self._precise:
            return self._precise.values
        return np.asarray(self._engine.read("col_value"))

    def row_duals(self) -> Floats:
        """`[rows]`: how fast the optimum grows with each bound; 0 or more for an upper one."""
        if self._precise:
            return self._precise.row_duals
        return 0.0 - np.asarray(self._engine.read("row_dual"), np.float64)

    def row_values(self) -> Floats:
        if self._precise:
            return self._precise.row_values
        return np.asarray(self._engine.read("row_value"))

    def reduced_costs(self) -> Floats:
        """`[columns]`: how fast the optimum grows with each."""
        if self._precise:
            return self._precise.reduced_costs
        return 0.0 - np.asarray(self._engine.read("col_dual"), np.float64)

    def _matrix(self, state: dict[str, Any]) -> csc_array:
        from scipy.sparse import csc_array  # slow to load, and most runs never get here

        return csc_array(state["entries"], (self.rows, self.columns))

    def _load(self, program: Program, integers: Ints) -> None:
        self.set_options(**_OPTIONS)
        no_entries = np.empty((0, program.matrix.shape[1]))
        self.add_columns(program.costs, program.lower, program.upper, no_entries)
        self.add_rows(program.row_lower, program.row_upper, program.matrix)
        if len(integers):
            is_whole = np.ones(len(integers), np.uint8)
            self._change("changeColsIntegrality", len(integers), integers, is_whole)

    def _change_some(self, method: str, indices: ArrayLike, *values: ArrayLike) -> None:
        chosen = np.array(indices, np.int32, ndmin=1)
        self._change(method, len(chosen), chosen, *_spread(len(chosen), *values))

    def _change(self, method: str, *arguments: Any) -> None:
        if not self._engine.change(method, *arguments):
            raise SolverError(f"HiGHS rejected the arguments of {method}")


def _spread(count: int, *values: ArrayLike) -> list[Floats]:
    return [np.full(count, value, np.float64) for value in values]


def _by_row(matrix: Any) -> tuple[int, Ints, Ints, Floats]:
    """The number of nonzeros, each row's first one, their columns and their values."""
    if isinstance(matrix, np.ndarray):
        rows, columns = matrix.nonzero()
        starts, entries = rows.searchsorted(np.arange(len(matrix))), matrix[rows, columns]
    else:
        packed = matrix.tocsr()
        starts, columns, entries = packed.indptr[:-1], packed.indices, packed.data
    return len(entries), np.asarray(starts, np.int32), np.asarray(columns, np.int32), entries
