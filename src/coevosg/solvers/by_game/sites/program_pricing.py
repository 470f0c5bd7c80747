"""Proving that no plan holds a mixture of attacks below some level, with orders and alarms.

A mixed-integer program finds the best plan. An attack stays unseen with a chance of exp(-z), where
each meeting adds a constant to z. Tangents bound that from below, exactly at the first values of z.
"""

import math
from collections.abc import Generator
from contextlib import suppress

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.errors import SolverError
from coevosg.games.sites.attacks import Visits
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.keeping import following, idle_walks
from coevosg.games.sites.orders.milp import sum_of
from coevosg.games.sites.orders.program import PlanProgram
from coevosg.solvers.control import Control
from coevosg.solvers.lp.highs import Model, Program
from coevosg.solvers.minimax.oracles import AttackMixture

MOST_MOVES = 6_000  # of all guards at all steps; beyond, one program takes many seconds
MOST_NODES, TANGENTS = 100, 40  # of one program's tree; for one attack
_WORK_PER_ENTRY = 1_500
_ROUNDING = 1e-9  # of the stakes


def is_small(game: SiteGame) -> bool:
    return len(game.defender.destinations) * game.rounds <= MOST_MOVES


class ProgramPricing:
    """A `FloorProof`."""

    def __init__(self, game: SiteGame, control: Control, mixture: AttackMixture) -> None:
        self._game, self._control, self._mixture = game, control, mixture
        self.floor, self.work = 0.0, 0  # the intruder can stay outside
        self.plans = game.plans(np.empty((0, game.rounds + 1, game.units), np.int32))

    def prove(self, level: float) -> Generator[None, None, bool]:
        game, (attacks, odds, _) = self._game, self._mixture
        program, visits = PlanProgram(game, step_by_step=True), Visits.of(game, attacks)
        unseen = [
            self._unseen(program, attack, range(first, last + 1), target)
            for attack, first, last, target in zip(attacks.tolist(), *visits[:3], strict=True)
        ]
        odds, costs = odds.clip(0) / odds.clip(0).sum(), np.zeros(len(program.is_whole))
        costs[unseen] = odds * visits.stakes[:, 1] / game.attacker_stake
        matrix, integers = program.matrix(), np.flatnonzero(program.is_whole)
        self.work += _WORK_PER_ENTRY * matrix.nnz
        yield

        def note(bound: float, values: Floats | None) -> None:
            least = -(bound + _ROUNDING) * game.attacker_stake - game.rules.catch_penalty
            self.floor = max(self.floor, least)
            if values is not None:
                walks = following(game, idle_walks(game), program.stays(values)).walks
                self.plans = np.concatenate((self.plans, game.plans(walks[None])))

        whole = Program(costs, 0, 1, matrix, program.lower, program.upper, integers)
        with Model(self._control, whole, note) as model, suppress(SolverError):  # at the node limit
            model.set_options(mip_max_nodes=MOST_NODES)
            if (best := model.solve()) is not None:
                note(best, model.values())
                if self.floor >= level:
                    self.plans = self.plans[:0]
                return True
        return False

    def _unseen(self, program: PlanProgram, attack: Ints, steps: range, target: int) -> int:
        """A new variable that is at least the chance that this attack gets away."""
        game, chances = self._game, list[tuple[list[int], float]]()
        for unit, miss in enumerate(game.rules.misses.tolist()):
            there = (program.at.get((unit, attack[t], t)) for t in steps)
            moves = ((t, attack[t], attack[t - 1]) for t in steps if attack[t] != attack[t - 1])
            swaps = (program.takes.get((unit, to, source, t)) for t, to, source in moves)
            chances.append(([each for each in (*there, *swaps) if each is not None], miss))
        if alarm := game.alarms.numbers[target]:
            arrives = [steps[-1] - int(game.rules.attack_steps[target])]
            near = np.flatnonzero(game.alarms.in_range[alarm]).tolist()
            in_range, covered = (
                [v for at in near for v in program.on(at, arrives)],
                program.variable(),
            )
            program.require([*sum_of(in_range), (covered, -1)], lower=0)
            chances.append(([covered], 1 - game.alarms.chances[alarm]))
        unseen, sums = program.variable(is_whole=False), np.zeros(1)
        sure = sum_of([unseen, *(v for meetings, miss in chances if not miss for v in meetings)])
        unsure = [(meetings, -math.log(miss)) for meetings, miss in chances if miss]
        for meetings, step in unsure:
            sums = np.unique(np.add.outer(sums, step * np.arange(len(meetings) + 1)).round(12))
        for z in sums[:TANGENTS].tolist():
            terms = (sum_of(meetings, step * math.exp(-z)) for meetings, step in unsure)
            program.require(sum(terms, sure), lower=math.exp(-z) * (1 + z))
        return unseen
