"""Plans that keep all orders, or else the orders that clash and what would cure that."""

import math
from collections.abc import Container, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import cycle
from typing import Any

import numpy as np

from coevosg.arrays import Ints
from coevosg.errors import InputError, RefusalError
from coevosg.games.sites.changes import with_guard_count
from coevosg.games.sites.clock import moment
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.breaks import Stay
from coevosg.games.sites.orders.milp import UndecidedError
from coevosg.games.sites.orders.model import Break, Order
from coevosg.games.sites.orders.program import PlanProgram
from coevosg.games.sites.orders.repair import Repair
from coevosg.games.spec import MAX_UNITS

TRIES, FIRST_TRIES = 4, 30  # of a repair: for any plan, and for the first legal one
PROOF_SECONDS, EXPLAINING_SECONDS = 20, 3  # for one program
MOST_VARIABLES = 400_000  # of a program
MORE_GUARDS = 3  # the most that are tried as a cure


class ClashError(InputError):
    """No plan keeps all orders."""


def kept(
    game: SiteGame, walks: Ints, random: np.random.Generator, spared: Container[int] = ()
) -> Repair:
    """A plan near `walks[rounds + 1, guards]` that keeps the orders. They must be legal moves."""
    repair = _repaired(game, walks, random, TRIES, spared)
    return repair or following(game, walks, legal_stays(game))


def following(game: SiteGame, walks: Ints, stays: list[Stay]) -> Repair:
    repair = Repair(game.duties, walks, np.random.default_rng(0))
    for stay in stays:
        repair.send(stay)
    return repair


def idle_walks(game: SiteGame) -> Ints:
    """`[rounds + 1, guards]`: each guard walks to its end, and waits there."""
    ways = (duty.ground.way(duty.starts, duty.steps_home) for duty in game.duties)
    ways = (way + way[-1:] * (game.rounds + 1 - len(way)) for way in ways)
    return np.array(list(ways), np.int32).T


@lru_cache(maxsize=4)
def legal_stays(game: SiteGame) -> list[Stay]:
    """Where the guards can stand so that all orders are kept. It raises if it finds no way."""
    try:
        stays = _stays(game, PROOF_SECONDS)
    except UndecidedError:
        cause = "no plan was found that keeps all orders, and no proof that there is none"
        raise RefusalError(f"{cause}; try one more guard, or wider spans") from None
    if stays is None:
        raise ClashError(_explanation(game))
    return stays


def _repaired(
    game: SiteGame,
    walks: Ints,
    random: np.random.Generator,
    tries: int,
    spared: Container[int] = (),
) -> Repair | None:
    for done in range(tries):
        repair = Repair(game.duties, walks, random)
        if repair.keep(game.orders, is_tight=done % 3 == 2, spared=spared):
            return repair
    return None


def _stays(game: SiteGame, seconds: float) -> list[Stay] | None:
    """None if there are none."""
    if any(_steps_for_all(game, order) >= len(order.steps) for order in game.orders.breaks):
        return None
    for walks in idle_walks, _checkpoint_rounds:
        if repair := _repaired(game, walks(game), np.random.default_rng(0), FIRST_TRIES):
            return list(repair.fixed_stays())
    if game.units * game.rounds * len(game.orders.places) ** 2 > MOST_VARIABLES:
        raise UndecidedError
    program = PlanProgram(game, step_by_step=False)
    values = program.any_solution(seconds)
    return None if values is None else program.stays(values)


def _checkpoint_rounds(game: SiteGame) -> Ints:
    """Each guard keeps walking a round of the checkpoints, always on to the nearest new one."""
    rounds = Repair(game.duties, idle_walks(game), np.random.default_rng(0))
    for unit, duty in enumerate(game.duties):
        places = sorted({order.vertex for order in game.orders.checkpoints})
        left, lap = [v for v in places if duty.steps_via[v] <= game.rounds], list[int]()
        while left:
            lap.append(min(left, key=(duty.steps_from(lap[-1]) if lap else duty.steps_out).item))
            left.remove(lap[-1])
        step, steps = 0, duty.steps_out
        for vertex in cycle(lap):
            step, steps = step + max(1, steps.item(vertex)), duty.steps_from(vertex)
            if step > duty.last_steps[vertex]:
                break
            rounds.send(Stay(unit, vertex, step, step))
    return rounds.walks


def _steps_for_all(game: SiteGame, order: Break) -> int:
    """From the start of the first guard's break to the end of the last one's, at the least."""
    return math.ceil(game.units / game.orders.breaks_at_once) * (order.length - 1)


def _explanation(game: SiteGame) -> str:
    """It lifts each order in turn, and leaves it out if the others still clash."""
    lifted: list[Order] = []
    for order in reversed(list(game.orders)):
        with suppress(UndecidedError):
            if _stays(game.without_orders([*lifted, order]), EXPLAINING_SECONDS) is None:
                lifted.append(order)
    *others, last = (f"{o.label} ({o.key})" for o in game.orders if o not in lifted)
    clash = f"{', '.join(others)} and {last} together" if others else last
    cures: dict[str, str] = {}
    for kind, cure, content in _changes(game.without_orders(lifted)):
        with suppress(UndecidedError):
            if kind not in cures and _stays(SiteGame(content), EXPLAINING_SECONDS) is not None:
                cures[kind] = cure
    hint = ", or by ".join(cures.values()) or "lifting " + ("one of them" if others else "it")
    return f"no plan can keep {clash}; that is cured by {hint}"


def _changes(game: SiteGame) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """What might cure a clash: its kind, its words, and the site with it. The mildest first."""
    site, orders = game.to_json(), game.orders

    def changed(kind: str, index: int, **values: object) -> dict[str, Any]:
        entries = enumerate(site[kind])
        return site | {kind: [entry | values if n == index else entry for n, entry in entries]}

    for more in range(1, min(MORE_GUARDS, MAX_UNITS - game.units) + 1):
        words = "one more guard" if more == 1 else f"{more} more guards"
        yield (
            "guards",
            words,
            site | {"guards": with_guard_count(site["guards"], game.units + more)},
        )
    if orders.breaks and orders.breaks_at_once < game.units:
        at_once = orders.breaks_at_once + 1
        yield "at once", f"breaks_at_once: {at_once}", site | {"breaks_at_once": at_once}
    for index, order in enumerate(orders.breaks):
        least = max(_steps_for_all(game, order), len(order.steps))
        for steps in (
            min(least * factor // 2, game.rounds) for factor in (2, 3, 4, 2 * game.rounds)
        ):
            last = min(order.steps.start + steps, game.rounds)
            between = [(last - steps) * game.step_minutes, last * game.step_minutes]
            words = f"a span of {steps * game.step_minutes:g} minutes for {order.label}"
            yield order.key, words, changed("breaks", index, between=between)
    for index, post in enumerate(orders.posts):
        first = max(post.steps.start, min(duty.steps_out.item(post.vertex) for duty in game.duties))
        last = min(post.steps.stop - 1, max(d.last_steps.item(post.vertex) for d in game.duties))
        if 0 < last + 1 - first < len(post.steps):
            since, until = (moment(game.file, step, worded=True) for step in (first, last))
            span = f"from {since} to {until}"
            between = [first * game.step_minutes, last * game.step_minutes]
            yield (
                post.key,
                f"keeping {post.label} only {span}",
                changed("posts", index, between=between),
            )
    for index, checkpoint in enumerate(orders.checkpoints):
        for factor in 1.5, 2, 4:
            minutes = round(factor * checkpoint.every + 0.25) * game.step_minutes
            words = f"{minutes:g} minutes between visits to {checkpoint.label}"
            yield checkpoint.key, words, changed("checkpoints", index, every_minutes=minutes)
