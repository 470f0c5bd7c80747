"""One live LP: the best strategy that induces a given attack of each of some types.

Each type has three variables: its *level*, the Defender's payoff against it, and an artificial
shortfall. Rows that a node does not ask for stay in the LP without a limit, which keeps the basis.
"""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Longs
from coevosg.games.attackers import AttackerType
from coevosg.games.behaviours import Robust
from coevosg.solvers.attacker_types.pools import TypePools
from coevosg.solvers.control import Control
from coevosg.solvers.lp.highs import Program
from coevosg.solvers.lp.live import LiveLP

NEGLIGIBLE = 1e-11
MEMORY, SPARE = 12, 100  # solutions whose rows and columns a new LP keeps; more that may gather


class Kind(IntEnum):
    """Of a row for one attack."""

    CAP = 0  # it pays the Attacker at most the level; if it is kept out, less the slack
    LEAD = 1  # it pays the Attacker at least the level, less the shortfall
    HARM = 2  # the Defender gets at most what it pays


class Choice(NamedTuple):
    """What is induced in one type, as attack numbers. Only a robust type has the last two."""

    best: int
    inside: tuple[int, ...] = ()  # the type may play these too
    outside: tuple[int, ...] = ()  # these pay it at most its best less its slack


Choices = Mapping[int, Choice]
Row = tuple[Kind, int, int]  # with the type and the attack


class Terms(NamedTuple):
    """What each type adds to the program. All are `[types]`."""

    priors: Floats
    slacks: Floats  # 0 for a rational type
    scales: Floats  # of the Attacker's payoffs
    defender_scale: float

    @classmethod
    def of(cls, types: Sequence[AttackerType], defender_scale: float) -> Terms:
        slacks = [t.behaviour.slack if isinstance(t.behaviour, Robust) else 0.0 for t in types]
        scales = [each.game.attacker_stake or 1.0 for each in types]
        priors = [each.probability for each in types]
        return cls(np.array(priors, float), np.array(slacks), np.array(scales), defender_scale)


class TypesSolution(NamedTuple):
    value: float
    plans: Longs
    weights: Floats
    levels: Floats  # [types]
    payoffs: Floats  # [types]: the Defender's
    is_feasible: bool


class Lagrangian(NamedTuple):
    """No strategy that meets the choices earns more than `constant` plus the best plan's worth."""

    terms: dict[int, tuple[list[int], Floats]]  # as `TypePools.worth` takes them
    constant: float


class TypesMaster:
    def __init__(self, pools: TypePools, terms: Terms, penalty: float, control: Control) -> None:
        self._pools, self._terms, self._penalty, self._control = pools, terms, penalty, control
        self._types, self.solves = len(pools.each), 0
        self._columns: dict[int, int] = {}  # each plan, in the LP's order, with its last use
        self._rows: dict[Row, int] = {}  # likewise
        self._limits = np.empty(0)
        self._choices: Choices = {}
        self._model = self._empty_model()
        self.add_plans([0])

    def close(self) -> None:
        self._model.close()

    def ask(self, choices: Choices) -> None:
        self._choices = choices
        self._drop_idle()
        limits: dict[Row, float] = {}
        for index, (best, inside, outside) in choices.items():
            slack = self._terms.slacks[index] / self._terms.scales[index]
            limits |= {(Kind.CAP, index, best): 0.0, (Kind.LEAD, index, best): 0.0}
            limits |= {(Kind.HARM, index, attack): 0.0 for attack in (best, *inside)}
            limits |= {(Kind.CAP, index, attack): -slack for attack in outside}
        self._add_rows(list(limits))
        wanted = np.array([limits.get(r, 0.0 if r[0] is Kind.CAP else np.inf) for r in self._rows])
        changed = np.flatnonzero(wanted != self._limits)
        self._model.set_row_bounds(1 + changed, -np.inf, wanted[changed])
        self._limits, costs = wanted, np.zeros(self._types)
        costs[list(choices)] = self._terms.priors[list(choices)]
        self._model.set_costs(self._types + np.arange(self._types), costs)

    def add_plans(self, plans: Sequence[int]) -> bool:
        """False if none is new."""
        if new := [plan for plan in dict.fromkeys(plans) if plan not in self._columns]:
            matrix = np.vstack((np.ones(len(new)), self._entries(list(self._rows), new)))
            self._model.add_columns(0, 0, np.inf, matrix)
            self._columns |= dict.fromkeys(new, self.solves)
        return bool(new)

    def add_deviations(self, deviations: Sequence[tuple[int, int]]) -> bool:
        """Each is a type and an attack. False if none is new."""
        return self._add_rows([(Kind.CAP, *deviation) for deviation in deviations])

    def solve(self) -> TypesSolution:
        self.solves += 1
        value = self._model.optimum()
        values, (_, _, scales, scale) = self._model.values(), self._terms
        levels, payoffs, shortfalls = values[: 3 * self._types].reshape(3, -1)
        mix = values[3 * self._types :]
        plans, mix = np.array(list(self._columns))[mix > NEGLIGIBLE], mix[mix > NEGLIGIBLE]
        self._columns |= dict.fromkeys(plans.tolist(), self.solves)
        is_feasible = bool(shortfalls.max() <= NEGLIGIBLE)
        return TypesSolution(
            value * scale, plans, mix / mix.sum(), levels * scales, payoffs * scale, is_feasible
        )

    def lagrangian(self) -> Lagrangian:
        """From the last duals, mended so that levels and payoffs cancel whatever HiGHS returned."""
        priors, _, scales, scale = self._terms
        duals, rows, constant = self._model.row_duals()[1:], list(self._rows), 0.0
        weights = {index: {choice.best: [0.0, 0.0]} for index, choice in self._choices.items()}
        for number in np.flatnonzero((duals > NEGLIGIBLE) & (self._limits < np.inf)).tolist():
            (kind, index, attack), dual = rows[number], duals[number] * scale
            self._rows[rows[number]] = self.solves
            if index not in weights or attack == (best := self._choices[index].best):
                continue
            own = weights[index].setdefault(attack, [0.0, 0.0])
            if kind is Kind.HARM:
                own[0] += dual / scale
            elif kind is Kind.CAP:
                own[1] -= dual / scales[index]
                weights[index][best][1] += dual / scales[index]
                constant += dual * self._limits[number]
        terms = {index: (list(own), np.array(list(own.values()))) for index, own in weights.items()}
        for index, (_, table) in terms.items():
            table[:, 0] *= priors[index] / max(priors[index], table[:, 0].sum(), NEGLIGIBLE)
            table[0, 0] = priors[index] - table[:, 0].sum()
        return Lagrangian(terms, constant)

    def _empty_model(self) -> LiveLP:
        costs, lower = np.repeat([[0, 0, -self._penalty], [-np.inf, -np.inf, 0]], self._types, 1)
        self._room = len(self._rows) + len(self._columns) + SPARE
        return LiveLP(self._control, Program(costs, lower, np.inf, np.zeros((1, len(costs))), 1, 1))

    def _drop_idle(self) -> None:
        if len(self._rows) + len(self._columns) <= 1.5 * self._room:
            return
        oldest = max(self._columns.values()) - MEMORY
        columns = {plan: use for plan, use in self._columns.items() if use >= oldest}
        rows = {row: use for row, use in self._rows.items() if use >= oldest and row[0] is Kind.CAP}
        self._model.close()
        self._columns, self._rows, self._limits = {}, {}, np.empty(0)
        self._model = self._empty_model()
        self.add_plans(list(columns))
        self._add_rows(list(rows))
        self._columns, self._rows, self._room = columns, rows, len(rows) + len(columns) + SPARE

    def _add_rows(self, rows: list[Row]) -> bool:
        if new := [row for row in dict.fromkeys(rows) if row not in self._rows]:
            fixed = np.zeros((len(new), 3, self._types))
            for number, (kind, index, _) in enumerate(new):
                fixed[number, :, index] = _VARIABLES[kind]
            entries = self._entries(new, list(self._columns))
            self._model.add_rows(-np.inf, 0, np.hstack((fixed.reshape(len(new), -1), entries)))
            self._rows |= dict.fromkeys(new, self.solves)
            self._limits = np.append(self._limits, np.zeros(len(new)))
        return bool(new)

    def _entries(self, rows: list[Row], plans: list[int]) -> Floats:
        """`[rows, plans]`"""
        entries, numbers = np.empty((len(rows), len(plans))), np.array(plans)
        for (kind, index), (places, attacks) in _grouped(rows).items():
            pool, scale = self._pools.each[index], self._terms.scales[index]
            payoffs = pool.defender if kind is Kind.HARM else pool.attacker
            divisor = self._terms.defender_scale if kind is Kind.HARM else scale
            divisor *= 1 if kind is Kind.CAP else -1
            entries[places] = payoffs[numbers[:, None], attacks].T / divisor
        return entries


# A row's entries for the level, the Defender's payoff and the shortfall.
_VARIABLES = {Kind.CAP: (-1, 0, 0), Kind.LEAD: (1, 0, -1), Kind.HARM: (0, 1, 0)}


def _grouped(rows: list[Row]) -> dict[tuple[Kind, int], tuple[list[int], list[int]]]:
    groups: dict[tuple[Kind, int], tuple[list[int], list[int]]] = {}
    for place, (kind, index, attack) in enumerate(rows):
        places, attacks = groups.setdefault((kind, index), ([], []))
        places.append(place)
        attacks.append(attack)
    return groups
