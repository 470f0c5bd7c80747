"""The command that scores a strategy, or a site's rota, against the best response."""

import json
import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from coevosg.cli.explaining import print_explanation
from coevosg.cli.failures import FAILED, reporting_errors
from coevosg.cli.summary import print_score
from coevosg.cli.terminal import warn
from coevosg.errors import InputError
from coevosg.files.storage import naming_file, protecting_inputs, read_text
from coevosg.games.attackers import base_of
from coevosg.games.base import Game
from coevosg.games.packing import pack
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.marks import broken_orders
from coevosg.games.sites.warnings import listed
from coevosg.games.sources import GameFile
from coevosg.results import GameSummary, load_strategy
from coevosg.scoring.explanation import explain
from coevosg.scoring.models import score
from coevosg.scoring.response import DEFAULT_MAX_STATES, Scoring

_TEXT_TABLES = ".csv", ".tsv", ".txt"
_WORKBOOKS = ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".numbers"


def main() -> None:
    arguments = _parser().parse_args()
    with reporting_errors(), protecting_inputs():
        budget = Scoring(max_states=arguments.max_states).max_states
        game = GameFile(path=arguments.game, reader=arguments.reader).build()
        if _is_rota(Path(arguments.strategy)):
            from coevosg.cli.score_rota import score_rota  # loads the reports

            score_rota(game, arguments, budget)
        else:
            _score_plans(game, arguments, budget)
        return
    sys.exit(FAILED)


def _parser() -> ArgumentParser:
    parser = ArgumentParser(description="Score a strategy against the Attacker's best response.")
    add = parser.add_argument
    add("game", help="a game file")
    add("strategy", help="a result.json or a list of plans; for a site also a rota, CSV or .xlsx")
    add("--max-states", type=int, default=DEFAULT_MAX_STATES, help="work allowed for the response")
    add("--reader", help="the dotted name of a plug-in game's class")
    add("--json", action="store_true", help="print the score as JSON")
    add("--start", metavar="HH:MM", help="when a rota's shift begins (default: shift_start)")
    add("--output", metavar="FOLDER", help="for a rota: write result.json and report.html there")
    return parser


def _is_rota(path: Path) -> bool:
    """Plans in JSON may have any suffix."""
    if path.suffix.lower() in _TEXT_TABLES:
        with suppress(InputError):
            return not read_text(path).lstrip().startswith(("[", "{"))
    return path.suffix.lower() in (*_TEXT_TABLES, *_WORKBOOKS)


def _score_plans(game: Game, arguments: Namespace, budget: int) -> None:
    if arguments.start is not None or arguments.output is not None:
        raise InputError("--start and --output are for a rota, which is a CSV or .xlsx file")
    strategy = load_strategy(arguments.strategy, game)
    with naming_file(arguments.strategy):
        found = score(game, strategy, max_states=budget)
    site = base_of(game)
    if isinstance(site, SiteGame) and (broken := broken_orders(site, pack(game, strategy).plans)):
        warn(f"{arguments.strategy}: its plans break {listed(broken)}")
    if arguments.json:
        print(json.dumps(asdict(found)))
    else:
        print_score(summary := GameSummary.of(game), found)
        print_explanation(summary, explain(game, pack(game, strategy), found, budget))
