"""The plans and attacks that a search starts with: all of them where they are few."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Ints
from coevosg.evolution.sampling import random_plans
from coevosg.games.base import Game, Payoffs
from coevosg.games.sites.habits import fixed_posts, packed
from coevosg.games.span import Span
from coevosg.solvers.attacker_types.listing import (
    AttackList,
    PlanList,
    list_attacks,
    without_copies,
)
from coevosg.solvers.attacker_types.pricing import site_with_orders
from coevosg.solvers.branch_price.attack_sets import AttackSet
from coevosg.solvers.control import Control, checkpoint

MOST_ATTACKS, MOST_PLANS, MOST_CELLS = 4000, 8000, 12_000_000  # the last, of one type's matrix
SAMPLED_ATTACKS, RANDOM_PLANS = 1000, 16  # where they are too many to list


class InitialStrategies(NamedTuple):
    plans: Ints
    has_all_plans: bool
    lists: list[AttackList]
    all_attacks: list[AttackSet]
    payoffs: list[Payoffs]  # of the first `plans` against each list

    @classmethod
    def of(
        cls, games: Sequence[Game], control: Control, random: np.random.Generator
    ) -> InitialStrategies:
        pause = partial(checkpoint, control)
        lists, whole = [list_attacks(game, MOST_ATTACKS, random, pause) for game in games], None
        site = site_with_orders(games[0])  # listing and drawing plans see only the move tables
        if not all(listed.is_whole for listed in lists):
            lists = [list_attacks(game, SAMPLED_ATTACKS, random, pause) for game in games]
        elif not site and has_few_moves(games[0], MOST_PLANS):
            attacks = [listed.attacks for listed in lists]
            most = min(MOST_PLANS, MOST_CELLS // max(map(len, attacks)))
            listing = PlanList.of(games, attacks, most, control.should_stop)
            if listing and listing.size <= most:
                whole = without_copies(games, listing.plans(), lists, control.should_stop)
        if site:
            plans = packed(site, fixed_posts(site)).plans
        else:
            plans, lists = whole or (random_plans(games[0], RANDOM_PLANS, 1, random), lists)
        payoffs, all_attacks = [], []
        for game, own in zip(games, lists, strict=True):
            pause()
            payoffs.append(game.play(plans, own.attacks))
            all_attacks.append(AttackSet.whole(game))
        return cls(plans, bool(whole), lists, all_attacks, payoffs)

    @property
    def has_all_attacks(self) -> bool:
        return all(listed.is_whole for listed in self.lists)

    @property
    def span(self) -> Span:
        """Of the Defender's payoffs."""
        return Span.of([defender for defender, _ in self.payoffs])


def has_few_moves(game: Game, most_plans: int) -> bool:
    """Spares a large team the listing of a step, which cannot be interrupted."""
    return bool(game.defender_at(1).joint_degree(game.defender.start[None])[0] <= most_plans)
