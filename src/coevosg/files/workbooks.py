"""The cells of an .xlsx workbook, as text."""

import datetime as dt
import io
import logging
import re
import warnings
import zipfile
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from coevosg.errors import InputError
from coevosg.files.storage import StrPath, read_bytes

MAX_UNPACKED_BYTES = 32 * 2**20  # pictures apart
MAX_CELLS = 2_000_000  # with the empty ones before a row's last
MAX_ROWS = 1_048_576  # as in Excel

_OTHER_FORMATS = ".xls", ".xlsb", ".ods", ".numbers"
_LAST_EPOCH = 1904  # workbooks count their days from 1900 or from this year
_TOO_MANY_CELLS = f"has more than the limit of {MAX_CELLS:,} cells"
# openpyxl's quick mode skips merged ranges, and takes a missing fullCalcOnLoad for true.
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_ASKS_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


class NumberCell(str):
    """The workbook stores it as a number, so its point is a decimal point."""

    number_format = ""  # such as #,##0 "€"


class TimeCell(str):
    """The workbook stores it as a time of day, or as a duration."""

    minutes = 0.0
    is_duration = False  # its format lets the hours run past 24, as [h]:mm does


class FormulaCell(str):
    """A formula that was saved without its result."""


@dataclass
class Sheet:
    rows: list[list[str]]
    merged: list[tuple[range, range]]  # the rows and the columns of each range, from 0

    def from_header(self, header: int) -> list[list[str]]:
        """That row and those below it, where a merged cell counts in each row that it spans.

        A number also counts in each of its columns. Text across columns is only a heading.
        """
        is_used = [any(row) for row in self.rows]
        room = MAX_CELLS
        for rows, columns in self.merged:
            first = self.rows[rows.start] if header < rows.start < len(self.rows) else []
            if columns.start >= len(first):
                continue
            cell, rows = first[columns.start], rows[: len(self.rows) - rows.start]
            columns = columns if isinstance(cell, NumberCell) else columns[:1]
            if (room := room - len(rows) * columns.stop) < 0:
                raise InputError(_TOO_MANY_CELLS)
            for row, column in product(filter(is_used.__getitem__, rows), columns):
                self.rows[row] += [""] * (column + 1 - len(self.rows[row]))
                self.rows[row][column] = cell
        return self.rows[header:]


def is_workbook(path: Path) -> bool:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path.suffix} files cannot be read; save the table as .xlsx or CSV")
    return path.suffix.lower() in (".xlsx", ".xlsm")


def read_sheets(path: StrPath) -> dict[str, Sheet]:
    """Each visible sheet, with its hidden rows. A formula gives its saved result."""
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = [part for part in archive.infolist() if "/media/" not in part.filename]
            if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES // 2**20} MiB"
                raise InputError(f"unpacked, is larger than the limit of {limit}")
            books = (archive.read(p) for p in parts if p.filename.endswith("workbook.xml"))
            is_stale = any(map(_ASKS_TO_BE_CALCULATED.search, books))
        sheets = _sheets(data, with_formulas=True)
        _enter_results(path, data, sheets, is_stale)
    except InputError:
        raise
    except Exception:  # openpyxl meets a damaged file with any error
        cause = "is it damaged, locked with a password, or another format under this name?"
        raise InputError(f"is no readable .xlsx workbook; {cause}") from None
    return sheets


def _enter_results(path: StrPath, data: bytes, sheets: dict[str, Sheet], is_stale: bool) -> None:
    """Programs that cannot calculate save no result, or 0 and a request to calculate it."""
    formulas = [
        (title, row, column)
        for title, sheet in sheets.items()
        for row, cells in enumerate(sheet.rows)
        for column, cell in enumerate(cells)
        if isinstance(cell, FormulaCell)
    ]
    saved = _sheets(data, with_formulas=False) if formulas else {}
    results = {at: saved[at[0]].rows[at[1]][at[2]] for at in formulas}
    results = {at: cell for at, cell in results.items() if not isinstance(cell, _NoValue)}
    zeros = [at for at, cell in results.items() if cell == "0"]
    if is_stale and len(zeros) == len(results):
        return
    if zeros and (is_stale or len(zeros) == len(results) > 1):
        message = "%s, sheet %s: line %d: a formula was saved with 0; if that is wrong, recalculate"
        logging.getLogger(__name__).warning(message, path, zeros[0][0], zeros[0][1] + 1)
    for (title, row, column), cell in results.items():
        sheets[title].rows[row][column] = cell


class _NoValue(str):
    """An empty cell, unlike a formula's result that is empty text."""


_NO_VALUE = _NoValue()


def _sheets(data: bytes, with_formulas: bool) -> dict[str, Sheet]:
    import openpyxl

    sheets, room = {}, MAX_CELLS
    with warnings.catch_warnings(action="ignore"):  # about styles and other parts that it skips
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not with_formulas)
        with closing(book):
            visible: list[Any] = [s for s in book.worksheets if s.sheet_state == "visible"]
            for sheet in visible:
                sheet.reset_dimensions()  # some programs state a wrong size
                rows = []
                for row in sheet.iter_rows():
                    rows.append(list(map(_text, row)))
                    room -= len(row)
                    if room < 0 or len(rows) > MAX_ROWS:
                        raise InputError(_TOO_MANY_CELLS)
                sheets[sheet.title] = Sheet(rows, _merged_ranges(sheet))
    return sheets


def _merged_ranges(sheet: Any) -> list[tuple[range, range]]:
    from openpyxl.worksheet.cell_range import CellRange

    with sheet._get_source() as source:
        ranges = [CellRange(name.decode()).bounds for name in _MERGED.findall(source.read())]
    return [(range(top - 1, end), range(left - 1, right)) for left, top, right, end in ranges]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else _NO_VALUE
    if cell.data_type == "f":
        return FormulaCell(getattr(value, "text", value))
    if isinstance(value, int | float) and not isinstance(value, bool):
        number = NumberCell(repr(value).removesuffix(".0"))
        number.number_format = _number_format(cell)
        return number
    if isinstance(value, dt.datetime) and value.year <= _LAST_EPOCH:  # a time past midnight
        value = value.time()
    if isinstance(value, dt.time | dt.timedelta):
        return _time(value, shows_seconds="ss" in cell.number_format.lower())
    return str(value).strip()


def _number_format(cell: Any) -> str:
    try:
        return str(cell.number_format)
    except IndexError:  # some programs name a style that they do not save
        return ""


def _time(value: dt.time | dt.timedelta, shows_seconds: bool) -> TimeCell:
    """As `h:mm:ss`. A typed 2:30 stays so: a spreadsheet takes it for hours, whatever was meant."""
    is_duration = isinstance(value, dt.timedelta)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    minutes, seconds = divmod(value.total_seconds(), 60)
    clock = f"{int(minutes // 60)}:{int(minutes % 60):02}"
    cell = TimeCell(f"{clock}:{seconds:06.3f}" if shows_seconds or minutes < 60 else clock)
    cell.minutes, cell.is_duration = minutes + seconds / 60, is_duration
    return cell
