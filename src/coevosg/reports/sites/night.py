"""A strategy's loss by time of night: against an intruder confined to each stretch of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple

from coevosg.games.attackers import AttackerType, types_of
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.attacks import BreakIn, quickest_attacks
from coevosg.games.sites.certain_losses import certain_losses
from coevosg.games.sites.game import SiteGame, Target
from coevosg.reports.sites.intruders import site_of, sites_of
from coevosg.scoring.models import respond_as
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.scoring.sites.tours.recognition import steady_steps, tours_in

MOST_STRETCHES = 12  # beside the two ends
_SHORTEST_MINUTES = 15  # of a stretch; doubled until it is long enough


class Stretch(NamedTuple):
    first: int  # the earliest step at which the intruder may enter
    last: int  # by which it must be done
    is_protectable: bool  # if not, some break-in succeeds in it whatever the guards do


class StretchLoss(NamedTuple):
    stretch: Stretch
    loss: float
    is_proven: bool
    target: Target | None  # of the intruder that adds the most to the loss


def stretches(game: Game) -> list[Stretch]:
    """They fill the intruders' windows, and neighbours share a step. Empty if there is only one."""
    if not (sites := [site for site in sites_of(game) if quickest_attacks(site)]):
        return []
    longest = max(steps for site in sites for steps in quickest_attacks(site).values())
    opens, closes = min(site.opens for site in sites), max(site.closes for site in sites)
    first, last = opens, closes
    for site in sites:
        since, until = _protectable(site)
        first = max(first, since) if since > site.opens else first
        last = min(last, until) if until < site.closes else last
    if first >= last:
        return []
    lengths = (sites[0].file.steps(_SHORTEST_MINUTES * 2**doublings) for doublings in count())
    length = next(n for n in lengths if n >= max(2 * longest, (last - first) / MOST_STRETCHES))
    cuts = [step for step in range(0, last - longest + 1, length) if step >= first + longest]
    found = [Stretch(opens, first, False)] * (opens < first)
    found += [Stretch(*ends, True) for ends in pairwise([first, *cuts, last])]
    found += [Stretch(last, closes, False)] * (last < closes)
    return found if len(found) > 1 else []


def losses_by_time(
    game: Game, strategy: PackedStrategy, max_states: int, stop: Callable[[], bool]
) -> Iterator[StretchLoss]:
    """The stretches share `max_states`. With types, a stretch has their mean loss."""
    if not (parts := stretches(game)):
        return
    budget = max(1, max_states // len(parts))
    each = [_shares(intruder, strategy, parts, budget, stop) for intruder in types_of(game)]
    for part, *shares in zip(parts, *each, strict=True):
        loss, is_proven = sum(own.loss for own in shares), all(own.is_proven for own in shares)
        yield StretchLoss(part, loss, is_proven, max(shares, key=lambda own: own.loss).target)


def _shares(
    intruder: AttackerType,
    strategy: PackedStrategy,
    parts: Sequence[Stretch],
    max_states: int,
    stop: Callable[[], bool],
) -> Iterator[StretchLoss]:
    """Losses times the intruder's probability. Against tours, stretches of one length are alike."""
    steady = steady_steps(site := site_of(intruder))
    is_steady = bool(tours_in(site, Arcs.of(site.ground), strategy, steady))
    known: dict[Stretch | int, StretchLoss] = {}
    for part in parts:
        is_alike = is_steady and part.first in steady and part.last in steady
        key = part.last - part.first if is_alike else part
        if part.last <= site.opens or part.first >= site.closes:
            known[key] = StretchLoss(part, 0.0, True, None)
        elif key not in known:
            confined = site.confined(part.first, part.last)
            found = respond_as(replace(intruder, game=confined), strategy, max_states, stop)
            attack = BreakIn.of(confined, found.attacker_response)
            loss, target = -intruder.probability * found.defender_payoff, attack and attack.target
            known[key] = StretchLoss(part, loss, found.payoff_is_exact, target or None)
        yield known[key]


def _protectable(game: SiteGame) -> tuple[int, int]:
    """The steps between the break-ins that end before a guard can come, and those after all left.

    A target that no guard can ever reach belongs to no time of night.
    """
    early = (loss for loss in certain_losses(game) if loss.guarded and loss.ends < loss.guarded[0])
    first = max((loss.guarded[0] - 1 for loss in early if loss.guarded), default=game.opens)
    if first >= game.closes:
        return first, first
    ways, last = game.ground.steps_from(game.entrances), game.closes
    for target, ends, guarded in certain_losses(game.confined(first, last)):
        if guarded and ends - target.steps > guarded[1]:
            last = min(last, ends - target.steps - int(ways[target.vertex]))
    return first, last
