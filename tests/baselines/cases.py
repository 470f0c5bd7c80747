"""Games for the tests of the baselines, and an equilibrium that shares no code with them."""

import numpy as np
from scipy.optimize import linprog
from tests.games import small

from coevosg.games.search import SearchGame
from coevosg.games.spec import graph_json
from coevosg.games.warehouse import WarehouseGame

EXACT = "multiple_lps", "bc2015", "c2016", "dobss"
BRANCHING_OPTIMUM, BRANCHING_ROOT = 2.620607504, 2.765714286


def branching_game(defender=1.0, attacker=1.0):
    """Its best correlated equilibrium pays more than its Stackelberg equilibrium."""
    return WarehouseGame(
        {
            "graphConfig": graph_json(4, [(0, 2), (1, 2), (0, 3), (2, 3)]) | {"isDirected": False},
            "rounds": 2,
            "defenderUnitCount": 1,
            "spawn": 3,
            "targets": [1, 2],
            "vertexDefenderRewards": [defender * x for x in (5, 1, 2, 1)],
            "vertexAttackerPenalties": [attacker * x for x in (-2, -5, -4, -4)],
            "targetDefenderPenalties": [-defender] * 2,
            "targetAttackerRewards": [3 * attacker] * 2,
        }
    )


def tracking_game(**changes):
    """Two lanes, 1-3-5-7 and 2-4-6-8. A scout looks for a trace on 1; a guard picks its lane."""
    lanes = [(0, 1), (1, 3), (3, 5), (5, 7), (0, 2), (2, 4), (4, 6), (6, 8)]
    scout, guard = [(9, 10), (10, 1), (1, 1)], [(11, 11), (11, 5), (11, 6)]
    content = small.search(
        graphConfig=graph_json(12, lanes + scout + guard),
        rounds=4,
        defenderStartingPositions=[9, 11],
        targets=[{"position": 7, "payoff": 1}, {"position": 8, "payoff": 1}],
        defenderVertices=[[9, 10, 1], [11, 5, 6]],
    )
    return SearchGame(content | changes)


def narrow_game(rounds):
    """Each player has one move to make, at any time: far more unfinished plays than leaves."""
    graph = graph_json(5, [(0, 1), (3, 2)])
    return WarehouseGame(small.warehouse(graphConfig=graph, rounds=rounds))


def stackelberg_value(defender, attacker):
    """The textbook LPs on two payoff matrices."""
    values = []
    for column in range(defender.shape[1]):
        regrets = attacker.T - attacker[:, column]
        ones = np.ones((1, len(defender)))
        found = linprog(-defender[:, column], regrets, np.zeros(len(regrets)), ones, [1])
        assert found.status in (0, 2)
        values.append(-np.inf if found.status else -found.fun)
    return max(values)
