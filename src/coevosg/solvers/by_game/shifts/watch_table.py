"""What every sight, delay and known route pays a watching intruder against equally likely tours."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from coevosg.arrays import Floats, Ints
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.solvers.by_game.shifts.attacks import Sight
from coevosg.solvers.by_game.shifts.payoffs import Play, play_chances

Singles = NDArray[np.float32]


def sights_of(
    game: SiteGame, arcs: Arcs, tours: Sequence[Ints], steps: int
) -> tuple[list[Sight], Floats]:
    """Those that can be seen, in the order of their lookouts, and their probabilities."""
    shares: Counter[Sight] = Counter()
    for tour in tours:
        period = tour.shape[1]
        is_guarded = (arcs.tails[tour][..., None] == game.lookouts).any(axis=0)
        watched = is_guarded[(np.arange(period)[:, None] + np.arange(steps)) % period]
        for lookout, patterns in zip(
            game.lookouts, watched.transpose(2, 0, 1).tolist(), strict=True
        ):
            for pattern, count in Counter(map(tuple, patterns)).items():
                shares[Sight(lookout, pattern)] += count / period
    sights = sorted(shares)
    return sights, np.array([shares[sight] for sight in sights]) / len(tours)


def watch_table(play: Play, tours: Sequence[Ints], delays: range) -> Singles:
    """`[sights, delays, routes]`, for those of `play`. A payoff counts its sight's probability."""
    from scipy.sparse import csr_array  # slow to load, and most runs never get here

    sights, routes, by_period = len(play.shown), len(play.free), defaultdict(list)
    for tour in tours:
        play_chances(play, tour, period := tour.shape[1])
        gains = play.attacks.stakes[:, None] * play.unseen[:, :period] - play.attacks.penalty
        by_period[period].append((play.chances[:, :period].astype(np.float32), gains))
    table = np.zeros((sights, len(delays), routes), np.float32)
    for period, pairs in by_period.items():
        shown, paid = (
            np.stack(each, axis=-1, dtype=np.float32) for each in zip(*pairs, strict=True)
        )
        later = (np.arange(period)[:, None] + np.arange(period)) % period
        delayed = paid.transpose(1, 2, 0)[later].transpose(0, 2, 1, 3)  # phase, tour, delay, route
        lap = csr_array(shown.reshape(sights, -1)) @ delayed.reshape(-1, period * routes)
        table += lap.reshape(sights, period, routes)[:, np.array(delays) % period]
    return table / np.float32(len(tours))
