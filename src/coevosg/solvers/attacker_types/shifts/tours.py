"""The search for tours, as for one intruder, but with the routes and levels of all types."""

from collections.abc import Callable, Sequence

from coevosg.games.sites.attacks import BreakIn
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.response import Score
from coevosg.scoring.sites.tours.recognition import Tours
from coevosg.solvers.attacker_types.shifts.blend import Threat
from coevosg.solvers.attacker_types.shifts.incumbent import ShiftTypesIncumbent
from coevosg.solvers.attacker_types.shifts.intruder import Intruder
from coevosg.solvers.attacker_types.shifts.master import LevelsMaster, Row
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.generation import TourGeneration
from coevosg.solvers.by_game.shifts.master import Equilibrium
from coevosg.solvers.by_game.shifts.tours import MARGINS, TourSearch
from coevosg.solvers.control import Control
from coevosg.solvers.minimax.iterations import Steps


class TypesGeneration(TourGeneration):
    """`pricing` gives that of a site: the blend's finds the tours, and each type's judges them."""

    master: LevelsMaster  # type: ignore[assignment]

    def __init__(
        self,
        blend: SiteGame,
        threats: Sequence[Threat],
        pricing: Callable[[SiteGame], Annealing],
        teams: float,
        control: Control,
    ) -> None:
        super().__init__(pricing(blend), teams, control)
        self.intruders = [Intruder(each, pricing(each.site), teams, control) for each in threats]
        self.master.close()
        self.master = LevelsMaster(self.intruders, self.pricing, control)
        self.start_from([self.pricing.standing()])

    @property
    def work(self) -> int:
        return super().work + sum(each.separation.search.work for each in self.intruders)

    def separate(self, width: int, detour: float, against: Equilibrium | None = None) -> float:
        """Add routes that beat their type's level. Returns the loss against all known routes."""
        strategy, rows = (against or self.best).strategy, []
        for number, level in enumerate(self.master.levels(strategy).tolist()):
            routes = self.intruders[number].routes_above(strategy, level, width, detour)
            rows += [Row(number, route) for route in routes]
        is_new, loss = self.master.add_rows(rows), self.master.loss(strategy)
        if is_new:
            self.best = self.master.solve()
        return loss

    def add_responses(self, scores: Sequence[Score]) -> None:
        """`scores` has one for each type of the game."""
        rows = []
        for number, each in enumerate(self.intruders):
            attack = BreakIn.of(each.game, scores[each.number].attacker_response)
            if attack and attack.target.intruder_value:
                rows.append(Row(number, self.pricing.arcs.route(attack.route)))
        if self.master.add_rows(rows):
            self.best = self.master.solve()

    def favour_targets(self, margin: float) -> None:
        for number, each in enumerate(self.intruders):
            each.favour(self.master.routes_of(number), self.best.strategy, margin)
        self.master.renew()
        self.best = self.master.solve()


class TypesTourSearch(TourSearch):
    generation: TypesGeneration
    _incumbent: ShiftTypesIncumbent  # type: ignore[assignment]

    def favour_a_target(self) -> None:
        self.generation.favour_targets(MARGINS[self._is_exact])

    def offer(self, tours: Tours) -> Steps[None]:
        strategy = yield from self._ends.strategy(tours)
        score = self._incumbent.offer(strategy).score
        self._incumbent.report(0)
        self.offers, self._is_exact = self.offers + 1, score.payoff_is_exact
        self.generation.add_responses(score.attacker_types)
