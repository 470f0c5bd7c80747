"""What a planner writes beside a number, such as a currency or a unit of time, and yes and no."""

import re
import unicodedata
from dataclasses import replace

from coevosg.files.tables import Row, Table
from coevosg.files.workbooks import FormulaCell, NumberCell, TimeCell
from coevosg.games.sites.clock import DAY, NO_MOMENT, duration_in_minutes, time_of_day
from coevosg.validation import shorten

MONEY = "value", "intruder_value"
NOTHING = {"", "-", "\u2013", "\u2014", "n/a", "na", "null", "none"}  # in place of a number

_YES = {"yes", "y", "x", "true", "1", "1.0", "ja", "wahr", "oui", "vrai", "tak", "si", "✓", "✔"}
_NO = {"no", "n", "false", "0", "0.0", "-", "nein", "falsch", "non", "faux", "nie"}
_SPELLINGS = {  # of each currency beside its code, in lower case; some fit several
    "EUR": "€ euro euros",
    "USD": "$ us$ dollar dollars",
    "CAD": "$ c$ ca$ dollar dollars",
    "AUD": "$ a$ au$ dollar dollars",
    "BRL": "r$",
    "GBP": "£ pound pounds",
    "CHF": "fr. sfr. sfr",
    "PLN": "zł",
    "CZK": "kč",
    "SEK": "kr kr.",
    "NOK": "kr kr.",
    "DKK": "kr kr.",
    "JPY": "¥ yen",
    "CNY": "¥ yuan",
    "INR": "₹ rs rs.",
    "HUF": "",
    "ZAR": "",
}
_WORDS = {code: {code.lower(), *words.split()} for code, words in _SPELLINGS.items()}
_SIGNS = {sign for sign in map(chr, range(0x20C1)) if unicodedata.category(sign) == "Sc"}
CURRENCY = "|".join(map(re.escape, sorted(_SIGNS.union(*_WORDS.values()), key=len, reverse=True)))
_CURRENCY = re.compile(rf"(?i)(?<![a-z])({CURRENCY})(?![a-z])")
_NOT_SHOWN = re.compile(r"\[\$-[^\]]*\]|\[\$|[_*].|\\")  # in a cell's format
_MINUTES = re.compile(r"(?i)(?<=\d)\s*min(s|\.|utes?)?$")
_DOTTED_TIME = re.compile(r"\d\d?\.[0-5]0|0\d(\d\d|\.\d\d)")  # 22.30 or 0130


def read_flag(text: object) -> bool | None:
    """None if it is neither yes nor no."""
    word = str(text).strip().casefold()
    return True if word in _YES else False if word in _NO | NOTHING else None


def read_moment(table: Table, row: Row, column: str) -> str | float:
    """Minutes of the shift, or a time of day as it is written."""
    cell = row.text(column)
    if isinstance(cell, TimeCell) and cell.is_duration and cell.minutes != DAY:
        return cell.minutes  # but a typed 24:00 gets the format of a duration by itself
    if time_of_day(cell) is not None:
        return str(cell)
    if isinstance(cell, NumberCell):
        return float(cell)
    if _DOTTED_TIME.fullmatch(cell):
        cause = (
            "may be a time or minutes; write a time with a colon, and minutes without idle zeros"
        )
        raise row.error(f"{column} {shorten(cell)} {cause}")
    if not re.fullmatch(r"\d[\d.,]*", number := _MINUTES.sub("", cell)):
        raise row.error(f"{column} {shorten(cell)} {NO_MOMENT}")
    return table.number(replace(row, cells={column: number}), column)


def read_chance(table: Table, row: Row, column: str) -> float:
    """From `0.9`, `90%`, or yes and no."""
    cell = row.text(column)
    if (flag := read_flag(cell)) is not None:
        return float(flag)
    if cell.endswith("%"):
        return table.number(replace(row, cells={column: cell[:-1].strip()}), column) / 100
    return table.number(row, column)


def without_units(row: Row, currencies: dict[str, set[str]]) -> Row:
    """`currencies` collects the table's spellings so far, each with the codes that it may mean."""
    cells = dict(row.cells)
    for column, cell in row.cells.items():
        if isinstance(cell, FormulaCell):
            continue
        if column in MONEY:
            cells[column] = _amount(row, column, currencies)
        elif column.endswith("minutes"):
            cells[column] = _minutes(row, column)
    return replace(row, cells=cells)


def _amount(row: Row, column: str, currencies: dict[str, set[str]]) -> str:
    cell = row.cells[column]
    shown = _NOT_SHOWN.sub("", cell.number_format) if isinstance(cell, NumberCell) else cell
    if not (found := _CURRENCY.search(shown)):
        return cell
    spelling = found[0].lower()
    codes = {code for code, words in _WORDS.items() if spelling in words} or {spelling}
    for other, its_codes in currencies.items():
        if codes.isdisjoint(its_codes):
            raise row.error(f"{column} mixes currencies: {other} and {found[0]}")
    currencies[found[0]] = codes
    if isinstance(cell, NumberCell):
        return cell
    amount = re.sub(r"[.,]-+$", "", _CURRENCY.sub("", cell, count=1).strip())
    # Beside a currency, three digits after the only mark are thousands. With cents, the cell
    # shows that to the rest of its column too.
    if grouped := re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", amount):
        return amount + (",00" if grouped[1] == "." else ".00")
    return amount


def _minutes(row: Row, column: str) -> str:
    cell = row.cells[column]
    try:
        minutes = duration_in_minutes(cell)
    except ValueError as error:
        # Nobody visits a checkpoint, or takes a break, by the second.
        if isinstance(cell, TimeCell) and (column == "every_minutes" or "at" in row.cells):
            return NumberCell(cell.minutes)
        raise row.error(f"{column} {error}") from None
    if isinstance(minutes, float):
        return NumberCell(minutes)
    return _MINUTES.sub("", cell) if _MINUTES.search(cell) else cell
