"""Where each command's process begins: the guard stands before any slow import."""

import sys
from importlib import import_module

from coevosg.cli.shutdown import guard


def command(name: str) -> str:
    """For hints: how to call a command, in a clone or installed, as this process was called."""
    module = getattr(sys.modules["__main__"], "__spec__", None)
    if module and module.parent == "src":
        return f"python -m src.{name}"
    return "coevosg" if name == "run" else f"coevosg-{name}"


def run() -> None:
    _start("run")


def score() -> None:
    _start("score")


def patrols() -> None:
    _start("patrols")


def export() -> None:
    _start("export")


def staffing() -> None:
    _start("staffing")


def attackers() -> None:
    _start("attackers")


def tune() -> None:
    _start("tune")


def study() -> None:
    _start("study")


def repeat() -> None:
    _start("repeat")


def _start(name: str) -> None:
    guard.stand()
    import_module(f"coevosg.cli.{name}").main()
