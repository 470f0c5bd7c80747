"""What a solver asks of the Attacker, and which search answers it in a game."""

from collections.abc import Collection
from functools import partial
from typing import Literal, Protocol

import numpy as np

from coevosg.games.attackers import AttackersGame, AttackerType
from coevosg.games.base import Game
from coevosg.games.coverage import Coverage
from coevosg.games.packing import PackedStrategy, pack
from coevosg.games.span import Span
from coevosg.games.strategy import StrategyLike, read_strategy
from coevosg.scoring.behaviours.attacker_types import MeanScore, type_response
from coevosg.scoring.labels.arrival_responder import ArrivalResponder
from coevosg.scoring.labels.label_responder import LabelResponder
from coevosg.scoring.response import DEFAULT_MAX_STATES, Responder, Score, Scoring, Stop
from coevosg.scoring.sites.responder import SiteResponder, is_site_at_risk

# The special searches: for sites, for Warehouse games of one unit, and for those of any number.
SearchKind = Literal["routes", "arrivals", "labels"]

_LABEL_SPAN = 1e8  # labels subtract probabilities, which loses 1e-16 of the largest payoff
_QUICK_STATES = 2_000_000  # the general search gets this budget before a label search is tried


class AttackerModel(Protocol):
    """A rational Attacker, as incentive constraints and bounds assume."""

    @property
    def work(self) -> int:
        """The work so far. One unit advances one plan by one move of the Attacker."""

    def respond(
        self, strategy: PackedStrategy, should_stop: Stop = None, only_for_proof: bool = False
    ) -> Score: ...

    def deviations(
        self,
        strategy: PackedStrategy,
        width: int,
        most: int,
        above: float,
        defender_weight: float,
        should_stop: Stop,
    ) -> list[tuple[int, ...]]:
        """Up to `most` walks that pay more than `above`, the best first, from a search of `width`.

        The Attacker adds `defender_weight` times the Defender's payoff to its own.
        """


def score(game: Game, strategy: StrategyLike, *, max_states: int = DEFAULT_MAX_STATES) -> Score:
    """Find what a strategy earns against the Attacker's best response.

    Args:
        game: The game in which the strategy is played.
        strategy: `Plan` objects, or mappings as in result.json. A vertex may be given by its
            number or by its name.
        max_states: The most work for the best response. Past it, the payoff is not exact.

    Returns:
        The response and both players' payoffs. With Attacker types the payoffs are means, and
            `attacker_types` has each type's own.

    Raises:
        InputError: A move is illegal, or the probabilities do not sum to 1. A site's posts,
            checkpoints and breaks are not checked.

    Examples:
        >>> game = coevosg.load_game("examples/site/marina.yaml")
        >>> stay = {"probability": 1, "moves": [["Harbour office"]] * game.rounds}
        >>> found = coevosg.score(game, [stay])
        >>> found.defender_payoff, found.payoff_is_exact
        (-60000.0, True)
    """
    budget = Scoring(max_states=max_states).max_states
    return best_response(game, pack(game, read_strategy(strategy, game)), budget)


def best_response(
    game: Game, strategy: PackedStrategy, max_states: int, stop: Stop = None
) -> Score:
    if isinstance(game, AttackersGame):  # each type has the whole budget
        scores = (respond_as(each, strategy, max_states, stop) for each in game.types)
        return MeanScore.of(game.types, scores)
    among: list[SearchKind] = ["routes"] if strategy.plans.shape[1] == 1 else []
    if max_states > _QUICK_STATES and coverage_for_labels(game, strategy):
        quick = Responder(game, _QUICK_STATES)
        if quick.can_afford(strategy):
            found = quick.respond(strategy, stop, only_for_proof=True)
            if found.payoff_is_exact:
                return found
        among += "arrivals", "labels"
    return attacker_for(game, max_states, among).respond(strategy, stop)


def attacker_for(game: Game, max_states: int, among: Collection[SearchKind] = ()) -> AttackerModel:
    """The most special search `among` these that serves the game, else the one for all games.

    The special ones serve only plans without branches.
    """
    if "routes" in among and is_site_at_risk(game):
        return SiteResponder(game, max_states)
    coverage = coverage_for_labels(game) if "arrivals" in among or "labels" in among else None
    if coverage and "arrivals" in among and game.units == 1:
        return ArrivalResponder(game, coverage, max_states)
    if coverage and "labels" in among:
        return LabelResponder(game, coverage, max_states)
    return Responder(game, max_states)


def respond_as(
    attacker: AttackerType, strategy: PackedStrategy, max_states: int, stop: Stop = None
) -> Score:
    rational = partial(best_response, attacker.game, strategy, max_states, stop)
    return type_response(attacker, strategy, rational, max_states, stop)


def coverage_for_labels(game: Game, strategy: PackedStrategy | None = None) -> Coverage | None:
    """The game's coverage, unless the strategy branches or rounding would hide small payoffs."""
    coverage = game.coverage
    if coverage is None or (strategy and strategy.plans.shape[1] > 1):
        return None
    sizes = np.abs([coverage.caught[:, 1], coverage.uncaught[:, 1]])
    if sizes.max() <= _LABEL_SPAN * sizes.min(initial=np.inf, where=sizes > 0):
        return coverage  # whichever endings can be reached
    span = Span.of([coverage.endings[:, 1]])
    return coverage if span.largest <= _LABEL_SPAN * span.small else None
