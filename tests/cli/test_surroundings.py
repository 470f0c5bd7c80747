"""Runs on machines that forbid things: writing, much memory, and talking to the outside."""

import json
import os
import resource
import sqlite3
import subprocess
import sys

import numba
import pytest
from tests.cli.commands import BARE, ROOT, SHORT, add_solver, call
from tests.games.small import warehouse

from coevosg import compiled


def test_kernels_run_where_no_cache_can_be_written(monkeypatch):
    # Root may write anywhere, so the test takes away numba's places for a cache instead.
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])

    def double(value):
        return 2 * value

    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(double, cache=True)
    assert compiled.kernel(double)(21) == 42


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_huge_game_is_refused_within_two_gigabytes(tmp_path):
    content = warehouse(graphConfig={"vertexCount": 10**12, "edges": []}, rounds=10**9)
    (tmp_path / "huge.ggame").write_text(json.dumps(content))
    done = subprocess.run(
        [sys.executable, "-m", "src.run", "game=file", "game.path=huge.ggame", *BARE],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "vertexCount: should be less than or equal to 10000" in done.stderr


def test_telemetry_is_off_while_a_run_is_tracked(tmp_path, monkeypatch):
    monkeypatch.delenv("MLFLOW_DISABLE_TELEMETRY", raising=False)
    arguments = add_solver(
        tmp_path,
        "reads_telemetry",
        "open('seen', 'w').write(os.environ['MLFLOW_DISABLE_TELEMETRY'])",
        "return Solution(None, 'finished')",
    )
    assert call(tmp_path, *arguments, "figures=false") == 0
    assert (tmp_path / "seen").read_text() == "true"


def test_a_password_in_a_setting_reaches_neither_the_store_nor_the_saved_config(tmp_path):
    setting = "tracking.experiment='http://me:opensesame@127.0.0.1/runs'"
    assert call(tmp_path, *SHORT, setting, "figures=false", "hydra.run.dir=out") == 0
    saved = [path.read_text() for path in tmp_path.rglob("*.yaml")]
    assert len(saved) >= 2
    assert all("opensesame" not in text for text in saved)
    with sqlite3.connect(tmp_path / "mlflow.db") as store:
        logged = [value for (value,) in store.execute("select value from params")]
    assert "http://me:***@127.0.0.1/runs" in logged
