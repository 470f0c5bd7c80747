"""How plans keep the orders: who mans which post, and when each guard takes its breaks."""

from typing import Literal, NamedTuple

import numpy as np

from coevosg.arrays import Bools, Ints
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.breaks import breaks_taken
from coevosg.games.sites.orders.check import breaches


class Mark(NamedTuple):
    first: int
    last: int
    kind: Literal["post", "break"]


def broken_orders(game: SiteGame, plans: Ints) -> list[str]:
    """The labels of those that any of the packed plans breaks."""
    found = (breach for walks in game.walks(plans) for breach in breaches(game.orders, walks))
    return list(dict.fromkeys(breach.order.label for breach in found)) if game.orders else []


def marks(game: SiteGame, walks: Ints) -> list[list[Mark]]:
    """For walks `[rounds + 1, guards]` that keep the orders: each guard's marks, in order."""
    found: list[list[Mark]] = [[] for _ in game.guards]
    is_free = np.ones(walks.shape, bool)
    for stay in breaks_taken(game.orders, walks) or ():
        found[stay.unit].append(Mark(stay.first, stay.last, "break"))
        is_free[stay.first : stay.last + 1, stay.unit] = False
    for vertex, needed in game.orders.needed.items():
        is_manning = _manning((walks == vertex) & is_free, needed)
        is_manning[0] = is_manning[1] & (walks[0] == vertex)  # a post from the shift's start
        for own, flags in zip(found, is_manning.T, strict=True):
            edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
            own += (Mark(first, end - 1, "post") for first, end in edges.tolist())
    return [sorted(own) for own in found]


def _manning(is_there: Bools, needed: Ints) -> Bools:
    """`[rounds + 1, guards]`. A guard keeps the post while there; who stays longest relieves."""
    stays = np.zeros((len(is_there) + 1, is_there.shape[1]), int)  # steps from each step on
    for step in reversed(range(len(is_there))):
        stays[step] = is_there[step] * (stays[step + 1] + 1)
    is_manning = np.zeros_like(is_there)
    for step in np.flatnonzero(needed).tolist():
        ranked = np.lexsort((-stays[step], ~(is_manning[step - 1] & is_there[step])))
        is_manning[step, ranked[: needed[step]]] = True
    return is_manning
