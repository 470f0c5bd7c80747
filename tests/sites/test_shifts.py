"""Long shifts: the bound against brute force, and whole searches on sites of known value."""

from contextlib import closing
from itertools import groupby, pairwise, product

import numpy as np
import pytest
from scipy.optimize import linprog
from tests.sites.cases import Reference, yard
from tests.sites.test_tour_scoring import break_ins, plans_of, steady_site

from coevosg import score, solve
from coevosg.games.packing import pack
from coevosg.games.sites.attacks import quickest_attacks
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import habits
from coevosg.games.strategy import Plan
from coevosg.scoring.models import best_response
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.scoring.sites.watching import watched_score
from coevosg.solvers.by_game.shifts import bound, tours
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.best_reply import BestReply, entry_odds
from coevosg.solvers.by_game.shifts.bound import SpreadBound
from coevosg.solvers.by_game.shifts.windows import windows
from coevosg.solvers.by_game.sites.exact_pricing import SiteCeilings
from coevosg.solvers.control import Control
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.plus import CoEvoSGPlus


def all_payoffs(site, game, attacks):
    """`[plans, attacks]`: the intruder's, against every plan."""
    teams = list(product(*(Reference(site).routes(guard) for guard in site["guards"])))
    plans = [Plan(1 / len(teams), tuple(zip(*team, strict=True))) for team in teams]
    padded = np.vstack([attack.padded(game.rounds) for attack in attacks])
    return game.play(pack(game, plans).plans, padded).attacker


def answer_of(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


@pytest.mark.parametrize("seed", [0, 2, 4, 5, 6, 7, 15, 16, 17])
def test_the_best_reply_to_spread_routes_is_that_of_brute_force(seed):
    site = steady_site(seed, steps=6 - 2 * (seed % 2)) | {"catch_penalty": 0}
    game = SiteGame(site)
    arcs, attacks = Arcs.of(game.ground), break_ins(site, game)
    routes = sorted({attack.route for attack in attacks})
    weights = np.random.default_rng(seed).dirichlet(np.ones(len(routes)))
    numbers = np.array([routes.index(attack.route) for attack in attacks])
    odds = entry_odds(
        *np.transpose([(a.enters - 1, game.rounds + 1 - len(a.route)) for a in attacks])
    )
    shares = weights[numbers] * odds
    assert np.bincount(numbers, odds) == pytest.approx(1)
    gains = np.array([attack.target.intruder_value for attack in attacks])
    truth = ((1 - all_payoffs(site, game, attacks) / gains) @ shares).max()
    search = BestReply(game, arcs, list(map(arcs.route, routes)), game.units, game.rules.misses[0])
    reply = answer_of(search.against(weights, game.rounds, np.inf))
    assert truth - 1e-12 <= reply.caught <= truth + (0.02 if game.rules.misses.any() else 1e-12)
    assert (arcs.heads[reply.walks[:, :-1]] == arcs.tails[reply.walks[:, 1:]]).all()


def test_the_floor_is_never_above_the_minimax_level():
    shares = []
    for seed in range(11):
        site = steady_site(seed, steps=6 - 2 * (seed % 2))
        if seed == 10:  # all attacks begin at once, so spreading them costs nothing
            site = ring(5, 1, shift_minutes=2)
        site["entrances"] = [target["place"] for target in site["targets"]]
        game, random = SiteGame(site), np.random.default_rng(seed)
        paid = np.unique(all_payoffs(site, game, break_ins(site, game)), axis=0).T
        costs, rows = [0] * paid.shape[1] + [1], np.column_stack((paid, -np.ones(len(paid))))
        level = linprog(costs, rows, np.zeros(len(paid)), [np.subtract(1, costs)], [1]).fun

        def pricing(misses, game=game, random=random):
            return Annealing(game, misses, [game.entrances] * len(misses), 12, Control(), random)

        floor = Floor(SiteCeilings(game, [t.vertex for t in quickest_attacks(game)]), 0.0)
        with closing(SpreadBound(game, pricing, floor, lambda _: None, Control())) as stage:
            while stage.is_open:
                stage.step()
        assert floor.level <= level + 1e-9
        shares.append(floor.level / max(level, 1e-9))
    assert max(shares) > 0.99  # so a floor that is 1% too high would be caught


def ring(places, attack_minutes, **changes):
    """A guard who keeps walking round it meets each attack with odds of `attack_minutes + 1`."""
    names = [f"P{number}" for number in range(places)]
    site = {
        "step_minutes": 1,
        "shift_minutes": 100,
        "places": [{"name": name} for name in names],
        "paths": [{"from": a, "to": b, "minutes": 1} for a, b in pairwise([*names, "P0"])],
        "targets": [
            {"place": name, "value": 1, "attack_minutes": attack_minutes} for name in names
        ],
        "entrances": names,
        "guards": [{"name": "Patrol"}],
    }
    return site | changes


@pytest.fixture(autouse=True)
def brief_annealing(monkeypatch):
    monkeypatch.setattr(tours, "MOVES", (200, 600))
    monkeypatch.setattr(bound, "MOVES", 200)


def solved(site, patience=20, **settings):
    game = SiteGame(site)
    return game, solve(game, CoEvoSGPlus(patience=patience, **settings), max_states=20_000_000)


def test_a_ring_gets_its_known_value_with_a_proof():
    game, result = solved(ring(7, 2), patience=200)
    assert (result.solver_path.name, result.stop_reason) == ("long shift", "optimal")
    assert result.defender_payoff == result.upper_bound == pytest.approx(3 / 7 - 1)
    assert score(game, result.defender_strategy).defender_payoff == pytest.approx(3 / 7 - 1)


def test_a_loss_in_the_first_minutes_does_not_spoil_the_night():
    lodge = [{"name": "Patrol", "start": "P0", "end": "P0"}]
    game, result = solved(ring(9, 2, guards=lodge))
    assert (result.defender_payoff, result.stop_reason) == (-1, "optimal")
    middle = score(game.confined(10, 90), result.defender_strategy)
    assert middle.defender_payoff == pytest.approx(3 / 9 - 1)


def test_the_ends_are_rerouted_where_the_guards_can_still_do_something():
    site = ring(6, 3, guards=[{"name": "Patrol", "start": "P0", "end": "P0"}])
    site["targets"] = [site["targets"][2], site["targets"][4] | {"value": 0.5}]
    _, result = solved(site)
    assert result.defender_payoff > 1.15 * result.upper_bound


def test_an_intruder_with_values_of_its_own_is_left_the_cheapest_loss():
    site = ring(8, 1)
    site["targets"] = [
        t | {"value": 1 + (n != 5), "intruder_value": 1} for n, t in enumerate(site["targets"])
    ]
    _, result = solved(site)
    assert result.upper_bound >= result.defender_payoff == pytest.approx(-0.75, abs=0.01)


def test_an_unproven_start_gives_way_to_a_better_unproven_strategy(tmp_path):
    unsure = [{"name": name, "start": "P0", "detection": 0.7} for name in ("Dog", "Handler")]
    site = ring(6, 2, intruder_window=[4, 100])
    _, alone = solved(site | {"guards": unsure[:1]}, patience=2, proof_share=0)
    alone.save(tmp_path / "result.json")
    settings = {"proof_share": 0, "start_from": tmp_path / "result.json"}
    _, both = solved(site | {"guards": unsure}, patience=2, **settings)
    assert both.guaranteed_payoff > 0.7 * alone.defender_payoff


def test_a_limit_on_the_plans_is_kept():
    site = yard(shift_minutes=200, entrances=["Gate", "Store"], intruder_window=[8, 192])
    game, result = solved(site, max_plans=5)
    assert len(result.defender_strategy) <= 5
    assert result.defender_payoff > score(game, habits(game)["Fixed posts"]).defender_payoff


def test_lookouts_ask_for_tours_that_are_hard_to_read():
    site = ring(6, 2, watch_minutes=3, shift_minutes=90, lookouts=["P0", "P3"])
    game, wary = solved(site, patience=5, max_plans=1200)
    assert wary.upper_bound >= wary.defender_payoff >= wary.watched_payoff > -0.85
    # Walking round is best against an intruder who does not watch, and useless against this one.
    rounds = Tours(
        [Arcs.of(game.ground).between(np.arange(6), np.arange(1, 7) % 6)[None]], np.ones(1)
    )
    strategy = plans_of(game, rounds)
    blind = best_response(game, strategy, 10**8)
    watched = watched_score(game, strategy, blind, 10**8, lambda: False)
    assert (blind.defender_payoff, watched.defender_payoff) == pytest.approx((-0.5, -1))


def test_windows_lie_at_the_ends_only_where_guards_are_on_their_way():
    site = yard(shift_minutes=200)
    early, late, *_ = windows(SiteGame(site))
    (middle, *_) = windows(SiteGame(site | {"intruder_window": [20, 180]}))
    sizes = [(len(w.guards[0].starts), len(w.guards[0].ends)) for w in (early, late, middle)]
    assert sizes == [(1, 5), (5, 1), (5, 5)]


def test_comfort_trades_a_little_loss_for_fewer_about_turns():
    def turns(result):
        walks = ([place for place, _ in groupby(plan.moves)] for plan in result.defender_strategy)
        counts = [sum(a == b for a, b in zip(walk, walk[2:], strict=False)) for walk in walks]
        return np.dot(counts, [plan.probability for plan in result.defender_strategy])

    site = ring(6, 3)
    site["targets"] = [t | {"value": 1 - 0.1 * n} for n, t in enumerate(site["targets"][:4])]
    (_, best), (_, easy) = (solved(site, comfort=share, proof_share=0) for share in (0, 0.5))
    assert turns(easy) < turns(best) / 2
    assert 1.5 * best.defender_payoff <= easy.defender_payoff < best.defender_payoff
