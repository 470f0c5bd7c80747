"""report.html: one file that needs no network. Jinja escapes all text that enters."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coevosg.files.storage import write_text
from coevosg.games.base import Game
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.itineraries import guard_walks
from coevosg.reports.sites import coverage
from coevosg.reports.sites.assessment import Assessment, Outcome
from coevosg.reports.sites.intruders import by_value
from coevosg.reports.sites.layout import SiteLayout, lay_out
from coevosg.reports.sites.night import StretchLoss
from coevosg.reports.sites.order_costs import OrderCosts
from coevosg.reports.sites.orders import alarmed
from coevosg.reports.sites.sections import Sections
from coevosg.reports.sites.verdict import Verdict
from coevosg.reports.sites.wording import Wording, marked, percentage
from coevosg.results import Result
from coevosg.text import figure, html_templates, printable

MOST_PLANS = 100  # whose routes can be shown; coverage counts all
_TICK_GAP = 3.7  # for each character of a label, in percent of the plot's width on a phone


def write_page(
    game: Game, result: Result, assessment: Assessment, path: Path, costs: OrderCosts | None = None
) -> None:
    words, solved = Wording(game), assessment.solved
    layout = lay_out(words.site)
    templates = html_templates(__package__)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    scene = _map(words.site, layout, words) | _walks(words.site, result, solved, words)
    text = templates.get_template("page.html").render(
        name=game.name,
        result=result,
        words=words,
        assessment=assessment,
        solved=solved,
        verdict=Verdict(words, result, assessment),
        sections=Sections(words, assessment),
        marked=marked,
        costs=costs,
        plot=_night_plot(assessment.night, words) if assessment.night else None,
        is_to_scale=layout.is_to_scale,
        scene=scene,
    )
    write_text(path, text)


def _night_plot(night: Sequence[StretchLoss], words: Wording) -> dict[str, Any]:
    """Bars and ticks, in percent of the plot's width and height from its upper left corner."""
    from matplotlib.ticker import MaxNLocator

    first, last = night[0].stretch.first, night[-1].stretch.last
    losses = [0.0, *(part.loss for part in night)]
    ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(min(losses), max(losses) or 1)

    def across(step: int) -> float:
        return round(100 * (step - first) / (last - first), 2)

    def down(loss: float) -> float:
        return round(float(100 * (ticks[-1] - loss) / (ticks[-1] - ticks[0])), 2)

    bars = [
        {
            "x": across(stretch.first),
            "width": across(first + stretch.last - stretch.first),
            "y": down(max(loss, 0)),
            "height": round(abs(down(loss) - down(0)), 2),
            "is_protectable": stretch.is_protectable,
        }
        for stretch, loss, *_ in night
    ]
    edges = [first, *(part.stretch.last for part in night)]
    times = {across(step): words.moment(step) for step in (first, last)}
    gap = _TICK_GAP * max(3, *map(len, times.values()))
    for step in sorted(edges, key=lambda step: -math.gcd(step, *edges[2:-2])):  # round ones first
        if all(abs(across(step) - x) > gap for x in times):
            times[across(step)] = words.moment(step)
    return {"bars": bars, "times": times, "losses": {down(t): figure(t) for t in ticks}}


def _map(game: SiteGame, layout: SiteLayout, words: Wording) -> dict[str, Any]:
    places = game.file.places
    paths, bends = zip(game.file.paths, layout.lines, strict=True), layout.bends(game)
    return {
        "points": layout.points.round(2).tolist(),
        "paths": [{"line": line.round(2).tolist(), "oneWay": p.one_way} for p, line in paths],
        "bends": {f"{a} {b}": c.round(2).tolist() for (a, b), c in bends.items() if a < b},
        "names": [printable(words.itineraries.name(v)) for v in range(game.vertex_count)],
        "places": len(places),
        "junctions": [vertex for vertex, place in enumerate(places) if place.is_junction],
        "targets": [[target.vertex, figure(target.value)] for target in by_value(game)],
        "tags": _tags(words),
        "entrances": game.entrances,
        "colours": coverage.COLOURS,
    }


def _tags(words: Wording) -> dict[int, str]:
    """What the map says beside a place's name."""
    orders, tags = words.site.orders, dict[int, list[str]]()
    kinds = {
        "alarm": {target.vertex for target in alarmed(words)},
        "post": {order.vertex for order in orders.posts},
        "checkpoint": {order.vertex for order in orders.checkpoints},
        "lookout": set(words.site.lookouts),
    }
    for kind, vertices in kinds.items():
        for vertex in vertices:
            tags.setdefault(vertex, []).append(kind)
    return {vertex: ", ".join(own) for vertex, own in tags.items()}


def _walks(game: SiteGame, result: Result, solved: Outcome, words: Wording) -> dict[str, Any]:
    chances = coverage.presence(game, solved.strategy)
    likeliest = sorted(result.defender_strategy, key=lambda plan: -plan.probability)[:MOST_PLANS]
    return {
        "hasClock": words.has_clock,
        "moments": [words.moment(step) for step in range(game.rounds + 1)],
        "presence": [{int(v): round(row[v], 5) for v in np.flatnonzero(row)} for row in chances],
        "guards": [printable(guard.name) for guard in game.guards],
        "plans": [
            {
                "chance": percentage(plan.probability),
                "walks": guard_walks(game, plan),
                "arrivals": [
                    [stop.first for stop in stops] for stops in words.itineraries.of_guards(plan)
                ],
            }
            for plan in likeliest
        ],
        "attacks": [
            {"name": printable(words.who(each)) + "The best attack", "walk": each.attack.walk}
            for each in solved.responses
            if each.attack
        ],
    }
