"""Choosing among a site's equally good strategies."""

from collections.abc import Callable
from dataclasses import replace

from coevosg.games.packing import PackedStrategy, pack, unpack
from coevosg.games.sites.attacks import BreakIn
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.sites.responder import SiteResponder, is_site_at_risk
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.base import Solution
from coevosg.solvers.by_game.sites.tidying import Tidying

TIDYING_OVERTIME, SCORING_OVERTIME = 0.04, 0.07  # of the time limit
_ROUNDING = 1e-9  # of the payoff


def refined(setup: Setup, found: Solution) -> Solution:
    """If the optimum leaves a target to the intruder, protect the others; then tidy the plans."""
    game, control = setup.game, setup.control
    assert isinstance(game, SiteGame)
    if found.proven is None or found.strategy is None or control.interrupt.is_set():
        return found

    def late(overtime: float) -> Callable[[], bool]:
        allowed = overtime * (control.time_limit or 0)
        return lambda: control.interrupt.is_set() or control.seconds_left < -allowed

    def if_as_good(strategy: PackedStrategy, kept: Solution) -> Solution:
        score = SiteResponder(game, control.max_states).respond(strategy, late(SCORING_OVERTIME))
        if not score.payoff_is_exact or score.defender_payoff < payoff - _ROUNDING * abs(payoff):
            return kept
        plans = unpack(game, strategy)
        return replace(kept, strategy=plans, proven=score, estimated_payoff=score.defender_payoff)

    payoff, best = found.proven.defender_payoff, found
    with control.falling_back_on(lambda: setup.answer(best)):
        rest = _without_lost_target(game, found) if found.stop_reason == "optimal" else None
        if rest and is_site_at_risk(rest) and not control.should_stop():
            other = setup.solve(rest, replace(control, listener=None, fallbacks=[])).strategy
            best = if_as_good(pack(game, other), best) if other else best
        if best is found and not game.orders.bind_plans:
            tidying = Tidying(game, control.max_states, late(TIDYING_OVERTIME))
            best = if_as_good(tidying.tidied(pack(game, found.strategy)), best)
    return best


def _without_lost_target(game: SiteGame, found: Solution) -> SiteGame | None:
    """The site in which the response's target is worthless, if no plan meets the response."""
    assert found.proven
    attack, content = BreakIn.of(game, found.proven.attacker_response), game.to_json()
    gain = attack.target.intruder_value if attack else 0
    if not attack or gain == 0 or found.proven.attacker_payoff < gain * (1 - _ROUNDING):
        return None
    content["targets"] = [
        entry | {"value": 0, "intruder_value": 0} if target == attack.target else entry
        for entry, target in zip(content["targets"], game.targets, strict=True)
    ]
    return SiteGame(content)
