"""The places and paths of a site that lies on a map."""

import gc
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import shapely

from coevosg.files.storage import naming_file
from coevosg.games.sites.file import Clock
from coevosg.games.sites.maps.access import Access
from coevosg.games.sites.maps.coordinates import plane_of
from coevosg.games.sites.maps.fitting import Fit, Fitter, TooLargeError, check_junctions
from coevosg.games.sites.maps.formats import read_map
from coevosg.games.sites.maps.graphs import from_graph
from coevosg.games.sites.maps.junctions import join_line_ends
from coevosg.games.sites.maps.lengths import timed
from coevosg.games.sites.maps.placing import NodeNames, main_part, nodes_of
from coevosg.games.sites.maps.streets import Point, Street, StreetMap
from coevosg.games.sites.names import tidy_name
from coevosg.games.sites.tables import SEVERAL_NAMES, Warn, beside
from coevosg.games.sites.units import Travel
from coevosg.games.spec import MAX_NAME_LENGTH, MAX_ROUNDS
from coevosg.validation import KeyedError, one_line_errors, shorten

Rows = list[dict[str, Any]]

_HALVINGS = 6


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A map is millions of tuples without a cycle, which the collector would walk many times."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def add_map(site: dict[str, Any], travel: Travel, folder: Path, warn: Warn) -> None:
    """Give a site the paths of its map, which is a file's name or a NetworkX graph."""
    with one_line_errors():
        clock = Clock.model_validate({key: site.get(key) for key in Clock.model_fields})
    if not isinstance(travel.map, str | Path | nx.Graph):
        raise KeyedError("map", f"should name a file or a folder, not {shorten(travel.map)}")
    label = "graph" if isinstance(travel.map, nx.Graph) else str(travel.map)
    access = Access(travel)
    try:
        with naming_file(label):
            if isinstance(travel.map, nx.Graph):
                found = from_graph(travel.map, access)
            else:
                found = read_map(beside(folder, label), access)
    finally:  # these also explain a map that is left with no streets
        for message in access.notes():
            warn(f"{label}: {message}")
    places = site.get("places", [])
    if not isinstance(places, list) or not all(isinstance(place, dict) for place in places):
        raise KeyedError("places", "should be a table, or a list of places with name, x and y")
    places = [*places, *_nodes_in_use(site, places, found)]
    if not places:
        raise KeyedError("places", "is missing, and the site names no node of the map")
    site["places"], site["paths"] = _lay_out(found, label, places, clock, travel, warn)


def _nodes_in_use(site: dict[str, Any], places: Rows, found: StreetMap) -> Rows:
    """A node of the map may stand wherever the name of a place does, without an entry."""

    def each(value: Any) -> list[Any]:
        return list(value) if isinstance(value, list | tuple) else [value]

    used = each(site.get("entrances")) + each(site.get("lookouts"))
    for key in "targets", "guards", "posts", "checkpoints", "breaks":
        fields = "place", *SEVERAL_NAMES
        entries = [entry for entry in each(site.get(key)) if isinstance(entry, dict)]
        used += [name for entry in entries for field in fields for name in each(entry.get(field))]
    listed = {str(tidy_name(place.get("name"))).casefold() for place in places}
    nodes, fresh = NodeNames(found), dict[tuple[int, str], str]()
    for name in (str(tidy_name(name)) for name in used if name is not None):
        if name.casefold() not in listed and (node := nodes.find(name)) is not None:
            fresh.setdefault((node, name.casefold()), name)
    return [{"name": name, "node": found.nodes[node]} for (node, _), name in fresh.items()]


def _lay_out(
    found: StreetMap, label: str, places: Rows, clock: Clock, travel: Travel, warn: Warn
) -> tuple[Rows, Rows]:
    """The named `places` followed by the junctions, and the paths. `label` names the map."""

    def note(message: str) -> None:
        warn(f"{label}: {message}")

    for message in found.notes:
        note(message)
    with naming_file(label):
        minutes, plane = timed(found, plane_of(found, travel, note), travel, note)
    found.streets = [
        street.rerouted(street.source, street.to, time, street.bends)
        for street, time in zip(found.streets, minutes.tolist(), strict=True)
    ]
    join_line_ends(found, plane, note)
    nodes = nodes_of(places, found, plane, clock.step_minutes, note)
    names = [str(tidy_name(place["name"])) for place in places]
    is_kept = main_part(found, nodes, names, note).tolist()
    streets = [street for street in found.streets if is_kept[street.source]]
    if travel.ignore_one_way:
        streets = [s._replace(one_way=False) if s.one_way else s for s in streets]
    points = [(x, y) for x, y in found.points.tolist()]
    for index, node in enumerate(nodes):
        if (first := nodes.index(node)) < index:
            note(f"{names[index]} and {names[first]} take the same node, and are put a step apart")
            streets.append(Street(node, len(points), minutes=0.0))
            nodes[index] = len(points)
            points.append(points[node])
    with naming_file(label):
        check_junctions(len(points), streets, clock.step_minutes)
        fitter = Fitter(streets, points, nodes, plane)
        fit = fitter.fit(clock.step_minutes)
    if fit.misfit > 1:
        note(_misfit(fitter, fit, names, clock))
    paths = [pair for pair in zip(fit.paths, fit.steps.tolist(), strict=True) if pair[1] < math.inf]
    junctions = sorted({node for path, _ in paths for node in path[:2]} - set(nodes))
    called = dict(zip(nodes, names, strict=True)) | _junction_names(found, junctions, names)
    rows = [_at(points[node]) | place for place, node in zip(places, nodes, strict=True)]
    rows += [{"name": called[node], **_at(points[node]), "is_junction": True} for node in junctions]
    return rows, [_path(path, int(steps), called, points, clock) for path, steps in paths]


def _at(point: Point) -> dict[str, float]:
    return {"x": point[0], "y": point[1]} if math.isfinite(sum(point)) else {}


def _path(
    path: Street, steps: int, called: dict[int, str], points: Sequence[Point], clock: Clock
) -> dict[str, Any]:
    minutes = round(path.minutes, 3)
    return {
        "from": called[path.source],
        "to": called[path.to],
        "minutes": minutes if clock.steps(minutes) == steps else steps * clock.step_minutes,
        "one_way": path.one_way,
        "bends": _few_bends([points[path.source], *path.bends, points[path.to]]),
    }


def _few_bends(line: list[Point]) -> list[list[float]]:
    if len(line) == 2 or not np.isfinite(line).all():
        return []
    drawn = shapely.linestrings(line)
    simple = shapely.simplify(drawn, shapely.length(drawn) / 100)
    kept: list[list[float]] = shapely.get_coordinates(simple).tolist()
    return kept[1:-1]


def _junction_names(found: StreetMap, nodes: list[int], taken: list[str]) -> dict[int, str]:
    """A node's own name, or else its streets' names, or else its number."""
    streets: dict[int, dict[object, None]] = defaultdict(dict)
    for street in found.streets:
        for node in street[:2] if street.name.strip() else ():
            streets[node][tidy_name(street.name)] = None
    used, names = {name.casefold() for name in taken}, {}
    for node in nodes:
        name = own = str(tidy_name(found.nodes[node]))
        if not any(map(str.isalpha, own)):
            name = " / ".join(map(str, list(streets[node])[:2])) or f"junction {own}"
        name = stem = name[: MAX_NAME_LENGTH - 10].strip()
        twins = 1
        while name.casefold() in used:
            twins += 1
            name = f"{stem} ({twins})"
        used.add(name.casefold())
        names[node] = name
    return names


def _misfit(fitter: Fitter, fit: Fit, names: list[str], clock: Clock) -> str:
    def time(minutes: float) -> str:
        return "has no route" if math.isinf(minutes) else f"takes {minutes:.3g} minutes"

    pair = np.unravel_index(fit.misfits.argmax(), fit.misfits.shape)
    return (
        f"with steps of {clock.step_minutes:g} minutes, the way from {names[pair[0]]} to "
        f"{names[pair[1]]} {time(fit.times[pair])} in the game, but "
        f"{time(fitter.true_times[pair])} on the map; {_remedy(fitter, clock)}"
    )


def _remedy(fitter: Fitter, clock: Clock) -> str:
    for halvings in range(1, _HALVINGS + 1):
        step = float(f"{clock.step_minutes / 2**halvings:.3g}")
        try:
            if fitter.fit(step).misfit <= 1:
                longest = f", in a shift of up to {step * MAX_ROUNDS:g} minutes"
                is_long = clock.shift_minutes > step * MAX_ROUNDS
                return f"step_minutes: {step:g} would do{longest * is_long}"
        except TooLargeError:
            break
    return "no step within the limits would do, so name fewer places that lie close together"
