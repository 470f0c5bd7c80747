"""What a planner must be able to trust: the night's stretches, the words, what-ifs, warnings."""

import csv
from dataclasses import replace

import pytest
from tests.sites.cases import Reference, load, yard
from tests.sites.results import plan, result_of

from coevosg.cli.site_summary import print_site
from coevosg.errors import InputError
from coevosg.games.packing import pack, unpack
from coevosg.games.sites.certain_losses import certain_losses
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import choke_points, random_walk
from coevosg.games.strategy import tidy_strategy
from coevosg.reports.sites import night, staffing
from coevosg.reports.sites.assessment import Loss, Outcome, assess
from coevosg.scoring.models import best_response
from coevosg.solvers.plus.earlier import load_start

GATE, HALL, STORE, OFFICE, POINT = range(5)
SPLIT = plan(0.75, [HALL, POINT, STORE, STORE, STORE]), plan(0.25, [OFFICE] * 5)
EVEN_PATHS = [path | {"minutes": 4 if path["to"] == "Store" else 2} for path in yard()["paths"]]


def far_lodge(**changes):
    """The guard needs eight steps to the Store, and the intruder is done there after five."""
    site = yard(shift_minutes=120, guards=[{"name": "P", "start": "Lodge", "end": "Lodge"}])
    site["places"].append({"name": "Lodge"})
    site["paths"].append({"from": "Lodge", "to": "Office", "minutes": 10})
    return site | changes


@pytest.fixture
def summary(capsys):
    def printed(site, strategy, **figures):
        game = SiteGame(site)
        result = replace(result_of(game, strategy), **figures)
        print_site(game, result, assess(game, result, 10**7, lambda: False))
        return " ".join(capsys.readouterr().out.split())

    return printed


def test_exactly_the_stretches_that_are_set_apart_hold_a_certain_loss():
    game = SiteGame(far_lodge())
    parts = night.stretches(game)
    assert [part.first for part in parts] == [game.opens, *(part.last for part in parts[:-1])]
    assert (parts[0], parts[-1]) == ((1, 7, False), (54, 60, False))
    for first, last, is_protectable in [*parts, (7, 54, True)]:
        assert is_protectable != bool(certain_losses(game.confined(first, last)))
    windowed = night.stretches(SiteGame(far_lodge(intruder_window=[20, 100])))
    assert {part.is_protectable for part in windowed} == {True}


def test_a_stretch_loses_what_the_site_with_that_window_does(monkeypatch):
    monkeypatch.setattr(
        night, "stretches", lambda _: [night.Stretch(n, n + 3, True) for n in (1, 3)]
    )
    site = yard(shift_minutes=12, guards=[{"name": "P", "start": "Store", "detection": 1}])
    site |= {"catch_reward": 0, "catch_penalty": 0}
    site["targets"] = [own | {"attack_minutes": 2, "intruder_value": 1} for own in site["targets"]]
    game = SiteGame(site)
    plans = plan(0.5, [POINT, *[HALL] * 5]), plan(0.5, [STORE, POINT, HALL, GATE, GATE, GATE])
    found = list(night.losses_by_time(game, pack(game, plans), 10**7, lambda: False))
    for (first, last, _), loss, is_proven, _ in found:
        confined = Reference(site | {"intruder_window": [2 * first, 2 * last]})
        assert (-loss, is_proven) == (pytest.approx(confined.true_payoffs(plans)[0]), True)
    assert found[0].loss != found[1].loss


@pytest.mark.parametrize("phases", [1, 6])
def test_only_against_tours_does_one_stretch_stand_for_the_others(phases):
    game = SiteGame(yard(shift_minutes=150, guards=[{"name": "P"}]))
    tour = [OFFICE, HALL, POINT, STORE, POINT, HALL] * 14
    walks = (
        [tour[n : n + 75] for n in range(6)]
        if phases > 1
        else [[GATE] * 40 + [HALL] + [OFFICE] * 34]
    )
    strategy = pack(game, tuple(plan(1 / phases, walk) for walk in walks))
    found = list(night.losses_by_time(game, strategy, 10**8, lambda: False))
    assert len(found) > 3
    for (first, last, _), loss, *_ in found:
        own = best_response(game.confined(first, last), strategy, 10**8)
        assert loss == pytest.approx(-own.defender_payoff)


def test_the_summary_sets_the_ends_of_the_night_apart(summary):
    printed = summary(site := far_lodge(), choke_points(SiteGame(site)), upper_bound=-25000)
    assert "No plan can protect minutes 2-14 and 108-120. The worst of the other" in printed
    assert "confined to each stretch" in printed
    assert "2-14 25,000 Store no plan can protect these minutes 14-30 0 none" in printed
    assert "does as well by this figure, and nothing does better" in printed


@pytest.mark.parametrize(
    ("exact", "guarantee", "bound", "words"),
    [
        (True, None, -6250, "6,250, proven against every attack. No strategy does better."),
        (True, None, 0, "attack. How far this is from the best strategy is not known."),
        (True, None, None, "attack. How far this is from the best strategy is not known."),
        (False, -8000, -6000, "at most 8,000. No strategy brings it below 6,000, so the best"),
        (False, -8000, -6250, "would save at most 1,750 (21.9%)."),
        (False, None, -6000, "cost is not known. No strategy brings it below 6,000, but how far"),
    ],
)
def test_the_words_fit_the_figures(summary, exact, guarantee, bound, words):
    figures = {"payoff_is_exact": exact, "guaranteed_payoff": guarantee, "upper_bound": bound}
    assert words in summary(yard(guards=[{"name": "P", "start": "Office"}]), SPLIT, **figures)


def test_a_habit_is_not_passed_off_as_a_solution(summary):
    site = yard(guards=[{"name": "P", "start": "Office"}])
    cut = choke_points(SiteGame(site))
    assert "did not beat the habit Choke points, which loses less, 0." in summary(site, SPLIT)
    assert "which loses the same. Try solver=coevosg_plus." in summary(site, cut)
    assert "Try a longer time_limit" in summary(site, cut, solver="coevosg_plus")
    open_site = site | {"entrances": ["Store", "Office"], "intruder_window": [6, 10]}
    assert "did not beat" not in summary(open_site, SPLIT)


def test_the_watched_loss_stands_beside_the_other(summary):
    site = yard(guards=[{"name": "P", "start": "Office"}], watch_minutes=2)
    seen = {"watched_payoff": -9000, "watched_lookout": OFFICE}
    printed = summary(site, SPLIT, **seen)
    assert "Loss 9,000*. The intruder watches Office for 2 minutes" in printed
    assert "as the site's lookouts, and use solver=coevosg_plus." in printed
    printed = summary(site | {"lookouts": ["Office"]}, SPLIT, **seen)
    assert "given ignores the lookouts" in printed
    assert "This strategy 9,000* 6,250" in printed
    same = {"watched_payoff": -6250, "watched_is_exact": True, "solver": "coevosg_plus"}
    printed = summary(site | {"lookouts": ["Gate"]}, SPLIT, **same)
    assert "Loss 6,250. Watching Gate for 2 minutes gains the intruder nothing. If" in printed


def test_with_lookouts_habits_are_compared_by_the_watched_loss(summary):
    site = yard(guards=[{"name": "P"}], entrances=["Store", "Office"], watch_minutes=2)
    site["lookouts"] = ["Store"]
    odds = plan(0.75, [STORE] * 5), plan(0.25, [OFFICE] * 5)
    printed = summary(site, odds, watched_payoff=-12250)
    assert "Choke points 16,500 12,500" in printed  # it robs whichever target is left alone
    assert "did not beat the habit Fixed posts, which loses less, 8,000." in printed


def level(guards, loss, least, most, watched=None):
    names = "This strategy", "Fixed posts", "One round", "Random walk", "Choke points"
    outcomes = [Outcome(n, None, Loss(900, True), [], watched and Loss(900, True)) for n in names]
    outcomes[0] = Outcome(names[0], None, Loss(loss, loss == most), [], watched)
    return staffing.Level(guards, outcomes, least, most)


@pytest.mark.parametrize(
    ("fewer", "more", "saved"),
    [
        ((500, 450, 520), (400, 300, 440), "100"),
        ((500, 450, 520), (400, 300, 460), "100?"),
        ((500, None, 500), (400, 300, 400), "100?"),
        ((500, 450, 520), (510, 300, 520), "?"),
        ((500, 500, 500), (500, 500, 500), "0"),
        ((500, 450, 500, Loss(800, False)), (400, 300, 400, Loss(600, False)), "200?"),
    ],
)
def test_rows_of_staffing_are_told_apart_only_by_their_bounds(fewer, more, saved, tmp_path):
    levels = level(1, *fewer), level(2, *more)
    assert staffing.staffing_table(levels, "Loss").rows[1][2] == saved
    notes = " ".join(staffing.staffing_notes(levels))
    assert ("1 and 2 guards cannot be told apart" in notes) == ("?" in saved)
    staffing.write_table(levels, tmp_path / "table.csv")
    _, row = csv.DictReader((tmp_path / "table.csv").read_text().splitlines())
    assert row["is_told_apart"] == str("?" not in saved)
    assert list(row)[7:11] == [
        "random_walk",
        "random_walk_is_proven",
        "lower_bound",
        "choke_points",
    ]


def test_a_start_is_carried_over_to_a_site_with_a_new_path_and_place(tmp_path):
    site = far_lodge()
    site["paths"].append(site["paths"][1])  # its points have the names of its twin's
    old = SiteGame(site)
    strategy = tidy_strategy(random_walk(old)[:5])
    result_of(old, strategy).save(file := tmp_path / "result.json")
    shortcut = {"from": "Shed", "to": "Lodge", "minutes": 6}
    wider = {"places": [{"name": "Shed"}, *site["places"]], "paths": [shortcut, *site["paths"]]}
    new = SiteGame(site | wider)

    def named(game, plans):
        return sorted([game.vertex_names[at] for (at,) in own.moves] for own in plans)

    assert named(new, unpack(new, load_start(new, file))) == named(old, strategy)
    site["paths"][3]["minutes"] = 4
    with pytest.raises(InputError, match=r"pass 'Lodge to Office 1/5', which this site lacks"):
        load_start(SiteGame(site), file)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"paths": {"Gate-Hall": {"minutes": 1.6}}}, None),
        (
            {"paths": {"Gate-Hall": {"minutes": 1.5}}},
            "Gate to Hall takes 2 minutes in place of 1.5",
        ),
        ({"targets": {"Store": {"attack_minutes": 3}}}, "attack on Store takes 4 minutes in place"),
        ({"step_minutes": 5}, "and rounding changes 1 more by over a quarter; step_minutes: 2.5 "),
    ],
)
def test_a_coarse_step_gets_a_warning_that_names_one_which_does(tmp_path, caplog, changes, message):
    site = yard(shift_minutes=60, paths=EVEN_PATHS)
    load(tmp_path, site, **changes)
    assert len(caplog.messages) == bool(message)
    if message:
        assert message in caplog.text
        step = float(caplog.text.split("step_minutes: ")[1].split()[0])
        load(tmp_path, site, **changes | {"step_minutes": step})
        assert len(caplog.messages) == 1


@pytest.mark.parametrize(
    ("minutes", "cure"), [(0.02, "shift of up to 25 minutes"), (1e-5, "no step")]
)
def test_a_step_beyond_the_limits_is_not_simply_advised(tmp_path, caplog, minutes, cure):
    load(tmp_path, yard(shift_minutes=60), paths={"Gate-Hall": {"minutes": minutes}})
    assert cure in caplog.text


def test_a_watch_that_leaves_no_time_gets_a_warning(tmp_path, caplog):
    site = yard(shift_minutes=20, paths=EVEN_PATHS, lookouts=["Gate"])
    load(tmp_path, site, watch_minutes=12)
    assert not caplog.text
    load(tmp_path, site, watch_minutes=13)
    assert "no time to attack, so the lookouts have no effect" in caplog.text
    assert "12 minutes or less" in caplog.text
