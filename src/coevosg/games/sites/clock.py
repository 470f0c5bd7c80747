"""Times of day, as a planner writes and reads them. The game itself counts minutes of the shift."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, Protocol

from coevosg.text import figure
from coevosg.validation import KeyedError, shorten

DAY = 24 * 60  # minutes
NO_MOMENT = "is neither a time of day, such as 22:30 or 10:30 PM, nor minutes of the shift"

_TIME = re.compile(
    r"(?P<hours>\d\d?)(?:[:.](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|hrs|uhr)?",
    re.ASCII,
)
_DURATION = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_NAMED = {"midnight": 0.0, "noon": DAY / 2}


class Shift(Protocol):
    @property
    def shift_start(self) -> str | None: ...

    @property
    def step_minutes(self) -> float: ...


def moment(shift: Shift, step: float, *, worded: bool = False) -> str:
    """The end of a step: `22:30` with a `shift_start`, and else `30`, or worded `minute 30`."""
    minutes = step * shift.step_minutes
    if (start := time_of_day(shift.shift_start)) is None:
        return "minute " * worded + figure(minutes)
    return on_the_clock(start + minutes, with_seconds=bool(start % 1 or shift.step_minutes % 1))


def on_the_clock(minutes: float, with_seconds: bool = False) -> str:
    """`minutes` count from any midnight. Seconds that are not zero are always shown."""
    whole, seconds = divmod(round(60 * minutes), 60)
    clock = f"{whole % DAY // 60:02}:{whole % 60:02}"
    return f"{clock}:{seconds:02}" if seconds or with_seconds else clock


def time_of_day(given: object) -> float | None:
    """The minutes since midnight, or None for what is not spelt as a time, such as any number."""
    if isinstance(given, dt.time):
        given = given.replace(tzinfo=None).isoformat()
    if not isinstance(given, str):
        return None
    text = " ".join(unicodedata.normalize("NFKC", given).casefold().split())
    if not (found := _TIME.fullmatch(text)):
        return _NAMED.get(text)
    hours, half = int(found["hours"]), found["half"]
    if not (half or ":" in text) or (half and not 0 < hours <= 12):
        return None
    hours = hours % 12 + 12 * (half == "p") if half else hours
    minutes = 60 * hours + int(found["minutes"] or 0) + float(found["seconds"] or 0) / 60
    return minutes % DAY if minutes <= DAY else None


def duration_in_minutes(given: object) -> object:
    """2.5 for `0:02:30`. What is not spelt as a duration stays as it is."""
    if isinstance(given, dt.timedelta):
        return given.total_seconds() / 60
    if not (isinstance(given, str) and (found := _DURATION.fullmatch(given))):
        return given
    hours, minutes, seconds = found.groups()
    if seconds is None:
        cause = "may be hours and minutes, or minutes and seconds; write minutes, or h:mm:ss"
        raise ValueError(f"{shorten(given)} {cause}")
    return 60 * int(hours) + int(minutes) + float(seconds) / 60


def start_of_shift(given: object) -> str:
    """In the one spelling that game.json holds."""
    if (time := time_of_day(given)) is None:
        raise ValueError(f'should be a time of day, such as "22:00" or 10pm, not {shorten(given)}')
    return on_the_clock(time)


def spans_in_minutes(site: dict[str, Any], start: str | None, shift: float) -> dict[str, Any]:
    """A copy, in which the intruder's window and each order's `between` hold no time of day."""

    def converted(entry: Any, key: str, path: str = "") -> Any:
        span = entry.get(key) if isinstance(entry, dict) else None
        if not isinstance(span, list | tuple) or len(span) != 2:
            return entry  # left to the check of the file
        try:
            return entry | {key: _span_in_minutes(span, time_of_day(start), shift)}
        except ValueError as error:
            raise KeyedError(path + key, str(error)) from None

    orders = {
        key: [converted(order, "between", f"{key}[{n}].") for n, order in enumerate(site[key])]
        for key in ("posts", "breaks")
        if isinstance(site.get(key), list | tuple)
    }
    return {**converted(site, "intruder_window"), **orders}


def _span_in_minutes(span: Sequence[object], start: float | None, shift: float) -> list[object]:
    minutes: list[object] = []
    for given, if_left_out in zip(span, (0, shift), strict=True):
        if (time := time_of_day(given)) is None:
            if isinstance(given, str):
                raise ValueError(f"{shorten(given)} {NO_MOMENT}")
            minutes.append(if_left_out if given is None else given)
            continue
        if start is None:
            raise ValueError(f"{shorten(given)} is a time of day, so the site needs a shift_start")
        minute = round(time - start, 6) % DAY
        since = minutes[0] if minutes and isinstance(minutes[0], int | float) else -1
        if minute <= since and minute + DAY <= shift:
            minute += DAY
        if minute > shift:
            hours = f"from {on_the_clock(start)} to {on_the_clock(start + shift)}"
            raise ValueError(f"{shorten(given)} lies outside the shift, which runs {hours}")
        minutes.append(minute)
    return minutes
