"""What the double oracle needs in a Search game: plans, proofs of a floor, and their bound."""

import sys
from collections.abc import Generator

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.structure import Traces
from coevosg.solvers.branch_price.attack_sets import AttackSet
from coevosg.solvers.branch_price.pool import stack_plans
from coevosg.solvers.branch_price.pricing.value_table import PricingDP
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.by_game.search.trace_search import BestDefence, TraceSearch
from coevosg.solvers.control import checkpoint
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.minimax.oracles import AttackMixture

BEAM_WIDTHS = 0, 24, 192  # for each level of effort
CHEAP_MOVES, MOST_MOVES = 250_000, 40_000_000  # of exact pricing: in every iteration, and at all
FEWEST_ATTACKS = 40  # a smaller mixture is not halved again to make it fit
ROUNDING = 1e-13  # of a player's stake


class SearchPricing:
    """A `PlanOracle`. It is exact while that is cheap, and a beam search otherwise."""

    efforts = len(BEAM_WIDTHS)

    def __init__(self, run: SearchRun, traces: Traces, beam: PricingDP) -> None:
        self._game, self._control, self._beam = run.instance.game, run.control, beam
        self._exact = TraceSearch(self._game, traces, run.control.should_stop)
        run.meter.parts.append(self._exact)
        attacks = run.instance.all_attacks
        least = 0.0 if _can_hide(attacks, self._exact) else -np.inf
        self.floor = Floor(_Ceilings(attacks, traces), least)  # each exact pricing raises it
        self.no_plans = run.primal.best.strategy.plans[:0]
        self.most_attacks = sys.maxsize  # that exact pricing can take
        self._moves = 0  # joint moves that the last exact pricing tried

    def better_plans(
        self, attacks: Ints, weights: Floats, known: Ints, threshold: float, effort: int
    ) -> Ints:
        if not effort:
            return self.no_plans
        is_zero_sum = not weights[:, 0].any()
        if is_zero_sum and self._moves <= CHEAP_MOVES and self.most_attacks:
            found = self.best_defence(attacks, -weights[:, 1])
            if found:
                return stack_plans(found.plans) if -found.floor > threshold else self.no_plans
        table = self._beam.solve(attacks, weights, BEAM_WIDTHS[effort])
        checkpoint(self._control)
        return table.plan()[None] if table and table.value > threshold else self.no_plans

    def best_defence(self, attacks: Ints, weights: Floats) -> BestDefence | None:
        """One exact try. After a failure the next gets more moves, or else fewer attacks."""
        kept = np.argsort(-weights, kind="stable")[: self.most_attacks]
        kept = kept[weights[kept] > 0]
        allowed = min(4 * self._moves + CHEAP_MOVES // 4, MOST_MOVES)
        found = self._exact.solve(attacks[kept], weights[kept] / weights[kept].sum(), allowed)
        checkpoint(self._control)
        self._moves = found.moves if found else allowed
        if found:
            self.floor.raise_to(found.floor - ROUNDING * self._game.attacker_stake)
        elif allowed == MOST_MOVES:
            self.most_attacks = len(kept) // 2 if len(kept) > FEWEST_ATTACKS else 0
        return found


class SearchProof:
    """A `FloorProof`. It may leave out the lightest attacks, since the rest is a mixture too."""

    work = 0  # the pricing counts it

    def __init__(self, pricing: SearchPricing, mixture: AttackMixture) -> None:
        self._pricing, self._mixture = pricing, mixture
        self.floor, self.plans = -np.inf, pricing.no_plans

    def prove(self, level: float) -> Generator[None, None, bool]:
        pricing, (attacks, probabilities, _) = self._pricing, self._mixture
        while pricing.most_attacks:
            if found := pricing.best_defence(attacks, probabilities):
                self.floor = pricing.floor.level
                self.plans = stack_plans(found.plans) if self.floor < level else self.plans
                return True
            yield
        return False


class _Ceilings:
    """An attack ends as it would unopposed, or is caught as often as the level allows."""

    def __init__(self, attacks: AttackSet, traces: Traces) -> None:
        self._can_end, self._rewards = attacks.allowed[-1], traces.target_payoffs
        self._uncaught = -1.0 * attacks.game.ends_play  # the Defender's payoff

    def by_position(self, level: float) -> Floats:
        rewards, uncaught = self._rewards, self._uncaught
        caught = np.divide(rewards - level, rewards + 1, np.ones(len(rewards)), where=rewards > -1)
        is_possible = self._can_end & ((rewards >= level) | (level <= -1))
        payoffs = uncaught + caught.clip(max=1) * (1 - uncaught) + ROUNDING
        return np.where(is_possible, payoffs, -np.inf)


def _can_hide(attacks: AttackSet, search: TraceSearch) -> bool:
    """Whether some attack keeps off the targets, and off all vertices that a unit can reach."""
    game, is_patrolled = attacks.game, np.asarray(search.can_stand.any(axis=(0, 1)))
    allowed = attacks.allowed & ~(game.ends_play | is_patrolled)
    can_last = AttackSet.tightened(game, allowed).allowed[-1].any()
    return bool(can_last and not is_patrolled[game.attacker.start[0]])
