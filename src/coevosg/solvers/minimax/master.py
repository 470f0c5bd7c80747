"""One live LP over plans and attacks, which drops the idle ones and keeps its basis."""

from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.packing import PackedStrategy
from coevosg.solvers.branch_price.instance import Instance
from coevosg.solvers.branch_price.pool import joined, key_of
from coevosg.solvers.control import Control
from coevosg.solvers.lp.highs import Program
from coevosg.solvers.lp.live import LiveLP
from coevosg.solvers.minimax.oracles import AttackMixture

NEGLIGIBLE = 1e-11
PENALTY = 30.0  # on the shortfall; low, so that an attack out of reach still gives useful duals
SPARE = 60  # idle columns, and idle rows, that are kept; twice as many may gather
# The first columns are the Attacker's level and an artificial variable; the first row is the sum.
_LEVEL, _ARTIFICIAL, _FIXED = 0, 1, 2


class MinimaxSolution(NamedTuple):
    value: float  # the Defender's payoff against the induced attack, or else minus the level
    level: float  # no known attack pays the Attacker more
    shortfall: float  # of the induced attack, below the level
    strategy: PackedStrategy
    attacks: Ints  # those with a dual
    weights: Floats  # [attacks, 2]: with these on both payoffs, a plan must beat `worth` to enter
    worth: float

    @property
    def mixture(self) -> AttackMixture:
        """The Attacker's side, if no attack is induced."""
        return AttackMixture(self.attacks, -self.weights[:, 1], self.level)


class MinimaxMaster:
    """Holds the Attacker's level down; or, told to `induce` an attack, does best against that."""

    def __init__(self, instance: Instance, control: Control, plans: Ints) -> None:
        self._game, self._scales = instance.game, (instance.defender_scale, instance.attacker_scale)
        self.plans, self.attacks = plans[:0], np.empty((0, self._game.rounds + 1), np.int32)
        self._baselines = np.empty(0)  # taken off each row, which leaves only its catches
        self.induced: int | None = None
        empty = Program([-1, 0], [-np.inf, 0], [np.inf, 0], np.zeros((1, 2)), 1, 1)
        self._model = LiveLP(control, empty)
        self.add_plans(plans)

    def close(self) -> None:
        self._model.close()

    def add_plans(self, plans: Ints) -> bool:
        """False if none is new."""
        if len(plans := plans[new_rows(plans, self.plans)]):
            defender, attacker = self._game.play(plans, self.attacks)
            entries = (attacker - self._baselines).T / self._scales[1]
            matrix = np.vstack((np.ones(len(plans)), entries))
            costs = 0 if self.induced is None else defender[:, self.induced] / self._scales[0]
            self._model.add_columns(costs, 0, np.inf, matrix)
            self.plans = joined(self.plans, plans)
        return len(plans) > 0

    def add_attacks(self, attacks: Ints) -> bool:
        if len(attacks := attacks[new_rows(attacks, self.attacks)]):
            payoffs = self._game.play(self.plans, attacks).attacker
            baselines = payoffs.max(axis=0)
            matrix = np.zeros((len(attacks), _FIXED + len(self.plans)))
            matrix[:, _LEVEL], matrix[:, _FIXED:] = -1, (payoffs - baselines).T / self._scales[1]
            self._model.add_rows(-np.inf, -baselines / self._scales[1], matrix)
            self.attacks = np.concatenate((self.attacks, attacks))
            self._baselines = np.append(self._baselines, baselines)
        return len(attacks) > 0

    def induce(self, attack: Ints | None) -> None:
        """Make that attack's row an equation, but for the artificial variable."""
        model, costs = self._model, np.zeros(_FIXED + len(self.plans))
        if self.induced is not None:
            self._set_row(self.induced, is_equation=False)
        self.induced = None
        if attack is None:
            costs[_LEVEL] = -1
        else:
            self.add_attacks(attack[None])
            self.induced = int((self.attacks == attack).all(axis=1).argmax())
            self._set_row(self.induced, is_equation=True)
            costs[_ARTIFICIAL] = -PENALTY
            payoffs = self._game.play(self.plans, attack[None]).defender[:, 0]
            costs[_FIXED:] = payoffs / self._scales[0]
        model.set_column_bounds(_ARTIFICIAL, 0, 0 if attack is None else np.inf)
        model.set_costs(np.arange(len(costs)), costs)

    def solve(self) -> MinimaxSolution:
        value = self._model.optimum()
        values, duals = self._model.values(), self._model.row_duals()
        scale = self._scales[self.induced is None]
        weights = np.zeros((len(self.attacks), 2))
        weights[:, 1] = -duals[1:] * scale / self._scales[1]
        if self.induced is not None:
            weights[self.induced, 0] = 1
        tight = (abs(duals[1:]) > NEGLIGIBLE) | (weights[:, 0] > 0)
        mix = values[_FIXED:]
        used = mix > NEGLIGIBLE
        strategy = PackedStrategy(self.plans[used], mix[used] / mix[used].sum())
        worth = duals[0] * scale + weights[:, 1] @ self._baselines
        level, shortfall = values[:_FIXED] * self._scales[1]
        return MinimaxSolution(
            value * scale, level, shortfall, strategy, self.attacks[tight], weights[tight], worth
        )

    def drop_idle(self) -> None:
        """After `solve`: drop the columns and rows that are furthest from being used."""
        costs, slacks = self._model.reduced_costs()[_FIXED:], self._model.row_values()[1:]
        columns, rows = idlest(-costs), idlest(-self._baselines / self._scales[1] - slacks)
        self._model.delete(1 + rows, _FIXED + columns)
        self.plans = np.delete(self.plans, columns, 0)
        self.attacks = np.delete(self.attacks, rows, 0)
        self._baselines = np.delete(self._baselines, rows)
        if self.induced is not None:
            self.induced -= int((rows < self.induced).sum())

    def _set_row(self, row: int, *, is_equation: bool) -> None:
        limit = -self._baselines[row] / self._scales[1]
        self._model.set_entry(1 + row, _ARTIFICIAL, float(is_equation))
        self._model.set_row_bounds(1 + row, limit if is_equation else -np.inf, limit)


def new_rows(items: Ints, known: Ints) -> list[int]:
    """The indices of the distinct items that are not known."""
    seen = {key_of(item) for item in known}
    firsts = {key_of(item): index for index, item in enumerate(items)}
    return [index for key, index in firsts.items() if key not in seen]


def idlest(distances: Floats, spare: int = SPARE) -> Ints:
    idle = np.flatnonzero(distances > 1e-8)
    if len(idle) <= 2 * spare:
        return np.empty(0, np.int32)
    return np.sort(idle[np.argsort(distances[idle], kind="stable")[spare:]]).astype(np.int32)
