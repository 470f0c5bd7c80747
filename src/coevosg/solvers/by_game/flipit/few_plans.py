"""The heuristic of very long FlipIt games, where only a mixture of few plans can be proven.

It works in ever longer rounds. Each improves a mixture of one size, and tries to prove the best one
that it saw. The size grows after a proof, and shrinks after a failure.
"""

import math

import numpy as np

from coevosg.games.base import Game
from coevosg.solvers.branch_price.heuristics.attack_search import AttackSearch
from coevosg.solvers.branch_price.primal_bound import Scored
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.by_game.flipit.small_mixture import SmallMixture
from coevosg.solvers.control import checkpoint

MOST_PLANS = 48  # where more can be proven, the attack search mixes them better
FIRST_STEPS, SECOND_STEPS, LONGER = 2, 10, 1.5  # of a round; the first only secures a fair payoff
MORE, FEWER = 1.25, 0.7  # times the plans: after a proof, and after a failure
PATIENCE = 2  # rounds in a row without a better strategy
TURNS_A_STEP = 25


class FewPlans:
    def __init__(
        self, run: SearchRun, heuristic: AttackSearch, random: np.random.Generator
    ) -> None:
        self._run, self._heuristic, self.is_open = run, heuristic, True
        self._mixture = SmallMixture(run, random)
        self._most_plans = int(min(MOST_PLANS, run.primal.max_plans))
        self._likely = min(_likely_provable(run.instance.game), self._most_plans)
        self._idle_rounds = 0
        self._begin_round(self._likely / 2, FIRST_STEPS)

    def step(self) -> None:
        run, mixture, estimates = self._run, self._mixture, self._estimates
        for _ in range(TURNS_A_STEP):
            checkpoint(run.control)
            mixture.improve((len(estimates) + 1) / self._steps)
        latest = self._heuristic.uncertified.estimate(mixture.strategy, mixture.attacks)
        mixture.learn(run.instance.all_attacks.completed(latest.score.attacker_response)[None])
        estimates.append(latest)
        if len(estimates) == self._steps:
            self._end_round(max(estimates, key=lambda scored: scored.score.defender_payoff))

    def _begin_round(self, size: float, steps: int) -> None:
        self._size, self._steps = min(max(1, round(size)), self._most_plans), steps
        self._to_beat = self._run.primal.payoff
        self._estimates: list[Scored] = []
        self._mixture.resize(self._size)

    def _end_round(self, best: Scored) -> None:
        size, steps = self._size, max(SECOND_STEPS, math.ceil(LONGER * self._steps))
        is_better = best.score.defender_payoff > self._to_beat
        self._idle_rounds = 0 if is_better else self._idle_rounds + 1
        has_failed = is_better and not self._heuristic.uncertified.certify(best)
        if has_failed and size > 1:
            self._most_plans = size - 1
            self._begin_round(FEWER * size, SECOND_STEPS)
        elif not has_failed and size < MOST_PLANS and self._idle_rounds < PATIENCE:
            self._begin_round(max(self._likely, MORE * size, size + 1), steps)
        else:
            self.is_open = False
            self._heuristic.start_from_incumbent(self._mixture.leading_attacks)


def _likely_provable(game: Game) -> float:
    """So many plans, by a fit to generated games at the default `max_states`."""
    return float(19 * (15 / game.rounds) ** 3 * math.sqrt(10 / game.vertex_count))
