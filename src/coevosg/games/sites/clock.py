"""Times of day, as a planner writes and reads them. The game itself counts minutes of the shift."""

import datetime as dt
import re
import unicodedata
from typing import Protocol

from coevosg.text import figure

DAY = 24 * 60  # minutes

_TIME = re.compile(
    r"(?P<hours>\d\d?)(?:[:.](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|hrs|uhr)?",
    re.ASCII,
)
_NAMED = {"midnight": 0.0, "noon": DAY / 2}


class Shift(Protocol):
    @property
    def step_minutes(self) -> float: ...


def moment(shift: Shift, step: float, *, worded: bool = False) -> str:
    """The end of a step: `22:30` with a `shift_start`, and else `30`, or worded `minute 30`."""
    minutes = step * shift.step_minutes
    if (start := time_of_day(getattr(shift, "shift_start", None))) is None:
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
