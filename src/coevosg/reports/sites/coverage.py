"""Where a strategy's guards are likely to be, how often they come, and what if they are late."""

from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.packing import PackedStrategy
from coevosg.games.routes import HEADER
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.itineraries import guard_walks
from coevosg.games.strategy import Plan

COLOURS = "#ffffff", "#b5dcf0", "#4ba3d3", "#08589e", "#08254f"  # from never to always


class Attendance(NamedTuple):
    """Of one place. A visit lasts for as long as some guard is there."""

    visits: float  # in a shift, on average
    fewest_visits: int  # in any plan
    longest_gap: int  # in any plan: the steps between two visits, or to an end of the shift


def walks_of(game: SiteGame, strategy: PackedStrategy) -> Ints:
    """`[plans, rounds + 1, guards]`, where a guard with a choice of starts has made it."""
    walks = game.walks(strategy.plans).copy()
    for walk in walks:
        walk[:2].T[:] = guard_walks(game, Plan(1.0, (tuple(walk[1].tolist()),)))
    return walks


def presence(game: SiteGame, strategy: PackedStrategy) -> Floats:
    """`[rounds + 1, vertices]`: the chance that some guard is there after a step."""
    chances, steps = np.zeros((game.rounds + 1, game.vertex_count)), np.arange(game.rounds + 1)
    for walk, weight in zip(walks_of(game, strategy), strategy.weights, strict=True):
        chances[steps, walk.T] += weight  # a repeated index adds once
    return chances.clip(0, 1)


def covered_chances(game: SiteGame, strategy: PackedStrategy, target: int) -> Floats:
    """`[rounds + 1]`: the chance that some guard is near enough to answer this vertex's alarm."""
    in_range = game.alarms.in_range[game.alarms.numbers[target]]
    chances = strategy.weights @ in_range[game.walks(strategy.plans)].any(axis=2)
    return np.asarray(chances.clip(0, 1))


def attendance(walks: Ints, weights: Floats, vertex: int) -> Attendance:
    is_there = (walks[weights > 0] == vertex).any(axis=2)
    visits = is_there[:, 0] + (is_there[:, 1:] & ~is_there[:, :-1]).sum(axis=1)
    steps = np.arange(is_there.shape[1])
    last_there = np.maximum.accumulate(steps * is_there, axis=1)
    gaps = (steps[1:] - last_there[:, :-1]) * ~(is_there[:, 1:] & is_there[:, :-1])
    return Attendance(float(weights[weights > 0] @ visits), int(visits.min()), int(gaps.max()))


def half_late(game: SiteGame, strategy: PackedStrategy) -> PackedStrategy:
    """In half of the shifts all guards set out one step late, and never catch up."""
    on_time = strategy.plans[:, :1]
    late = on_time.copy()
    late[:, 0, HEADER + game.units :] = walks_of(game, strategy)[:, :-1].reshape(len(late), -1)
    return PackedStrategy(np.concatenate((on_time, late)), np.tile(strategy.weights / 2, 2))
