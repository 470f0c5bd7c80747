"""The best walks of one guard, or of a few together, against weighted attacks."""

from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints, Longs
from coevosg.games.bits import words_for
from coevosg.games.packing import PackedStrategy
from coevosg.games.routes import HEADER
from coevosg.games.rules import MoveTable, moves_from
from coevosg.games.sites.attacks import Visits
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.meeting import meeting_rows, meets, met_bits
from coevosg.games.sites.rules import OUTSIDE
from coevosg.kernels.compiled import kernel
from coevosg.scoring.labels.store import Marks
from coevosg.scoring.sites.kernels import Members, Network, WalkProblem
from coevosg.scoring.sites.walks import WalkSearch, as_words, move_tables
from coevosg.scoring.sites.weighing import weigh_bytes

MOST_JOINT_MOVES = 50_000  # of a group at one step
EAGERNESS = 0.4  # many attacks that are still open get caught later, so they count only in part
_MOST_REACH = 20_000_000  # words; beyond, an attack counts as in reach until it is over


class Threats(NamedTuple):
    """Attacks, in the order in which they end, so that few words of a set matter at a step."""

    order: Longs  # of the attacks as they were given
    attacks: Ints
    visits: Visits
    members: Members


class Guards:
    """A *team* is `[units, rounds + 1]`: each guard's walk."""

    def __init__(self, game: SiteGame, most_joint_moves: int = MOST_JOINT_MOVES) -> None:
        self.game, self.positions = game, game.vertex_count + 1
        self._networks: dict[tuple[int, ...], tuple[Network, int]] = {}
        size, moves = 1, int(game.defender.degree.sum(axis=1).max())
        while size < game.units and moves ** (size + 1) <= most_joint_moves:
            size += 1
        self.group_size = size  # the most guards that are routed jointly
        self.kinds = [(guard.duty, guard.detection) for guard in game.guards]
        units = tuple(range(game.units))
        self.groups = [units[first : first + size] for first in range(0, game.units, size)]
        self.search = WalkSearch(self.positions**size)

    def teams(self, plans: Ints) -> Ints:
        return self.game.walks(plans).transpose(0, 2, 1).copy()

    def plans(self, teams: Ints) -> Ints:
        moves = teams.transpose(0, 2, 1).reshape(len(teams), 1, teams.shape[1] * teams.shape[2])
        return np.ascontiguousarray(np.pad(moves, ((0, 0), (0, 0), (HEADER, 0))))

    def strategy(self, teams: Ints, weights: Floats) -> PackedStrategy:
        """Equal teams become one plan."""
        firsts: dict[bytes, int] = {}
        numbers = [firsts.setdefault(team.tobytes(), index) for index, team in enumerate(teams)]
        kept, sums = list(firsts.values()), np.bincount(numbers, weights)
        return PackedStrategy(self.plans(teams[kept]), sums[kept] / sums.sum())

    def threats(self, attacks: Ints) -> Threats:
        order = np.argsort(Visits.of(self.game, attacks).last_steps, kind="stable")
        attacks, steps, words = attacks[order], self.game.rounds + 1, words_for(len(order))
        visits = Visits.of(self.game, attacks)
        marks = Marks.of(attacks[:, :, None], visits.last_steps, self.positions)
        marks.rows[:, OUTSIDE] = 0
        starts, clock = np.arange(0, len(attacks), 64), np.arange(steps)[:, None]
        begins = np.minimum.accumulate(np.minimum.reduceat(visits.first_steps, starts)[::-1])
        ends = np.maximum.reduceat(visits.last_steps, starts)
        spans = np.column_stack(((ends < clock).sum(axis=1), (begins <= clock).sum(axis=1)))
        if steps * self.positions * words <= _MOST_REACH:
            reach = np.zeros((steps, self.positions, words), np.int64)
            _spread_reach(self.game.attacker, marks, reach)
        else:
            reach = as_words(np.pad(visits.last_steps, (0, -len(order) % 64)) > clock)[:, None]
        self.search.work += reach.size
        return Threats(order, attacks, visits, Members(marks, spans.astype(np.int32), reach))

    def unseen(self, threats: Threats, teams: Ints) -> Floats:
        """`[teams, units, attacks]`: the chance that this guard alone misses the attack."""
        teams, misses = np.ascontiguousarray(teams), self.game.rules.misses
        chances, (first, last, *_) = np.ones((*teams.shape[:2], len(threats.order))), threats.visits
        _meet(teams, misses, threats.attacks, first, last, chances)
        self.search.work += 4 * chances.size
        return chances

    def problem(
        self, threats: Threats, units: tuple[int, ...], weights: Floats, width: int
    ) -> WalkProblem:
        """A walk costs the weights of the attacks that get away."""
        if units not in self._networks:
            self._networks[units] = self._network(units)
        (network, start), padded = self._networks[units], np.zeros(64 * words_for(len(weights)))
        padded[: len(weights)] = weights * (threats.visits.first_steps <= threats.visits.last_steps)
        ignored, sums = as_words(padded == 0), weigh_bytes(padded)
        return WalkProblem(
            network, threats.members, padded, ignored, start, width, 0.0, False, EAGERNESS, sums
        )

    def walks(self, problem: WalkProblem, nodes: Ints) -> Ints:
        """`[..., units, rounds + 1]`, from walks in the problem's network."""
        places = problem.network.places[nodes].swapaxes(-1, -2)
        return np.where(places == self.positions - 1, OUTSIDE, places).astype(np.int32)

    def nodes(self, walks: Ints) -> Ints:
        """The reverse of `walks`."""
        digits = self.positions ** np.arange(walks.shape[-2])[::-1]
        return np.asarray(digits @ (walks % self.positions), np.int32)

    def best_walk(self, problem: WalkProblem, cutoff: float) -> Ints | None:
        """`[rounds + 1]`, for one guard, if one is found that costs less than `cutoff`."""
        found = self.search.run(problem, cutoff)
        if found is None or len(found.costs) == 0:
            return None
        return np.asarray(self.walks(problem, found.nodes(1, self.game.rounds)[0])[0])

    def _network(self, units: tuple[int, ...]) -> tuple[Network, int]:
        """The product of these guards' graphs, and its start."""
        game, size, moves = self.game, self.positions, self.game.defender
        assert game.defender_windows is not None
        arcs, start = np.zeros((2, 1), np.int64), 0
        for unit in units:
            tails = np.repeat(np.arange(size), moves.degree[unit])
            heads = moves.destinations[moves.first[unit, 0] :][: len(tails)]
            arcs = (size * arcs[:, :, None] + np.array([tails, heads])[:, None]).reshape(2, -1)
            start = size * start + int(moves.start[unit]) % size
        places = np.indices([size] * len(units), np.int32).reshape(len(units), -1).T.copy()
        latest = game.defender_windows[list(units), places, 1].min(axis=1)
        layers = np.zeros(len(units), np.int32), game.rules.misses[list(units)]
        mirrors = np.arange(len(places), dtype=np.int32)
        if len(units) > 1 and self.kinds[units[0]] == self.kinds[units[1]]:
            mirrors = mirrors.reshape(size, size, -1).transpose(1, 0, 2).flatten()
        tails, heads = arcs[:, arcs[1] <= mirrors[arcs[1]]]
        forwards, _ = move_tables(np.minimum(tails, mirrors[tails]), heads, len(places))
        _, backwards = move_tables(tails, heads, len(places))
        is_end = np.zeros(len(places), np.bool_)
        return Network(forwards, backwards, places, latest, is_end, mirrors, *layers), start


@kernel
def _spread_reach(moves: MoveTable, marks: Marks, reach: Longs) -> None:
    """`reach` is zero before. It errs on the side of more."""
    for step in range(len(reach) - 2, 0, -1):
        for at in range(reach.shape[1] - 1):
            for to in moves_from(moves, 0, at):
                rows = meeting_rows(marks.rows, step + 1, at, to)
                for word in range(reach.shape[2]):
                    met = met_bits(marks.sets, rows, word)
                    reach[step, at, word] |= reach[step + 1, to, word] | met


@kernel
def _meet(
    teams: Ints, misses: Floats, attacks: Ints, first: Ints, last: Ints, chances: Floats
) -> None:
    for team in range(len(teams)):
        for unit in range(len(misses)):
            walk = teams[team, unit]
            for index in range(len(attacks)):
                attack = attacks[index]
                for step in range(first[index], last[index] + 1):
                    if meets(walk[step - 1], walk[step], attack[step - 1], attack[step]):
                        chances[team, unit, index] *= misses[unit]
