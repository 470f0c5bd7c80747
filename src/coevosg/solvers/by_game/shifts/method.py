"""When a site is solved by tours, and the stages that it then gets."""

from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from coevosg.arrays import Floats
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.attacks import quickest_attacks
from coevosg.games.sites.certain_losses import certain_losses
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import each_habit, fixed_posts, packed
from coevosg.games.sites.orders.model import Orders
from coevosg.scoring.sites.responder import is_site_at_risk
from coevosg.scoring.sites.tours.recognition import steady_steps, tours_in
from coevosg.solvers.anytime.setup import Path, Setup
from coevosg.solvers.by_game.shifts import short as local
from coevosg.solvers.by_game.shifts.annealing import Annealing
from coevosg.solvers.by_game.shifts.bound import SpreadBound
from coevosg.solvers.by_game.shifts.comfort import Comfort
from coevosg.solvers.by_game.shifts.ends import Ends
from coevosg.solvers.by_game.shifts.equal_tours import EqualTours, EqualTourSearch
from coevosg.solvers.by_game.shifts.generation import TourGeneration
from coevosg.solvers.by_game.shifts.incumbent import ShiftIncumbent
from coevosg.solvers.by_game.shifts.laps import Laps
from coevosg.solvers.by_game.shifts.legs import Legs
from coevosg.solvers.by_game.shifts.payoffs import MOST_PERIOD, QUICK_PERIOD
from coevosg.solvers.by_game.shifts.regimes import Part, parts_of
from coevosg.solvers.by_game.shifts.search import ShiftSearch
from coevosg.solvers.by_game.shifts.tours import TourSearch
from coevosg.solvers.by_game.shifts.watchers import WatchedTours, targets_after_a_watch
from coevosg.solvers.by_game.shifts.windows import WholeShift, Windows
from coevosg.solvers.by_game.sites import method as sites
from coevosg.solvers.by_game.sites.exact_pricing import SiteCeilings
from coevosg.solvers.by_game.sites.refining import refined
from coevosg.solvers.control import checkpoint
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.solution import Solution
from coevosg.stopping import StoppedError

LONG_WINDOW = 36  # steps; from here on, tours may beat the plans of the search for short sites
FEWEST_PLANS = 50  # that tours need
# Of a strategy, and in its moves as result.json lists them: a file with more cannot be read back.
MOST_PLANS, MOST_VALUES = 6_400, 3_500_000
MOST_REPAIRED = 2_400  # plans that keep orders: each is repaired before each offer
NEARLY_PROVEN = 0.97  # of the level: with such a floor, a window may well close the gap
FAR_TARGETS = 8  # whose distances decide how long a tour may be


def is_long(setup: Setup) -> str | None:
    game = setup.game
    if not (setup.may_price and is_site_at_risk(game) and (game.rules.misses < 1).any()):
        return None
    if game.lookouts:
        return "the intruder watches before it attacks"
    is_long = game.closes + 1 - game.opens >= LONG_WINDOW
    return f"the intruder has {LONG_WINDOW} steps or more" if is_long else None


def by_tours(short: Path, setup: Setup) -> Solution:
    """`short` is the path of short sites. It never ends below a habit with few enough plans."""
    game, control = setup.game, setup.control
    assert isinstance(game, SiteGame)
    first = setup.earlier or packed(game, fixed_posts(game))
    incumbent = ShiftIncumbent(game, control, first, is_given=setup.earlier is not None)
    floor = Floor(SiteCeilings(game, [target.vertex for target in quickest_attacks(game)]), 0.0)
    search = ShiftSearch(setup, incumbent, floor)
    with suppress(StoppedError):
        starts = [incumbent.best.strategy]
        for habit in each_habit(game, partial(checkpoint, control)):
            checkpoint(control)
            if len(habit) <= setup.max_plans:
                starts.append(incumbent.offer(packed(game, habit)).strategy)
        for loss in certain_losses(game, partial(checkpoint, control)):
            floor.raise_to(loss.target.intruder_value)
        checkpoint(control)
        _add_stages(search, short, setup, game, starts)
    solution = search.complete()
    # Tidying keeps each target's worst case, but not how well tours guard the rest of the night.
    is_short = search.whole and search.whole.leads and not game.lookouts
    return refined(setup, solution) if is_short else solution


def most_plans(setup: Setup) -> int:
    values = (setup.game.rounds + 5) * (setup.game.units + 1)
    return int(min(setup.max_plans, MOST_PLANS, MOST_VALUES // values))


def tour_pricing(setup: Setup, game: SiteGame, misses: Floats | None = None) -> Annealing:
    """For the game's guards, or for guards with these `misses` who may go wherever any may."""
    posts, longest = _posts(game), min(_longest_period(game), most_plans(setup))
    if misses is None:
        misses = game.rules.misses
    else:
        posts = [sorted({post for each in posts for post in each})] * len(misses)
    return Annealing(game, misses, posts, longest, setup.control, setup.random)


def _add_tours(
    search: ShiftSearch, setup: Setup, game: SiteGame, starts: list[PackedStrategy]
) -> TourSearch:
    """The LP's tours ignore orders and lookouts. With those, equally likely tours take over."""
    control, incumbent, floor = setup.control, search.incumbent, search.floor
    pricing, plans = tour_pricing(setup, game), most_plans(setup)
    generation = setup.exits.enter_context(closing(TourGeneration(pricing, 1, control)))
    for start in starts:
        if found := tours_in(game, pricing.arcs, start, steady_steps(game)):
            generation.start_from([t for t in found.tours if t.shape[1] <= min(MOST_PERIOD, plans)])
    legs, patience = Legs(game, pricing.arcs), setup.patience
    ends = partial(Ends, pricing, legs, floor, control)
    tours = TourSearch(generation, ends(), incumbent, floor.ceilings, control, plans, patience)
    is_watched = bool(game.lookouts and targets_after_a_watch(game))

    @cache
    def keeping(orders: Orders) -> EqualTours:
        count = min(plans, MOST_REPAIRED) // orders.rounds
        laps = Laps(pricing, orders, count, floor.ceilings, control)
        return WatchedTours(laps, legs, control, plans) if is_watched else laps

    def add_equal(parts: list[tuple[Part, EqualTours]], when: Callable[[], bool]) -> None:
        stage = EqualTourSearch(parts, ends(), incumbent, control, patience, setup.random)
        search.add("equal tours", stage, when)

    if game.orders.bind_plans and plans >= FEWEST_PLANS:
        # Where plans need little repair, the LP's tours lead all the same.
        search.add("tours", tours, lambda: not is_watched and (tours.leads or not tours.offers))
        parts = parts_of(game, min(plans, MOST_REPAIRED))
        add_equal([(part, keeping(part.orders)) for part in parts], lambda: True)
    elif is_watched:
        search.add("tours", tours, lambda: tours.offers < 2)
        night = Part(range(game.rounds + 1), game.orders)
        watched = WatchedTours(generation, legs, control, plans)
        add_equal([(night, watched)], lambda: tours.offers > 1 or not tours.is_open)
    else:
        search.add("tours", tours)
    search.comfort = Comfort(setup.comfort, pricing, incumbent) if setup.comfort else None
    return tours


def _add_stages(
    search: ShiftSearch, short: Path, setup: Setup, game: SiteGame, starts: list[PackedStrategy]
) -> None:
    control, incumbent, floor = setup.control, search.incumbent, search.floor
    window, steady = game.closes + 1 - game.opens, steady_steps(game)

    def assemble(site: SiteGame, exits: ExitStack) -> sites.SiteSearch:
        quiet = replace(control, listener=None, fallbacks=[])
        earlier = incumbent.best.strategy if site is game and setup.earlier else None
        own = replace(setup, game=site, control=quiet, exits=exits, earlier=earlier, _built={})
        own.path = short
        return sites.assemble(own) if site.is_plain else local.assemble(own)

    search.tours = tours = _add_tours(search, setup, game, starts)
    if window <= sites.MOST_SPLICED or 2 * len(steady) < window or most_plans(setup) < FEWEST_PLANS:
        search.whole = WholeShift(assemble(game, setup.exits), incumbent, bool(game.lookouts))
        search.add("whole shift", search.whole)
    if window >= LONG_WINDOW and setup.proof_share:
        free = game.without_orders() if game.orders else game
        spread = SpreadBound(
            free, partial(tour_pricing, setup, free), floor, tours.suggest, control
        )
        pricing = tours.generation.pricing  # with a common period, the tours need the time more
        search.add(
            "spread routes",
            spread,
            boost=lambda: 1 / (1 + spread.attempts + 2 * bool(pricing.common)),
        )
        windows = Windows(game, assemble, floor, incumbent, control.max_states)

        def are_due() -> bool:
            is_near = floor.level > NEARLY_PROVEN * incumbent.best.score.attacker_payoff
            return len(steady) < window or is_near or not spread.is_open

        search.add("windows", windows, when=are_due)


def _posts(game: SiteGame) -> list[list[int]]:
    """For each guard: the targets and entrances that it can get to and back from, or its start."""
    places = [*(target.vertex for target in quickest_attacks(game)), *game.entrances]
    detours = (duty.steps_via for duty in game.duties)
    return [
        [v for v in places if each[v] <= game.rounds] or [int(each.argmin())] for each in detours
    ]


def _longest_period(game: SiteGame) -> int:
    """Enough to walk between any two of the most valuable targets and back."""
    targets = sorted(quickest_attacks(game), key=lambda target: -target.intruder_value)
    vertices = [target.vertex for target in targets]
    steps = np.array([game.ground.steps_to([v])[vertices] for v in vertices[:FAR_TARGETS]])
    return int(np.clip(2 * steps[steps < game.rounds].max() + 2, QUICK_PERIOD, MOST_PERIOD))
