"""The best response on a site.

Both payoffs of an attack follow from its target and its chance of a catch. So the intruder picks
among the safest route to each target, and staying outside.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeGuard

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.attacks import Visits, quickest_attacks
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.rules import OUTSIDE
from coevosg.scoring.response import BracketedScore, Score, Stop
from coevosg.scoring.sites.routes import RouteSearch
from coevosg.scoring.sites.tours.phases import Grades, Phases
from coevosg.scoring.sites.tours.recognition import even_stretches, steady_steps, tours_in
from coevosg.scoring.sites.tours.scoring import AgainstTours, Search
from coevosg.scoring.sites.tours.search import TourRouteSearch
from coevosg.scoring.sites.walks import EXACT
from coevosg.scoring.ties import Outcomes

# As chances of a catch: wider than any tie, and what rounding leaves of equal sums.
_SLACK, _ROUNDING = 1e-9, 1e-14
WIDTHS = 1, 4, EXACT
FEWEST_STEADY_STEPS = 32  # in fewer, the search that serves all plans is as quick against tours


def is_site_at_risk(game: Game) -> TypeGuard[SiteGame]:
    """Where the intruder can gain nothing, a tie may send it to seek out the guards instead."""
    return isinstance(game, SiteGame) and any(t.intruder_value for t in quickest_attacks(game))


class SiteResponder:
    """A rational `AttackerModel`, for a site at risk."""

    def __init__(self, game: SiteGame, max_states: int, widths: Sequence[int] = WIDTHS) -> None:
        self._game, self._max_states, self.routes = game, max_states, RouteSearch(game)
        self._gains = np.array([target.intruder_value for target in self.routes.targets])
        self._stakes, self._widths = self._gains + game.rules.catch_penalty, widths
        self._outside = np.full((1, game.rounds + 1), OUTSIDE, np.int32)
        self._steady = steady_steps(game)
        self._tour_search: TourRouteSearch | None = None

    @property
    def work(self) -> int:
        return self.routes.search.work + (self._tour_search.work if self._tour_search else 0)

    def respond(
        self, strategy: PackedStrategy, should_stop: Stop = None, only_for_proof: bool = False
    ) -> Score:
        """Ever wider searches, each only for routes that beat or tie with the best so far."""
        limit, level, attacks = self.work + self._max_states, 0.0, {-1: self._outside[0]}
        caught, least = np.full(len(self._gains), np.inf), np.zeros(len(self._gains))
        unproven = np.flatnonzero(self._stakes).tolist()

        def stop() -> bool:
            return self.work > limit or bool(should_stop and should_stop())

        for number, search in enumerate(self._searches(strategy, stop, only_for_proof)):
            for target in unproven.copy():
                cutoff = min(self.cutoffs(level)[target] + _SLACK, caught[target] - _ROUNDING)
                if cutoff > least[target] and ((len(attacks) == 1 and number == 0) or not stop()):
                    found = search(target, cutoff)
                    if found and len(found.caught):
                        attacks[target], caught[target] = found.attacks[0], found.caught[0]
                        level = max(level, self._payoffs(target, found.caught)[0])
                    least[target] = max(least[target], found.least if found else 0)
                if least[target] >= min(cutoff, caught[target]):
                    unproven.remove(target)
            if not unproven:
                break
        score = self.preferred(strategy, np.array(list(attacks.values())), not unproven)
        if score.payoff_is_exact:
            return score
        return BracketedScore(**vars(score), guaranteed_payoff=self._guarantee(score, least))

    def _searches(
        self, strategy: PackedStrategy, stop: Callable[[], bool], only_for_proof: bool
    ) -> Iterator[Search]:
        """Those against tours come first, and suffice if the tours fill the intruder's window."""
        stretches = list(self._against_tours(strategy, stop))
        yield from (search for tours in stretches for search in tours.quick(self._max_states))
        wide = [] if only_for_proof else [search for tours in stretches for search in tours.wide()]
        if not any(tours.is_whole for tours in stretches):
            patrols = self.routes.patrols(strategy)
            for width in self._widths:
                while wide and width == EXACT:  # that one may spend all that is left
                    yield wide.pop(0)
                own = stop if width > 1 else None
                yield partial(self.routes.safest, patrols, width=width, most=1, stop=own)
        yield from wide

    def _against_tours(
        self, strategy: PackedStrategy, stop: Callable[[], bool]
    ) -> Iterator[AgainstTours]:
        game, targets = self._game, self.routes.targets
        if len(self._steady) < FEWEST_STEADY_STEPS or len(strategy.weights) == 1:
            return
        if not targets or (game.rules.misses == 1).all():
            return
        for steps in even_stretches(game, strategy, self._steady):
            if len(steps) >= FEWEST_STEADY_STEPS:
                search = self._tour_search = self._tour_search or TourRouteSearch(game, len(steps))
                if tours := tours_in(game, search.arcs, strategy, steps):
                    phases = Phases.of(search.arcs, *tours, Grades.of(game.rules.misses))
                    yield AgainstTours(game, targets, strategy, phases, steps, search, stop)

    def _guarantee(self, score: Score, least: Floats) -> float:
        """The worst among the targets that may pay the intruder as much as the attack found."""
        values = np.array([target.value for target in self.routes.targets])
        payoffs = least * (values + self._game.rules.catch_reward) - values
        may_tie = least < self.cutoffs(score.attacker_payoff) + _SLACK / 2
        return float(payoffs[may_tie & (self._stakes > 0)].min(initial=score.defender_payoff)) + 0.0

    def deviations(
        self,
        strategy: PackedStrategy,
        width: int,
        most: int,
        above: float,
        defender_weight: float,
        should_stop: Stop,
    ) -> list[tuple[int, ...]]:
        """The Defender's weight changes no safest route, so it is left out."""
        cutoffs = self.cutoffs(above) - _ROUNDING
        attacks = self.safer_than(strategy, cutoffs, 1 + width // 100, most, should_stop)
        if above < 0:
            attacks = np.concatenate((attacks[: max(1, most - 1)], self._outside))[:most]
        return [tuple(attack[1:]) for attack in attacks.tolist()]

    def cutoffs(self, level: float) -> Floats:
        """`[targets]`: below this chance of a catch, an attack pays more than `level`."""
        chances = np.zeros(len(self._gains))
        np.divide(self._gains - level, self._stakes, out=chances, where=self._stakes > 0)
        return chances

    def safer_than(
        self, strategy: PackedStrategy, cutoffs: Floats, width: int, most: int, should_stop: Stop
    ) -> Ints:
        """Each target's best attack first, then its best for each last step, and then others."""
        patrols, attacks, ranks, payoffs = self.routes.patrols(strategy), [], [], []
        for target in np.flatnonzero(cutoffs > 0).tolist():
            found = self.routes.safest(
                patrols, target, cutoffs[target], width, 8 * most, should_stop
            )
            if found and len(found.caught):
                last_steps = Visits.of(self._game, found.attacks).last_steps
                kinds = np.unique(last_steps + 1j * found.caught.round(13), return_index=True)[1]
                is_leader = np.diff(last_steps[kinds], prepend=0) > 0
                attacks.append(found.attacks[kinds])
                ranks.append(2 - is_leader - (found.caught[kinds] == found.caught[0]) * is_leader)
                payoffs.append(self._payoffs(target, found.caught[kinds]))
                ranks[-1][np.flatnonzero(ranks[-1] == 0)[1:]] = 1
        if not attacks:
            return self._outside[:0]
        order = np.lexsort((-np.concatenate(payoffs), np.concatenate(ranks)))
        return np.concatenate(attacks)[order[:most]]

    def _payoffs(self, target: int, caught: Floats) -> Floats:
        return np.asarray(self._gains[target] - caught * self._stakes[target])

    def preferred(self, strategy: PackedStrategy, attacks: Ints, is_exact: bool) -> Score:
        outcomes = Outcomes.of(self._game, strategy, attacks)
        best = outcomes.preferred
        last_step = Visits.of(self._game, attacks).last_steps[best]
        payoffs = float(outcomes.defender[best]) + 0.0, float(outcomes.attacker[best]) + 0.0
        return Score(*payoffs, tuple(attacks[best, 1 : last_step + 1].tolist()), is_exact)
