"""A CSV file of games' known optima."""

import csv
import io
import logging
import math
import os
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

from coevosg.errors import InputError
from coevosg.games.base import Game
from coevosg.storage import naming_file, read_text
from coevosg.validation import shorten

_COLUMNS = "file", "value", "kind"

_log = logging.getLogger(__name__)


def known_optima(path: Path, games: Iterable[Game], files: Mapping[Path, Game]) -> dict[str, float]:
    """By the games' hashes. `files` has those that were read from a file, by their full paths."""
    by_name = {_composed(game.name): game for game in games}
    known: dict[str, float] = {}
    unknown = []
    with naming_file(path):
        for name, value in _read(path).items():
            # A line about a file outside the suite must not reach a namesake inside it.
            is_file = os.path.isfile(file := path.parent / name)  # noqa: PTH113 (overlong names)
            game = files.get(file.resolve()) if is_file else by_name.get(_composed(name))
            if game and known.setdefault(game.content_hash, value) != value:
                raise InputError(f"{shorten(name)} and an equal game have different values")
            if not (game or is_file):
                unknown.append(name)
        if not known:
            raise InputError("gives the optimum of no game in the suite; paths start from it")
    if unknown:
        message = "%s: %d lines name no file and no game of the suite, such as %s"
        _log.warning(message, path, len(unknown), shorten(unknown[0]))
    return known


def _read(path: Path) -> dict[str, float]:
    """The values of kind `optimum`. Other kinds, such as a best known payoff, prove nothing."""
    reader = csv.DictReader(io.StringIO(read_text(path), newline=""), restval="")
    optima: dict[str, float] = {}
    doubtful: dict[str, int] = {}
    try:
        reader.fieldnames = _column_names(reader.fieldnames or ())
        for line in reader:
            kind = line["kind"].strip().lower()
            if kind.isdigit() and None in line:
                raise InputError("has more fields than the header; write decimals with a point")
            if kind == "optimum":
                name, value = line["file"].strip().replace("\\", "/"), _number(line["value"])
                if optima.setdefault(name, value) != value:
                    raise InputError(f"{shorten(name)} stands twice, with different values")
            elif kind.startswith("opt") or (not kind and line["value"].strip()):
                doubtful.setdefault(kind, reader.line_num)
    except (csv.Error, InputError) as error:
        raise InputError(f"line {max(1, reader.line_num)}: {error}") from None
    for kind, number in doubtful.items():
        message = "%s: line %d: the kind %s is left out; only optimum counts"
        _log.warning(message, path, number, shorten(kind))
    return optima


def _column_names(header: Iterable[str]) -> list[str]:
    """Letter case is ignored, unless that would make two columns of one name."""
    given = [name.strip() for name in header]
    names = [name if name.lower() in given else name.lower() for name in given]
    for column in _COLUMNS:
        if column not in names:
            raise InputError(f"the column {column} is missing; the first line is file,value,kind")
    return names


def _number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"value should be a number, not {shorten(text)}")
    return value


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)
