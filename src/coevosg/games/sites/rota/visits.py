"""The rows of a rota or of a guard-tour log, by night and in seconds of the shift."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from coevosg.errors import InputError
from coevosg.files.storage import StrPath
from coevosg.files.tables import Row, Table, folded, read_table
from coevosg.games.sites.cells import read_moment
from coevosg.games.sites.clock import time_of_day
from coevosg.games.sites.rota.dates import date_name, is_date, read_dates
from coevosg.games.sites.warnings import listed
from coevosg.validation import shorten

MAX_VISITS = 500_000
DAY = 24 * 3600

_OTHER_HEADERS = {
    "guard": "guardname officer officername employee user",
    "place": "checkpoint checkpointname location",
    "arrive": "arrival time timestamp datetime dateandtime scantime",
    "depart": "departure",
    "day": "night",
    "date": "scandate",
}
_COLUMN = {other: name for name, others in _OTHER_HEADERS.items() for other in others.split()}
_TIME_IN_STAMP = re.compile(
    r"(?i)T?(?<![\d:])(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:\s?[ap]\.?m\.?)?)"
    r"\s?(?:(Z|UTC|GMT)\b|[-+]\d\d:?\d\d)?"
)


class Visit(NamedTuple):
    line: int
    guard: str
    place: str
    arrive: int  # seconds of the shift; negative before it
    depart: int | None
    note: str


@dataclass
class Log:
    sheet: str | None
    nights: dict[str, list[Visit]] = field(default_factory=dict)  # by the name of the day
    notes: list[str] = field(default_factory=list)


class _Stamp(NamedTuple):
    seconds: int  # of the shift; by the clock, but for whole days
    is_by_clock: bool
    date: str = ""
    is_utc: bool = False


def read_log(path: StrPath, start_minutes: float, shift_minutes: float) -> Log:
    """The shift starts so many minutes after midnight. Each night's visits are in order of time."""
    table = read_table(
        path,
        ("guard", "place", "arrive"),
        ("day", "date", "depart", "stay_minutes", "note"),
        sheet="roster",
        fold=lambda header: _COLUMN.get(folded(header), folded(header)),
        max_rows=MAX_VISITS,
    )
    if not table.rows:
        raise InputError("has only its header, and no visits")
    return _LogReader(table, round(60 * start_minutes), round(60 * shift_minutes)).read()


class _LogReader:
    def __init__(self, table: Table, start: int, shift: int) -> None:
        self._table, self._start, self._shift = table, start, shift
        self._lead = max(0, DAY - shift) // 2  # a time between two shifts belongs to the nearer
        self._log = Log(table.sheet)
        self._arrivals = [self._stamp(row, "arrive") for row in table.rows]

    def read(self) -> Log:
        log, latest = self._log, dict[tuple[str, str], int]()
        for row, stamp, day in zip(self._table.rows, self._arrivals, self._days(), strict=True):
            guard, arrive = _filled(row, "guard"), stamp.seconds
            if stamp.is_by_clock and self._shift >= DAY:  # only the rows' order tells the day
                arrive = _next_after(latest.get((day, guard), 0), arrive)
            depart = self._departure(row, arrive)
            if not stamp.date or self._shift > DAY:
                latest[day, guard] = depart or arrive
            place, note = _filled(row, "place"), row.cells.get("note", "")
            visit = Visit(row.line, guard, place, arrive, depart, note)
            log.nights.setdefault(day, []).append(visit)
        for visits in log.nights.values():
            if visits[0].arrive > visits[-1].arrive and _is_monotonic([v.arrive for v in visits]):
                visits.reverse()  # so that visits at one time keep their order too
            visits.sort(key=lambda visit: visit.arrive)
        if others := self._table.other_columns:
            log.notes.append(f"These columns are not read: {listed(others)}.")
        if len(self._arrivals) > 1 and all(0 <= stamp.seconds < 60 for stamp in self._arrivals):
            log.notes.append("All visits lie in the first minute. Have times lost their format?")
        if any(stamp.is_utc for stamp in self._arrivals):
            log.notes.append("Times in UTC are read as they stand, so give the start in UTC too.")
        return log

    def _stamp(self, row: Row, column: str) -> _Stamp:
        cell, date, is_utc = _filled(row, column), "", False
        found = _TIME_IN_STAMP.search(cell)
        if found and time_of_day(cell) is None and time_of_day(found[1]) is not None:
            moment: str | float = found[1]
            date, is_utc = cell.replace(found[0], " ").strip(" ,"), bool(found[2])
        else:
            moment = read_moment(self._table, row, column)
        if not isinstance(moment, str):
            return _Stamp(round(60 * moment), is_by_clock=False)
        since_start = round(60 * (time_of_day(moment) or 0)) - self._start
        return _Stamp((since_start + self._lead) % DAY - self._lead, True, date, is_utc)

    def _departure(self, row: Row, arrive: int) -> int | None:
        if not row.cells.get("depart", "").strip("-\N{EN DASH}"):
            return None
        depart, is_by_clock, *_ = self._stamp(row, "depart")
        if is_by_clock and self._shift >= DAY:
            has_stay = row.cells.get("stay_minutes")
            stay = round(60 * self._table.number(row, "stay_minutes")) if has_stay else 0
            depart = _next_after(arrive + stay // DAY * DAY, depart)
        if depart < arrive <= self._shift:  # a later visit is left out anyway
            raise row.error(f"depart {shorten(row.cells['depart'])} is before the arrival")
        return depart

    def _days(self) -> list[str]:
        """For each row, the name of its night. With dates, that on which the shift starts."""
        rows = self._table.rows
        column = next((c for c in ("date", "day") if any(r.cells.get(c) for r in rows)), None)
        is_stamped = any(stamp.date for stamp in self._arrivals)
        if is_stamped and self._shift <= DAY:
            dates = read_dates(rows, [stamp.date for stamp in self._arrivals], "arrive")
            return list(map(date_name, self._by_calendar(dates)))
        if is_stamped and not column:
            raise InputError("a shift is longer than a day, so the column day must name it")
        names = [_filled(row, column) if column else "1" for row in rows]
        if not column or self._shift > DAY or (column == "day" and not is_date(names[0])):
            spellings: dict[str, str] = {}
            return [spellings.setdefault(_plain(name), name) for name in names]
        dates = read_dates(rows, names, column)
        # A log dates each scan, and a rota each night. The wrong reading mixes two nights up.
        nights = min(self._by_calendar(dates), dates, key=self._disorder)
        return list(map(date_name, nights))

    def _by_calendar(self, dates: Sequence[dt.date]) -> list[dt.date]:
        return [
            date - dt.timedelta((self._start + stamp.seconds) // DAY * stamp.is_by_clock)
            for date, stamp in zip(dates, self._arrivals, strict=True)
        ]

    def _disorder(self, nights: Sequence[dt.date]) -> tuple[bool, int]:
        times: dict[str, list[tuple[dt.date, int]]] = {}
        for row, night, stamp in zip(self._table.rows, nights, self._arrivals, strict=True):
            times.setdefault(row.cells["guard"], []).append((night, stamp.seconds))
        return not all(map(_is_monotonic, times.values())), len(set(nights))


def _filled(row: Row, column: str) -> str:
    if not (cell := row.text(column)):
        raise row.error(f"{column} is empty")
    return cell


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".0")


def _next_after(earliest: int, seconds: int) -> int:
    return earliest + (seconds - earliest) % DAY


def _is_monotonic(times: list[Any]) -> bool:
    return sorted(times) in (times, times[::-1])
