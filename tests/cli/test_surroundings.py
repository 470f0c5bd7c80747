"""Runs on machines that forbid things: writing, much memory, and talking to the outside."""

import ctypes
import json
import os
import resource
import shutil
import sqlite3
import subprocess
import sys

import pytest
from tests.cli.commands import BARE, ROOT, SHORT, add_solver, call, result_in, start
from tests.games.small import warehouse


def obey_permissions():
    """Root may write anywhere, unless it gives up that capability before it starts a program."""
    drop_from_bounding_set, override_permissions = 24, 1
    if os.geteuid() == 0 and ctypes.CDLL(None).prctl(drop_from_bounding_set, override_permissions):
        raise PermissionError


@pytest.mark.skipif(sys.platform != "linux", reason="uses a capability of Linux")
def test_a_read_only_installation_runs_without_a_home(tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    shutil.copytree(ROOT / "src/coevosg", site / "coevosg", ignore=lambda *_: ["__pycache__"])
    shutil.copytree(ROOT / "conf", site / "coevosg/conf")
    work.mkdir()
    files = set(site.rglob("*"))
    for path in site, *files:
        path.chmod(0o555)
    code = "from coevosg.cli import entry; print(entry.__file__); entry.run()"
    done = subprocess.run(
        [sys.executable, "-c", code, "solver=dobss", "game.m=2", *BARE, "hydra.run.dir=."],
        cwd=work,
        env={"PYTHONPATH": str(site), "HOME": str(site)},
        preexec_fn=obey_permissions,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout.startswith(str(site))) == (0, True), done.stderr
    assert result_in(work)["stop_reason"] == "optimal"
    assert set(site.rglob("*")) == files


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


def test_an_output_without_the_letters_of_a_name_gets_escapes_or_advice(tmp_path):
    content = warehouse()
    graph = content["graphConfig"]
    graph["vertexNames"] = [f"門{vertex}" for vertex in range(graph["vertexCount"])]
    (tmp_path / "a.ggame").write_text(json.dumps(content))

    def run(command, *arguments):
        process = start(tmp_path, *arguments, command=command, PYTHONIOENCODING="cp1252")
        return *process.communicate(timeout=120), process.returncode

    printed, _, status = run("run", "game=file", "game.path=a.ggame", "hydra.run.dir=out", *BARE)
    assert (status, r"\u9580" in printed) == (0, True)
    printed, _, status = run("score", "a.ggame", "out/result.json")
    assert (status, r"\u9580" in printed) == (0, True)
    printed, errors, status = run("patrols", "out/result.json", "--seed", "1")
    assert (status, printed, "add --output FILE" in errors) == (1, "", True)
