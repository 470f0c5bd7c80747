"""Finding the tours in an ordinary list of plans."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.sites.tours.arcs import Arcs

_ROUNDING = 1e-13  # by which the probabilities of a tour's phases may differ


class Tours(NamedTuple):
    tours: list[Ints]
    probabilities: Floats


def steady_steps(game: SiteGame) -> range:
    """The part of the intruder's window in which the guards can be on any tour at any phase.

    Where the window is open while they walk out or home, they get twice the time that this takes.
    """
    first, last = game.opens, game.closes
    for duty in set(game.duties):
        is_open = duty.steps_via <= game.rounds
        out, home = int(duty.steps_out[is_open].max()), int(duty.steps_home[is_open].max())
        first = max(first, 2 * out * (out > game.opens))
        last = min(last, game.rounds - 2 * home * (home > game.rounds - game.closes))
    return range(first, last + 1)


def even_stretches(game: SiteGame, strategy: PackedStrategy, steps: range) -> list[range]:
    """The parts of `steps` in which the guards seem to be spread alike after each step.

    Only there can the plans follow tours.
    """
    walks = game.walks(strategy.plans)[:, steps.start : steps.stop]
    marks = np.sin((walks + 1) @ np.sqrt(2 + np.arange(game.units)))  # mostly differ if teams do
    cuts = 1 + np.flatnonzero(np.abs(np.diff(strategy.weights @ marks)) > 1e3 * _ROUNDING)
    return [steps[first:end] for first, end in pairwise([0, *cuts.tolist(), len(steps)])]


def tours_in(game: SiteGame, arcs: Arcs, strategy: PackedStrategy, steps: range) -> Tours | None:
    """None unless, within these steps, each plan is an equally likely one begun a step earlier."""
    walks = game.walks(strategy.plans)[:, steps.start : steps.stop]
    if len(steps) < 2:
        return None
    firsts: dict[bytes, int] = {}
    numbers = np.array([firsts.setdefault(w[:-1].tobytes(), i) for i, w in enumerate(walks)])
    weights = np.bincount(numbers, strategy.weights)
    later = {index: firsts.get(walks[index, 1:].tobytes(), -1) for index in firsts.values()}
    if set(later.values()) != later.keys() or (walks[:, -1] != walks[numbers, -1]).any():
        return None
    tours, probabilities = [], []
    while later:
        phases = [next(iter(later))]
        while (phase := later.pop(phases[-1])) != phases[0]:
            phases.append(phase)
        if np.ptp(weights[phases]) > _ROUNDING:
            return None
        tours.append(arcs.between(walks[phases, 0].T, walks[phases, 1].T).copy())
        probabilities.append(weights[phases].sum())
    return Tours(tours, np.array(probabilities))
