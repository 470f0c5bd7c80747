"""Better walks at the ends of the shift, if the intruder may strike while guards walk out or home.

There the time of an attack matters. Each plan in turn is rerouted to lower a high power of the
intruder's payoffs. Unlike their maximum, that still falls beside a loss that nothing can prevent.
"""

from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints, Longs
from coevosg.evolution.uniforms import uniform
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.attacks import Visits, quickest_attacks
from coevosg.kernels.compiled import kernel
from coevosg.scoring.sites.responder import SiteResponder
from coevosg.scoring.sites.tours.recognition import Tours, steady_steps
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.attacks import PHASE_ZERO, Attack
from coevosg.solvers.by_game.shifts.legs import Legs
from coevosg.solvers.by_game.shifts.payoffs import MOST_PERIOD, Play, play_tour
from coevosg.solvers.by_game.shifts.rerouting import Rerouting, below, replace
from coevosg.solvers.control import Control, checkpoint
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.minimax.iterations import Steps

# For each sweep over all plans: how often payoffs are squared. The later sweeps, which care for
# little but the worst attack, run only while that is above the floor.
SQUARINGS, FIRST_SWEEPS = (3, 4, 5, 6, 6, 7), 2
PLANS_A_SEARCH, SEARCHES_A_SWEEP = 200, 4  # for attacks: the most plans between two, the fewest
MOVES = 60  # for one plan
NEW_ATTACKS, KEPT_ATTACKS = 150, 200
_ROUNDING = 1e-9  # of the floor


class _End(NamedTuple):
    free: range  # walks may change between the first and the last of these steps
    steps: range  # those of the attacks that this touches


class Ends:
    def __init__(self, pricing: Annealing, legs: Legs, floor: Floor, control: Control) -> None:
        self._pricing, self._legs, self._floor, self._control = pricing, legs, floor, control
        game, steady = pricing.game, steady_steps(pricing.game)
        reach, stop = max(quickest_attacks(game).values()), game.rounds + 1
        spans = [range(min(steady.start + 1, stop))] * (steady.start > game.opens)
        spans += [range(max(0, steady.stop - 1), stop)] * (steady.stop <= game.closes)
        ends = (_End(s, range(max(0, s.start - reach), min(s.stop + reach, stop))) for s in spans)
        self._ends = [end for end in ends if len(end.steps) <= MOST_PERIOD]
        self.work = 0

    def strategy(self, tours: Tours) -> Steps[PackedStrategy]:
        walks, game = self._legs.walks(tours), self._pricing.game
        for end in self._ends:
            confined, attacks = game.confined(end.steps[0], end.steps[-1]), list[Attack]()
            responder = SiteResponder(confined, self._control.max_states)
            for sweep, squarings in enumerate(SQUARINGS, start=1):
                turns = max(SEARCHES_A_SWEEP, len(walks) // PLANS_A_SEARCH)
                for plans in np.array_split(self._pricing.random.permutation(len(walks)), turns):
                    strategy = self._legs.strategy(tours, walks)
                    attacks += self._attacks(responder, strategy, end.steps.start)
                    worst = self._improve(walks, strategy.weights, plans, end, attacks, squarings)
                    yield
                if sweep >= FIRST_SWEEPS and worst <= self._floor.level * (1 + _ROUNDING):
                    break
            self.work += responder.work
        return self._legs.strategy(tours, walks)

    def _improve(
        self,
        walks: Ints,
        weights: Floats,
        plans: Longs,
        end: _End,
        attacks: list[Attack],
        squarings: int,
    ) -> float:
        """Reroute these plans, and keep the best `attacks`. Returns what the best paid before."""
        pricing, zero = self._pricing, end.steps.start
        stretch, shares = walks[:, zero : end.steps.stop], weights * len(end.steps)
        onward = np.concatenate((stretch[:, 1:], stretch[:, -1:]), axis=1)
        teams = np.ascontiguousarray(pricing.arcs.between(stretch, onward).transpose(0, 2, 1))
        known = list(dict.fromkeys(attacks))
        totals = pricing.play(known).table(list(teams)) @ shares
        kept = np.argsort(-totals, kind="stable")[:KEPT_ATTACKS]
        attacks[:], totals = [known[index] for index in kept], totals[kept]
        play, worst = pricing.play(attacks), float(totals.max(initial=0))
        if worst <= 0:
            return worst
        how = pricing.rerouting.through(play.attacks, totals.clip(0) ** 2, pricing.random)
        span, trial = (end.free[0] - zero, end.free[-1] - zero), np.empty_like(teams[0])
        for plan in plans.tolist():
            checkpoint(self._control)
            totals -= shares[plan] * play.table([teams[plan]])[:, 0]
            figures = totals / worst, shares[plan] / worst, squarings
            _reroute(play, how, teams[plan], trial, span, *figures)
            totals += shares[plan] * play.table([teams[plan]])[:, 0]
            stretch[plan] = pricing.arcs.tails[teams[plan]].T
        self.work += (2 * len(teams) + MOVES * len(plans)) * play.work(trial)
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


@kernel
def _reroute(
    play: Play,
    how: Rerouting,
    team: Ints,
    trial: Ints,
    span: tuple[int, int],
    others: Floats,
    share: float,
    squarings: int,
) -> None:
    """Improve `team` between the two steps of `span`. `others` is what the other plans leave."""
    least, steps = np.inf, team.shape[1]
    for move in range(MOVES):
        for unit in range(len(team)):
            for step in range(steps):
                trial[unit, step] = team[unit, step]
        unit, length = below(how, len(team)), 1 + int(uniform(how.stream) * (span[1] - span[0]))
        first = span[0] + below(how, span[1] - span[0] - length + 1)
        if move and not replace(how, trial[unit], steps, first, length, length):
            continue
        play_tour(play, trial, steps)
        cost = 0.0
        for index in range(len(others)):
            payoff = max(0.0, others[index] + share * play.payoffs[index])
            for _ in range(squarings):
                payoff *= payoff
            cost += payoff
        if cost < least:
            least = cost
            for step in range(steps):
                team[unit, step] = trial[unit, step]
