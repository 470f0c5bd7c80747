"""The duty roster of a site."""

import csv
import io
import re

import openpyxl
import pytest
from tests.cli.commands import call
from tests.sites.cases import yard
from tests.sites.results import HOSTILE, hostile, plan, result_of

from coevosg import save_game
from coevosg.cli import patrols, score
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import one_round, random_walk

GATE, HALL, STORE, OFFICE, POINT = range(5)


@pytest.fixture
def roster(tmp_path, capsys):
    def draw(game, strategy, *arguments, status=0):
        save_game(game, tmp_path / "game.json")
        result_of(game, strategy).save(tmp_path / "result.json")
        assert call(tmp_path, "result.json", *arguments, main=patrols.main) == status
        return capsys.readouterr()[status]

    return draw


def test_stops_are_told_by_the_clock_past_midnight(roster):
    game = SiteGame(yard(shift_minutes=16))
    walk = HALL, POINT, STORE, STORE, POINT, POINT, HALL, OFFICE
    assert roster(game, [plan(1, walk)], "--start", "23:53").splitlines() == [
        "day,guard,place,arrive,depart,stay_minutes,note",
        "1,Patrol 1,Office,23:53,23:53,0,",
        "1,Patrol 1,Hall,23:55,23:55,0,",
        "1,Patrol 1,Store,23:59,00:01,2,departs next day",
        "1,Patrol 1,2 min from Hall towards Store,00:03,00:05,2,next day",
        "1,Patrol 1,Hall,00:07,00:07,0,next day",
        "1,Patrol 1,Office,00:09,00:09,0,next day",
    ]


def test_a_chosen_start_a_turn_and_the_longer_of_two_paths_are_told(roster):
    site = yard(step_minutes=1.5, guards=[{"name": "P", "start": ["Gate", "Store"]}])
    site["paths"].append({"from": "Gate", "to": "Hall", "minutes": 3})
    walk = POINT, STORE, POINT, HALL, 6, GATE
    assert roster(SiteGame(site), [plan(1, walk)]).splitlines()[1:] == [
        "1,P,Store,00:00:00,00:00:00,0,",
        "1,P,1.5 min from Hall towards Store,00:01:30,00:01:30,0,",
        "1,P,Store,00:03:00,00:03:00,0,",
        "1,P,Hall,00:06:00,00:06:00,0,",
        "1,P,Gate,00:09:00,00:09:00,0,by the path of 3 min",
    ]


def test_only_a_seed_repeats_a_draw(roster):
    game = SiteGame(yard(shift_minutes=20))
    draws = [["--seed=0"], ["--s", "0"], [], []]
    rosters = [roster(game, random_walk(game), "--count=60", *seed) for seed in draws]
    assert rosters[0] == rosters[1]
    assert len(set(rosters)) == 3
    assert rosters[0].splitlines()[-1].startswith("60,")


def test_names_stay_text_in_both_formats(roster, tmp_path):
    game = SiteGame(hostile() | {"shift_minutes": 60})
    for name in "week.csv", "week.XLSX":
        roster(game, one_round(game), "--output", name)
    text = (tmp_path / "week.csv").read_text("utf-8")
    assert text.startswith("\N{BYTE ORDER MARK}")
    rows = list(csv.reader(io.StringIO(text[1:])))
    assert {row[2] for row in rows} >= {*HOSTILE, "'=1+1"} - {"=1+1"}
    assert not any(cell.startswith("=") for row in rows for cell in row)
    cells = list(openpyxl.load_workbook(tmp_path / "week.XLSX").active.iter_rows())
    assert {cell.data_type for row in cells for cell in row[1:5]} == {"s"}
    assert [[cell.value for cell in row[1:5]] for row in cells] == [
        [cell.removeprefix("'") for cell in row[1:5]] for row in rows
    ]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("--start=25:00", "is no time of day"),
        ("--start=13pm", "is no time of day"),
        ("--cards=week.pdf", "cards are written as .html"),
        ("--output=week.xls", "as .csv or .xlsx"),
        ("--game=other.json", "is not the site that was solved"),
        ("--game=gone.json", "gone.json: cannot be read"),
    ],
)
def test_a_roster_that_would_be_wrong_is_refused(roster, tmp_path, argument, message):
    save_game(SiteGame(yard(detection=0.5)), tmp_path / "other.json")
    assert message in roster(SiteGame(yard()), [plan(1, [OFFICE] * 5)], argument, status=1)


def test_joiners_stay_in_names(roster, tmp_path):
    name = "\u0646\u06af\u0647\u200c\u0628\u0627\u0646 \u0915\u094d\u200d\u0937"
    game = SiteGame(yard(guards=[{"name": name}], shift_minutes=60))
    assert name in roster(game, one_round(game))
    roster(game, one_round(game), "--output=week.xlsx")
    assert openpyxl.load_workbook(tmp_path / "week.xlsx").active["B2"].value == name


def relief():
    """Ann mans the hall, and Bob relieves her for her break."""
    site = yard(
        shift_start="22:00",
        shift_minutes=20,
        guards=[
            {"name": "Ann", "start": "Hall", "avoid": "Gate"},
            {"name": "Bob", "start": "Hall"},
        ],
        posts=[{"place": "Hall"}],
        checkpoints=[{"place": "Store", "every_minutes": 20}],
        breaks=[{"minutes": 2, "at": "Office"}],
    )
    ann = *[HALL] * 7, OFFICE, OFFICE, HALL
    bob = OFFICE, OFFICE, HALL, POINT, STORE, POINT, *[HALL] * 4
    return SiteGame(site), [plan(1, ann, bob)]


def test_notes_mark_the_duties_from_the_sites_own_start(roster):
    assert roster(*relief(), "--c=1").splitlines()[1:] == [
        "1,Ann,Hall,22:00,22:14,14,post 22:00-22:14",
        "1,Ann,Office,22:16,22:18,2,break 22:16-22:18",
        "1,Ann,Hall,22:20,22:20,0,",
        "1,Bob,Hall,22:00,22:00,0,",
        "1,Bob,Office,22:02,22:04,2,break 22:02-22:04",
        "1,Bob,Hall,22:06,22:06,0,",
        "1,Bob,Store,22:10,22:10,0,checkpoint",
        "1,Bob,Hall,22:14,22:20,6,post 22:16-22:20",
    ]
    assert "1,Ann,Hall,21:00,21:14" in roster(*relief(), "--start=9pm")


def test_plans_that_break_an_order_give_no_roster_and_a_score_with_a_warning(
    roster, tmp_path, capsys
):
    idle = [plan(1, [HALL] * 10, [HALL] * 10)]
    broken = "its plans break the checkpoint at Store, the break of 2 minutes"
    assert broken in roster(relief()[0], idle, status=1)
    assert call(tmp_path, "game.json", "result.json", "--json", main=score.main) == 0
    assert broken in capsys.readouterr().err


def test_a_card_has_a_line_from_each_departure_to_the_next_stay_or_turn(roster, tmp_path):
    assert roster(*relief(), "--count=2", "--cards=cards.html") == ""
    _, ann, bob, *others = (tmp_path / "cards.html").read_text("utf-8").split("<section>")
    lines = (re.sub("<.*?>|&nbsp;", " ", line).split() for line in bob.split("<li>")[1:])
    assert [" ".join(line).replace(" ,", ",") for line in lines] == [
        "22:00 Start at Hall",
        "22:00 → Office 22:02, stay until 22:04 break 22:02-22:04",
        "22:04 → Hall 22:06 → Store 22:10, turn back checkpoint",
        "22:10 → Hall 22:14, stay until 22:20 post 22:16-22:20",
    ]
    assert ("Keep off <bdi>Gate" in ann, "Keep off" in bob, len(others)) == (True, False, 2)


def test_each_guard_has_a_sheet_whatever_its_name(roster, tmp_path):
    names = "Roster", "a/b", "a?b", "'W" * 50, "'W" * 49, "History"
    game = SiteGame(yard(guards=[{"name": name} for name in names]))
    roster(game, one_round(game), "--count=2", "--output=week.xlsx")
    whole, *sheets = openpyxl.load_workbook(tmp_path / "week.xlsx")
    assert len({sheet.title.lower() for sheet in (whole, *sheets)} - {"history"}) == 7
    header, *rows = whole.values
    for name, sheet in zip(names, sheets, strict=True):
        assert list(sheet.values) == [header, *(row for row in rows if row[1] == name)]
        assert len(sheet.title) <= 31
