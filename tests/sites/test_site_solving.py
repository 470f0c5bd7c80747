"""Pricing, bounds and the choice among optimal strategies on sites."""

from itertools import pairwise, product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog
from tests.sites.cases import Reference, random_site, yard

from coevosg import score, solve
from coevosg.games.packing import pack, unpack
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import habits
from coevosg.games.strategy import Plan
from coevosg.scoring.sites.responder import SiteResponder
from coevosg.solvers.anytime import joint_moves
from coevosg.solvers.branch_price.work import WorkMeter
from coevosg.solvers.by_game.sites import spliced_oracle
from coevosg.solvers.by_game.sites.exact_pricing import ExactSitePricing, SiteCeilings
from coevosg.solvers.by_game.sites.guards import Guards
from coevosg.solvers.by_game.sites.spliced_bound import with_sure_detection
from coevosg.solvers.by_game.sites.splicing import Splicing
from coevosg.solvers.by_game.sites.tidying import Tidying
from coevosg.solvers.control import Control
from coevosg.solvers.minimax.oracles import AttackMixture
from coevosg.solvers.plus import CoEvoSGPlus


def build(site):
    return SiteGame({key: value for key, value in site.items() if value is not None})


def with_like_guards(site, **changes):
    return site | {"guards": [site["guards"][0] | changes | {"name": name} for name in "PQ"]}


def all_teams(site, game):
    routes = [sorted(Reference(site).routes(guard)) for guard in site["guards"]]
    return np.insert(np.array(list(product(*routes)), np.int32), 0, game.defender.start, axis=2)


def moves_made(strategy):
    return sum(a != b for plan in strategy for a, b in pairwise(plan.moves))


@pytest.mark.parametrize("seed", range(32))
def test_joint_pricing_is_exact_and_the_relaxation_stays_below_it(seed):
    site, random = random_site(seed), np.random.default_rng(seed)
    site = with_like_guards(site) if seed >= 24 else site
    game, reference = build(site), Reference(site)
    attacks = random.choice(np.array(reference.attacks(), np.int32), [5, 80][seed % 4 // 2])
    odds = random.dirichlet(np.ones(len(attacks)))
    teams = all_teams(site, game)
    least = (game.play(Guards(game).plans(teams), attacks).attacker @ odds).min()
    exact, relaxed = (
        ExactSitePricing(guards, AttackMixture(attacks, odds, 99.0))
        for guards in (Guards(game), Guards(game, most_joint_moves=1))
    )
    for proof in exact, relaxed:
        list(proof.prove(99.0))
    assert game.play(exact.plans, attacks).attacker @ odds == pytest.approx([least])
    assert exact.floor == pytest.approx(max(least, 0), abs=1e-9)
    assert relaxed.floor <= exact.floor + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_routing_guards_finds_the_optimum_of_listing_their_joint_moves(seed, monkeypatch):
    game = build(random_site(seed))
    monkeypatch.setattr(joint_moves, "FEW_JOINT_MOVES", 10**6)
    optimum = solve(game, CoEvoSGPlus(evolution=False))
    monkeypatch.setattr(joint_moves, "FEW_JOINT_MOVES", 1)
    found = solve(game, CoEvoSGPlus(evolution=False))
    assert optimum.stop_reason == found.stop_reason == "optimal"
    assert found.defender_payoff == pytest.approx(optimum.defender_payoff, abs=1e-5)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6, 7, 9])
def test_splicing_proves_nearly_the_least_level(seed):
    site = random_site(seed) | {"catch_penalty": seed % 3 / 2}
    site = site if seed % 2 else with_like_guards(site, detection=[1, 0.3][seed % 4 // 2])
    game, attacks = build(site), np.array(Reference(site).attacks(), np.int32)
    floor = spliced_floor(game, 10.0, seed)
    payoffs = game.play(Guards(game).plans(all_teams(site, game)), attacks).attacker
    level = least_level(np.unique(payoffs, axis=0))
    assert 0.95 * level - 1e-3 <= floor <= level + 1e-9


def spliced_floor(game, attacker_scale, seed=0):
    primal = SimpleNamespace(best=None, can_afford_offer=False)
    instance = SimpleNamespace(game=game, attacker_scale=attacker_scale)
    run = SimpleNamespace(instance=instance, primal=primal, meter=WorkMeter(), control=Control())
    oracle = spliced_oracle.SplicedOracle(run, game, None, np.random.default_rng(seed))
    for _ in range(2000):
        oracle.step()
    assert not oracle.is_open
    return oracle.floor.level


def least_level(payoffs):
    plans, attacks = payoffs.shape
    rows = np.column_stack((payoffs.T, -np.ones(attacks)))
    is_level = np.arange(plans + 1) == plans
    return linprog(1.0 * is_level, rows, np.zeros(attacks), [1.0 * ~is_level], [1]).fun


def test_spliced_plans_are_legal_and_beat_the_mean_of_their_parents():
    site = with_like_guards(yard(shift_minutes=40, entrances=["Gate", "Store"]))
    game, random = build(site), np.random.default_rng(0)
    guards, (plans, odds) = Guards(game), pack(game, habits(game)["Random walk"])
    attacker = SiteResponder(game, 10**8)
    attacks = attacker.safer_than(pack(game, habits(game)["Random walk"]), np.ones(2), 4, 99, None)
    threats, teams = guards.threats(attacks), guards.teams(plans)
    gains = random.random(len(threats.order))
    problem = guards.problem(threats, (0, 1), gains, 8)._replace(beam=20)
    splicing = Splicing(problem, guards.nodes(teams), odds, random)
    mean = odds @ guards.unseen(threats, teams).prod(axis=1) @ gains
    found = guards.search.run(problem, np.inf)
    for nodes in splicing.among_themselves(30), splicing.with_labels(found, 30):
        spliced = guards.walks(problem, nodes)
        assert len(spliced) == 30
        assert (guards.unseen(threats, spliced).prod(axis=1) @ gains < mean).all()
        pack(game, unpack(game, guards.strategy(spliced, np.ones(30))))  # refuses illegal moves


def test_sure_detection_lowers_the_intruders_payoff_and_leaves_blind_guards_blind():
    guards = [{"name": "Dog", "start": "Store"}, {"name": "Decoy", "detection": 0}]
    game = build(yard(guards=guards, detection=0.5))
    sure, posts = with_sure_detection(game), habits(game)["Random walk"]
    assert [guard.detection for guard in sure.guards] == [1, 0]
    assert score(sure, posts).attacker_payoff < score(game, posts).attacker_payoff
    assert with_sure_detection(sure) is sure


def test_a_long_shift_beats_the_habits_and_its_windows_favour_the_guards():
    game = build(yard(shift_minutes=120, entrances=["Gate", "Store"], intruder_window=[8, 112]))
    found = solve(game, CoEvoSGPlus(patience=20), max_states=20_000_000)
    best_habit = max(score(game, habit).defender_payoff for habit in habits(game).values())
    assert found.payoff_is_exact
    assert best_habit < found.defender_payoff
    assert found.upper_bound < 0
    late, early = game.window(game.closes - 23, game.closes), game.window(game.opens, 27)
    assert (early.opens, early.closes, early.rounds) == (game.opens, 27, 27)
    assert (late.opens, late.closes, late.rounds) == (1, 24, 24 + game.rounds - game.closes)
    assert early.guards[0].starts == late.guards[0].ends == game.guards[0].starts
    assert len(early.guards[0].ends) == len(late.guards[0].starts) == game.vertex_count
    # The search drops a refuted bound, so each window is asked for its own.
    ceilings, bounds = SiteCeilings(game, [target.vertex for target in game.targets]), []
    for window in late, early:
        floor = spliced_floor(window, attacker_scale=25000.0)
        bounds.append(ceilings.by_position(floor).max())
    assert found.defender_payoff <= min(bounds) < 0.9 * found.defender_payoff


def test_the_other_targets_are_protected_when_one_is_lost_anyway():
    far = [
        {"from": "Gate", "to": "Store", "minutes": 2},
        {"from": "Gate", "to": "Hall", "minutes": 6},
    ]
    site = yard(
        shift_minutes=16,
        paths=[*far, {"from": "Hall", "to": "Office", "minutes": 2}],
        targets=[{"place": "Store", "value": 25000}, {"place": "Hall", "value": 8000}],
    )
    found = solve(build(site), "coevosg_plus")
    assert (found.defender_payoff, found.stop_reason) == (-25000, "optimal")
    rest = build(site | {"targets": site["targets"][1:]})
    assert score(rest, found.defender_strategy).defender_payoff == 0


def test_tidying_drops_needless_plans_and_moves():
    game = build(yard(guards=[{"name": "Patrol 1", "start": "Gate"}]))
    walks = [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]
    before = tuple(Plan(0.5, tuple((at,) for at in walk)) for walk in walks)
    after = unpack(game, Tidying(game, 10**8, lambda: False).tidied(pack(game, before)))
    assert (len(after), moves_made(after)) == (1, 0)
    assert score(game, after).defender_payoff == score(game, before).defender_payoff
