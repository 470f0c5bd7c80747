"""The files of three small games. Keyword arguments replace their keys."""

import json

from coevosg import Plan
from coevosg.games.spec import graph_json


def warehouse(**changes):
    """A corridor 0 - 1 - 2 - 3 with a side room 4 off 2. The targets are 1 and 4."""
    return {
        "graphConfig": graph_json(5, [(0, 1), (1, 2), (2, 3), (2, 4)]) | {"isDirected": False},
        "rounds": 3,
        "defenderUnitCount": 1,
        "spawn": 3,
        "targets": [1, 4],
        "vertexDefenderRewards": [1, 2, 3, 4, 5],
        "vertexAttackerPenalties": [-10, -20, -30, -40, -50],
        "targetDefenderPenalties": [-6, -7],
        "targetAttackerRewards": [60, 70],
    } | changes


def flipit(**changes):
    """A chain 0 -> 1 -> 2, entered at 0."""
    return {
        "graph": graph_json(3, [(0, 1), (1, 2)]),
        "rounds": 3,
        "entryNodes": [0],
        "defenderRewards": [1, 2, 4],
        "defenderCosts": [0.5, 0.25, 0.125],
        "attackerRewards": [10, 20, 40],
        "attackerCosts": [1, 2, 3],
    } | changes


def search(**changes):
    """From 0 through 1 and 2 to the target 3. The units guard 1 from 4, and 2 from 5."""
    arcs = [(0, 0), (0, 1), (1, 1), (1, 2), (2, 3), (4, 4), (4, 1), (5, 5), (5, 2)]
    return {
        "graphConfig": graph_json(6, arcs),
        "rounds": 5,
        "defenderUnitCount": 2,
        "attackerStartingPosition": 0,
        "defenderStartingPositions": [4, 5],
        "targets": [{"position": 3, "payoff": 1.5}],
        "defenderVertices": [[1, 4], [2, 5]],
        "trackVertices": [1],
        "coveringUpTracksPossible": True,
    } | changes


FILES = {"whg": warehouse, "fig": flipit, "seg": search}


def route(*positions, probability=1.0):
    """A plan of one unit."""
    return Plan(probability, tuple((position,) for position in positions))


def written(path, content):
    path.write_text(json.dumps(content, indent=1), encoding="utf-8")
    return path
