"""A double oracle for sites whose best strategies mix hundreds of plans.

Splicing brings new plans by the hundred, and a first-order method keeps both mixtures smooth. Once
ever wider label searches find no much better plan, an exact one proves a floor on the level. The
guards must be few enough to be routed jointly.
"""

import math
from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np

from coevosg.arrays import Ints
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import packed, random_walk
from coevosg.scoring.sites.kernels import WalkProblem
from coevosg.scoring.sites.responder import SiteResponder
from coevosg.scoring.sites.walks import EXACT, Walks
from coevosg.solvers.branch_price.primal_bound import Scored
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.by_game.sites.guards import Guards
from coevosg.solvers.by_game.sites.splicing import Splicing
from coevosg.solvers.control import checkpoint
from coevosg.solvers.minimax.first_order import ITERATIONS, FirstOrderGame
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.minimax.iterations import Steps
from coevosg.solvers.minimax.oracles import AttackMixture, Ceilings

PLANS_AT_ONCE, ATTACKS_AT_ONCE, SEARCH_EVERY = 100, 48, 4
QUICK_WIDTH, WIDTH = 2, 64  # of the search for attacks
BEAMS = (8, 0.7), (24, 2.0), (64, 6.0)  # the most labels in a cell, and for each node at a step
# A mixture of attacks soon exploits whatever one way of ranking labels overlooks.
EAGERNESS = 0.05, 0.9
# As shares of the level. A window or a relaxation is off by more than that anyway.
FIRST_GAP, LAST_GAP, LAST_RELAXED_GAP = 0.04, 0.01, 0.04
FIRST_ATTACKS, MOST_GROWTH, KEPT = 128, 4, 0.8  # the last: of the attacks, at each cut
SEARCHES_A_ROUND = 40
PROOF_SHARE = 0.15  # of the work so far: what one exact search should take
_ROUNDING, _NOISE = 1e-12, 1e-5  # of all that is at stake: in sums, and in the matrix game


@dataclass
class _State:
    """A solution of the matrix game, and the search for walks against its mixture of attacks."""

    strategy: PackedStrategy
    mixture: AttackMixture
    most: float  # that an attack found gets against the strategy
    uncaught: float  # what the mixture gets if nothing catches it
    problem: WalkProblem
    splicing: Splicing
    mean_cost: float  # of the strategy's walks
    least_cost: float  # of all walks found

    @property
    def least(self) -> float:
        """What the mixture gets against the best walks found."""
        gains = float(self.problem.weights.sum()) * (1 + _ROUNDING)
        return self.uncaught - (gains - self.least_cost)

    def is_within(self, gap: float) -> bool:
        return self.most - self.least <= gap * self.most + _NOISE * self.uncaught


class SplicedOracle:
    """Raises `floor`. If `game` is the run's own, it offers its strategies too."""

    def __init__(
        self,
        run: SearchRun,
        game: SiteGame,
        ceilings: Ceilings,
        random: np.random.Generator,
    ) -> None:
        instance, self._primal = run.instance, run.primal
        self._meter, self._control = run.meter, run.control
        self._guards, self._ceilings, self._random = Guards(game), ceilings, random
        self._attacker = SiteResponder(game, self._control.max_states)
        self._matrix = FirstOrderGame(game, instance.attacker_scale)
        self._offers = game is instance.game
        self._noise = _NOISE * instance.attacker_scale
        self._last_gap = LAST_GAP if self._offers else LAST_RELAXED_GAP
        self._steps, self._own_work = self._run(), 0
        self._best: Scored | None = None  # its last strategy that became the incumbent
        self._is_frozen = False  # it takes no new attacks until the next proof
        self.floor, self.is_open = Floor(ceilings, 0.0), True  # the intruder can stay outside

    @property
    def work(self) -> int:
        return self._own_work + self._guards.search.work + self._attacker.work

    @property
    def is_leading(self) -> bool:
        """It has found the incumbent, and no other target on the tie would suit the Defender."""
        best = self._primal.best
        ceiling = self._ceilings.by_position(best.score.attacker_payoff).max()
        return self._best is best and bool(ceiling <= self._primal.cutoff)

    def step(self) -> None:
        before = self.work
        self.is_open = not next(self._steps, True)
        self._meter.count(self.work - before)

    def _run(self) -> Steps[None]:
        """Proofs get harder with each attack, so each round keeps only so many for its proof."""
        matrix, room, gap = self._matrix, FIRST_ATTACKS, FIRST_GAP
        game = self._guards.game
        first = packed(game, random_walk(game, pause=partial(checkpoint, self._control)))
        matrix.add_plans(*first)
        attacks = self._attacks_above(first, -math.inf, is_thorough=False)
        if not matrix.add_attacks(attacks, 1 / max(1, len(attacks))):
            return
        while True:
            self._matrix, self._is_frozen = matrix, False
            for _ in range(SEARCHES_A_ROUND):
                state = yield from self._improve(gap)
                if state.most <= self.floor.level * (1 + self._last_gap) + self._noise:
                    return
                if state.is_within(gap):
                    break
            self._matrix, self._is_frozen = copy(matrix), True
            while (count := len(state.mixture.attacks)) > room:
                self._matrix.keep_attacks(max(room, math.ceil(KEPT * count)))
                state = yield from self._improve(gap)
            work = yield from self._prove(gap)
            # The work of a proof grows about with the cube of its attacks.
            growth = min(MOST_GROWTH, (PROOF_SHARE * self.work / work) ** (1 / 3))
            room = math.ceil(count * growth if growth < 1 else max(room, count * growth))
            gap = max(gap / 2, self._last_gap / 2)
            matrix.add_plans(self._matrix.plans)

    def _prove(self, gap: float) -> Steps[int]:
        """Bring the floor within `gap` of what these attacks get. Returns one search's work."""
        work = 1
        while True:
            state = yield from self._improve(gap)
            if state.most <= self.floor.level * (1 + gap) + self._noise:
                return work
            if state.is_within(gap):
                before = self.work
                is_proven = yield from self._price(state, EXACT, 0, 3 * PROOF_SHARE * before)
                work = self.work - before
                if state.is_within(gap) or not is_proven:
                    return work

    def _improve(self, gap: float) -> Steps[_State]:
        """Some iterations, and then ever wider searches until one finds a much better plan."""
        for iteration in range(1, SEARCH_EVERY + 1):
            yield
            state = self._iterate(is_thorough=iteration == SEARCH_EVERY)
            self._add(state, state.splicing.among_themselves(PLANS_AT_ONCE))
        for width, beam in BEAMS:
            yield from self._price(state, width, beam)
            if not state.is_within(gap):
                break
        return state

    def _iterate(self, is_thorough: bool) -> _State:
        matrix, primal = self._matrix, self._primal
        strategy, mixture = matrix.solve()
        self._own_work += ITERATIONS * len(matrix.attacks) * len(matrix.plans) // 25
        self._meter.count_solve(0)
        attacks = mixture.attacks[:0]
        if not self._is_frozen:
            attacks = self._attacks_above(strategy, mixture.level, is_thorough)
            matrix.add_attacks(attacks)
            is_wanted = self._offers and is_thorough and primal.can_afford_offer
            if is_wanted and len(strategy.weights) <= primal.plan_limit:
                before = primal.best
                primal.offer(strategy)
                self._best = self._best if primal.best is before else primal.best
        payoffs = strategy.payoffs_against(self._guards.game, attacks[:1]).attacker
        return self._state(strategy, mixture, float(payoffs.max(initial=mixture.level)))

    def _attacks_above(self, strategy: PackedStrategy, level: float, is_thorough: bool) -> Ints:
        cutoffs, stop = self._attacker.cutoffs(level), self._control.should_stop
        width = WIDTH if is_thorough else QUICK_WIDTH
        return self._attacker.safer_than(strategy, cutoffs, width, ATTACKS_AT_ONCE, stop)

    def _state(self, strategy: PackedStrategy, mixture: AttackMixture, most: float) -> _State:
        guards = self._guards
        threats, teams = guards.threats(mixture.attacks), guards.teams(strategy.plans)
        odds = mixture.probabilities[threats.order]
        gains = -odds * threats.visits.stakes[:, 1]
        uncaught = float(odds @ threats.visits.uncaught[:, 1])
        cost = float(guards.unseen(threats, teams).prod(axis=1) @ gains @ strategy.weights)
        problem = guards.problem(threats, tuple(range(guards.game.units)), gains, 1)
        splicing = Splicing(problem, guards.nodes(teams), strategy.weights, self._random)
        return _State(strategy, mixture, most, uncaught, problem, splicing, cost, cost)

    def _price(
        self, state: _State, width: int, beam: float, budget: float = math.inf
    ) -> Steps[bool]:
        """Add better walks, and lower the least cost. If that is proven, raise the floor."""
        problem, limit = state.problem, self.work + budget
        eagerness = self._random.uniform(*EAGERNESS) if beam else problem.eagerness
        labels = math.ceil(beam * len(problem.network.latest))
        problem = problem._replace(width=width, beam=labels, eagerness=eagerness)
        cutoff = state.mean_cost if beam else state.least_cost
        found = yield from self._within(self._guards.search.slices(problem, cutoff), limit)
        if found is None:
            return False
        state.least_cost = float(found.costs.min(initial=state.least_cost))
        best = found.nodes(1, self._guards.game.rounds)
        self._add(state, np.concatenate((best, state.splicing.with_labels(found, PLANS_AT_ONCE))))
        if found.is_whole:
            self.floor.raise_to(state.least)
        yield
        return found.is_whole

    def _within(self, slices: Steps[Walks], limit: float) -> Steps[Walks | None]:
        while self.work < limit:
            try:
                yield next(slices)
            except StopIteration as end:
                found: Walks = end.value
                return found
        return None

    def _add(self, state: _State, nodes: Ints) -> None:
        self._matrix.add_plans(self._guards.plans(self._guards.walks(state.problem, nodes)))
        self._own_work += state.splicing.work + len(nodes) * len(self._matrix.attacks)
        state.splicing.work = 0
