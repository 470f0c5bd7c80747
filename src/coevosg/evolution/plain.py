"""Crossovers and mutations that are written for one individual at a time, without arrays."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from coevosg.arrays import Ints, Longs
from coevosg.errors import InputError
from coevosg.evolution.configured import innermost
from coevosg.evolution.legality import numbers
from coevosg.evolution.mixtures import Mixtures
from coevosg.evolution.pool import PlanPool
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy, pack, unpack
from coevosg.games.strategy import Plan, Strategy, read_strategy
from coevosg.validation import KeyedError, shorten

ARGUMENTS = {
    "defender_crossover": ("first", "second", "game", "random"),
    "attacker_crossover": ("first", "second", "game", "random"),
    "defender_mutation": ("strategy", "game", "random"),
    "attacker_mutation": ("attack", "game", "random"),
}


def on_plain_plans[Operator: Callable[..., Any]](operator: Operator) -> Operator:
    """Mark a crossover or a mutation that takes single individuals and returns new ones.

    Args:
        operator: Takes one individual (two for a crossover), the game and a NumPy `Generator`.
            A Defender is a tuple of `Plan`, and an attack is a tuple with a vertex for each step.

    Returns:
        The same function, ready for `Operators`.

    Examples:
        >>> from coevosg.evolution.operators import Operators
        >>> from coevosg.evolution.plain import on_plain_plans
        >>> @on_plain_plans
        ... def drop_rarest(strategy, game, random):
        ...     return sorted(strategy, key=lambda plan: plan.probability)[1:] or strategy
        >>> operators = Operators(defender_mutation=drop_rarest)
    """
    operator._takes_plain_plans = True  # type: ignore[attr-defined]
    return operator


def is_plain(operator: Any) -> bool:
    return hasattr(innermost(operator), "_takes_plain_plans")


def cross_defenders(
    cross: Callable[..., Any],
    parents: Mixtures,
    pairs: Longs,
    pool: PlanPool,
    random: np.random.Generator,
) -> Mixtures:
    """One child a pair."""
    plans = _Translator(pool)
    couples = ([plans.strategy(parents, index) for index in pair] for pair in pairs.tolist())
    return Mixtures.of([plans.entries(cross(*couple, pool.game, random)) for couple in couples])


def mutate_defenders(
    mutate: Callable[..., Any],
    brood: Mixtures,
    chosen: Longs,
    pool: PlanPool,
    random: np.random.Generator,
) -> Mixtures:
    """A new brood, since a mutant may have more plans than it had."""
    plans = _Translator(pool)
    mutants = [plans.entries(mutate(plans.strategy(brood, at), pool.game, random)) for at in chosen]
    order = np.arange(brood.size)
    order[chosen] = brood.size + np.arange(len(chosen))
    return brood.join(Mixtures.of(mutants), chosen[:0]).take(order)


def cross_attackers(
    cross: Callable[..., Any], parents: Ints, pairs: Longs, game: Game, random: np.random.Generator
) -> Ints:
    """Any number of children a pair."""
    children: list[Any] = []
    for couple in parents[pairs, 1:].tolist():
        made = cross(*map(tuple, couple), game, random)
        if not isinstance(made, Iterable):
            raise InputError(f"should return a list of attacks, not {shorten(made)}")
        children += made
    return _with_start(game, children)


def mutate_attackers(
    mutate: Callable[..., Any], brood: Ints, chosen: Longs, game: Game, random: np.random.Generator
) -> None:
    mutants = [mutate(tuple(moves), game, random) for moves in brood[chosen, 1:].tolist()]
    brood[chosen] = _with_start(game, mutants)


def _with_start(game: Game, walks: list[Any]) -> Ints:
    attacks = np.full((len(walks), game.rounds + 1), game.attacker.start[0], np.int32)
    for attack, walk in zip(attacks, walks, strict=True):
        attack[1:] = numbers(walk, "an attack", (game.rounds,), whole=True)
    return attacks


class _Translator:
    """Between a pool's numbers and `Plan` objects, for one generation."""

    def __init__(self, pool: PlanPool) -> None:
        self._pool = pool
        self._plans: dict[int, Plan] = {}
        self._numbers: dict[tuple[Any, Any], int] = {}

    def strategy(self, mixtures: Mixtures, index: int) -> Strategy:
        entries = zip(*(part.tolist() for part in mixtures.individual(index)), strict=True)
        return tuple(replace(self._plan(at), probability=share) for at, share in entries if share)

    def entries(self, returned: Any) -> dict[int, float]:
        """Equal plans are merged, and the probabilities scaled to a sum of 1."""
        shares: dict[int, float] = {}
        try:
            for index, plan in enumerate(_read(returned)):
                if plan.probability < 0:
                    raise InputError(f"the probability {plan.probability:.9g} is negative")
                number = self._number(plan, index)
                shares[number] = shares.get(number, 0.0) + plan.probability
        except KeyedError as error:
            raise KeyedError(error.key.replace("defender_strategy", "plans"), error.cause) from None
        if not 0 < (total := sum(shares.values())) < math.inf:
            raise InputError(f"the probabilities sum to {total:.9g}")
        return {number: share / total for number, share in shares.items() if share}

    def _plan(self, number: int) -> Plan:
        if number not in self._plans:
            alone = PackedStrategy(self._pool.plans[number : number + 1], np.ones(1))
            (plan,) = unpack(self._pool.game, alone)
            self._plans[number], self._numbers[plan.moves, plan.branches] = plan, number
        return self._plans[number]

    def _number(self, plan: Plan, index: int) -> int:
        if (known := self._numbers.get((plan.moves, plan.branches))) is not None:
            return known
        pool = self._pool
        try:
            (routes,) = pack(pool.game, (replace(plan, probability=1.0),)).plans
        except KeyedError as error:
            raise KeyedError(error.key.replace("[0]", f"[{index}]", 1), error.cause) from None
        if len(routes) > pool.routes:
            limit = f"solver.max_branches and the game allow {pool.routes - 1}"
            raise InputError(f"a plan has {len(routes) - 1} branches, but {limit}")
        padded = np.zeros((1, *pool.plans.shape[1:]), np.int32)
        padded[0, : len(routes)] = routes
        return int(pool.add(padded)[0])


def _read(returned: Any) -> Strategy:
    if not isinstance(returned, list | tuple):
        raise InputError(f"should return a list of Plan objects, not {shorten(returned)}")
    try:
        return read_strategy(returned)
    except TypeError, AttributeError:
        cause = "moves should hold one tuple a step, with one vertex a unit; and branches, Branch"
        raise InputError(f"a plan's {cause} objects") from None
