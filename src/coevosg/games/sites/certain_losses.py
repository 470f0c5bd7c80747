"""Break-ins that no strategy can touch, since no guard can be where the intruder is."""

from typing import NamedTuple

import numpy as np

from coevosg.arrays import Bools
from coevosg.games.sites.game import SiteGame, Target
from coevosg.games.sites.habits import Pause
from coevosg.games.sites.meeting import meets_any


class CertainLoss(NamedTuple):
    target: Target
    ends: int  # the first step at which such a break-in can be done
    guarded: tuple[int, int] | None  # the first and the last step at which a guard can be there


def certain_losses(game: SiteGame, pause: Pause = lambda: None) -> list[CertainLoss]:
    """The most valuable first. Only walks that linger on no other target are looked at."""
    ground, vertices = game.ground, game.vertex_count
    duties = {guard.duty for guard in game.guards if guard.detection > 0}
    first = np.array([duty.steps_out for duty in duties]).reshape(-1, vertices)
    last = np.array([duty.last_steps for duty in duties]).reshape(-1, vertices)
    tails, heads = np.array(ground.arcs, int).reshape(-1, 2).T
    needed = np.zeros(vertices, int)
    for target in game.targets:
        needed[target.vertex] = target.steps

    def can_stand(step: int) -> Bools:
        """`[duties, vertices]`."""
        return np.array([duty.allowed(step) for duty in duties], bool).reshape(-1, vertices)

    # For how many steps on end the intruder can have been on a vertex, out of all guards' reach.
    present, ends = np.zeros(vertices, int), np.zeros(vertices, int)
    can_leave = np.zeros(vertices, bool)
    for step in range(game.opens, game.closes + 1):
        pause()
        before, now = can_stand(step - 1), can_stand(step)
        walked = (before[:, tails] & now[:, heads]).any(axis=0)
        is_met = meets_any(tails[walked], heads[walked], tails, heads, vertices)
        arrives, is_safe = np.zeros(vertices, bool), ~now.any(axis=0)
        arrives[list(game.entrances)] = arrives[heads[can_leave[tails] & ~is_met]] = True
        present = (present + 1) * (is_safe & (arrives | (present > 0)))
        can_leave = is_safe & (arrives | (can_leave & (needed == 0)))
        ends[(present > needed) & (ends == 0)] = step

    def guarded(vertex: int) -> tuple[int, int] | None:
        able = first[:, vertex] <= last[:, vertex]
        if not able.any():
            return None
        return int(first[able, vertex].min()), int(last[able, vertex].max())

    ends[game.alarms.numbers[:vertices] > 0] = 0  # a guard need not be there to answer an alarm
    lost = (target for target in game.targets if target.value > 0 and ends[target.vertex])
    ranked = sorted(lost, key=lambda target: -target.value)
    return [CertainLoss(t, int(ends[t.vertex]), guarded(t.vertex)) for t in ranked]
