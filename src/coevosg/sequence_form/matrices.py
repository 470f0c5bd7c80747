"""The normal form: every Defender plan against every attack."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from coevosg.arrays import Floats, Longs
from coevosg.games.base import Game, Payoffs
from coevosg.games.strategy import Plan, Strategy, tidy_strategy
from coevosg.kernels.compiled import kernel
from coevosg.sequence_form.building import build
from coevosg.sequence_form.form import SequenceForm, Tree, ones_at
from coevosg.sequence_form.pieces import Checkpoint, carry_on, joined, ranges
from coevosg.sequence_form.readout import PlanReader
from coevosg.sequence_form.size import Limit
from coevosg.validation import KeyedError, Positive, Settings

_ROUNDING = 1e-6  # other libraries' solvers return probabilities this far below zero
_FREE_MOVES, _BYTES_PER_MOVE = 30_000_000, 60


@dataclass(frozen=True)
class NormalForm:
    """A game as two payoff matrices: the answer of `normal_form`.

    Attributes:
        defender: The Defender's payoffs, `[plans, attacks]`.
        attacker: The Attacker's, in the same shape.
        plans: The plan of each row.
        attacks: The attack of each column, as its moves until every play is over.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> game = RandomWarehouse(n=10, m=3).build()
        >>> form = coevosg.normal_form(game)
        >>> uniform = form.strategy([1 / len(form.plans)] * len(form.plans))
        >>> coevosg.score(game, uniform).payoff_is_exact
        True
    """

    defender: Floats
    attacker: Floats
    plans: tuple[Plan, ...]
    attacks: tuple[tuple[int, ...], ...]

    def strategy(self, probabilities: ArrayLike) -> Strategy:
        """The strategy that plays the rows with these `probabilities`, ready for `score`.

        Raises `InputError` unless there is one for each row, and they sum to 1.
        """
        weights = np.asarray(probabilities, np.float64).ravel()
        if len(weights) != len(self.plans):
            cause = f"has {len(weights)} entries, but needs {len(self.plans)}: one a plan"
            raise KeyedError("probabilities", cause)
        if not (weights.min() >= -_ROUNDING and abs(weights.sum() - 1) <= _ROUNDING * len(weights)):
            raise KeyedError("probabilities", "should be 0 or more, and sum to 1")
        pairs = zip(self.plans, weights.tolist(), strict=True)
        return tidy_strategy(replace(plan, probability=weight) for plan, weight in pairs)


class _Size(Settings):
    max_cells: Positive


def normal_form(game: Game, *, max_cells: int = 3_000_000) -> NormalForm:
    """Write a small game out as two payoff matrices. Rows are plans, and columns are attacks.

    Args:
        game: A game without Attacker types.
        max_cells: The most cells that one matrix may have.

    Returns:
        The matrices, plans and attacks. Plans that no play tells apart share one row.

    Raises:
        RefusalError: The game is too large, or has Attacker types.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> coevosg.normal_form(RandomWarehouse(n=10, m=3).build()).defender.shape
        (50, 80)
    """
    most = _Size(max_cells=max_cells).max_cells
    limit = Limit("normal_form", "max_cells", most, "cells", 200, lambda: "a smaller game")
    return normal_form_within(game, limit)


def normal_form_within(game: Game, limit: Limit) -> NormalForm:
    # Each leaf has a cell of its own.
    form = build(game, replace(limit, things="cells or more"), is_scaled=False)
    plans = pure_plans(form, replace(limit, things="cells"))
    moves = form.attacker.positions[:, 0]
    attacks = tuple(tuple(moves[form.prefixes(walk)].tolist()) for walk in form.walks)
    return NormalForm(*payoff_matrices(form, plans), _readable(form, plans), attacks)


def pure_plans(form: SequenceForm, limit: Limit, checkpoint: Checkpoint = carry_on) -> csr_array:
    """`[plans, sequences]`: the realization plan of each pure strategy. `limit` counts cells."""
    tree = form.defender
    counts, strides = np.ones(tree.size), np.empty(len(tree.parent))
    _count_plans(tree, counts, strides)
    limit.check(float(counts[0]) * len(form.walks))
    steps = len(form.prefixes(form.attacker.size - 1))
    on_moves = replace(limit, things="listed moves", bytes_each=_BYTES_PER_MOVE, free=_FREE_MOVES)
    on_moves.check((float(counts[0]) + len(form.walks)) * steps)
    found = _decode(tree, counts.astype(np.int64), strides.astype(np.int64), checkpoint)
    rows, columns = joined(found, checkpoint)
    return ones_at(rows, columns, (int(counts[0]), tree.size))


def payoff_matrices(
    form: SequenceForm, plans: csr_array, checkpoint: Checkpoint = carry_on
) -> Payoffs:
    """`[plans, walks]`, in the form's scales."""
    before, found = form.attacker.before(), []
    numbers, prefixes = np.arange(len(form.walks)), form.walks
    while len(numbers):
        checkpoint()
        found.append((numbers, prefixes))
        goes_on = before[prefixes] > 0
        numbers, prefixes = numbers[goes_on], before[prefixes[goes_on]]
    rows, columns = joined(found, checkpoint)
    paths, matrices = ones_at(rows, columns, (len(form.walks), len(before))), []
    for gains in form.defender_gains, form.attacker_gains:
        checkpoint()
        matrices.append((plans @ (paths @ gains).T).toarray())
    return Payoffs(*matrices)


@kernel
def _count_plans(tree: Tree, counts: Floats, strides: Floats) -> None:
    """Count the ways to go on after each sequence, and give each set its digit's place value."""
    for index in range(len(tree.parent) - 1, -1, -1):
        ways = 0.0
        for sequence in range(tree.first[index], tree.first[index + 1]):
            ways += counts[sequence]
        strides[index] = counts[tree.parent[index]]
        counts[tree.parent[index]] *= ways


def _decode(
    tree: Tree, counts: Longs, strides: Longs, checkpoint: Checkpoint
) -> list[tuple[Longs, Longs]]:
    """Each step's plans and sequences. A plan's number has a mixed-radix digit for each set."""
    offsets = np.append(0, counts.cumsum())
    first_set = tree.parent.searchsorted(np.arange(tree.size + 1))
    plans = ranks = np.arange(counts[0])
    sequences, found = np.zeros_like(plans), []
    while len(plans):
        checkpoint()
        found.append((plans, sequences))
        owners, sets = ranges(first_set[sequences], first_set[sequences + 1] - first_set[sequences])
        low, high = offsets[tree.first[sets]], offsets[tree.first[sets + 1]]
        places = low + ranks[owners] // strides[sets] % (high - low)
        sequences = offsets.searchsorted(places, side="right") - 1
        plans, ranks = plans[owners], places - offsets[sequences]
    return found


def _readable(form: SequenceForm, plans: csr_array) -> tuple[Plan, ...]:
    reader, weights, readable = PlanReader(form), np.zeros(form.defender.size), []
    for sequences in np.split(plans.indices, plans.indptr[1:-1]):
        weights[sequences] = 1
        readable.append(reader.likeliest(weights)[0])
        weights[sequences] = 0
    return tuple(readable)
