"""The Defenders' fitness against Attackers that stand still, from cached payoff rows."""

import numpy as np

from coevosg.arrays import Floats, Ints, Longs
from coevosg.compiled import kernel
from coevosg.evolution.mixtures import Mixtures
from coevosg.evolution.pool import PlanPool
from coevosg.games.packing import PackedStrategy
from coevosg.lanes import (
    LANES,
    add_product,
    broadcast,
    empty_rows,
    larger,
    largest,
    load,
    raise_where,
    store,
)
from coevosg.scoring.response import preferred_attack


class Opposition:
    """Plays each plan of the pool against the attacks once, when it is first needed."""

    def __init__(self, pool: PlanPool, attacks: Ints) -> None:
        # Repeating some attacks fills the last block of lanes and changes no fitness.
        padded = len(attacks) + -len(attacks) % LANES
        self.attacks = attacks[np.arange(padded) % len(attacks)]
        self._pool, self._game = pool, pool.game
        self._defender, self._attacker = np.empty((2, 0, padded))
        self._sums = empty_rows(2, padded)
        self._sums[:] = 0
        self._played = 0

    def judge(self, mixtures: Mixtures, chosen: Longs, fitness: Floats) -> None:
        """An individual's fitness is its payoff against the attack that answers it best."""
        self._play_new_plans()
        tie = self._game.tie_margin
        _judge(*mixtures, chosen, self._defender, self._attacker, tie, self._sums, fitness)

    def fitness_of(self, strategy: PackedStrategy) -> float:
        """The fitness of a strategy that need not be in the pool."""
        defender, attacker = strategy.payoffs_against(self._game, self.attacks)
        return float(defender[preferred_attack(defender, attacker, self._game.tie_margin)])

    def keep(self, numbers: Longs) -> None:
        """Follow `PlanPool.keep`."""
        for rows in self._defender, self._attacker:
            rows[: len(numbers)] = rows[numbers]
        self._played = len(numbers)

    def _play_new_plans(self) -> None:
        played, size = self._played, self._pool.size
        if size > len(self._defender):
            rows = empty_rows(2, 8 * size, len(self.attacks))
            rows[0, :played], rows[1, :played] = self._defender[:played], self._attacker[:played]
            self._defender, self._attacker = rows
        if size > played:
            new = slice(played, size)
            plans = self._pool.plans[new]
            self._game.play_into(plans, self.attacks, self._defender[new], self._attacker[new])
            self._played = size


@kernel
def _judge(
    starts: Ints,
    plans: Ints,
    weights: Floats,
    chosen: Longs,
    defender_rows: Floats,
    attacker_rows: Floats,
    tie: float,
    sums: Floats,
    fitness: Floats,
) -> None:
    """The rows are `[plans, attacks]`. `sums[2, attacks]` is zero before and after."""
    blocks, zero, lowest = sums.shape[1] // LANES, broadcast(0.0), broadcast(-np.inf)
    defender, attacker = sums[0], sums[1]
    for index in chosen:
        top = best = lowest
        for entry in range(np.uint32(starts[index]), np.uint32(starts[index + 1])):
            weight, plan, top = broadcast(weights[entry]), np.uint32(plans[entry]), lowest
            defender_row, attacker_row = defender_rows[plan], attacker_rows[plan]
            for block in range(blocks):
                total = add_product(load(defender, block), weight, load(defender_row, block))
                store(defender, block, total)
                total = add_product(load(attacker, block), weight, load(attacker_row, block))
                store(attacker, block, total)
                top = larger(top, total)
        tied = broadcast(largest(top) - tie)
        for block in range(blocks):
            best = raise_where(best, load(defender, block), load(attacker, block), tied)
            store(defender, block, zero)
            store(attacker, block, zero)
        fitness[index] = largest(best)
