import signal

import optuna
import pandas as pd
import pytest
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from tests.cli.commands import BARE, SHORT, call, result_in, signalling_solver

from coevosg.cli import tune
from coevosg.cli.hydra_support.optuna_space import range_of
from coevosg.tracking.store import Store, Tracking

OPTUNA = "-m", "hydra/sweeper=optuna", "hydra.sweep.dir=out"
SPACE = "solver.n_top=range(1,50)", "operator.mutation_rate=interval(0,1)"
STORED = "hydra.sweeper.storage=sqlite:///trials.db"


def search(folder, trials, *arguments):
    return call(folder, *OPTUNA, *SHORT, *BARE, f"hydra.sweeper.n_trials={trials}", *arguments)


def table_in(folder):
    return pd.read_csv(folder / "out/summary.csv")


def results_in(folder):
    return yaml.safe_load((folder / "out/optimization_results.yaml").read_text())


def trials_in(folder):
    return optuna.load_study(study_name=None, storage=f"sqlite:///{folder}/trials.db").trials


def test_the_best_trial_is_written_marked_and_repeats_as_a_single_run(tmp_path, monkeypatch):
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.setattr("coevosg.cli.multirun._draw", lambda rows, path: None)
    size = "solver.defender_population=choice(2,3,50)", "game.m=5"
    assert search(tmp_path, 3, *SPACE, *size, "tracking=mlflow") == 0
    table, results = table_in(tmp_path), results_in(tmp_path)
    best = table.loc[table.defender_payoff.idxmax()]
    assert results["best_value"] == best.defender_payoff > table.defender_payoff.min()
    assert results["best_params"] == {key: best[key] for key in table.columns[1:4]}
    values = [f"{key}={value}" for key, value in results["best_params"].items()]
    assert call(tmp_path, *SHORT, *BARE, "game.m=5", *values, "hydra.run.dir=one") == 0
    assert result_in(tmp_path / "one")["defender_payoff"] == results["best_value"]

    store = Store.open(Tracking(), pytest.fail, tmp_path)
    runs = store.attempt(lambda client: client.search_runs([store.experiment_id]))
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    (marked,) = (run for run in runs if run.data.tags.get("trial") == "best")
    assert (len(runs), parent.data.metrics["best_payoff"]) == (4, results["best_value"])
    assert marked.info.run_name.startswith(f"#{best.job} BEST n_top={best['solver.n_top']} ")


@pytest.mark.parametrize(
    ("text", "low", "high", "step", "log"),
    [
        ("range(1,50)", 1, 49, None, False),
        ("range(1,10,4)", 1, 9, 4, False),
        ("range(9,0,-3)", 3, 9, 3, False),
        ("range(0,0.9,0.3)", 0.0, 0.6, 0.3, False),
        ("interval(0,1)", 0.0, 1.0, None, False),
        ("int(interval(1,5))", 1, 5, None, False),
        ("tag(log,interval(0.01,1))", 0.01, 1.0, None, True),
        ("tag(log,int(interval(1,99)))", 1, 99, None, True),
    ],
)
def test_the_grammar_is_that_of_the_plug_in(text, low, high, step, log):
    found = range_of(OverridesParser.create().parse_override(f"key={text}"))
    assert repr(found) == repr({"low": low, "high": high, "log": log, "step": step})


def test_a_stored_study_goes_on_as_if_it_had_not_stopped(tmp_path):
    (whole := tmp_path / "whole").mkdir()
    early = *SPACE, "hydra.sweeper.sampler.n_startup_trials=2"
    assert search(whole, 4, *early) == 0
    assert search(tmp_path, 2, *early, STORED) == search(tmp_path, 2, *early, STORED) == 0
    columns = ["job", "solver.n_top", "operator.mutation_rate", "defender_payoff"]
    assert table_in(tmp_path)[columns].equals(table_in(whole)[columns])
    assert results_in(tmp_path) == results_in(whole)
    assert len(list(tmp_path.glob("out/*/result.json"))) == 4
    assert search(tmp_path, 1, *early, STORED, "game.seed=1") == 0
    assert len(table_in(tmp_path)) == 1  # another game makes another study


def test_a_named_study_is_not_mixed_up_in_silence(tmp_path, capsys):
    named = *SPACE, STORED, "hydra.sweeper.study_name=mine"
    assert search(tmp_path, 1, *named) == search(tmp_path, 1, *named, "game.seed=1") == 0
    assert "the study mine began with other fixed settings" in capsys.readouterr().err
    assert search(tmp_path, 1, *named, "hydra.sweeper.direction=minimize") == 1
    assert "direction: the stored study mine has maximize" in capsys.readouterr().err


def test_a_trial_that_ctrl_c_stopped_waits_for_the_next_launch(tmp_path):
    solver = signalling_solver(tmp_path, signal.SIGINT)
    assert call(tmp_path, *OPTUNA, *solver, *BARE, STORED, "seed=range(0,99)") == 130
    trials = trials_in(tmp_path)
    assert [trial.state.name for trial in trials] == ["FAIL", "FAIL", "WAITING", "WAITING"]
    assert trials[2].system_attrs["fixed_params"] == trials[0].params
    assert not (tmp_path / "out/optimization_results.yaml").exists()


def test_failed_trials_end_the_search_only_above_the_rate(tmp_path, capsys):
    grid = "hydra/sweeper/sampler=grid", "operator.mutation_rate=choice(0.5,2,3)"
    assert search(tmp_path, 20, *grid) == 0
    assert sorted(table_in(tmp_path).status) == ["failed", "failed", "finished"]
    assert results_in(tmp_path)["best_params"] == {"operator.mutation_rate": 0.5}
    assert search(tmp_path, 20, *grid, "hydra.sweeper.max_failure_rate=0") == 1
    assert "above hydra.sweeper.max_failure_rate" in capsys.readouterr().err
    assert search(tmp_path, 2, "operator.mutation_rate=interval(2,3)") == 1
    assert "every trial failed" in capsys.readouterr().err
    assert not (tmp_path / "out/optimization_results.yaml").exists()


def test_two_objectives_over_the_operator_give_the_pareto_front(tmp_path):
    space = "operator.mutation_rate=choice(0.1,0.9)", "operator=paper,memetic"
    both = "hydra.sweeper.direction=[maximize,minimize]"
    assert (
        search(
            tmp_path, 9, *space, both, "hydra/sweeper/sampler=bruteforce", "hydra.sweeper.n_jobs=1"
        )
        == 0
    )
    table = table_in(tmp_path)
    assert sorted(table.operator) == ["memetic", "paper", "paper"]
    assert table["operator.mutation_rate"].isna().equals(table.operator == "memetic")
    points = table[["defender_payoff", "solve_seconds"]].to_numpy().tolist()
    front = [a for a in points if not any(b != a and b[0] >= a[0] and b[1] <= a[1] for b in points)]
    assert [item["values"] for item in results_in(tmp_path)["solutions"]] == sorted(front)


def test_an_unproven_best_payoff_is_called_so(tmp_path):
    assert search(tmp_path, 1, *SPACE, "scoring.max_states=1") == 0
    assert results_in(tmp_path)["payoff_is_exact"] is False


def test_a_config_written_for_the_plug_in_runs_also_beside_it(tmp_path):
    ConfigStore.instance().store("optuna", {"_target_": "theirs"}, "hydra/sweeper")
    (tmp_path / "mine/search").mkdir(parents=True)
    (tmp_path / "extra.py").write_text("def seeds(config, trial): trial.suggest_int('seed', 7, 7)")
    (tmp_path / "mine/search/rates.yaml").write_text(
        """# @package _global_
defaults: [{override /hydra/sweeper: optuna}]
hydra:
  mode: MULTIRUN
  sweeper:
    _target_: hydra_plugins.hydra_optuna_sweeper.optuna_sweeper.OptunaSweeper
    sampler: {_target_: optuna.samplers.TPESampler, seed: 1, multivariate: true}
    n_trials: 1
    custom_search_space: extra.seeds
    params:
      solver.n_top: range(1, 50)
      operator:
        mutation_rate: interval(0, 1)
"""
    )
    given = "--config-dir", "mine", "+search=rates", "solver.n_top=3", "hydra.sweep.dir=out"
    assert call(tmp_path, *given, *SHORT, *BARE) == 0
    assert results_in(tmp_path)["best_params"].keys() == {"operator.mutation_rate", "seed"}
    config = yaml.safe_load((tmp_path / "out/0/config.yaml").read_text())
    assert (config["solver"]["n_top"], config["seed"]) == (3, 7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-m", SPACE[1]], "add -m hydra/sweeper=optuna"),
        ([SPACE[1]], "add -m hydra/sweeper=optuna"),
        (OPTUNA, "no key is swept"),
        ([*OPTUNA, "seed=range(1,1)"], "seed: the range should be finite, and hold a value"),
        ([*OPTUNA, "seed=tag(log,interval(0,1))"], "above 0 on a logarithmic scale"),
        ([*OPTUNA, "solver.ntop=1,2"], "solver.ntop: unknown key; did you mean n_top?"),
        ([*OPTUNA, *SPACE, "hydra.sweeper.n_jobs=0"], "hydra.sweeper.n_jobs: "),
        ([*OPTUNA, *SPACE, "hydra.sweeper.direction=up"], "hydra.sweeper.direction"),
        ([*OPTUNA, *SPACE, "hydra.sweeper.sampler.sed=1"], "hydra.sweeper.sampler: "),
        ([*OPTUNA, *SPACE, "hydra.sweeper.storage=trials.db"], "hydra.sweeper.storage: "),
    ],
)
def test_a_wrong_search_is_refused_in_one_line(tmp_path, capsys, arguments, message):
    assert call(tmp_path, *arguments, *BARE) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.rglob("result.json"))


def test_commands_whose_jobs_have_no_payoff_refuse_it(tmp_path, capsys):
    assert call(tmp_path, "-m", "hydra/sweeper=optuna", "workers=1,2", main=tune.main) == 1
    assert "serves only the command coevosg" in capsys.readouterr().err
