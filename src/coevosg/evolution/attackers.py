"""The Attacker population, and its archive."""

from functools import cache

import numpy as np

from coevosg.arrays import Bools, Floats, Ints, Longs
from coevosg.compiled import kernel
from coevosg.evolution.operators import Operators
from coevosg.evolution.panel import Panel
from coevosg.evolution.sampling import random_attacks
from coevosg.evolution.selection import draw_pairs, draw_subset, fittest
from coevosg.games.base import Game
from coevosg.hashing import clear_table, find_row, table_size


class Attackers:
    """Pure strategies with their fitness. They start as random walks, not yet judged."""

    def __init__(
        self, game: Game, size: int, operators: Operators, random: np.random.Generator
    ) -> None:
        self.size = size
        self._game, self._operators, self._random = game, operators, random
        self.attacks = random_attacks(game, size, random)
        self.fitness = np.zeros(size)
        self._archive: dict[bytes, None] = {}  # the one picked longest ago first

    def judge_all(self, panel: Panel) -> None:
        self.fitness, _ = self._judge(self.attacks, panel)

    def breed(self, panel: Panel) -> None:
        """One generation. All are judged anew, since the panel's random members change."""
        operators, random, parents = self._operators, self._random, self.attacks
        elite = parents.take(fittest(self.fitness, operators.elite), axis=0)
        pairs = draw_pairs(self.size, operators.crossover_rate, random)
        children = operators.attacker_crossover(parents, pairs, random)
        # The elite's copies stand last, out of reach of mutation and tournaments.
        brood = np.concatenate((parents, children, elite), dtype=np.int32)
        rivals = len(brood) - len(elite)
        mutants = draw_subset(rivals, operators.mutation_rate, random)
        operators.attacker_mutation(brood, mutants, self._game, random)

        fitness, survivors = self._judge(brood, panel)
        survivors = survivors[: self.size - len(elite)]
        places = self.size - len(elite) - len(survivors)
        winners = operators.selection(
            fitness[:rivals], places, operators.selection_pressure, random
        )
        chosen = np.concatenate((np.arange(rivals, len(brood)), survivors, winners))
        self.attacks, self.fitness = brood.take(chosen, axis=0), fitness[chosen]

    def distinct_attacks(self) -> Ints:
        """What Defenders face: the population and the archive, each attack once."""
        archive = np.frombuffer(b"".join(self._archive), np.int32).reshape(
            -1, self._game.rounds + 1
        )
        return distinct_attacks(self._game, np.concatenate((self.attacks, archive)))[0]

    def metrics(self) -> dict[str, float]:
        return {
            "attacker/best_fitness": float(self.fitness.max()),
            "attacker/mean_fitness": float(self.fitness.mean()),
            "attacker/distinct": len(distinct_attacks(self._game, self.attacks)[0]),
        }

    def _judge(self, attacks: Ints, panel: Panel) -> tuple[Floats, Longs]:
        """Each attack's fitness, and the attacks that pass without a tournament."""
        operators = self._operators
        distinct, firsts, numbers = distinct_attacks(self._game, attacks)
        payoffs = panel.payoffs(distinct, self._random)
        survivors = operators.attacker_survival(payoffs)
        if operators.archive_size:
            self._remember(distinct[survivors])
        return operators.attacker_fitness(payoffs, panel.n_top)[numbers], firsts[survivors]

    def _remember(self, attacks: Ints) -> None:
        for key in map(np.ndarray.tobytes, attacks):
            self._archive.pop(key, None)
            self._archive[key] = None
        while len(self._archive) > self._operators.archive_size:
            del self._archive[next(iter(self._archive))]


def distinct_attacks(game: Game, attacks: Ints) -> tuple[Ints, Longs, Longs]:
    """Merge attacks that differ only after play has ended; these stay on their last vertex.

    Returns the distinct attacks, where each first appears, and each attack's number among them.
    """
    distinct, table = np.empty_like(attacks), np.empty(_table_size(len(attacks)), np.int32)
    firsts, numbers = np.empty(len(attacks), np.int64), np.empty(len(attacks), np.int64)
    count = _find_distinct(attacks, game.ends_play, table, distinct, firsts, numbers)
    return distinct[:count], firsts, numbers


_table_size = cache(table_size)


@kernel
def _find_distinct(
    attacks: Ints, ends_play: Bools, table: Ints, distinct: Ints, firsts: Longs, numbers: Longs
) -> int:
    clear_table(table)
    count = 0
    for index in range(len(attacks)):
        at = distinct[count, 0] = attacks[index, 0]
        has_ended = False
        for step in range(1, attacks.shape[1]):
            move = attacks[index, step]
            at = distinct[count, step] = at if has_ended else move
            has_ended |= ends_play[move]
        firsts[count] = index
        numbers[index] = find_row(distinct, count, attacks.shape[1], table)
        count += numbers[index] == count
    return count
