"""Heuristic pricing on a site: recombine known walks, then reroute one guard at a time."""

from collections.abc import Callable

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.solvers.by_game.sites.guards import Guards, Threats

TRIES, MOST_PLANS, KNOWN_PLANS = 24, 12, 150
# For each level of effort: how many teams are rerouted at most, and with how many labels a cell.
EFFORTS = (0, 0), (2, 1), (4, 3), (12, 6), (32, 24)
GROUP_WIDTHS = 0, 1, 3, 8, 32
_ROUNDING, _SPARE_WORTH = 1e-12, 1e-6


class SitePricing:
    """A `PlanOracle`. At the lowest effort it only recombines."""

    efforts = len(EFFORTS)

    def __init__(
        self, guards: Guards, random: np.random.Generator, should_stop: Callable[[], bool]
    ) -> None:
        self._guards, self._random, self._should_stop = guards, random, should_stop

    @property
    def work(self) -> int:
        return self._guards.search.work

    def better_plans(
        self, attacks: Ints, weights: Floats, known: Ints, threshold: float, effort: int
    ) -> Ints:
        guards, random, (count, width) = self._guards, self._random, EFFORTS[effort]
        if len(attacks) == 0:
            return known[:0]
        threats = guards.threats(attacks)
        visits, weights = threats.visits, weights[threats.order]
        gains = (visits.stakes * weights).sum(axis=1)
        allowed = (visits.uncaught * weights).sum() + gains.sum() - threshold
        teams = guards.teams(known[random.permutation(len(known))[:KNOWN_PLANS]])
        teams, costs = self._recombine(teams, guards.unseen(threats, teams), gains)
        if count and guards.group_size > 1:
            team = self._reroute_group(threats, gains, teams[0], costs[0], GROUP_WIDTHS[effort])
            cost = guards.unseen(threats, team[None])[0].prod(axis=0) @ gains
            teams, costs = np.concatenate((team[None], teams)), np.append(cost, costs)
        for index in range(count):
            if self._should_stop() or (index >= count // 2 and costs.min() < allowed):
                break
            team = teams[index // 2 % len(teams)].copy()
            unseen = guards.unseen(threats, team[None])[0]
            if index % 2:  # the others are then free to take over these guards' attacks
                unseen[random.random(len(team)) < 0.5] = 1
            self._reroute(threats, gains, team, unseen, width)
            teams = np.concatenate((teams, team[None]))
            costs = np.append(costs, guards.unseen(threats, team[None])[0].prod(axis=0) @ gains)
        _, best = np.unique(costs.round(11), return_index=True)
        return guards.plans(teams[best[costs[best] < allowed][:MOST_PLANS]])

    def _reroute_group(
        self, threats: Threats, gains: Floats, team: Ints, cost: float, width: int
    ) -> Ints:
        """Guards that are rerouted one at a time never trade their tasks in mid-shift."""
        guards, team = self._guards, team.copy()
        units = np.sort(self._random.permutation(len(team))[: guards.group_size])
        others = np.delete(guards.unseen(threats, team[None])[0], units, axis=0).prod(axis=0)
        problem = guards.problem(threats, tuple(units.tolist()), gains * others, width)
        found = guards.search.run(problem, cost if gains.min() >= 0 else np.inf, self._should_stop)
        if found and len(found.costs):
            team[units] = guards.walks(problem, found.nodes(1, guards.game.rounds)[0])
        return team

    def _recombine(self, teams: Ints, unseen: Floats, gains: Floats) -> tuple[Ints, Floats]:
        """Each guard in turn takes its best known walk. Distinct teams, the cheapest first."""
        units = np.arange(teams.shape[1])
        chosen = self._random.integers(len(teams), size=(TRIES, len(units)))
        chosen[::2] = chosen[::2, :1]
        for unit in np.tile(self._random.permutation(units), 2):
            others = np.delete(unseen[chosen, units], unit, axis=1).prod(axis=1)
            chosen[:, unit] = np.einsum("ta,wa->tw", others * gains, unseen[:, unit]).argmin(axis=1)
        self._guards.search.work += 100_000 + TRIES * unseen.size // 4
        costs = unseen[chosen, units].prod(axis=1) @ gains
        _, best = np.unique(costs.round(11), return_index=True)
        return teams[chosen[best], units], costs[best]

    def _reroute(
        self, threats: Threats, gains: Floats, team: Ints, unseen: Floats, width: int
    ) -> None:
        """Give each guard in turn its best walk. Changes `team` and `unseen[units, attacks]`."""
        guards = self._guards
        for unit in self._random.permutation(len(team)).tolist():
            others = np.delete(unseen, unit, axis=0).prod(axis=0)
            # A little for attacks that others catch makes walks that are of use in other teams too.
            weights = gains * (others + _SPARE_WORTH)
            cost = weights @ unseen[unit] + _ROUNDING * np.abs(weights).sum()
            walk = guards.best_walk(guards.problem(threats, (unit,), weights, width), np.inf)
            if walk is not None:
                changed = team.copy()
                changed[unit] = walk
                chances = guards.unseen(threats, changed[None])[0, unit]
                if weights @ chances <= cost:
                    team[unit], unseen[unit] = walk, chances
