"""Converts strategies to the arrays of `coevosg.games.routes` and back. Packing checks moves."""

import math
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.base import Game, Payoffs
from coevosg.games.routes import AFTER, HEADER, PARENT, SEEN, UNUSED
from coevosg.games.strategy import Branch, Moves, Plan, Strategy, check_probabilities, tidy_strategy
from coevosg.validation import KeyedError, shorten

MAX_POSITIONS = 2**26  # in the arrays of one strategy
# Remembers the steps at which a joint move is legal, since long shifts repeat a few moves often.
_Checked = dict[tuple[tuple[int, ...], tuple[int, ...]], range]


class PackedStrategy(NamedTuple):
    plans: Ints  # [plans, routes, width]
    weights: Floats  # [plans]

    def equals(self, other: PackedStrategy) -> bool:
        same_weights = np.array_equal(self.weights, other.weights)
        return same_weights and np.array_equal(self.plans, other.plans)

    def payoffs_against(self, game: Game, attacks: Ints) -> Payoffs:
        """Both players' expected payoffs, `[attacks]`."""
        return Payoffs(*(self.weights @ matrix for matrix in game.play(self.plans, attacks)))


def pack(game: Game, strategy: Strategy) -> PackedStrategy:
    """Check a strategy against a game's rules, and turn it into arrays."""
    total, width = check_probabilities(strategy), HEADER + (game.rounds + 1) * game.units
    shape = len(strategy), max(map(_count_routes, strategy)), width
    if math.prod(shape) > MAX_POSITIONS:
        cause = f"{shape[0]} plans of up to {shape[1]} routes are too many for a game of this size"
        raise KeyedError("defender_strategy", cause)
    plans, checked = np.zeros(shape, np.int32), _Checked()
    for index, plan in enumerate(strategy):
        key = f"defender_strategy[{index}]"
        routes: list[list[int]] = []
        start = [tuple(game.defender.start.tolist())]
        _add_route(game, routes, plan, [0, UNUSED, 0], start, key, checked)
        plans[index, : len(routes)] = routes
    return PackedStrategy(plans, np.array([plan.probability / total for plan in strategy]))


def unpack(game: Game, packed: PackedStrategy) -> Strategy:
    """The strategy that the arrays stand for, with equal plans merged and the likeliest first."""
    return tidy_strategy(
        Plan(weight, *_read_route(routes, 0, game.units))
        for routes, weight in zip(packed.plans.tolist(), packed.weights.tolist(), strict=True)
    )


def observed_vertices(positions: tuple[int, ...], observation: int) -> tuple[int, ...]:
    """Translate an observation, one bit a unit, into a branch's `observed`."""
    return tuple(sorted({at for unit, at in enumerate(positions) if observation >> unit & 1}))


def _count_routes(route: Plan | Branch) -> int:
    return 1 + sum(map(_count_routes, route.branches))


def _add_route(
    game: Game,
    routes: list[list[int]],
    route: Plan | Branch,
    header: list[int],
    past: list[tuple[int, ...]],
    key: str,
    checked: _Checked,
) -> None:
    done, number = len(past) - 1, len(routes)
    _check_moves(game, past[-1], route.moves, game.rounds - done, f"{key}.moves", checked)
    path = [*past, *route.moves]
    routes.append(header + [position for move in path for position in move])
    forks = set()
    for index, branch in enumerate(route.branches):
        branch_key, step = f"{key}.branches[{index}]", branch.after_step
        if not done < step < game.rounds:
            cause = f"should be above {done} and below {game.rounds}, not {shorten(step)}"
            raise KeyedError(f"{branch_key}.after_step", cause)
        if not set(branch.observed) <= set(path[step]):
            places = ", ".join(_shown(game, at) for at in path[step])
            cause = f"can never be seen: after step {step} the units stand on [{places}]"
            raise KeyedError(f"{branch_key}.observed", cause)
        seen = sum(1 << unit for unit, at in enumerate(path[step]) if at in branch.observed)
        if (step, seen) in forks:
            raise KeyedError(branch_key, "another branch has the same step and observation")
        forks.add((step, seen))
        header = [number, step, seen]
        _add_route(game, routes, branch, header, path[: step + 1], branch_key, checked)


def _check_moves(
    game: Game, start: tuple[int, ...], moves: Moves, steps: int, key: str, checked: _Checked
) -> None:
    if len(moves) != steps:
        raise KeyedError(key, f"has {len(moves)} steps, but needs {steps}")
    windows = game.defender_windows
    for index, (before, move) in enumerate(zip((start, *moves), moves, strict=False)):
        step = game.rounds - steps + index + 1
        if step in checked.get((before, move), ()):
            continue
        if len(move) != game.units:
            cause = f"has {len(move)} vertices, but needs {game.units}: one a unit"
            raise KeyedError(f"{key}[{index}]", cause)
        for unit, (source, to) in enumerate(zip(before, move, strict=True)):
            if to not in game.defender.moves(unit, source).tolist():
                cause = f"unit {unit} cannot move from {_shown(game, source)} to {_shown(game, to)}"
                raise KeyedError(f"{key}[{index}]", cause)
            if windows is not None and not windows[unit, to, 0] <= step <= windows[unit, to, 1]:
                cause = f"unit {unit} may not stand on {_shown(game, to)} after step {step}"
                if step > windows[unit, to, 1]:
                    cause += ": it would not reach its end in time"
                raise KeyedError(f"{key}[{index}]", cause)
        spans = [(0, game.rounds)] if windows is None else windows[range(len(move)), move].tolist()
        firsts, lasts = zip(*spans, strict=True)
        checked[before, move] = range(max(firsts), min(lasts) + 1)


def _shown(game: Game, vertex: int) -> str:
    names = game.vertex_names or ()
    return f"{vertex} ({names[vertex]})" if 0 <= vertex < len(names) else shorten(vertex)


def _read_route(
    routes: list[list[int]], number: int, units: int
) -> tuple[Moves, tuple[Branch, ...]]:
    route = routes[number]
    path = [tuple(route[at : at + units]) for at in range(HEADER, len(route), units)]
    branches = [
        Branch(
            other[AFTER],
            observed_vertices(path[other[AFTER]], other[SEEN]),
            *_read_route(routes, index, units),
        )
        for index, other in enumerate(routes)
        if other[AFTER] != UNUSED and other[PARENT] == number
    ]
    branches.sort(key=lambda branch: (branch.after_step, branch.observed))
    return tuple(path[route[AFTER] + 1 :]), tuple(branches)
