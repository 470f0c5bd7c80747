"""The memetic search: find the attack that is best to induce, and then a strategy that does."""

from dataclasses import replace
from itertools import islice

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.attackers import base_of
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy, unpack
from coevosg.solvers.base import Solution, StopReason
from coevosg.solvers.control import Control, Phase
from coevosg.solvers.memetic.budget import Budget
from coevosg.solvers.memetic.leads import Lead, Leads
from coevosg.solvers.memetic.operators import Memetic, Sizes
from coevosg.solvers.memetic.phases import Phases
from coevosg.solvers.memetic.program import GAIN, Program
from coevosg.solvers.memetic.progress import snapshot
from coevosg.solvers.memetic.records import Contender, Records
from coevosg.solvers.memetic.targets import Targets
from coevosg.solvers.memetic.thinning import MAXIMIN, supports_for, thinned
from coevosg.solvers.memetic.trials import CLOSE, Search, Trial

# Shares of the budget. The last part is left to the Attackers, so that the answer holds.
_TARGETS_UNTIL, _TARGETS_IN_SMALL_GAMES_UNTIL, _PROGRAMS_UNTIL, _THINNING_FROM = 0.4, 0.8, 0.93, 0.6
# In a large game, the margin grows by these factors if the record is not secure by these shares.
_MARGINS_UNTIL = (1, 0.75), (3, 0.86), (9, _PROGRAMS_UNTIL)
_FEW_PLANS, _FIRST_OF_THINNING = 50, 0.3
_LEAST_PRICE, _MOST_PRICE = 0.1, 2.0
_CHALLENGED_ROUNDS, _LAST_CHALLENGES, _LAST_EFFORT = 4, 6, 8  # in small games
# A narrowly missed attack costs little in a zero-sum game, but may cost much in others.
_ZERO_SUM_EFFORT, _LARGE_EFFORT = 12, 48
_NICHES_A_CHALLENGE = 1000  # a wider game has more places where an attack can hide


class MemeticSearch:
    """The state of one search."""

    def __init__(
        self, game: Game, routes: int, sizes: Sizes, operators: Memetic, control: Control
    ) -> None:
        self._game, self._sizes, self._operators, self._control = game, sizes, operators, control
        self._phases = phases = Phases(game, routes, sizes, operators, control)
        self._targets, self._leads = Targets(phases, operators, control.generators(1)[0]), Leads()
        pure = PackedStrategy(phases.plans[0].members[:1].copy(), np.ones(1))
        first = Contender.facing(phases.games, pure, [each.members for each in phases.attacks], 0)
        self._records, self._budget = Records(phases, first), Budget(sizes.max_generations, control)
        self._search = Search(phases, self._records, self._budget, self._report)
        self._margin = operators.margin if phases.is_large else 0.0
        self._thinner: list[Contender] = []

    def run(self) -> StopReason:
        supports = supports_for(base_of(self._game)) if self._phases.is_large else []
        if supports and supports[0] < _FEW_PLANS:  # no strategy that the search ends with is proven
            self._budget.share = _FIRST_OF_THINNING
            self._hold_down_attacks(MAXIMIN)
            self._thin(supports)
            if self._thinner:
                self._records.replace(self._thinner.pop(0))
        else:
            self._budget.share = _THINNING_FROM if supports else 1.0
            self._find_record()
            self._thin(supports)
        self._report("attacker")
        if self._control.should_stop():
            return self._control.early_stop_reason
        return self._budget.limit_met or "stalled"

    @property
    def answers(self) -> list[Contender]:
        """The record, and then ever thinner strategies."""
        return [self._records.best, *self._thinner]

    @property
    def archives(self) -> tuple[Ints, Ints]:
        """The plans that mattered last, and the first type's attacks."""
        phases, (strategy, replies, *_) = self._phases, self._records.best
        attacks = phases.attack_archives[0].beside(replies[:1])
        return phases.plan_archive.beside(strategy.plans), attacks

    def solution(self, reason: StopReason) -> Solution:
        """The record, with ever thinner strategies as its fallbacks."""
        answer, populations = None, self._phases.attacks
        for each in reversed(self.answers):
            strategy = unpack(self._game, each.strategy)
            answer = Solution(strategy, reason, each.estimate, fallback=answer)
            answer = replace(
                answer, generations=self._budget.generations, interactions=self._interactions
            )
            if len(populations) == 1:
                answer = replace(answer, attacks=np.vstack((each.replies, populations[0].members)))
        assert answer is not None
        return answer

    def _find_record(self) -> None:
        if (first := self._hold_down_attacks(self._margin)) is None:
            return
        if not self._phases.is_large:
            self._try_targets(first, _TARGETS_IN_SMALL_GAMES_UNTIL)
            self._harden(first)
        elif self._is_zero_sum(first):
            self._secure(first)
        else:
            self._try_targets(first, _TARGETS_UNTIL)
            self._secure_leads(first)

    def _thin(self, supports: list[int]) -> None:
        since, self._budget.share = self._budget.share, 1.0
        self._thinner = thinned(self._search, supports, since)

    @property
    def _record(self) -> float:
        return self._records.best.estimate / self._phases.defender_unit

    @property
    def _bar(self) -> float:
        """The value that a target has to pass."""
        if not self._phases.is_large:
            return self._record
        return max([self._record, *(lead.answer.value for lead in self._leads.ranked())])

    def _hold_down_attacks(self, margin: float) -> Lead | None:
        """The first LP, which has no target."""
        (plans, _), replies, *_ = self._records.best
        program = Program(self._phases.games, None, margin, plans, list(replies[:, None]))
        trial = self._estimate(program, -np.inf)
        return trial.answer and Lead(None, trial.answer)

    def _is_zero_sum(self, lead: Lead) -> bool:
        """As far as the plays show. Then no target is better than the first LP."""
        (game, *others), (_, (plans, _), duals) = self._phases.games, lead.answer
        attacks = np.vstack((duals[0].attacks, self._phases.attacks[0].members))
        defender, attacker = game.play(np.vstack((plans, self._phases.plans[0].members)), attacks)
        return bool(not others and np.ptp(defender + attacker) <= GAIN * np.ptp(attacker))

    def _try_targets(self, first: Lead, until: float) -> None:
        least = CLOSE / 2 if self._phases.is_large else GAIN
        stalled, mark = 0, self._bar
        while stalled < self._sizes.patience and not self._budget.has_spent(until):
            if stalled < _CHALLENGED_ROUNDS and not self._phases.is_large:
                self._records.challenge_again(1)
            lead = self._go_on(first)
            if lead.targets is not None and self._operators.targets:
                strategy = lead.answer.strategy
                proposed = self._targets.propose(strategy, lead.targets, self._bar, self._margin)
                for targets in islice(proposed, self._operators.targets):
                    if not self._budget.has_spent(until):
                        start = Lead(targets, self._leads.ranked()[0].answer)
                        self._estimate(start.program(self._phases, self._margin), self._bar)
            stalled, mark = (0, self._bar) if abs(self._bar - mark) > least else (stalled + 1, mark)

    def _go_on(self, first: Lead) -> Lead:
        """Resume the LP of the leading target, or of the record's reply. Returns the new leader."""
        is_large = self._phases.is_large
        lead, best = [*self._leads.ranked(), first][0], self._records.best
        is_beaten = lead is first or self._record > lead.answer.value + GAIN
        if is_beaten and not (is_large and best.replies in self._leads):
            lead = Lead(best.replies, lead.answer._replace(strategy=best.strategy))
        bar = -np.inf if is_large else self._record
        self._estimate(lead.program(self._phases, self._margin), bar)
        return [*self._leads.ranked(), first][0]

    def _estimate(self, program: Program, bar: float) -> Trial:
        trial = Trial(self._search, program)
        trial.estimate(bar, self._operators.target_generations, _PROGRAMS_UNTIL)
        self._records.settle()
        if trial.answer:
            self._targets.learn(trial.answer.duals)
            if program.targets is not None:
                self._leads.note(program.targets, trial.answer)
        return trial

    def _harden(self, first: Lead) -> None:
        """Challenge the record at length. If it falls, the leading LP goes on."""
        for _ in range(_LAST_CHALLENGES):
            old = self._records.best.estimate
            self._records.challenge_again(_LAST_EFFORT)
            if self._records.best.estimate == old:
                return
            self._go_on(first)

    def _secure_leads(self, first: Lead) -> None:
        """The leader, and then any other that promises much more than the record has reached."""
        for place, lead in enumerate(self._leads.ranked() or [first]):
            if not place or lead.answer.value > self._record + 2 * self._margin + 3 * CLOSE:
                self._secure(lead)

    def _secure(self, lead: Lead) -> None:
        """Go on with its LP until the record withstands a long challenge.

        The margin is that which costs the Defender about `operator.margin`.
        """
        price = np.clip(lead.price_of_margin(self._phases), _LEAST_PRICE, _MOST_PRICE)
        least = _ZERO_SUM_EFFORT if lead.targets is None else _LARGE_EFFORT
        effort = max(least, self._phases.niches[0].count // _NICHES_A_CHALLENGE)
        for factor, until in _MARGINS_UNTIL:
            trial = Trial(self._search, lead.program(self._phases, factor * self._margin / price))
            while contender := trial.secure(until):
                self._records.offer(contender)
                if self._withstands(contender.estimate, effort) and not trial.was_cut_short:
                    return
            if trial.answer:
                lead = Lead(lead.targets, trial.answer)

    def _withstands(self, estimate: float, effort: int) -> bool:
        """Whether the record stays close to that estimate, under so many challenges."""
        least = estimate - CLOSE * self._phases.defender_unit
        self._records.settle()
        for _ in range(effort):
            if self._records.best.estimate < least or self._budget.has_spent(1):
                break
            self._records.challenge_again(1)
        return self._records.best.estimate >= least

    def _report(self, phase: Phase) -> None:
        self._control.report(phase, lambda: snapshot(self._game, self._phases, self._records))

    def _interactions(self) -> Floats:
        sides = list(zip(self._phases.games, self._phases.attacks, strict=True))
        rows = (
            [c.strategy.payoffs_against(game.game, own.members).defender for game, own in sides]
            for c in self._records.ranked()
        )
        return np.array([np.concatenate(row) for row in rows])
