"""The column and cut pool: known plans and attacks, and their payoffs against each other."""

from collections.abc import Iterable

import numpy as np

from coevosg.arrays import Floats, Ints, Longs
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy
from coevosg.games.routes import AFTER, UNUSED, blank_plans

CAPACITY = 1200  # of plans, and of attacks; past it, those unused for longest are forgotten


class LruIndex:
    """Distinct arrays, numbered in their order of arrival, with the time of their last use."""

    def __init__(self) -> None:
        self.items: list[Ints] = []
        self._numbers: dict[bytes, int] = {}
        self._last_use: list[int] = []
        self._time = 0

    def add(self, items: Iterable[Ints]) -> list[int]:
        numbers = []
        for item in items:
            number = self._numbers.setdefault(item.tobytes(), len(self.items))
            if number == len(self.items):
                self.items.append(item.copy())
                self._last_use.append(0)
            numbers.append(number)
        self.use(numbers)
        return numbers

    def use(self, numbers: Iterable[int]) -> None:
        self._time += 1
        for number in numbers:
            self._last_use[number] = self._time

    def shrink(self, most: int) -> Longs:
        """Keep the `most` that were used last; return the numbers that these had."""
        kept = np.sort(np.argsort(self._last_use, kind="stable")[::-1][:most])
        self.items = [self.items[number] for number in kept]
        self._last_use = [self._last_use[number] for number in kept]
        self._numbers = {item.tobytes(): number for number, item in enumerate(self.items)}
        return kept


class StrategyPool:
    """Numbers stay valid until `evict`."""

    def __init__(self, game: Game) -> None:
        self.game = game
        self.plans, self.attacks = LruIndex(), LruIndex()
        self.work = 0
        self._plan_array = blank_plans(0, 1, game.rounds, game.defender.start)
        self.attack_array = np.empty((0, game.rounds + 1), np.int32)
        self._payoffs = np.empty((2, 64, 64))

    @property
    def defender(self) -> Floats:
        """`[plans, attacks]`"""
        return self._payoffs[0, : len(self._plan_array), : len(self.attack_array)]

    @property
    def attacker(self) -> Floats:
        return self._payoffs[1, : len(self._plan_array), : len(self.attack_array)]

    def add_plans(self, plans: Iterable[Ints]) -> list[int]:
        numbers = self.plans.add(map(_without_unused_routes, plans))
        known = len(self._plan_array)
        if len(self.plans.items) > known:
            new = stack_plans(self.plans.items[known:], self._plan_array.shape[1])
            self._enter(known, 0, new, self.attack_array)
            if new.shape[1] > self._plan_array.shape[1]:
                self._plan_array = stack_plans(self.plans.items)
            else:
                self._plan_array = np.concatenate((self._plan_array, new))
        return numbers

    def add_attacks(self, attacks: Iterable[Ints]) -> list[int]:
        numbers = self.attacks.add(attacks)
        known = len(self.attack_array)
        if len(self.attacks.items) > known:
            new = np.array(self.attacks.items[known:])
            self._enter(0, known, self._plan_array, new)
            self.attack_array = np.concatenate((self.attack_array, new))
        return numbers

    def strategy(self, plans: Longs, weights: Floats) -> PackedStrategy:
        return PackedStrategy(stack_plans([self.plans.items[plan] for plan in plans]), weights)

    def evict(self) -> None:
        if len(self.plans.items) > CAPACITY:
            kept = self.plans.shrink(CAPACITY // 2)
            self._plan_array = stack_plans(self.plans.items)
            self._payoffs[:, : len(kept)] = self._payoffs[:, kept]
        if len(self.attacks.items) > CAPACITY:
            kept = self.attacks.shrink(CAPACITY // 2)
            self.attack_array = self.attack_array[kept]
            used = self._payoffs[:, : len(self._plan_array)]
            used[:, :, : len(kept)] = used.take(kept, axis=2)

    def _enter(self, row: int, column: int, plans: Ints, attacks: Ints) -> None:
        ends, room = (row + len(plans), column + len(attacks)), self._payoffs.shape[1:]
        if ends[0] > room[0] or ends[1] > room[1]:
            more = [(0, end if end > size else 0) for end, size in zip(ends, room, strict=True)]
            self._payoffs = np.pad(self._payoffs, [(0, 0), *more])
        if len(plans) and len(attacks):
            self._payoffs[:, row : ends[0], column : ends[1]] = self.game.play(plans, attacks)
            self.work += len(plans) * len(attacks) * self.game.rounds // 2


def stack_plans(plans: list[Ints], least_routes: int = 1) -> Ints:
    """One array for plans with different numbers of routes."""
    routes = max(least_routes, *map(len, plans))
    stacked = np.zeros((len(plans), routes, plans[0].shape[1]), np.int32)
    for index, plan in enumerate(plans):
        stacked[index, : len(plan)] = plan
    return stacked


def joined(plans: Ints, more: Ints) -> Ints:
    """Both arrays of plans in one. That with fewer routes gets unused ones."""
    if plans.shape[1] == more.shape[1]:
        return np.concatenate((plans, more))
    return stack_plans([*plans, *more])


def key_of(item: Ints) -> bytes:
    """Equal for equal attacks, and for plans that differ only in their unused routes."""
    return (item if item.ndim == 1 else _without_unused_routes(item)).tobytes()


def _without_unused_routes(plan: Ints) -> Ints:
    return plan if len(plan) == 1 else plan[: 1 + np.count_nonzero(plan[:, AFTER] != UNUSED)]
