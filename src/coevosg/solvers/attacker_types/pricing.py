"""Pricing one plan against weighted attacks of several types."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.base import Game
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.keeping import kept
from coevosg.scoring.labels.store import Marks
from coevosg.scoring.models import coverage_for_labels
from coevosg.solvers.attacker_types.product import product_table
from coevosg.solvers.branch_price.pricing.value_table import PricingDP, ValueTable
from coevosg.solvers.by_game.warehouse.teams.objective import CatchObjective
from coevosg.solvers.by_game.warehouse.teams.pricing import TeamPricing

BEAM_WIDTH, EXACT_WIDTH, TEAM_EFFORT = 96, 60_000, 2  # the widths are states of a step
REPAIRS = 4  # of one plan, each by other random choices

# For some types: attacks, and `[attacks, 2]` weights on the Defender's and the Attacker's payoff.
Objective = Mapping[int, tuple[Ints, Floats]]


def site_with_orders(game: Game) -> SiteGame | None:
    return game if isinstance(game, SiteGame) and game.orders.bind_plans else None


class TypePricing:
    """It sees only the move tables, and so repairs each plan that breaks a site's orders."""

    def __init__(
        self, games: Sequence[Game], random: np.random.Generator, should_stop: Callable[[], bool]
    ) -> None:
        self._programs = [PricingDP(game, should_stop) for game in games]
        self._site, self._random = site_with_orders(games[0]), random
        self._coverages = [found for game in games if (found := coverage_for_labels(game))]
        is_covered = len(self._coverages) == len(games)
        self._teams = TeamPricing(self._coverages[0], random, should_stop) if is_covered else None

    def good_plans(self, objective: Objective, known: Ints, threshold: float) -> list[Ints]:
        """A heuristic, which looks for plans worth more than `threshold`."""
        if self._teams:
            joined = self._catch_objective(objective)
            return list(self._teams.plans_for(joined, known, threshold, TEAM_EFFORT))
        table = self._table(objective, BEAM_WIDTH, only_exact=False)
        return self._allowed(table.plan()) if table else []

    def best_plan(self, objective: Objective) -> tuple[list[Ints], float] | None:
        """The best plan or its repairs, and a worth that none exceeds. None if too much work."""
        table = self._table(objective, EXACT_WIDTH, only_exact=True)
        return (self._allowed(table.plan()), table.value) if table and table.is_exact else None

    def _allowed(self, plan: Ints) -> list[Ints]:
        if not (site := self._site):
            return [plan]
        walks = site.with_starts(site.walks(plan[None])[0])
        repairs = [kept(site, walks, self._random).walks for _ in range(REPAIRS)]
        return list(site.plans(np.unique(repairs, axis=0)))

    def _table(self, objective: Objective, width: int, *, only_exact: bool) -> ValueTable | None:
        tables = []
        for index, terms in objective.items():
            table = self._programs[index].solve(*terms, width, only_exact)
            if table is None:
                return None
            tables.append(table)
        return product_table(tables, width)

    def _catch_objective(self, objective: Objective) -> CatchObjective:
        own = [(self._coverages[index], *terms) for index, terms in objective.items()]
        parts = [CatchObjective.of(*terms) for terms in own]
        walks = np.vstack([attacks for _, attacks, _ in own])[:, :, None]
        last_steps = np.concatenate([coverage.last_steps(attacks) for coverage, attacks, _ in own])
        return CatchObjective(
            sum(part.constant for part in parts),
            np.hstack([part.gains for part in parts]),
            Marks.of(walks, last_steps, len(self._coverages[0].is_target)),
        )
