"""An earlier strategy as the start of a search."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from coevosg.files.storage import naming_file, read_json
from coevosg.games.attackers import types_of
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy, pack
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.keeping import kept
from coevosg.games.strategy import Branch, Plan, Strategy, StrategyLike, read_strategy
from coevosg.solvers.branch_price.pricing.joint_moves import idle_moves
from coevosg.validation import KeyedError, shorten


def load_start(game: Game, path: Path) -> PackedStrategy:
    """From a result, or a bare list of plans. Units beyond those that it has stay idle."""
    with naming_file(path):
        content = read_json(path)
        plans: StrategyLike = (
            content.get("defender_strategy", ()) if isinstance(content, dict) else content
        )
        if not (strategy := read_strategy(plans)):
            raise KeyedError("defender_strategy", "has no plans to start from")
        if game.kind == "site" and (names := _vertex_names(content)):
            strategy = _renumbered(strategy, names, game.vertex_names or ())
        idle, positions, waiting = idle_moves(game), game.defender.start.tolist(), []
        for _ in range(game.rounds):
            positions = [int(idle[unit, at]) for unit, at in enumerate(positions)]
            waiting.append(tuple(positions))
        start = pack(game, tuple(_with_all_units(plan, waiting) for plan in strategy))
        return keeping_orders(game, start)


def keeping_orders(game: Game, strategy: PackedStrategy) -> PackedStrategy:
    """Plans that break a site's orders are repaired."""
    site, random = types_of(game)[0].game, np.random.default_rng(0)
    if not (isinstance(site, SiteGame) and site.orders.bind_plans):
        return strategy
    walks = [kept(site, site.with_starts(w), random).walks for w in site.walks(strategy.plans)]
    return strategy._replace(plans=site.plans(np.array(walks)))


def _vertex_names(content: object) -> list[str]:
    summary = content.get("game") if isinstance(content, dict) else None
    names = summary.get("vertex_names") if isinstance(summary, dict) else None
    return list(map(str, names)) if isinstance(names, list) else []


def _renumbered(strategy: Strategy, old: Sequence[str], new: Sequence[str]) -> Strategy:
    """A new place or path renumbers a site's vertices, but their names stay."""
    found = {name: vertex for vertex, name in enumerate(_told_apart(new))}
    numbers = {at: found[name] for at, name in enumerate(_told_apart(old)) if name in found}
    used = {at for move in {move for plan in strategy for move in plan.moves} for at in move}
    if lost := [old[at] for at in sorted(used - numbers.keys()) if 0 <= at < len(old)]:
        if len(old) == len(new):
            return strategy  # places were renamed
        cause = f"its guards pass {shorten(lost[0])}, which this site lacks"
        raise KeyedError("defender_strategy", f"{cause}; keep the places and paths that they use")
    moved = cache(lambda move: tuple(numbers.get(at, at) for at in move))
    return tuple(replace(plan, moves=tuple(map(moved, plan.moves))) for plan in strategy)


def _told_apart(names: Sequence[str]) -> Iterator[tuple[str, int]]:
    """The points on parallel paths of one length share their names."""
    seen = Counter[str]()
    for name in names:
        seen[name] += 1
        yield name, seen[name]


def _with_all_units[Route: (Plan, Branch)](route: Route, waiting: list[tuple[int, ...]]) -> Route:
    if len(route.moves) > len(waiting):
        return route  # packing says what is wrong with it
    steps = enumerate(route.moves, start=len(waiting) - len(route.moves))
    moves = tuple(move + waiting[step][len(move) :] for step, move in steps)
    branches = tuple(_with_all_units(branch, waiting) for branch in route.branches)
    return replace(route, moves=moves, branches=branches)
