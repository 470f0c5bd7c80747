"""A game's graph with the Defender's moves and the Attacker's response drawn on it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from coevosg.arrays import Floats
from coevosg.games.base import Game, Landmarks
from coevosg.games.strategy import Branch, Plan
from coevosg.reports.canvas import ATTACKER, DEFENDER, FAINT, INK
from coevosg.reports.run_layout import layout
from coevosg.results import Result
from coevosg.text import clipped

MOST_VERTICES, MOST_ARROWS = 100, 150
PRESENCE = LinearSegmentedColormap.from_list("presence", ["#ffffff", "#9ccbe8", DEFENDER])

Arc = tuple[int, int]
Route = Sequence[Sequence[int]]  # `[steps, units]`


def draw_map(axes: Axes, game: Game, result: Result, presence: Floats) -> list[Line2D]:
    """`presence` is `[vertices]`, from 0 to 1. Returns the keys for a legend."""
    marks, response = game.landmarks(), result.attacker_response
    starts = game.defender.start.tolist()
    guarded = np.argsort(-presence, kind="stable")[: np.count_nonzero(presence)].tolist()
    graph = _surroundings(game, marks, [*marks.entries, *starts, *response, *guarded])
    picture = _Picture(axes, graph)
    picture.draw_edges(marks.edges)
    if game.positions_matter:
        _draw_patrols(picture, starts, result.defender_strategy)
        for arc in _arcs([game.attacker.start.tolist(), *([vertex] for vertex in response)]):
            picture.draw_arrow(arc, bend=-0.2, color=ATTACKER, linewidth=2, zorder=3)
    picture.draw_vertices(marks, starts, presence)
    picture.draw_names(result, presence)
    picture.draw_steps(response)
    part = f": {len(graph)} of {game.vertex_count} vertices" * (len(graph) < game.vertex_count)
    axes.set_title(f"On the graph{part}, shaded by the highest probability at any step")
    return _legend(game, result, marks)


class _Picture:
    """A laid-out graph. Whatever lies off it is left out."""

    def __init__(self, axes: Axes, graph: "nx.Graph[int]") -> None:
        self._axes = axes
        self._diameter = float(np.clip(125 / len(graph) ** 0.5, 12, 24))  # in points
        self._places = layout(graph, gap=2.1 * self._diameter)
        axes.set_axis_off()
        axes.margins(0.07)

    def draw_edges(self, edges: Iterable[Arc]) -> None:
        places = self._places
        arcs = {(a, b) for a, b in edges if a != b and a in places and b in places}
        one_way = {(a, b) for a, b in arcs if (b, a) not in arcs}
        arrows = one_way if len(one_way) <= MOST_ARROWS else set()
        lines = [np.array([places[a], places[b]]) for a, b in sorted(arcs - arrows)]
        self._axes.add_collection(LineCollection(lines, colors=FAINT, linewidths=0.8, zorder=0))
        for arc in sorted(arrows):
            self.draw_arrow(arc, bend=0, color=FAINT, linewidth=0.8, zorder=0)

    def draw_arrow(self, arc: Arc, bend: float, linewidth: float, **style: Any) -> None:
        if all(vertex in self._places for vertex in arc):
            gap = self._diameter / 2 + 1.5
            arrow = FancyArrowPatch(
                *(self._places[vertex] for vertex in arc),
                arrowstyle="-|>",
                connectionstyle=f"arc3,rad={bend}",
                mutation_scale=(8 + linewidth) * (self._diameter / 24) ** 0.5,
                shrinkA=gap,
                shrinkB=gap,
                linewidth=linewidth * (self._diameter / 24) ** 0.7,
                **style,
            )
            self._axes.add_artist(arrow)

    def draw_vertices(self, marks: Landmarks, starts: Sequence[int], presence: Floats) -> None:
        for vertex, place in self._places.items():
            rim = ATTACKER if vertex in marks.entries else DEFENDER if vertex in starts else None
            is_target = vertex in marks.targets
            self._axes.plot(
                *place,
                marker="s" if is_target else "o",
                markersize=self._diameter * (0.92 if is_target else 1),
                markerfacecolor=PRESENCE(float(presence[vertex])),
                markeredgecolor=rim or (INK if is_target else "#999999"),
                markeredgewidth=2.4 if rim else 1.4 if is_target else 0.7,
                zorder=4,
            )

    def draw_names(self, result: Result, presence: Floats) -> None:
        for vertex in self._places:
            name = clipped(result.game.label(vertex), 18)
            if result.game.vertex_names:
                self._write_beside(vertex, name, side=-1, color=INK)
            else:
                ink = "white" if presence[vertex] > 0.7 else INK
                style: dict[str, Any] = {"size": min(9, 0.5 * self._diameter), "color": ink}
                x, y = self._places[vertex]
                self._axes.text(x, y, name, ha="center", va="center_baseline", zorder=5, **style)

    def draw_steps(self, response: Sequence[int]) -> None:
        for vertex in self._places.keys() & set(response):
            steps = [step for step, visited in enumerate(response, start=1) if visited == vertex]
            self._write_beside(vertex, _as_ranges(steps), side=1, color=ATTACKER, weight="bold")

    def _write_beside(self, vertex: int, text: str, side: int, **style: Any) -> None:
        self._axes.annotate(
            text,
            self._places[vertex],
            (0, side * (0.75 * self._diameter + 1)),
            textcoords="offset points",
            ha="center",
            va="center",
            size=min(8, 0.5 * self._diameter),
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6},
            zorder=6,
            **style,
        )


def _draw_patrols(picture: _Picture, starts: Sequence[int], plans: Sequence[Plan]) -> None:
    odds: Counter[Arc] = Counter()
    reactions: set[Arc] = set()
    for plan in plans:
        route = [starts, *plan.moves]
        odds.update(dict.fromkeys(_arcs(route), plan.probability))
        reactions.update(_branch_arcs(route, plan.branches))
    for arc, share in odds.most_common(MOST_ARROWS):
        style = {"color": DEFENDER, "alpha": min(1, 0.45 + 0.55 * share), "zorder": 2}
        picture.draw_arrow(arc, bend=0.14, linewidth=0.6 + 3.4 * share, **style)
    for arc in sorted(reactions - odds.keys())[:MOST_ARROWS]:
        picture.draw_arrow(arc, bend=0.14, linewidth=0.9, color=DEFENDER, linestyle=":", zorder=1)


def _arcs(route: Route) -> list[Arc]:
    moves = (arc for here, there in pairwise(route) for arc in zip(here, there, strict=True))
    return sorted({(a, b) for a, b in moves if a != b})


def _branch_arcs(parent: Route, branches: Iterable[Branch]) -> Iterator[Arc]:
    for branch in branches:
        route = [*parent[: branch.after_step + 1], *branch.moves]
        yield from _arcs(route)
        yield from _branch_arcs(route, branch.branches)


def _surroundings(game: Game, marks: Landmarks, centre: Iterable[int]) -> "nx.Graph[int]":
    """The whole graph if it is small, and else its part nearest to `centre`."""
    graph: nx.Graph[int] = nx.empty_graph(game.vertex_count)
    graph.add_edges_from((a, b) for a, b in marks.edges if a != b)
    if len(graph) <= MOST_VERTICES:
        return graph
    first = [vertex for vertex in dict.fromkeys(centre) if vertex in graph] or [0]
    nearest = first + [
        vertex for ring in islice(nx.bfs_layers(graph, first), 1, 3) for vertex in ring
    ]
    return graph.subgraph(nearest[:MOST_VERTICES]).copy()


def _as_ranges(steps: Sequence[int]) -> str:
    """[1, 2, 3, 5] becomes "1-3, 5"."""
    firsts = [step for step in steps if step - 1 not in steps]
    lasts = [step for step in steps if step + 1 not in steps]
    ranges = [f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True)]
    return ", ".join(ranges) if len(ranges) <= 2 else f"{ranges[0]}, ..."


def _legend(game: Game, result: Result, marks: Landmarks) -> list[Line2D]:
    def vertex(label: str, marker: str, rim: str) -> Line2D:
        return Line2D([], [], label=label, marker=marker, ms=9, mfc="white", mec=rim, mew=2, lw=0)

    response = "best response" if result.payoff_is_exact else "response found"
    label = f"{response}, with its steps"
    keys = [Line2D([], [], color=ATTACKER, marker="o", lw=2 * game.positions_matter, label=label)]
    keys.append(vertex("Attacker's entry", "o", ATTACKER))
    if game.positions_matter:
        keys.append(Line2D([], [], color=DEFENDER, lw=3, label="patrols, wider if likelier"))
        keys.append(vertex("Defender's start", "o", DEFENDER))
    if any(plan.branches for plan in result.defender_strategy):
        keys.append(Line2D([], [], color=DEFENDER, linestyle=":", label="only in a branch"))
    return keys + ([vertex("target", "s", INK)] if marks.targets else [])
