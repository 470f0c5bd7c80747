"""A planner's own rota: how it is read, repaired, checked and scored."""

import datetime as dt
import json
import re
from random import Random

import openpyxl
import pytest
from tests.cli.commands import ROOT, call
from tests.sites.cases import load, yard
from tests.sites.results import HOSTILE, plan

from coevosg import InputError, draw_patrols, load_game, load_result, save_game, score
from coevosg.cli import score as score_command
from coevosg.exports.roster import Roster, roster_csv, write_roster_workbook
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.rota.reading import current_rota, read_rota

GATE, HALL, STORE, OFFICE, POINT = range(5)
NIGHT = yard(shift_start="23:50", shift_minutes=20)
ROUND = OFFICE, OFFICE, HALL, POINT, STORE, STORE, STORE, POINT, HALL, OFFICE
TO_THE_GATE = *[OFFICE] * 6, HALL, GATE, HALL, OFFICE


@pytest.fixture
def read(tmp_path):
    def rota(text, site=NIGHT, **changes):
        (tmp_path / "rota.csv").write_text(text, encoding="utf-8")
        return read_rota(SiteGame(site | changes), tmp_path / "rota.csv")

    return rota


def walks(rota, unit=0):
    return [tuple(move[unit] for move in night.moves) for night in rota.plans]


def tangled_site(random):
    """With parallel paths, loops, long ways round, and names that a roster must escape."""
    names = random.sample([*HOSTILE, "a", "A", "'=1+1x", "2 min from a towards A\x07"], 3)
    step = random.choice([1, 2, 0.5, 1 / 3, 180])
    paths = [
        {"from": random.choice(names), "to": random.choice(names)}
        | {"minutes": step * random.randint(1, 4), "one_way": random.random() < 0.3}
        for _ in range(7)
    ]
    return yard(
        step_minutes=step,
        shift_minutes=step * random.choice([8, 24]),
        shift_start=random.choice([None, "23:57", "6am"]),
        places=[{"name": name} for name in names],
        paths=paths + paths[:2],
        targets=[{"place": names[0], "value": 1}],
        entrances=names[:1],
        guards=[{"name": names[0]}, {"name": names[1], "start": names[:2], "end": names[1:]}],
    )


def random_plan(game, random):
    routes = []
    for guard in game.guards:
        walk = [random.choice([at for at in guard.starts if guard.steps_home[at] <= game.rounds])]
        for left in reversed(range(game.rounds)):
            moves = [to for to in game.ground.moves[walk[-1]] if guard.steps_home[to] <= left]
            onward = [to for to in moves if to not in walk[-2:]]
            walk.append(random.choice(random.choice([moves, onward, moves[:1]]) or moves))
        routes.append(walk[1:])
    return plan(0.25, *routes)


@pytest.mark.parametrize("seed", range(60))
def test_our_roster_comes_back_as_the_very_plans(tmp_path, seed):
    game = SiteGame(tangled_site(random := Random(seed)))
    days = [random_plan(game, random) for _ in range(4)]
    rows = list(Roster(game).rows(days))
    if seed % 10:
        (path := tmp_path / "roster.csv").write_text(roster_csv(rows), encoding="utf-8")
    else:
        write_roster_workbook(path := tmp_path / "roster.xlsx", rows)
    rota = read_rota(game, path)
    assert (list(rota.plans), rota.faults, rota.notes) == (days, (), ())


def test_a_roster_of_version_0_2_0_comes_back_too():
    folder = ROOT / "tests/fixtures/stored-0.2.0/marina"
    rota = read_rota(load_game(folder / "game.json"), folder / "roster.csv", "22:00")
    drawn = draw_patrols(load_result(folder / "result.json"), 2, seed=1)
    assert [night.moves for night in rota.plans] == [night.moves for night in drawn]


def test_a_guard_waits_at_the_earlier_place_and_ends_where_it_must(read):
    rota = read("guard,place,arrive\npatrol 1,store,00:00\n")
    assert (walks(rota), rota.faults) == ([ROUND], ())
    assert "overstates the loss" in rota.caution


@pytest.mark.parametrize(
    "text",
    [
        "day,guard,place,arrive\nMon,P,Hall,23:56\nMON,P,Store,10\nTue,P,Gate,12:06 AM",
        "Date;Time;Officer;Checkpoint\n28.02.2026;23:56:10;P;Hall\n01.03.2026;00:00;P;Store\n"
        "02.03.2026;00:05:40;P;Gate",
        "guard,place,arrive\nP,Gate,3/3/2026 12:06 AM\nP,Store,3/2/2026 12:00 AM\n"
        "P,Hall,3/1/2026 11:56 PM",
        "guard,place,arrive\nP,Hall,2026-01-31T23:56:00+01:00\nP,Store,2026-02-01T00:00:00+01:00\n"
        "P,Gate,2026-02-02T00:06:00+01:00",
        "day,guard,place,arrive\n01/02/26,P,Hall,23:56\n02/02/26,P,Store,0:00\n03/02/26,P,Gate,0:06",
        "date,guard,place,arrive\n46082,P,Hall,23:56\n46083,P,Store,0:00\n46084,P,Gate,0:06",
        "day,guard,place,arrive\n1 Mar,P,Hall,23:56\n1 Mar,P,Store,0:00\n2 Mar,P,Gate,0:06",
    ],
)
def test_scans_after_midnight_belong_to_the_night_before(read, text):
    rota = read(text)
    assert (sorted(walks(rota)), rota.faults) == ([ROUND, TO_THE_GATE], ())
    assert [night.probability for night in rota.plans] == [0.5, 0.5]
    assert rota.notes[0].startswith("The site has no guards of these names: P.")


def test_a_workbook_may_hold_stamps_or_dates_and_times(tmp_path):
    scans = {"Hall": dt.datetime(2026, 3, 1, 23, 56), "Store": dt.datetime(2026, 3, 2)}
    for columns, cells in [
        (["arrive"], lambda stamp: [stamp]),
        (["date", "time"], lambda stamp: [stamp.date(), stamp.time()]),
    ]:
        book = openpyxl.Workbook()
        book.active.append(["guard", "place", *columns])
        for place, stamp in scans.items():
            book.active.append(["Patrol 1", place, *cells(stamp)])
        book.save(tmp_path / "log.xlsx")
        assert walks(read_rota(SiteGame(NIGHT), tmp_path / "log.xlsx")) == [ROUND]


def test_what_cannot_be_walked_is_repaired_and_reported_with_its_line(read):
    visits = "Gate,23:00,", "Store,23:52,23:58", "Gate,00:02,00:10", "Store,00:10,"
    rota = read("\nPatrol 1,".join(["guard,place,arrive,depart", *visits]))
    assert walks(rota) == [(HALL, POINT, STORE, STORE, POINT, HALL, GATE, GATE, HALL, OFFICE)]
    assert [fault.line for fault in rota.faults] == [2, 3, 4, 4, 5]
    assert [fault.text.removeprefix("Patrol 1 ") for fault in rota.faults] == [
        "the visit to Gate lies outside the shift, which runs from 23:50 to 00:10, and is left out",
        "cannot be at Store by 23:52, and arrives 4 min late, at 23:56",
        "cannot be at Gate by 00:02, and arrives 2 min late, at 00:04",
        "must leave Gate at 00:06 to reach its end in time",
        "cannot get to Store and still reach its end in time; this visit is left out",
    ]


def test_broken_orders_are_reported_with_their_lines(read):
    rota = read(
        "guard,place,arrive,depart\nAnn,Hall,2,6\nAnn,Store,10,\nAnn,Hall,18,\n",
        guards=[{"name": "Ann", "start": "Office", "avoid": "Store"}],
        posts=[{"place": "Hall", "between": [2, 8]}],
        checkpoints=[{"place": "Hall", "every_minutes": 10}],
        breaks=[{"minutes": 2, "at": "Office"}],
    )
    assert [str(fault) for fault in rota.faults if fault.is_order] == [
        "line 2, day 1: the post at Hall is short of a guard at 23:58",
        "line 2, day 1: the checkpoint at Hall was due by 00:06",
        "line 3, day 1: Ann is on a place to avoid at 00:00",
        "line 4, day 1: Ann cannot have taken the break of 2 minutes by 00:10",
    ]


@pytest.mark.parametrize(("arrive", "passes_the_hall"), [(10, False), (4, True)])
def test_a_guard_keeps_off_what_it_must_avoid_if_it_has_the_time(read, arrive, passes_the_hall):
    rota = read(
        f"guard,place,arrive\nAnn,Gate,{arrive}",
        paths=[*NIGHT["paths"], {"from": "Office", "to": "Gate", "minutes": 8}],
        guards=[{"name": "Ann", "start": "Office", "avoid": "Hall"}],
    )
    assert (HALL in walks(rota)[0], len(rota.faults)) == (passes_the_hall, passes_the_hall)


def test_a_missing_guard_and_half_a_night_are_pointed_out(read):
    scans = "1 00:02", "1 23:54", "2 00:02"
    rota = read(
        "\nAnn,Hall,2026-03-0".join(["guard,place,arrive", *scans]),
        guards=[{"name": "Ann"}, {"name": "Bob", "start": "Gate"}],
    )
    assert walks(rota, unit=1) == [(GATE,) * 10] * 2
    assert rota.faults[0].text == "Bob has no visit, and is taken to wait at Gate"
    assert rota.notes[0].startswith("Day 2026-02-28 has visits only after midnight")


@pytest.mark.parametrize(
    ("rows", "changes", "message"),
    [
        ("", {}, "has only its header"),
        ("Patrol 1,Stor,0:00", {}, "line 2: the site has no place 'Stor'; did you mean 'Store'"),
        ("Patrol 1,Hall,4\nPatrol 7,Hall,6", {}, "line 3: the site has no guard 'Patrol 7'"),
        ("Ann,Hall,4\nBob,Hall,6", {}, "line 3: 'Bob' is one guard more in that night"),
        ("Patrol 1,Hall,", {}, "line 2: arrive is empty"),
        ("Patrol 1,Hall,soon", {}, "line 2: arrive 'soon' is neither"),
        ("Patrol 1,Hall,31/02/2026 23:55", {}, "line 2: .* has no date that can be read"),
        ("Patrol 1,Hall,0:00,23:58", {}, "line 2: depart '23:58' is before the arrival"),
        ("Patrol 1,Hall,11:55", {}, "no visit falls within the shift"),
        ("Patrol 1,Hall,23:55", {"shift_start": None}, "shift_start or with --start"),
        ("Patrol 1,Hall,4", {"paths": []}, "line 2: no path leads to Hall from Office"),
    ],
)
def test_a_rota_without_a_plain_repair_is_refused(read, rows, changes, message):
    with pytest.raises(InputError, match=f"rota.csv: .*{message}"):
        read(f"guard,place,arrive,depart\n{rows}", **changes)


def test_the_current_rota_is_no_part_of_the_game(tmp_path):
    (tmp_path / "now.csv").write_text("guard,place,arrive\nPatrol 1,Store,10")
    game = load(tmp_path, site := NIGHT | {"current_rota": "now.csv"})
    assert walks(current_rota(game)) == [ROUND]
    assert (game.to_json(), game.content_hash) == (
        SiteGame(NIGHT).to_json(),
        SiteGame(NIGHT).content_hash,
    )
    assert current_rota(load(tmp_path, site, guard_count=1))
    assert current_rota(load(tmp_path, site, guard_count=2)) is None


def test_the_command_scores_a_rota_that_breaks_an_order_and_keeps_an_earlier_result(
    tmp_path, capsys
):
    guards = [{"name": "Ann", "start": "Office", "end": "Office", "avoid": "Store"}]
    game = SiteGame(yard(shift_minutes=20, guards=guards, intruder_window=[4, 14]))
    save_game(game, tmp_path / "site.json")
    (tmp_path / "log.csv").write_text("day,guard,place,arrive\n1,Ann,Store,22:10\n2,Ann,Gate,22:16")
    arguments = "site.json", "log.csv", "--start", "10pm", "--output", "out"
    assert call(tmp_path, *arguments, "--json", main=score_command.main) == 0
    printed, result = json.loads(capsys.readouterr().out), load_result(tmp_path / "out/result.json")
    expected = score(game.without_orders(), [plan(0.5, ROUND), plan(0.5, TO_THE_GATE)])
    assert (
        printed["defender_payoff"] == result.defender_payoff == expected.defender_payoff == -12500
    )
    assert (printed["days"], [fault["line"] for fault in printed["faults"]]) == (2, [2])
    assert load_game(tmp_path / "out/game.json").content_hash == result.game.hash
    assert call(tmp_path, *arguments, main=score_command.main) == 0
    summary = capsys.readouterr().out
    assert re.search(r"12,500.*overstates.*Enters by Gate at 22:0.*line 2, day 1", summary, re.S)
    assert "12,500" in (tmp_path / "out/report.html").read_text("utf-8")
    assert (tmp_path / "out/earlier-1/result.json").exists()
