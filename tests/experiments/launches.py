"""Small studies and tunings, launched through their real commands."""

import os
import subprocess
import sys

import pandas as pd
from tests.cli.commands import ROOT, call

from coevosg.cli import study, tune

INLINE = "executor._target_=tests.experiments.plugins.Inline"
CONFIGS = {
    "solver/moody": """
        _target_: tests.experiments.plugins.Moody
        operator: ${operator}
        """,
    "suite/pair": """
        grids:
          whg: {game: whg, n: [8, 10], m: 4, games: 2}
        """,
    "study/small": """
        defaults: [{override /suite@_global_.suite: pair}, _self_]
        seeds: 2
        solvers:
          first: {solver: moody, overrides: {solver.n_top: 1}}
          second: {solver: moody}
        """,
    "tuning/grid": """
        games: 3
        n: [8, 10]
        m: 4
        sweeps:
          sizes: {space: {solver.attacker_population: [1, 4, 20]}}
          moods: {space: {solver: {mood: [raise, calm]}}}
        """,
    "tuning/search": """
        games: 5
        fresh_games: 3
        n: [8, 10]
        m: 4
        sweeps:
          both:
            trials: 12
            space:
              solver.defender_population: {low: 2, high: 40, log: true}
              operator.mutation_rate: {low: 0.0, high: 1.0}
        """,
}
STUDY = "--config-dir", "mine", "study=small", "output_dir=out", "tracking=none"
TUNING = "--config-dir", "mine", "solver=moody", "output_dir=out", "tracking=none"


def write_configs(folder):
    for name, text in CONFIGS.items():
        file = folder / "mine" / f"{name}.yaml"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)


def run_study(folder, *arguments):
    write_configs(folder)
    return call(folder, *STUDY, INLINE, *arguments, main=study.main)


def run_tuning(folder, *arguments):
    write_configs(folder)
    return call(folder, *TUNING, INLINE, *arguments, main=tune.main)


def start_study(folder, *arguments):
    write_configs(folder)
    return subprocess.Popen(
        [sys.executable, "-m", "src.study", *STUDY, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def runs_in(folder):
    return pd.read_csv(folder / "runs.csv")


def payoffs_in(folder):
    return runs_in(folder)[["game", "solver", "seed", "defender_payoff"]].to_numpy().tolist()


def journal(folder):
    return (folder / "rows.jsonl").read_text().splitlines()
