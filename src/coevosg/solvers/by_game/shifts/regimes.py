"""The parts of a shift in which the same orders hold, and the passage from one to the next."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Ints, Longs
from coevosg.games.sites.duty import Duty
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.model import Break, Orders, Post
from coevosg.solvers.by_game.shifts.payoffs import MOST_PERIOD, QUICK_PERIOD
from coevosg.solvers.minimax.iterations import Steps

FEWEST_STEPS = 16  # of a part; shorter orders are left to the repair of each plan
LEAST_OVERLAP = 0.25  # of a part, for which a post must last to count for all of it
FEWEST_TOURS = 4
# A plan that changes tours guards a little worse for some steps, so the plans take turns.
PASSAGE, CLEARANCE = 60, 4  # the most steps over which they do; and those kept from the other part
VISIT_COST = 6  # in steps between guards: a checkpoint that the joined plan would miss
MOST_EXCHANGES = 60  # of like guards, that are tried for each pair of plans


class Part(NamedTuple):
    steps: range
    orders: Orders  # for one lap: a tour that keeps these keeps the part's, at whatever phase
    passage: tuple[
        int, ...
    ] = ()  # steps, in equal shares, at which plans come from the part before


def parts_of(game: SiteGame, most_plans: int) -> list[Part]:
    """A short part with fewer orders than both its neighbours serves only as their passage."""
    first, *rest = parts = _parts(game, most_plans)
    found, gap = [first], range(0)
    for before, part, after in zip(parts, rest, [*rest[1:], None], strict=False):
        is_short = after and len(part.steps) < PASSAGE and not gap
        if after and is_short and _is_easier(part, before) and _is_easier(part, after):
            gap = part.steps[CLEARANCE:-CLEARANCE]
            continue
        found.append(part._replace(passage=tuple(gap) or _passage(before, part, parts)))
        gap = range(0)
    return found


def _passage(before: Part, part: Part, parts: list[Part]) -> tuple[int, ...]:
    """It lies in the easier part. Few plans change near the harder one, which has no slack."""
    for easier, harder, steps in (part, before, part.steps), (before, part, before.steps[:0:-1]):
        if _is_easier(easier, harder):
            own = steps if easier in (parts[0], parts[-1]) else steps[: len(steps) // 2]
            ramp = enumerate(own[CLEARANCE:][:PASSAGE], start=1)
            return tuple(step for often, step in ramp for _ in range(often)) or (part.steps.start,)
    # A missed break can be made up for, but a post must be manned.
    if set(part.orders.posts) <= set(before.orders.posts):
        return tuple(part.steps[:FEWEST_STEPS])
    if set(before.orders.posts) <= set(part.orders.posts):
        return tuple(before.steps[-FEWEST_STEPS:])
    return (part.steps.start,)


def joined(
    game: SiteGame, earlier: Ints, later: Ints, steps: Sequence[int], random: np.random.Generator
) -> Steps[Ints]:
    """Both are `[plans, rounds + 1, guards]`. Each earlier plan goes on as a later one.

    The plans change over at steps spread evenly over `steps`, each to one that suits it.
    """
    from scipy.optimize import linear_sum_assignment  # slow to load

    shares = np.arange(len(earlier)) * len(steps) // len(earlier)
    moments, exchanges = (
        np.take(steps, random.permutation(shares)).tolist(),
        _exchanges(game, random),
    )
    apart = np.empty((len(earlier), len(later)), np.float32)
    chosen = np.empty(apart.shape, np.int8)
    visits = [
        (order.every, _last_visits(earlier, order.vertex), _next_visits(later, order.vertex))
        for order in game.orders.checkpoints
    ]
    for plan, step in enumerate(moments):
        distances = zip(game.duties, earlier[plan, step].tolist(), exchanges.T, strict=True)
        there = later[:, step].T
        sums = np.sum([duty.steps_from(v)[there][own] for duty, v, own in distances], axis=0)
        apart[plan], chosen[plan] = sums.min(axis=0), sums.argmin(axis=0)
        for every, last, following in visits:
            apart[plan] += VISIT_COST * (following[:, step] - last[plan, step] > every)
        if plan % 100 == 0:
            yield
    walks = earlier.copy()
    for plan, match in enumerate(linear_sum_assignment(apart)[1].tolist()):
        for unit, other in enumerate(exchanges[chosen[plan, match]]):
            _go_on(game.duties[unit], walks[plan, :, unit], later[match, :, other], moments[plan])
    return walks


def _last_visits(walks: Ints, vertex: int) -> Longs:
    """`[plans, steps]`: the last step up to each at which a guard is on the vertex, or 0."""
    return np.maximum.accumulate((walks == vertex).any(axis=2) * np.arange(walks.shape[1]), axis=1)


def _next_visits(walks: Ints, vertex: int) -> Longs:
    return np.asarray(walks.shape[1] - 1 - _last_visits(walks[:, ::-1], vertex)[:, ::-1])


def _exchanges(game: SiteGame, random: np.random.Generator) -> Longs:
    """`[exchanges, guards]`: whose walk each guard takes. Only like guards trade theirs."""
    kinds = [(guard.duty, guard.detection) for guard in game.guards]
    exchanges = np.tile(np.arange(game.units), (MOST_EXCHANGES, 1))
    for kind in dict.fromkeys(kinds):
        like = [unit for unit, own in enumerate(kinds) if own == kind]
        exchanges[1:, like] = random.permuted(exchanges[1:, like], axis=1)
    return np.unique(exchanges, axis=0)


def _is_easier(part: Part, other: Part) -> bool:
    return {*part.orders.posts, *part.orders.breaks} <= {*other.orders.posts, *other.orders.breaks}


def _parts(game: SiteGame, most_plans: int) -> list[Part]:
    """All laps have one length: as long as can be, if each must hold a break for every guard."""
    orders, period = game.orders, min(MOST_PERIOD, most_plans // FEWEST_TOURS)
    spans = [range(*pair) for pair in pairwise([0, *_cuts(game), game.rounds + 1])]
    seen = [_shared(span, range(game.opens, game.closes + 1)) for span in spans]
    breaks = [order for order in orders.breaks if _fits(game, order, period)]
    due = [[b for b in breaks if len(_shared(b.steps, steps)) > b.length] for steps in seen]
    periods = [len(order.firsts) for each in due for order in each] or [QUICK_PERIOD]
    lap, parts = range(1, min(period, *periods) + 1), list[Part]()
    for span, steps, own in zip(spans, seen, due, strict=True):
        posts = [
            p for p in orders.posts if len(_shared(p.steps, steps)) > LEAST_OVERLAP * len(steps)
        ]
        kept = replace(
            orders,
            rounds=len(lap),
            posts=tuple(Post("", "", post.vertex, post.guards, lap) for post in posts),
            breaks=tuple(Break("", "", order.rooms, order.length, lap) for order in own),
            checkpoints=tuple(each for each in orders.checkpoints if each.every <= game.rounds),
        )
        first = parts.pop().steps.start if parts and parts[-1].orders == kept else span.start
        parts.append(Part(range(first, span.stop), kept))
    return parts


def _go_on(duty: Duty, walk: Ints, other: Ints, step: int) -> None:
    """Make `walk` go on as `other`, by a way around `step`, if there is one."""
    for steps in range(len(walk)):
        left, back = max(0, step - steps // 2), min(len(walk) - 1, step + (steps + 1) // 2)
        if (distances := duty.steps_from(walk.item(left)))[other[back]] <= back - left:
            way = duty.ground.way_from(distances, [other.item(back)])
            walk[left:] = other[left:]
            walk[left:back] = (way + way[-1:] * steps)[: back - left]
            return


def _cuts(game: SiteGame) -> list[int]:
    """Where the span of a break or a post begins or ends, but never within a break's."""
    breaks, cuts = game.orders.breaks, [game.opens, game.closes + 1]
    for steps in [order.steps for order in breaks] + [post.steps for post in game.orders.posts]:
        for step in steps.start, steps.stop:
            is_within = any(b.steps.start + 1 < step < b.steps.stop - 1 for b in breaks)
            is_apart = all(abs(step - cut) >= FEWEST_STEPS for cut in cuts)
            if game.opens < step < game.closes and is_apart and not is_within:
                cuts.append(step)
    return sorted(cuts[2:])


def _fits(game: SiteGame, order: Break, period: int) -> bool:
    """Whether a lap that is short enough for its span has room for everybody's break."""
    turns = -(-game.units // game.orders.breaks_at_once)
    return turns * order.length <= min(period, len(order.firsts))


def _shared(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))
