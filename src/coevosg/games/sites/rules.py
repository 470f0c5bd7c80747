"""One step of a site game, for compiled code."""

from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints, Longs
from coevosg.games.routes import positions_at
from coevosg.games.rules import OVER, MoveTable
from coevosg.games.sites.meeting import Alarms, meets
from coevosg.kernels.compiled import helper, kernel

OUTSIDE = -1  # as an index, the last of the positions

_ONE = 0x3FF0000000000000  # the bits of 1.0
_COVERED, _STAYED = 1 << 16, 1 << 17


class SiteRules(NamedTuple):
    """There is nothing to observe.

    Word 0 of a world is the steps done, plus `_STAYED` for each step of the attack under way, plus
    `_COVERED` if an alarm covers that attack. If some guard can miss the intruder, word 1 is the
    chance that all have so far: see `_unseen`.
    """

    misses: Floats  # [units]: the chance that a guard does not notice the intruder it meets
    attack_steps: Ints  # [positions]; 0 where there is no target
    prizes: Floats  # [positions, 2]: both payoffs of a completed attack
    catch_reward: float
    catch_penalty: float
    closes: int  # the last step that counts
    steps_after: int  # of the shift, after `closes`
    ceilings: Floats  # [steps left until `closes`, positions], with no attack under way
    alarms: Alarms

    def step(
        self, world: Longs, units_from: Ints, units_to: Ints, attacker_from: int, attacker_to: int
    ) -> tuple[int, float, float]:
        step, stayed = (world[0] & (_COVERED - 1)) + 1, 0
        if step > self.closes:
            return OVER, 0.0, 0.0
        if attacker_to == attacker_from and self.attack_steps[attacker_to]:
            stayed = world[0] // _STAYED + 1
        before = unseen = _unseen(world)
        alarm, covered = self.alarms.numbers[attacker_to], world[0] & _COVERED if stayed else 0
        for unit in range(len(units_to)):
            if meets(units_from[unit], units_to[unit], attacker_from, attacker_to):
                unseen *= self.misses[unit]
            if alarm and not stayed and self.alarms.in_range[alarm, units_to[unit]]:
                covered = _COVERED
        is_done = stayed and stayed == self.attack_steps[attacker_to]
        if is_done and covered:
            unseen *= 1 - self.alarms.chances[alarm]
        defender = (before - unseen) * self.catch_reward
        attacker = (unseen - before) * self.catch_penalty
        if is_done:
            prize = self.prizes[attacker_to]
            return OVER, defender + unseen * prize[0], attacker + unseen * prize[1]
        if unseen == 0 or step == self.closes:
            return OVER, defender, attacker
        world[0] = step + covered + stayed * _STAYED
        if len(world) > 1:
            world[1] = np.float64(unseen).view(np.int64) ^ _ONE
        return 0, defender, attacker

    def ceiling(self, world: Longs, attacker_at: int, steps_left: int) -> float:
        left = max(0, steps_left - self.steps_after)
        best = self.ceilings[left, attacker_at]
        if self.attack_steps[attacker_at] - world[0] // _STAYED <= left:
            best = max(best, self.prizes[attacker_at, 1])
        return float(_unseen(world) * best)


@helper
def _unseen(world: Longs) -> float:
    """A world starts as zeros, so it holds the bits in which the chance differs from 1."""
    return float(np.int64(world[1] ^ _ONE).view(np.float64)) if len(world) > 1 else 1.0


@kernel
def play_from_entry(
    rules: SiteRules, plans: Ints, attacks: Ints, world: Longs, defender: Floats, attacker: Floats
) -> None:
    """`Game.play_into`, skipping the steps that the intruder waits outside."""
    units = len(rules.misses)
    for column in range(len(attacks)):
        attack, entry = attacks[column], 1
        while entry < len(attack) and attack[entry] == OUTSIDE:
            entry += 1
        for row in range(len(plans)):
            world[-1], route, defender_sum, attacker_sum = 0, plans[row, 0], 0.0, 0.0
            world[0] = entry - 1
            for step in range(entry, len(attack)):
                before, after = (
                    positions_at(route, step - 1, units),
                    positions_at(route, step, units),
                )
                seen, ours, theirs = rules.step(
                    world, before, after, attack[step - 1], attack[step]
                )
                defender_sum, attacker_sum = defender_sum + ours, attacker_sum + theirs
                if seen == OVER:
                    break
            defender[row, column], attacker[row, column] = defender_sum, attacker_sum


def site_ceilings(
    intruder: MoveTable, attack_steps: Ints, gains: Floats, opens: int, closes: int
) -> Floats:
    """`[steps left, positions]`: the most that an intruder who is never met can still gain."""
    ceilings = np.zeros((closes + 1, len(gains)))
    for left in range(1, closes + 1):
        onward = intruder.best_next(ceilings[left - 1])
        ceilings[left] = np.maximum(onward, gains * (attack_steps <= left))
        if closes - left + 1 < opens:
            ceilings[left, OUTSIDE] = ceilings[left - 1, OUTSIDE]
    return ceilings
