"""The example site, changed and swept from the command line."""

import csv
import json

import pytest
from tests.cli.commands import BARE, ROOT, call, result_in
from tests.games.small import warehouse
from tests.sites.cases import yard
from tests.sites.results import hostile

from coevosg import load_game
from coevosg.cli import staffing
from coevosg.solvers.plus import solver
from coevosg.solvers.plus.earlier import load_start
from coevosg.text import figure

MARINA = ROOT / "examples/site/marina.yaml"
QUICK = *BARE, "game=file", "solver.max_generations=2", "solver.phase_generations=1"


def test_the_examples_load_and_only_the_marina_has_a_coarse_step(caplog):
    assert load_game(ROOT / "examples/site/plant/plant.yaml").rounds == 240
    assert not caplog.text
    assert len(load_game(MARINA).targets) == 5
    (message,) = caplog.messages
    assert "from Road gate to Harbour office takes 3 minutes in place of 2" in message


def test_keys_of_a_site_are_swept_and_saved_with_each_game(tmp_path):
    changes = "game.guards=1,2", "+game.detection=0.5", "game.targets.Engine_store.value=7"
    assert call(tmp_path, "-m", *QUICK, f"game.path={MARINA}", *changes, "hydra.sweep.dir=out") == 0
    for job in 0, 1:
        game, result = (
            load_game(tmp_path / f"out/{job}/game.json"),
            result_in(tmp_path / f"out/{job}"),
        )
        assert [guard.detection for guard in game.guards] == [0.5] * (job + 1)
        assert game.targets[2].value == 7
        assert result["game"]["hash"] == game.content_hash
        assert result["game"]["name"].startswith(f"marina-guards_{job + 1}")


@pytest.mark.parametrize(
    ("path", "change", "message"),
    [
        (MARINA, "game.detecton=1", "did you mean detection?"),
        ("other.json", "game.guards=2", "is no site, so guards cannot be changed"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused(tmp_path, capsys, path, change, message):
    (tmp_path / "other.json").write_text(json.dumps(warehouse()))
    assert call(tmp_path, *QUICK, f"game.path={path}", change) == 1
    assert message in capsys.readouterr().err


def test_a_run_gives_a_summary_a_page_and_a_map_that_mlflow_gets(tmp_path, capsys):
    (tmp_path / "site.json").write_text(json.dumps(hostile()))
    assert call(tmp_path, *QUICK[2:], "game.path=site.json", "hydra.run.dir=out") == 0
    printed = capsys.readouterr()
    assert "warning" not in printed.err
    assert f"loss: {figure(-result_in(tmp_path / 'out')['defender_payoff'])}," in printed.out
    assert "Random walk" in printed.out
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "&lt;img src=x" in page
    assert "<img" not in page
    for name in "report.html", "strategy.png":
        assert len(list(tmp_path.glob(f"**/artifacts/{name}"))) == 1


def test_one_command_gives_the_loss_for_each_number_of_guards(tmp_path, capsys, monkeypatch):
    starts = []
    monkeypatch.setattr(solver, "load_start", lambda *two: starts.append(two) or load_start(*two))
    (tmp_path / "site.json").write_text(json.dumps(yard(guards=1, shift_minutes=12)))
    settings = "game.path=site.json", "game.detection=0.5", "max_guards=2", "hydra.run.dir=out"
    assert call(tmp_path, *BARE, *settings, main=staffing.main) == 0
    assert "Guards  Worst expected loss" in capsys.readouterr().out
    rows = list(csv.DictReader((tmp_path / "out/staffing.csv").read_text().splitlines()))
    assert [row["guards"] for row in rows] == ["1", "2"]
    for row in rows:
        result = result_in(tmp_path / f"out/guards-{row['guards']}")
        assert result["game"]["units"] == int(row["guards"])
        assert float(row["loss"]) == -result["defender_payoff"] <= float(row["fixed_posts"])
    assert 0 < float(rows[1]["loss"]) < float(rows[0]["loss"])
    assert [(game.units, path.parent.name) for game, path in starts] == [(2, "guards-1")]
    assert (tmp_path / "out/staffing.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["game=whg"], "is no site"),
        ([f"game.path={MARINA}", "min_guards=3", "max_guards=2"], "below min_guards"),
        ([f"game.path={MARINA}", "max_guards=32"], "max_guards"),
        ([f"game.path={MARINA}", "game.guards=2"], "set min_guards and max_guards"),
        ([f"game.path={MARINA}", "lift_orders=true"], "has no orders to lift"),
        ([f"game.path={MARINA}", "lift_orders=true", "max_guards=2"], "by game.guards"),
    ],
)
def test_a_comparison_of_guards_that_cannot_be_made_is_refused(tmp_path, capsys, settings, message):
    assert call(tmp_path, *BARE, *settings, main=staffing.main) == 1
    assert message in capsys.readouterr().err


def test_a_site_with_attacker_types_gets_its_report_for_each_number_of_guards(tmp_path, capsys):
    vandal = {"name": "Vandal", "probability": 0.5, "changes": {"entrances": ["Office"]}}
    types = [{"name": "Thief", "probability": 0.5}, vandal]
    (tmp_path / "site.json").write_text(
        json.dumps({"game": yard(guards=1, detection=0.5), "types": types})
    )
    settings = "game.path=site.json", "max_guards=2", "time_limit=2", "hydra.run.dir=out"
    assert call(tmp_path, *BARE, *settings, main=staffing.main) == 0
    assert "not written" not in capsys.readouterr().err
    rows = list(csv.DictReader((tmp_path / "out/staffing.csv").read_text().splitlines()))
    assert float(rows[1]["loss"]) == -result_in(tmp_path / "out/guards-2")["defender_payoff"]
    assert float(rows[1]["loss"]) < float(rows[0]["loss"])
    assert "Vandal: " in (tmp_path / "out/guards-1/report.html").read_text("utf-8")
