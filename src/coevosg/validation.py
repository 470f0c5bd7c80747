"""Checked settings: pydantic does the checking, and its findings become one-line errors."""

import pkgutil
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from heapq import nsmallest
from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from coevosg.errors import InputError

_MOST_COMPARED = 100


def _only_numbers(value: object) -> object:
    if isinstance(value, bool | str | bytes):
        raise ValueError(f"should be a number, not {shorten(value)}")
    return value


Whole = Annotated[int, BeforeValidator(_only_numbers)]  # takes 6.0, but not "6" or true
Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_only_numbers)]
Count = Annotated[Whole, Field(ge=0)]
Positive = Annotated[Whole, Field(ge=1)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Seconds = Annotated[Number, Field(gt=0)]

# For lists in files. These stop at the first fault; pydantic would otherwise collect millions.
Item = TypeVar("Item")
ListOf = Annotated[list[Item], Field(fail_fast=True)]
TupleOf = Annotated[tuple[Item, ...], Field(fail_fast=True)]


class KeyedError(InputError):
    """An error in the value of one key. Enclosing models put their own keys in front."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause

    def under(self, parent: str) -> KeyedError:
        joint = "." if parent and self.key and not self.key.startswith("[") else ""
        return KeyedError(parent + joint + self.key, self.cause)


class Settings(BaseModel):
    """Immutable, checked keyword arguments. Unknown keys are refused with the nearest name."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        with one_line_errors():
            super().__init__(**values)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise KeyedError(str(key), f"unknown key; {suggest(str(key), cls.model_fields)}")
        return values


@contextmanager
def one_line_errors(parent: str = "") -> Iterator[None]:
    """Turn a failed check into a `KeyedError` whose key starts with `parent`."""
    try:
        yield
    except ValidationError as error:
        raise _first_finding(error).under(parent) from None
    except KeyedError as error:
        raise error.under(parent) from None


def import_named(name: str) -> Any:
    """The function or class that a config gives by its dotted name."""
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise KeyedError("", f"cannot import {name}: {error}") from None


def suggest(name: str, known: Iterable[str]) -> str:
    """The hint for a wrong name: the nearest known name, or else a list of them all."""
    names = sorted(known)
    nearest = nearest_name(name, names)
    return f"did you mean {nearest}?" if nearest else f"choose from {', '.join(names)}"


def nearest_name(name: str, known: Iterable[str]) -> str | None:
    """The known name that is most like `name`, or None if none is close."""
    own = set(pairwise(name))
    # difflib is slow on long names, so it gets only those that share most pairs of letters.
    likest = nsmallest(_MOST_COMPARED, known, key=lambda other: len(own ^ set(pairwise(other))))
    return next(iter(get_close_matches(name, likest, n=1)), None)


def check_name(key: str, thing: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise KeyedError(key, f"no {thing} is called {shorten(name)}; {suggest(name, known)}")


def shorten(value: object) -> str:
    """Show a user's value within one short line."""
    text = re.sub(r"\n\s*", " ", repr(value))
    return text if len(text) <= 40 else text[:37] + "..."


def _first_finding(error: ValidationError) -> KeyedError:
    finding = error.errors()[0]
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in finding["loc"])
    key = "".join(parts).removeprefix(".")
    cause = finding.get("ctx", {}).get("error")
    if isinstance(cause, KeyedError):
        return cause.under(key)
    if isinstance(cause, ValueError):
        return KeyedError(key, str(cause))
    if finding["type"] == "missing":
        return KeyedError(key, "is missing")
    if finding["type"] == "recursion_loop":
        return KeyedError("", "is nested too deeply")
    message = _PLAIN_WORDS.get(finding["type"], finding["msg"].removeprefix("Input "))
    return KeyedError(key, f"{message} (got {shorten(finding['input'])})")


_PLAIN_WORDS = {
    "model_type": "should be an object with keys",
    "tuple_type": "should be a list",
    "list_type": "should be a list",
    "path_type": "should be a path; put it in quotes",
    "int_parsing_size": "is too large",
    "int_from_float": "should be a whole number",
}
