"""From a site as its planner writes it, with tables, lengths or a map, to its game."""

import logging
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from coevosg.games.sites.changes import MAP_KEYS, SITE_KEYS, change_entries, with_guard_count
from coevosg.games.sites.file import Entry
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.names import WrittenNames
from coevosg.games.sites.tables import (
    COLUMNS,
    LENGTH_COLUMNS,
    SEVERAL_NAMES,
    TARGET_FIGURES,
    Entries,
    Warn,
    beside,
    locating,
    read_entries,
    split_names,
)
from coevosg.games.sites.units import METRES, Speed, Travel, minutes_per_metre
from coevosg.games.sites.warnings import listed, site_warnings
from coevosg.validation import KeyedError, Number, one_line_errors, shorten, suggest

TEXT_KEYS = "name", "node", "from", "to", "place", "entrances", "lookouts", *SEVERAL_NAMES

_TELLTALE_KEYS = {"step_minutes", "shift_minutes", "places", "paths", "entrances", "guards"}
_STAND_INS = {
    "targets": TARGET_FIGURES,
    "entrances": ("entrance",),
}  # columns of the places
_SHORTEST_IN_METRES = 10  # if no path is this long, the lengths hardly are in metres
_DOTTED_THOUSANDS = re.compile(r'(?i)(?:value|catch_\w{1,7})"?: {0,9}([1-9]\d{0,2}\.\d\d0)(?!\w)')

_log = logging.getLogger(__name__)


class _Length(Entry):
    length: Annotated[Number, Field(ge=0)]
    speed_kmh: Speed


def is_site(content: object) -> bool:
    """Also of a site that lacks its `kind`. Another game may carry any keys beside its graph."""
    if not isinstance(content, dict) or content.keys() & {"graph", "graphConfig", "pluginKind"}:
        return False
    is_said = str(content.get("kind")).strip().lower() == "site"
    return is_said or len(content.keys() & _TELLTALE_KEYS) > 2


def warn_of_thousands(text: str, source: str) -> None:
    """YAML and JSON take `25.000` for 25, which only the file's text still shows."""
    if found := _DOTTED_THOUSANDS.search(text):
        line, figure = text.count("\n", 0, found.start()) + 1, found[1]
        message = "%sline %d: %s is read as %g; for thousands, write %s"
        _log.warning(message, source, line, figure, float(figure), figure.replace(".", ""))


def read_site(
    content: Mapping[str, Any],
    folder: Path,
    changes: Mapping[str, Any] | None = None,
    source: str = "",
) -> SiteGame:
    """Files are named relative to `folder`, and `source` stands in front of warnings."""

    @cache  # a list with changes is read twice
    def warn(message: str) -> None:
        _log.warning("%s%s", source, message)

    site, of_entries = _with_changes(content, changes or {})
    with one_line_errors():
        travel = Travel.model_validate({key: site.pop(key, None) for key in MAP_KEYS})
    lists: dict[str, Entries] = {}
    if isinstance(rota := site.get("current_rota"), str | Path):
        site["current_rota"] = beside(folder, str(rota)).absolute()
    with locating(lists):
        _read_lists(site, of_entries, lists, folder, warn)
        if travel.map is None:
            _add_minutes(_rows(site.get("paths")), travel, warn)
            _warn_without_map(_rows(site.get("places")), _rows(site.get("paths")), warn)
        else:
            from coevosg.games.sites.maps.site import add_map  # loads SciPy and NetworkX

            add_map(site, travel, folder, warn)
        game = SiteGame(site)
    for message in site_warnings(game, has_map=travel.map is not None):
        warn(message)
    return game


def _with_changes(
    content: Mapping[str, Any], changes: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The site with whole keys replaced, and the changes to single entries, which come later."""
    for key in (*content, *changes):
        if key != "kind" and key not in SITE_KEYS:
            word = str(key)[:100]
            raise KeyedError(word, f"unknown key; {suggest(word.lower(), ('kind', *SITE_KEYS))}")
    of_entries = {key: value for key, value in changes.items() if isinstance(value, Mapping)}
    whole = {key: value for key, value in changes.items() if key not in of_entries}
    if isinstance(whole.get("guards"), int | float):
        whole["guard_count"] = whole.pop("guards")
    for given, replaced in ("map", "paths"), ("paths", "map"):
        if whole.get(given) is not None:
            whole.setdefault(replaced, None)
    site = {key: value for key, value in {**content, **whole}.items() if value is not None}
    if str(kind := site.pop("kind", "site")).strip().lower() != "site":
        raise KeyedError("kind", f"should be site, not {shorten(kind)}")
    if "map" in site and "paths" in site:
        raise KeyedError("map", "replaces paths; give only one of them")
    if isinstance(site.get("guards"), int | float):
        site["guards"] = with_guard_count([], site["guards"])
    if "guard_count" in site:
        site.setdefault("guards", [])
    return site, of_entries


def _read_lists(
    site: dict[str, Any],
    of_entries: dict[str, Any],
    lists: dict[str, Entries],
    folder: Path,
    warn: Warn,
) -> None:
    """Write the site's tables out, with their changes, and enter them in `lists`."""
    replaced = {column: key for key in _STAND_INS if key in site for column in _STAND_INS[key]}
    for key in COLUMNS:
        is_table = isinstance(site.get(key), str | Path)
        skips_alarm = "alarm_delay_minutes" not in site and (is_table or key == "places")
        unused = {*(replaced if key == "places" else ()), *["alarm"] * skips_alarm}
        if key in site:
            lists[key] = read_entries(key, site[key], folder, unused, warn)
        elif key == "targets" and "places" in lists:
            lists[key] = _targets_among(lists["places"])
        if key in lists:
            site[key] = lists[key].rows
        if is_table:
            split_names(site[key], [str(place.get("name")) for place in _rows(site.get("places"))])
        if key == "targets":
            _settle_alarms(site, is_table, warn)
        if key == "guards" and "guard_count" in site:
            site[key] = with_guard_count(site[key], site.pop("guard_count"))
            if site[key] != lists[key].rows and lists[key].rows:  # the rota is for other guards
                site.pop("current_rota", None)
        if key in of_entries:
            changed = change_entries(key, site.get(key), of_entries[key])
            site[key] = lists[key].rows = read_entries(key, changed, folder, unused, warn).rows
    _add_entrances(site)
    for key in of_entries.keys() - COLUMNS.keys():
        site[key] = change_entries(key, site.get(key), of_entries[key])
    for column, key in replaced.items():
        if any(place.get(column) for place in _rows(site.get("places"))):
            warn(f"the places' {column} is ignored, since the site lists its {key}")


def _settle_alarms(site: dict[str, Any], is_table: bool, warn: Warn) -> None:
    """Version 0.2.0 ignored a column of alarms, and its sites must keep their meaning."""
    targets = _rows(site.get("targets"))
    alarmed = [place for place in _rows(site.get("places")) if place.get("alarm")]
    if "alarm_delay_minutes" not in site:
        dropped = [target.pop("alarm", None) for target in targets if is_table]
        if alarmed or any(dropped):
            warn("the column alarm is ignored until the site sets alarm_delay_minutes; 0 will do")
        return
    names, idle = WrittenNames("target", (str(target.get("place")) for target in targets)), []
    for place in alarmed:
        if found := names.find(name := str(place.get("name"))):
            targets[found[0]].setdefault("alarm", place["alarm"])
        else:
            idle.append(name)
    if idle:
        warn(f"an alarm has no effect on a place that is no target: {listed(idle)}")


def _rows(entries: object) -> list[dict[str, Any]]:
    """Empty for a malformed list, which is left to the check of the file."""
    if isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries):
        return entries
    return []


def _targets_among(places: Entries) -> Entries:
    targets = Entries([])
    for index, place in enumerate(_rows(places.rows)):
        figures = {key: place[key] for key in TARGET_FIGURES if key in place}
        if any(figures.values()):  # a spreadsheet may hold zeros for the other places
            targets.rows.append({"place": place.get("name"), **figures})
            targets.origins.append(places.origins[index] if places.origins else f"places[{index}]")
    if _rows(places.rows) and not targets.rows:
        raise KeyedError("targets", "is missing, and no place has a value")
    return targets


def _add_entrances(site: dict[str, Any]) -> None:
    places = _rows(site.get("places"))
    marked = [place.get("name") for place in places if place.get("entrance")]
    if places and not marked and "entrances" not in site:
        raise KeyedError("entrances", "is missing, and no place is marked as an entrance")
    site.setdefault("entrances", marked)


def _warn_without_map(
    places: list[dict[str, Any]], paths: list[dict[str, Any]], warn: Warn
) -> None:
    if idle := [key for key in ("node", "level") if any(key in place for place in places)]:
        warn(f"the places' {' and '.join(idle)} is ignored, since the site has no map")
    instant = [f"{path.get('from')} to {path.get('to')}" for path in paths if not path["minutes"]]
    if instant:
        warn(f"a path of length 0 or no time still takes one step; check {listed(instant)}")


def _add_minutes(paths: list[dict[str, Any]], travel: Travel, warn: Warn) -> None:
    if travel.speed_kmh and paths and all("minutes" in path for path in paths):
        warn("speed_kmh has no effect: every path has its minutes")
    assumed = []
    for index, path in enumerate(paths):
        if travel.ignore_one_way:
            path.pop("one_way", None)
        if "minutes" in path:
            continue
        column = next((name for name in (*LENGTH_COLUMNS, "length") if name in path), None)
        if column is None:
            raise KeyedError(f"paths[{index}]", "needs minutes, or a length")
        if (speed := path.get("speed_kmh", travel.speed_kmh)) is None:
            raise KeyedError("speed_kmh", "is missing; paths with a length need it")
        with one_line_errors(f"paths[{index}]"):
            given = _Length(length=path[column], speed_kmh=speed)
        unit = LENGTH_COLUMNS.get(column, travel.length_unit)
        assumed += [] if unit else [given.length]
        path["minutes"] = given.length * METRES[unit or "m"] * minutes_per_metre(given.speed_kmh)
    if assumed and max(assumed) < _SHORTEST_IN_METRES:
        raise KeyedError("length_unit", "is missing; give the unit of the paths: m, km, ft or mi")
    if assumed:
        warn("the paths' lengths are taken as metres; length_unit sets their unit")
