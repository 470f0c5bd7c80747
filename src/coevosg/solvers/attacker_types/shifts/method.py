"""When a site with types is solved by tours, and the steps that it then takes."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

from coevosg.games.attackers import AttackersGame, base_of, types_of
from coevosg.games.behaviours import Rational, Robust
from coevosg.games.packing import PackedStrategy, unpack
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import each_habit, fixed_posts, packed
from coevosg.scoring.sites.tours.recognition import steady_steps, tours_in
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.attacker_types.own_games import solve_each, weighted
from coevosg.solvers.attacker_types.shifts.blend import blended, threats
from coevosg.solvers.attacker_types.shifts.bound import JointBound
from coevosg.solvers.attacker_types.shifts.incumbent import ShiftTypesIncumbent
from coevosg.solvers.attacker_types.shifts.tours import TypesGeneration, TypesTourSearch
from coevosg.solvers.by_game.shifts import method as shifts
from coevosg.solvers.by_game.shifts.ends import Ends
from coevosg.solvers.by_game.shifts.legs import Legs
from coevosg.solvers.by_game.shifts.payoffs import MOST_PERIOD
from coevosg.solvers.by_game.shifts.stage import StepwiseStage
from coevosg.solvers.by_game.sites.exact_pricing import SiteCeilings
from coevosg.solvers.control import checkpoint
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.solution import Solution, StopReason
from coevosg.stopping import StoppedError

# Of the time left. Joint tours ignore the orders, and do well only if they need little repair.
REPAIRED_SHARE = 0.3


def is_long(setup: Setup) -> str | None:
    if isinstance(setup.game, AttackersGame) and isinstance(setup.game.base, SiteGame):
        blend = setup.once(_blend)
        return shifts.is_long(replace(setup, game=blend)) if blend else None
    return None


def by_tours(setup: Setup) -> Solution:
    game, control, site = setup.game, setup.control, base_of(setup.game)
    assert isinstance(game, AttackersGame)
    assert isinstance(site, SiteGame)
    first = setup.earlier or packed(site, fixed_posts(site))
    best = ShiftTypesIncumbent(game, first, control)
    setup.is_start_proven = True  # `unproven_start` sees to it
    setup.fall_back_on(lambda: best.solution("interrupted"))
    try:
        for habit in each_habit(site, partial(checkpoint, control)):
            checkpoint(control)
            if len(habit) <= setup.max_plans:
                best.offer(packed(site, habit))
        best.report(0)
        reason = _improve(setup, best, first)
    except StoppedError:
        reason = control.early_stop_reason
    # The final scoring searches harder, and off the clock. It decides against this other one.
    other = first if setup.earlier and best.scored.strategy is not first else best.unjudged
    if other and reason in ("stalled", "time_limit"):
        return replace(best.solution(reason), unproven_start=unpack(game, other))
    return best.solution(reason)


def _blend(setup: Setup) -> SiteGame | None:
    return blended(types_of(setup.game))


def _improve(setup: Setup, best: ShiftTypesIncumbent, first: PackedStrategy) -> StopReason:
    blend, starts = setup.once(_blend), [first]
    assert blend
    starts += _bound(setup, best) if setup.proof_share else []
    if not blend.lookouts:
        share = REPAIRED_SHARE if blend.orders.bind_plans else 1
        for _ in _steps(setup, best, _tour_search(setup, best, blend, starts), share):
            pass
    if (blend.lookouts or blend.orders.bind_plans) and not best.is_optimal:
        solve_each(setup, [blend], 1, best)
        checkpoint(setup.control)
    return "optimal" if best.is_optimal else "stalled"


def _bound(setup: Setup, best: ShiftTypesIncumbent) -> list[PackedStrategy]:
    """Lower it, if the types allow for one. Returns the strategies of their own games."""
    types = best.types
    found, bounds = solve_each(setup, [t.game for t in types], setup.share("own games"), best)
    if all(isinstance(each.behaviour, Rational | Robust) for each in types):
        best.bound = sum(weighted(types, bounds))
        if joint := JointBound.of(setup, types):
            for _ in _steps(setup, best, joint, setup.share("spread routes")):
                best.bound = min(best.bound, joint.bound)
        best.report(0)
    return found


def _steps(
    setup: Setup, best: ShiftTypesIncumbent, stage: StepwiseStage, share: float
) -> Iterator[None]:
    """Pauses after each step that the stage takes within this share of the time left."""
    control = setup.control
    spare = control.seconds_left * (1 - share) if share < 1 else -math.inf
    setup.exits.enter_context(closing(stage))
    while stage.is_open and control.seconds_left >= spare and not best.is_optimal:
        checkpoint(control)
        with best.meter.surviving_failures():
            stage.step()
        yield


def _tour_search(
    setup: Setup, best: ShiftTypesIncumbent, blend: SiteGame, starts: list[PackedStrategy]
) -> TypesTourSearch:
    control, plans = setup.control, shifts.most_plans(setup)
    pricing = partial(shifts.tour_pricing, setup)
    generation = TypesGeneration(blend, threats(best.types), pricing, 1, control)
    setup.exits.enter_context(closing(generation))
    arcs, most_period = generation.pricing.arcs, min(MOST_PERIOD, plans)
    for start in starts:
        if found := tours_in(blend, arcs, start, steady_steps(blend)):
            generation.start_from([tour for tour in found.tours if tour.shape[1] <= most_period])
    floor = Floor(SiteCeilings(blend, []), 0.0)
    ends = Ends(generation.pricing, Legs(blend, arcs), floor, control)
    return TypesTourSearch(generation, ends, best, floor.ceilings, control, plans, setup.patience)  # type: ignore[arg-type]
