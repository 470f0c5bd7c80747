"""What solvers assume of every game, as a check that the author of a plug-in game can run."""

import json
import pickle
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from coevosg.arrays import Floats, Ints, Longs
from coevosg.errors import InputError
from coevosg.evolution.pool import PlanPool
from coevosg.evolution.sampling import random_attacks, random_plans
from coevosg.games.attackers import AttackersGame
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy
from coevosg.games.routes import next_route, pad_attacks, positions_at
from coevosg.games.rules import OVER, MoveTable, Rules
from coevosg.kernels.compiled import game_kernel
from coevosg.scoring.models import best_response
from coevosg.validation import KeyedError

_ATTRIBUTES = "kind", "vertex_count", "rounds", "rules", "defender", "attacker", "attacker_stake"
_SPARE_WORDS = 256  # after a world, where a step that writes too far is noticed
_BRANCHES, _MAX_STATES = 4, 1_000_000
_SEEN, _DEFENDER, _ATTACKER, _CEILING, _TOO_EARLY = range(5)  # what is noted of a step


def check_game(
    game: Game,
    *,
    plans: int = 20,
    attacks: int = 200,
    seed: int = 0,
    reader: Callable[[Mapping[str, Any]], Game] | None = None,
) -> None:
    """Test a plug-in game against what solvers assume, by playing it at random.

    That can miss a rare fault, so call it on several small games.

    Args:
        game: A game without Attacker types.
        plans: How many random plans to play.
        attacks: How many random attacks to play against each.
        seed: Fixes the plans and attacks.
        reader: Rebuilds the game from `to_json`. The default is the game's class.

    Raises:
        InputError: The game breaks an assumption. The message names the first such attribute.

    Examples:
        >>> from coevosg.contract import check_game
        >>> from coevosg.games.generators import RandomWarehouse
        >>> check_game(RandomWarehouse(n=10, m=3).build())
    """
    if isinstance(game, AttackersGame):
        raise InputError("has Attacker types; check the game that they are put around")
    if min(plans, attacks) < 1:
        raise InputError("plans and attacks should each be 1 or more")
    _check_tables(game)
    random = np.random.default_rng(seed)
    sample = (
        random_plans(game, plans, PlanPool(game, _BRANCHES).routes, random),
        random_attacks(game, attacks, random),
    )
    check_plays(game, *sample)
    _check_copies(game, reader or type(game), *sample)
    for count in 1, 3, plans:
        some = sample[0][:count]
        _check_response(game, PackedStrategy(some, np.full(len(some), 1 / len(some))), sample[1])


def check_plays(game: Game, plans: Ints, attacks: Ints) -> None:
    """Hold `step`, `ceiling` and `play_into` to their promises on these legal plays."""
    memory = np.zeros(game.world_words + _SPARE_WORDS, np.int64)
    world, spare = memory[: game.world_words], memory[game.world_words :]
    for plan, *played in zip(plans, *game.play(plans, attacks), strict=True):
        notes = np.zeros((5, len(attacks), game.rounds))
        _note_steps(game.rules, plan, attacks, game.first_signal, game.units, world, notes)
        seen, gains, ceilings = notes[_SEEN], notes[_DEFENDER : _ATTACKER + 1], notes[_CEILING]
        _require(not spare.any(), "world_words", "is too small: `step` writes beyond the world")
        _require(np.isfinite(gains).all(), "step", "returns a gain that is not finite")
        is_known = (seen >= OVER) & (seen < 2**game.units)
        _require(is_known.all(), "step", "should return OVER, or one bit for each unit that sees")
        _require(not notes[_TOO_EARLY].any(), "first_signal", "is later than a unit's observation")
        goes_on = np.cumsum(seen == OVER, axis=1) == 0
        ends = game.ends_play[attacks[:, 1:]]
        _require(not (goes_on & ends).any(), "ends_play", "marks a vertex where play goes on")
        rounding = 1e-9 * np.abs(gains).sum(axis=2)
        is_same = abs(gains.sum(axis=2) - played) <= rounding + 1e-9 * np.abs(played).max()
        _require(is_same.all(), "play_into", "gives other payoffs than `step` does")
        to_come = gains[1, :, ::-1].cumsum(axis=1)[:, ::-1]
        for column, step in np.argwhere(~(to_come <= ceilings + rounding[1, :, None]))[:1]:
            gain, attack = to_come[column, step], attacks[column].tolist()
            cause = f"is {ceilings[column, step]:.6g} after step {step} of the attack {attack}"
            raise KeyedError("ceiling", f"{cause}, which goes on to gain {gain:.6g}")


def _require(holds: Any, key: str, cause: str) -> None:
    if not holds:
        raise KeyedError(key, cause)


def _check_tables(game: Game) -> None:
    """First, since kernels trust these."""
    for name in _ATTRIBUTES:
        _require(hasattr(game, name), name, "is not set")
    _require(game.rounds >= 1, "rounds", "should be 1 or more")
    _require(0 <= game.attacker_stake < np.inf, "attacker_stake", "should be a size, 0 or more")
    _check_moves("defender", game.defender, game.defender_windows, game.vertex_count)
    _check_moves("attacker", game.attacker, game.attacker_windows, game.vertex_count)
    _require(len(game.attacker.start) == 1, "attacker", "should have one unit")
    for key, table in ("ends_play", game.attacker), ("first_signal", game.defender):
        shape = table.degree.shape[1:]
        _require(getattr(game, key).shape == shape, key, "should have one entry a position")
    edges, targets, entries = game.landmarks()
    is_on_graph = {*np.ravel(edges), *targets, *entries} <= set(range(game.vertex_count))
    _require(is_on_graph, "landmarks", "names a vertex that is not on the graph")


def _check_moves(key: str, table: MoveTable, windows: Ints | None, vertices: int) -> None:
    start, first, degree, destinations = table
    is_int32 = all(getattr(part, "dtype", None) == np.int32 for part in table)
    _require(is_int32, key, "should hold arrays of int32, as `MoveTable.from_lists` makes them")
    is_whole = first.shape == degree.shape == (len(start), degree.shape[-1])
    _require(is_whole and degree.shape[1] >= vertices, key, "should list moves from each position")
    _require(degree.min() >= 1, key, "has a position without any move; let it stay")
    is_inside = first.min() >= 0 and (first + degree).max() <= len(destinations)
    _require(is_inside, key, "points beyond its `destinations`")
    reached = np.concatenate((start, destinations))
    lowest = -1 if degree.shape[1] > vertices else 0  # a further position is written as -1
    _require(lowest <= reached.min() <= reached.max() < vertices, key, "leads off the graph")
    fits = windows is None or windows.shape == (*degree.shape, 2)
    _require(fits, f"{key}_windows", "should have the shape [units, positions, 2]")


def _check_copies(game: Game, reader: Callable[..., Game], plans: Ints, attacks: Ints) -> None:
    """Files hold a game as JSON, and studies send it to their workers pickled."""
    ways: dict[str, Callable[[], Game]] = {
        "to_json": lambda: reader(json.loads(json.dumps(game.to_json(), allow_nan=False))),
        "pickle": lambda: pickle.loads(pickle.dumps(game)),
    }
    for key, copy_of in ways.items():
        try:
            copy = copy_of()
        except Exception as error:
            raise KeyedError(key, f"cannot copy the game: {error}") from error
        _require(copy.content_hash == game.content_hash, key, "gives a game of other content")
        tables = zip(
            (*copy.defender, *copy.attacker), (*game.defender, *game.attacker), strict=True
        )
        is_same = copy.rounds == game.rounds and all(np.array_equal(*pair) for pair in tables)
        is_same = is_same and np.array_equal(copy.play(plans, attacks), game.play(plans, attacks))
        _require(is_same, key, "gives a game that plays otherwise")


def _check_response(game: Game, strategy: PackedStrategy, attacks: Ints) -> None:
    """The best response merges and drops walks on the game's word."""
    score = best_response(game, strategy, _MAX_STATES)
    response = pad_attacks([score.attacker_response], game.attacker.start[0], game.rounds)
    defender, attacker = strategy.payoffs_against(game, np.concatenate((response, attacks)))
    scored, replayed = (score.defender_payoff, score.attacker_payoff), (defender[0], attacker[0])
    is_true = np.allclose(scored, replayed, atol=1e-9 * np.abs((defender, attacker)).max())
    is_best = attacker.max() <= attacker[0] + game.tie_margin or not score.payoff_is_exact
    hints = "positions_matter, world_masks, coverage or takeovers"
    _require(is_true and is_best, hints, "misleads the best response")


@game_kernel
def _note_steps(
    rules: Rules,
    plan: Ints,
    attacks: Ints,
    first_signal: Ints,
    units: int,
    world: Longs,
    notes: Floats,
) -> None:
    """`notes` is `[5, attacks, rounds]`, and stays zero after a play's end."""
    for column, attack in enumerate(attacks):
        route, rounds = 0, len(attack) - 1
        for word in range(len(world)):
            world[word] = 0
        for step in range(1, rounds + 1):
            note = notes[:, column, step - 1]
            note[_CEILING] = rules.ceiling(world, attack[step - 1], rounds + 1 - step)
            before = positions_at(plan[route], step - 1, units)
            after = positions_at(plan[route], step, units)
            seen, defender, attacker = rules.step(
                world, before, after, attack[step - 1], attack[step]
            )
            note[_SEEN], note[_DEFENDER], note[_ATTACKER] = seen, defender, attacker
            if seen == OVER:
                break
            for unit in range(units):
                note[_TOO_EARLY] += (seen >> unit & 1) * (step < first_signal[after[unit]])
            route = next_route(plan, route, step, seen)
