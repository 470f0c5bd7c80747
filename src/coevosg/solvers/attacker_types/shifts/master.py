"""The LP over known tours and routes, with a level for each type of intruder."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.scoring.sites.tours.arcs import Route
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.solvers.attacker_types.shifts.intruder import Intruder
from coevosg.solvers.branch_price.work import program_work
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.attacks import Attack
from coevosg.solvers.by_game.shifts.master import SPARE_ROUTES, SPARE_TOURS, Equilibrium
from coevosg.solvers.control import Control
from coevosg.solvers.lp.highs import Program
from coevosg.solvers.lp.live import LiveLP
from coevosg.solvers.minimax.master import NEGLIGIBLE, idlest

LURE_PENALTY = 4  # times a level's weight: on what the lure falls short of that level
_DETERRENCE = 1e-6  # of the stakes: where a catch costs the intruder, its level may fall below 0


class Row(NamedTuple):
    intruder: int
    route: Route


class LevelsMaster:
    """It minimises the Defender's mean loss, which is a weighted sum of the levels.

    Its first columns are the levels, each as a share of its type's stakes, and its first row is the
    sum of the tours' probabilities. `pricing` is for the blend of the types.
    """

    def __init__(self, intruders: Sequence[Intruder], pricing: Annealing, control: Control) -> None:
        self._intruders, self._pricing, self._control = intruders, pricing, control
        self._scales = np.array([each.game.attacker_stake for each in intruders], float)
        self._lowest = np.array(
            [-_DETERRENCE * bool(i.game.rules.catch_penalty) for i in intruders]
        )
        self._unit = pricing.game.attacker_stake  # of the LP's objective
        self.odds_total = 0.0  # by which the last odds were divided
        self.tours: list[Ints] = []
        self.rows: list[Row] = []
        self._model, self.work = self._empty_model(), 0

    def close(self) -> None:
        self._model.close()

    def renew(self) -> None:
        """After the intruders' weights, handicaps or lures have changed."""
        tours, rows, self.tours, self.rows = self.tours, self.rows, [], []
        self._model.close()
        self._model = self._empty_model()
        self.add_tours(tours)
        self.add_rows(rows)

    def routes_of(self, intruder: int) -> list[Route]:
        return [row.route for row in self.rows if row.intruder == intruder]

    def add_tours(self, tours: list[Ints]) -> None:
        matrix = np.vstack((np.ones(len(tours)), self._payoffs(self.rows, tours)))
        costs = self._penalties @ self._payoffs(self._lures, tours)
        self._model.add_columns(costs, 0, np.inf, matrix)
        self.tours += tours

    def add_rows(self, rows: Iterable[Row]) -> bool:
        """False if none is new."""
        known = set(self.rows)
        if new := [row for row in dict.fromkeys(rows) if row not in known]:
            levels = np.eye(len(self._intruders))[[row.intruder for row in new]]
            self._model.add_rows(-np.inf, 0, np.hstack((-levels, self._payoffs(new, self.tours))))
            self.rows += new
        return bool(new)

    def keep_routes(self, routes: Container[Route]) -> None:
        rows = [index for index, row in enumerate(self.rows) if row.route not in routes]
        self._delete(np.array(rows, np.int32), np.empty(0, np.int32))

    def drop_tours(self, tours: list[Ints]) -> None:
        dropped = set(map(id, tours))
        columns = [index for index, tour in enumerate(self.tours) if id(tour) in dropped]
        self._delete(np.empty(0, np.int32), np.array(columns, np.int32))

    def levels(self, strategy: Tours) -> Floats:
        """`[intruders]`: the most that a known route pays each."""
        payoffs, levels = self._payoffs(self.rows, strategy.tours), self._lowest.copy()
        np.maximum.at(levels, [row.intruder for row in self.rows], payoffs @ strategy.probabilities)
        return np.asarray(levels * self._scales)

    def loss(self, strategy: Tours) -> float:
        """What the LP minimises, against the known routes."""
        lures = self._payoffs(self._lures, strategy.tours) @ strategy.probabilities
        levels = self.levels(strategy) / self._scales
        return self._unit * float(self._costs @ levels - self._penalties @ lures)

    def solve(self) -> Equilibrium:
        """The *level* is the loss. The odds and the worth are in the blend's payoffs."""
        model, first = self._model, len(self._intruders)
        self.work += program_work(model.rows, model.columns) // 8
        loss = -self._unit * model.optimum()
        mix, duals = model.values()[first:], model.row_duals()[1:]
        used = np.flatnonzero(mix > NEGLIGIBLE)
        strategy = Tours([self.tours[column] for column in used], mix[used] / mix[used].sum())
        routes, odds = self._odds([*self.rows, *self._lures], np.append(duals, -self._penalties))
        table = self._pricing.play([Attack(route) for route in routes]).table(strategy.tours)
        worth = float(odds @ table @ strategy.probabilities)
        self._delete(
            idlest(-model.row_values()[1:], SPARE_ROUTES),
            idlest(-model.reduced_costs()[first:], SPARE_TOURS),
        )
        return Equilibrium(loss, strategy, routes, odds, worth)

    def _odds(self, rows: list[Row], duals: Floats) -> tuple[list[Route], Floats]:
        """A route's chance of a catch is all that counts, so the blend can price for each type."""
        odds, gains = defaultdict[Route, float](float), self._pricing.game.rules.prizes[:, 1]
        for (number, route), dual in zip(rows, duals.tolist(), strict=True):
            stake = self._intruders[number].stakes[route[-1]] / self._scales[number]
            odds[route] += dual * stake * self._unit / gains[route[-1]]
        routes = [route for route, each in odds.items() if abs(each) > NEGLIGIBLE]
        found = np.array([odds[route] for route in routes])
        self.odds_total = float(abs(found).sum())
        return (routes, found / self.odds_total) if (found > 0).any() else ([], found[:0])

    def _empty_model(self) -> LiveLP:
        weights = np.array([each.weight for each in self._intruders]) * self._scales
        weights /= self._unit
        self._lures = [Row(n, each.lure) for n, each in enumerate(self._intruders) if each.lure]
        lured = [row.intruder for row in self._lures]
        self._costs, self._penalties = weights, LURE_PENALTY * weights[lured]
        self._costs[lured] += self._penalties
        program = Program(-self._costs, self._lowest, np.inf, np.zeros((1, len(weights))), 1, 1)
        return LiveLP(self._control, program)

    def _delete(self, rows: Ints, columns: Ints) -> None:
        self._model.delete(1 + rows, len(self._intruders) + columns)
        for row in rows[::-1]:
            del self.rows[row]
        for column in columns[::-1]:
            del self.tours[column]

    def _payoffs(self, rows: list[Row], tours: list[Ints]) -> Floats:
        """`[rows, tours]`, as shares of the types' stakes."""
        table = np.empty((len(rows), len(tours)))
        for number in {row.intruder for row in rows}:
            own = [index for index, row in enumerate(rows) if row.intruder == number]
            payoffs = self._intruders[number].payoffs([rows[index].route for index in own], tours)
            table[own] = payoffs / self._scales[number]
        return table
