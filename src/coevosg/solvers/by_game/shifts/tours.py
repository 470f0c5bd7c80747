"""The search for the best mixture of tours against an intruder who sees nothing."""

import math

import numpy as np

from coevosg.arrays import Bools, Ints
from coevosg.games.sites.attacks import BreakIn
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.solvers.by_game.shifts.ends import Ends
from coevosg.solvers.by_game.shifts.generation import TourGeneration
from coevosg.solvers.by_game.shifts.incumbent import ShiftIncumbent
from coevosg.solvers.by_game.shifts.payoffs import QUICK_PERIOD
from coevosg.solvers.by_game.shifts.stage import StepwiseStage
from coevosg.solvers.control import Control
from coevosg.solvers.minimax.iterations import Steps
from coevosg.solvers.minimax.oracles import Ceilings

# A round's search for routes, drawn from these: its width, the most steps of a detour, its odds.
# Long waits cost the most to find, but let the intruder play the tours' periods off.
BEAMS = (2, 6, 0.5), (2, 24, 0.3), (8, 10, 0.1), (1, math.inf, 0.1)
SETTLING_BEAMS = (3, math.inf), (24, 20)
WIDENING, WIDEST = 0.25, 3  # with each offer these widths grow by this share, up to this factor
SETTLING_ROUNDS, SETTLED = 4, 0.002  # at most; and the share of the level that a route may add
MOVES = 600, 5000  # of one run of annealing: drawn between these, evenly in their logarithm
FIRST_ROUNDS, GROWTH = 12, 0.3  # between two offers: at least, and as a share of all so far
OFFER_SHARE = 0.25  # of the work, at most, goes to settling and scoring
TIME_MARGIN = 1.5  # times the expected length of an offer: the last begins then, to end in time
IDLE_ROUNDS = 120  # without progress end the search; as many as it took, if those were more
PROGRESS = 2e-4  # of the level
# By a long wait the intruder can line up the phases of tours whose periods differ. Once it does,
# new tours get periods that divide this one, and settling also uses wide beams,
# since labels that wait crowd the others out of a narrow one.
COMMON_PERIOD, WIDE_BEAMS = 60, ((128, 20), (24, math.inf))
MARGINS = 1e-3, 1e-7  # of the stakes, by which the favourite target leads: unproven, and proven
_ROUNDING = 1e-9  # of the level


class TourSearch(StepwiseStage):
    """It generates tours for some rounds, then *settles* and offers its mixture.

    Settling adds only routes, until the level is what the mixture really leaves the intruder.
    """

    def __init__(
        self,
        generation: TourGeneration,
        ends: Ends,
        incumbent: ShiftIncumbent,
        ceilings: Ceilings,
        control: Control,
        most_plans: int,
        patience: int,
    ) -> None:
        self.generation, self._ends, self._incumbent = generation, ends, incumbent
        self._ceilings, self._control = ceilings, control
        self._most_plans, self._patience = most_plans, patience
        self.level, self.offers, self._is_exact = math.inf, 0, False
        self._round_seconds = 0.0  # of the longest round of settling so far
        self.leads = False  # with its last offer
        self._suggested: list[Ints] = []

    @property
    def work(self) -> int:
        return self.generation.work + self._ends.work

    def suggest(self, tours: list[Ints]) -> None:
        """Of all guards. Those that some guard cannot get to are left out."""
        can_walk = self.generation.pricing.can_walk
        tours = [tour for tour in tours if can_walk(tour) and tour.shape[1] <= self._most_plans]
        if not self.is_open and self.generation.add(tours):
            self.reopen()
        elif self.is_open:
            self._suggested += tours

    def _run(self) -> Steps[None]:
        rounds, last_gain, offer_work, seconds_a_plan, clock = 0, 0, 0, 0.0, self._control.clock
        while rounds - last_gain <= min(self._patience, max(IDLE_ROUNDS, last_gain)):
            due, work = rounds + max(FIRST_ROUNDS, GROWTH * rounds), self.work
            while rounds < due or OFFER_SHARE * (self.work - work) < (1 - OFFER_SHARE) * offer_work:
                rounds += 1
                yield from self._round()
                margin = TIME_MARGIN + bool(self.generation.pricing.common)  # wide beams grow fast
                if self._control.seconds_left < margin * seconds_a_plan * self._plans():
                    break
            work, seconds, level = self.work + self._incumbent.work, clock.seconds, self.level
            yield from self._settle()
            last_gain = rounds if self.level < level - PROGRESS * abs(self.level) else last_gain
            offer_work = self.work + self._incumbent.work - work
            seconds_a_plan = max((clock.seconds - seconds) / self._plans(), seconds_a_plan / 2)

    def _plans(self) -> int:
        return min(self._most_plans, sum(t.shape[1] for t in self.generation.best.strategy.tours))

    def _round(self) -> Steps[None]:
        generation, random = self.generation, self.generation.pricing.random
        width, detour, _ = BEAMS[random.choice(len(BEAMS), p=[beam[2] for beam in BEAMS])]
        generation.separate(width, detour)
        if self._suggested:
            generation.add(self._suggested)
            self._suggested = []
        yield
        generation.price(round(math.exp(random.uniform(*np.log(MOVES)))))
        yield

    def _settle(self) -> Steps[None]:
        generation, best, level = self.generation, None, math.inf
        has_comfort = generation.pricing.discomfort > 0  # then a higher level may be welcome
        factor = min(WIDEST, 1 + WIDENING * self.offers)
        for done in range(min(1 + self.offers, SETTLING_ROUNDS)):  # the first should come soon
            if best and self._control.seconds_left < TIME_MARGIN * self._round_seconds:
                break
            began = self._control.clock.seconds
            self.favour_a_target()
            generation.limit_plans(self._most_plans)
            found, most = generation.best, generation.best.level
            if most >= self.level - _ROUNDING * abs(most) and self._is_exact and not has_comfort:
                return
            wide = WIDE_BEAMS if generation.pricing.common and done % 2 else ()
            for width, detour in (*SETTLING_BEAMS, *wide):
                most = max(most, generation.separate(round(width * factor), detour, found))
                yield
            self._round_seconds = max(self._round_seconds, self._control.clock.seconds - began)
            if most < level or wide:  # a lower level from a narrower search says little
                best, level = found.strategy, most
            is_thorough = wide or not generation.pricing.common
            if is_thorough and most <= found.level + SETTLED * abs(most) * (not self._is_exact):
                break
        if best and (level < self.level or has_comfort):
            self.level = min(self.level, level)
            yield from self.offer(best)

    def offer(self, tours: Tours) -> Steps[None]:
        """Of equal payoffs the later wins: it is better in the middle of the night."""
        strategy = yield from self._ends.strategy(tours)
        found = self._incumbent.offer(strategy, wins_ties=True)
        score, self.leads = found.score, found is self._incumbent.best
        self.offers, self._is_exact = self.offers + 1, score.payoff_is_exact
        pricing = self.generation.pricing
        if attack := BreakIn.of(pricing.game, score.attacker_response):
            self.generation.add_route(attack.route)
            waits_long = len(attack.route) > pricing.longest and not self._is_exact
            if waits_long and pricing.longest == QUICK_PERIOD and not pricing.game.lookouts:
                pricing.common = COMMON_PERIOD

    def favour_a_target(self) -> None:
        """Where the intruder has values of its own, make it prefer the cheapest loss."""
        generation, game = self.generation, self.generation.pricing.game
        attacked = np.array([route[-1] for route in generation.best.routes], np.int32)
        is_costly = costly_targets(self._ceilings, generation.best.level, attacked)
        generation.set_handicaps(
            np.where(is_costly, MARGINS[self._is_exact] * game.attacker_stake, 0)
        )


def costly_targets(ceilings: Ceilings, level: float, attacked: Ints) -> Bools:
    """`[positions]`: where an attack at this level costs more than on the best of `attacked`."""
    every = ceilings.by_position(level)
    if not np.isfinite(top := every[attacked].max(initial=-np.inf)):
        return np.zeros(len(every), np.bool_)
    return np.asarray(np.isfinite(every) & (every < top - _ROUNDING * abs(top)))
