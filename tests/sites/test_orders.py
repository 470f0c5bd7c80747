"""The check of orders and the alarm rule, held to brute force."""

from collections import Counter
from random import Random

import numpy as np
import pytest
from tests.sites.cases import Reference, random_site, with_alarms, yard
from tests.sites.order_cases import OrderedReference, ordered_site

from coevosg import Plan
from coevosg.games.packing import pack
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.check import breaches


def broken(game, moves):
    return list(breaches(game.orders, np.array([moves[0], *moves])))


def lazy_moves(random, guards, steps):
    """Guards who often stand still, so that breaks are often possible."""
    moves = [tuple(random.randrange(3) for _ in range(guards))]
    while len(moves) < steps:
        moves.append(
            tuple(at if random.random() < 0.8 else random.randrange(3) for at in moves[-1])
        )
    return moves


def test_the_check_of_orders_agrees_with_brute_force():
    verdicts = Counter()
    for seed in range(150):
        random, guards = Random(seed), 1 + seed % 3
        site = ordered_site(seed, guards, steps=7)
        game, reference = SiteGame(site), OrderedReference(site)
        for _ in range(25):
            moves = lazy_moves(random, guards, 7)
            is_kept = reference.keeps_orders(moves)
            assert is_kept == (not broken(game, moves)), (seed, moves)
            verdicts[is_kept, bool(site["breaks"])] += 1
    assert len(verdicts) == 4
    assert min(verdicts.values()) > 100


def test_breaks_are_found_where_taking_the_earliest_fails():
    def in_the_hall(*steps):
        return [int(step in steps) for step in range(1, 13)]

    guards, breaks = [{"name": name} for name in "PQR"], [{"minutes": 4, "at": "Hall"}]
    game = SiteGame(yard(shift_minutes=24, guards=guards, breaks=breaks))
    others = in_the_hall(2, 3, 4, 10, 11, 12), in_the_hall(9, 10, 11)
    assert not broken(game, list(zip(in_the_hall(1, 2, 3, 5, 6, 7), *others, strict=True)))
    (breach,) = broken(game, list(zip(in_the_hall(1, 2, 3), *others, strict=True)))
    assert breach.order.key == "breaks[0]"


def test_a_breach_names_its_order_step_and_guard():
    orders = {
        "guards": [{"name": "P", "avoid": "Office"}],
        "posts": [{"place": "Gate", "between": [2, 4]}],
        "checkpoints": [{"place": "Hall", "every_minutes": 4}],
    }
    found = broken(SiteGame(yard(**orders)), [(0,), (1,), (3,), (3,), (1,)])
    assert [(b.order.key, b.step, b.unit) for b in found] == [
        ("guards[0].avoid", 3, 0),
        ("posts[0]", 2, None),
        ("checkpoints[0]", 4, None),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_alarms_pay_as_in_brute_force(seed):
    site, random = with_alarms(random_site(seed), seed), Random(seed)
    game, reference = SiteGame(site), Reference(site)
    routes = [random.choices(sorted(reference.routes(guard)), k=6) for guard in site["guards"]]
    plans = [tuple(zip(*team, strict=True)) for team in zip(*routes, strict=True)]
    attacks = reference.attacks()
    packed = pack(game, [Plan(1 / 6, moves) for moves in plans])
    payoffs = np.stack(game.play(packed.plans, np.array(attacks, np.int32)), axis=-1)
    expected = [[reference.play(moves, attack) for attack in attacks] for moves in plans]
    assert payoffs == pytest.approx(np.array(expected))
