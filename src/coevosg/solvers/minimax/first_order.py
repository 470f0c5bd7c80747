"""A matrix game solved roughly, by the primal-dual method of Chambolle and Pock (2011).

An iteration costs a small share of an LP's, and both mixtures move smoothly, so the plans and
attacks that answer them stay of use for longer.
"""

import numpy as np
from numpy.typing import NDArray

from coevosg.arrays import Floats, Ints
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy
from coevosg.games.routes import blank_plans
from coevosg.kernels.compiled import helper, kernel
from coevosg.solvers.branch_price.pool import joined
from coevosg.solvers.minimax.master import new_rows
from coevosg.solvers.minimax.oracles import AttackMixture

Singles = NDArray[np.float32]


ITERATIONS = 60  # of one solve
FIRST_SPARE, MOST_SPARE = 30, 250  # unused plans, and attacks, that are kept: one more each solve
_LIGHT = 0.05  # of the mean probability


class FirstOrderGame:
    """The Attacker's payoffs between some plans and some attacks."""

    def __init__(self, game: Game, scale: float) -> None:
        self._game, self._scale = game, scale
        self.plans: Ints = blank_plans(0, 1, game.rounds, game.defender.start)
        self.attacks: Ints = np.empty((0, game.rounds + 1), np.int32)
        self._payoffs: Singles = np.empty((0, 0), np.float32)
        self._ours, self._theirs = np.empty((2, 0))
        self._spare = FIRST_SPARE

    def add_plans(self, plans: Ints, probabilities: Floats | float = 0.0) -> bool:
        if len(new := new_rows(plans, self.plans)):
            self.plans = joined(self.plans, plans[new])
            self._payoffs = np.vstack((self._payoffs, self.play(plans[new], self.attacks)))
            self._ours = np.append(self._ours, np.broadcast_to(probabilities, len(plans))[new])
        return len(new) > 0

    def add_attacks(self, attacks: Ints, probabilities: Floats | float = 0.0) -> bool:
        if len(new := new_rows(attacks, self.attacks)):
            self.attacks = np.concatenate((self.attacks, attacks[new]))
            self._payoffs = np.hstack((self._payoffs, self.play(self.plans, attacks[new])))
            self._theirs = np.append(
                self._theirs, np.broadcast_to(probabilities, len(attacks))[new]
            )
        return len(new) > 0

    def solve(self) -> tuple[PackedStrategy, AttackMixture]:
        """Go on from the last mixtures. The level is what they pay against each other."""
        payoffs = self._payoffs
        centred = payoffs - payoffs.mean(axis=0)
        centred -= centred.mean(axis=1, keepdims=True)
        direction, norm = centred[np.abs(centred).sum(axis=1).argmax()], 0.0
        for _ in range(3):
            direction = centred @ (direction / (np.linalg.norm(direction) + 1e-9)) @ centred
            norm = float(np.linalg.norm(direction)) ** 0.5
        ours, theirs = (np.tile(mixture, (3, 1)) for mixture in (self._ours, self._theirs))
        slopes = np.empty(max(payoffs.shape), np.float32)
        _iterate(payoffs, payoffs.T.copy(), ours, theirs, slopes, 1 / max(norm, 0.1), ITERATIONS)
        x, y = _without_light(ours[2]), _without_light(theirs[2])
        losses, gains = payoffs @ y.astype(np.float32), x.astype(np.float32) @ payoffs
        strategy = PackedStrategy(self.plans[x > 0], x[x > 0])
        mixture = AttackMixture(self.attacks[y > 0], y[y > 0], float(gains @ y) * self._scale)
        self._spare = min(self._spare + 1, MOST_SPARE)
        rows, columns = _of_use(x, -losses, self._spare), _of_use(y, gains, self._spare)
        self.plans, self._ours = self.plans[rows], x[rows]
        self.attacks, self._theirs = self.attacks[columns], y[columns]
        self._payoffs = payoffs[rows].take(columns, axis=1)
        return strategy, mixture

    def keep_attacks(self, count: int) -> None:
        """Drop all but the likeliest."""
        kept = np.sort(np.argsort(-self._theirs, kind="stable")[:count])
        self.attacks, self._payoffs = self.attacks[kept], self._payoffs.take(kept, axis=1)
        self._theirs = self._theirs[kept] / self._theirs[kept].sum()

    def play(self, plans: Ints, attacks: Ints) -> Singles:
        """`[plans, attacks]`: the Attacker's payoffs, as shares of its scale."""
        return (self._game.play(plans, attacks).attacker / self._scale).astype(np.float32)


def _without_light(weights: Floats) -> Floats:
    heavy = weights * (weights > _LIGHT * weights[weights > 0].mean())
    return np.asarray(heavy / heavy.sum())


def _of_use(probabilities: Floats, merits: Singles, spare: int) -> NDArray[np.intp]:
    order = np.lexsort((-merits, probabilities == 0))
    return np.sort(order[: np.count_nonzero(probabilities) + spare])


@kernel
def _iterate(
    payoffs: Singles,
    transposed: Singles,
    ours: Floats,
    theirs: Floats,
    slopes: Singles,
    rate: float,
    iterations: int,
) -> None:
    """Each player has three rows: its mixture, room for another, and the sum of late ones."""
    for iteration in range(iterations):
        _step(transposed, theirs[0], ours, slopes, -rate)
        for index in range(ours.shape[1]):
            ours[1, index] = 2 * ours[0, index] - ours[1, index]
        _step(payoffs, ours[1], theirs, slopes, rate)
        for rows in ours, theirs:
            for index in range(rows.shape[1]):
                rows[2, index] = rows[0, index] + rows[2, index] * (2 * iteration > iterations)


@helper
def _step(matrix: Singles, other: Floats, rows: Floats, slopes: Singles, rate: float) -> None:
    """Move `rows[0]` along `other @ matrix` and back onto the simplex; `rows[1]` keeps the old."""
    size = matrix.shape[1]
    for index in range(size):
        slopes[index] = 0
    for row in range(len(other)):
        weight, line = np.float32(other[row]), matrix[row]
        for index in range(size if weight else 0):
            slopes[index] += weight * line[index]
    for index in range(size):
        rows[1, index] = rows[0, index]
        rows[0, index] += rate * slopes[index]
    cut, count, last_count = -np.inf, size + 1, size + 2
    while count < last_count:  # Michelot's projection
        total, last_count, count = 0.0, count, 0
        for value in rows[0]:
            total, count = total + value * (value > cut), count + (value > cut)
        cut = (total - 1) / count
    for index in range(size):
        rows[0, index] = max(rows[0, index] - cut, 0.0)
