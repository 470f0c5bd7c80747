"""The interface of every solver."""

from abc import abstractmethod
from typing import ClassVar

from coevosg.errors import RefusalError
from coevosg.games.attackers import AttackersGame
from coevosg.games.base import Game
from coevosg.games.behaviours import Prospect
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.keeping import legal_stays
from coevosg.solvers.control import Control
from coevosg.solvers.solution import Solution, StopReason
from coevosg.validation import Settings, shorten

__all__ = ["Solution", "Solver", "StopReason"]


class Solver(Settings):
    """A method together with its settings. It holds no state, so it can solve many games.

    A subclass sets `name`, declares its settings as annotated fields, and implements `search`.
    A wrong or unknown setting raises `InputError` when the solver is made.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> from coevosg.solvers.base import Solution, Solver
        >>> class Idle(Solver):
        ...     name = "idle"
        ...
        ...     def search(self, game, control):
        ...         start = tuple(game.defender.start.tolist())
        ...         return Solution((coevosg.Plan(1, (start,) * game.rounds),), "finished")
        >>> coevosg.solve(RandomWarehouse().build(), Idle()).solver
        'idle'
    """

    name: ClassVar[str]
    proves_payoffs: ClassVar[bool] = False  # if so, `Solution.proven` is not scored a second time
    counts_evaluations: ClassVar[bool] = False  # with `control.count`; others refuse such a limit
    # The behaviours for which `search` takes an `AttackersGame`. A lone rational type needs none:
    # the solver gets that type's plain game.
    attacker_models: ClassVar[tuple[str, ...]] = ()
    # A site's posts, checkpoints and breaks bind whole plans, which the move tables cannot show.
    keeps_orders: ClassVar[bool] = False

    def game_to_search(self, game: Game) -> Game:
        """The form of `game` that `search` gets. It refuses unserved types and orders."""
        site = game.base if isinstance(game, AttackersGame) else game
        if isinstance(site, SiteGame) and site.orders.bind_plans:
            if not self.keeps_orders:
                first = next(iter(site.orders)).label
                cause = f"cannot keep the orders of {game.name}, such as {first}"
                raise RefusalError(f"{self.name} {cause}; use solver=coevosg_plus")
            legal_stays(site)
        if not isinstance(game, AttackersGame):
            return game
        if [each.behaviour.model for each in game.types] == ["rational"]:
            return game.types[0].game
        for each in game.types:
            behaviour, which = each.behaviour, f"type {shorten(each.name)}"
            if isinstance(behaviour, Prospect) and behaviour.by_plan:
                raise RefusalError(
                    f"{self.name} cannot serve {which}: prospect with by_plan is for scoring only, "
                    "since splitting a plan in two would change how an attack feels"
                )
            if behaviour.model not in ("rational", *self.attacker_models):
                cause = f"cannot serve the {behaviour.model} model of {which}"
                raise RefusalError(f"{self.name} {cause}; use solver=coevosg_plus")
        if not self.attacker_models:
            cause = f"cannot serve {len(game.types)} rational Attacker types, only one"
            raise RefusalError(f"{self.name} {cause}; use solver=coevosg_plus")
        return game

    @abstractmethod
    def search(self, game: Game, control: Control) -> Solution:
        """Search `game` until done or until `control.should_stop()`, and return the best found.

        Raise `RefusalError` for a game that is beyond the method.
        """
