"""What each order costs: the loss with all orders, less the loss with that one lifted."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from coevosg.games.attackers import AttackersGame, base_of
from coevosg.games.base import Game
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.model import Order
from coevosg.reports.sites.assessment import Loss
from coevosg.reports.sites.intruders import site_of
from coevosg.reports.sites.orders import order_name
from coevosg.reports.sites.sections import Section
from coevosg.reports.sites.staffing import Level, saving, write_rows
from coevosg.reports.sites.wording import UNPROVEN_NOTE, Table, Wording, marked
from coevosg.text import figure, for_csv

_AT_ONCE = "breaks_at_once"


def lifted_games(game: Game) -> Iterator[tuple[str, Game]]:
    """For each order, its name and the game without it."""
    words = Wording(game)
    orders = words.site.orders
    named = [(order_name(words, order), order) for order in orders]
    if orders.breaks and orders.breaks_at_once < game.units:
        label = f"At most {orders.breaks_at_once} on a break at once"
        named.append((label, Order(_AT_ONCE, label)))
    for name, order in named:
        if isinstance(game, AttackersGame):
            types = (replace(each, game=_without(site_of(each), order)) for each in game.types)
            yield name, AttackersGame(_without(base_of(game), order), types)
        else:
            yield name, _without(game, order)


def _without(site: Game, order: Order) -> SiteGame:
    assert isinstance(site, SiteGame)
    if order.key == _AT_ONCE:
        return SiteGame(site.to_json() | {_AT_ONCE: site.units})
    return site.without_orders([order])


class Lifted(NamedTuple):
    order: str
    level: Level


class OrderCosts:
    """The strategy that keeps all orders is legal with fewer, so no row loses more than it."""

    def __init__(self, kept: Level, loss_label: str) -> None:
        self.kept, self._loss_label = kept, loss_label
        self._found: list[Lifted] = []

    def add(self, order: str, level: Level) -> None:
        self._found.append(Lifted(order, level))

    @property
    def rows(self) -> list[Lifted]:
        rows = []
        for order, level in self._found:
            fallback = self.kept._replace(least_loss=level.least_loss)
            is_worse = level.loss.is_above(self.kept.loss.amount)
            rows.append(Lifted(order, fallback if is_worse else level))
        return rows

    @property
    def is_in_doubt(self) -> bool:
        return not all(level.is_told_from(self.kept) for _, level in self.rows)

    def section(self) -> Section:
        kept = self.kept
        rows = [["None: all are kept", marked(kept.loss), "", "", "", _shown(kept.least_loss)]]
        for order, level in self.rows:
            figures = map(_shown, (*self._range(level), level.least_loss))
            rows.append([order, marked(level.loss), saving(kept, level), *figures])
        header = ["Order lifted", self._loss_label, "Cost", "At least", "At most", "Lower bound"]
        meaning = (
            "An order's cost is the loss that lifting it saves. "
            "At least and At most are proven limits of what it saves between the best strategies."
        )
        return Section("costs", "What each order costs", meaning, Table(header, rows))

    def notes(self) -> Iterator[str]:
        levels = [level for _, level in self.rows]
        if not all(level.loss.is_proven for level in (self.kept, *levels)):
            yield UNPROVEN_NOTE
        if self.is_in_doubt:
            yield (
                "? This row cannot be told apart from the first: a longer search might save as "
                "much with the order kept, or more without it. A longer time_limit may settle it."
            )
        if habit := self.kept.unbeaten_habit():
            yield (
                f"With all orders, the search did not beat the habit {habit}, so the costs may be "
                "far too high. Try a longer time_limit."
            )

    def write_table(self, path: Path) -> None:
        write_rows([self._row(*row) for row in (Lifted("", self.kept), *self.rows)], path)

    def _row(self, order: str, level: Level) -> Mapping[str, object]:
        least, most = self._range(level)
        costs = {
            "cost": max(0.0, self.kept.loss.amount - level.loss.amount),
            "least_cost": least,
            "most_cost": most,
            "is_told_apart": level.is_told_from(self.kept),
        }
        return {
            "order_lifted": for_csv(order),
            "loss": level.loss.amount + 0.0,
            "loss_is_proven": level.loss.is_proven,
            "lower_bound": level.least_loss,
            "guaranteed_loss": level.proven_most,
        } | (costs if order else dict.fromkeys(costs))

    def _range(self, lifted: Level) -> tuple[float, float | None]:
        """Of the difference between the two optima."""
        kept = self.kept
        least = _excess(kept.least_loss, lifted.proven_most)
        return least or 0.0, _excess(kept.proven_most, lifted.least_loss)


def _excess(loss: float | None, other: float | None) -> float | None:
    if loss is None or other is None:
        return None
    return loss - other if Loss(loss, True).is_above(other) else 0.0


def _shown(amount: float | None) -> str:
    return "not known" if amount is None else figure(amount)
