"""Solving sites with Attacker types: whole nights, lookouts and orders."""

from contextlib import ExitStack

import pytest
from tests.sites.cases import yard
from tests.sites.order_cases import OrderedReference, ordered_site

import coevosg
from coevosg import attackers_game
from coevosg.games.packing import pack
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import habits
from coevosg.scoring.behaviours.sites import watched_by_types
from coevosg.solvers.attacker_types.shifts.blend import blended
from coevosg.solvers.attacker_types.shifts.bound import JointBound
from coevosg.solvers.control import Control
from coevosg.solvers.plus import CoEvoSGPlus

QUICK, STATES = CoEvoSGPlus(patience=8), 4_000_000


def star(**changes):
    """Three sheds, each an entrance and one step from the lodge, for one guard."""
    sheds = {"A": 9000, "B": 6000, "C": 3000}
    return (
        yard(
            step_minutes=1,
            shift_minutes=56,
            intruder_window=[8, 48],
            places=[{"name": name} for name in ("Lodge", *sheds)],
            paths=[{"from": "Lodge", "to": shed, "minutes": 1} for shed in sheds],
            targets=[
                {"place": p, "value": value, "attack_minutes": 1} for p, value in sheds.items()
            ],
            entrances=list(sheds),
            guards=[{"name": "Patrol", "start": "Lodge", "end": "Lodge"}],
        )
        | changes
    )


def only(site, *places):
    return {"targets": [target for target in site["targets"] if target["place"] in places]}


def typed(site, *entries):
    share = 1 / len(entries)
    types = [{"name": f"type {n}", "probability": share} | e for n, e in enumerate(entries)]
    return attackers_game(SiteGame(site), types)


def solved(game, solver=QUICK):
    return coevosg.solve(game, solver, max_states=STATES)


def test_the_blend_has_the_means_of_all_types():
    quick = {"targets": [{"place": "A", "value": 100, "intruder_value": 1, "attack_minutes": 1}]}
    slow = {"targets": [{"place": p, "value": 50, "attack_minutes": 3} for p in "AB"]}
    game = typed(
        star(),
        {"changes": quick | {"entrances": ["A"], "intruder_window": [2, 30], "detection": 0.5}},
        {"changes": slow | {"entrances": ["C"]}},
    )
    blend = blended(game.types)
    assert blend.targets == ((1, 75, 75, 1), (2, 25, 25, 3))
    assert (blend.entrances, blend.opens, blend.closes) == ((1, 3), 2, 48)
    assert blend.guards[0].detection == 0.75


def rivals(site):
    return typed(
        site,
        {"probability": 0.3, "changes": only(site, "A", "B")},
        {"probability": 0.7, "changes": only(site, "B", "C")},
    )


def test_joint_tours_reach_an_optimum_that_no_own_game_gives():
    """The guard covers one shed at most. The best is half of the time on A, and half on B."""
    game = rivals(star())
    result = solved(game)
    assert (result.solver_path.name, result.payoff_is_exact) == ("long shift, types", True)
    assert result.defender_payoff == pytest.approx(-(0.3 * 4500 + 0.7 * 3000))
    own_optima = -(0.3 * 3600 + 0.7 * 2000)
    assert -3450 <= result.upper_bound < 1.25 * own_optima
    assert coevosg.score(game, result.defender_strategy).defender_payoff == pytest.approx(-3450)


def wishes(site, *gains):
    pairs = zip(site["targets"], gains, strict=True)
    return {"targets": [target | {"intruder_value": gain} for target, gain in pairs]}


@pytest.mark.parametrize(
    "other",
    [
        {"changes": wishes(star(), 5, 4, 6)},
        {"changes": only(star(), "B", "C") | {"detection": 0.5}},
        {"changes": only(star(), "B", "C"), "behaviour": {"model": "robust", "slack": 500}},
        {"changes": only(star(), "B", "C") | {"catch_reward": 2000, "catch_penalty": 2000}},
    ],
    ids=["own wishes", "stealthy", "robust", "penalty"],
)
def test_a_whole_night_is_worth_what_one_moment_of_it_is(other):
    """In a shift of two steps, with the guard anywhere, the tree proves the optimum."""
    moment = star(shift_minutes=2, intruder_window=None, guards=[{"name": "Patrol"}])
    best = solved(typed(moment, {}, other), CoEvoSGPlus())
    assert best.stop_reason == "optimal"
    result = solved(typed(star(), {}, other))
    assert result.upper_bound >= best.defender_payoff - 1e-6
    assert result.defender_payoff >= best.defender_payoff * 1.005


def test_a_quantal_type_gets_an_unproven_payoff_and_no_bound():
    game = typed(star(), {}, {"behaviour": {"model": "quantal", "rationality": 0.01}})
    result = coevosg.solve(game, CoEvoSGPlus(patience=1, proof_share=0), max_states=20_000)
    assert (result.payoff_is_exact, result.guaranteed_payoff) == (False, None)
    assert result.upper_bound is None


def test_harmless_types_change_nothing():
    site = star()
    harmless = [{"changes": wishes(site, 0, 0, 0)}, {"changes": {"intruder_window": [8, 8]}}]
    result = solved(typed(site, {"changes": only(site, "A", "B")}, *harmless))
    assert result.defender_payoff == pytest.approx(-3600 / 3)


def test_a_start_is_improved_and_max_plans_holds(tmp_path):
    game = rivals(star())
    first = solved(game, CoEvoSGPlus(patience=5, max_plans=1))
    assert len(first.defender_strategy) == 1
    first.save(tmp_path / "result.json")
    result = solved(
        game, CoEvoSGPlus(patience=8, proof_share=0, start_from=tmp_path / "result.json")
    )
    assert result.defender_payoff == pytest.approx(-3450)


def test_the_joint_bound_needs_types_that_are_caught_alike():
    site = star()
    site["targets"][0]["alarm"] = 0.5
    slow = [[t | {"attack_minutes": 1 + (t["place"] == p)} for t in site["targets"]] for p in "AB"]
    unlike = [{"detection": 0.5}, {"intruder_window": [9, 48]}, {"targets": slow[0]}]
    for changes in [*unlike, {"targets": slow[1]}, {"entrances": ["A"]}]:
        game = typed(site, {}, {"changes": changes})
        setup = QUICK._setup(game, Control(), ExitStack())
        assert (JointBound.of(setup, game.types) is None) == (changes in unlike)


@pytest.mark.parametrize(("seed", "optimum"), [(1, -3.1), (18, -1.5253)])
def test_a_short_site_reaches_the_optimum_over_all_plans_that_keep_its_orders(seed, optimum):
    """The optima are those of an LP over every plan that the reference allows."""
    site = ordered_site(seed, steps=4) | {"catch_penalty": 0}
    values = ({"value": 10 - t["value"], "intruder_value": None} for t in site["targets"])
    targets = [target | value for target, value in zip(site["targets"], values, strict=True)]
    game = typed(site, {}, {"changes": {"targets": targets, "entrances": ["B"]}})
    result = solved(game, CoEvoSGPlus(patience=100))
    assert result.defender_payoff == pytest.approx(optimum, abs=1e-4)
    assert result.upper_bound >= optimum - 1e-4
    assert all(OrderedReference(site).keeps_orders(p.moves) for p in result.defender_strategy)


@pytest.mark.parametrize("lookouts", [None, ["B"]])
def test_a_whole_night_keeps_its_orders_and_beats_the_habits(lookouts):
    site = star(checkpoints=[{"place": "Lodge", "every_minutes": 20}], lookouts=lookouts)
    site["targets"][0]["alarm"] = 0.5
    game = rivals(site)
    result = solved(game, CoEvoSGPlus(patience=1, proof_share=0, max_plans=200))
    assert all(OrderedReference(site).keeps_orders(p.moves) for p in result.defender_strategy)
    for habit in habits(game.base).values():
        blind = coevosg.score(game, habit)
        if lookouts:
            watched = watched_by_types(game, pack(game, habit), blind, STATES, bool)
            assert result.defender_payoff >= result.watched_payoff > watched.defender_payoff
        else:
            assert result.defender_payoff > blind.defender_payoff
