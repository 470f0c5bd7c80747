"""The best strategy so far for a long shift with types, whose payoff may be too hard to prove."""

from dataclasses import replace

from coevosg.games.attackers import AttackersGame
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.game import SiteGame
from coevosg.games.span import Span
from coevosg.scoring.behaviours.sites import has_lookouts, watched_by_types
from coevosg.scoring.models import attacker_for
from coevosg.solvers.attacker_types.incumbent import Scored, TypesIncumbent
from coevosg.solvers.by_game.shifts.incumbent import DOUBT, QUICK_SHARE, WATCHED_SHARE
from coevosg.solvers.control import Control

TALLY_SHARE = 16  # a type that is not rational is scored within this fraction of `max_states`


class ShiftTypesIncumbent(TypesIncumbent):
    """It compares strategies as `ShiftIncumbent` does, and so takes an unproven one too."""

    _is_quick = True
    unjudged: PackedStrategy | None = None  # the last offer, if a stop cut its scoring short

    def __init__(self, game: AttackersGame, first: PackedStrategy, control: Control) -> None:
        quick, self._watched_states, tally = (
            max(1, control.max_states // share)
            for share in (QUICK_SHARE, WATCHED_SHARE, TALLY_SHARE)
        )
        sites = [each.game for each in game.types if isinstance(each.game, SiteGame)]
        attackers = [attacker_for(site, quick, ["routes"]) for site in sites]
        span = Span.of(site.rules.prizes[:, 0] for site in sites)
        super().__init__(game, attackers, first, span, replace(control, max_states=tally))
        self._aim = self._aim_of(self.scored)

    @property
    def work(self) -> int:
        return sum(attacker.work for attacker in self.attackers)

    @property
    def is_optimal(self) -> bool:
        return super().is_optimal and not has_lookouts(self._game)

    def offer(self, strategy: PackedStrategy) -> Scored:
        found = self._score(strategy)
        aim = self._aim_of(found)
        if self._control.should_stop():
            self.unjudged = found.strategy
        elif aim > self._aim:
            self.scored, self._aim = found, aim
        return found

    def _aim_of(self, scored: Scored) -> float:
        game, payoff, floor = self._game, scored.payoff, scored.score.guaranteed_payoff
        budget, stop = self._watched_states * len(game.types), self._control.should_stop
        if has_lookouts(game) and (watched := watched_by_types(game, *scored, budget, stop)):
            return watched.defender_payoff
        return payoff if floor is None else payoff - DOUBT * (payoff - floor)
