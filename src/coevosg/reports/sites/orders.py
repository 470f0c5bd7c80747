"""A site's orders and alarms in a planner's words."""

from collections import Counter

from coevosg.games.sites.game import SiteGame, Target
from coevosg.games.sites.habits import packed
from coevosg.games.sites.orders.check import breaches
from coevosg.games.sites.orders.model import Avoidance, Break, Checkpoint, Order, Post
from coevosg.games.sites.rota.reading import Rota
from coevosg.games.sites.warnings import listed
from coevosg.reports.sites.wording import Wording, counted


def order_name(words: Wording, order: Order) -> str:
    """Short, for a row of a table."""
    names, file, orders = words.names, words.site.file, words.site.orders
    match order:
        case Post():
            between = file.posts[orders.posts.index(order)].between
            return f"Post at {names[order.vertex]}, {_during(words, between)}"
        case Checkpoint():
            return f"Checkpoint at {names[order.vertex]}"
        case Break():
            return f"Break, {_during(words, file.breaks[orders.breaks.index(order)].between)}"
    assert isinstance(order, Avoidance)
    return f"Off limits to {words.site.guards[order.unit].name}"


def order_terms(words: Wording, order: Order) -> str:
    """As the plans keep them, after rounding to steps."""
    names = words.names
    match order:
        case Post():
            return counted(order.guards, "guard")
        case Checkpoint():
            return f"at least every {words.duration(order.every)}"
        case Break():
            rooms = " or ".join(names[room] for room in order.rooms)
            return f"{words.duration(order.length - 1)} each, at {rooms}"
    assert isinstance(order, Avoidance)
    return listed([names[vertex] for vertex in order.vertices])


def broken_nights(site: SiteGame, rota: Rota) -> Counter[Order]:
    """For each order that the rota breaks, in how many of its nights."""
    nights = site.walks(packed(site, rota.plans).plans)
    broken = ({breach.order: None for breach in breaches(site.orders, walks)} for walks in nights)
    return Counter(order for orders in broken for order in orders)


def alarmed(words: Wording) -> dict[Target, float]:
    """The targets with an alarm, each with the chance that it reports a break-in."""
    pairs = zip(words.site.targets, words.site.file.targets, strict=True)
    return {target: entry.alarm for target, entry in pairs if entry.alarm}


def _during(words: Wording, between: tuple[float, float] | None) -> str:
    if between is None:
        return "all shift"
    since, until = (minutes / words.site.step_minutes for minutes in between)
    return "minutes " * (not words.has_clock) + words.span(since, until)
