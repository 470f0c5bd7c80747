"""The best strategy so far for a long shift, whose payoff may be too hard to prove."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from coevosg.games.packing import PackedStrategy, unpack
from coevosg.games.sites.game import SiteGame
from coevosg.games.strategy import Strategy
from coevosg.scoring.response import Score
from coevosg.scoring.sites.responder import SiteResponder
from coevosg.scoring.sites.watching import watched_score
from coevosg.solvers.control import Control

QUICK_SHARE, WATCHED_SHARE = 2, 16  # candidates are scored within these fractions of `max_states`
# Of the way from the payoff found to the guaranteed one: a candidate counts as that much worse.
DOUBT = 0.1
CLEAR_GAIN = 0.25  # of the payoff: a candidate that seems so much better is worth a final scoring
_ROUNDING = 1e-9  # of the payoff


@dataclass(frozen=True, eq=False)
class Candidate:
    game: SiteGame
    strategy: PackedStrategy
    score: Score
    aim: float  # what candidates are compared by: the payoff against a watcher, if there is one
    is_exact: bool  # of `aim`
    is_thorough: bool  # the scoring ran out of neither work nor time

    @cached_property
    def plans(self) -> Strategy:
        return unpack(self.game, self.strategy)


class ShiftIncumbent:
    """It takes an unproven strategy too, since the best tours are seldom the easiest to prove."""

    def __init__(
        self, game: SiteGame, control: Control, first: PackedStrategy, *, is_given: bool
    ) -> None:
        self.game, self._control, self._watching_work = game, control, 0
        self._budget = max(1, control.max_states // QUICK_SHARE)
        self._responder = SiteResponder(game, self._budget)
        self.best = self._candidate(first)
        self.start = self.best if is_given else None
        self.latecomer: Candidate | None = None  # the time ran out while it was being scored
        self.listener: Callable[[Candidate], None] = lambda _: None

    @property
    def work(self) -> int:
        return self._responder.work + self._watching_work

    def offer(
        self, strategy: PackedStrategy, score: Score | None = None, *, wins_ties: bool = False
    ) -> Candidate:
        found = self._candidate(strategy, score)
        gain, margin = found.aim - self.best.aim, _ROUNDING * abs(self.best.aim)
        is_better = gain >= -margin if wins_ties else gain > margin
        is_cut_short = self._control.should_stop() and (self.game.lookouts or not score)
        if is_better and not is_cut_short and self._may_replace_start(found):
            self.best = found
        if not is_cut_short:
            self.listener(found)
        elif gain > CLEAR_GAIN * abs(self.best.aim):
            self.latecomer = found
        return found

    def _may_replace_start(self, found: Candidate) -> bool:
        """The user's own start gives way to no figure that only a lack of searching made good."""
        if self.best is not self.start or (found.is_thorough and self.best.is_thorough):
            return True
        return _guarantee(found.score) >= self.best.score.defender_payoff

    def _candidate(self, strategy: PackedStrategy, score: Score | None = None) -> Candidate:
        game, stop, limit = (
            self.game,
            self._control.should_stop,
            self._responder.work + self._budget,
        )
        score = score or self._responder.respond(strategy, stop, only_for_proof=True)
        is_thorough = score.payoff_is_exact or not (self._responder.work > limit or stop())
        aim = score.defender_payoff - DOUBT * (score.defender_payoff - _guarantee(score))
        is_exact = score.payoff_is_exact
        if game.lookouts:
            budget = max(1, self._control.max_states // WATCHED_SHARE)
            watched = watched_score(game, strategy, score, budget, stop)
            aim, is_exact = (watched.defender_payoff, watched.is_exact) if watched else (aim, False)
            self._watching_work += budget
        return Candidate(game, strategy, score, aim, is_exact, is_thorough)


def _guarantee(score: Score) -> float:
    assert score.guaranteed_payoff is not None  # on a site there always is one
    return score.guaranteed_payoff
