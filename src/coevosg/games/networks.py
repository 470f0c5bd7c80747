"""The four games from a NetworkX graph. Its nodes' names become the vertices' names."""

# So that `inspect.signature` works although NetworkX is imported late.
from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter

from coevosg.games.base import Game
from coevosg.games.flipit import FlipItGame
from coevosg.games.search import SearchGame
from coevosg.games.signs import PENALTY, REWARD, warn_of_signs
from coevosg.games.sites.reading import TEXT_KEYS, read_site
from coevosg.games.spec import MAX_UNITS, Graph, Payoff, check_length, edges_json, graph_json
from coevosg.games.warehouse import WarehouseGame
from coevosg.validation import KeyedError, one_line_errors, shorten, suggest

if TYPE_CHECKING:
    import networkx as nx

Pair = tuple[float, float]  # the Defender's payoff, then the Attacker's
PerNode = float | Mapping[Any, float]  # one figure for all nodes, or one for each


def _only_pairs(value: object) -> object:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise ValueError(f"should be a pair, the Defender's payoff first, not {shorten(value)}")
    return value


_LAZY = ConfigDict(defer_build=True)
_PAYOFF = TypeAdapter[float](Payoff, config=_LAZY)
_COST = TypeAdapter[float](Annotated[Payoff, Field(ge=0)], config=_LAZY)
_PAIR = TypeAdapter[Pair](
    Annotated[tuple[Payoff, Payoff], BeforeValidator(_only_pairs)], config=_LAZY
)


def warehouse_game(
    graph: nx.Graph[Any],
    *,
    rounds: int,
    attacker_start: Hashable,
    defender_starts: Sequence[Hashable],
    targets: Mapping[Any, Pair],
    catch: Pair | Mapping[Any, Pair],
) -> Game:
    """Make a Warehouse game, in which guards try to catch the Attacker before it reaches a target.

    Each payoff is a pair: the Defender's, then the Attacker's. A loss is negative.

    Args:
        graph: In each step, each player follows one edge or stays.
        rounds: The number of steps.
        attacker_start: The node on which the Attacker starts.
        defender_starts: One node for each of the Defender's units.
        targets: For each target node, the payoffs if the Attacker reaches it uncaught.
        catch: The payoffs of a catch: one pair for all nodes, or a mapping with one for each.

    Returns:
        The game, with the graph's name.

    Raises:
        InputError: An argument is wrong. The message names it.

    Examples:
        >>> import networkx as nx
        >>> floor = nx.Graph([("Door", "Safe"), ("Safe", "Lodge")], name="shop")
        >>> coevosg.warehouse_game(
        ...     floor,
        ...     rounds=2,
        ...     attacker_start="Door",
        ...     defender_starts=["Lodge"],
        ...     targets={"Safe": (-6, 5)},
        ...     catch=(1, -2),
        ... )
        <WarehouseGame 'shop': 3 vertices, 2 steps>
    """
    nodes = _Nodes(graph)
    starts, reached = nodes.starts(defender_starts), nodes.some("targets", targets, _PAIR)
    caught = nodes.each("catch", catch, _PAIR)
    game = WarehouseGame(
        {
            "graphConfig": nodes.graph_json,
            "rounds": rounds,
            "defenderUnitCount": len(starts),
            "defenderStartingPositions": starts,
            "spawn": nodes.number("attacker_start", attacker_start),
            "targets": list(reached),
            "vertexDefenderRewards": [pair[0] for pair in caught],
            "vertexAttackerPenalties": [pair[1] for pair in caught],
            "targetDefenderPenalties": [pair[0] for pair in reached.values()],
            "targetAttackerRewards": [pair[1] for pair in reached.values()],
        }
    )
    catches = dict(enumerate(caught))
    warn_of_signs(
        [
            ("the Defender's catch at {}", REWARD, nodes.labelled(catches, 0)),
            ("the Attacker's catch at {}", PENALTY, nodes.labelled(catches, 1)),
            ("the Defender's targets[{}]", PENALTY, nodes.labelled(reached, 0)),
            ("the Attacker's targets[{}]", REWARD, nodes.labelled(reached, 1)),
        ]
    )
    return nodes.named(game)


def flipit_game(
    graph: nx.Graph[Any],
    *,
    rounds: int,
    entries: Iterable[Hashable],
    defender_rewards: PerNode,
    defender_costs: PerNode,
    attacker_rewards: PerNode,
    attacker_costs: PerNode,
) -> Game:
    """Make a FlipIt game, in which both players try to take over nodes and neither sees anything.

    Each reward or cost is one number for all nodes, or a mapping with one for each.

    Args:
        graph: A player can take a node if it holds a predecessor of it.
        rounds: The number of steps.
        entries: The nodes that can be taken without holding a predecessor.
        defender_rewards: What the Defender earns in each step for a node that it holds.
        defender_costs: What it pays for an attempt to take a node; 0 or more.
        attacker_rewards: The Attacker's rewards, likewise.
        attacker_costs: The Attacker's costs, likewise.

    Returns:
        The game, with the graph's name.

    Raises:
        InputError: An argument is wrong. The message names it.

    Examples:
        >>> import networkx as nx
        >>> coevosg.flipit_game(
        ...     nx.DiGraph([("Mail", "Database")], name="office"),
        ...     rounds=3,
        ...     entries=["Mail"],
        ...     defender_rewards=1,
        ...     defender_costs=0.5,
        ...     attacker_rewards={"Mail": 0, "Database": 8},
        ...     attacker_costs=1,
        ... )
        <FlipItGame 'office': 2 vertices, 3 steps>
    """
    nodes = _Nodes(graph)
    defender_gains = nodes.each("defender_rewards", defender_rewards, _PAYOFF)
    attacker_gains = nodes.each("attacker_rewards", attacker_rewards, _PAYOFF)
    game = FlipItGame(
        {
            "graph": nodes.graph_json,
            "rounds": rounds,
            "entryNodes": nodes.numbers("entries", entries),
            "defenderRewards": defender_gains,
            "defenderCosts": nodes.each("defender_costs", defender_costs, _COST),
            "attackerRewards": attacker_gains,
            "attackerCosts": nodes.each("attacker_costs", attacker_costs, _COST),
        }
    )
    rewards = {"defender_rewards": defender_gains, "attacker_rewards": attacker_gains}
    warn_of_signs(
        (key + " at {}", REWARD, nodes.labelled(dict(enumerate(values))))
        for key, values in rewards.items()
    )
    return nodes.named(game)


def search_game(
    graph: nx.Graph[Any],
    *,
    rounds: int,
    attacker_start: Hashable,
    defender_starts: Sequence[Hashable],
    zones: Sequence[Iterable[Hashable]],
    targets: Mapping[Any, float],
    traces: Iterable[Hashable] = (),
    erasing: bool = False,
    defender_edges: Iterable[tuple[Hashable, Hashable]] = (),
) -> Game:
    """Make a Search game, in which the Attacker leaves traces that the Defender can react to.

    Args:
        graph: In each step, each player follows one edge. Waiting needs a self-loop.
        rounds: The number of steps.
        attacker_start: The node on which the Attacker starts.
        defender_starts: One node for each of the Defender's units.
        zones: For each unit, the nodes on which it may stand. They include its start.
        targets: For each target node, what the Attacker gains there. The Defender loses 1.
        traces: The nodes on which the Attacker leaves a trace.
        erasing: Whether the Attacker erases a trace by waiting on it.
        defender_edges: Further one-way edges, as pairs of nodes, that only the units may use.

    Returns:
        The game, with the graph's name.

    Raises:
        InputError: An argument is wrong. The message names it.

    Examples:
        >>> import networkx as nx
        >>> coevosg.search_game(
        ...     nx.Graph([("Border", "Ford"), ("Ford", "Town"), ("Ford", "Post")], name="river"),
        ...     rounds=3,
        ...     attacker_start="Border",
        ...     defender_starts=["Post"],
        ...     zones=[["Post", "Ford"]],
        ...     targets={"Town": 2},
        ...     traces=["Ford"],
        ... )
        <SearchGame 'river': 4 vertices, 3 steps>
    """
    nodes = _Nodes(graph)
    starts, payoffs = nodes.starts(defender_starts), nodes.some("targets", targets, _PAYOFF)
    if not isinstance(zones, Iterable):
        raise KeyedError("zones", f"should be a list with one zone a unit, not {shorten(zones)}")
    if not isinstance(erasing, bool | np.bool_):
        raise KeyedError("erasing", f"should be True or False, not {shorten(erasing)}")
    areas = [nodes.numbers(f"zones[{unit}]", zone) for unit, zone in enumerate(zones)]
    check_length("zones", areas, len(starts), "unit")
    for unit, (start, area) in enumerate(zip(starts, areas, strict=True)):
        if start not in area:
            raise KeyedError(f"zones[{unit}]", "lacks the node on which its unit starts")
    game = SearchGame(
        {
            "graphConfig": nodes.graph_json,
            "rounds": rounds,
            "defenderUnitCount": len(starts),
            "attackerStartingPosition": nodes.number("attacker_start", attacker_start),
            "defenderStartingPositions": starts,
            "targets": [{"position": at, "payoff": payoff} for at, payoff in payoffs.items()],
            "defenderVertices": areas,
            "trackVertices": nodes.numbers("traces", traces),
            "coveringUpTracksPossible": bool(erasing),
            "defenderEdges": edges_json(nodes.arcs("defender_edges", defender_edges)),
        }
    )
    warn_of_signs([("targets[{}]", REWARD, nodes.labelled(payoffs))])
    game.warn_of_stuck_units()
    return nodes.named(game)


def site_game(
    graph: nx.Graph[Any],
    *,
    step_minutes: float,
    shift_minutes: float,
    targets: Mapping[Any, float | Mapping[str, float]] | Sequence[Mapping[str, Any]],
    entrances: Iterable[Hashable],
    guards: int | Sequence[Mapping[str, Any]],
    **keys: Any,
) -> Game:
    """Make a site, in which guards patrol a shift and an intruder picks its entrance and moment.

    All arguments but the first are keys of a site file. A node may stand for a place's name.

    Args:
        graph: The map. Its edges have `minutes` or a `length`, or its nodes have `x` and `y`.
        step_minutes: The length of one step.
        shift_minutes: The length of the shift.
        targets: Maps each place to its value, or to keys such as `value` and `attack_minutes`.
            A list, as in a site file, will also do.
        entrances: The places at which the intruder can get in.
        guards: Their number, or for each a mapping with its `name` and keys such as `start`.
        **keys: Any other key of a site file, such as `detection`.

    Returns:
        The site, with the graph's name.

    Raises:
        InputError: An argument is wrong. The message names it.

    Examples:
        >>> import networkx as nx
        >>> site = coevosg.site_game(
        ...     nx.Graph([("Gate", "Store", {"minutes": 2})]),
        ...     step_minutes=2,
        ...     shift_minutes=20,
        ...     targets={"Store": 9000},
        ...     entrances=["Gate"],
        ...     guards=1,
        ... )
        >>> site.rounds, site.units
        (10, 1)
    """
    if not hasattr(graph, "to_directed"):
        raise KeyedError("graph", f"should be a NetworkX graph, not {shorten(graph)}")

    def plain(value: Any, key: object) -> Any:
        if key in TEXT_KEYS and value in graph:
            return str(value)
        if isinstance(value, Mapping):
            return {name: plain(item, name) for name, item in value.items()}
        if isinstance(value, Iterable) and not isinstance(value, str | bytes):
            return [plain(item, key) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    if isinstance(targets, Mapping):
        targets = [
            {"place": place, **(figures if isinstance(figures, Mapping) else {"value": figures})}
            for place, figures in targets.items()
        ]
    keys |= {"step_minutes": step_minutes, "shift_minutes": shift_minutes}
    keys |= {"targets": targets, "entrances": entrances, "guards": guards}
    game = read_site(plain(keys, None) | {"map": graph}, Path())
    game.name = str(graph.name) or game.kind
    return game


class _Nodes:
    """Numbers a graph's nodes in their order. Nodes 0 to n - 1 keep their numbers, unnamed."""

    def __init__(self, graph: nx.Graph[Any]) -> None:
        if not hasattr(graph, "to_directed"):
            raise KeyedError("graph", f"should be a NetworkX graph, not {shorten(graph)}")
        is_numbered = set(graph) == set(range(len(graph)))
        order = range(len(graph)) if is_numbered else graph
        self._numbers = {node: number for number, node in enumerate(order)}
        self._name = str(graph.name)
        edges = graph.to_directed(as_view=True).edges()
        arcs = [(self._numbers[source], self._numbers[to]) for source, to in edges]
        names = None if is_numbered else [str(node) for node in graph]
        self.graph_json = graph_json(len(graph), arcs, names)
        with one_line_errors("graph"):
            Graph.model_validate(self.graph_json)

    def named(self, game: Game) -> Game:
        game.name = self._name or game.name
        return game

    def labelled(self, values: dict[int, Any], side: int | None = None) -> list[tuple[str, float]]:
        """The figures, or one side of pairs, each with its node as messages show it."""
        nodes = list(self._numbers)
        return [
            (shorten(nodes[at]), value if side is None else value[side])
            for at, value in values.items()
        ]

    def number(self, key: str, node: Hashable) -> int:
        try:
            return self._numbers[node]
        except KeyError, TypeError:
            cause = f"{shorten(node)} is no node of the graph{self._hint(node)}"
            raise KeyedError(key, cause) from None

    def _hint(self, stranger: object) -> str:
        by_name = {str(node): node for node in self._numbers}
        if str(stranger) in by_name:  # such as 1 for "1"
            return f"; did you mean {shorten(by_name[str(stranger)])}?"
        hint = suggest(str(stranger), by_name)
        return f"; {hint}" if isinstance(stranger, str) and hint.endswith("?") else ""

    def numbers(self, key: str, nodes: Iterable[Hashable]) -> list[int]:
        if isinstance(nodes, str) or not isinstance(nodes, Iterable):
            raise KeyedError(key, f"should be a list of nodes, not {shorten(nodes)}")
        return [self.number(key, node) for node in nodes]

    def arcs(self, key: str, edges: Iterable[Iterable[Hashable]]) -> list[tuple[int, int]]:
        if isinstance(edges, Iterable):
            pairs = [self.numbers(f"{key}[{index}]", edge) for index, edge in enumerate(edges)]
            if all(len(pair) == 2 for pair in pairs):
                return [(source, to) for source, to in pairs]
        raise KeyedError(key, f"should be a list of pairs of nodes, not {shorten(edges)}")

    def starts(self, nodes: Iterable[Hashable]) -> list[int]:
        starts = self.numbers("defender_starts", nodes)
        if not 1 <= len(starts) <= MAX_UNITS:
            raise KeyedError("defender_starts", f"needs 1 to {MAX_UNITS} nodes: one a unit")
        return starts

    def some(self, key: str, values: Mapping[Any, Any], kind: TypeAdapter[Any]) -> dict[int, Any]:
        """Checked values, by vertex number."""
        if not isinstance(values, Mapping):
            raise KeyedError(key, f"should map nodes to payoffs, not {shorten(values)}")
        checked = {}
        for node, value in values.items():
            number = self.number(key, node)
            with one_line_errors(f"{key}[{shorten(node)}]"):
                checked[number] = kind.validate_python(value)
        return dict(sorted(checked.items()))

    def each(self, key: str, values: object, kind: TypeAdapter[Any]) -> list[Any]:
        """A checked value for every vertex, from a mapping or from one value for all."""
        if not isinstance(values, Mapping):
            if kind is not _PAIR and isinstance(values, list | tuple):
                cause = "should be one number for all nodes, or a dict with one for each"
                raise KeyedError(key, f"{cause}, not {shorten(values)}")
            with one_line_errors(key):
                return [kind.validate_python(values)] * len(self._numbers)
        checked = self.some(key, values, kind)
        for node, number in self._numbers.items():
            if number not in checked:
                raise KeyedError(key, f"has no value for {shorten(node)}")
        return list(checked.values())
