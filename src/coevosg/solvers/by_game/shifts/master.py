"""The LP over known tours and routes that holds the intruder's payoff down."""

from collections.abc import Container, Iterable
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.errors import SolverError
from coevosg.scoring.sites.tours.arcs import Route
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.solvers.branch_price.work import program_work
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.attacks import Attack
from coevosg.solvers.control import Control
from coevosg.solvers.lp.highs import Model, Program
from coevosg.solvers.minimax.master import NEGLIGIBLE, idlest

SPARE_TOURS, SPARE_ROUTES = 60, 150  # idle ones that are kept; twice as many may gather
_DETERRENCE = 1e-6  # of the stakes: where a catch costs the intruder, the level may fall below 0


class Equilibrium(NamedTuple):
    level: float  # no known route pays the intruder more
    strategy: Tours
    routes: list[Route]
    odds: Floats  # of the routes
    worth: float  # the payoff against these that a tour must get below, to be of use


class TourMaster:
    """Its first column is the level, and its first row the sum of the tours' probabilities.

    With several `teams`, each draws a tour, and their chances of a catch are added. That overrates
    them, as they may catch the same intruder.
    """

    def __init__(self, pricing: Annealing, teams: float, control: Control) -> None:
        self._pricing, self._teams, game = pricing, teams, pricing.game
        self._gains, self._scale = game.rules.prizes[:, 1], game.attacker_stake
        self.handicaps = np.zeros(len(self._gains))
        self.tours: list[Ints] = []
        self.routes: list[Route] = []
        lowest = -_DETERRENCE * (game.rules.catch_penalty > 0)
        self._model = Model(control, Program([-1], lowest, np.inf, np.zeros((1, 1)), 1, 1))
        self._model.set_options(presolve="off", simplex_scale_strategy=0)
        self.work = 0

    def close(self) -> None:
        self._model.close()

    def add_tours(self, tours: list[Ints]) -> None:
        matrix = np.vstack((np.ones(len(tours)), self._catches(self.routes, tours)))
        self._model.add_columns(self._costs(tours), 0, np.inf, matrix)
        self.tours += tours

    def add_routes(self, routes: Iterable[Route]) -> bool:
        """False if none is new."""
        known = set(self.routes)
        if new := [route for route in dict.fromkeys(routes) if route not in known]:
            matrix = np.column_stack((-np.ones(len(new)), self._catches(new, self.tours)))
            self._model.add_rows(-np.inf, self._limits(new), matrix)
            self.routes += new
        return bool(new)

    def set_handicaps(self, handicaps: Floats) -> None:
        """`[positions]`: by how much attacks on each target are kept below the level."""
        self.handicaps = handicaps
        rows = 1 + np.arange(len(self.routes))
        self._model.set_row_bounds(rows, -np.inf, self._limits(self.routes))

    def renew_costs(self) -> None:
        self._model.set_costs(1 + np.arange(len(self.tours)), self._costs(self.tours))

    def keep_routes(self, routes: Container[Route]) -> None:
        rows = [index for index, route in enumerate(self.routes) if route not in routes]
        self._delete(np.array(rows, np.int32), np.empty(0, np.int32))

    def drop_tours(self, tours: list[Ints]) -> None:
        dropped = set(map(id, tours))
        columns = [index for index, tour in enumerate(self.tours) if id(tour) in dropped]
        self._delete(np.empty(0, np.int32), np.array(columns, np.int32))

    def solve(self) -> Equilibrium:
        """Afterwards it drops the tours and routes that are furthest from being used."""
        model = self._model
        self.work += program_work(model.rows, model.columns) // 8
        if model.solve() is None:
            raise SolverError("HiGHS found no mixture of tours")
        values, duals = model.values(), model.row_duals()
        used, tight = (np.flatnonzero(each[1:] > NEGLIGIBLE) for each in (values, duals))
        routes, odds = [self.routes[row] for row in tight], duals[1 + tight]
        probabilities = values[1 + used] / values[1 + used].sum()
        strategy = Tours([self.tours[column] for column in used], probabilities)
        worth = odds @ self._gains[_targets(routes)] - duals[0] * self._scale / self._teams
        slacks = self._limits(self.routes) - model.row_values()[1:]
        self._delete(idlest(slacks, SPARE_ROUTES), idlest(-model.reduced_costs()[1:], SPARE_TOURS))
        return Equilibrium(float(values[0]) * self._scale, strategy, routes, odds, float(worth))

    def _delete(self, rows: Ints, columns: Ints) -> None:
        self._model.delete(1 + rows, 1 + columns)
        for row in rows[::-1]:
            del self.routes[row]
        for column in columns[::-1]:
            del self.tours[column]

    def _costs(self, tours: list[Ints]) -> list[float]:
        return [-self._pricing.discomfort_of(tour) / self._scale for tour in tours]

    def _limits(self, routes: list[Route]) -> Floats:
        return np.asarray(-(self._gains + self.handicaps)[_targets(routes)] / self._scale)

    def _catches(self, routes: list[Route], tours: list[Ints]) -> Floats:
        """`[routes, tours]`: what catches add to the intruder's payoff, which is often 0."""
        payoffs = self._pricing.play([Attack(route) for route in routes]).table(tours)
        catches = (payoffs - self._gains[_targets(routes), None]) * self._teams / self._scale
        return np.asarray(catches * (catches < -NEGLIGIBLE))


def _targets(routes: list[Route]) -> list[int]:
    return [route[-1] for route in routes]
