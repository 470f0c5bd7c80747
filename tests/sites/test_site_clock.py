"""Times of day in a site's file, its tables, its overrides and Python."""

import datetime as dt
import json

import pytest
from tests.cli.commands import BARE, call
from tests.sites.cases import load, yard

from coevosg import InputError
from coevosg.games.sites.clock import moment, time_of_day
from coevosg.games.sites.game import SiteGame

NIGHT = """
kind: site
step_minutes: 30
shift_minutes: 480
places: [{name: Gate}, {name: Store}]
paths: [{from: Gate, to: Store, minutes: 30}]
targets: [{place: Store, value: 9}]
entrances: [Gate]
guards: 2
"""


@pytest.mark.parametrize(
    ("spelling", "minutes"),
    [
        *((each, 1320) for each in ("22:00", "22:00:00", "10:00 PM", "10pm", "10 p.m.", "22:00 h")),
        *((each, 0) for each in ("24:00", "0:00", "12am", "12:00 AM", "midnight")),
        ("10:00\N{NARROW NO-BREAK SPACE}PM", 1320),
        ("12:30pm", 750),
        ("10.30pm", 1350),
        ("00:02:30", 2.5),
        (dt.time(22, 30), 1350),
        *((each, None) for each in (1320, "1320", "22", "22.30", "2h", "24:01", "13pm", "9:60")),
    ],
)
def test_the_spelling_tells_a_time_of_day(spelling, minutes):
    assert time_of_day(spelling) == minutes


def test_unquoted_times_become_minutes_and_numbers_stay_minutes(tmp_path):
    site = load(
        tmp_path,
        NIGHT + "shift_start: 22:00\nintruder_window: [22:30, 1320]\nwatch_minutes: 0:02:30\n"
        "posts: [{place: Gate, between: [10:30 PM, 24:00]}]\n"
        "breaks: [{minutes: 0:30:00, between: [1:00, 6am], at: Gate}]",
    ).to_json()
    assert (site["shift_start"], site["intruder_window"]) == ("22:00", [30, 1320])
    assert site["posts"][0]["between"] == [30, 120]
    assert site["breaks"] == [{"minutes": 30, "between": [180, 480], "at": ["Gate"]}]
    assert site["watch_minutes"] == 2.5
    assert SiteGame(site).to_json() == site


def test_all_spellings_give_one_hash(tmp_path):
    windows = {"10pm": [30, 480], dt.time(22): [dt.timedelta(minutes=30), dt.time(6)]}
    windows["22:00:00"] = "22:30", "06:00"
    games = [load(tmp_path, NIGHT, shift_start=s, intruder_window=w) for s, w in windows.items()]
    assert len({game.content_hash for game in games}) == 1


def test_a_shift_of_a_whole_day_ends_at_its_start(tmp_path):
    day = {"shift_start": "6am", "shift_minutes": 1440, "intruder_window": ["6:00", "6:00"]}
    assert load(tmp_path, NIGHT, **day).file.intruder_window == (0, 1440)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("shift_start: 1320", "shift_start: should be a time of day"),
        ("intruder_window: [22:00, 60]", "intruder_window: '22:00' .* needs a shift_start"),
        ("shift_start: 10pm\nintruder_window: [10:30, 60]", "outside .* from 22:00 to 06:00"),
        ("shift_start: 10pm\nintruder_window: [1:00, 23:00]", "ends before it begins"),
        ("posts: [{place: Gate, between: [dusk, 60]}]", r"posts\[0].between: 'dusk' is neither"),
        ("watch_minutes: 2:30", "may be hours and minutes"),
    ],
)
def test_a_time_that_could_be_misread_is_refused(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, NIGHT + line)


def test_a_step_reads_as_a_time_or_as_a_minute():
    plain, night = (SiteGame(yard(shift_start=start)).file for start in (None, "23:58"))
    assert [moment(plain, 2), moment(plain, 2, worded=True)] == ["4", "minute 4"]
    assert moment(night, 2, worded=True) == "00:02"
    assert moment(SiteGame(yard(shift_start="9pm", step_minutes=1.5)).file, 2) == "21:03:00"


@pytest.mark.parametrize(
    "settings",
    [
        "game=file game.path=site.yaml game.shift_start=22:00 game.intruder_window=[22:30,23:00]",
        "--config-dir mine game=night",
    ],
)
def test_hydra_keeps_a_time_a_time(tmp_path, settings):
    (tmp_path / "site.yaml").write_text(NIGHT.replace("480", "60"))
    (tmp_path / "mine/game").mkdir(parents=True)
    (tmp_path / "mine/game/night.yaml").write_text(
        "_target_: coevosg.games.sources.GameFile\npath: site.yaml\n"
        "shift_start: 22:00\nintruder_window: [22:30, 23:00]"
    )
    run = "solver.max_generations=1", "hydra.run.dir=out", *BARE
    assert call(tmp_path, *settings.split(), *run) == 0
    site = json.loads((tmp_path / "out/game.json").read_text())
    assert (site["shift_start"], site["intruder_window"]) == ("22:00", [30, 60])
