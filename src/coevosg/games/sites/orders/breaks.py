"""When each guard takes its breaks. A plan says only where the guards stand."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from numpy.lib.stride_tricks import sliding_window_view

from coevosg.arrays import Ints
from coevosg.games.sites.orders.milp import Milp, sum_of
from coevosg.games.sites.orders.model import Break, Orders


class Stay(NamedTuple):
    """A guard stands on a vertex from step `first` to step `last`."""

    unit: int
    vertex: int
    first: int
    last: int

    @property
    def steps(self) -> range:
        return range(self.first, self.last + 1)


def breaks_taken(orders: Orders, walks: Ints, *, is_thorough: bool = True) -> list[Stay] | None:
    """For walks `[rounds + 1, guards]`: every guard's breaks. None if they cannot all be taken.

    Unless `is_thorough`, it is None whenever taking each as early as possible fails.
    """
    spare = spare_guards(orders, walks)
    choices = [
        stays_for(order, walks, unit, spare)
        for order in orders.breaks
        for unit in range(walks.shape[1])
    ]
    if not all(choices):
        return None
    taken: list[Stay] = []
    for stays in sorted(choices, key=lambda stays: stays[-1].last):  # the most urgent first
        fitting = (s for s in stays if can_add(orders, taken, s) and _is_spared(spare, taken, s))
        if (stay := next(fitting, None)) is None:
            return _by_program(orders, choices, spare) if is_thorough else None
        taken.append(stay)
    return taken


def spare_guards(orders: Orders, walks: Ints) -> dict[int, Ints]:
    """For each vertex with a post, `[rounds + 1]`: the guards there beyond those that it needs."""
    return {vertex: (walks == vertex).sum(axis=1) - n for vertex, n in orders.needed.items()}


def stays_for(order: Break, walks: Ints, unit: int, spare: dict[int, Ints]) -> list[Stay]:
    """Those that could be this guard's break, the earliest first."""
    stays, span = [], slice(order.steps.start, order.steps.stop)
    for room in order.rooms if order.firsts else ():
        is_free = (walks[span, unit] == room) & (spare[room][span] > 0 if room in spare else True)
        firsts = span.start + sliding_window_view(is_free, order.length).all(axis=1).nonzero()[0]
        stays += [Stay(unit, room, first, first + order.length - 1) for first in firsts.tolist()]
    return sorted(stays, key=lambda stay: stay.first)


def can_add(orders: Orders, taken: list[Stay], new: Stay) -> bool:
    """Whether few enough guards are on a break then. One may begin as another ends."""
    others = [stay for stay in taken if stay.first < new.last and new.first < stay.last]
    begins = (max(stay.first, new.first) for stay in others)
    most = max((sum(s.first <= step < s.last for s in others) for step in begins), default=0)
    return most < orders.breaks_at_once and all(stay.unit != new.unit for stay in others)


def _is_spared(spare: dict[int, Ints], taken: list[Stay], new: Stay) -> bool:
    there = [stay for stay in (*taken, new) if stay.vertex == new.vertex]
    return new.vertex not in spare or all(
        len({s.unit for s in there if s.first <= step <= s.last}) <= spare[new.vertex][step]
        for step in new.steps
    )


class BreakChoices:
    """The rows of a program that choose one stay from each list.

    `resting[unit, vertex, step]` is a variable that is 1 if the guard is on a break there.
    """

    def __init__(self, milp: Milp, choices: Iterable[list[Stay]], at_once: int) -> None:
        self.variables: list[tuple[Stay, int]] = []
        self.resting = defaultdict[tuple[int, int, int], int](milp.variable)
        under_way = defaultdict[int, list[tuple[int, int]]](list)
        for stays in choices:
            own = [(stay, milp.variable()) for stay in stays]
            milp.require(sum_of(variable for _, variable in own), 1, 1)
            covering = defaultdict(list)
            for stay, variable in own:
                for step in stay.steps:
                    covering[stay.unit, stay.vertex, step].append(variable)
                for step in stay.steps[:-1]:
                    under_way[step].append((stay.unit, variable))
            for cell, variables in covering.items():
                milp.require([*sum_of(variables), (self.resting[cell], -1)], upper=0)
            self.variables += own
        for pairs in under_way.values():
            milp.require(sum_of(variable for _, variable in pairs), upper=at_once)
            for unit in {unit for unit, _ in pairs} if at_once > 1 else ():
                milp.require(sum_of(variable for own, variable in pairs if own == unit), upper=1)


def _by_program(
    orders: Orders, choices: list[list[Stay]], spare: dict[int, Ints]
) -> list[Stay] | None:
    milp, cells = Milp(), defaultdict(list)
    breaks = BreakChoices(milp, choices, orders.breaks_at_once)
    for (_, vertex, step), variable in breaks.resting.items():
        if vertex in spare:
            cells[vertex, step].append(variable)
    for (vertex, step), variables in cells.items():
        milp.require(sum_of(variables), upper=spare[vertex][step])
    values = milp.any_solution()
    return None if values is None else [s for s, at in breaks.variables if values[at] > 0.5]
