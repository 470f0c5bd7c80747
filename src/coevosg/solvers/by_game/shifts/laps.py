"""Equally likely tours that keep orders, against an intruder who sees nothing.

A lap that holds everybody's break is long, so few tours fit into one strategy: too few for an LP
to balance. Instead each tour in turn is changed to lower a high power of all routes' payoffs.
"""

import math
from dataclasses import replace

import numpy as np

from coevosg.arrays import Bools, Floats, Ints
from coevosg.games.sites.orders.model import Orders
from coevosg.games.sites.orders.repair import Repair
from coevosg.scoring.sites.tours.arcs import Route
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.attacks import Attack
from coevosg.solvers.by_game.shifts.generation import Separation
from coevosg.solvers.by_game.shifts.local_search import Objective, improved
from coevosg.solvers.by_game.shifts.payoffs import Play
from coevosg.solvers.by_game.shifts.tours import BEAMS, SETTLING_BEAMS, costly_targets
from coevosg.solvers.control import Control, checkpoint
from coevosg.solvers.minimax.iterations import Steps
from coevosg.solvers.minimax.oracles import Ceilings

TRIES = 30  # to make one tour keep the orders
PRICED_ROUTES, KEPT_ROUTES = 120, 1500  # that local search sees; that judge its result
BATCH_MOVES, MOVES = 40_000, 400  # of all tours in one batch; of one tour at a time
SQUARINGS = 3, 4, 4, 5, 5, 5, 5, 5, 5, 6  # for each batch; the last goes on
SEARCH_EVERY = 10  # changes of a tour between two searches for routes
MARGIN = 0.05  # of the level: routes so far below it are sought, and costly targets kept there


class Laps:
    """Each tour comes with the phases that keep its orders, `[guards, period]`."""

    def __init__(
        self, pricing: Annealing, orders: Orders, count: int, ceilings: Ceilings, control: Control
    ) -> None:
        self.pricing, self._orders, self._ceilings, self._control = (
            pricing,
            orders,
            ceilings,
            control,
        )
        self._separation = Separation(pricing, control)
        self.tours: list[Ints] = []
        self._fixed: list[Bools] = []
        self.routes: list[Route] = []
        self._table, self._count, self._batches = np.empty((0, count)), count, 0
        self.loss, self._own_work = math.inf, 0

    @property
    def work(self) -> int:
        return self._own_work + self._separation.search.work

    def start(self) -> None:
        """From guards who stand still. Orders that no lap can keep are left to the repair."""
        while len(self.tours) < self._count:
            checkpoint(self._control)
            repairs = (self._repaired(self._standing(), n % 2 > 0) for n in range(TRIES))
            if repair := next(filter(None, repairs), None):
                self.tours.append(self.pricing.arcs.along(repair.walks)[:, :-1].copy())
                self._fixed.append(repair.is_fixed[:-1].T)
            else:
                kind = next(
                    k for k in ("breaks", "checkpoints", "posts") if getattr(self._orders, k)
                )
                self._orders = replace(self._orders, **{kind: ()})  # type: ignore[arg-type]

    def improved(
        self, number: int, play: Play, objective: Objective, odds: Floats, moves: int
    ) -> Ints:
        """`odds` are those by which the attacks' routes attract the guards."""
        pricing, tour = self.pricing, self.tours[number]
        how = pricing.rerouting.through(play.attacks, odds, pricing.random)
        self._own_work += moves * play.work(tour)
        return improved(play, how, tour, self._fixed[number], objective, moves)

    def batch(self) -> Steps[None]:
        if not self.tours:
            self.start()
        random, squarings = self.pricing.random, SQUARINGS[min(self._batches, len(SQUARINGS) - 1)]
        self._batches += 1
        for turn in range(BATCH_MOVES // MOVES):
            if turn % SEARCH_EVERY == 0:
                self._add_routes(*BEAMS[random.choice(len(BEAMS), p=[b[2] for b in BEAMS])][:2])
            if self.loss > 0:
                self._change(int(random.integers(self._count)), squarings)
            yield
        self._move_fixed_phases(int(random.integers(self._count)))

    def settle(self) -> Steps[None]:
        """Search harder for routes, so that `loss` is what the tours really leave."""
        for width, detour in SETTLING_BEAMS:
            self._add_routes(width, detour)
            yield

    def _change(self, number: int, squarings: int) -> None:
        pricing, table, tour = self.pricing, self._table, self.tours[number]
        totals = self._handicapped(table.mean(axis=1)) / self.loss
        worst = np.argsort(-totals, kind="stable")[:PRICED_ROUTES]
        terms = totals.clip(0) ** 2**squarings
        share = 1 / (self._count * self.loss)
        others = totals - share * table[:, number]
        unit = terms.sum() * 2**squarings * share / tour.shape[1]  # for a payoff of 1 in one phase
        weights, discomfort = np.ones(len(worst)), unit * pricing.discomfort
        objective = Objective(weights, others[worst], share, squarings, discomfort)
        play = pricing.play([Attack(self.routes[index]) for index in worst])
        new = self.improved(number, play, objective, terms[worst], MOVES)
        payoffs = self._all.table([new])[:, 0]
        more = (pricing.discomfort_of(new) - pricing.discomfort_of(tour)) * unit * tour.shape[1]
        if ((others + share * payoffs).clip(0) ** 2**squarings).sum() + more < terms.sum():
            self.tours[number], table[:, number] = new, payoffs
            self.loss = float(table.mean(axis=1).max(initial=0))
        self._own_work += 30_000 + self._all.work(new)

    def _handicapped(self, payoffs: Floats) -> Floats:
        """Where the intruder has values of its own, make it prefer the cheapest loss."""
        targets = self._all.attacks.arcs[self._all.attacks.route_starts[:-1]]
        is_costly = costly_targets(self._ceilings, self.loss, targets)[targets]
        return np.asarray(payoffs + MARGIN * self.loss * is_costly)

    def _add_routes(self, width: int, detour: float) -> None:
        level = (1 - MARGIN) * self.loss if self.routes else 0.0
        mixture = Tours(self.tours, np.full(self._count, 1 / self._count))
        found, _ = self._separation.above(mixture, level, width, detour)
        kept = np.argsort(-self._table.mean(axis=1), kind="stable")[:KEPT_ROUTES]
        self.routes = list(dict.fromkeys([*(self.routes[index] for index in kept), *found]))
        self._all = self.pricing.play([Attack(route) for route in self.routes])
        self._table = self._all.table(self.tours)
        self.loss = float(self._table.mean(axis=1).max(initial=0))
        self._own_work += self._count * self._all.work(self.tours[0])

    def _move_fixed_phases(self, number: int) -> None:
        """Begin the lap elsewhere. If it keeps the orders as it is, other phases may be fixed."""
        tour = np.roll(self.tours[number], self.pricing.random.integers(self._orders.rounds), 1)
        walks = self.pricing.arcs.tails[np.column_stack((tour, tour[:, 0]))].T
        if (repair := self._repaired(walks, False)) and np.array_equal(repair.walks, walks):
            self.tours[number], self._fixed[number] = tour, repair.is_fixed[:-1].T

    def _standing(self) -> Ints:
        """`[period + 1, guards]`. The guards who notice least man the posts, if they may."""
        game, places = self.pricing.game, self.pricing.standing()[:, 0]
        free = np.argsort(-game.rules.misses, kind="stable").tolist()
        for vertex, needed in self._orders.needed.items():
            able = [unit for unit in free if game.duties[unit].steps_via[vertex] <= game.rounds]
            places[able[: needed.max()]] = vertex
            free = [unit for unit in free if unit not in able[: needed.max()]]
        return np.tile(places, (self._orders.rounds + 1, 1))

    def _repaired(self, walks: Ints, is_tight: bool) -> Repair | None:
        repair = Repair(self.pricing.game.duties, walks, self.pricing.random, is_closed=True)
        return repair if repair.keep(self._orders, is_tight=is_tight) else None
