"""When an attack is on the site, and what is at stake in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.routes import pad_attacks
from coevosg.games.sites.game import SiteGame, Target
from coevosg.games.sites.rules import OUTSIDE
from coevosg.kernels.compiled import kernel


class Visits(NamedTuple):
    """An attack pays the mean of `uncaught` and of a catch, by its chance to stay unseen."""

    first_steps: Ints  # [attacks]; after the last one if it never enters
    last_steps: Ints  # [attacks]
    targets: Ints  # [attacks]: the vertex; `OUTSIDE` if it completes no attack
    uncaught: Floats  # [attacks, 2]: the Defender's payoff, then the intruder's
    stakes: Floats  # [attacks, 2]: what a catch adds to these

    @classmethod
    def of(cls, game: SiteGame, attacks: Ints) -> Visits:
        rules, found = game.rules, np.empty((3, len(attacks)), np.int32)
        _follow(np.ascontiguousarray(attacks), rules.attack_steps, game.closes, found)
        uncaught = rules.prizes[found[2]]
        stakes = np.array([rules.catch_reward, -rules.catch_penalty]) - uncaught
        return cls(found[0], found[1], found[2], uncaught, stakes)

    def intruder_payoffs(self, unseen: Floats) -> Floats:
        return self.uncaught[:, 1] + (1 - unseen) * self.stakes[:, 1]


class BreakIn(NamedTuple):
    """A completed attack, in a form whose size does not grow with the shift."""

    enters: int  # the step that ends on the entrance
    route: tuple[int, ...]  # from the entrance to the last step on the target
    target: Target  # with both payoffs

    @classmethod
    def of(cls, game: SiteGame, walk: Sequence[int]) -> BreakIn | None:
        """From the intruder's moves. None if they complete no attack."""
        visits = Visits.of(game, pad_attacks([walk], OUTSIDE, game.rounds))
        enters, ends = int(visits.first_steps[0]), int(visits.last_steps[0])
        for target in game.targets:
            if target.vertex == visits.targets[0] and ends <= len(walk):
                return cls(enters, tuple(walk[enters - 1 : ends]), target)
        return None

    @property
    def arrives(self) -> int:
        return self.ends - self.target.steps

    @property
    def ends(self) -> int:
        return self.enters + len(self.route) - 1

    @property
    def walk(self) -> tuple[int, ...]:
        """From outside before step 1."""
        return (OUTSIDE,) * self.enters + self.route

    def padded(self, rounds: int) -> Ints:
        """`[1, rounds + 1]`, as a game plays it."""
        return pad_attacks([self.walk[1:]], OUTSIDE, rounds)


def quickest_attacks(game: SiteGame) -> dict[Target, int]:
    """The targets that the intruder has time for, each with the fewest steps on the site."""
    ways = game.ground.steps_from(game.entrances)
    steps = {target: 1 + int(ways[target.vertex]) + target.steps for target in game.targets}
    return {target: n for target, n in steps.items() if n <= game.closes + 1 - game.opens}


@kernel
def _follow(attacks: Ints, attack_steps: Ints, closes: int, found: Ints) -> None:
    for index in range(len(attacks)):
        attack, first, last, target, stayed = attacks[index], 1, closes, OUTSIDE, 0
        for step in range(1, closes + 1):
            at = attack[step]
            first += at == OUTSIDE
            stayed = stayed + 1 if at == attack[step - 1] else 0
            if stayed and stayed == attack_steps[at]:
                last, target = step, at
                break
        found[0, index], found[1, index], found[2, index] = first, last, target
