"""The duty roster of a site."""

import csv
import io

import openpyxl
import pytest
from tests.cli.commands import call
from tests.sites.cases import yard
from tests.sites.results import HOSTILE, hostile, plan, result_of

from coevosg import save_game
from coevosg.cli import patrols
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
