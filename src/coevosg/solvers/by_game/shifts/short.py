"""The search for a short site with orders or alarms, which the guards' labels know nothing of."""

from functools import partial

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.sites.attacks import Visits
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.breaks import Stay
from coevosg.games.sites.orders.keeping import kept
from coevosg.games.sites.orders.repair import Repair
from coevosg.scoring.sites.responder import is_site_at_risk
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.solvers.anytime.portfolio import Member
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.branch_price.bounds.relaxation import BoundSearch
from coevosg.solvers.by_game.shifts.attacks import PHASE_ZERO, Attack, Attacks
from coevosg.solvers.by_game.shifts.local_search import Objective, improved
from coevosg.solvers.by_game.shifts.payoffs import MOST_PERIOD, Play
from coevosg.solvers.by_game.shifts.rerouting import Rerouting
from coevosg.solvers.by_game.sites import method as sites
from coevosg.solvers.by_game.sites.exact_pricing import ExactSitePricing
from coevosg.solvers.by_game.sites.guards import Guards
from coevosg.solvers.by_game.sites.program_pricing import ProgramPricing, is_small
from coevosg.solvers.by_game.sites.refining import refined
from coevosg.solvers.control import Control
from coevosg.solvers.minimax.iterations import Iterations
from coevosg.solvers.minimax.level_floor import FloorSearch
from coevosg.solvers.minimax.staged import Staged
from coevosg.solvers.solution import Solution

# For each level of effort: how many plans are changed at most, and with how many moves each.
EFFORTS = (2, 0), (4, 150), (10, 400), (30, 800), (80, 2000)
MOST_PLANS, MOST_ERRANDS = 12, 3
HEAT = 0.02  # of the weight of all attacks
MARGIN = 20  # steps before and after the intruder's window in which walks change


def has_orders_or_alarms(setup: Setup) -> str | None:
    game = setup.game
    if isinstance(game, SiteGame) and game.orders.bind_plans:
        return "the orders bind whole plans"
    is_large = isinstance(game, SiteGame) and game.has_alarms and sites.is_large(setup)
    return f"it has alarms, and {is_large}" if is_large else None


def by_local_search(setup: Setup) -> Solution:
    if not is_site_at_risk(setup.game):
        return sites.first_habit(setup)
    return refined(setup, setup.complete(assemble(setup).search))


def assemble(setup: Setup) -> sites.SiteSearch:
    game, control = setup.game, setup.control
    assert isinstance(game, SiteGame)
    run, ceilings = sites.start(setup)
    pricing = LocalPricing(game, control, setup.random)
    run.meter.parts.append(pricing)
    staged = Staged(setup, Iterations(run, pricing), ceilings, run.primal.best.strategy.plans)
    exact, relaxed = partial(ProgramPricing, game, control), partial(ExactSitePricing, Guards(game))
    proof = FloorSearch(staged.minimax, exact if is_small(game) else relaxed, run)
    staged.minimax.floor.raise_to(0.0)  # the intruder can stay outside
    bounds: list[Member[BoundSearch]] = [Member(proof, setup.share("floor"))]
    if not game.orders.bind_plans and game.rounds <= sites.FEW_STEPS:
        bounds.append(staged.tree)
    search = setup.assemble(
        run, staged.heuristics, bounds if setup.may_price else [], staged.uncertified
    )
    return sites.SiteSearch(search, run, staged.minimax.floor)


class LocalPricing:
    """A `PlanOracle`. It sends guards of known plans to meet attacks, and improves what results."""

    efforts = len(EFFORTS)

    def __init__(self, game: SiteGame, control: Control, random: np.random.Generator) -> None:
        self._game, self._control, self._random, self.work = game, control, random, 0
        self._arcs = Arcs.of(game.ground)
        self._how = Rerouting.of(game, self._arcs, random)
        first = max(0, game.opens - MARGIN)
        self._steps = slice(
            first, min(game.closes + MARGIN, game.rounds, first + MOST_PERIOD - 1) + 1
        )

    def better_plans(
        self, attacks: Ints, weights: Floats, known: Ints, threshold: float, effort: int
    ) -> Ints:
        game, random, (tries, moves) = self._game, self._random, EFFORTS[effort]

        def worth(plans: Ints) -> Floats:
            self.work += 20_000 + 10 * len(plans) * len(attacks)
            defender, attacker = game.play(plans, attacks)
            return np.asarray(defender @ weights[:, 0] + attacker @ weights[:, 1])

        visits = Visits.of(game, attacks)
        gains = (visits.stakes * weights).sum(axis=1)  # of a catch
        chosen = np.flatnonzero((visits.targets >= 0) & (visits.last_steps < self._steps.stop))
        if not (total := np.abs(gains[chosen]).sum()):
            return known[:0]
        spans = zip(chosen, visits.first_steps[chosen], visits.last_steps[chosen], strict=True)
        routes = [(int(first), attacks[n, first : last + 1].tolist()) for n, first, last in spans]
        zero, route = self._steps.start, self._arcs.route
        timed = Attacks.of(game, [Attack(route(r), PHASE_ZERO, t - zero) for t, r in routes])
        timed = timed._replace(stakes=np.ones(len(timed.stakes)), penalty=0.0)
        play, odds = Play.of(self._arcs, game.rules.misses, timed), np.abs(gains[chosen]) / total
        how = self._how.through(timed, odds, random)
        objective = Objective.linear(gains[chosen] / total * (self._steps.stop - zero))
        plans, values = known, worth(known)
        for done in range(tries):
            if self._control.should_stop() or (done >= tries // 2 and values.max() > threshold):
                break
            start = np.argsort(-values, kind="stable")[min(random.geometric(0.3), len(plans)) - 1]
            errands = random.choice(len(routes), random.integers(MOST_ERRANDS + 1), p=odds)
            repair = self._sent(game.walks(plans)[start], [routes[index] for index in errands])
            walks, heat = repair.walks, HEAT * random.random() ** 2
            team, is_fixed = self._arcs.along(walks[self._steps]), repair.is_fixed[self._steps].T
            team = improved(play, how, team, is_fixed, objective, moves, heat)
            walks[self._steps], new = self._arcs.tails[team].T, walks[None]
            self.work += moves * play.work(team)
            plans = np.concatenate((plans, game.plans(new)))
            values = np.append(values, worth(plans[-1:]))
        best = np.unique(-values.round(11), return_index=True)[1]
        return plans[best[values[best] > threshold][:MOST_PLANS]]

    def _sent(self, walks: Ints, routes: list[tuple[int, list[int]]]) -> Repair:
        """Some guard meets each of these attacks if it can. Then the orders are kept again."""
        game, random = self._game, self._random
        errands = Repair(game.duties, game.with_starts(walks), random)
        for enters, route in routes:
            step = int(random.integers(len(route)))
            stay = Stay(int(random.integers(game.units)), route[step], enters + step, enters + step)
            if errands.can_send(stay):
                errands.send(stay)
        if random.random() < 0.5 and errands.keep(game.orders):
            return errands
        return kept(game, errands.walks, random)
