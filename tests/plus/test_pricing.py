"""Pricing against all plans and attacks, written out."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.games.tiny import flipit_games, search_games, warehouse_games

from coevosg import normal_form
from coevosg.games.packing import PackedStrategy, pack, unpack
from coevosg.solvers.control import Control
from coevosg.solvers.plus.context import Context
from coevosg.solvers.plus.duels import build_duels
from coevosg.solvers.plus.library import Library
from coevosg.solvers.plus.pairs import price_pairs
from coevosg.solvers.plus.prices import Prices
from coevosg.solvers.plus.regions import Region

GAMES = st.one_of(
    warehouse_games(max_vertices=4, max_units=1),
    flipit_games(max_vertices=2),
    search_games(max_vertices=4, max_units=1),
    search_games(max_vertices=4, max_rounds=2),
)


@settings(max_examples=120)
@given(game=GAMES, seed=st.integers(0, 99))
def test_the_best_pair_of_a_region_is_found_and_is_worth_what_is_said(game, seed):
    random, form, region = np.random.default_rng(seed), normal_form(game), Region.whole(game)
    attacks = np.array([region.completed(walk) for walk in form.attacks])
    if len(attacks) > 1:
        halves = region.split(attacks, random.random(len(attacks)))
        assert (halves[0].holds(attacks) != halves[1].holds(attacks)).all()
        region = halves[seed % 2]
    rivals = random.permutation(len(attacks))[: seed % 5]
    duals = 2 * random.random(len(rivals))
    worth = (
        form.defender + duals.sum() * form.attacker - (form.attacker[:, rivals] @ duals)[:, None]
    )

    library, first = Library(game), pack(game, form.plans[:1])
    library.add_plans(first.plans)
    library.add_attacks(attacks[:1])
    context = Context(Control(), library, first, build_duels(game, lambda: False), may_price=True)
    priced = price_pairs(context, region, Prices(attacks[rivals], duals), -1e3, 10_000, 10_000)

    assert priced.is_exact
    inside = [region.allowed[range(1, len(walk) + 1), walk].all() for walk in form.attacks]
    assert priced.value == pytest.approx(worth[:, inside].max())
    assert region.holds(np.array(priced.attacks)).all()
    legal = pack(game, unpack(game, PackedStrategy(priced.plans[0][None], np.ones(1))))
    defender, attacker = game.play(legal.plans, np.array([priced.attacks[0], *attacks[rivals]]))
    played = defender[0, 0] + (attacker[0, 0] - attacker[0, 1:]) @ duals
    assert played == pytest.approx(priced.value)
