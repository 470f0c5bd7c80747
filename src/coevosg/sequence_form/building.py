"""Building the sequence form, one step of all plays at a time."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from coevosg.arrays import Ints, Longs
from coevosg.games.base import Game
from coevosg.games.rules import OVER, MoveTable
from coevosg.sequence_form.form import Leaves, SequenceForm, Tree, ranges
from coevosg.sequence_form.plays import Plays, joint_moves
from coevosg.sequence_form.size import Limit, estimate_leaves

_BATCH = 65_536  # plays advanced between two looks at the clock
_DOUBT = 3  # an estimate within this factor of the limit is settled by counting


def build(game: Game, limit: Limit, checkpoint: Callable[[], None] = lambda: None) -> SequenceForm:
    """Refuses more leaves than `limit` allows. `checkpoint` is called often, and may raise."""
    estimate = estimate_leaves(game)
    if estimate > _DOUBT * limit.allowed:
        raise limit.refusal(estimate, is_estimate=True)
    builder = _Builder(game, checkpoint)
    for step in range(1, game.rounds + 1):
        least = builder.least_leaves()
        if least > limit.allowed:
            is_last = step == game.rounds
            raise limit.refusal(least if is_last else max(least, estimate), is_estimate=not is_last)
        if not builder.advance(is_last=step == game.rounds):
            break
    return builder.finish()


class _Offer(NamedTuple):
    """The sequences that a player's newest sets offer."""

    starts: Longs  # [sets], counted from `first`
    widths: Longs  # [sets]
    sets: Longs  # [sequences], counted from the first of the newest
    positions: Ints  # [sequences, units]
    first: int


class _GrowingTree:
    def __init__(self, table: MoveTable) -> None:
        self._table, self._sets, self._sequences = table, 0, 1
        none = np.empty(0, np.int64)
        self._parts = [Tree(none, none, none, np.array([-1]), table.start[None])]
        self._parents = self._seen = self.set_of_play = np.zeros(1, np.int64)
        self._positions = table.start[None]

    @property
    def numbered_set_of_play(self) -> Longs:
        return self._sets + self.set_of_play

    def open_sets(self, sequences: Longs, seen: Longs, positions: Ints) -> None:
        """Give each distinct sequence and observation of the plays a set. They must be sorted."""
        is_new = np.append(True, (np.diff(sequences) != 0) | (np.diff(seen) != 0))
        self._parents, self._seen = sequences[is_new], seen[is_new]
        self._positions, self.set_of_play = positions[is_new], is_new.cumsum() - 1

    def offer(self) -> _Offer:
        """Enter the newest sets with their moves."""
        widths = self._table.joint_degree(self._positions).astype(np.int64)
        sets, numbers = ranges(np.zeros_like(widths), widths)
        moves = joint_moves(self._table, self._positions[sets], numbers)
        starts, first = widths.cumsum() - widths, self._sequences
        self._parts.append(
            Tree(first + starts, self._parents, self._seen, self._sets + sets, moves)
        )
        self._sets, self._sequences = self._sets + len(widths), first + len(sets)
        return _Offer(starts, widths, sets, moves, first)

    def finish(self) -> Tree:
        tree = Tree(*_joined(self._parts))
        return tree._replace(first=np.append(tree.first, self._sequences))


class _Builder:
    """Holds the unfinished plays, sorted by the Defender's set."""

    def __init__(self, game: Game, checkpoint: Callable[[], None]) -> None:
        self._game, self._checkpoint = game, checkpoint
        self._defender, self._attacker = _GrowingTree(game.defender), _GrowingTree(game.attacker)
        self._plays = Plays.at_start(game)
        self._leaves: list[Leaves] = []
        self._live: list[Longs] = []

    def least_leaves(self) -> float:
        """The leaves that there would be if the next step were the last."""
        defender = self._game.defender.joint_degree(self._plays.units)
        attacker = self._game.attacker.joint_degree(self._plays.attacker)
        return sum(len(part.payoffs) for part in self._leaves) + float((defender * attacker).sum())

    def advance(self, *, is_last: bool) -> bool:
        """Play all pairs of moves in all plays; false if every play is then over."""
        trees = self._defender, self._attacker
        self._live.append(np.column_stack([tree.numbered_set_of_play for tree in trees]))
        survivors = []
        for defender, attacker, plays, seen in self._outcomes():
            is_over = (seen == OVER) | is_last
            over, alive = np.flatnonzero(is_over), np.flatnonzero(~is_over)
            pair = defender[over].astype(np.int32), attacker[over].astype(np.int32)
            self._leaves.append(Leaves(*pair, plays.payoffs.take(over, axis=0)))
            alive = alive[np.lexsort((seen[alive], defender[alive]))]
            survivors.append((defender[alive], attacker[alive], seen[alive], *plays.pick(alive)))
        defender, attacker, seen, *parts = _joined(survivors)
        if len(seen) == 0:
            return False
        self._plays = Plays(*parts)
        self._defender.open_sets(defender, seen, self._plays.units)
        prefixes, firsts, sets = np.unique(attacker, return_index=True, return_inverse=True)
        self._attacker.open_sets(prefixes, np.zeros_like(prefixes), self._plays.attacker[firsts])
        self._attacker.set_of_play = sets
        return True

    def finish(self) -> SequenceForm:
        paid = (part.payoffs[:, 0] for part in self._leaves)
        scale = max(float(np.abs(payoffs).max(initial=0)) for payoffs in paid) or 1.0
        for part in self._leaves:
            self._checkpoint()
            part.payoffs[:, 0] /= scale
            part.payoffs[:, 1] /= self._game.attacker_stake or 1.0
        leaves = Leaves(*_joined(self._leaves))
        self._checkpoint()
        trees = self._defender.finish(), self._attacker.finish()
        return SequenceForm(self._game, *trees, leaves, scale, np.concatenate(self._live))

    def _outcomes(self) -> Iterator[tuple[Longs, Longs, Plays, Longs]]:
        """In batches: both players' sequences, the plays after them, and the observations."""
        defender, attacker = self._defender.offer(), self._attacker.offer()
        # A *threat* is a play with one Attacker move. A Defender move meets all those of its set.
        sets = self._attacker.set_of_play
        threat_plays, threat_moves = ranges(attacker.starts[sets], attacker.widths[sets])
        threats = np.bincount(self._defender.set_of_play[threat_plays])
        starts, lengths = (threats.cumsum() - threats)[defender.sets], threats[defender.sets]
        cuts = np.flatnonzero(np.diff(lengths.cumsum() // _BATCH)) + 1
        for low, high in pairwise([0, *cuts.tolist(), len(lengths)]):
            self._checkpoint()
            ours, met = ranges(starts[low:high], lengths[low:high])
            ours, theirs = ours + low, threat_moves[met]
            moves = defender.positions.take(ours, axis=0), attacker.positions.take(theirs, axis=0)
            plays, seen = self._plays.pick(threat_plays[met]).advance(self._game, *moves)
            yield defender.first + ours, attacker.first + theirs, plays, seen


def _joined(records: Sequence[tuple[Any, ...]]) -> list[Any]:
    return [np.concatenate(parts) for parts in zip(*records, strict=True)]
