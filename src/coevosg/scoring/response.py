"""Scoring a strategy against the Attacker's best response, within a budget of work.

The search goes through the steps in order. A *node* is the Attacker's position with the state of
every plan, and the nodes of one step form a *layer*. A *pass* keeps at most *width* nodes in each
layer, and drops those that cannot reach the *floor*: the payoff of the best attack so far. A pass
that never ran out of width proves its response best. Otherwise a wider one follows.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Literal, NamedTuple

import numpy as np

from coevosg.arrays import Ints
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy
from coevosg.games.routes import HEADER, pad_attacks
from coevosg.scoring.flipit.decomposition import CompletionBounds, Decomposition
from coevosg.scoring.layers import Layers, ResponseProblem, build_layers
from coevosg.scoring.route_sets import RouteSets, fits_route_sets
from coevosg.scoring.ties import Outcomes
from coevosg.scoring.walks import best_walks, choose_walk
from coevosg.validation import Positive, Settings

DEFAULT_MAX_STATES = 200_000_000
_BOOKKEEPING = 8  # storing and sorting a move costs about as much as advancing this many plans
_WORDS_PER_STATE = 8  # a larger world counts as several states
_SET_PLANS = 8  # route sets advance so many plans at the cost of one
_FIRST_WIDTH, _WIDENING = 8, 16
_UNBROKEN_WORK = 2_000_000  # a larger pass returns to Python after each step, so it can be stopped
_MARGIN_SHARES = 1e-2, 1e-4  # of the tie margins; tried if the whole ones make a false tie
_PLAIN_WIDTH, _SCOUT_WIDTH = 128, 512  # FlipIt's widths before and with completion bounds
_GUIDED_BEAMS = 2
_MOST_FACTOR_STATES = 30_000_000  # of one step's nodes

Stop = Callable[[], bool] | None
# What a pass is for. Told to stop, one for "any walk" hurries to its end, and the others give up.
_Aim = Literal["any walk", "better walk", "proof"]


class _Pass(NamedTuple):
    width: int
    bounds: CompletionBounds | None = None
    aim: _Aim | None = None  # in place of the caller's


class Scoring(Settings):
    """`max_states` bounds the work of one best response: plans advanced by one Attacker move."""

    max_states: Positive = DEFAULT_MAX_STATES


@dataclass(frozen=True)
class Score:
    """What a strategy is worth against the Attacker's response: the answer of `score`.

    Attributes:
        defender_payoff: The Defender's expected payoff against `attacker_response`.
        attacker_payoff: The Attacker's.
        attacker_response: The Attacker's moves, without its start, until the play has ended.
        payoff_is_exact: If false, the response is only the best one found within the budget.

    Examples:
        >>> unproven = coevosg.Score(-4.0, 3.0, (3, 5), payoff_is_exact=False)
        >>> print(unproven.guaranteed_payoff)
        None
    """

    defender_payoff: float
    attacker_payoff: float
    attacker_response: tuple[int, ...]
    payoff_is_exact: bool

    @property
    def guaranteed_payoff(self) -> float | None:
        """A figure that the Defender's true payoff cannot be below, if one is known."""
        return self.defender_payoff if self.payoff_is_exact else None


@dataclass(frozen=True)
class BracketedScore(Score):
    """A score that is not exact, with a figure that the true payoff is proven to reach."""

    guaranteed_payoff: float = -math.inf


class Responder:
    """The rational `AttackerModel`. It keeps its work arrays from one call to the next."""

    def __init__(self, game: Game, max_states: int = DEFAULT_MAX_STATES) -> None:
        self._game, self._max_states = game, max_states
        self._most_moves = int(game.attacker.degree.max())
        self.work = 0  # plans advanced by one move, estimated from the nodes visited
        self._layers: dict[int, Layers] = {}
        self._decomposition = game.takeovers and Decomposition(game.takeovers)
        self._has_route_sets = fits_route_sets(game)
        self._walk = np.empty(game.rounds, np.int32)

    def respond(
        self, strategy: PackedStrategy, should_stop: Stop = None, only_for_proof: bool = False
    ) -> Score:
        """Search ever wider until the response is proven, the budget is spent or told to stop.

        With `only_for_proof`, a wide search ends as soon as it can no longer give one.
        """
        problem = self._problem(strategy, 0.0, np.inf)
        passes = self._passes(strategy, should_stop)
        best = self._search(problem, next(passes), -np.inf, should_stop, "any walk")
        assert best is not None  # without a floor, some walk always gets through
        aim: _Aim = "proof" if only_for_proof else "better walk"
        while not (best.payoff_is_exact or (should_stop and should_stop())):
            if (wider := next(passes, None)) is None:
                break
            known = self._outcomes(strategy, best)
            floor = float(known.attacker[0] - known.margins[0])
            found = self._search(problem, wider, floor, should_stop, wider.aim or aim)
            if found and (found.payoff_is_exact or self._outcomes(strategy, best, found).preferred):
                best = found
        return best

    def deviations(
        self,
        strategy: PackedStrategy,
        width: int,
        most: int,
        above: float,
        defender_weight: float,
        should_stop: Stop,
    ) -> list[tuple[int, ...]]:
        """A beam search. If a wide one finds nothing, completion bounds guide the next."""
        problem = self._problem(strategy, defender_weight, floor_limit=above)
        bounds = self._completion_bounds(strategy, should_stop)
        tries = _GUIDED_BEAMS if width > _PLAIN_WIDTH and not defender_weight else 0
        for guide in chain([None], islice(bounds, tries)):
            layers, is_proof = self._build(
                problem, _Pass(width, guide), above, should_stop, "better walk"
            )
            walks = best_walks(layers, most, above) if layers else []
            if walks or is_proof or not layers:
                break
        return walks

    def can_afford(self, strategy: PackedStrategy) -> bool:
        """False if even the narrowest search, which `respond` always makes, exceeds the budget."""
        return self._work_per_width(len(strategy.weights)) <= self._max_states

    def improve_from_pool(self, found: Score, strategy: PackedStrategy, attacks: Ints) -> Score:
        """Replace an unproven response by one of `attacks`, if the Attacker would prefer that."""
        if found.payoff_is_exact or not len(attacks):
            return found
        defender, attacker, *_ = outcomes = Outcomes.of(self._game, strategy, attacks)
        best = outcomes.preferred
        moves = attacks[best, 1:]
        ends = np.flatnonzero(self._game.ends_play[moves])
        walk = tuple(moves[: ends[0] + 1 if len(ends) else None].tolist())
        known = Score(float(defender[best]), float(attacker[best]), walk, payoff_is_exact=False)
        return known if self._outcomes(strategy, found, known).preferred else found

    def _problem(
        self, strategy: PackedStrategy, defender_weight: float, floor_limit: float
    ) -> ResponseProblem:
        game = self._game
        masks = game.world_masks(strategy.plans)
        sets, words = None, len(strategy.weights) * (1 + game.world_words)
        if self._has_route_sets and len(masks):
            sets = RouteSets.of(game, strategy, masks)
            words = game.world_words + len(sets.defaults)
        return ResponseProblem(
            *strategy,
            masks,
            sets,
            1 + words,
            game.attacker,
            game.attacker_windows,
            game.rounds,
            game.units,
            game.world_words,
            game.positions_matter,
            defender_weight,
            floor_limit,
        )

    def _outcomes(self, strategy: PackedStrategy, *responses: Score) -> Outcomes:
        game, walks = self._game, [response.attacker_response for response in responses]
        return Outcomes.of(game, strategy, pad_attacks(walks, game.attacker.start[0], game.rounds))

    def _work_per_width(self, plans: int) -> int:
        game = self._game
        plan_cost = 1 + game.world_words // _WORDS_PER_STATE
        return game.rounds * self._most_moves * self._work_per_move(plans * plan_cost)

    def _work_per_move(self, plans: int) -> int:
        return (plans // _SET_PLANS if self._has_route_sets else plans) + _BOOKKEEPING

    def _widths(self, plans: int) -> Iterator[int]:
        widest = max(1, self._max_states // self._work_per_width(plans))
        width = _FIRST_WIDTH
        while 2 * width <= widest:
            yield width
            width *= _WIDENING
        yield widest

    def _passes(self, strategy: PackedStrategy, stop: Stop) -> Iterator[_Pass]:
        """Ever wider passes. In FlipIt the wide ones get completion bounds, if affordable."""
        weights, bounds, last_work = strategy.weights, None, self.work + self._max_states
        widths = list(self._widths(len(weights)))
        yield from (_Pass(width) for width in widths if width <= _PLAIN_WIDTH)
        if widths[-1] > _PLAIN_WIDTH:
            for bounds in self._completion_bounds(strategy, stop):
                yield _Pass(_SCOUT_WIDTH, bounds, "better walk")  # a proof needs a high floor
                yield self._proof(len(weights), bounds, bounds.work)
            if bounds and 4 * bounds.work < (left := last_work - self.work):
                yield self._proof(len(weights), bounds, left)
        if bounds is None:
            yield from (_Pass(width) for width in widths if width > _PLAIN_WIDTH)

    def _completion_bounds(
        self, strategy: PackedStrategy, stop: Stop
    ) -> Iterator[CompletionBounds]:
        """Ever tighter bounds on what the Attacker can still gain. Only FlipIt has any."""
        plans, weights = strategy
        if self._decomposition and plans.shape[1] == 1:
            flips = np.ascontiguousarray(plans[:, 0, HEADER + 1 :])
            for bounds in self._decomposition.ever_tighter(flips, weights, self._max_states // 3):
                bounds.tighten(stop)
                self.work += bounds.work
                yield bounds

    def _proof(self, plans: int, bounds: CompletionBounds, work: int) -> _Pass:
        """The widest pass that `work` pays for. Only about a quarter of its layers fill up."""
        width = 4 * work // (max(4, self._game.rounds) * self._work_per_node(plans, bounds))
        return _Pass(
            max(1, min(width, _MOST_FACTOR_STATES // bounds.factor_count)), bounds, "proof"
        )

    def _work_per_node(self, plans: int, bounds: CompletionBounds | None) -> int:
        if bounds is None:
            return self._most_moves * self._work_per_move(plans)
        return (
            bounds.factor_count + self._most_moves // 4 + 4 * (plans + _BOOKKEEPING)
        )  # few moves pass

    def _search(
        self, problem: ResponseProblem, size: _Pass, floor: float, stop: Stop, aim: _Aim
    ) -> Score | None:
        layers, is_proof = self._build(problem, size, floor, stop, aim)
        if layers is None:
            return None
        found, lags = self._choose(layers, 1.0, is_proof)
        if not lags:
            return found if found.attacker_response else None
        # The chosen walk pays the Attacker a little less than another: is that only rounding?
        strategy = PackedStrategy(problem.plans, problem.weights)
        strict, _ = self._choose(layers, 0.0, is_proof)
        narrower = (self._choose(layers, share, is_proof)[0] for share in _MARGIN_SHARES)
        for choice in chain([found], narrower):
            if self._outcomes(strategy, choice, strict).is_best[0]:
                return choice
        return strict

    def _choose(self, layers: Layers, share: float, is_proof: bool) -> tuple[Score, bool]:
        arrays = layers.nodes, layers.edges, layers.first_node, layers.first_edge
        length, lags = choose_walk(*arrays, share, self._walk)
        defender, attacker, *_ = layers.nodes[0].item()
        walk = tuple(self._walk[:length].tolist())
        return Score(defender + 0.0, attacker + 0.0, walk, is_proof), lags

    def _build(
        self, problem: ResponseProblem, size: _Pass, floor: float, stop: Stop, aim: _Aim
    ) -> tuple[Layers | None, bool]:
        """The layers, unless cut short, and whether they hold every node that might matter."""
        game, plans, (width, bounds, _) = self._game, len(problem.weights), size
        is_short = width * self._work_per_width(plans) <= _UNBROKEN_WORK
        layers = self._layers.get(width)
        if layers is None or layers.states.shape[2] < problem.state_size:
            layers = Layers.allocate(width, problem.state_size, game.rounds, self._most_moves)
            if is_short:
                self._layers[width] = layers
        is_proof, stride = True, game.rounds if is_short and not bounds else 1
        for step in range(1, game.rounds + 1, stride):
            if step > 1 and ((stop and stop()) or (aim == "proof" and not is_proof)):
                if aim != "any walk":
                    return None, False
                problem, is_proof, stop = _with_first_moves_only(problem), False, None
            last = step + stride - 1
            if bounds:
                layers = layers._replace(limits=bounds.limits(layers, step))
            floor, is_whole = build_layers(game.rules, problem, layers, step, last, floor)
            is_proof &= is_whole
            nodes = int(layers.first_node[last] - layers.first_node[step - 1])
            self.work += nodes * self._work_per_node(plans, bounds)
        return layers, is_proof


def _with_first_moves_only(problem: ResponseProblem) -> ResponseProblem:
    moves = problem.attacker
    return problem._replace(attacker=moves._replace(degree=np.ones_like(moves.degree)))
