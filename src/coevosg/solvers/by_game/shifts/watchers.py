"""Tours against an intruder who watches a lookout first.

It picks a lookout, and for each sight a delay and a route. With a million such choices, an LP
would fit its tours to the few that it knows. So here many long tours are equally likely, and each
in turn is changed to lower a soft maximum over all delays of the known routes.
"""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints, Longs
from coevosg.games.sites.attacks import BreakIn, quickest_attacks
from coevosg.games.sites.game import SiteGame, Target
from coevosg.scoring.sites.tours.arcs import Route
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.scoring.sites.watching import Watcher
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.attacks import Attack
from coevosg.solvers.by_game.shifts.ends import Ends
from coevosg.solvers.by_game.shifts.generation import TourGeneration
from coevosg.solvers.by_game.shifts.incumbent import ShiftIncumbent
from coevosg.solvers.by_game.shifts.legs import Legs
from coevosg.solvers.by_game.shifts.payoffs import Play
from coevosg.solvers.by_game.shifts.stage import StepwiseStage
from coevosg.solvers.by_game.shifts.tours import TIME_MARGIN
from coevosg.solvers.by_game.shifts.watch_table import sights_of, watch_table
from coevosg.solvers.control import Control
from coevosg.solvers.minimax.iterations import Steps

MOST_WATCHED = 8  # steps of a watch, its last, that are planned against: each doubles the sights
SHORTEST = 0.6  # of the longest period: a short tour repeats what the intruder has just seen
KEPT_ROUTES, MOST_CELLS = 40, 6_000_000  # of the table of all sights, delays and routes
KEPT_ATTACKS, PRICED_ATTACKS = 12_000, 600  # that judge a change, and that annealing sees
MOVES, HEAT = 400, 0.002
SOFTNESS = 0.15  # of the most that one tour changes a payoff, for a sight that is certain
LOOKOUT_SOFTNESS = 0.005  # of the stakes
TRIALS, SEARCH_EVERY = 200, 4  # of tours in a batch; and batches between searches for routes
FIRST_BATCHES, GROWTH = 8, 0.6  # between two offers: at least, and as a share of all so far
PROGRESS = 0.003  # of the payoff, from one offer to the next


class _Attacks(NamedTuple):
    """Each sight's best. The stakes are taken off their payoffs, so a new sight is the worst."""

    play: Play
    payoffs: Floats
    sights: Longs  # [attacks], in order
    firsts: Longs  # [sights]: each one's first attack
    softness: Floats  # [sights]
    lookouts: Longs  # [sights], numbered from 0
    stakes: float

    def soft_loss(self, payoffs: Floats) -> tuple[float, Floats]:
        """A soft maximum over lookouts, of sums over sights of soft maxima; and its gradient."""
        best = np.maximum.reduceat(payoffs, self.firsts)
        odds = np.exp((payoffs - best[self.sights]) / self.softness[self.sights])
        sums, softness = np.add.reduceat(odds, self.firsts), LOOKOUT_SOFTNESS * self.stakes
        losses = np.bincount(self.lookouts, best + self.softness * np.log(sums))
        shares = np.exp((losses - losses.max()) / softness)
        gradient = odds * (shares[self.lookouts] / shares.sum() / sums)[self.sights]
        return losses.max() + softness * math.log(shares.sum()), gradient


def targets_after_a_watch(game: SiteGame) -> list[Target]:
    """Those that the intruder then still has time for."""
    steps = game.closes + 1 - game.opens - game.watch_steps
    return [target for target, quickest in quickest_attacks(game).items() if quickest <= steps]


def _direct_routes(pricing: Annealing) -> list[Route]:
    """A shortest one to each of the best targets. Without these, tours would neglect a target."""
    game = pricing.game
    targets = sorted(targets_after_a_watch(game), key=lambda target: -target.intruder_value)
    ways = ((t, game.ground.way(game.entrances, game.ground.steps_to([t.vertex]))) for t in targets)
    return [pricing.arcs.route(way + [t.vertex] * t.steps) for t, way in islice(ways, KEPT_ROUTES)]


class WatchSearch(StepwiseStage):
    """It starts from the tours and routes that `blind` has by then."""

    def __init__(
        self,
        blind: TourGeneration,
        legs: Legs,
        ends: Ends,
        incumbent: ShiftIncumbent,
        control: Control,
        most_plans: int,
        patience: int,
    ) -> None:
        self._blind, self._legs, self._ends, self._incumbent = blind, legs, ends, incumbent
        self._pricing, self._control, game = blind.pricing, control, blind.pricing.game
        self._count, self._patience = max(1, most_plans // self._pricing.longest), patience
        self._watch, self._stakes = min(game.watch_steps, MOST_WATCHED), game.attacker_stake
        self._window = game.closes + 1 - game.opens - (game.watch_steps - self._watch)
        self._watcher = Watcher(game, game.opens, game.closes, control.max_states, (1, 2))
        self._tours: list[Ints] = []
        self._direct = self._routes = _direct_routes(self._pricing)
        self._own_work = 0

    @property
    def work(self) -> int:
        return self._own_work + self._watcher.work

    def _run(self) -> Steps[None]:
        """A batch that only seemed to gain, on the attacks that it knew, is undone."""
        pricing, clock, self._tours = self._pricing, self._control.clock, self._first_tours()
        self._routes = self._direct + self._blind.best.routes[:KEPT_ROUTES]
        self._routes_after(pricing.game.lookouts)
        attacks = self._attacks()
        batches, room, best, idle, offer_seconds = 0, self._count / 3, -math.inf, 0, 0.0
        while idle < 2 and batches < self._patience:
            for _ in range(max(FIRST_BATCHES, round(GROWTH * batches))):
                before, loss = self._tours.copy(), attacks.soft_loss(attacks.payoffs)[0]
                yield from self._change(attacks, room)
                changed, batches = self._attacks(), batches + 1
                if changed.soft_loss(changed.payoffs)[0] < loss:
                    attacks, room = changed, min(self._count / 2, 1.3 * room)
                else:
                    self._tours, room = before, max(2, room / 2)
                if batches <= FIRST_BATCHES or batches % SEARCH_EVERY == 0:
                    self._renew_routes(attacks)
                    attacks = self._attacks()
                if self._control.seconds_left < TIME_MARGIN * offer_seconds:
                    break
            seconds = clock.seconds
            aim = self._incumbent.offer((yield from self._ends.strategy(self._mixture()))).aim
            idle = 0 if aim > best + PROGRESS * abs(aim) else idle + 1
            best, offer_seconds = max(best, aim), clock.seconds - seconds

    def _first_tours(self) -> list[Ints]:
        """Drawn from the blind mixture, each with as many laps as fit."""
        pricing, (tours, probabilities) = self._pricing, self._blind.best.strategy
        drawn = (tours[n] for n in pricing.random.choice(len(tours), self._count, p=probabilities))
        fitting = (t if t.shape[1] <= pricing.longest else pricing.standing() for t in drawn)
        return [np.tile(tour, pricing.longest // tour.shape[1]) for tour in fitting]

    def _mixture(self) -> Tours:
        return Tours(self._tours.copy(), np.full(self._count, 1 / self._count))

    def _renew_routes(self, attacks: _Attacks) -> None:
        """Keep those of most use, and add the replies at a lookout, mostly one that loses much."""
        play, gradient = attacks.play, attacks.soft_loss(attacks.payoffs)[1]
        uses = np.bincount(play.attacks.parts[:, 0], gradient, len(self._routes))
        kept = np.argsort(-uses, kind="stable")[:KEPT_ROUTES]
        self._routes = self._direct + [self._routes[index] for index in kept]
        odds = np.bincount(attacks.lookouts[attacks.sights], gradient) ** 0.3 + 0.01
        self._routes_after(
            [int(self._pricing.random.choice(self._pricing.game.lookouts, p=odds / odds.sum()))]
        )

    def _routes_after(self, lookouts: Sequence[int]) -> None:
        """Add the best routes found after each sight."""
        game, mixture = self._pricing.game, self._mixture()
        strategy = self._legs.strategy(mixture, self._legs.walks(mixture))
        for lookout in lookouts:
            found = self._watcher.respond(strategy, lookout, self._control.should_stop)
            break_ins = (BreakIn.of(game, walk) for walk in (found.responses if found else ()))
            routes = [self._pricing.arcs.route(attack.route) for attack in break_ins if attack]
            self._routes = list(dict.fromkeys(self._routes + routes))

    def _attacks(self) -> _Attacks:
        """Each sight keeps its best attacks, the likely sights more of them."""
        pricing, game, routes = self._pricing, self._pricing.game, self._routes
        sights, shares = sights_of(game, pricing.arcs, self._tours, self._watch)
        lengths = np.array([len(route) for route in routes])
        count = max(pricing.longest, MOST_CELLS // (len(sights) * len(routes)))
        delays = range(self._watch, self._window + 1 - lengths.min())[:count]
        play = pricing.play(
            [*(Attack(r, sights[0]) for r in routes), *(Attack(routes[0], s) for s in sights)]
        )
        table = watch_table(play, self._tours, delays)
        table[:, np.add.outer(delays, lengths) > self._window] = -np.inf
        softness = SOFTNESS * self._stakes / self._count * np.sqrt(shares)
        quotas = np.ceil(KEPT_ATTACKS * softness / softness.sum()).astype(int)
        noise, kept = pricing.random.random(table[0].size, np.float32), []  # it breaks ties
        for row, spread, quota in zip(
            table.reshape(len(sights), -1), softness, quotas, strict=True
        ):
            best = np.argpartition(-row - np.float32(spread) * noise, min(quota, len(row) - 1))[
                :quota
            ]
            kept.append(best[np.isfinite(row[best])])
        sizes = np.array([len(each) for each in kept])
        sight, (delay, route) = (
            np.repeat(np.arange(len(sights)), sizes),
            np.divmod(np.concatenate(kept), len(routes)),
        )
        play = play.only(np.column_stack((route, sight, delays.start + delay)).astype(np.int32))
        play = play._replace(
            attacks=play.attacks._replace(penalty=play.attacks.penalty + self._stakes)
        )
        self._own_work += 2 * table.size
        payoffs = table[sight, delay, route] - self._stakes * shares[sight]
        lookouts = np.searchsorted(game.lookouts, play.attacks.lookouts)
        return _Attacks(
            play, payoffs, sight, sizes.cumsum() - sizes, softness, lookouts, self._stakes
        )

    def _change(self, attacks: _Attacks, room: float) -> Steps[None]:
        """Change at most so many tours, each after annealing against a sample of the attacks."""
        pricing, random, play, payoffs = (
            self._pricing,
            self._pricing.random,
            attacks.play,
            attacks.payoffs,
        )
        loss, gradient = attacks.soft_loss(payoffs)
        for number in random.integers(self._count, size=min(TRIALS, 4 * self._count)).tolist():
            odds = np.minimum(1, PRICED_ATTACKS * gradient / gradient.sum())
            drawn = np.flatnonzero(random.random(len(odds)) < odds)
            weights, sights = gradient[drawn] / odds[drawn], attacks.sights[drawn]
            weights *= (
                np.bincount(attacks.sights, gradient)[sights] / np.bincount(sights, weights)[sights]
            )
            old, few = self._tours[number], play.only(play.attacks.parts[drawn])
            moves, shortest = (
                10 + int(MOVES * random.random() ** 2),
                round(SHORTEST * pricing.longest),
            )
            (new,) = pricing.improved([old], few, weights, moves, HEAT, shortest)
            trial = payoffs + np.diff(play.table([old, new]))[:, 0] / self._count
            self._own_work += len(payoffs)
            if (judged := attacks.soft_loss(trial))[0] < loss:
                self._tours[number], payoffs, (loss, gradient), room = new, trial, judged, room - 1
            yield
            if room <= 0:
                return
