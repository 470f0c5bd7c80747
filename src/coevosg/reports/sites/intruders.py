"""A site's intruders: one, or each of its Attacker types with a site of its own."""

from typing import cast

from coevosg.games.attackers import AttackersGame, AttackerType, base_of, types_of
from coevosg.games.base import Game
from coevosg.games.behaviours import Rational
from coevosg.games.sites.game import SiteGame, Target


def is_site(game: Game) -> bool:
    return isinstance(base_of(game), SiteGame)


def site_of(intruder: AttackerType) -> SiteGame:
    return cast(SiteGame, intruder.game)


def sites_of(game: Game) -> list[SiteGame]:
    return [site_of(intruder) for intruder in types_of(game)]


def has_types(game: Game) -> bool:
    """A lone rational type is the intruder of a plain site."""
    first, *others = types_of(game)
    return bool(others) or not isinstance(first.behaviour, Rational)


def can_watch(game: Game) -> bool:
    """Only rational types can. If some have lookouts, the others do not watch."""
    types = types_of(game)
    watchers = [each for each in types if site_of(each).lookouts] or types
    return all(isinstance(each.behaviour, Rational) for each in watchers)


def shown_site(game: Game) -> SiteGame:
    """For maps and tables: with all types' entrances and lookouts, and each target's top value."""
    sites = sites_of(game)
    if not isinstance(game, AttackersGame):
        return sites[0]
    contents = [site.to_json() for site in sites]
    entries = (entry for content in contents for entry in content["targets"])
    targets = {entry["place"]: entry for entry in sorted(entries, key=lambda e: e["value"])}
    places = {
        key: [name for content in contents for name in content.get(key, ())] or None
        for key in ("entrances", "lookouts")
    }
    site = SiteGame(contents[0] | places | {"targets": list(targets.values())})
    site.name = game.name
    return site


def by_value(site: SiteGame) -> list[Target]:
    return sorted(site.targets, key=lambda target: -target.value)
