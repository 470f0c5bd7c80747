"""A feasible LP that a master keeps changing, and solves again from its last basis."""

from contextlib import suppress

from coevosg.errors import SolverError
from coevosg.solvers.control import Control
from coevosg.solvers.lp.highs import Model, Program


class LiveLP(Model):
    def __init__(self, control: Control, program: Program, *, is_scaled: bool = True) -> None:
        """If the program `is_scaled`, its entries are near 1, and HiGHS need not scale them."""
        super().__init__(control, program)
        self.set_options(presolve="off")
        if is_scaled:
            self.set_options(simplex_scale_strategy=0)

    def optimum(self, *, precisely: bool = False) -> float:
        """Solve from the last basis, or if that fails without it, or else in 100 digits.

        With `precisely`, HiGHS only finds the basis from which those digits go on.
        """
        value = None
        for solve in self.solve, self.solve_afresh:
            with suppress(SolverError):
                value = solve()
            if value is not None or precisely:
                break
        if (value is None or precisely) and self.can_solve_precisely:
            value = self.solve_precisely()
        if value is None:
            raise SolverError("HiGHS failed on a feasible program")
        return value
