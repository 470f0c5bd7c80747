"""Estimating a game's size without building it, and refusing what is too large."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from coevosg.errors import RefusalError
from coevosg.games.base import Game
from coevosg.games.rules import OVER
from coevosg.sequence_form.plays import Plays, random_moves

_SAMPLES = 2048
_COUNTLESS = 1e100
_INDEXABLE = 2**31 - 1
_ASSUMED_MEMORY = 16 * 2**30  # where the system does not tell


@dataclass(frozen=True)
class Limit:
    """The most of something that a method accepts, and the words with which it refuses more."""

    method: str
    key: str
    most: int
    things: str
    bytes_each: int  # at the method's peak
    instead: Callable[[], str]  # what to use for a game that is refused

    @property
    def allowed(self) -> int:
        """Whatever the setting, a method may take no more than half of the machine's memory."""
        return min(self.most, _memory() // (2 * self.bytes_each), _INDEXABLE)

    def check(self, size: float) -> None:
        if size > self.allowed:
            raise self.refusal(size)

    def refusal(self, size: float, *, is_estimate: bool = False) -> RefusalError:
        amount = f"{size:,.0f}" if size < 1e12 else f"{size:.1e}"
        if size >= _COUNTLESS:
            amount = f"over {_COUNTLESS:.0e}"
        elif is_estimate:
            amount = f"about {amount}"
        limit = f"{self.key}={self.most}"
        if self.allowed < self.most:
            limit = f"the {self.allowed:,} that fit into half of this machine's memory"
        return RefusalError(
            f"{self.method} would need {amount} {self.things} for this game, more than {limit}; "
            f"use {self.instead()}"
        )


def estimate_leaves(game: Game) -> float:
    """Follow random plays, each standing for all the plays that it could have been (Knuth, 1975).

    The seed is fixed, so that a game has one size whatever the seed of the run.
    """
    random = np.random.default_rng(0)
    plays, weights, leaves = Plays.at_start(game), np.ones(1), 0.0
    for _ in range(game.rounds):
        weights = weights * game.defender.joint_degree(plays.units)
        weights *= game.attacker.joint_degree(plays.attacker)
        total = float(weights.sum())
        if total >= _COUNTLESS:
            return _COUNTLESS
        plays = plays.pick(random.choice(len(weights), _SAMPLES, p=weights / total))
        units_to = random_moves(game.defender, plays.units, random)
        attacker_to = random_moves(game.attacker, plays.attacker, random)
        plays, seen = plays.advance(game, units_to, attacker_to)
        plays = plays.pick(np.flatnonzero(seen != OVER))
        weights = np.full(len(plays.units), total / _SAMPLES)
        leaves += total * float(np.mean(seen == OVER))
        if len(weights) == 0:
            break
    return leaves + float(weights.sum())


def _memory() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        return _ASSUMED_MEMORY
