"""Attacker types on a site: a robust intruder, and types that watch before they attack."""

import math
from collections.abc import Callable

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.attackers import types_of
from coevosg.games.base import Game
from coevosg.games.behaviours import Rational
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.response import BracketedScore, Score, Stop
from coevosg.scoring.sites.responder import SiteResponder, is_site_at_risk
from coevosg.scoring.sites.watching import Watched, watched_score
from coevosg.scoring.ties import Outcomes


def worst_on_site(
    game: Game, strategy: PackedStrategy, best: Score, line: float, max_states: int, stop: Stop
) -> Score | None:
    """The Defender's worst of `best` and the attacks that pay more than `line`.

    None where the search for safest routes does not serve: it skips the targets at which the
    intruder has nothing to win or lose.
    """
    if not is_site_at_risk(game) or strategy.plans.shape[1] > 1:
        return None
    is_free = any(target.value and not target.intruder_value for target in game.targets)
    if line < 0 and is_free and not game.rules.catch_penalty:
        return None
    found = _WorstAboveLine(game, max_states, best, line).respond(strategy, stop)
    if best.payoff_is_exact or not found.payoff_is_exact:
        return found
    # The true line can only be higher, and so rule out more attacks.
    figures = found.defender_payoff, found.attacker_payoff, found.attacker_response
    return BracketedScore(*figures, payoff_is_exact=False, guaranteed_payoff=found.defender_payoff)


class _WorstAboveLine(SiteResponder):
    """The safest route to a target both pays the intruder most and harms the Defender most."""

    def __init__(self, game: SiteGame, max_states: int, best: Score, line: float) -> None:
        super().__init__(game, max_states)
        self._best, self._line = best, line

    def cutoffs(self, level: float) -> Floats:
        return super().cutoffs(self._line)

    def preferred(self, strategy: PackedStrategy, attacks: Ints, is_exact: bool) -> Score:
        defender, attacker, *_ = Outcomes.of(self._game, strategy, attacks)
        allowed = np.where(attacker > self._line, defender, np.inf)
        if allowed.min() < self._best.defender_payoff:
            return super().preferred(strategy, attacks[[allowed.argmin()]], is_exact)
        best = self._best
        return Score(best.defender_payoff, best.attacker_payoff, best.attacker_response, is_exact)


def has_lookouts(game: Game) -> bool:
    """Whether the site names any, for its one intruder or for some type."""
    return any(isinstance(each.game, SiteGame) and each.game.lookouts for each in types_of(game))


def watched_by_types(
    game: Game, strategy: PackedStrategy, blind: Score, max_states: int, stop: Callable[[], bool]
) -> Watched | None:
    """`watched_score` for any game, as the mean over its types. They share the budget.

    Where some types have lookouts, the others do not watch. Only a rational type can watch, so
    this is None if another would have to. The lookout is that of the likeliest type that uses one.
    """
    types, parts = types_of(game), []
    scores = getattr(blind, "attacker_types", [blind])
    for each, score in zip(types, scores, strict=True):
        if not isinstance(site := each.game, SiteGame):
            return None
        if has_lookouts(game) and not site.lookouts:
            figures = score.defender_payoff, score.attacker_payoff, score.payoff_is_exact
            parts.append(Watched(*figures, lookout=None))
            continue
        budget = max(1, max_states // len(types))
        is_rational = isinstance(each.behaviour, Rational)
        if not (is_rational and (found := watched_score(site, strategy, score, budget, stop))):
            return None
        parts.append(found)
    pairs = sorted(zip(types, parts, strict=True), key=lambda pair: -pair[0].probability)
    return Watched(
        math.fsum(each.probability * part.defender_payoff for each, part in pairs),
        math.fsum(each.probability * part.attacker_payoff for each, part in pairs),
        all(part.is_exact for part in parts),
        next((part.lookout for _, part in pairs if part.lookout is not None), None),
    )
