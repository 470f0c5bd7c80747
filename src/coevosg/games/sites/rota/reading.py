"""A rota as a strategy, with all that is wrong in it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from coevosg.errors import InputError
from coevosg.files.storage import StrPath, naming_file
from coevosg.games.attackers import base_of
from coevosg.games.base import Game
from coevosg.games.sites.clock import DAY, moment, on_the_clock, time_of_day
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.names import WrittenNames
from coevosg.games.sites.orders.check import Breach, breaches
from coevosg.games.sites.orders.model import Avoidance, Checkpoint, Post
from coevosg.games.sites.rota.visits import Log, Visit, read_log
from coevosg.games.sites.rota.walks import Walked, Walker
from coevosg.games.sites.warnings import listed
from coevosg.games.strategy import Plan, Strategy, tidy_strategy
from coevosg.validation import KeyedError, shorten


class Fault(NamedTuple):
    day: str
    line: int  # of the table, from 1
    text: str
    order: str | None = None  # the label of the order that is broken

    @property
    def is_order(self) -> bool:
        return self.order is not None

    def __str__(self) -> str:
        return f"line {self.line}, day {self.day}: {self.text}"


@dataclass(frozen=True)
class Rota:
    """The patrols that a site walks now: the answer of `read_rota`.

    Attributes:
        name: The name of the table's file.
        plans: One for each night. They may break orders.
        faults: The late arrivals and broken orders, each with its line.
        notes: Remarks on how the table was read.

    Examples:
        >>> from coevosg.games.sites.rota.reading import read_rota
        >>> site = coevosg.load_game("examples/site/distillery/distillery.yaml")
        >>> rota = read_rota(site, "examples/site/distillery/last-week.csv")
        >>> round(sum(plan.probability for plan in rota.strategy), 6)
        1.0
    """

    name: str
    plans: tuple[Plan, ...]
    faults: tuple[Fault, ...]
    notes: tuple[str, ...]

    @property
    def days(self) -> int:
        return len(self.plans)

    @property
    def strategy(self) -> Strategy:
        return tidy_strategy(self.plans)

    @property
    def caution(self) -> str:
        nights = f"these {self.days:,} very nights" if self.days > 1 else "this very night"
        return (
            f"A log of few nights overstates the loss: the intruder is taken to know {nights}, "
            "and that the guards walk no other."
        )


_READ = WeakKeyDictionary[SiteGame, Rota]()


def current_rota(game: SiteGame) -> Rota | None:
    """The one that the site's file names. It is read once."""
    if game.file.current_rota and game not in _READ:
        _READ[game] = read_rota(game, game.file.current_rota)
    return _READ.get(game)


def read_rota(game: Game, path: StrPath, start: str | None = None) -> Rota:
    """Read a rota or a guard-tour log from a CSV or .xlsx file.

    Args:
        game: A site, with or without Attacker types.
        path: The table of visits.
        start: A time of day, in place of the site's `shift_start`.

    Returns:
        One plan for each night, with the late arrivals and broken orders that were found.

    Raises:
        InputError: The table cannot be read, or has a fault without a plain repair.

    Examples:
        >>> from coevosg.games.sites.rota.reading import read_rota
        >>> site = coevosg.load_game("examples/site/distillery/distillery.yaml")
        >>> read_rota(site, "examples/site/distillery/last-week.csv").days
        5
    """
    if not isinstance(site := base_of(game), SiteGame):
        raise InputError(f"{path} is a rota, but {game.name} is no site")
    if start is not None and time_of_day(start) is None:
        raise KeyedError("start", f"{shorten(start)} is no time of day, such as 22:00 or 10pm")
    with naming_file(path):
        return _RotaReader(site, start or site.file.shift_start).read(Path(path))


class _RotaReader:
    def __init__(self, game: SiteGame, start: str | None) -> None:
        self._game, self._shift = game, game.file.model_copy(update={"shift_start": start})
        self._start = time_of_day(start) or 0.0
        self._guards = WrittenNames("guard", (guard.name for guard in game.guards))
        self._walker = Walker(game, self._shift)
        self._faults: list[Fault] = []

    def read(self, path: Path) -> Rota:
        log = read_log(path, self._start, self._shift.shift_minutes)
        nights = {day: list(self._in_shift(day, visits)) for day, visits in log.nights.items()}
        log.nights = {day: visits for day, visits in nights.items() if visits}
        if not log.nights:
            advice = "check its start, and that no time is a plain number, which counts minutes"
            raise InputError(f"no visit falls within the shift, {self._hours()}; {advice}")
        has_own_names = self._has_own_names(log)
        plans = [
            self._plan(day, self._by_guard(visits, has_own_names))
            for day, visits in log.nights.items()
        ]
        faults = sorted(self._faults, key=lambda fault: fault.line)
        odds = (Plan(1 / len(plans), plan.moves) for plan in plans)
        return Rota(path.name, tuple(odds), tuple(faults), (*log.notes, *self._cut_nights(log)))

    def _in_shift(self, day: str, visits: Sequence[Visit]) -> Iterator[Visit]:
        slack, length = 30 * self._shift.step_minutes, 60 * self._shift.shift_minutes
        for visit in visits:
            leaves = visit.arrive if visit.depart is None else visit.depart
            if leaves >= -slack and visit.arrive <= length + slack:
                yield visit
                continue
            text = f"the visit to {visit.place} lies outside the shift, {self._hours()}"
            if self._shift.shift_start is None:
                advice = "say when it starts, with the site's shift_start or with --start"
                raise KeyedError(f"line {visit.line}", f"{text}; {advice}")
            self._faults.append(Fault(day, visit.line, f"{text}, and is left out"))

    def _hours(self) -> str:
        end = self._start + self._shift.shift_minutes
        return f"which runs from {on_the_clock(self._start)} to {on_the_clock(end)}"

    def _has_own_names(self, log: Log) -> bool:
        """A log may name people instead of the site's guards, if any of them can be any guard."""
        names = {visit.guard: None for visits in log.nights.values() for visit in visits}
        are_alike = len({(guard.duty, guard.detection) for guard in self._game.guards}) == 1
        if not are_alike or any(map(self._guards.find, names)):
            return False
        log.notes.append(
            f"The site has no guards of these names: {listed(list(names))}. "
            "Each night they are taken for its guards, in the order in which they first appear."
        )
        return True

    def _by_guard(self, visits: Sequence[Visit], has_own_names: bool) -> list[list[Visit]]:
        lists: list[list[Visit]] = [[] for _ in self._game.guards]
        people: dict[str, int] = {}
        for visit in visits:
            key = f"line {visit.line}"
            if not has_own_names:
                unit = self._guards.numbers(key, visit.guard)[0]
            elif (unit := people.setdefault(visit.guard.casefold(), len(people))) == len(lists):
                cause = f"is one guard more in that night than the site's {len(lists)}"
                raise KeyedError(key, f"{shorten(visit.guard)} {cause}")
            lists[unit].append(visit)
        return lists

    def _plan(self, day: str, visits: list[list[Visit]]) -> Plan:
        game, first_line = self._game, min(visit.line for own in visits for visit in own)
        walked = list(map(self._walker.walk, game.guards, visits, strict=True))
        for guard, own, (walk, _, repairs) in zip(game.guards, visits, walked, strict=True):
            if not own:
                where = f"is taken to wait at {game.ground.names[walk[0]]}"
                repairs.append((first_line, f"{guard.name} has no visit, and {where}"))
            self._faults += (Fault(day, line, text) for line, text in repairs)
        walks = np.array([each.walk for each in walked]).T
        for breach in breaches(game.orders, walks):
            line = _line_of(breach, visits, walked) or first_line
            self._faults.append(Fault(day, line, self._told(breach), breach.order.label))
        return Plan(1.0, tuple(map(tuple, walks[1:].tolist())))

    def _told(self, breach: Breach) -> str:
        order, step, unit = breach
        when = moment(self._shift, step, worded=True)
        who = "the guards" if unit is None else self._game.guards[unit].name
        match order:
            case Post():
                return f"{order.label} is short of a guard at {when}"
            case Checkpoint():
                return f"{order.label} was due by {when}"
            case Avoidance():
                return f"{who} is on a place to avoid at {when}"
        together = " with few enough of them away at once" * (unit is None)
        return f"{who} cannot have taken {order.label} by {when}{together}"

    def _cut_nights(self, log: Log) -> Iterator[str]:
        """An export from one midnight to another holds half a night at either end."""
        midnight = 60 * (DAY - self._start)
        halves = {
            day: {time < midnight for v in visits for time in (v.arrive, v.depart or v.arrive)}
            for day, visits in log.nights.items()
        }
        days = list(halves)
        for day in {days[0]: None, days[-1]: None}:
            if len(halves[day]) == 1 and any(len(other) == 2 for other in halves.values()):
                side = "before" if True in halves[day] else "after"
                yield (
                    f"Day {day} has visits only {side} midnight, and counts as a whole night. "
                    "If the log is cut off there, delete these rows."
                )


def _line_of(breach: Breach, visits: list[list[Visit]], walked: list[Walked]) -> int | None:
    """Of the visit that a guard is on the way to, or else of the last one before the breach."""
    order, step, unit = breach
    if isinstance(order, Avoidance) and (arrivals := walked[order.unit].arrivals):
        return visits[order.unit][min(bisect_left(arrivals, step), len(arrivals) - 1)].line
    place = order.vertex if isinstance(order, Post | Checkpoint) else None
    earlier = [
        (walk[arrival] == place, arrival, visit.line)
        for guard, (walk, arrivals, _) in enumerate(walked)
        if unit in (None, guard)
        for arrival, visit in zip(
            arrivals[: bisect_right(arrivals, step)], visits[guard], strict=False
        )
    ]
    return max(earlier)[2] if earlier else None
