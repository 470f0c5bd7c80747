"""Generating tours and routes in turn, for all guards or for a few of them."""

from collections.abc import Sequence

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.sites.attacks import quickest_attacks
from coevosg.scoring.sites.tours.arcs import Route
from coevosg.scoring.sites.tours.phases import Grades, Phases
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.scoring.sites.tours.search import TourRouteSearch
from coevosg.solvers.by_game.shifts.annealing import Annealing, shortest_period
from coevosg.solvers.by_game.shifts.attacks import Attack
from coevosg.solvers.by_game.shifts.master import Equilibrium, TourMaster
from coevosg.solvers.by_game.shifts.payoffs import Play
from coevosg.solvers.control import Control, checkpoint

ROUTES_A_TARGET = 4  # that one search adds
STARTS, FRESH_STARTS = 7, 1  # of one round of annealing: tours in use, and guards who stand still
REPEATS = 0.3  # the chance that a start is several laps of its tour, which may then come to differ
_ROUNDING = 1e-9  # of the stakes


class Separation:
    """The search for routes that the known ones miss."""

    def __init__(self, pricing: Annealing, control: Control) -> None:
        self._game, self._control, self._grades = pricing.game, control, Grades.of(pricing.misses)
        self._targets = [t for t in quickest_attacks(self._game) if t.intruder_value > 0]
        self.search = TourRouteSearch(self._game, self._game.closes + 1 - self._game.opens)

    def above(
        self,
        mixture: Tours,
        level: float,
        width: int,
        detour: float,
        handicaps: Floats | None = None,
    ) -> tuple[list[Route], float]:
        """Routes that pay more than `level`, and the most that one of them pays, or the level."""
        game, phases = self._game, Phases.of(self.search.arcs, *mixture, self._grades)
        routes, most, stop = [], level, self._control.should_stop
        for target in self._targets:
            stake = target.intruder_value + game.rules.catch_penalty
            gain = target.intruder_value + (0 if handicaps is None else handicaps[target.vertex])
            if (cutoff := (gain - level - _ROUNDING * game.attacker_stake) / stake) > 0:
                checkpoint(self._control)
                found = self.search.safest(
                    phases, target, cutoff, width, ROUTES_A_TARGET, detour, stop
                )
                routes += found.routes
                most = max(most, gain - stake * found.caught.min(initial=cutoff + 1))
        checkpoint(self._control)
        return routes, most


class TourGeneration:
    """`best` is the master's last solution. Use it with `closing`."""

    def __init__(self, pricing: Annealing, teams: float, control: Control) -> None:
        self._game, self.pricing, self._teams, self._control = pricing.game, pricing, teams, control
        self._separation = Separation(pricing, control)
        self.search = self._separation.search
        self._tolerance = _ROUNDING * self._game.attacker_stake
        self.master = TourMaster(pricing, teams, control)
        self.master.add_tours([pricing.standing()])
        self.best = self.master.solve()

    @property
    def work(self) -> int:
        return self.search.work + self.pricing.work + self.master.work

    def close(self) -> None:
        self.master.close()

    def separate(self, width: int, detour: float, against: Equilibrium | None = None) -> float:
        """Add routes that beat the level. Returns the most that one of them paid, or the level."""
        level, (tours, probabilities), *_ = against or self.best
        mixture, handicaps = Tours(tours, self._teams * probabilities), self.master.handicaps
        routes, most = self._separation.above(mixture, level, width, detour, handicaps)
        if self.master.add_routes(routes):
            self.best = self.master.solve()
        return most

    def start_from(self, tours: list[Ints]) -> None:
        if tours:
            self.master.add_tours(tours)
            self.best = self.master.solve()

    def add_route(self, vertices: Sequence[int]) -> None:
        if self.master.add_routes([self.search.arcs.route(vertices)]):
            self.best = self.master.solve()

    def set_handicaps(self, handicaps: Floats) -> None:
        if not np.array_equal(handicaps, self.master.handicaps):
            self.master.set_handicaps(handicaps)
            self.best = self.master.solve()

    def keep_routes(self, share: float) -> None:
        """Drop all but this share of the routes in use, the likeliest."""
        order = np.argsort(-self.best.odds, kind="stable")[: int(share * len(self.best.routes))]
        self.master.keep_routes({self.best.routes[index] for index in order})
        self.best = self.master.solve()

    def limit_plans(self, most: int) -> None:
        """Drop the tours whose phases are least likely, until the rest have few enough."""
        while True:
            tours, probabilities = self.best.strategy
            periods = np.array([tour.shape[1] for tour in tours])
            if periods.sum() <= most or len(tours) == 1:
                return
            order = np.argsort(-probabilities / periods, kind="stable")
            fitting = np.count_nonzero(periods[order].cumsum() <= most)
            kept = {id(tours[index]) for index in order[: max(1, (len(tours) + fitting) // 2)]}
            self.master.drop_tours([tour for tour in tours if id(tour) not in kept])
            self.best = self.master.solve()

    def price(self, moves: int) -> bool:
        """Add better tours. False if annealing finds none."""
        if self.pricing.discomfort:  # its rate may have changed
            self.master.renew_costs()
            self.best = self.master.solve()
        pricing, (tours, probabilities) = self.pricing, self.best.strategy
        if not self.best.routes:
            return False
        starts = [pricing.standing() for _ in range(FRESH_STARTS)]
        for number in pricing.random.choice(len(tours), STARTS, p=probabilities):
            period, is_repeated = tours[number].shape[1], pricing.random.random() < REPEATS
            more = range(2, pricing.longest // period + 1) if is_repeated else ()
            laps = [1, *(n for n in more if pricing.common % (n * period) == 0)]
            starts.append(np.tile(tours[number], laps[pricing.random.integers(len(laps))]))
        return self.add(pricing.improved(starts, self._play(), self.best.odds, moves))

    def add(self, tours: list[Ints], most: int = STARTS + FRESH_STARTS) -> bool:
        """Add the best of those tours that are of use. False if none is."""
        if not (tours and self.best.routes):
            return False
        payoffs = self.best.odds @ self._play().table(tours)
        payoffs += [self.pricing.discomfort_of(tour) for tour in tours]
        payoffs, firsts = np.unique(payoffs, return_index=True)
        useful = firsts[payoffs < self.best.worth - self._tolerance][:most]
        if len(useful):
            self.master.add_tours([shortest_period(tours[index]) for index in useful])
            self.best = self.master.solve()
        return len(useful) > 0

    def _play(self) -> Play:
        return self.pricing.play([Attack(route) for route in self.best.routes])
