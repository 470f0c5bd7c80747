"""A site's map as a picture: coverage over the shift, and the intruder's best attack."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure

from coevosg.arrays import Floats
from coevosg.games.base import Game
from coevosg.games.sites.game import SiteGame
from coevosg.reports.canvas import ATTACKER, FAINT, INK, drawing
from coevosg.reports.fonts import fonts_for
from coevosg.reports.labels import Label, place_labels, wrapped
from coevosg.reports.sites import coverage
from coevosg.reports.sites.assessment import solved_outcome, watched_loss
from coevosg.reports.sites.layout import lay_out
from coevosg.reports.sites.wording import Wording
from coevosg.results import Result
from coevosg.text import clipped, figure, printable

MOST_LABELS = 60
_SHADES = LinearSegmentedColormap.from_list("coverage", coverage.COLOURS)


def draw(game: Game, result: Result, path: Path) -> None:
    words, solved = Wording(game), solved_outcome(game, result)
    site, loss, watched = words.site, solved.unwatched, watched_loss(result)
    layout, names = lay_out(site), printable("".join([game.name, *site.ground.places]))
    with fonts_for(names), drawing(path, size=(10, 7.5)) as canvas:
        axes = canvas.subplots()
        title = f"{clipped(game.name, 50)}: {words.loss_label.lower()} {figure(loss.amount)}"
        title += " (not proven)" * (not loss.is_proven)
        if watched and watched.is_above(loss.amount):
            title += f"; {'at least ' * (not watched.is_proven)}{figure(watched.amount)} if watched"
        canvas.suptitle(title, x=0.004, ha="left", size=12, weight="bold")
        likeliest = max(solved.responses, key=lambda response: response.intruder.probability)
        axes.set_title(clipped(words.who(likeliest) + words.attack(likeliest), 130), size=9)
        axes.add_collection(LineCollection(layout.lines, colors=FAINT, linewidths=1.5, zorder=0))
        bends, label = layout.bends(site), "best attack" + " of each type" * words.has_types
        for attack in filter(None, (response.attack for response in solved.responses)):
            legs = [layout.points[[attack.route[0]]]]
            for arc in pairwise(attack.route):
                legs += bends.get(arc, legs[0][:0]), layout.points[[arc[1]]]
            route = np.vstack(legs)
            axes.plot(*route.T, "--", color=ATTACKER, linewidth=2.5, zorder=1, label=label)
            label = ""  # the legend needs it once
        shares = coverage.presence(site, solved.strategy)[1:].mean(axis=0)
        _draw_vertices(axes, site, layout.points, 100 * shares)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
        axes.margins(0.08)
        canvas.legend(loc="outside lower left", ncols=3, borderpad=1)
        _write_names(canvas, axes, site, layout.points)


def _draw_vertices(axes: Axes, game: SiteGame, points: Floats, shares: Floats) -> None:
    area = float(np.clip(9000 / game.vertex_count, 12, 170))
    sizes, targets = np.full(len(points), 0.35 * area), [target.vertex for target in game.targets]
    sizes[_named(game)] = area
    large = max(area, 70)
    norm: dict[str, Any] = {"cmap": _SHADES, "norm": PowerNorm(0.5, 0, shares.max())}
    x, y = points.T
    dots = axes.scatter(x, y, s=sizes, c=shares, edgecolors="#8b95a1", lw=0.6, zorder=2, **norm)
    x, y = points[targets].T
    axes.scatter(
        x, y, s=large, c=shares[targets], marker="s", edgecolors=INK, lw=1.5, zorder=3, **norm
    )
    axes.scatter([], [], large, "white", marker="s", edgecolors=INK, lw=1.5, label="target")
    x, y = points[list(game.entrances)].T
    axes.scatter(x, y, 2.2 * large, "none", edgecolors=ATTACKER, lw=1.5, zorder=3, label="entrance")
    label = "share of the shift with a guard there (%)"
    axes.figure.colorbar(dots, ax=axes, shrink=0.6, aspect=30, label=label)


def _named(game: SiteGame) -> list[int]:
    return [vertex for vertex, place in enumerate(game.file.places) if not place.is_junction]


def _write_names(canvas: Figure, axes: Axes, game: SiteGame, points: Floats) -> None:
    """The most valuable first."""
    values = {t.vertex: t.value for t in sorted(game.targets, key=lambda target: -target.value)}
    others = named if len(named := _named(game)) <= MOST_LABELS else []
    vertices = list(dict.fromkeys([*values, *game.entrances, *others]))[:MOST_LABELS]
    canvas.draw_without_rendering()  # settles where things are
    canvas.set_layout_engine("none")
    labels = []
    for vertex in vertices:
        worth = f"\n{figure(values[vertex])}" if vertex in values else ""
        style = {"size": 8, "weight": "bold" if worth else "normal"}
        x, y = points[vertex]
        labels.append(Label((x, y), wrapped(game.ground.names[vertex]) + worth, style))
    place_labels(axes, labels, points[vertices], radius=10, lines=np.empty((0, 2)))
