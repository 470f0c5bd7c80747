"""The planner's figures, against all attacks and routes played slowly, and their words."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from matplotlib import font_manager
from tests.sites.cases import Reference, random_site, yard
from tests.sites.results import grid, plan, result_of

from coevosg.cli.site_summary import print_site
from coevosg.games.packing import pack
from coevosg.games.sites.certain_losses import certain_losses
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import habits, random_walk
from coevosg.games.strategy import tidy_strategy
from coevosg.reports.fonts import families_for
from coevosg.reports.sites.assessment import assess
from coevosg.reports.sites.attacks import attack_of
from coevosg.reports.sites.layout import SPAN, lay_out
from coevosg.reports.sites.wording import Wording, percentage
from coevosg.text import figure

GATE, HALL, STORE, OFFICE, POINT = range(5)


def assessed(game, strategy, max_states=10**7):
    result = result_of(game, strategy, max_states=max_states)
    return result, assess(game, result, max_states, lambda: False)


def lure(site, place):
    """The intruder's payoff is its chance to rob that place."""
    targets = [own | {"intruder_value": int(own["place"] == place)} for own in site["targets"]]
    return Reference(site | {"targets": targets, "catch_penalty": 0})


@pytest.mark.parametrize("seed", range(8))
def test_losses_attacks_and_catches_are_the_true_ones(seed):
    site = random_site(seed)
    game, reference = SiteGame(site), Reference(site)
    strategy = tidy_strategy(random_walk(game, 9)[:4])
    _, found = assessed(game, strategy)
    for outcome, plans in zip(found.outcomes[:3], [strategy, *habits(game).values()], strict=False):
        payoffs = reference.true_payoffs(plans)
        assert outcome.unwatched == (pytest.approx(-payoffs[0]), True)
        if found_attack := outcome.responses[0].attack:
            walk = found_attack.walk
            assert walk in {attack[: len(walk)] for attack in reference.attacks()}
            padded = tuple(found_attack.padded(game.rounds)[0].tolist())
            plays = [reference.play(own.moves, padded) for own in plans]
            assert np.dot([own.probability for own in plans], plays) == pytest.approx(payoffs)
        for target in game.targets:
            _, unnoticed = lure(site, game.vertex_names[target.vertex]).true_payoffs(plans)
            chance, is_proven = outcome.catches.get(target.vertex, (1, True))
            assert is_proven
            assert chance == pytest.approx(1 - unnoticed, abs=1e-9)


def test_a_loss_is_called_certain_exactly_if_some_attack_meets_no_route():
    counts = set()
    for seed in range(30):
        site = random_site(seed)
        game, guards = SiteGame(site), [own for own in site["guards"] if own["detection"]]
        certain = set()
        for place in (target["place"] for target in site["targets"]):
            attacks = lure(site | {"guards": []}, place)
            attacks = [a for a in attacks.attacks() if attacks.play((), a)[1]]
            for guard in guards:
                alone = lure(site | {"guards": [guard]}, place)
                for route in alone.routes(guard):
                    attacks = [a for a in attacks if alone.play(list(zip(route)), a)[1] == 1]
            certain |= {place} if attacks else set()
        assert {game.vertex_names[loss.target.vertex] for loss in certain_losses(game)} == certain
        counts.add(len(certain))
    assert {0, 1, 2} <= counts


@pytest.mark.parametrize(
    ("guard", "cause"),
    [
        ({"start": "Far"}, "can be done by minute 10, and no guard can be there before minute 26"),
        (
            {"end": "Far"},
            "must leave it by minute 14 to end the shift, and the intruder can rob it",
        ),
        ({"start": "Far", "end": "Far"}, "can get there and to its end within the shift"),
        ({"detection": 0}, "since detection is 0"),
    ],
)
def test_a_certain_loss_comes_with_its_cause(guard, cause):
    site = yard(shift_minutes=40, guards=[{"name": "P"} | guard])
    site["places"].append({"name": "Far"})
    site["paths"].append({"from": "Far", "to": "Gate", "minutes": 20})
    game = SiteGame(site)
    first, _ = Wording(game).certain_losses()
    assert first.startswith("Store (25,000): ")
    assert cause in first


def test_an_intruder_who_paces_needlessly_is_shown_walking_straight():
    game = SiteGame(yard(shift_minutes=20))
    pacing = GATE, HALL, GATE, HALL, GATE, HALL, POINT, STORE, STORE
    idle = pack(game, (plan(1, [OFFICE] * 10),))
    assert attack_of(game, idle, pacing).walk == (*[-1] * 5, GATE, HALL, POINT, STORE, STORE)
    assert attack_of(game, idle, pacing[:-1]) is None


def test_the_summary_speaks_of_places_minutes_and_money(capsys):
    game = SiteGame(yard(guards=[{"name": "P", "start": "Office"}]))
    strategy = plan(0.75, [HALL, POINT, STORE, STORE, STORE]), plan(0.25, [OFFICE] * 5)
    result, found = assessed(game, strategy)
    print_site(game, replace(result, upper_bound=-6000), found)
    printed = " ".join(capsys.readouterr().out.split())
    assert "Worst expected loss: 6,250, proven" in printed
    assert "No strategy brings it below 6,000, so the best would save at most 250 (4%)." in printed
    assert "Gate (2) > Hall (4) > Store (8-10)" in printed
    assert "Fixed posts 8,000 Office Gate" in printed
    assert "Store 25,000 75% 100%" in printed
    assert "*" not in printed
    print_site(game, result, None)
    assert "robs Store (25,000) from minute 8 to 10" in capsys.readouterr().out


def test_what_is_not_proven_is_marked(capsys):
    game = SiteGame(grid(5) | {"intruder_window": [8, 30], "detection": 0.5})
    result, found = assessed(game, random_walk(game, 1), max_states=1)
    assert not result.payoff_is_exact
    print_site(game, result, found)
    printed = capsys.readouterr().out
    assert f"loss: {figure(-result.defender_payoff)}*, against the best attack found." in printed
    assert "%*" in printed
    assert "* Not proven" in printed


def test_a_deterred_intruder_and_a_target_out_of_reach_are_told(capsys):
    game = SiteGame(yard(shift_minutes=8, catch_penalty=5))
    print_site(game, *assessed(game, [plan(1, [OFFICE] * 4)]))
    printed = " ".join(capsys.readouterr().out.split())
    assert "Expected loss: 0, proven" in printed
    assert "No break-in pays the intruder." in printed
    assert "Store 25,000 out of reach" in printed


@pytest.mark.parametrize("given", [{}, {0: (5, 5)}, {0: (5, 5), 1: (5, 5)}, {0: (0, 0), 2: (0, 9)}])
def test_places_without_coordinates_get_spots_of_their_own(given):
    site = yard()
    site["places"].append({"name": "Island"})
    site["paths"] += [site["paths"][1], {"from": "Gate", "to": "Gate", "minutes": 6}]
    for index, (x, y) in given.items():
        site["places"][index] |= {"x": x, "y": y}
    points = lay_out(SiteGame(site)).points
    assert 0 <= points.min() < points.max() <= SPAN + 1e-9
    gaps = sorted(np.hypot(*(one - other)) for one, other in product(points, repeat=2))
    assert gaps[len(points)] > 10


def test_a_letter_that_the_usual_font_lacks_gets_one_that_has_it():
    letter = "\N{HIRAGANA LETTER NO}"  # Matplotlib's own STIX has it
    (usual,), (first, other) = families_for("Żółć"), families_for(f"Gate {letter}")
    assert first == usual
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=other)))
    assert font.get_char_index(ord(letter))


def test_figures_are_never_rounded_to_none_or_all():
    assert list(map(percentage, (0, 1e-6, 0.325, 0.9999, 1))) == [
        "0%",
        "<0.1%",
        "32.5%",
        ">99.9%",
        "100%",
    ]
    assert list(map(figure, (-0.0, 0.00012341, 2.5, 100, 1e12))) == [
        "0",
        "0.0001234",
        "2.5",
        "100",
        "1,000,000,000,000",
    ]
