"""Rational intruders that stand in for a site's types: one for each, and one for all."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from coevosg.games.attackers import AttackerType
from coevosg.games.behaviours import Rational
from coevosg.games.sites.attacks import quickest_attacks
from coevosg.games.sites.game import SiteGame


class Threat(NamedTuple):
    number: int  # among the types
    prior: float
    site: SiteGame


def threats(types: Sequence[AttackerType]) -> list[Threat]:
    """The types that can do harm, and that guards can notice.

    A type that is not rational becomes its worst case: one that gains what the Defender loses.
    """
    found = []
    for number, each in enumerate(types):
        site = each.game
        assert isinstance(site, SiteGame)
        if not isinstance(each.behaviour, Rational):
            content = site.to_json()
            content["catch_penalty"] = site.rules.catch_reward
            content["targets"] = [t | {"intruder_value": None} for t in content["targets"]]
            site = SiteGame(content)
        is_harmful = any(t.value and t.intruder_value for t in quickest_attacks(site))
        if each.probability and is_harmful and (site.rules.misses < 1).any():
            found.append(Threat(number, each.probability, site))
    return found


def blended(types: Sequence[AttackerType]) -> SiteGame | None:
    """An intruder with the means of all types and their mean wishes. None if none is a threat."""
    if not (parts := threats(types)):
        return None
    _, priors, sites = zip(*parts, strict=True)
    files, step = [site.file for site in sites], sites[0].step_minutes
    detections = [[guard.detection for guard in site.guards] for site in sites]
    content = sites[int(np.argmax(priors))].to_json()
    means = np.average(detections, axis=0, weights=priors).round(12).tolist()
    guards = zip(content["guards"], means, strict=True)
    window = min(site.opens for site in sites), max(site.closes for site in sites)
    content |= {
        "guards": [guard | {"detection": mean} for guard, mean in guards],
        "targets": _targets(parts),
        "entrances": [name for file in files for name in file.entrances],
        "lookouts": [name for file in files for name in file.lookouts or ()] or None,
        "watch_minutes": max((f.watch_minutes for f in files if f.lookouts), default=None),
        "intruder_window": [step * end for end in window],
        "catch_reward": 0,
        "catch_penalty": 0,
    }
    return SiteGame(content)


def _targets(parts: list[Threat]) -> list[dict[str, Any]]:
    """Each type's wishes are scaled to the largest loss that it can cause, and then added."""
    entries: dict[int, dict[str, Any]] = {}
    for _, prior, site in parts:
        wanted = [target for target in quickest_attacks(site) if target.intruder_value]
        scale = prior * max(t.value for t in wanted) / max(t.intruder_value for t in wanted)
        for target, given in zip(site.targets, site.to_json()["targets"], strict=True):
            if target in wanted:
                minutes = target.steps * site.step_minutes
                first = given | {"value": 0, "intruder_value": None, "attack_minutes": minutes}
                entry = entries.setdefault(target.vertex, first)
                entry["value"] += scale * target.intruder_value
                entry["attack_minutes"] = min(entry["attack_minutes"], minutes)
    return list(entries.values())
