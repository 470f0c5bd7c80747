"""Orders and alarms from tables, overrides, maps and Python."""

import datetime as dt

import networkx as nx
import openpyxl
import pytest
from tests.sites.cases import load, yard

from coevosg import InputError, site_game
from coevosg.games.sites.game import SiteGame

NIGHT = yard(shift_start="22:00", shift_minutes=480)
ORDERS = {
    "guards": [
        {"name": "Ann", "start": "Office", "detection": 0.8, "avoid": ["Gate", "Store"]},
        {"name": "Bob"},
    ],
    "posts": [
        {"place": "Gate", "between": [30, 120]},
        {"place": "Hall", "guards": 2, "between": [450, 480]},
    ],
    "checkpoints": [{"place": "Store", "every_minutes": 120}],
    "breaks": [{"minutes": 30, "between": [180, 360], "at": ["Office", "Hall"]}],
}
ALARMED = "name,value,entrance,alarm\nGate,,x,\nHall,,,\nStore,25000,,90%\nOffice,8000,,no\n"


def with_tables(folder, site=NIGHT, changes=None, **tables):
    for key, text in tables.items():
        (folder / f"{key}.csv").write_text(text)
    return load(folder, site | {key: f"{key}.csv" for key in tables}, **(changes or {}))


def test_csv_files_give_the_game_that_the_lists_give(tmp_path):
    game = with_tables(
        tmp_path,
        guards='Guard,Start,Detection,Avoid\nAnn,office,80%,"Gate, Store"\nBob,,,-\n',
        posts="Place;Guards;From;To\nGate;;10:30 PM;24:00\nHall;2;05:30;\n",
        checkpoints="place,every (min)\nStore,2:00:00\n",
        breaks="minutes,between,at\n30 min,01:00 - 04:00,Office; Hall\n",
    )
    assert game.to_json() == load(tmp_path, NIGHT | ORDERS).to_json()


def test_one_workbook_holds_all_orders_in_cells_of_their_own_formats(tmp_path):
    sheets = {
        "guards": [["name", "start", "detection", "avoid"], ["Ann", "Office", 0.8, "Gate\nStore"]],
        "Checkpoints": [["place", "every_minutes"], ["Store", dt.time(2)]],
        "posts": [
            ["place", "guards", "from", "until"],
            ["Gate", None, dt.time(22, 30), dt.timedelta(1)],  # a typed 24:00
            ["Hall", 2, dt.timedelta(minutes=450), 480],
        ],
        "breaks": [["minutes", "at", "from", "until"], [dt.time(0, 30), "Office, Hall"]],
    }
    sheets["guards"].append(["Bob"])
    sheets["breaks"][1] += 1 + 1 / 24, dt.time(4)  # 22:00 and three hours
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        list(map(book.create_sheet(title).append, rows))
    book["Checkpoints"]["B2"].number_format = book["breaks"]["C2"].number_format = "h:mm"
    book.save(tmp_path / "site.xlsx")
    site = NIGHT | dict.fromkeys(ORDERS, "site.xlsx")
    assert load(tmp_path, site).to_json() == load(tmp_path, NIGHT | ORDERS).to_json()
    del book["posts"]
    book.save(tmp_path / "site.xlsx")
    with pytest.raises(InputError, match="add a sheet that is called posts"):
        load(tmp_path, site)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"posts": "place,from\nGat,30"}, "posts.csv: line 2: place: .* did you mean 'Gate'"),
        ({"posts": "place,from\nGate,22.30"}, "line 2: from '22.30' may be a time or minutes"),
        ({"posts": "place,from\nGate,21:00"}, "line 2: between: '21:00' lies outside the shift"),
        ({"posts": "place,between\nGate,22:30"}, "line 2: between '22:30' should be two times"),
        ({"breaks": "minutes,at\n30,Hall,Gate"}, "line 2: .* put a list of places in quotes"),
        ({"guards": "name,avoid\nAnn,Roof"}, "guards.csv: line 2: avoid: there is no place 'Roof'"),
    ],
)
def test_a_wrong_cell_is_named_with_its_line(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        with_tables(tmp_path, **table)


def test_overrides_change_the_rows_of_tables(tmp_path):
    changes = {"posts": {"Gate": {"between": ["23:00", "1am"]}}, "guard_count": 2}
    tables = {"posts": "place\nGate", "guards": "name,avoid\nPatrol 1,Store"}
    site = with_tables(tmp_path, changes=changes, **tables).to_json()
    assert site["posts"] == [{"place": "Gate", "between": [60, 180]}]
    assert site["guards"][1] == {"name": "Patrol 2", "avoid": ["Store"]}


@pytest.mark.parametrize(
    "tables",
    [{"places": ALARMED}, {"targets": "place,value,alarm\nStore,25000,0.9\nOffice,8000,\n"}],
)
def test_a_column_of_alarms_needs_the_delay(tmp_path, caplog, tables):
    site = yard(targets=None)
    armed = with_tables(tmp_path, site | {"alarm_delay_minutes": 0}, **tables)
    assert [target.alarm for target in armed.file.targets] == [0.9, 0]
    assert "alarm is ignored" not in caplog.text
    assert SiteGame(armed.to_json()).has_alarms
    for word in "0.9", "PIR":
        caplog.clear()
        worded = {
            key: text.replace("90%", word).replace("0.9", word) for key, text in tables.items()
        }
        assert with_tables(tmp_path, site, **worded).to_json() == load(tmp_path, yard()).to_json()
        assert "alarm is ignored until the site sets alarm_delay_minutes" in caplog.text


def test_the_places_alarms_go_to_listed_targets_too(tmp_path, caplog):
    places = [{"name": place["name"], "alarm": True} for place in NIGHT["places"]]
    targets = [{"place": "store", "value": 9}, {"place": "Office", "value": 9, "alarm": 0.5}]
    game = load(tmp_path, yard(places=places, targets=targets, alarm_delay_minutes=2))
    assert [target.alarm for target in game.file.targets] == [1, 0.5]
    assert "a place that is no target: Gate, Hall" in caplog.text


def test_a_node_that_only_an_order_names_outlasts_the_merging_of_a_map():
    streets = nx.path_graph(40)
    nx.set_edge_attributes(streets, 0.3, "minutes")
    game = site_game(
        streets,
        step_minutes=1,
        shift_minutes=120,
        shift_start=dt.time(22),
        targets={39: {"value": 9, "alarm": 0.5}},
        entrances=[0],
        guards=[{"name": "Ann", "avoid": [7]}, {"name": "Bob"}],
        posts=[{"place": 13, "between": ("22:30", dt.time(23))}],
        checkpoints=[{"place": 19, "every_minutes": dt.timedelta(hours=1)}],
        breaks=[{"minutes": 5, "at": [25, 31]}],
    )
    assert [game.vertex_names[at] for at in game.orders.places] == ["13", "19", "25", "31"]
    assert game.vertex_names[game.orders.avoidances[0].vertices[0]] == "7"
    assert game.orders.posts[0].steps == range(30, 61)
    assert game.has_alarms
