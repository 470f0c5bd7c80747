"""The best strategy so far, judged by its best response and never by a program's value."""

from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy
from coevosg.scoring.response import Responder, Score
from coevosg.solvers.control import Control

QUICK_SHARE = 5  # candidates are scored within this fraction of `max_states`


class Incumbent:
    """A proven payoff gives way only to another proven one.

    A program puts the Attacker exactly on a tie, where one overlooked attack can cost everything.
    """

    def __init__(
        self, game: Game, control: Control, first: PackedStrategy, tolerance: float
    ) -> None:
        self._control, self._tolerance = control, tolerance
        self.responder = Responder(game, max(1, control.max_states // QUICK_SHARE))
        # In full, as CoEvoSG's result is scored, so that the search can never end below that.
        self.strategy = first
        self.score = Responder(game, control.max_states).respond(first, control.should_stop)

    @property
    def payoff(self) -> float:
        return self.score.defender_payoff

    def offer(self, strategy: PackedStrategy) -> Score:
        stop, needs_proof = self._control.should_stop, self.score.payoff_is_exact
        score = self.responder.respond(strategy, stop, only_for_proof=needs_proof)
        is_comparable = not (needs_proof or stop())
        if (score.payoff_is_exact or is_comparable) and self._is_beaten_by(strategy, score):
            self.strategy, self.score = strategy, score
        return score

    def _is_beaten_by(self, strategy: PackedStrategy, score: Score) -> bool:
        """Between equal payoffs, fewer plans win."""
        gain = score.defender_payoff - self.payoff
        is_smaller = len(strategy.weights) < len(self.strategy.weights)
        return gain > self._tolerance / 2 or (is_smaller and gain >= -self._tolerance / 1000)
