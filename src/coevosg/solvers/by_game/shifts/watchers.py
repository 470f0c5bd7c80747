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
from coevosg.solvers.by_game.shifts.generation import TourGeneration
from coevosg.solvers.by_game.shifts.laps import Laps
from coevosg.solvers.by_game.shifts.legs import Legs
from coevosg.solvers.by_game.shifts.local_search import Objective
from coevosg.solvers.by_game.shifts.payoffs import Play
from coevosg.solvers.by_game.shifts.watch_table import sights_of, watch_table
from coevosg.solvers.control import Control
from coevosg.solvers.minimax.iterations import Steps

MOST_WATCHED = 8  # steps of a watch, its last, that are planned against: each doubles the sights
SHORTEST = 0.6  # of the longest period: a short tour repeats what the intruder has just seen
KEPT_ROUTES, MOST_CELLS = 40, 6_000_000  # of the table of all sights, delays and routes
KEPT_ATTACKS, PRICED_ATTACKS = 12_000, 600  # that judge a change, and that annealing sees
MOVES, HEAT = 400, 0.002
SOFTNESS = 0.0015  # of the stakes, for a sight that is certain
LOOKOUT_SOFTNESS = 0.005  # of the stakes
TRIALS, SEARCH_EVERY = 200, 4  # of tours in a batch; and batches between searches for routes
FIRST_SEARCHES = 8  # batches after each of which routes are sought
BLIND_BATCHES = 3  # before the first, for tours that keep orders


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


class WatchedTours:
    """`EqualTours`. They start from the tours and routes that `blind` has by then."""

    _known: _Attacks
    _room: float  # how many tours the next batch may change

    def __init__(
        self, blind: TourGeneration | Laps, legs: Legs, control: Control, most_plans: int
    ) -> None:
        self._blind, self._legs, self._most_plans = blind, legs, most_plans
        self._pricing, self._control, game = blind.pricing, control, blind.pricing.game
        self._watch, self._stakes = min(game.watch_steps, MOST_WATCHED), game.attacker_stake
        self._window = game.closes + 1 - game.opens - (game.watch_steps - self._watch)
        self._watcher = Watcher(game, game.opens, game.closes, control.max_states, (1, 2))
        self.tours: list[Ints] = []
        self._direct = self._routes = _direct_routes(self._pricing)
        self.loss, self._batches, self._own_work = math.inf, 0, 0

    @property
    def work(self) -> int:
        laps = self._blind.work if isinstance(self._blind, Laps) else 0
        return self._own_work + self._watcher.work + laps

    def batch(self) -> Steps[None]:
        """One that only seemed to gain, on the attacks that it knew, is undone."""
        if not self.tours:
            yield from self._start()
        before, cost = self.tours.copy(), self._cost(self._known)
        yield from self._change(self._known, self._room)
        changed, self._batches = self._attacks(), self._batches + 1
        if self._cost(changed) < cost:
            self._known, self._room = changed, min(self._count / 2, 1.3 * self._room)
        else:
            self.tours[:], self._room = before, max(2, self._room / 2)
        if self._batches <= FIRST_SEARCHES or self._batches % SEARCH_EVERY == 0:
            self._renew_routes(self._known)
            self._known = self._attacks()
        self.loss = self._known.soft_loss(self._known.payoffs)[0] + self._stakes

    def settle(self) -> Steps[None]:
        yield

    def _cost(self, attacks: _Attacks) -> float:
        discomfort = sum(map(self._pricing.discomfort_of, self.tours)) / self._count
        return attacks.soft_loss(attacks.payoffs)[0] + discomfort

    def _start(self) -> Steps[None]:
        blind, pricing = self._blind, self._pricing
        if isinstance(blind, Laps):
            for _ in range(BLIND_BATCHES):
                yield from blind.batch()
            self.tours, routes = blind.tours, blind.routes
        else:  # drawn from the mixture, each with as many laps as fit
            (tours, odds), routes = blind.best.strategy, blind.best.routes
            count = max(1, self._most_plans // pricing.longest)
            drawn = (tours[n] for n in pricing.random.choice(len(tours), count, p=odds))
            fitting = (t if t.shape[1] <= pricing.longest else pricing.standing() for t in drawn)
            self.tours = [np.tile(tour, pricing.longest // tour.shape[1]) for tour in fitting]
        self._count, self._routes = len(self.tours), self._direct + routes[:KEPT_ROUTES]
        self._routes_after(pricing.game.lookouts)
        self._known, self._room = self._attacks(), self._count / 3

    def _mixture(self) -> Tours:
        return Tours(self.tours.copy(), np.full(self._count, 1 / self._count))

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
        sights, shares = sights_of(game, pricing.arcs, self.tours, self._watch)
        lengths = np.array([len(route) for route in routes])
        count = max(pricing.longest, MOST_CELLS // (len(sights) * len(routes)))
        delays = range(self._watch, self._window + 1 - lengths.min())[:count]
        play = pricing.play(
            [*(Attack(r, sights[0]) for r in routes), *(Attack(routes[0], s) for s in sights)]
        )
        table = watch_table(play, self.tours, delays)
        table[:, np.add.outer(delays, lengths) > self._window] = -np.inf
        softness = SOFTNESS * self._stakes * np.sqrt(shares)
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
            old, few = self.tours[number], play.only(play.attacks.parts[drawn])
            new = self._improved(number, few, weights, 10 + int(MOVES * random.random() ** 2))
            discomfort = (pricing.discomfort_of(new) - pricing.discomfort_of(old)) / self._count
            trial = payoffs + np.diff(play.table([old, new]))[:, 0] / self._count
            self._own_work += len(payoffs)
            if (judged := attacks.soft_loss(trial))[0] + discomfort < loss:
                self.tours[number], payoffs, (loss, gradient), room = new, trial, judged, room - 1
            yield
            if room <= 0:
                return

    def _improved(self, number: int, play: Play, weights: Floats, moves: int) -> Ints:
        pricing, tour = self._pricing, self.tours[number]
        if isinstance(self._blind, Laps):
            objective = Objective.linear(weights, pricing.discomfort / tour.shape[1])
            return self._blind.improved(number, play, objective, weights, moves)
        shortest = round(SHORTEST * pricing.longest)
        return pricing.improved([tour], play, weights, moves, HEAT, shortest)[0]
