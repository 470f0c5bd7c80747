"""The precise simplex and the proven bound, against SciPy on random programs."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from coevosg.errors import SolverError
from coevosg.solvers.control import Control
from coevosg.solvers.lp.highs import Model, Program
from coevosg.solvers.lp.live import LiveLP


@pytest.mark.parametrize("from_a_basis", [False, True])
def test_both_agree_with_scipy(from_a_basis):
    random, infeasible = np.random.default_rng(0), 0
    for _ in range(60):
        matrix, costs = random.integers(-3, 4, (5, 6)).astype(float), random.integers(-3, 4, 6)
        low = random.integers(-4, 3, 5)
        high = low + random.integers(0, 4, 5)
        truth = milp(-costs, bounds=(-1, 1), constraints=LinearConstraint(matrix, low, high))
        infeasible += not truth.success
        with Model(Control(), Program(costs, -1, 1, matrix, low, high)) as model:
            if from_a_basis:
                model.set_options(presolve="off")
                model.solve()
                bound = pytest.approx(-truth.fun) if truth.success else -np.inf
                assert model.proven_bound() == bound
            assert model.solve_precisely() == (pytest.approx(-truth.fun) if truth.success else None)
            if truth.success:
                duals = model.row_duals()
                dual_value = (
                    abs(costs - duals @ matrix).sum() + np.maximum(duals * low, duals * high).sum()
                )
                assert costs @ model.values() == pytest.approx(dual_value)
                assert model.row_values() == pytest.approx(matrix @ model.values())
                assert model.reduced_costs() == pytest.approx(costs - duals @ matrix)
    assert 0 < infeasible < 50


@pytest.mark.parametrize("failures", [0, 1, 2])
def test_a_live_lp_goes_on_in_100_digits_once_highs_has_failed_twice(failures, monkeypatch):
    real, calls = Model.solve, []

    def solve(model, floor=-np.inf):
        calls.append(floor)
        if len(calls) <= failures:
            raise SolverError("numerical trouble")
        return real(model, floor)

    monkeypatch.setattr(Model, "solve", solve)
    with LiveLP(Control(), Program([1, 2], 0, 1, np.ones((1, 2)), 1, 1)) as model:
        assert model.optimum() == 2
        assert model.is_precise == (failures == 2)
