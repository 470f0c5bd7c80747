"""A site's lists, such as places and posts, from a table or from the site file's own list."""

import os
import re
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from coevosg.errors import InputError
from coevosg.files.storage import naming_file
from coevosg.files.tables import Row, Table, folded, read_table
from coevosg.games.sites.cells import (
    CURRENCY,
    MONEY,
    NOTHING,
    read_chance,
    read_flag,
    read_moment,
    without_units,
)
from coevosg.games.sites.file import MAX_ROWS, check_rows
from coevosg.games.sites.names import WrittenNames
from coevosg.games.sites.units import METRES
from coevosg.validation import KeyedError, shorten

Warn = Callable[[str], None]


class Columns(NamedTuple):
    required: tuple[str, ...]
    optional: tuple[str, ...]


TARGET_FIGURES = "value", "attack_minutes", "intruder_value"
LENGTH_COLUMNS = {f"length_{unit}": unit for unit in METRES}
_ANY_SHEET = "places", "paths", "targets"  # the others need too few columns to be told apart
_TIMED, _SPAN = ("posts", "breaks"), ("from", "until", "between")
COLUMNS = {
    "places": Columns(("name",), ("x", "y", "node", "level", "entrance", *TARGET_FIGURES, "alarm")),
    "paths": Columns(
        ("from", "to"), ("minutes", "length", *LENGTH_COLUMNS, "speed_kmh", "one_way")
    ),
    "targets": Columns(("place", "value"), (*TARGET_FIGURES[1:], "alarm")),
    "guards": Columns(("name",), ("start", "end", "detection", "avoid")),
    "posts": Columns(("place",), ("guards", *_SPAN)),
    "checkpoints": Columns(("place", "every_minutes"), ()),
    "breaks": Columns(("minutes", "at"), _SPAN),
}
SEVERAL_NAMES = "start", "end", "avoid", "at"
_TEXT = "name", "node", "level", "from", "to", "place", *SEVERAL_NAMES
_FLAGS, _CHANCES = ("entrance", "one_way"), ("alarm", "detection")
_DASH = re.compile(r"(?i)\s*[-\u2013\u2014,;]\s*|\s+(?:to|until|and)\s+")  # within a span
_IN_PLACE_OF_MINUTES = "length", *LENGTH_COLUMNS, "speed_kmh"
_HEADER_REMARK = re.compile(rf"(?i)\s*[(\[](in )?({CURRENCY}|min\.?|minutes|y(es)?/no?)[)\]]$")
# Keys that need no warning: remarks, and what game.json keeps of a map.
_PLAINLY_IDLE = re.compile(r"(?i)(note|comment|remark|description)s?|bends|is_junction")
_SPAN_HEADERS = {"start": "from", "to": "until", "end": "until"}
_OTHER_HEADERS = {
    "guards": {"guard": "name"},
    "posts": _SPAN_HEADERS,
    "checkpoints": {"every": "everyminutes"},
    "breaks": _SPAN_HEADERS | {"place": "at", "places": "at"},
}
_MOST_NAMED = 20


@dataclass
class Entries:
    """One of a site's lists. `origins` tells errors where each entry is written, if elsewhere."""

    rows: Any  # what is no list is left to the check of the file
    origins: list[str] = field(default_factory=list)


def read_entries(key: str, given: Any, folder: Path, unused: Container[str], warn: Warn) -> Entries:
    """Entries with numbers and flags as JSON has them, and without their empty cells.

    The `unused` columns may hold anything.
    """
    if isinstance(given, str | Path):
        return _from_table(key, beside(folder, str(given)), str(given), unused, warn)
    if not isinstance(given, list):
        return Entries(given)
    check_rows(key, len(given))
    if key == "guards" or not all(isinstance(entry, dict) for entry in given):
        return Entries(given)
    return Entries(_from_list(key, given, unused, warn))


@contextmanager
def locating(lists: dict[str, Entries]) -> Iterator[None]:
    """Turn an error's key, such as `paths[3].to`, into the place where that entry is written."""
    try:
        yield
    except KeyedError as error:
        found = re.fullmatch(r"(\w+)\[(\d+)\]\.?(.*)", error.key)
        origins = lists[found[1]].origins if found and found[1] in lists else []
        if not found or int(found[2]) >= len(origins):
            raise
        raise InputError(f"{origins[int(found[2])]}: {KeyedError(found[3], error.cause)}") from None


def split_names(rows: list[dict[str, Any]], places: Iterable[str]) -> None:
    """A table's cell may list several places, unless one of `places` is called just so."""
    known = WrittenNames("place", places)
    for row in rows:
        for column in row.keys() & SEVERAL_NAMES:
            if known.find(cell := row[column]):
                continue
            if cell.casefold() in NOTHING:
                del row[column]
            else:
                names = re.split(r"[;|\n]" if re.search(r"[;|\n]", cell) else ",", cell)
                row[column] = [name.strip() for name in names if name.strip()]


def beside(folder: Path, name: str) -> Path:
    """A file that the site file names, perhaps with the backslashes of Windows."""
    return folder / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (never raises)


def _from_table(key: str, path: Path, name: str, unused: Container[str], warn: Warn) -> Entries:
    with naming_file(name):
        fold = partial(_column, key)
        table = read_table(path, *COLUMNS[key], sheet=key, fold=fold, max_rows=MAX_ROWS[key])
    name += f", sheet {table.sheet}" if table.sheet else ""
    if key not in _ANY_SHEET and folded(table.sheet or "") in COLUMNS.keys() - {key}:
        raise InputError(f"{name}: holds another table; add a sheet that is called {key}")
    if not table.rows:
        warn(f"{name}: has only its header, and no rows")
    elif table.other_columns:
        warn(f"{name}: {_ignored(key, 'column', table.other_columns, table.rows[0].cells)}")
    with naming_file(name):
        for row in table.rows:
            if table.separator == ",":
                _check_commas(table, row)
        rows = list(_parse(key, table, unused))
    return Entries(rows, [f"{name}: line {row.line}" for row in table.rows])


def _check_commas(table: Table, row: Row) -> None:
    if row.overflows and not row.cells.keys().isdisjoint(SEVERAL_NAMES):
        raise row.error("has more fields than the header; put a list of places in quotes")
    advice = "put a number that holds a comma in quotes"
    if any(table.is_split(row, column) for column in row.cells if column not in _TEXT):
        raise row.error(f"has more fields than the header; {advice}")
    # Where a row leaves out its empty last cells, a split number makes it no longer than others.
    if any(re.fullmatch(r"0\d\d", row.cells.get(column, "")) for column in TARGET_FIGURES):
        raise row.error(f"a comma splits a number; {advice}")


def _from_list(
    key: str, given: list[dict[Any, Any]], unused: Container[str], warn: Warn
) -> list[dict[str, Any]]:
    """What the file holds as text, such as `value: € 25.000`, is read like a table's cell."""
    known = {folded(name): name for names in COLUMNS[key] for name in names}
    written = dict.fromkeys(name for entry in given for name in entry)
    meant = {name: known.get(_column(key, str(name)), name) for name in written}
    foreign = [str(name) for name in written if meant[name] not in known.values()]
    foreign = [name for name in foreign if not _PLAINLY_IDLE.fullmatch(name)]
    if foreign and key in ("places", "paths"):  # elsewhere, unknown keys are refused
        warn(f"{key}: {_ignored(key, 'key', foreign, list(meant.values()))}")
    entries, rows = [], []
    for index, raw in enumerate(given):
        if any(str(name).isdecimal() and value is None for name, value in raw.items()):
            cause = "a comma splits a number; write it without, with a point before any decimals"
            raise KeyedError(f"{key}[{index}]", cause)
        entry = {meant[name]: value for name, value in raw.items() if value is not None}
        entry |= {name: raw[name] for name in entry if raw.get(name) is not None}  # exact ones win
        texts = [name for name in entry if name in known.values() and name not in _TEXT]
        texts = [name for name in texts if name != "until"]  # like `from`, it is a column only
        texts = [name for name in texts if isinstance(entry[name], str) or name in _FLAGS]
        texts += ["alarm"] * ("alarm" in known and isinstance(entry.get("alarm"), bool))
        texts = [
            name for name in texts if not (name in _IN_PLACE_OF_MINUTES and "minutes" in entry)
        ]
        rows.append(Row(index, {n: str(entry.pop(n)).strip() for n in texts}, False, frozenset()))
        entries.append(entry)
    try:
        return [
            entry | cells
            for entry, cells in zip(entries, _parse(key, Table(rows, ""), unused), strict=True)
        ]
    except KeyedError as error:
        raise KeyedError(f"{key}[{error.key.removeprefix('line ')}]", error.cause) from None


def _parse(key: str, table: Table, unused: Container[str]) -> Iterator[dict[str, Any]]:
    currencies: dict[str, set[str]] = {}
    table = replace(table, rows=[without_units(row, currencies) for row in table.rows])
    for row in table.rows:
        entry: dict[str, Any] = {}
        for column in row.cells:
            try:
                if key in _TIMED and column in _SPAN:
                    entry |= _span(table, row, column, entry)
                elif (value := _cell(table, row, column)) is not None:
                    entry[column] = value
            except InputError:
                has_minutes = row.cells.get("minutes", "") not in NOTHING
                if column in unused:
                    entry[column] = str(row.cells[column])
                elif not (column in _IN_PLACE_OF_MINUTES and has_minutes):
                    raise
        yield entry


def _cell(table: Table, row: Row, column: str) -> object:
    cell = row.text(column)
    if column in _TEXT:
        return str(cell) or None
    if column in _FLAGS:
        if (flag := read_flag(cell)) is None:
            raise row.error(f"{column} should be yes, no or empty, not {shorten(cell)}")
        return flag
    if cell.casefold() in NOTHING:
        return None
    if column in _CHANCES:
        return read_chance(table, row, column)
    return table.money(row, column) if column in MONEY else table.number(row, column)


def _span(table: Table, row: Row, column: str, entry: dict[str, Any]) -> dict[str, Any]:
    """`between`, from its own cell or from `from` and `until`. None is an end of the shift."""
    if (cell := row.text(column)).casefold() in NOTHING:
        return {}
    if column != "between":
        span = list(entry.get("between", (None, None)))
        span[column == "until"] = read_moment(table, row, column)
        return {"between": span}
    if len(ends := _DASH.split(cell.strip("[] "))) != 2 or "between" in entry:
        cause = "should be two times, as in 22:30-01:00, and replaces from and until"
        raise row.error(f"between {shorten(cell)} {cause}")
    halves = (replace(row, cells={column: end}) for end in ends)
    return {"between": [read_moment(table, half, column) for half in halves]}


def _column(key: str, header: str) -> str:
    name = folded(_HEADER_REMARK.sub("", header.strip()))
    return _OTHER_HEADERS.get(key, {}).get(name, name)


def _ignored(key: str, thing: str, names: Iterable[str], present: Container[str]) -> str:
    """One sentence for all of a list's foreign columns or keys."""
    foreign = list(dict.fromkeys(names))
    shown = [shorten(name) + _misspelling(key, name, present) for name in foreign[:_MOST_NAMED]]
    shown += [f"{len(foreign) - _MOST_NAMED:,} more"] * (len(foreign) > _MOST_NAMED)
    subject = f"{thing}s {', '.join(shown)} are" if shown[1:] else f"{thing} {shown[0]} is"
    known = (name for names in COLUMNS[key] for name in names if name not in LENGTH_COLUMNS)
    return f"the {subject} ignored; the game reads only {', '.join(known)}"


def _misspelling(key: str, column: str, present: Container[str]) -> str:
    absent = {folded(name): name for name in COLUMNS[key].optional if name not in present}
    word = folded(column[:100])
    names = [name for name in absent if len(name) > 4 and name != "level"]  # `note` is no `node`
    nearest = get_close_matches(word, names, n=1, cutoff=0.75)
    nearest += [name for name in names if word.startswith(name[:6])]
    return f" (did you mean {absent[nearest[0]]}?)" if nearest else ""
