"""Tours, the guaranteed payoff and the watching intruder, held to brute force on small sites."""

from collections import defaultdict
from itertools import product

import numpy as np
import pytest
from tests.sites.cases import Reference, random_site, with_alarms

from coevosg import Plan, score, solve
from coevosg.games.packing import pack, unpack
from coevosg.games.sites.attacks import BreakIn, quickest_attacks
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.models import best_response
from coevosg.scoring.sites import responder
from coevosg.scoring.sites.responder import SiteResponder, is_site_at_risk
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.scoring.sites.tours.phases import Grades, Phases
from coevosg.scoring.sites.tours.recognition import Tours, steady_steps, tours_in
from coevosg.scoring.sites.tours.search import TourRouteSearch
from coevosg.scoring.sites.walks import EXACT
from coevosg.scoring.sites.watching import watched_score
from coevosg.solvers.base import Solution, Solver
from coevosg.solvers.by_game.shifts.attacks import Attack, Attacks, Sight
from coevosg.solvers.by_game.shifts.legs import Legs
from coevosg.solvers.by_game.shifts.payoffs import Play
from coevosg.solvers.plus import CoEvoSGPlus


def steady_site(seed, steps=6):
    """Its guards start and end anywhere, it has one entrance, and every third has alarms."""
    site = random_site(seed) | {"shift_minutes": steps, "intruder_window": None}
    site = with_alarms(site, seed) if seed % 3 == 2 or seed == 6 else site
    detections = [[1, 1], [0.6, 0.6], [1, 1], [0.5, 0.8], [1, 0.6]][seed % 5]
    guards = [{"name": f"G{n}", "detection": d} for n, d in enumerate(detections[: 1 + seed % 2])]
    return site | {"guards": guards, "entrances": site["entrances"][:1]}


def random_tours(game, random, periods=(2, 3, 4, 5, 7)):
    """Each walk is drawn again until it closes."""

    def walk(period):
        while True:
            vertices = [random.integers(game.vertex_count)]
            for _ in range(period):
                vertices.append(random.choice(game.ground.moves[vertices[-1]]))
            if vertices[0] == vertices[-1]:
                return arcs.between(np.array(vertices[:-1]), np.array(vertices[1:]))

    arcs = Arcs.of(game.ground)
    tours = [np.array([walk(period) for _ in game.guards]) for period in periods]
    return Tours(tours, random.dirichlet(np.ones(len(tours))))


def plans_of(game, tours):
    legs = Legs(game, Arcs.of(game.ground))
    return legs.strategy(tours, legs.walks(tours))


def break_ins(site, game):
    found = (BreakIn.of(game, attack[1:]) for attack in Reference(site).attacks())
    return sorted({attack for attack in found if attack})


@pytest.mark.parametrize("seed", range(30))
def test_tours_become_legal_plans_whatever_the_guards_duties(seed):
    game = SiteGame(random_site(seed) | {"shift_minutes": 2.5 + seed % 9})
    tours = random_tours(game, np.random.default_rng(seed))
    strategy = plans_of(game, tours)
    pack(game, unpack(game, strategy))  # it refuses an illegal move
    assert len(strategy.weights) == 21


def test_tours_are_found_again_in_their_plans_unless_a_phase_is_likelier():
    game = SiteGame(random_site(3) | {"shift_minutes": 40, "intruder_window": None})
    arcs, steps = Arcs.of(game.ground), steady_steps(game)
    strategy = plans_of(game, random_tours(game, np.random.default_rng(0), (6, 7)))
    found = tours_in(game, arcs, pack(game, unpack(game, strategy)), steps)
    assert sorted(tour.shape[1] for tour in found.tours) == [6, 7]
    assert score(game, unpack(game, plans_of(game, found))).attacker_payoff == pytest.approx(
        score(game, unpack(game, strategy)).attacker_payoff
    )
    strategy.weights[:2] += 1e-6, -1e-6
    assert tours_in(game, arcs, strategy, steps) is None


@pytest.mark.parametrize("seed", range(10))
def test_a_tour_pays_what_its_plans_pay_after_each_sight(seed):
    site, random = steady_site(seed, steps=7), np.random.default_rng(seed)
    game = SiteGame(site)
    arcs, late = Arcs.of(game.ground), [a for a in break_ins(site, game) if a.enters > 2]
    sights = [Sight(1, pattern) for pattern in product((False, True), repeat=2)]
    attacks = [Attack(arcs.route(a.route), sight, a.enters - 1) for sight in sights for a in late]
    play = Play.of(arcs, game.rules.misses, Attacks.of(game, attacks))
    for tour in random_tours(game, random, (1, 5, 63, 64, 70, 128, 255)).tours:
        plans, weights = plans_of(game, Tours([tour], np.ones(1)))
        paid = game.play(plans, np.vstack([a.padded(game.rounds) for a in late])).attacker
        seen = plans[:, 0, -game.rounds * game.units :].reshape(len(plans), -1, game.units) == 1
        shown = [(seen[:, :2].any(axis=2) == sight.guarded).all(axis=1) for sight in sights]
        assert play.table([tour])[:, 0] == pytest.approx(((weights * shown) @ paid).ravel())


def test_the_search_against_tours_brackets_the_safest_route_at_any_width():
    loose = 0
    for seed in range(20):
        site = steady_site(seed, steps=7)
        game, periods = SiteGame(site), (2, 3, 4, 5, 7, 70)[: 5 + seed % 2]
        tours, attacks = (
            random_tours(game, np.random.default_rng(seed), periods),
            break_ins(site, game),
        )
        strategy, search = plans_of(game, tours), TourRouteSearch(game, game.rounds)
        phases = Phases.of(search.arcs, *tours, Grades.of(game.rules.misses))
        for target in quickest_attacks(game):
            own = np.vstack([a.padded(game.rounds) for a in attacks if a.target == target])
            gain, gained = target.intruder_value, strategy.payoffs_against(game, own).attacker.max()
            truth = (gain - gained) / (gain + game.rules.catch_penalty)
            exact, narrow = (search.safest(phases, target, 2.0, width) for width in (EXACT, 1))
            merged = search.least_caught(phases, target, 2.0, 1, None)
            assert max(exact.least, narrow.least, merged) <= truth + 1e-12
            assert exact.least == pytest.approx(truth, abs=1e-12 if phases.grades.is_exact else 0.1)
            loose += narrow.least < exact.least - 1e-9 and merged < exact.least - 1e-9
    assert loose  # so labels were really cut and merged


@pytest.mark.parametrize("fewest_steady_steps", [2, 100])
def test_the_guarantee_holds_with_any_budget(fewest_steady_steps, monkeypatch):
    monkeypatch.setattr(responder, "FEWEST_STEADY_STEPS", fewest_steady_steps)
    unproven = []
    for seed in range(12):
        site = steady_site(seed)
        game = SiteGame(site)
        strategy = plans_of(game, random_tours(game, np.random.default_rng(seed)))
        truth, gain = Reference(site).true_payoffs(unpack(game, strategy))
        for budget, widths in product((1, 12_000, 20_000, 40_000, 10**8), ([1, 2], [2, EXACT])):
            found = SiteResponder(game, budget, widths).respond(strategy)
            assert found.guaranteed_payoff <= truth + 1e-9
            assert found.attacker_payoff <= gain + 1e-9
            if found.payoff_is_exact:
                assert found.guaranteed_payoff == found.defender_payoff == pytest.approx(truth)
            else:
                unproven.append(truth - found.guaranteed_payoff)
    assert min(unproven) < 1e-3 < max(unproven)


def watched_by_brute_force(site, game, strategy):
    reference, steps = Reference(site), game.watch_steps
    attacks = reference.attacks()
    paid = np.array([[reference.play(plan.moves, a) for a in attacks] for plan in strategy])
    paid *= np.array([plan.probability for plan in strategy])[:, None, None]
    entries = np.array([attack.count(-1) for attack in attacks])

    def preferred(pairs):
        top = max(attacker for _, attacker in pairs)
        return max(tuple(pair) for pair in pairs if pair[1] >= top - 1e-9)

    options = [preferred(paid.sum(axis=0))]
    for lookout, first in product(game.lookouts, range(game.opens, game.closes + 2 - steps)):
        behind = defaultdict(list)
        for number, plan in enumerate(strategy):
            behind[tuple(lookout in move for move in plan.moves[first - 1 :][:steps])].append(
                number
            )
        sums = (paid[plans][:, entries >= first + steps].sum(axis=0) for plans in behind.values())
        options.append(np.sum([preferred(pairs) for pairs in sums], axis=0))
    return preferred(options)


def test_the_watched_payoff_is_that_of_the_best_watcher():
    gains = 0
    for seed in range(24):
        random, watching = (
            np.random.default_rng(seed),
            {"lookouts": ["A", "C"], "watch_minutes": 1.5},
        )
        site = (
            steady_site(seed) if seed % 3 else random_site(seed) | {"shift_minutes": 6}
        ) | watching
        game = SiteGame(site)
        plans = unpack(game, plans_of(game, random_tours(game, random, (3, 4))))
        if seed % 4 == 0:  # no tours, so the moment matters
            plans = [
                Plan(p, plan.moves)
                for p, plan in zip(random.dirichlet([1] * len(plans)), plans, strict=True)
            ]
        if is_site_at_risk(game):
            strategy = pack(game, plans)
            blind = best_response(game, strategy, 10**8)
            found = watched_score(game, strategy, blind, 10**8, lambda: False)
            assert found.is_exact
            assert found[:2] == pytest.approx(watched_by_brute_force(site, game, plans))
            gains += found.attacker_payoff > blind.attacker_payoff + 1e-6
    assert gains > 5


def test_a_site_without_lookouts_is_watched_at_its_targets_and_keeps_its_file():
    site = steady_site(2) | {"watch_minutes": 1}
    lookouts = [target["place"] for target in site["targets"]]
    result = solve(SiteGame(site), CoEvoSGPlus(evolution=False))
    game = SiteGame(site | {"lookouts": lookouts})
    truth = watched_by_brute_force(site, game, result.defender_strategy)
    assert result.watched_payoff == pytest.approx(truth[0])
    assert result.guaranteed_payoff == result.defender_payoff
    assert not {"lookouts", "watch_minutes"} & SiteGame(steady_site(2)).to_json().keys()


def pacing(game, first, last):
    """One guard steps between vertices 0 and 1 from step `first` to `last`, and else stays on 0."""
    steps = range(1, game.rounds + 1)
    walks = ([(first <= step <= last) * (step + phase) % 2 for step in steps] for phase in (0, 1))
    return [Plan(0.5, tuple((at,) for at in walk)) for walk in walks]


@pytest.mark.parametrize(
    ("guard", "attack_minutes", "payoff"),
    [({"detection": 0}, 2, -100), ({"start": "A", "end": "A"}, 75, 0)],
)
def test_tours_of_a_blind_guard_or_against_a_very_long_attack(guard, attack_minutes, payoff):
    site = {
        "step_minutes": 1,
        "shift_minutes": 80,
        "places": [{"name": name} for name in "ABC"],
        "paths": [{"from": "A", "to": "B", "minutes": 1}, {"from": "B", "to": "C", "minutes": 4}],
        "targets": [{"place": "A", "value": 100, "attack_minutes": attack_minutes}],
        "entrances": ["A"],
        "guards": [{"name": "Patrol"} | guard],
    }
    game = SiteGame(site | {"catch_penalty": 100 * (payoff < 0)})
    found = score(game, pacing(game, 1, 80 - ("end" in guard)))
    assert (found.defender_payoff, found.payoff_is_exact) == (payoff, True)


def test_the_guarantee_stays_when_the_solver_knows_a_better_attack():
    class Knowing(Solver):
        name = "knowing"

        def search(self, game, control):
            return Solution(plans, "stalled", attacks=np.array(Reference(site).attacks(), np.int32))

    improved = 0
    for seed in range(6):
        site = steady_site(seed)
        game = SiteGame(site)
        plans = unpack(game, plans_of(game, random_tours(game, np.random.default_rng(seed))))
        result, alone = solve(game, Knowing(), max_states=1), score(game, plans, max_states=1)
        assert result.guaranteed_payoff <= result.defender_payoff + 1e-9
        improved += result.attacker_payoff > alone.attacker_payoff + 1e-9
    assert improved
