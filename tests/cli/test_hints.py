"""Hints name a command as the user can call it."""

import re
import sys
import tomllib
from importlib.machinery import ModuleSpec

from tests.cli.commands import ROOT

from coevosg.cli.entry import command


def test_a_hint_follows_the_way_in_which_the_process_was_started(monkeypatch):
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["scripts"]
    monkeypatch.setattr(sys.modules["__main__"], "__spec__", None)
    assert [command(target.partition(":")[2]) for target in scripts.values()] == list(scripts)
    monkeypatch.setattr(sys.modules["__main__"], "__spec__", ModuleSpec("src.run", None))
    assert command("patrols") == "python -m src.patrols"


def test_nothing_that_is_installed_names_a_command_of_the_clone():
    names = "|".join(script.stem for script in (ROOT / "src").glob("*.py"))
    files = (file for folder in ("src/coevosg", "conf") for file in (ROOT / folder).rglob("*"))
    texts = (file for file in files if file.suffix in (".py", ".yaml", ".html", ".js"))
    assert [f for f in texts if re.search(rf"\bsrc\.({names})\b", f.read_text("utf-8"))] == []
