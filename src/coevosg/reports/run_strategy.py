"""A strategy and the response to it: on the game's graph, and step by step."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from coevosg.arrays import Floats
from coevosg.games.base import Game
from coevosg.reports.canvas import ATTACKER, drawing
from coevosg.reports.run_captions import caption
from coevosg.reports.run_map import PRESENCE, draw_map
from coevosg.results import Result
from coevosg.text import clipped

MOST_ROWS = 36


def draw(game: Game, result: Result, path: Path) -> None:
    presence = presence_by_step(game, result)
    with drawing(path, size=(11.5, 6.2)) as figure:
        caption(figure, result)
        left, right = figure.subplots(1, 2, width_ratios=[2, 1])
        keys = draw_map(left, game, result, presence.max(axis=1))
        figure.legend(handles=keys, loc="outside lower left", ncols=len(keys), columnspacing=1.4)
        _draw_schedule(right, game, result, presence)


def presence_by_step(game: Game, result: Result) -> Floats:
    """`[vertices, rounds]`: the probability that a unit moves there, if no branch takes over."""
    presence = np.zeros((game.vertex_count, game.rounds))
    for plan in result.defender_strategy:
        for step, move in enumerate(plan.moves):
            presence[[v for v in set(move) if 0 <= v < game.vertex_count], step] += plan.probability
    return presence


def _draw_schedule(axes: Axes, game: Game, result: Result, presence: Floats) -> None:
    rows = _busiest(presence, result.attacker_response)
    extent = 0.5, game.rounds + 0.5, len(rows) - 0.5, -0.5
    image = axes.imshow(
        presence[rows], PRESENCE, vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="none"
    )
    verb = "is there" if game.positions_matter else "chooses it"
    axes.figure.colorbar(image, ax=axes, aspect=35, label=f"probability that the Defender {verb}")
    response = enumerate(result.attacker_response, start=1)
    marks = np.array([(step, rows.index(v)) for step, v in response if v in rows]).reshape(-1, 2)
    axes.scatter(marks[:, 0], marks[:, 1], s=40, color=ATTACKER, edgecolors="white", linewidths=0.8)
    axes.set_yticks(range(len(rows)), [clipped(result.game.label(v), 18) for v in rows], size=8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5], min_n_ticks=1))
    axes.set(xlabel="step", ylabel="vertex" if len(rows) < MOST_ROWS else "the busiest vertices")
    has_branches = any(plan.branches for plan in result.defender_strategy)
    axes.set_title("Step by step" + (", while no branch takes over" if has_branches else ""))


def _busiest(presence: Floats, response: Sequence[int]) -> list[int]:
    """The vertices worth a row: the response's, and then the most guarded."""
    use = presence.sum(axis=1)
    use[[vertex for vertex in response if 0 <= vertex < len(use)]] = np.inf
    chosen = np.argsort(-use, kind="stable")[:MOST_ROWS].tolist()
    return sorted(vertex for vertex in chosen if use[vertex] > 0) or [0]
