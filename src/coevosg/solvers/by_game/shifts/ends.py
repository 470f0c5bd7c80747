"""From tours to finished plans, with better walks at the ends of the shift.

If the intruder may strike while guards walk out or home, the time of an attack matters. So there
each plan in turn is rerouted against attacks that have a step of entry.
"""

from typing import NamedTuple

import numpy as np

from coevosg.arrays import Bools, Floats, Ints, Longs
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.attacks import Visits, quickest_attacks
from coevosg.games.sites.orders.keeping import kept
from coevosg.scoring.sites.responder import SiteResponder
from coevosg.scoring.sites.tours.recognition import Tours, steady_steps
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.attacks import PHASE_ZERO, Attack
from coevosg.solvers.by_game.shifts.legs import Legs
from coevosg.solvers.by_game.shifts.local_search import Objective, improved
from coevosg.solvers.by_game.shifts.payoffs import MOST_PERIOD
from coevosg.solvers.control import Control, checkpoint
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.minimax.iterations import Steps

# For each sweep over all plans: how often payoffs are squared. The later sweeps, which care for
# little but the worst attack, run only while that is above the floor.
SQUARINGS, FIRST_SWEEPS = (3, 4, 5, 6, 6, 7), 2
PLANS_A_SEARCH, SEARCHES_A_SWEEP = 200, 4  # for attacks: the most plans between two, the fewest
MOVES = 60  # for one plan
NEW_ATTACKS, KEPT_ATTACKS = 150, 200
RESERVE = 0.03  # of the time limit, which is left for scoring
_REPAIR_WORK = 20  # for one step of one guard
_ROUNDING = 1e-9  # of the floor


class _End(NamedTuple):
    free: range  # walks may change between the first and the last of these steps
    steps: range  # those of the attacks that this touches


class Ends:
    def __init__(self, pricing: Annealing, legs: Legs, floor: Floor, control: Control) -> None:
        self._pricing, self.legs, self._floor, self._control = pricing, legs, floor, control
        game, steady = pricing.game, steady_steps(pricing.game)
        reach, stop = max(quickest_attacks(game).values()), game.rounds + 1
        spans = [range(min(steady.start + 1, stop))] * (steady.start > game.opens)
        spans += [range(max(0, steady.stop - 1), stop)] * (steady.stop <= game.closes)
        ends = (_End(s, range(max(0, s.start - reach), min(s.stop + reach, stop))) for s in spans)
        self._ends = [end for end in ends if len(end.steps) <= MOST_PERIOD]
        self.work = 0

    def strategy(self, tours: Tours) -> Steps[PackedStrategy]:
        return self.finished(tours, self.legs.laps(tours), range(0))

    def finished(self, tours: Tours, laps: Ints, spared: range) -> Steps[PackedStrategy]:
        """Plans from `laps` that keep the orders, with the probabilities of the phases of `tours`.

        Repairs keep out of the `spared` steps if they can.
        """
        game, walks = self._pricing.game, self.legs.fitted(laps)
        is_fixed = np.zeros(walks.shape, np.bool_)
        for plan in range(len(walks) if game.orders.bind_plans else 0):
            repair = kept(game, walks[plan], self._pricing.random, spared)
            walks[plan], is_fixed[plan] = repair.walks, repair.is_fixed
            self.work += _REPAIR_WORK * walks[plan].size
            if plan % 20 == 0:
                yield
        for end in self._ends:
            own = is_fixed[:, end.steps.start : end.steps.stop].transpose(0, 2, 1)
            yield from self._smooth(tours, walks, own | ~np.isin(end.steps, end.free[1:-1]), end)
        return self.legs.strategy(tours, walks)

    def _smooth(self, tours: Tours, walks: Ints, is_fixed: Bools, end: _End) -> Steps[None]:
        control, confined = self._control, self._pricing.game.confined(end.steps[0], end.steps[-1])
        responder, attacks = SiteResponder(confined, control.max_states), list[Attack]()
        stretch = walks[:, end.steps.start : end.steps.stop]
        for sweep, squarings in enumerate(SQUARINGS, start=1):
            turns = max(SEARCHES_A_SWEEP, len(walks) // PLANS_A_SEARCH)
            for plans in np.array_split(self._pricing.random.permutation(len(walks)), turns):
                if control.seconds_left < RESERVE * (control.time_limit or 0):
                    return
                strategy, before = self.legs.strategy(tours, walks), responder.work
                attacks += self._attacks(responder, strategy, end.steps.start)
                worst = self._improve(
                    stretch, is_fixed, strategy.weights, plans, attacks, squarings
                )
                self.work += responder.work - before
                yield
            if sweep >= FIRST_SWEEPS and worst <= self._floor.level * (1 + _ROUNDING):
                return

    def _improve(
        self,
        stretch: Ints,
        is_fixed: Bools,
        weights: Floats,
        plans: Longs,
        attacks: list[Attack],
        squarings: int,
    ) -> float:
        """Reroute these plans, and keep the best `attacks`. Returns what the best paid before."""
        pricing, shares = self._pricing, weights * stretch.shape[1]
        teams, known = pricing.arcs.along(stretch), list(dict.fromkeys(attacks))
        totals = pricing.play(known).table(list(teams)) @ shares
        best = np.argsort(-totals, kind="stable")[:KEPT_ATTACKS]
        attacks[:], totals = [known[index] for index in best], totals[best]
        play, worst = pricing.play(attacks), float(totals.max(initial=0))
        if worst <= 0:
            return worst
        how = pricing.rerouting.through(play.attacks, totals.clip(0) ** 2, pricing.random)
        for plan in plans.tolist():
            checkpoint(self._control)
            totals -= shares[plan] * play.table([teams[plan]])[:, 0]
            objective = Objective(
                np.ones(len(totals)), totals / worst, shares[plan] / worst, squarings
            )
            team = improved(play, how, teams[plan], is_fixed[plan], objective, MOVES)
            totals += shares[plan] * play.table([team])[:, 0]
            stretch[plan] = pricing.arcs.tails[team].T
        self.work += (2 * len(teams) + MOVES * len(plans)) * play.work(teams[0])
        return worst

    def _attacks(
        self, responder: SiteResponder, strategy: PackedStrategy, zero: int
    ) -> list[Attack]:
        """The safest for each target and last step, with their delays counted from step `zero`."""
        cutoffs, stop = responder.cutoffs(-np.inf), self._control.should_stop
        found = responder.safer_than(strategy, cutoffs, 2, NEW_ATTACKS, stop)
        firsts, lasts, *_ = Visits.of(self._pricing.game, found)
        spans, route = zip(firsts.tolist(), lasts.tolist(), strict=True), self._pricing.arcs.route
        return [
            Attack(route(walk[first : last + 1]), PHASE_ZERO, first - zero)
            for walk, (first, last) in zip(found.tolist(), spans, strict=True)
        ]
