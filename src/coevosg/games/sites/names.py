"""The names of places, found in any letter case and with any spacing."""

import unicodedata
from collections.abc import Iterable

from coevosg.text import for_csv, printable
from coevosg.validation import KeyedError, nearest_name, shorten

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\u00ad\u200e\u200f"))


def tidy_name(name: object) -> object:
    """Without stray spaces. A room may be called 101."""
    if isinstance(name, int) and not isinstance(name, bool):
        return str(name)
    if isinstance(name, str):
        return " ".join(unicodedata.normalize("NFC", name).translate(_INVISIBLE).split())
    return name


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


class WrittenNames:
    """Finds the places or guards of a rota, also as a roster escapes them. Names may repeat."""

    def __init__(self, thing: str, names: Iterable[str]) -> None:
        self._thing, self._names = thing, list(names)
        self._numbers: dict[str, list[int]] = {}
        self._spellings = [{name, printable(name), for_csv(name)} for name in self._names]
        for number, spellings in enumerate(self._spellings):
            for caseless in set(map(_caseless, spellings)):
                self._numbers.setdefault(caseless, []).append(number)

    def find(self, written: str) -> list[int]:
        """Of names that differ only in their letter case, the one that is spelt just so."""
        found = self._numbers.get(_caseless(name := str(tidy_name(written))), [])
        return [number for number in found if name in self._spellings[number]] or found

    def numbers(self, key: str, written: str) -> list[int]:
        """Like `find`, but never empty. An error starts with `key`."""
        found = self.find(written)
        if len(names := sorted({self._names[number] for number in found})) > 1:
            raise KeyedError(key, f"{shorten(written)} may be {' or '.join(map(shorten, names))}")
        if not found:
            nearest = nearest_name(_caseless(written), self._numbers)
            hint = f"; did you mean {self._names[self._numbers[nearest][0]]!r}?" if nearest else ""
            raise KeyedError(key, f"the site has no {self._thing} {shorten(written)}{hint}")
        return found


class PlaceNames:
    """Numbers the places in their order."""

    def __init__(self, names: Iterable[str]) -> None:
        self._numbers: dict[str, int] = {}
        self._spellings: dict[str, list[str]] = {}
        for number, name in enumerate(names):
            if self._numbers.setdefault(name, number) != number:
                raise KeyedError(f"places[{number}].name", f"{shorten(name)} stands twice")
            self._spellings.setdefault(_caseless(name), []).append(name)

    def number(self, name: str) -> int:
        """Of a name as `spelling` gives it."""
        return self._numbers[name]

    def spelling(self, key: str, name: str) -> str:
        """The name as the list of places has it. An error starts with `key`."""
        if name in self._numbers:
            return name
        fitting = self._spellings.get(_caseless(name), [])
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            raise KeyedError(key, f"{shorten(name)} may be {' or '.join(map(shorten, fitting))}")
        nearest = nearest_name(_caseless(name), self._spellings)
        hint = "; add it to the places"
        if nearest:
            hint = f"; did you mean {self._spellings[nearest][0]!r}?"
        raise KeyedError(key, f"there is no place {shorten(name)}{hint}")
