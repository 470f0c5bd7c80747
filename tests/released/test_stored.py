"""What users stored with each release opens whole."""

import csv
import json
import shutil

import pandas as pd
import pytest
from tests.cli.commands import ROOT, call

import coevosg
from coevosg.cli import patrols, repeat, study, tune
from coevosg.games.sites.rota.reading import read_rota

FIXTURES = ROOT / "tests/fixtures"


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def each(name, pattern):
    """The folders that hold such a file."""
    folders = sorted(file.parent for file in FIXTURES.glob(pattern))
    assert folders
    return pytest.mark.parametrize(name, folders, ids=lambda at: str(at.relative_to(FIXTURES)))


@each("run", "stored-*/*/game.json")
def test_a_game_keeps_its_content_and_its_hash(run):
    saved, summary = run / "game.json", read_json(run / "result.json")["game"]
    (source,) = run.parent.glob(f"site/{summary['name']}.*")
    for path in source, saved:
        game = coevosg.load_game(path)
        assert game.content_hash == summary["hash"]
        assert json.loads(json.dumps(game.to_json())) == read_json(saved)


@each("run", "stored-*/*/result.json")
def test_a_result_opens_whole_and_earns_its_payoff(run):
    path, (game,) = run / "result.json", run.glob("game.*")
    result = coevosg.load_result(path)
    assert json.loads(json.dumps(result.to_json())).items() >= read_json(path).items()
    score = coevosg.score(coevosg.load_game(game), result.defender_strategy)
    assert score.defender_payoff == pytest.approx(result.defender_payoff)


@each("run", "stored-*/*/roster.csv")
def test_a_seed_draws_the_roster_that_it_drew_and_that_comes_back_as_its_plans(run, tmp_path):
    def rows(path):
        with path.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    drawn, released = tmp_path / "roster.csv", rows(run / "roster.csv")
    days, start = int(released[-1]["day"]), released[0]["arrive"]
    options = "--count", days, "--seed", 1, "--start", start, "--output", drawn
    assert call(tmp_path, run / "result.json", *options, main=patrols.main) == 0
    for new, old in zip(rows(drawn), released, strict=True):
        assert new.items() >= old.items()
    plans = coevosg.draw_patrols(coevosg.load_result(run / "result.json"), days, seed=1)
    rota = read_rota(coevosg.load_game(run / "game.json"), run / "roster.csv", start)
    assert [plan.moves for plan in rota.plans] == [plan.moves for plan in plans]


@each("run", "stored-*/rota/result.json")
def test_a_log_of_visits_gives_the_plans_that_it_gave(run):
    site, result = coevosg.load_game(run / "game.json"), coevosg.load_result(run / "result.json")
    rota = read_rota(site, run.parent / "site/log.csv")
    assert rota.strategy == result.defender_strategy
    score = coevosg.score(site.without_orders(), rota.strategy)
    assert score.defender_payoff == pytest.approx(result.defender_payoff)


@each("run", "stored-*/*/config.yaml")
def test_a_run_repeats_from_its_folder(run, tmp_path, capsys):
    shutil.copytree(run, tmp_path / "first")
    assert call(tmp_path, "first", main=repeat.main) == 0
    assert "the same result" in capsys.readouterr().out


@each("stored", "stored-*/study-runs.csv")
@pytest.mark.parametrize(("folder", "main"), [("study", study.main), ("tuning", tune.main)])
def test_a_packed_folder_gives_its_runs_again(tmp_path, monkeypatch, stored, folder, main):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path, **__: path.touch())
    out = shutil.copytree(stored / folder, tmp_path / folder)
    assert call(tmp_path, f"output_dir={folder}", "report_only=true", main=main) == 0
    released = pd.read_csv(stored / f"{folder}-runs.csv")
    pd.testing.assert_frame_equal(pd.read_csv(out / "runs.csv")[released.columns], released)
