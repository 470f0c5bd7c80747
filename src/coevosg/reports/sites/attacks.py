"""The intruder's response as a break-in, by the plainest of the routes that do equally well."""

from collections.abc import Sequence

import numpy as np

from coevosg.arrays import Bools, Ints
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.attacks import BreakIn
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.meeting import meets, meets_any
from coevosg.games.sites.rules import OUTSIDE

_WAITING = 1e-3  # what a step of waiting inside costs, if a move costs 1


def attack_of(game: SiteGame, strategy: PackedStrategy, response: Sequence[int]) -> BreakIn | None:
    """None if the response completes no break-in.

    Pacing up and down costs the intruder nothing, so a best response may do that. It is told by
    a plainer walk with the same entrance, target and end, if that gives both the same payoffs.
    """
    if not (found := BreakIn.of(game, response)):
        return None
    plain = _plainest(game, strategy, found)
    before, after = (strategy.payoffs_against(game, a.padded(game.rounds)) for a in (found, plain))
    return plain if np.allclose(before, after, rtol=1e-12, atol=0) else found


def _plainest(game: SiteGame, strategy: PackedStrategy, attack: BreakIn) -> BreakIn:
    """A cheapest path through time. Off the given walk it meets no guard who could still matter."""
    walk, size = attack.walk, game.vertex_count + 1
    guards = _guards_to_avoid(game, strategy, attack) % size
    arcs = [(at, to) for at, moves in enumerate(game.ground.moves) for to in moves]
    arcs += [(OUTSIDE, OUTSIDE), (OUTSIDE, attack.route[0])]
    tails, heads = np.array(arcs).T % size
    prices = np.where(tails == heads, _WAITING * (tails < size - 1), 1.0)
    lingers = (tails == heads) & np.isin(tails, [target.vertex for target in game.targets])

    def is_open(step: int) -> Bools:
        shut = lingers | meets_any(guards[step - 1], guards[step], tails, heads, size)
        shut |= (heads < size - 1) & (step < game.opens)
        return np.asarray(~shut | (tails == walk[step - 1] % size) & (heads == walk[step] % size))

    costs = np.full((attack.arrives + 1, size), np.inf)
    costs[0, OUTSIDE] = 0
    for step in range(1, len(costs)):
        arc = is_open(step)
        np.minimum.at(costs[step], heads[arc], costs[step - 1, tails[arc]] + prices[arc])
    back = [attack.target.vertex]
    for step in range(attack.arrives, 0, -1):
        arc = is_open(step) & (heads == back[-1])
        back.append(int(tails[arc][(costs[step - 1, tails[arc]] + prices[arc]).argmin()]))
    way = [at for at in reversed(back) if at < size - 1]
    return BreakIn(len(back) - len(way), (*way, *walk[attack.arrives + 1 :]), attack.target)


def _guards_to_avoid(game: SiteGame, strategy: PackedStrategy, attack: BreakIn) -> Ints:
    """`[rounds + 1, guards]`, of all plans in which the attack is not sure to be noticed."""
    walks = game.walks(strategy.plans)
    intruder, seen = np.array(attack.walk)[:, None], walks[:, : attack.ends + 1]
    is_met = meets(seen[:, :-1], seen[:, 1:], intruder[:-1], intruder[1:])
    is_sure = np.array([guard.detection == 1 for guard in game.guards])
    is_caught = (is_met & is_sure).any(axis=(1, 2))
    return np.asarray(walks[~is_caught].transpose(1, 0, 2).reshape(game.rounds + 1, -1))
