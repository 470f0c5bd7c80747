"""Hypothesis strategies for games small enough to solve by brute force, and for their strategies.

Payoffs come from a few binary fractions, so that ties are common and sums are exact. Graphs are
arbitrary, so they have dead ends, isolated vertices and targets out of reach.
"""

from hypothesis import strategies as st

from coevosg.games.flipit import FlipItGame
from coevosg.games.search import SearchGame
from coevosg.games.spec import graph_json
from coevosg.games.strategy import Branch, Plan
from coevosg.games.warehouse import WarehouseGame

GAINS = st.sampled_from([1.0, 0.5, 0.25, 2.0, 0.0])
SIGNED = st.sampled_from([1.0, 0.5, 0.25, 2.0, 0.0, -0.5])
LOSSES = SIGNED.map(lambda value: 0.0 - value)


def _exactly(count, elements):
    return st.lists(elements, min_size=count, max_size=count)


def _chosen(draw, items, out_of_four):
    """Each item with a chance of `out_of_four` quarters. A seeded generator keeps this quick."""
    random = draw(st.randoms(use_true_random=True))
    return [item for item in items if random.randrange(4) < out_of_four]


def _graph(draw, n):
    pairs = [(source, to) for source in range(n) for to in range(n)]
    return graph_json(n, _chosen(draw, pairs, draw(st.sampled_from([2, 3, 1]))))


def _size(draw, most):
    """From 1 to `most`, and `most` as the simplest value: the smallest games test little."""
    return draw(st.sampled_from([most, *range(most, 0, -1)]))


@st.composite
def warehouse_games(draw, max_vertices=5, max_rounds=3, max_units=2):
    n, units = _size(draw, max_vertices), draw(st.integers(1, max_units))
    vertex = st.integers(0, n - 1)
    targets = draw(st.lists(vertex, unique=True, min_size=_size(draw, 2) - 1, max_size=3))
    return WarehouseGame(
        {
            "graphConfig": _graph(draw, n),
            "rounds": _size(draw, max_rounds),
            "defenderUnitCount": units,
            "defenderStartingPositions": draw(_exactly(units, vertex)),
            "spawn": n - 1 - draw(vertex),
            "targets": targets,
            "vertexDefenderRewards": draw(_exactly(n, SIGNED)),
            "vertexAttackerPenalties": draw(_exactly(n, LOSSES)),
            "targetDefenderPenalties": draw(_exactly(len(targets), LOSSES)),
            "targetAttackerRewards": draw(_exactly(len(targets), SIGNED)),
        }
    )


@st.composite
def flipit_games(draw, max_vertices=3, max_rounds=3):
    n = _size(draw, max_vertices)
    entries = st.lists(st.integers(0, n - 1), unique=True, min_size=_size(draw, 2) - 1, max_size=2)
    costs = GAINS.map(lambda value: value / 4)
    return FlipItGame(
        {
            "graph": _graph(draw, n),
            "rounds": _size(draw, max_rounds),
            "entryNodes": draw(entries),
            "defenderRewards": draw(_exactly(n, SIGNED)),
            "defenderCosts": draw(_exactly(n, costs)),
            "attackerRewards": draw(_exactly(n, SIGNED)),
            "attackerCosts": draw(_exactly(n, costs)),
        }
    )


@st.composite
def search_games(draw, max_vertices=5, max_rounds=3, max_units=2):
    n, units = _size(draw, max_vertices), draw(st.integers(1, max_units))
    vertex = st.integers(0, n - 1)
    starts = draw(_exactly(units, vertex))
    targets = draw(st.lists(vertex, unique=True, min_size=_size(draw, 2) - 1, max_size=2))
    return SearchGame(
        {
            "graphConfig": _graph(draw, n),
            "rounds": _size(draw, max_rounds),
            "defenderUnitCount": units,
            "attackerStartingPosition": n - 1 - draw(vertex),
            "defenderStartingPositions": starts,
            "targets": [{"position": at, "payoff": draw(SIGNED)} for at in targets],
            "defenderVertices": [[start, *_chosen(draw, range(n), 3)] for start in starts],
            "trackVertices": _chosen(draw, range(n), 3),
            "coveringUpTracksPossible": draw(st.booleans()),
        }
    )


GAMES_BY_KIND = {"whg": warehouse_games, "fig": flipit_games, "seg": search_games}


def tiny_games(max_rounds=3):
    """A game of any kind."""
    return st.one_of(*(games(max_rounds=max_rounds) for games in GAMES_BY_KIND.values()))


@st.composite
def strategies_for(draw, game, max_plans=4, branch_depth=2):
    """Legal `Plan` objects. Some may be equal, and with `branch_depth` > 0 any may branch."""
    random = draw(st.randoms(use_true_random=True))
    weights = draw(st.lists(st.integers(1, 4), min_size=1, max_size=max_plans))
    depth = draw(st.sampled_from([branch_depth, 0]))
    return tuple(random_plan(game, random, weight / sum(weights), depth) for weight in weights)


@st.composite
def games_with_strategies(draw, games=None, max_plans=4, branch_depth=2):
    game = draw(tiny_games() if games is None else games)
    return game, draw(strategies_for(game, max_plans, branch_depth))


def random_plan(game, random, probability=1.0, branch_depth=0):
    """A legal plan, drawn with a `random.Random`."""
    start = tuple(game.defender.start.tolist())
    return Plan(probability, *_random_route(game, random, start, 0, branch_depth))


def random_attack(game, random):
    """A legal `[rounds + 1]` list of positions, the start included."""
    walk = [int(game.attacker.start[0])]
    for _ in range(game.rounds):
        walk.append(random.choice(game.attacker.moves(0, walk[-1]).tolist()))
    return walk


def _random_route(game, random, positions, done, depth):
    moves, branches = [], []
    for step in range(done + 1, game.rounds + 1):
        options = (game.defender.moves(unit, at).tolist() for unit, at in enumerate(positions))
        positions = tuple(map(random.choice, options))
        moves.append(positions)
        if depth and step < game.rounds:
            # Seeing nothing is an observation too, and the only one that every game has.
            sights = {tuple(sorted({at for at in positions if at >= 0 and random.random() < 0.7}))}
            sights |= {()} if random.random() < 0.2 else set()
            for observed in sorted(sights):
                route = _random_route(game, random, positions, step, depth - 1)
                branches.append(Branch(step, observed, *route))
    return tuple(moves), tuple(branches)
