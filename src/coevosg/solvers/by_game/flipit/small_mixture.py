"""Local search on a mixture of a fixed, small number of plans.

An LP mixes as many plans as it likes, and loses much when most of them are dropped. Here each plan
is changed in place, so that the few fit together. The aim is to hold down the *threat* of the best
attacks: the Attacker's payoff less the Defender's, each in units of its spread.
"""

import numpy as np

from coevosg.arrays import Floats, Ints, Longs
from coevosg.games.packing import PackedStrategy
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.memetic.niches import Niches
from coevosg.solvers.memetic.operators import Memetic
from coevosg.solvers.memetic.population import Population, best_above
from coevosg.solvers.memetic.variation import Rivals

KNOWN, LEADING, NEW = 1500, 96, 8  # attacks: kept, used to screen changes, and taken in at once
POPULATION, GENERATIONS, NEWCOMERS = 200, 4, 10  # of the attacks that are bred in each turn
BEAM_TURN, BEAM_WIDTH = 3, 32  # in one turn of so many, a beam search looks for attacks too
BATCHES = 3  # of changes in a turn
CHANGES, FINALISTS = 64, 6  # of plans: drawn at once, and then played against all known attacks
# An attack whose threat is lower by the softness counts 1/e as much. It falls as the search cools.
FIRST_SOFTNESS, LAST_SOFTNESS = 0.08, 0.015
HARDER = 0.3  # times that, when a change is reviewed
PACE, LIGHTEST = 0.03, 0.3  # of a step of the weights; of the mean weight
MEMORY = 0.995  # of an attack's use, from one change to the next
PLAY_WORK = 20_000  # of the Python around one batch of plays


class SmallMixture:
    _plans: Ints
    _weights: Floats
    _threats: Floats  # [plans, attacks]

    def __init__(self, run: SearchRun, random: np.random.Generator) -> None:
        self._run, self._random, game = run, random, run.instance.game
        self._breeder = Population.of_plans(game, 1, CHANGES, Memetic(), random)
        attackers = Population.of_attacks(game, POPULATION, Memetic(), random)
        self._niches = Niches(attackers, random)
        self.attacks, self._use = attackers.draw(KNOWN).copy(), np.zeros(KNOWN)
        self._turns, self._softness = 0, FIRST_SOFTNESS
        self._adopt(self._breeder.draw(1).copy(), np.ones(1))

    @property
    def strategy(self) -> PackedStrategy:
        return PackedStrategy(self._plans.copy(), self._weights.copy())

    @property
    def leading_attacks(self) -> Ints:
        return self.attacks[_leading(self._weights @ self._threats)]

    def resize(self, size: int) -> None:
        """Drop the lightest plans, or split the heaviest into copies."""
        kept = np.argsort(-self._weights, kind="stable")[:size].tolist()
        weights = self._weights[kept].tolist()
        while len(kept) < size:
            heaviest = int(np.argmax(weights))
            weights[heaviest] /= 2
            kept.append(kept[heaviest])
            weights.append(weights[heaviest])
        self._adopt(self._plans[kept], np.array(weights) / sum(weights))

    def learn(self, attacks: Ints) -> Longs:
        """They take the places of the attacks that were of least use, which are returned."""
        places = np.argpartition(self._use, len(attacks))[: len(attacks)]
        self.attacks[places], self._use[places] = attacks, self._use.max() / 4
        self._threats[:, places] = self._play(self._plans, attacks)
        return places

    def improve(self, cooled: float) -> None:
        """One turn: change some plans, and undo that if it invites worse attacks.

        `cooled` rises from 0 to 1 in a series of turns.
        """
        self._softness = FIRST_SOFTNESS * (LAST_SOFTNESS / FIRST_SOFTNESS) ** cooled
        (plans, weights), threats = self.strategy, self._threats.copy()
        for _ in range(BATCHES):
            self._change_plans()
        places = self.learn(self._new_attacks())
        threats[:, places] = self._play(plans, self.attacks[places])
        hard = HARDER * self._softness
        mixed = np.array([self._weights @ self._threats, weights @ threats])
        after, before = np.logaddexp.reduce(mixed / hard, axis=1)
        if after > before:
            self._plans, self._weights, self._threats = plans, weights, threats

    def _adopt(self, plans: Ints, weights: Floats) -> None:
        self._plans, self._weights = plans, weights
        self._threats = self._play(plans, self.attacks)

    def _change_plans(self) -> None:
        """Take the changes that lower the attacks' summed pressure, and then shift the weights."""
        plans, weights, threats = self._plans, self._weights, self._threats
        mixed = weights @ threats
        pressure = np.exp((mixed - mixed.max()) / self._softness)
        self._use = MEMORY * self._use + pressure / pressure.sum()
        top = _leading(mixed)
        parents = self._random.integers(len(plans), size=CHANGES)
        rivals = Rivals(self.attacks[top], pressure[top].cumsum())
        children = self._breeder.vary(plans[parents], rivals)
        rises = self._play(children, rivals.routes) - threats[:, top][parents]
        left = self._factors(weights[parents, None] * rises) @ pressure[top]
        best = np.argsort(left, kind="stable")[:FINALISTS]
        rows = self._play(children[best], self.attacks)
        for parent, child, row in zip(parents[best], children[best], rows, strict=True):
            changed = pressure * self._factors(weights[parent] * (row - threats[parent]))
            if changed.sum() < pressure.sum():
                plans[parent], threats[parent], pressure = child, row, changed
        slopes = threats @ pressure / pressure.sum()
        steps = np.clip((weights @ slopes - slopes) / self._softness, -1, 1)
        weights = np.maximum(weights * np.exp(PACE * steps), LIGHTEST / len(plans))
        self._weights = weights / weights.sum()

    def _new_attacks(self) -> Ints:
        def judge(attacks: Ints) -> Floats:
            return self._weights @ self._play(self._plans, attacks)

        mixed, niches = self._weights @ self._threats, self._niches
        top = _leading(mixed)
        niches.restock(self.attacks[top], mixed[top], NEWCOMERS, judge)
        for _ in range(GENERATIONS):
            niches.breed(judge)
        elite, threats = niches.elite()
        is_new = ~np.isin(threats.round(11), mixed[top].round(11))
        found = best_above(elite[is_new], threats[is_new], mixed.max() - 2 * self._softness, NEW)
        self._turns += 1
        if self._turns % BEAM_TURN:
            return found
        beam = self._run.separation.search(self.strategy, BEAM_WIDTH, NEW // 2, -np.inf)
        return np.vstack((found, *beam))

    def _factors(self, rises: Floats) -> Floats:
        """By which those rises of the threats multiply the attacks' pressure."""
        return np.exp(np.minimum(rises / self._softness, 600))  # more would overflow

    def _play(self, plans: Ints, attacks: Ints) -> Floats:
        instance = self._run.instance
        defender, attacker = instance.game.play(plans, attacks)
        self._run.meter.count(PLAY_WORK + defender.size * instance.game.rounds // 8)
        return attacker / instance.attacker_scale - defender / instance.defender_scale


def _leading(threats: Floats) -> Longs:
    return np.argpartition(-threats, LEADING)[:LEADING]
