"""Changing a plan as little as it takes to keep the orders."""

from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import groupby, islice

import numpy as np

from coevosg.arrays import Bools, Ints
from coevosg.games.sites.duty import Duty
from coevosg.games.sites.orders.breaks import (
    Stay,
    breaks_taken,
    can_add,
    spare_guards,
    stays_for,
)
from coevosg.games.sites.orders.model import Break, Checkpoint, Orders

TRIED_TIMES = 12  # for a break or a visit
RELIEF_COST = 10  # beside its detour, in steps: few long reliefs are better than many short ones
_FIXED, _RESTING = 1, 2


class Repair:
    """One plan, whose guards are sent to where the orders need them, and back to their walks.

    The steps that keep an order are *fixed*. However the others change, the orders stay kept.
    A *closed* plan is one lap of a tour: it ends where it begins, and that stays so.
    """

    def __init__(
        self,
        duties: Sequence[Duty],
        walks: Ints,  # [steps + 1, guards], with a real start in row 0
        random: np.random.Generator,
        *,
        is_closed: bool = False,
    ) -> None:
        self._duties, self._random, self._is_closed = duties, random, is_closed
        self._walks: list[list[int]] = walks.T.tolist()
        self._marks = [bytearray(len(walks)) for _ in duties]
        self._last, self._units = len(walks) - 1, range(len(duties))

    @property
    def walks(self) -> Ints:
        return np.array(self._walks, np.int32).T

    @property
    def is_fixed(self) -> Bools:
        """`[steps + 1, guards]`"""
        return np.array(self._marks).T > 0

    def keep(self, orders: Orders, *, is_tight: bool = False, spared: Container[int] = ()) -> bool:
        """False if it found no way.

        If `is_tight`, breaks come as early as they can. New visits keep out of the `spared` steps
        if they can.
        """
        return (
            self._take_breaks(orders, is_tight)
            and all(self._man(vertex, needed.tolist()) for vertex, needed in orders.needed.items())
            and all(self._visit(checkpoint, spared) for checkpoint in orders.checkpoints)
        )

    def fixed_stays(self) -> Iterator[Stay]:
        """Sending the guards of any other plan to these makes it keep the same orders."""
        for unit, (walk, marks) in enumerate(zip(self._walks, self._marks, strict=True)):
            places = (vertex if mark else None for vertex, mark in zip(walk, marks, strict=True))
            for vertex, run in groupby(enumerate(places), lambda pair: pair[1]):
                steps = [step for step, _ in run]
                if vertex is not None:
                    yield Stay(unit, vertex, steps[0], steps[-1])

    def can_send(self, stay: Stay) -> bool:
        return self._detour(stay) is not None

    def send(self, stay: Stay, mark: int = _FIXED) -> None:
        """`can_send` must hold."""
        (unit, vertex, first, last), detour = stay, self._detour(stay)
        assert detour is not None
        (left, back), walk, duty = detour, self._walks[unit], self._duties[unit]
        if walk[first : last + 1].count(vertex) < len(stay.steps):
            ground = duty.ground
            there = ground.way(duty.starts if left < 0 else [walk[left]], duty.steps_to(vertex))
            goals = duty.ends if back > self._last else [walk[back]]
            onward = ground.way_from(duty.steps_from(vertex), goals)
            left, back = max(left, 0), min(back, self._last)
            waits = back + 1 - left - len(there) - (len(onward) - 1)
            walk[left : back + 1] = there + [vertex] * waits + onward[1:]
        for step in stay.steps:
            self._marks[unit][step] |= mark

    def _detour(self, stay: Stay) -> tuple[int, int] | None:
        """The last step before the stay and the first after it that need no change.

        One beyond the plan means another start or end. None if fixed steps are in the way.
        """
        unit, vertex, first, last = stay
        walk, marks, duty = self._walks[unit], self._marks[unit], self._duties[unit]
        if vertex in duty.avoided or any(marks[t] and walk[t] != vertex for t in stay.steps):
            return None
        there, onward, left, back = duty.steps_to(vertex), duty.steps_from(vertex), first, last
        while left >= 0 and there.item(walk[left]) > first - left:
            if marks[left]:
                return None
            left -= 1
        while back <= self._last and onward.item(walk[back]) > back - last:
            if marks[back]:
                return None
            back += 1
        if left < 0 and (self._is_closed or duty.steps_out[vertex] > first):
            return None
        if back > self._last and (self._is_closed or duty.last_steps[vertex] < last):
            return None
        return left, back

    def _costs(self, stays: Iterable[Stay]) -> Iterator[tuple[float, Stay]]:
        """For those that can be made: about how many steps change."""
        for stay in stays:
            if detour := self._detour(stay):
                there = self._walks[stay.unit][stay.first : stay.last + 1].count(stay.vertex)
                yield detour[1] + 1 - detour[0] - there + self._random.random(), stay

    def _take_breaks(self, orders: Orders, is_tight: bool) -> bool:
        if (taken := breaks_taken(orders, self.walks, is_thorough=False)) is not None:
            for stay in taken:
                self.send(stay, _RESTING)
            return True
        taken = []
        for order in sorted(orders.breaks, key=lambda order: order.steps.stop):
            for unit in self._random.permutation(len(self._units)).tolist():
                if (new := self._break_of(orders, order, unit, taken, is_tight)) is None:
                    return False
                self.send(new, _RESTING)
                taken.append(new)
        return True

    def _break_of(
        self, orders: Orders, order: Break, unit: int, taken: list[Stay], is_tight: bool
    ) -> Stay | None:
        """A stay that the plan has already, else the cheapest of a few."""
        walks, random = self.walks, self._random
        there = stays_for(order, walks, unit, spare_guards(orders, walks))
        if found := next((stay for stay in there if can_add(orders, taken, stay)), None):
            return found
        firsts = random.permutation(order.firsts).tolist()
        if is_tight:
            firsts = [first for first in order.firsts if random.random() < 0.8]
        stays = (Stay(unit, room, t, t + order.length - 1) for t in firsts for room in order.rooms)
        costs = self._costs(stay for stay in stays if can_add(orders, taken, stay))
        tried = list(islice(costs, len(order.rooms) if is_tight else TRIED_TIMES))
        return min(tried)[1] if tried else None

    def _man(self, vertex: int, needed: list[int]) -> bool:
        def manning(step: int) -> list[int]:
            there = (unit for unit in self._units if self._walks[unit][step] == vertex)
            return [unit for unit in there if self._marks[unit][step] < _RESTING]

        for step in (step for step, guards in enumerate(needed) if guards):
            while len(units := manning(step)) < needed[step]:
                last = step
                while last < self._last and len(manning(last + 1)) < needed[last + 1]:
                    last += 1
                for unit in units:
                    self._marks[unit][step] = _FIXED
                stays = (self._relief(unit, vertex, step, last) for unit in self._units)
                costs = self._costs(s for s in stays if s.steps and s.unit not in units)
                ranked = [((cost + RELIEF_COST) / len(stay.steps), stay) for cost, stay in costs]
                if not ranked:
                    return False
                self.send(min(ranked)[1])
            units.sort(key=lambda unit: (self._marks[unit][step], self._marks[unit][step - 1]))
            for unit in units[-needed[step] :]:
                self._marks[unit][step] = _FIXED
        return True

    def _relief(self, unit: int, vertex: int, first: int, last: int) -> Stay:
        """Up to step `last`, or until the guard must leave for its next fixed step."""
        walk, marks, duty = self._walks[unit], self._marks[unit], self._duties[unit]
        is_due = (marks[t] > (walk[t] == vertex) for t in range(first, self._last + 1))
        due = next((first + steps for steps, flag in enumerate(is_due) if flag), None)
        if due is not None:
            last = min(last, due - max(1, duty.steps_from(vertex).item(walk[due])))
        elif self._is_closed:
            last = min(last, self._last - duty.steps_from(vertex).item(walk[-1]))
        else:
            last = min(last, duty.last_steps.item(vertex))
        return Stay(unit, vertex, first, last)

    def _visit(self, checkpoint: Checkpoint, spared: Container[int]) -> bool:
        """It fixes the latest visit that is in time, or adds a cheap one."""
        vertex, every, visited = checkpoint.vertex, checkpoint.every, 0
        end = None if self._is_closed else self._last + 1  # of a lap: its first visit, a lap later
        visitors = {t: u for u in self._units for t, v in enumerate(self._walks[u]) if v == vertex}
        while end is None or end - visited > every:
            due = min(visited + every, self._last)
            if step := max((t for t in visitors if visited < t <= due), default=0):
                stay = Stay(visitors[step], vertex, step, step)
                if self._walks[stay.unit][step] != vertex:  # it fell to a detour
                    del visitors[step]
                    continue
            else:
                following = min((t for t in visitors if t > due), default=end or self._last)
                steps = list(
                    range(due, max(visited, min(following - every - 1, due - TRIED_TIMES)), -1)
                )
                self._random.shuffle(steps)
                steps.sort(key=spared.__contains__)
                steps += range(min(steps, default=0) - 1, visited, -1)  # if those are taken
                costs = self._costs(Stay(u, vertex, t, t) for t in steps for u in self._units)
                if not (tried := list(islice(costs, TRIED_TIMES))):
                    return False
                stay = min(tried)[1]
            self.send(stay)
            visited, end = stay.first, end or stay.first + self._last
        return True
