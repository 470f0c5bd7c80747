"""Which orders a plan breaks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Ints
from coevosg.games.sites.orders.breaks import breaks_taken, spare_guards, stays_for
from coevosg.games.sites.orders.model import Order, Orders


class Breach(NamedTuple):
    order: Order
    step: int  # the first after which the order is broken
    unit: int | None = None  # the guard, if it is one guard's fault


def breaches(orders: Orders, walks: Ints) -> Iterator[Breach]:
    """For walks `[rounds + 1, guards]`, whose row 0 is not read. An order may come up repeatedly.

    Breaks that each guard could take, but not all together, count against the last such order.
    """
    for avoidance in orders.avoidances:
        is_there = np.isin(walks[1:, avoidance.unit], avoidance.vertices)
        yield from (Breach(avoidance, 1 + step, avoidance.unit) for step in _onsets(is_there))
    for post in orders.posts:
        there = (walks[post.steps.start : post.steps.stop] == post.vertex).sum(axis=1)
        yield from (Breach(post, post.steps[index]) for index in _onsets(there < post.guards))
    for checkpoint in orders.checkpoints:
        visits = np.flatnonzero([True, *(walks[1:] == checkpoint.vertex).any(axis=1), True])
        lasts = visits[:-1][np.diff(visits) > checkpoint.every]
        yield from (Breach(checkpoint, last + checkpoint.every) for last in lasts.tolist())
    if breaks_taken(orders, walks) is None:
        spare = spare_guards(orders, walks)
        missed = [
            Breach(order, order.steps.stop - 1, unit)
            for order in orders.breaks
            for unit in range(walks.shape[1])
            if not stays_for(order, walks, unit, spare)
        ]
        yield from missed or [Breach(orders.breaks[-1], orders.breaks[-1].steps.stop - 1)]


def _onsets(flags: np.ndarray) -> list[int]:
    """Where each run of true flags begins."""
    return [int(index) for index in np.flatnonzero(np.diff(flags.astype(int), prepend=0) > 0)]
