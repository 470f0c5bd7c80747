"""From one guard's visits to a walk: by a shortest way, after a wait at the earlier place."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from coevosg.games.sites.clock import Shift, moment
from coevosg.games.sites.game import Guard, SiteGame
from coevosg.games.sites.ground import FAR, Ground
from coevosg.games.sites.itineraries import BY_THE_PATH, IN_REVERSE, Itineraries
from coevosg.games.sites.names import WrittenNames
from coevosg.games.sites.rota.visits import Visit
from coevosg.text import figure
from coevosg.validation import KeyedError

_MOST_GOALS = 2000  # whose distances are kept


class Walked(NamedTuple):
    walk: list[int]  # the vertices, from the start
    arrivals: list[int]  # the step of each visit that took place
    repairs: list[tuple[int, str]]  # each with the line of its visit


class Walker:
    def __init__(self, game: SiteGame, shift: Shift) -> None:
        self._game, self._shift, self._told = game, shift, Itineraries(game)
        self._names = WrittenNames("place", map(self._told.name, range(game.vertex_count)))
        self._steps_to = lru_cache(_MOST_GOALS)(Ground.steps_to)

    def walk(self, guard: Guard, visits: Sequence[Visit]) -> Walked:
        """It keeps the guard's start and end, whatever the visits say."""
        rounds, home = self._game.rounds, self._steps_to(self._game.ground, guard.ends)
        starts = [start for start in guard.starts if home[start] <= rounds]
        goals = self._spots(visits[0]) if visits else guard.ends
        due = self._step(visits[0].arrive) if visits else rounds
        walk, arrivals, repairs = self._way(guard, starts, goals, due)[:1] or starts[:1], [], []
        for index, visit in enumerate(visits):
            leg, due = self._leg(guard, walk, visit), self._step(visit.arrive)
            onward = [*walk[-1:] * (due + 2 - len(walk) - len(leg)), *leg[1:]]
            arrival = len(walk) + len(onward) - 1
            if arrival + home[leg[-1]] > rounds:
                rest = f"; this visit and {len(visits) - index - 1} later ones are left out"
                rest = rest if visits[index + 1 :] else "; this visit is left out"
                text = f"cannot get to {visit.place} and still reach its end in time"
                repairs.append((visit.line, f"{guard.name} {text}{rest}"))
                break
            if arrival > due and len(leg) > 1:
                repairs.append((visit.line, f"{guard.name} {self._late(visit, due, arrival)}"))
            wanted, latest = self._step(visit.depart or 0), rounds - int(home[leg[-1]])
            if wanted > latest:
                text = f"must leave {visit.place} at {self._moment(latest)}"
                repairs.append((visit.line, f"{guard.name} {text} to reach its end in time"))
            walk += [*onward, *[leg[-1]] * (min(wanted, latest) - arrival)]
            arrivals.append(arrival)
        way = self._way(guard, walk[-1:], guard.ends, rounds + 1 - len(walk))
        walk += [*walk[-1:] * (rounds + 2 - len(walk) - len(way)), *way[1:]]
        return Walked(walk, arrivals, repairs)

    def _leg(self, guard: Guard, walk: list[int], visit: Visit) -> Sequence[int]:
        spots, steps = self._spots(visit), self._step(visit.arrive) + 1 - len(walk)
        told = self._told_leg(walk[-1], spots, visit, steps)
        if not (leg := told or self._way(guard, walk[-1:], spots, steps)):
            cause = f"no path leads to {visit.place} from {self._told.name(walk[-1])}"
            raise KeyedError(f"line {visit.line}", cause)
        return leg

    def _way(self, guard: Guard, starts: list[int], goals: Sequence[int], steps: int) -> list[int]:
        """A shortest one, or none. It keeps off the places to avoid if `steps` allow that."""
        ground, own = self._game.ground, guard.duty.ground
        plain, careful = (self._steps_to(each, tuple(goals)) for each in (ground, own))
        if (fewest := int(plain[starts].min())) == FAR:
            return []
        if careful[starts].min() <= max(steps, fewest):
            return own.way(starts, careful)
        return ground.way(starts, plain)

    def _late(self, visit: Visit, due: int, arrival: int) -> str:
        delay = figure((arrival - due) * self._game.step_minutes)
        late = f"arrives {delay} min late, at {self._moment(arrival)}"
        return f"cannot be at {visit.place} by {self._moment(due)}, and {late}"

    def _moment(self, step: int) -> str:
        return moment(self._shift, step, worded=True)

    def _spots(self, visit: Visit) -> list[int]:
        """Spots on parallel paths share a name, and the note tells them apart."""
        named = self._names.numbers(f"line {visit.line}", visit.place)
        noted = _noted_path(visit).removesuffix(IN_REVERSE)
        return [spot for spot in named if self._told.which_path([spot]) == noted] or named

    def _told_leg(
        self, source: int, spots: list[int], visit: Visit, steps: int
    ) -> Sequence[int] | None:
        """The path that the note names, or the one that takes just the time between two rows."""
        legs = [leg for spot in spots for leg in self._told.legs(source, spot)]
        if noted := _noted_path(visit):
            legs = [leg for leg in legs if self._told.which_path(leg) == noted] or legs
        elif visit.depart is None or source in spots:
            return None
        fitting = (leg for leg in legs if len(leg) - 1 == steps)
        return next(fitting, legs[0] if noted and legs else None)

    def _step(self, seconds: int) -> int:
        nearest = math.floor(seconds / 60 / self._game.step_minutes + 0.5)
        return max(0, min(nearest, self._game.rounds))


def _noted_path(visit: Visit) -> str:
    parts = (" ".join(part.lower().split()) for part in visit.note.split(";"))
    return next((part for part in parts if part.startswith(BY_THE_PATH)), "")
