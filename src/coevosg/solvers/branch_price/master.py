"""The restricted master LP, which sets the probabilities.

A column is a plan with the attack that it is to induce. A row is an incentive constraint: some
deviation pays more than the induced attack. With one attack in all columns, this is one of the
multiple LPs (Conitzer and Sandholm, 2006); with several, their correlated relaxation.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Longs
from coevosg.games.span import power_of_ten
from coevosg.scoring.ties import margins_of
from coevosg.solvers.branch_price.pool import StrategyPool
from coevosg.solvers.branch_price.work import program_work
from coevosg.solvers.control import Control, checkpoint
from coevosg.solvers.lp.dense import DenseModel
from coevosg.solvers.lp.highs import Program
from coevosg.solvers.lp.live import LiveLP

Column = tuple[int, int]  # the numbers of a plan and of an attack

NEGLIGIBLE = 1e-11
_FIRST_PENALTY, _HIGH_PENALTY, _LAST_PENALTY = 8.0, 1e6, 1e40  # above HIGH: in 100 digits
# The first columns are the Attacker's payoff and an artificial variable, with a big-M penalty; the
# first rows sum the probabilities and define that payoff.
_ARTIFICIAL, _FIXED = 1, 2


class MasterSolution(NamedTuple):
    value: float
    attacker_payoff: float  # of the induced attacks; no deviation pays more
    uses_artificial: bool  # then the Attacker does better than with the induced attack
    columns: Longs  # [used, 2]
    probabilities: Floats  # [used]
    deviations: Longs  # the numbers of those whose rows bind
    duals: Floats  # in units of Defender payoff for Attacker payoff

    @property
    def is_integral(self) -> bool:
        """Whether the strategy induces one attack, as far as the deviations go."""
        return not self.uses_artificial and bool((self.columns[:, 1] == self.columns[0, 1]).all())

    def marginal(self, side: int) -> tuple[Longs, Floats]:
        """The distinct plans (side 0) or attacks (side 1), with their probabilities."""
        numbers, places = np.unique(self.columns[:, side], return_inverse=True)
        return numbers, np.asarray(np.bincount(places, self.probabilities), np.float64)


class RestrictedMaster:
    """The LP over some of the pool's plans and attacks. Use it in a `with`.

    If it `is_dense`, it starts on the dense simplex, and moves to HiGHS once that fails.
    """

    def __init__(
        self,
        pool: StrategyPool,
        scales: tuple[float, float],
        control: Control,
        penalty: float,
        is_dense: bool = False,
    ) -> None:
        self._pool = pool
        self._defender_scale, self._attacker_scale = map(power_of_ten, scales)
        self._is_precise = self._wants_precision = False
        self._artificial = 0.0
        self.columns: dict[Column, None] = {}
        self.deviations: dict[int, None] = {}
        self._column_array = np.empty((0, 2), np.int64)
        self.penalty = max(penalty, _FIRST_PENALTY)
        matrix = np.array([[0.0, 0.0], [1.0, -1.0]])
        self._control, self.work = control, 0  # the latter of the last solve
        self._model: DenseModel | LiveLP = DenseModel(
            np.array([0, -self.penalty]), matrix, np.array([1.0, 0.0])
        )
        if not is_dense:
            self._in_highs()

    def __enter__(self) -> RestrictedMaster:
        return self

    def __exit__(self, *_: object) -> None:
        if isinstance(self._model, LiveLP):
            self._model.close()

    def add_columns(self, plans: list[int], attacks: list[int]) -> bool:
        """False if none is new."""
        columns = zip(plans, attacks, strict=True)
        new = [column for column in dict.fromkeys(columns) if column not in self.columns]
        if new:
            self.columns |= dict.fromkeys(new)
            self._column_array = np.concatenate((self._column_array, new))
            attacker, own = self._pool.attacker, tuple(np.array(new).T)
            rows = attacker[own[0][:, None], np.fromiter(self.deviations, np.int64)].T
            matrix = np.vstack((np.ones(len(new)), -attacker[own], rows))
            matrix[1:] /= self._attacker_scale
            costs = self._pool.defender[own] / self._defender_scale
            if isinstance(self._model, LiveLP):
                self._model.add_columns(costs, 0, np.inf, matrix)
            else:
                self._model.add_columns(costs, matrix)
        return bool(new)

    def add_deviations(self, deviations: list[int]) -> bool:
        new = [row for row in dict.fromkeys(deviations) if row not in self.deviations]
        if new:
            self.deviations |= dict.fromkeys(new)
            matrix = np.zeros((len(new), _FIXED + len(self.columns)))
            matrix[:, 0] = -1
            payoffs = self._pool.attacker[self._column_array[:, :1], new].T
            matrix[:, _FIXED:] = payoffs / self._attacker_scale
            if isinstance(self._model, LiveLP):
                self._model.add_rows(-np.inf, 0, matrix)
            else:
                self._model.add_rows(np.zeros(len(new)), matrix)
        return bool(new)

    def drop_idle(self, spare: int) -> None:
        """After `solve`: keep only `spare` unused columns and rows, where that is cheap."""
        if isinstance(self._model, DenseModel):
            rows, columns = (kept[_FIXED:] for kept in self._model.drop_idle(_FIXED, spare))
            self.deviations = dict.fromkeys(compress(self.deviations, rows))
            self.columns = dict.fromkeys(compress(self.columns, columns))
            self._column_array = self._column_array[columns]

    def raise_penalty(self) -> bool:
        """Make the artificial variable dearer; false if it cannot be.

        The penalty starts low, since that keeps the duals small.
        """
        if self.penalty >= _HIGH_PENALTY and not self._is_precise:
            return self.sharpen()
        if self.penalty >= _LAST_PENALTY:
            return False
        self.penalty *= 8 if self.penalty < _HIGH_PENALTY else 1000
        self._model.set_costs(_ARTIFICIAL, -self.penalty)
        return True

    def level(self, solution: MasterSolution) -> float:
        """What a deviation must pay the Attacker to violate its row.

        HiGHS allows rows a small excess, so this is at least what the known deviations pay.
        """
        plans, weights = solution.columns[:, :1], solution.probabilities
        payoffs = self._pool.attacker[plans, np.fromiter(self.deviations, np.int64)]
        allowed = weights @ payoffs - margins_of(weights, payoffs) / 2
        return float(allowed.max(initial=solution.attacker_payoff))

    def sharpen(self) -> bool:
        """Solve more precisely next time, as the last optimum was off. False if that cannot be."""
        if isinstance(self._model, DenseModel):
            self._in_highs()
            return True
        if self._is_precise:
            self._wants_precision = self._artificial > 0 and self.raise_penalty()
        else:
            self._wants_precision = self._model.can_solve_precisely
        return self._wants_precision

    def solve(self) -> MasterSolution:
        value = None
        if isinstance(self._model, DenseModel):
            checkpoint(self._control)
            value = self._model.solve()
            self.work = 50_000 + self._model.work // 10
        if value is None:
            model = self._in_highs()
            self.work = program_work(len(self.deviations), len(self.columns))
            value = model.optimum(precisely=self._wants_precision)
            self._is_precise, self._wants_precision = model.is_precise, False
        negligible = 0.0 if self._is_precise else NEGLIGIBLE
        values, duals = self._model.values(), self._model.row_duals()[_FIXED:]
        used, tight = (values[_FIXED:] > negligible).nonzero()[0], duals > negligible
        self._artificial = values[_ARTIFICIAL]
        probabilities = values[_FIXED + used]
        return MasterSolution(
            value=value * self._defender_scale,
            attacker_payoff=values[0] * self._attacker_scale,
            uses_artificial=self._artificial > (1e-14 if self._is_precise else 1e-9),
            columns=self._column_array[used],
            probabilities=probabilities / probabilities.sum(),
            deviations=np.fromiter(self.deviations, np.int64)[tight],
            duals=duals[tight] * (self._defender_scale / self._attacker_scale),
        )

    def _in_highs(self) -> LiveLP:
        """Move the program to HiGHS, if it is not there yet. It never moves back."""
        if isinstance(self._model, DenseModel):
            program = self._model.program
            # It grows from nothing, since a large first program would get a process of its own.
            empty = Program(program.costs, program.lower, np.inf, program.matrix[:0], (), ())
            self._model = LiveLP(self._control, empty, is_scaled=False)
            self._model.add_rows(program.row_lower, program.row_upper, program.matrix)
        return self._model
