"""A strategy's payoff against an intruder who watches a lookout before it picks its attack."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.attacks import quickest_attacks
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.response import DEFAULT_MAX_STATES, Score
from coevosg.scoring.sites.responder import SiteResponder, is_site_at_risk
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.scoring.sites.tours.recognition import steady_steps, tours_in
from coevosg.scoring.sites.walks import EXACT

WARNING_SHARE = 0.1  # of the budget, on a site that names no lookouts
SCOUTING_STEPS = 24  # beside the longest quickest attack: how far the first look goes
SIGHT_SHARE = 16  # the answer to one sight gets at most this fraction of the budget
FIRST_WIDTHS, THOROUGH_WIDTHS = (1, 5), (1, 16, EXACT)
_SIGHT_WORK = 30_000  # beside the searches, for each sight
_SET_UP = 4  # the work of confining the intruder, for each vertex and step
_TIE = 1e-9  # of the intruder's stake


class Watched(NamedTuple):
    defender_payoff: float
    attacker_payoff: float
    is_exact: bool
    lookout: int | None  # None if the intruder does not watch
    responses: tuple[tuple[int, ...], ...] = ()  # one for each sight


class Watcher:
    """Answers each sight that begins at step `first`, by attacks that end by step `last`."""

    def __init__(
        self, game: SiteGame, first: int, last: int, max_states: int, widths: Sequence[int]
    ) -> None:
        self._watched = slice(first, first + game.watch_steps)
        self._game = game.confined(self._watched.stop, last)
        self._responder, self._sights = SiteResponder(self._game, max_states, widths), 0

    @property
    def work(self) -> int:
        return self._responder.work + _SIGHT_WORK * self._sights

    def at_each(
        self,
        strategy: PackedStrategy,
        lookouts: Sequence[int],
        budget: float,
        stop: Callable[[], bool],
    ) -> dict[int, Watched]:
        """As many as the budget allows."""
        looks = {}
        for lookout in lookouts:
            if not (found := self.respond(strategy, lookout, lambda: self.work > budget or stop())):
                break
            looks[lookout] = found
        return looks

    def respond(
        self, strategy: PackedStrategy, lookout: int, stop: Callable[[], bool]
    ) -> Watched | None:
        """None if it was stopped."""
        (plans, weights), game, scores = strategy, self._game, []
        walks = game.walks(plans)[:, self._watched]
        sights = np.unique((walks == lookout).any(axis=2), axis=0, return_inverse=True)[1]
        shares = np.bincount(sights, weights)
        for sight in np.flatnonzero(shares):
            part = PackedStrategy(plans[sights == sight], weights[sights == sight] / shares[sight])
            self._sights += 1
            scores.append(self._responder.respond(part, stop))
            if stop():
                return None
        defender, attacker = (
            shares[shares > 0] @ [(s.defender_payoff, s.attacker_payoff) for s in scores]
        ).tolist()
        responses = tuple(score.attacker_response for score in scores)
        return Watched(
            defender, attacker, all(s.payoff_is_exact for s in scores), lookout, responses
        )


def watched_score(
    game: SiteGame,
    strategy: PackedStrategy,
    blind: Score,
    max_states: int,
    stop: Callable[[], bool],
) -> Watched | None:
    """`blind` is the best response without watching. None if no look at all was completed.

    A first look ranks the lookouts. Then each is searched thoroughly, moment by moment, until the
    budget is spent. A site without lookouts takes every target for one, and gets a small budget.
    """
    best = Watched(blind.defender_payoff, blind.attacker_payoff, blind.payoff_is_exact, None)
    if strategy.plans.shape[1] > 1:
        return None  # guards observe nothing, so no solver's plans branch
    if not (moments := _moments(game, strategy)):
        return best
    by_value = sorted(game.targets, key=lambda target: -target.intruder_value)
    lookouts = game.lookouts or tuple(target.vertex for target in by_value)
    left, each = max_states * (1 if game.lookouts else WARNING_SHARE), max_states // SIGHT_SHARE
    steady = steady_steps(game).start
    first = steady if steady in moments else moments[0]
    if game.lookouts:  # they are what the site asks about, so even a small budget covers them
        scout = Watcher(game, first, game.closes, each, FIRST_WIDTHS)
        scouted = scout.at_each(strategy, lookouts, max(left, DEFAULT_MAX_STATES), stop)
    else:
        last = first + game.watch_steps + max(quickest_attacks(game).values()) + SCOUTING_STEPS
        scout = Watcher(game, first, last, each, FIRST_WIDTHS)
        scouted = scout.at_each(strategy, lookouts, left, stop)
        left -= scout.work
    ranked = sorted(scouted, key=lambda lookout: -scouted[lookout].attacker_payoff)
    looks: list[Watched] = []
    for first in moments:
        if left <= 0 or stop():
            break
        watcher = Watcher(game, first, game.closes, each, THOROUGH_WIDTHS)
        looks += watcher.at_each(strategy, ranked, left, stop).values()
        left -= watcher.work + _SET_UP * game.vertex_count * game.rounds
    is_exact = len(looks) == len(moments) * len(lookouts) and all(
        e.is_exact for e in (best, *looks)
    )
    for found in looks if is_exact else (*looks, *scouted.values()):
        gain = (found.attacker_payoff - best.attacker_payoff) / game.attacker_stake
        is_kinder = found.defender_payoff > best.defender_payoff + _TIE * abs(best.defender_payoff)
        best = found if gain > _TIE or (gain > -_TIE and is_kinder) else best
    return best._replace(is_exact=is_exact) if scouted else None


def _moments(game: SiteGame, strategy: PackedStrategy) -> list[int]:
    """The steps at which a watch can begin and leave time for an attack, spread ever more finely.

    Against tours, the first is as good as any, and leaves the most time.
    """
    if not is_site_at_risk(game):
        return []
    quickest = min(n for target, n in quickest_attacks(game).items() if target.intruder_value)
    count = game.closes + 2 - quickest - game.watch_steps - game.opens
    if count > 1 and tours_in(
        game, Arcs.of(game.ground), strategy, range(game.opens, game.closes + 1)
    ):
        count = 1
    return [game.opens + n for n in sorted(range(count), key=lambda n: f"{n:012b}"[::-1])]
