"""The dates of a log. They serve only to tell which scans belong to one night."""

import datetime as dt
import re
import warnings
from collections.abc import Sequence

from coevosg.files.tables import Row
from coevosg.validation import shorten

_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_HAS_DAY_AND_MONTH = re.compile(rf"(?i)\d\W+\d+\W+\d|\d/\d|\d{{8}}|\d\D*({_MONTH})|({_MONTH})\D*\d")
_NO_YEAR = 5  # stands in for one that is left out, and has a day before its first
_SERIAL = re.compile(r"[3-6]\d{4}(\.0+)?")  # a spreadsheet's date that has lost its format
_SERIAL_ZERO = dt.date(1899, 12, 30)
_YEAR_FIRST = re.compile(r"\d{4}")


def is_date(text: str) -> bool:
    return _parsed(text, day_first=True) is not None


def date_name(date: dt.date) -> str:
    return str(date) if date.year > _NO_YEAR else f"{date:%d %b}"


def read_dates(rows: Sequence[Row], texts: Sequence[str], column: str) -> list[dt.date]:
    """Whether 01/02 is in January or February is decided so that the dates lie close together."""
    readings = []
    for day_first in True, False:
        dates: dict[str, dt.date] = {}
        for row, text in zip(rows, texts, strict=True):
            if not (date := dates.get(text) or _parsed(text, day_first)):
                cause = "has no date that can be read; write it as in 2026-03-31"
                raise row.error(f"{column} {shorten(row.cells[column])} {cause}")
            dates[text] = date
        readings.append([dates[text] for text in texts])
    return min(readings, key=lambda dates: max(dates) - min(dates))


def _parsed(text: str, day_first: bool) -> dt.date | None:
    if _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + dt.timedelta(int(text[:5]))
    if not _HAS_DAY_AND_MONTH.search(text):
        return None
    import pandas as pd

    day_first &= not _YEAR_FIRST.match(text)
    with warnings.catch_warnings(action="ignore"):
        stamp = pd.to_datetime(text, format="mixed", dayfirst=day_first, errors="coerce")
    if not isinstance(stamp, pd.Timestamp):
        return None
    return dt.date(max(stamp.year, _NO_YEAR), stamp.month, stamp.day)
