"""The bounds of FlipIt and Search games that need no play graph, against exhaustive solvers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.games.tiny import GAMES_BY_KIND, random_attack, search_games

from coevosg import score, solve
from coevosg.games.generators import RandomFlipIt, RandomSearch
from coevosg.solvers.anytime import setup
from coevosg.solvers.branch_price import primal_bound
from coevosg.solvers.branch_price.heuristics import uncertified
from coevosg.solvers.branch_price.pricing.value_table import PricingDP
from coevosg.solvers.by_game.search import oracles
from coevosg.solvers.by_game.search.trace_search import TraceSearch
from coevosg.solvers.plus import CoEvoSGPlus


def without_a_tree(game, patience=30):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(setup, "build_play_graph", lambda *_: None)
        steps, solver = [], CoEvoSGPlus(evolution=False, patience=patience)
        result = solve(game, solver, on_progress=steps.append)
    return result, [step.metrics["upper_bound"] for step in steps]


def optimum(game):
    return solve(game, "multiple_lps").defender_payoff


@pytest.mark.parametrize("kind", ["fig", "seg"])
@settings(max_examples=40)
@given(data=st.data())
def test_there_is_a_bound_from_the_start_and_it_always_holds(kind, data):
    game = data.draw(GAMES_BY_KIND[kind]())
    if kind == "seg":  # also targets that are worse for the Attacker than a catch
        content, factor = game.to_json(), data.draw(st.sampled_from([1, -1, 4]))
        targets = [target | {"payoff": factor * target["payoff"]} for target in content["targets"]]
        game = type(game)(content | {"targets": targets})
    result, bounds = without_a_tree(game)
    assert min([*bounds, result.upper_bound]) >= optimum(game) - 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_flipit_is_bounded_below_its_best_play(seed):
    game = RandomFlipIt(n=4, m=3, seed=100 + seed).build()
    result, _ = without_a_tree(game)
    assert optimum(game) <= result.upper_bound < 0.999 * game.payoff_scale


@pytest.mark.parametrize("cheap_moves", [oracles.CHEAP_MOVES, 4])
def test_the_floor_alone_proves_a_search_game(cheap_moves, monkeypatch):
    monkeypatch.setattr(oracles, "CHEAP_MOVES", cheap_moves)
    game = RandomSearch(n=11, m=4).build()
    result, _ = without_a_tree(game, patience=1000)
    assert result.stop_reason == "optimal"
    assert result.defender_payoff == pytest.approx(optimum(game), abs=1e-7)


def test_pricing_that_is_too_large_proves_nothing(monkeypatch):
    monkeypatch.setattr(oracles, "MOST_MOVES", 2)
    game = RandomSearch(n=30, m=4, seed=100).build()
    result, bounds = without_a_tree(game)
    assert result.stop_reason == "stalled"
    assert bounds[0] == result.upper_bound < 1  # from the Attacker who waits at the start


GENERATED = st.builds(RandomSearch, n=st.just(14), m=st.just(6), erasing=st.booleans())


@settings(max_examples=60)
@given(
    game=search_games(max_rounds=5, max_units=3) | GENERATED.map(RandomSearch.build),
    random=st.randoms(use_true_random=True),
    count=st.sampled_from([8, 1, 70]),
)
def test_the_trace_search_agrees_with_the_table_of_all_states(game, random, count):
    attacks = np.array([random_attack(game, random) for _ in range(count)], np.int32)
    weights = np.array([random.random() for _ in attacks])
    found = TraceSearch(game, game.traces, lambda: False).solve(attacks, weights, 10**6)
    objective = np.column_stack((0 * weights, -weights))
    table = PricingDP(game, lambda: False).solve(attacks, objective, 10**6)
    assert table.is_exact
    assert found.floor == pytest.approx(-table.value)
    assert game.play(found.plans[0][None], attacks).attacker[0] @ weights == pytest.approx(
        found.floor
    )


def without_quick_proofs(monkeypatch, max_states):
    monkeypatch.setattr(primal_bound, "QUICK_SHARE", 10**9)
    monkeypatch.setattr(uncertified, "SEARCH_SHARE", 1)
    monkeypatch.setattr(uncertified, "FEW_PLANS", 100)
    game, steps = RandomFlipIt(n=15, m=6).build(), []
    solver = CoEvoSGPlus(patience=100, proof_share=0)
    result = solve(game, solver, max_states=max_states, on_progress=steps.append)
    assert result.payoff_is_exact
    assert result.defender_payoff == pytest.approx(
        score(game, result.defender_strategy).defender_payoff
    )
    return result.defender_payoff, steps[0].metrics, steps[-1].metrics


def test_a_leader_that_cannot_be_proven_gives_way_to_the_incumbent(monkeypatch):
    monkeypatch.setattr(uncertified.UncertifiedIncumbent, "certify_if_due", lambda _: None)
    payoff, _, last = without_quick_proofs(monkeypatch, 50_000)
    assert last["estimated_payoff"] > payoff == last["best_payoff"]


def test_a_leader_is_proven_with_the_whole_budget_during_the_search(monkeypatch):
    _, first, last = without_quick_proofs(monkeypatch, 5_000_000)
    assert last["best_payoff"] > first["best_payoff"] + 1
