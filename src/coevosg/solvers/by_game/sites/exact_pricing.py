"""Proving that no plan holds a mixture of attacks on a site below some level.

The guards form groups that are small enough to be routed jointly. One group gives the exact
answer. With more, an attack's catch is at most 1, and at most the sum of the groups' catches; so
it is at most any mean of these two, and subgradient steps choose that mean for each attack.
"""

from collections.abc import Generator

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.sites.walks import EXACT, WalkSearch
from coevosg.solvers.by_game.sites.guards import Guards
from coevosg.solvers.minimax.oracles import AttackMixture

SUBGRADIENT_STEPS, NARROW = 25, 4
_ROUNDING = 1e-12  # of the sum of all gains


class SiteCeilings:
    """The level caps the chance of a catch on each target, and so the Defender's payoff."""

    def __init__(self, game: SiteGame, targets: list[int]) -> None:
        self._rules, self._targets = game.rules, targets

    def by_position(self, level: float) -> Floats:
        rules, level = self._rules, max(level, 0.0)
        reward, penalty, (losses, gains) = rules.catch_reward, rules.catch_penalty, rules.prizes.T
        # Whoever completes no attack gets 0 at best, and can afford a catch only if that is free.
        ceilings = np.full(len(gains), -np.inf if level else reward * (penalty == 0))
        for target in self._targets:
            if gains[target] * (1 + _ROUNDING) >= level and gains[target] + penalty:
                unseen = (level + penalty) / (gains[target] + penalty)
                ceilings[target] = max(
                    ceilings[target], reward + unseen * (losses[target] - reward)
                )
        return ceilings


class ExactSitePricing:
    """A `FloorProof`. To the guards' favour, it ignores orders and takes all alarms as covered."""

    def __init__(self, guards: Guards, mixture: AttackMixture) -> None:
        self._guards, game = guards, guards.game
        self._threats = guards.threats(mixture.attacks)
        visits, odds = self._threats.visits, mixture.probabilities[self._threats.order].clip(0)
        odds = odds / odds.sum()
        alarms = game.alarms.chances[game.alarms.numbers[visits.targets]]
        self._uncaught = float(odds @ visits.intruder_payoffs(1 - alarms))
        is_on_site = visits.first_steps <= visits.last_steps
        self._gains = -odds * visits.stakes[:, 1] * (1 - alarms) * is_on_site
        self._groups, self._is_relaxed = guards.groups, False
        self._search = WalkSearch(guards.positions**guards.group_size)
        self.floor = 0.0  # the intruder can stay outside
        self.plans = guards.plans(np.empty((0, game.units, game.rounds + 1), np.int32))

    @property
    def work(self) -> int:
        return self._search.work

    def prove(self, level: float) -> Generator[None, None, bool]:
        """Raise `floor` to `level`, or else to the best plan's, which `plans` then holds."""
        if self.floor >= level:
            return True
        if len(self._groups) > 1:
            if not self._is_relaxed:
                self._is_relaxed = True
                yield from self._relax(level)
            return bool(self.floor >= level)
        cutoff = level - self._uncaught + self._gains.sum() * (1 + 2 * _ROUNDING)
        for width in (NARROW, EXACT):
            cutoff, team, is_whole = yield from self._cheapest(0, self._gains, width, cutoff)
            if team is not None and self._guards.game.is_plain:
                self.plans = self._guards.plans(team[None])
            if is_whole:
                self._settle(self._gains.sum() - cutoff)
                break
        return is_whole

    def _relax(self, level: float) -> Generator[None]:
        """`shares` is the weight of the sum in each mean."""
        gains, groups, shares = self._gains, range(len(self._groups)), np.ones(len(self._gains))
        least, best = np.inf, shares
        for step in range(SUBGRADIENT_STEPS):
            walks = []
            for group in groups:
                _, found, _ = yield from self._cheapest(group, shares * gains, 2, np.inf)
                if found is None:
                    return
                walks.append(found)
            unseen = self._guards.unseen(self._threats, np.concatenate(walks)[None])[0]
            excess = sum(1 - unseen[list(units)].prod(axis=0) for units in self._groups) - 1
            if (gain := gains @ (1 + shares * excess)) < least:
                least, best = gain, shares
            shares = (shares - 0.5 * excess / (2 + step)).clip(0, 1)
        total = gains @ (1 - best)
        for group in groups:
            cost = np.inf
            for width in (NARROW, EXACT):
                cost, _, is_whole = yield from self._cheapest(group, best * gains, width, cost)
                if is_whole:
                    break
            else:
                return
            total += best @ gains - cost
        self._settle(total)

    def _cheapest(
        self, group: int, weights: Floats, width: int, cutoff: float
    ) -> Generator[None, None, tuple[float, Ints | None, bool]]:
        """The lowest cost up to `cutoff`, its walks, and whether it is proven."""
        problem = self._guards.problem(self._threats, self._groups[group], weights, width)
        found = yield from self._search.slices(problem, cutoff)
        yield
        if len(found.costs) == 0:
            return cutoff, None, found.is_whole
        walks = self._guards.walks(problem, found.nodes(1, self._guards.game.rounds)[0])
        return float(found.costs[0]), walks, found.is_whole

    def _settle(self, most_gain: float) -> None:
        allowance = _ROUNDING * self._gains.sum()
        self.floor = max(self.floor, float(self._uncaught - most_gain - allowance))
