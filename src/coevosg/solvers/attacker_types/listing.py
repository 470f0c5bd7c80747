"""All attacks of a type, and all plans that some type's attacks can tell apart."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints, Longs
from coevosg.games.base import Game
from coevosg.games.routes import HEADER, UNUSED
from coevosg.scoring.behaviours.state_graph import number_rows
from coevosg.sequence_form.pieces import ranges
from coevosg.solvers.attacker_types.product import product_table
from coevosg.solvers.branch_price.pool import stack_plans
from coevosg.solvers.branch_price.pricing.joint_moves import joint_move
from coevosg.solvers.branch_price.pricing.value_table import NO_STATE, PricingDP, ValueTable


class AttackList(NamedTuple):
    attacks: Ints
    counts: Floats  # [attacks]: how many attacks each stands for
    is_whole: bool  # otherwise a sample


def list_attacks(
    game: Game, most: int, random: np.random.Generator, pause: Callable[[], None] = lambda: None
) -> AttackList:
    """All of them, or else a sample in which each survivor of a thinning counts for more."""
    moves, counts, is_whole = game.attacker.start[:1], np.ones(1), True
    layers = [(np.zeros(1, np.int64), moves)]  # for each step: the walks that go on, and where to
    stays, last_step = game.attack_ends()
    stayed, has_ended = np.zeros(1, np.int64), np.zeros(1, np.bool_)
    for step in range(1, game.rounds + 1):
        pause()
        table, at = game.attacker_at(step), moves
        owners, slots = ranges(table.first[0, at], np.where(has_ended, 1, table.degree[0, at]))
        counts = counts[owners]
        if len(owners) > most:
            kept = np.sort(random.choice(len(owners), most, replace=False))
            counts, is_whole = np.minimum(counts[kept] * len(owners) / most, 1e200), False
            owners, slots = owners[kept], slots[kept]
        at, has_ended = at[owners], has_ended[owners]
        moves = np.where(has_ended & game.ends_play[at], at, table.destinations[slots])
        stayed = (stayed[owners] + 1) * ((moves == at) & (stays[moves] > 0))
        has_ended |= (stayed == stays[moves]) | (step >= last_step)
        layers.append((owners, moves))
    walks, rows = np.empty((len(moves), len(layers)), np.int32), np.arange(len(moves))
    for step, (owners, moves) in reversed(list(enumerate(layers))):
        walks[:, step], rows = moves[rows], owners[rows]
    return AttackList(walks, counts, is_whole)


class _Rest(NamedTuple):
    """A plan from some step on."""

    positions: tuple[int, ...]  # of its own route, step by step and unit by unit
    branches: tuple[tuple[int, int, _Rest], ...]  # after which step, on which observation


class PlanList(NamedTuple):
    """The Defender's choices against all attacks of all types."""

    table: ValueTable

    @classmethod
    def of(
        cls, games: Sequence[Game], attacks: Sequence[Ints], most: int, stop: Callable[[], bool]
    ) -> PlanList | None:
        """None if told to stop, or if a step has more than `most` states, and so more plans."""
        tables = []
        for game, own in zip(games, attacks, strict=True):
            table = PricingDP(game, stop).solve(own, np.zeros((len(own), 2)), most, only_exact=True)
            if table is None:
                return None
            tables.append(table)
        joint = product_table(tables, most)
        return cls(joint) if joint and joint.is_exact else None

    @property
    def size(self) -> float:
        counts = np.zeros(0)
        for edges, _, _ in reversed(self.table.layers):
            ways, sizes = np.ones(len(edges.gains)), np.diff(edges.first_link)
            owners = np.repeat(np.arange(len(ways)), sizes)
            with np.errstate(over="ignore"):
                np.multiply.at(ways, owners, counts[edges.links[: len(owners), 1]])
                counts = np.add.reduceat(ways, edges.first[:-1])
        return float(counts[0])

    def plans(self) -> Ints:
        """`[size, routes, width]`"""
        game, idle, layers = self.table.game, self.table.idle, self.table.layers

        @cache
        def rests(done: int, state: int, at: tuple[int, ...]) -> list[_Rest]:
            if done == game.rounds:
                return [_Rest((), ())]
            found = []
            for to, parts in options(done, state, at):
                _, *observations = parts
                for own, *others in product(
                    *(rests(done + 1, part, to) for part in parts.values())
                ):
                    forks = zip(observations, others, strict=True)
                    branches = tuple((done + 1, *fork) for fork in forks)
                    found.append(_Rest(to + own.positions, branches + own.branches))
            return found

        def options(
            done: int, state: int, at: tuple[int, ...]
        ) -> Iterator[tuple[tuple[int, ...], dict[int, int]]]:
            if state == NO_STATE:
                yield tuple(idle[np.arange(len(at)), at].tolist()), {0: NO_STATE}
                return
            edges, moves = layers[done].edges, game.defender_at(done + 1)
            before, to = np.array([at, at], np.int32)
            for move, edge in enumerate(range(edges.first[state], edges.first[state + 1])):
                joint_move(moves, before, move, to)
                links = edges.links[edges.first_link[edge] : edges.first_link[edge + 1]]
                yield tuple(to.tolist()), dict(sorted(links.tolist())) or {0: NO_STATE}

        start = game.defender.start.tolist()
        routes = (
            _routes([], [0, UNUSED, 0, *start], r, len(start)) for r in rests(0, 0, (*start,))
        )
        return stack_plans([np.array(plan, np.int32) for plan in routes])


def _routes(routes: list[list[int]], begun: list[int], rest: _Rest, units: int) -> list[list[int]]:
    number, route = len(routes), [*begun, *rest.positions]
    routes.append(route)
    for step, seen, branch in rest.branches:
        shared = route[HEADER : HEADER + (step + 1) * units]
        _routes(routes, [number, step, seen, *shared], branch, units)
    return routes


def distinct_rows(payoffs: Floats) -> tuple[Longs, Longs]:
    """The first of each group of equal rows, and the group of each row."""
    group_of = number_rows(np.ascontiguousarray(payoffs).view(np.int64))
    return np.unique(group_of, return_index=True)[1], group_of


def without_copies(
    games: Sequence[Game], plans: Ints, lists: Sequence[AttackList], stop: Callable[[], bool]
) -> tuple[Ints, list[AttackList]] | None:
    """Merge the attacks that no plan tells apart, and then the plans that no attack does."""
    merged, columns = [], []
    for game, (attacks, counts, is_whole) in zip(games, lists, strict=True):
        if stop():
            return None
        payoffs = np.vstack(game.play(plans, attacks))
        kept, group_of = distinct_rows(payoffs.T)
        merged.append(
            AttackList(attacks[kept], np.bincount(group_of, counts).astype(float), is_whole)
        )
        columns += np.split(payoffs[:, kept], 2)
    return plans[distinct_rows(np.hstack(columns))[0]], merged
