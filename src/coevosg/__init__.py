"""Solvers for sequential Stackelberg security games."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from coevosg.errors import CoevosgError, InputError, RefusalError, SolverError
from coevosg.games.base import Game
from coevosg.games.files import load_game, save_game
from coevosg.games.networks import flipit_game, search_game, warehouse_game
from coevosg.games.strategy import Branch, Plan
from coevosg.patrols import draw_patrols, patrols_csv
from coevosg.results import Result, load_result, load_strategy
from coevosg.scoring.response import Score, score
from coevosg.solvers.control import Progress
from coevosg.solving import solve

if TYPE_CHECKING:
    from coevosg.sequence_form.matrices import NormalForm, normal_form

__all__ = [
    "Branch",
    "CoevosgError",
    "Game",
    "InputError",
    "NormalForm",
    "Plan",
    "Progress",
    "RefusalError",
    "Result",
    "Score",
    "SolverError",
    "draw_patrols",
    "flipit_game",
    "load_game",
    "load_result",
    "load_strategy",
    "normal_form",
    "patrols_csv",
    "save_game",
    "score",
    "search_game",
    "solve",
    "warehouse_game",
]


def __getattr__(name: str) -> Any:
    # These two load SciPy's sparse matrices, which most runs never need.
    if name in ("NormalForm", "normal_form"):
        return getattr(import_module("coevosg.sequence_form.matrices"), name)
    raise AttributeError(f"module 'coevosg' has no attribute {name!r}")
