"""A site with all tables written out, as game.json holds it: its keys, limits and checks."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictStr,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from coevosg.games.sites.clock import duration_in_minutes, spans_in_minutes, start_of_shift
from coevosg.games.sites.names import PlaceNames, tidy_name
from coevosg.games.spec import (
    MAX_NAME_LENGTH,
    MAX_PAYOFF,
    MAX_ROUNDS,
    MAX_UNITS,
    MAX_VERTICES,
    check_distinct,
)
from coevosg.validation import KeyedError, ListOf, Number, Positive, Probability, shorten, suggest

MAX_PATHS, MAX_ORDERS, MAX_BREAKS = 50_000, 200, 12
MAX_MINUTES = 1e9
MAX_ROWS = {
    "places": MAX_VERTICES,
    "paths": MAX_PATHS,
    "targets": MAX_VERTICES,
    "entrances": MAX_VERTICES,
    "guards": MAX_UNITS,
    "posts": MAX_ORDERS,
    "checkpoints": MAX_ORDERS,
    "breaks": MAX_BREAKS,
}
_SLACK = 1e-9  # so that 0.3 minutes are three steps of 0.1


def _listed(names: object) -> object:
    return names if isinstance(names, list | tuple) else [names]


def _some(entries: list[Any]) -> list[Any]:
    if not entries:
        raise ValueError("is empty")
    return entries


def _window(window: object) -> object:
    if not isinstance(window, list | tuple) or len(window) != 2:
        raise ValueError(
            f"should be [from, until], by the clock or in minutes, not {shorten(window)}"
        )
    return window


def _in_order(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError("ends before it begins")
    return span


def _unless_foreign(default: object) -> WrapValidator:
    """Places and paths may carry anything, also under a key to which maps give a meaning."""

    def check(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            return default

    return WrapValidator(check)


Name = Annotated[
    StrictStr, Field(min_length=1, max_length=MAX_NAME_LENGTH), BeforeValidator(tidy_name)
]
Names = Annotated[ListOf[Name], BeforeValidator(_listed), AfterValidator(_some)]
Minutes = Annotated[Number, Field(ge=0, le=MAX_MINUTES), BeforeValidator(duration_in_minutes)]
Duration = Annotated[Number, Field(ge=1e-6, le=MAX_MINUTES), BeforeValidator(duration_in_minutes)]
Span = Annotated[tuple[Minutes, Minutes], BeforeValidator(_window), AfterValidator(_in_order)]
GuardCount = Annotated[Positive, Field(le=MAX_UNITS)]
Money = Annotated[Number, Field(ge=0, le=MAX_PAYOFF)]
Coordinate = Annotated[Number, Field(ge=-1e12, le=1e12)]
Point = tuple[Coordinate, Coordinate]


class Entry(BaseModel):
    """A null counts as left out. Unknown keys are refused, unless the model ignores them."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            return content
        for key in content if cls.model_config["extra"] == "forbid" else ():
            if key not in cls.model_fields:
                word = str(key)[:MAX_NAME_LENGTH]
                raise KeyedError(word, f"unknown key; {suggest(word.lower(), cls.model_fields)}")
        return {key: value for key, value in content.items() if value is not None}


class PlaceEntry(Entry, extra="ignore"):
    name: Name
    x: Coordinate | None = None
    y: Coordinate | None = None
    is_junction: Annotated[StrictBool, _unless_foreign(False)] = False  # an unnamed node of a map

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise KeyedError("", f"{shorten(self.name)} needs both x and y, or neither")
        return self


class PathEntry(Entry, extra="ignore"):
    source: Name = Field(alias="from")
    to: Name
    minutes: Minutes
    one_way: StrictBool = False
    bends: Annotated[ListOf[Point], _unless_foreign([])] = []  # between its ends, for drawing


class TargetEntry(Entry):
    place: Name
    value: Money
    attack_minutes: Minutes | None = None
    intruder_value: Money | None = None
    alarm: Probability = 0.0


class GuardEntry(Entry):
    name: Name
    start: Names | None = None
    end: Names | None = None
    detection: Probability | None = None
    avoid: Annotated[ListOf[Name], BeforeValidator(_listed)] = []


class PostEntry(Entry):
    place: Name
    guards: GuardCount = 1
    between: Span | None = None


class CheckpointEntry(Entry):
    place: Name
    every_minutes: Duration


class BreakEntry(Entry):
    minutes: Duration
    between: Span | None = None
    at: Names


class Clock(Entry):
    step_minutes: Duration
    shift_minutes: Duration
    shift_start: Annotated[str, BeforeValidator(start_of_shift)] | None = None

    @property
    def rounds(self) -> int:
        return self.last_step_by(self.shift_minutes)

    def steps(self, minutes: float) -> int:
        """A duration in whole steps: the nearest number, halves up, and at least one."""
        return max(1, math.floor(minutes / self.step_minutes + 0.5 + _SLACK))

    def first_step_from(self, minute: float) -> int:
        return max(1, math.ceil(minute / self.step_minutes - _SLACK))

    def last_step_by(self, minute: float) -> int:
        return math.floor(minute / self.step_minutes + _SLACK)

    @model_validator(mode="after")
    def _check_rounds(self) -> Self:
        shift, step = self.shift_minutes, self.step_minutes
        if self.rounds < 1:
            raise KeyedError("step_minutes", f"{step:g} is longer than the shift of {shift:g}")
        if self.rounds > MAX_ROUNDS:
            cause = f"the shift has {self.rounds:,} steps, more than the limit of {MAX_ROUNDS:,}"
            least = math.ceil(100 * shift / MAX_ROUNDS) / 100
            raise KeyedError("step_minutes", f"{cause}; make a step {least:g} minutes or longer")
        return self


class SiteFile(Clock):
    """Once checked, every name of a place is spelt as in `places`."""

    kind: Literal["site"] = "site"
    intruder_window: Span | None = None
    detection: Probability = 1.0
    catch_reward: Money = 0.0
    catch_penalty: Money = 0.0
    guards: Annotated[ListOf[GuardEntry], AfterValidator(_some)]
    places: Annotated[ListOf[PlaceEntry], AfterValidator(_some)]
    paths: ListOf[PathEntry]
    targets: Annotated[ListOf[TargetEntry], AfterValidator(_some)]
    entrances: Names
    lookouts: Names | None = None
    watch_minutes: Duration = 10.0
    posts: ListOf[PostEntry] = []
    checkpoints: ListOf[CheckpointEntry] = []
    breaks: ListOf[BreakEntry] = []
    breaks_at_once: GuardCount = 1
    alarm_delay_minutes: Minutes = 0.0
    current_rota: Path | None = Field(default=None, exclude=True)  # no part of the game

    @model_validator(mode="before")
    @classmethod
    def _count_minutes(cls, content: Any) -> Any:
        if not isinstance(content, dict):
            return content
        try:
            clock = Clock.model_validate({key: content.get(key) for key in Clock.model_fields})
        except ValidationError:  # left to the check of the fields
            return content
        return spans_in_minutes(content, clock.shift_start, clock.shift_minutes)

    @model_validator(mode="before")
    @classmethod
    def _check_rows(cls, content: Any) -> Any:
        for key in MAX_ROWS if isinstance(content, dict) else ():
            if isinstance(content.get(key), list):
                check_rows(key, len(content[key]))
        return content

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, checkpoint in enumerate(self.checkpoints):
            if self.last_step_by(checkpoint.every_minutes) < 1:
                cause = f"is shorter than a step of {self.step_minutes:g} minutes"
                raise KeyedError(f"checkpoints[{index}].every_minutes", cause)
        check_distinct("guards", (guard.name for guard in self.guards))
        self._respell(PlaceNames(place.name for place in self.places))
        first: dict[str, int] = {}
        for index, target in enumerate(self.targets):
            if first.setdefault(target.place, index) != index:
                raise KeyedError(f"targets[{index}].place", f"{shorten(target.place)} stands twice")
        vertices = len(self.places) + sum(self.steps(path.minutes) - 1 for path in self.paths)
        if vertices > MAX_VERTICES:
            longest = max(self.paths, key=lambda path: path.minutes)
            raise KeyedError(
                "step_minutes",
                f"the places and the points on the paths come to {vertices:,}, more than the limit "
                f"of {MAX_VERTICES:,}; make the step longer (the longest path, from "
                f"{longest.source} to {longest.to}, takes {longest.minutes:g} minutes)",
            )
        return self

    def _respell(self, names: PlaceNames) -> None:
        def each(key: str, given: list[str]) -> list[str]:
            return list(dict.fromkeys(names.spelling(key, name) for name in given))

        for index, path in enumerate(self.paths):
            path.source = names.spelling(f"paths[{index}].from", path.source)
            path.to = names.spelling(f"paths[{index}].to", path.to)
        for key in "targets", "posts", "checkpoints":
            for index, entry in enumerate(getattr(self, key)):
                entry.place = names.spelling(f"{key}[{index}].place", entry.place)
        for index, order in enumerate(self.breaks):
            order.at = each(f"breaks[{index}].at", order.at)
        self.entrances = each("entrances", self.entrances)
        self.lookouts = self.lookouts and each("lookouts", self.lookouts)
        for index, guard in enumerate(self.guards):
            guard.start = guard.start and each(f"guards[{index}].start", guard.start)
            guard.end = guard.end and each(f"guards[{index}].end", guard.end)
            guard.avoid = each(f"guards[{index}].avoid", guard.avoid)

    def to_json(self) -> dict[str, Any]:
        content = self.model_dump(mode="json", by_alias=True, exclude_defaults=True)
        for guard in content["guards"]:
            guard.update({key: guard[key][0] for key in _SIDES if len(guard.get(key, ())) == 1})
        return {"kind": self.kind, **_with_whole_numbers(content)}


_SIDES = "start", "end"


def check_rows(key: str, count: int) -> None:
    if count > MAX_ROWS[key]:
        raise KeyedError(key, f"has {count:,} entries, more than the limit of {MAX_ROWS[key]:,}")


def _with_whole_numbers(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: _with_whole_numbers(value) for key, value in content.items()}
    if isinstance(content, list):
        return list(map(_with_whole_numbers, content))
    return int(content) if isinstance(content, float) and content.is_integer() else content
