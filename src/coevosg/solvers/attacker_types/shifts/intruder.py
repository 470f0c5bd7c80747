"""One type of intruder in the LP over tours: its routes, and the target that it should prefer."""

from itertools import compress

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.sites.attacks import quickest_attacks
from coevosg.scoring.sites.tours.arcs import Route
from coevosg.scoring.sites.tours.phases import Grades, Phases
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.scoring.sites.tours.search import TourRouteSearch
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.attacks import Attack
from coevosg.solvers.by_game.shifts.generation import ROUTES_A_TARGET
from coevosg.solvers.control import Control, checkpoint

_ROUNDING = 1e-9  # of the stakes


class Intruder:
    """`pricing` plays tours in this type's own site."""

    def __init__(self, number: int, prior: float, pricing: Annealing) -> None:
        self.number = number  # among the types of the game
        self._prior, self._pricing, self.game = prior, pricing, pricing.game
        rules, self._grades = self.game.rules, Grades.of(pricing.misses)
        self.search = TourRouteSearch(self.game, self.game.closes + 1 - self.game.opens)
        self._targets = [t for t in quickest_attacks(self.game) if t.intruder_value > 0]
        # `[positions]`: what a catch takes from the intruder, by how much attacks on each target
        # are kept below the level, and what the Defender loses for each unit that those gain.
        self.stakes = rules.prizes[:, 1] + rules.catch_penalty
        self.handicaps = np.zeros(len(self.stakes))
        losses = rules.catch_reward - rules.prizes[:, 0]
        self._costs = losses / np.where(self.stakes > 0, self.stakes, 1)
        self.lure: Route | None = None  # a route that must stay among the best
        self.weight = prior * max(self._costs[t.vertex] for t in self._targets)  # of its level

    def payoffs(self, routes: list[Route], tours: list[Ints]) -> Floats:
        """`[routes, tours]`, with the handicaps."""
        table = self._pricing.play([Attack(route) for route in routes]).table(tours)
        return table + self.handicaps[[route[-1] for route in routes], None]

    def better_routes(
        self, tours: Tours, level: float, width: int, detour: float, control: Control
    ) -> list[Route]:
        """Some that pay more than `level`, with the handicaps."""
        phases, routes = Phases.of(self.search.arcs, *tours, self._grades), []
        for target in self._targets:
            gain = target.intruder_value + self.handicaps[target.vertex]
            if (cutoff := (gain - level) / self.stakes[target.vertex] - _ROUNDING) > 0:
                checkpoint(control)
                routes += self.search.safest(
                    phases, target, cutoff, width, ROUTES_A_TARGET, detour, control.should_stop
                ).routes
        return routes

    def favour(self, routes: list[Route], tours: Tours, margin: float) -> None:
        """Of its best routes, make it prefer the cheapest loss, by this share of its stakes."""
        if not routes:
            return
        lead = margin * self.game.attacker_stake
        payoffs = self.payoffs(routes, tours.tours) @ tours.probabilities
        best = compress(routes, payoffs >= payoffs.max() - lead)
        lure = min(best, key=lambda route: (self._costs[route[-1]], len(route)))
        cost = self._costs[lure[-1]]
        self.handicaps = lead * (self._costs > cost * (1 + _ROUNDING))
        is_needed = any(self.handicaps[target.vertex] for target in self._targets)
        self.lure, self.weight = lure if is_needed else None, self._prior * cost
