"""A card to print for each guard and night: what to do next, by the clock."""

import logging
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len

from coevosg.errors import InputError
from coevosg.exports.roster import Roster
from coevosg.files.storage import StrPath, write_text
from coevosg.games.sites.itineraries import Stop, guard_walks
from coevosg.games.strategy import Plan
from coevosg.text import html_templates

MAX_CARDS = 2000
MOST_PAGES = 2
MOST_PLACES = 12  # on one line; a longer stretch goes on in the next

# In points: what A4 and Letter both leave inside the margins and below a card's heading.
_PAGE_WIDTH, _PAGE_HEIGHT, _COLUMN_GAP = 527, 660, 12
# In ems of the type, as cards.html sets them, with room for wide letters and for line breaks.
_LETTER_WIDTH, _LINE_HEIGHT, _LINE_GAP = 0.55, 1.25, 0.6


class Layout(NamedTuple):
    points: float  # the size of the type
    columns: int


_LAYOUTS = [Layout(*each) for each in ((11, 1), (10, 2), (9, 2), (8, 2), (7, 3), (6, 3), (5, 4))]


class Call(NamedTuple):
    """A place on the way, or the one at which a line ends."""

    place: str
    way: str
    arrive: str
    duties: list[str]
    then: str  # what the guard does there, if it does not walk on


class Line(NamedTuple):
    depart: str
    calls: list[Call]


class Card(NamedTuple):
    day: int
    guard: str
    avoid: list[str]
    lines: list[Line]
    layout: Layout


def write_cards(path: StrPath, roster: Roster, days: Sequence[Plan]) -> None:
    if (count := len(days) * roster.game.units) > MAX_CARDS:
        raise InputError(f"{count:,} cards are more than the limit of {MAX_CARDS:,}; lower --count")
    cards = [card for day, plan in enumerate(days, start=1) for card in _cards(roster, day, plan)]
    if long := sum(_pages(card.lines, card.layout) > MOST_PAGES for card in cards):
        message = "%s: %d cards may need more than two pages; longer steps make shorter cards"
        logging.getLogger(__name__).warning(message, path, long)
    templates = html_templates(__package__)
    write_text(path, templates.get_template("cards.html").render(cards=cards, clock=roster.clock))


def _cards(roster: Roster, day: int, plan: Plan) -> Iterator[Card]:
    game = roster.game
    each = zip(game.file.guards, guard_walks(game, plan), roster.stops(plan), strict=True)
    for guard, walk, stops in each:
        lines = list(_lines(roster.clock, walk, stops))
        fitting = (layout for layout in _LAYOUTS if _pages(lines, layout) <= MOST_PAGES)
        yield Card(day, guard.name, guard.avoid, lines, next(fitting, _LAYOUTS[-1]))


def _lines(
    clock: list[str], walk: list[int], stops: list[tuple[Stop, list[str]]]
) -> Iterator[Line]:
    """The first holds the start. Each other leads from a departure to the next stay or turn."""
    line = Line(clock[0], [])
    for (place, first, last, way, _), duties in stops:
        then = ""
        if first < last:
            then = f"stay until {clock[last]}"
        elif 0 < last < len(walk) - 1 and walk[last - 1] == walk[last + 1]:
            then = "turn back"
        line.calls.append(Call(place, way, clock[first], duties, then))
        if then or last in (0, len(walk) - 1) or len(line.calls) == MOST_PLACES:
            yield line
            line = Line(clock[last], [])


def _pages(lines: Sequence[Line], layout: Layout) -> float:
    """An estimate, on the safe side."""
    width = (_PAGE_WIDTH + _COLUMN_GAP) / layout.columns - _COLUMN_GAP
    letters = width / (layout.points * _LETTER_WIDTH) - len(lines[0].depart) - 2
    rows = sum(math.ceil(sum(map(_length, line.calls)) / letters) for line in lines)
    height = layout.points * (rows * _LINE_HEIGHT + len(lines) * _LINE_GAP)
    return height / layout.columns / _PAGE_HEIGHT


def _length(call: Call) -> float:
    """In small letters. A capital is half as wide again, and a mark has a frame."""
    words = ">", call.place, call.way, call.arrive, *call.duties, call.then
    text = " ".join(filter(None, words))
    return cell_len(text) + sum(map(str.isupper, text)) / 2 + 1 + 2 * len(call.duties)
