"""Giving up a little payoff for walks with fewer about-turns, and fewer stops on paths."""

from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.incumbent import Candidate, ShiftIncumbent
from coevosg.solvers.by_game.shifts.rerouting import discomfort

BEGINS = 0.3  # of the time limit, or when the search would end
# To lose all discomfort is at first worth so many times the loss that may be given up.
FIRST_WORTH = 3.0
LESS, MORE = 0.6, 1.5  # factors on that, after a strategy that gave up too much, or little


class Comfort:
    """Once begun, it makes tours pay for discomfort. It chooses among the strategies offered."""

    def __init__(self, share: float, pricing: Annealing, incumbent: ShiftIncumbent) -> None:
        self._share, self._pricing, self._incumbent = share, pricing, incumbent
        self._known: list[tuple[float, Candidate]] = []
        self.has_begun = False

    @property
    def choice(self) -> Candidate:
        """The easiest to walk among those within the share of the best payoff."""
        near = (pair for pair in self._known if self._given_up(pair[1]) <= self._share)
        return min(near, key=lambda pair: pair[0], default=(0, self._incumbent.best))[1]

    def begin(self) -> None:
        best, self.has_begun = self._incumbent.best, True
        self._known.append((level := self._discomfort(best), best))
        loss = best.score.attacker_payoff * best.aim / (best.score.defender_payoff or -1)
        self._pricing.discomfort = FIRST_WORTH * self._share * max(loss, 0) / (level or 1)
        self._incumbent.listener = self._note

    def _note(self, found: Candidate) -> None:
        self._known = [pair for pair in self._known if self._given_up(pair[1]) <= self._share]
        self._known.append((self._discomfort(found), found))
        if (given_up := self._given_up(found)) > self._share:
            self._pricing.discomfort *= LESS
        elif given_up < self._share / 2:
            self._pricing.discomfort *= MORE

    def _given_up(self, found: Candidate) -> float:
        best = self._incumbent.best.aim
        return (best - found.aim) / (abs(best) or 1e-9)

    def _discomfort(self, found: Candidate) -> float:
        """In one step, on average."""
        pricing, (plans, weights) = self._pricing, found.strategy
        teams, steps = pricing.arcs.along(found.game.walks(plans)[:, 1:]), found.game.rounds
        totals = [sum(discomfort(pricing.rerouting, walk, steps) for walk in t) for t in teams]
        return float(weights @ totals) / steps
