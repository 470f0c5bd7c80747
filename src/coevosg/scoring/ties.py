"""The tie rule: among the attacks that pay the Attacker most, it plays the Defender's favourite.

Probabilities are rounded, so each attack's payoff has a *margin*: `TIE` times its expected absolute
payoff. Attack a is a best response if payoff(a) + margin(a) >= payoff(b) - margin(b) for every
attack b. So a huge payoff elsewhere in the game cannot turn a real lead into a tie.
"""

from typing import NamedTuple

import numpy as np

from coevosg.arrays import Bools, Floats, Ints
from coevosg.games.base import Game, Payoffs
from coevosg.games.packing import PackedStrategy
from coevosg.kernels.compiled import helper

TIE = 1e-11
# A search counts only this share of the margins, so that its ties still hold in the final scoring.
SEARCH_SHARE = 0.1
_PROBABILITY_ROUNDING, _PAYOFF_ROUNDING = 1e-9, 1e-14


@helper
def margin_of(payoff: float) -> float:
    """The margin of a payoff, or of a play's part in an expected one."""
    return TIE * abs(payoff)


class Outcomes(NamedTuple):
    """What some attacks pay against one strategy. All arrays are `[attacks]`."""

    defender: Floats
    attacker: Floats
    margins: Floats
    is_best: Bools  # for the Attacker, among these attacks

    @classmethod
    def of(cls, game: Game, strategy: PackedStrategy, attacks: Ints) -> Outcomes:
        return cls.of_plays(strategy.weights, game.play(strategy.plans, attacks))

    @classmethod
    def of_plays(cls, weights: Floats, plays: Payoffs) -> Outcomes:
        attacker, margins = weights @ plays.attacker, margins_of(weights, plays.attacker)
        is_best = reach_the_top(attacker, margins)
        is_best[is_best] = _none_leads(weights, plays.attacker[:, is_best])
        return cls(weights @ plays.defender, attacker, margins, is_best)

    @property
    def preferred(self) -> int:
        """The attack that the Attacker picks; of equal ones, the first."""
        return int(np.where(self.is_best, self.defender, -np.inf).argmax())


def margins_of(weights: Floats, payoffs: Floats) -> Floats:
    """`[attacks]`, from the Attacker's payoffs `[plans, attacks]`."""
    return TIE * (weights @ np.abs(payoffs))


def reach_the_top(values: Floats, margins: Floats) -> Bools:
    """Which attacks tie for the highest value, along the last axis."""
    return np.asarray(values + margins >= (values - margins).max(axis=-1, keepdims=True))


def robust_line(best: Floats | float, margin: Floats | float, slack: float) -> Floats:
    """A robust Attacker may play what pays more than this. `margin` is that of its best attack.

    An attack that ties with `best - slack` is out, and one that ties with the best never is.
    """
    return np.minimum(best - slack + 2 * margin + TIE * slack, best - margin - TIE * slack)


def are_one_payoff(first: Floats, second: Floats) -> Bools:
    """Whether two plays pay the same but for rounding, as a prospect Attacker sees them."""
    return np.abs(first - second) <= TIE * np.maximum(np.abs(first), np.abs(second))


def _none_leads(weights: Floats, payoffs: Floats) -> Bools:
    """Whether each attack's lag behind the best is one that rounding can explain.

    Rounded probabilities shift only the plans against which two attacks pay differently. Without
    this check a plan of probability 1e-12 could earn a vast reward, and yet deter nobody.
    """
    best = payoffs[:, [(weights @ (payoffs - payoffs[:, :1])).argmax()]]
    lags = best - payoffs
    rounding = _PAYOFF_ROUNDING * (np.abs(best) + np.abs(payoffs)) * (lags != 0)
    return np.asarray(weights @ (lags - _PROBABILITY_ROUNDING * np.abs(lags) - rounding) <= 0)
