"""One type of intruder in the LP over tours: its routes, and the target that it should prefer."""

from itertools import compress

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.sites.attacks import quickest_attacks
from coevosg.scoring.sites.tours.arcs import Route
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.solvers.attacker_types.shifts.blend import Threat
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.attacks import Attack
from coevosg.solvers.by_game.shifts.generation import Separation
from coevosg.solvers.control import Control

_LEAST_COST = 1e-3  # of the highest: even a harmless lure leaves the level some weight
_ROUNDING = 1e-9  # of a cost


class Intruder:
    """`pricing` plays tours in this type's own site. `teams` are those of a `TourMaster`."""

    def __init__(self, threat: Threat, pricing: Annealing, teams: float, control: Control) -> None:
        self.number, self._prior, self.game = threat
        self._pricing, self._teams, rules = pricing, teams, self.game.rules
        self.separation = Separation(pricing, control)
        self._targets = [t.vertex for t in quickest_attacks(self.game) if t.intruder_value > 0]
        # `[positions]`: what a catch takes from the intruder, by how much attacks on each target
        # are kept below the level, and what the Defender loses for each unit that those gain.
        self.stakes = rules.prizes[:, 1] + rules.catch_penalty
        self.handicaps = np.zeros(len(self.stakes))
        losses = rules.catch_reward - rules.prizes[:, 0]
        self._costs = losses / np.where(self.stakes > 0, self.stakes, 1)
        self.lure: Route | None = None  # a route that must stay among the best
        # Of its level in the Defender's mean loss. At first it is the least, as the bound needs.
        self.weight = self._prior * float(self._costs[self._targets].min())

    def payoffs(self, routes: list[Route], tours: list[Ints]) -> Floats:
        """`[routes, tours]`, with the handicaps."""
        table = self._pricing.play([Attack(route) for route in routes]).table(tours)
        targets = [route[-1] for route in routes]
        gains = self.game.rules.prizes[targets, 1:]
        return np.asarray(gains + self._teams * (table - gains) + self.handicaps[targets, None])

    def routes_above(self, tours: Tours, level: float, width: int, detour: float) -> list[Route]:
        mixture = Tours(tours.tours, self._teams * tours.probabilities)
        return self.separation.above(mixture, level, width, detour, self.handicaps)[0]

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
        self.lure = lure if self.handicaps[self._targets].any() else None
        self.weight = self._prior * max(cost, _LEAST_COST * self._costs[self._targets].max())
