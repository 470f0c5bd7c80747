"""A bound that counts that one strategy must serve all types: their routes are spread together."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from coevosg.arrays import Floats
from coevosg.games.attackers import AttackerType
from coevosg.games.behaviours import Rational
from coevosg.games.sites.attacks import quickest_attacks
from coevosg.games.sites.game import SiteGame
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.attacker_types.shifts.blend import blended, threats
from coevosg.solvers.attacker_types.shifts.tours import TypesGeneration
from coevosg.solvers.by_game.shifts.bound import SpreadBound
from coevosg.solvers.by_game.shifts.method import LONG_WINDOW, tour_pricing
from coevosg.solvers.by_game.sites.exact_pricing import SiteCeilings
from coevosg.solvers.minimax.floor import Floor


class _LossFloor(Floor):
    """On the weighted sum of the levels. It is raised by what the odds get against the blend."""

    generation: TypesGeneration

    def raise_to(self, level: float) -> None:
        weights = ((i.weight, i.game.rules.catch_penalty) for i in self.generation.intruders)
        penalties = sum(weight * penalty for weight, penalty in weights)
        super().raise_to(level * self.generation.master.odds_total - penalties)


class JointBound(SpreadBound):
    """A type costs at least its level times the weight of its cheapest target, less a reward."""

    def __init__(self, setup: Setup, types: Sequence[AttackerType], blend: SiteGame) -> None:
        self._setup, self._threats = setup, threats(types)
        self._loss = _LossFloor(SiteCeilings(blend, []), 0.0)
        sites = ((t.probability, t.game) for t in types)
        self._rewards = sum(p * s.rules.catch_reward for p, s in sites if isinstance(s, SiteGame))
        pricing = partial(tour_pricing, setup, blend)
        super().__init__(blend, pricing, self._loss, lambda _: None, setup.control)

    @classmethod
    def of(cls, setup: Setup, types: Sequence[AttackerType]) -> JointBound | None:
        """For rational and robust types. None unless guards catch each as they catch the blend."""
        types = [replace(each, behaviour=Rational()) for each in types]
        blend = blended(types)
        if not blend or blend.closes + 1 - blend.opens < LONG_WINDOW:
            return None
        if not all(_is_caught_alike(each.site, blend) for each in threats(types)):
            return None
        return cls(setup, types, blend.without_orders())

    @property
    def bound(self) -> float:
        return self._rewards - self._loss.level

    def generation(self, misses: Floats, teams: float) -> TypesGeneration:
        pricing = partial(tour_pricing, self._setup, misses=misses)
        generation = TypesGeneration(self._game, self._threats, pricing, teams, self._control)
        self._loss.generation = generation
        return generation


def _is_caught_alike(site: SiteGame, blend: SiteGame) -> bool:
    """Whether it has the blend's hours, and each of its routes the blend's chance of a catch."""
    targets = [target.vertex for target in quickest_attacks(site) if target.intruder_value]

    def facts(game: SiteGame) -> list[ArrayLike]:
        numbers, chances, in_range = game.alarms
        own = numbers[targets]
        arrivals = game.rules.attack_steps[targets] * (own > 0)
        misses = game.rules.misses.round(12)
        return [game.opens, game.closes, misses, chances[own], in_range[own], arrivals]

    return all(map(np.array_equal, facts(site), facts(blend), strict=True))
