"""A site's plans by places and by the clock, as a duty roster."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from coevosg.errors import InputError
from coevosg.files.storage import StrPath, write_workbook
from coevosg.files.workbooks import MAX_ROWS
from coevosg.games.sites.clock import DAY, moment, on_the_clock, time_of_day
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.itineraries import Itineraries, Stop, guard_walks
from coevosg.games.sites.marks import Mark, marks
from coevosg.games.strategy import Plan
from coevosg.text import for_csv, printable
from coevosg.validation import shorten

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

HEADER = "day", "guard", "place", "arrive", "depart", "stay_minutes", "note"

_WITHOUT_COLON = re.compile(r"([01]?\d|2[0-3])(?:\.?([0-5]\d))?", re.ASCII)
_NOT_IN_TITLES = re.compile(r"[\[\]:*?/\\']")
_LONGEST_TITLE = 28  # of a sheet's 31 characters, with room for a number
_MOST_PAGE_BREAKS = 1000  # Excel takes no more

Row = tuple[int, str, str, str, str, float, str]


def start_time(text: str) -> str:
    """The flag `--start`, which also takes `22.00`, `2200` and `22`."""
    found = _WITHOUT_COLON.fullmatch(text.strip())
    if (time := time_of_day(f"{found[1]}:{found[2] or '00'}" if found else text)) is None:
        raise InputError(f"--start: {shorten(text)} is no time of day, such as 22:00 or 10pm")
    return on_the_clock(time)


class Roster:
    """Tells plans by the clock, from `start`, or else from the site's own, or else midnight."""

    def __init__(self, game: SiteGame, start: str | None = None) -> None:
        start = start or game.file.shift_start or "00:00"
        shift = game.file.model_copy(update={"shift_start": start})
        steps = range(game.rounds + 1)
        self.game, self.clock = game, [moment(shift, step) for step in steps]
        seconds = (round(60 * ((time_of_day(start) or 0) + game.step_minutes * t)) for t in steps)
        self._days_later = [second // (60 * DAY) for second in seconds]
        self._itineraries = Itineraries(game)
        self._checkpoints = {checkpoint.vertex for checkpoint in game.orders.checkpoints}

    def stops(self, plan: Plan) -> Iterator[list[tuple[Stop, list[str]]]]:
        """For each guard, its stops with their duties, such as `break 01:00-01:30`."""
        walks = guard_walks(self.game, plan)
        for walk, own in zip(walks, marks(self.game, np.array(walks).T), strict=True):
            yield [(stop, self._duties(stop, own)) for stop in self._itineraries.of(walk)]

    def rows(self, days: Iterable[Plan]) -> Iterator[Row]:
        """Those under `HEADER`. A shift belongs to the day on which it starts."""
        game, clock = self.game, self.clock
        for day, plan in enumerate(days, start=1):
            for guard, stops in zip(game.guards, self.stops(plan), strict=True):
                for (place, first, last, way, _), duties in stops:
                    note = "; ".join(filter(None, [way, *duties, self._overnight(first, last)]))
                    stay = round((last - first) * game.step_minutes, 6)
                    yield day, guard.name, place, clock[first], clock[last], stay, note

    def _duties(self, stop: Stop, own: Sequence[Mark]) -> list[str]:
        duties = ["checkpoint"] * (stop.vertex in self._checkpoints and stop.last > 0)
        for first, last, kind in own:
            if stop.first <= first <= stop.last:
                until = f"-{self.clock[last]}" * (first < last)
                duties.append(f"{kind} {self.clock[first]}{until}")
        return duties

    def _overnight(self, first: int, last: int) -> str:
        if not (days := self._days_later[last]):
            return ""
        when = "next day" if days == 1 else f"{days} days later"
        return when if self._days_later[first] == days else f"departs {when}"


def roster_csv(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(HEADER)
    for row in rows:
        writer.writerow(for_csv(cell) if isinstance(cell, str) else f"{cell:.10g}" for cell in row)
    return text.getvalue()


def write_roster_workbook(path: StrPath, rows: Sequence[Row]) -> None:
    """A sheet with all rows, and one for each guard, which prints each day on its own pages."""
    import openpyxl
    from openpyxl.worksheet.pagebreak import Break

    if len(rows) >= MAX_ROWS:
        raise InputError(f"{len(rows):,} rows do not fit a sheet; lower --count, or write CSV")
    book = openpyxl.Workbook()
    book.worksheets[0].title = "roster"
    _fill(book.worksheets[0], rows)
    for guard in dict.fromkeys(row[1] for row in rows):
        own = [row for row in rows if row[1] == guard]
        _fill(sheet := book.create_sheet(_sheet_title(guard)), own)
        for line, (row, below) in enumerate(pairwise(own), start=2):
            if row[0] != below[0] and len(sheet.row_breaks) < _MOST_PAGE_BREAKS:
                sheet.row_breaks.append(Break(line))
    write_workbook(path, book)


def _sheet_title(name: str) -> str:
    """openpyxl numbers a title that is taken. Excel keeps `History` for itself."""
    title = _NOT_IN_TITLES.sub("_", printable(name))
    title = title.encode("utf-16-le")[: 2 * _LONGEST_TITLE].decode("utf-16-le", "ignore")
    return title + "_" * (title.lower() == "history")


def _fill(sheet: Worksheet, rows: Sequence[Row]) -> None:
    from openpyxl.styles import Border, Font, Side
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToHeight = 0  # one page wide, and as long as it takes
    bold, rule = Font(bold=True), Border(top=Side("thin"))
    table: list[Sequence[str | float]] = [HEADER, *rows]
    for index, row in enumerate(table):
        for column, value in enumerate(row, start=1):
            cell = sheet.cell(index + 1, column)
            if isinstance(value, str):  # openpyxl takes a leading = for a formula
                cell.value, cell.data_type, cell.number_format = printable(value), "s", "@"
            else:
                cell.value = value
            if index == 0:
                cell.font = bold
            elif row[:2] != table[index - 1][:2]:
                cell.border = rule
    for letter, values in zip("ABCDEFG", zip(*table, strict=True), strict=True):
        sheet.column_dimensions[letter].width = 3 + min(60, max(len(str(v)) for v in values))
