"""The chance of a catch: of one attack, and of the safest attack on a target."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.attacks import BreakIn, quickest_attacks
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.models import best_response


class Catch(NamedTuple):
    chance: float
    is_proven: bool  # if not, some attack may be caught less often


def lures(sites: Iterable[SiteGame], vertex: int) -> list[SiteGame]:
    """One for each site whose intruder has time for this target. Equal ones stand once."""
    able = (site for site in sites if any(t.vertex == vertex for t in quickest_attacks(site)))
    return list({(lure := _only_lure(s, vertex)).content_hash: lure for s in able}.values())


def least_catch(
    lures: Iterable[SiteGame], strategy: PackedStrategy, max_states: int, stop: Callable[[], bool]
) -> Catch:
    found = [best_response(lure, strategy, max_states, stop) for lure in lures]
    chance = _rest(max(score.attacker_payoff for score in found))
    return Catch(chance, chance == 0 or all(score.payoff_is_exact for score in found))


def catch_of(site: SiteGame, strategy: PackedStrategy, attack: BreakIn) -> float:
    lure = _only_lure(site, attack.target.vertex)
    return _rest(float(strategy.payoffs_against(lure, attack.padded(site.rounds)).attacker[0]))


def _only_lure(game: SiteGame, vertex: int) -> SiteGame:
    """The site in which the intruder's payoff is its chance to rob this target uncaught.

    The others stay targets, worth nothing, so that the intruder can linger there no longer.
    """
    site = (game.without_orders() if game.orders else game).to_json()
    for entry, target in zip(site["targets"], game.targets, strict=True):
        entry["value"] = entry["intruder_value"] = int(target.vertex == vertex)
    return SiteGame(site | {"catch_reward": 0, "catch_penalty": 0})


def _rest(chance: float) -> float:
    return max(0.0, round(1 - chance, 12))  # probabilities sum to 1 but for rounding
