"""From tours to plans: each guard joins its tour as soon as it can, and leaves it in time."""

import numpy as np

from coevosg.arrays import Ints, Longs
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.duty import Duty
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.keeping import idle_walks
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.scoring.sites.tours.recognition import Tours


class Legs:
    """*Walks* are `[plans, rounds + 1, guards]`: vertices, with a real start at step 0."""

    def __init__(self, game: SiteGame, arcs: Arcs) -> None:
        self._game, self._arcs = game, arcs
        self._ways = {duty: self._ways_of(duty) for duty in set(game.duties)}

    def walks(self, tours: Tours) -> Ints:
        """One for each tour and phase."""
        return self.fitted(self.laps(tours))

    def laps(self, tours: Tours) -> Ints:
        """The same, but with the guards on their tours from the first step to the last."""
        steps = np.arange(self._game.rounds + 1)
        laps = [(np.arange(t.shape[1])[:, None] + steps) % t.shape[1] for t in tours.tours]
        arcs = np.concatenate([tour.T[lap] for tour, lap in zip(tours.tours, laps, strict=True)])
        return np.asarray(self._arcs.tails[arcs])

    def fitted(self, walks: Ints) -> Ints:
        """It changes `walks`. A guard who cannot get to its tour stays idle."""
        idle = idle_walks(self._game)
        for unit, duty in enumerate(self._game.duties):
            walks[self._ways[duty][0][walks[:, -1, unit]] > duty.rounds, :, unit] = idle[:, unit]
            self._fit(walks[:, :, unit], duty)
        return walks

    def strategy(self, tours: Tours, walks: Ints) -> PackedStrategy:
        periods = np.array([tour.shape[1] for tour in tours.tours])
        weights = np.repeat(tours.probabilities / periods, periods)
        return PackedStrategy(self._game.plans(walks), weights)

    def _fit(self, walks: Ints, duty: Duty) -> None:
        """Change one guard's `[plans, rounds + 1]` where it is too far from its start or end."""
        (out, earlier, later), home, rounds = self._ways[duty], duty.steps_home, duty.rounds
        for step in range(min(rounds - 1, int(out.max())), -1, -1):
            after = walks[:, step + 1]
            on_the_way = np.where(out[after] > step, earlier[after], after)
            walks[:, step] = np.where(out[walks[:, step]] > step, on_the_way, walks[:, step])
        for step in range(max(1, rounds - int(home.max())), rounds + 1):
            before, left = walks[:, step - 1], rounds - step
            on_the_way = np.where(duty.last_steps[before] < step, later[before], before)
            walks[:, step] = np.where(home[walks[:, step]] > left, on_the_way, walks[:, step])

    def _ways_of(self, duty: Duty) -> tuple[Ints, Longs, Longs]:
        """By vertex: the steps from a start, the vertex before on that way, and the next home."""
        arcs, home = self._arcs, duty.steps_home
        out = duty.ground.steps_from(v for v in duty.starts if home[v] <= duty.rounds)
        earlier, later = np.tile(np.arange(len(out)), (2, 1))
        is_out, is_home = out[arcs.tails] < out[arcs.heads], home[arcs.heads] < home[arcs.tails]
        is_home &= ~np.isin(arcs.heads, list(duty.avoided))
        earlier[arcs.heads[is_out]], later[arcs.tails[is_home]] = (
            arcs.tails[is_out],
            arcs.heads[is_home],
        )
        return out, earlier, later
