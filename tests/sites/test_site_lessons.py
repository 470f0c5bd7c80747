"""What a planner learns beside the loss: lateness, visits, and each type of intruder."""

from itertools import groupby

import pytest
from tests.sites.cases import Reference, random_site, yard
from tests.sites.results import plan, result_of

from coevosg import attackers_game
from coevosg.cli.site_summary import print_site
from coevosg.games.packing import pack
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import random_walk
from coevosg.games.sites.itineraries import guard_walks
from coevosg.games.strategy import tidy_strategy
from coevosg.reports.sites import coverage, night
from coevosg.reports.sites.assessment import assess
from coevosg.scoring.models import best_response

GATE, HALL, STORE, OFFICE, POINT = range(5)
SPLIT = plan(0.75, [HALL, POINT, STORE, STORE, STORE]), plan(0.25, [OFFICE] * 5)
FROM_OFFICE = [{"name": "P", "start": "Office"}]


def assessed(game, strategy):
    result = result_of(game, strategy)
    return result, assess(game, result, 10**7, lambda: False)


@pytest.fixture
def summary(capsys):
    def printed(game, strategy):
        print_site(game, *assessed(game, strategy))
        return " ".join(capsys.readouterr().out.split())

    return printed


@pytest.mark.parametrize("seed", range(6))
def test_lateness_costs_what_the_delayed_plans_lose(seed):
    game = SiteGame(site := random_site(seed))
    strategy = tidy_strategy(random_walk(game, 3)[:3])
    mixed = [
        plan(own.probability / 2, *(walk[steps] for walk in guard_walks(game, own)))
        for own in strategy
        for steps in (slice(1, None), slice(-1))
    ]
    loss = -Reference(site).true_payoffs(mixed)[0]
    assert assessed(game, strategy)[1].late == (pytest.approx(loss), True)


@pytest.mark.parametrize("seed", range(6))
def test_visits_and_gaps_are_those_of_the_plans(seed):
    game = SiteGame(random_site(seed) | {"shift_minutes": 30})
    strategy = tidy_strategy(random_walk(game, 3)[:3])
    packed = pack(game, strategy)
    for vertex in range(game.vertex_count):
        visits, gaps = [], [0]
        for own in strategy:
            is_there = [vertex in step for step in zip(*guard_walks(game, own), strict=True)]
            runs = [(kind, len(list(run))) for kind, run in groupby(is_there)]
            visits.append(sum(kind for kind, _ in runs))
            for at, (kind, steps) in enumerate(runs):
                gaps += [] if kind else [steps + 1 - (at == 0) - (at == len(runs) - 1)]
        mean = sum(n * weight for n, weight in zip(visits, packed.weights, strict=True))
        found = coverage.attendance(coverage.walks_of(game, packed), packed.weights, vertex)
        assert found == (pytest.approx(mean), min(visits), max(gaps))


def test_the_summary_gives_lateness_and_visits(summary):
    printed = summary(SiteGame(yard(guards=FROM_OFFICE)), SPLIT)
    assert (
        "If guards are late Loss 6,250. In half of the shifts all guards run 2 minutes" in printed
    )
    assert "Longest unvisited Store 0.8 (0) 10 Office 1 (1) 10" in printed


def with_vandal(site, **vandal):
    changes = {"targets": [{"place": "Hall", "value": 400}], "entrances": ["Office"]}
    vandal = {"name": "Vandal", "probability": 0.25, "changes": changes} | vandal
    return attackers_game(SiteGame(site), [{"name": "Thief", "probability": 0.75}, vandal])


def test_each_type_of_intruder_has_its_attack_and_its_loss(summary):
    printed = summary(with_vandal(yard(guards=FROM_OFFICE)), SPLIT)
    assert "3 targets, 1 guard, 2 types of intruder" in printed
    assert "Worst expected loss: 4,762, proven against every type." in printed
    assert "Thief: Enters by Gate at minute 2, and robs Store (25,000)" in printed
    assert "Vandal: Enters by Office" in printed
    assert "This strategy 4,762 6,250 300" in printed
    assert "Hall 400 25%" in printed


def test_a_quantal_type_is_not_said_to_make_one_best_attack(summary):
    quantal = {"model": "quantal", "rationality": 0.1}
    site = yard(guards=FROM_OFFICE, lookouts=["Gate"], watch_minutes=2)
    printed = summary(with_vandal(site, behaviour=quantal), SPLIT)
    assert "so the lookouts are ignored" in printed
    assert "Expected loss:" in printed
    assert "Vandal: Most often enters by Office" in printed


def test_a_stretch_has_the_mean_loss_of_the_types_that_may_come_in_it():
    site = yard(shift_minutes=90, guards=FROM_OFFICE, intruder_window=[10, 90])
    game = with_vandal(site, changes={"intruder_window": [10, 30]})
    strategy = pack(game, (plan(1, [OFFICE] * 45),))
    whole = -best_response(game.types[0].game, strategy, 10**7).defender_payoff
    losses = [part.loss for part in night.losses_by_time(game, strategy, 10**7, lambda: False)]
    assert losses == [whole, 0.75 * whole, 0.75 * whole]
