"""When a site with types is solved by tours, and the steps that it then takes."""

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
from coevosg.solvers.attacker_types.shifts.incumbent import ShiftTypesIncumbent
from coevosg.solvers.attacker_types.shifts.intruder import Intruder
from coevosg.solvers.attacker_types.shifts.tours import TypesGeneration, TypesTourSearch
from coevosg.solvers.by_game.shifts import method as shifts
from coevosg.solvers.by_game.shifts.ends import Ends
from coevosg.solvers.by_game.shifts.legs import Legs
from coevosg.solvers.by_game.shifts.payoffs import MOST_PERIOD
from coevosg.solvers.by_game.sites.exact_pricing import SiteCeilings
from coevosg.solvers.control import checkpoint
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.solution import Solution, StopReason
from coevosg.stopping import StoppedError

BLEND_SHARE = 0.9  # of the time left; the rest is for scoring its strategy against each type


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
    solution = best.solution(reason)
    if setup.earlier and best.scored.strategy is not first and reason in ("stalled", "time_limit"):
        return replace(solution, unproven_start=unpack(game, first))
    return solution


def _blend(setup: Setup) -> SiteGame | None:
    return blended(types_of(setup.game))


def _improve(setup: Setup, best: ShiftTypesIncumbent, first: PackedStrategy) -> StopReason:
    blend, types, starts = setup.once(_blend), best.types, [first]
    assert blend
    if setup.proof_share:
        found, bounds = solve_each(setup, [t.game for t in types], setup.share("own games"), best)
        starts += found
        if all(isinstance(each.behaviour, Rational | Robust) for each in types):
            best.bound = sum(weighted(types, bounds))
    if best.is_optimal:
        return "optimal"
    if blend.lookouts or blend.orders:
        solve_each(setup, [blend], BLEND_SHARE, best)
    else:
        tours = _tour_search(setup, best, blend, starts)
        while tours.is_open and not best.is_optimal:
            checkpoint(setup.control)
            with best.meter.surviving_failures():
                tours.step()
    return "optimal" if best.is_optimal else "stalled"


def _tour_search(
    setup: Setup, best: ShiftTypesIncumbent, blend: SiteGame, starts: list[PackedStrategy]
) -> TypesTourSearch:
    control, plans = setup.control, shifts.most_plans(setup)
    pricing = partial(shifts.tour_pricing, setup)
    intruders = [Intruder(n, prior, pricing(site)) for n, prior, site in threats(best.types)]
    generation = TypesGeneration(pricing(blend), intruders, control)
    setup.exits.enter_context(closing(generation))
    arcs, most_period = generation.pricing.arcs, min(MOST_PERIOD, plans)
    for start in starts:
        if found := tours_in(blend, arcs, start, steady_steps(blend)):
            generation.start_from([tour for tour in found.tours if tour.shape[1] <= most_period])
    floor = Floor(SiteCeilings(blend, []), 0.0)
    ends = Ends(generation.pricing, Legs(blend, arcs), floor, control)
    return TypesTourSearch(generation, ends, best, floor.ceilings, control, plans, setup.patience)  # type: ignore[arg-type]
