"""The command that draws concrete patrols from a result: for a site, a duty roster."""

import secrets
import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path

from coevosg.cli.earlier_runs import second_name
from coevosg.cli.failures import FAILED, reporting_errors
from coevosg.cli.terminal import warn
from coevosg.errors import InputError
from coevosg.exports.cards import write_cards
from coevosg.exports.patrols import draw_patrols, patrols_csv
from coevosg.exports.roster import Roster, Row, roster_csv, start_time, write_roster_workbook
from coevosg.files.storage import naming_file, protecting_inputs, write_text
from coevosg.games.attackers import base_of
from coevosg.games.files import load_game
from coevosg.games.packing import pack
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.marks import broken_orders
from coevosg.games.sites.warnings import listed
from coevosg.games.strategy import Plan
from coevosg.results import Result, load_result

_SECRET_BITS = 128
_HTML = ".html", ".htm"


def main() -> None:
    arguments = _parser().parse_args()
    with reporting_errors(), protecting_inputs():
        result = load_result(arguments.result)
        seed = secrets.randbits(_SECRET_BITS) if arguments.seed is None else arguments.seed
        patrols = draw_patrols(result, arguments.count, seed=seed)
        write = _write_roster if result.game.kind == SiteGame.kind else _write_steps
        write(arguments, result, patrols)
        return
    sys.exit(FAILED)


def _parser() -> ArgumentParser:
    parser = ArgumentParser(description="Draw patrols from a result: for a site, a duty roster.")
    add = parser.add_argument
    add("result", help="a result.json")
    add("--count", type=int, default=1, help="how many patrols, or days (default: 1)")
    add("--seed", type=int, help="makes the draw repeatable (default: a secret draw)")
    add("--s", type=int, dest="seed", help=SUPPRESS)  # an abbreviation that --start would spoil
    add("--c", type=int, dest="count", help=SUPPRESS)  # and one that --cards would
    add("--start", metavar="HH:MM", help="when the shift begins (default: shift_start, or 00:00)")
    add("--game", help="the site's file (default: the game.json beside the result)")
    add("--output", help="a CSV file, or for a site also .xlsx (default: the standard output)")
    add("--cards", metavar="FILE.html", help="for a site: a card to print for each guard and night")
    return parser


def _write_steps(arguments: Namespace, result: Result, patrols: Sequence[Plan]) -> None:
    if (arguments.start, arguments.game, arguments.cards) != (None, None, None):
        raise InputError("--cards, --start and --game are for sites; this game has no clock")
    if _suffix(arguments) == ".xlsx":
        warn(f"{arguments.output} holds CSV: only a site's roster is written as a workbook")
    _write_csv(arguments.output, patrols_csv(result, patrols))


def _write_roster(arguments: Namespace, result: Result, days: Sequence[Plan]) -> None:
    if _suffix(arguments) in (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".pdf"):
        cause = "a roster is written as .csv or .xlsx; for printing, add --cards FILE.html"
        raise InputError(f"{arguments.output}: {cause}")
    if arguments.cards is not None and Path(arguments.cards).suffix.lower() not in _HTML:
        cause = "cards are written as .html, which a browser prints or saves as PDF"
        raise InputError(f"{arguments.cards}: {cause}")
    if _suffix(arguments) in _HTML:
        warn(f"{arguments.output} holds CSV; for cards to print, use --cards")
    start = None if arguments.start is None else start_time(arguments.start)
    roster = Roster(_site_of(arguments, result), start)
    if arguments.cards:
        write_cards(arguments.cards, roster, days)
    if arguments.output or not arguments.cards:
        _write_rows(arguments, roster.rows(days))


def _write_rows(arguments: Namespace, rows: Iterable[Row]) -> None:
    if _suffix(arguments) == ".xlsx":
        write_roster_workbook(arguments.output, list(rows))
        return
    table = roster_csv(rows)
    needs_mark = arguments.output and not table.isascii()  # or Excel would misread the letters
    _write_csv(arguments.output, "\N{BYTE ORDER MARK}" + table if needs_mark else table)


def _site_of(arguments: Namespace, result: Result) -> SiteGame:
    path = Path(arguments.game or Path(arguments.result).with_name("game.json"))
    if arguments.game is None and _is_solved(second_name(path), result):
        path = second_name(path)
    advice = "give the game.json of the result's run with --game"
    if arguments.game is None and not path.exists():
        raise InputError(f"a roster needs the site, but there is no {path}; {advice}")
    game = load_game(path)
    if not isinstance(site := base_of(game), SiteGame) or game.content_hash != result.game.hash:
        raise InputError(f"{path} is not the site that was solved; {advice}")
    with naming_file(arguments.result):
        strategy = pack(game, result.defender_strategy)  # refuses a walk that no guard can take
        if broken := broken_orders(site, strategy.plans):
            raise InputError(f"gives no roster, since its plans break {listed(broken)}")
    return site


def _is_solved(path: Path, result: Result) -> bool:
    return path.is_file() and load_game(path).content_hash == result.game.hash


def _suffix(arguments: Namespace) -> str:
    return Path(arguments.output or "").suffix.lower()


def _write_csv(path: str | None, table: str) -> None:
    if path:
        write_text(path, table)
        return
    try:
        sys.stdout.write(table)
    except UnicodeEncodeError:  # an escaped name would be another name
        cause = f"the output's encoding, {sys.stdout.encoding}, lacks letters of the vertex names"
        raise InputError(f"{cause}; add --output FILE, which is UTF-8") from None
