"""Which path a game takes, and each path's stages with their shares of the work.

The first path that serves a game is taken. Its module says why, and puts its stages together.
`solver.proof_share` of the work goes to the bounds, and the rest to the heuristics. Within each of
those two, a stage gets the share that stands here, or all the work while it is open if `FIRST`.
"""

import logging
from functools import partial

from coevosg.solvers.anytime import joint_moves
from coevosg.solvers.anytime.portfolio import FIRST
from coevosg.solvers.anytime.setup import Path, Setup
from coevosg.solvers.attacker_types import method as types
from coevosg.solvers.attacker_types.shifts import method as typed_shifts
from coevosg.solvers.by_game.flipit import method as flipit
from coevosg.solvers.by_game.search import method as search
from coevosg.solvers.by_game.shifts import method as shifts
from coevosg.solvers.by_game.shifts import short
from coevosg.solvers.by_game.sites import method as sites
from coevosg.solvers.by_game.warehouse import method as warehouse
from coevosg.solvers.solution import SolverPath

# fmt: off
SITE = Path("site", sites.is_large, sites.by_routes,
            heuristics={"attack search": 0.05, "double oracle": 0.95, "splicing": 1},
            bounds={"floor": 1, "tree": 1, "spliced floor": 1})
PATHS = [
    # Its stages run in turn, the bounds first. Their shares are of the time that is then left.
    Path("long shift, types", typed_shifts.is_long, typed_shifts.by_tours,
         heuristics={"tours": 1}, bounds={"own games": 0.25, "spread routes": 0.25}),
    # These open with each type's own game, unless all plans can be listed.
    Path("smooth types", types.are_smooth, types.by_probabilities,
         heuristics={"probability search": 1}, bounds={}),
    Path("linear types", types.are_linear, types.by_responses,
         heuristics={"response search": 1}, bounds={"trees": 1}),

    # Opens with the habits. With lookouts or orders, "equal tours" takes over from "tours".
    # "whole shift" and "windows" run the next paths, on a shift of moderate length or on its parts.
    # Unless the ends of the shift matter, "windows" waits for a narrow gap, or the other bound.
    Path("long shift", shifts.is_long, partial(shifts.by_tours, SITE),
         heuristics={"tours": 1, "equal tours": 3, "whole shift": 2},
         bounds={"spread routes": 0.7, "windows": 0.3}),

    # These open with the double oracle, on a site after the habits. Its premise is that all catches
    # pay alike; where they do, the attack search has little to add.
    Path("site with orders or alarms", short.has_orders_or_alarms, short.by_local_search,
         heuristics={"attack search": 0.05, "double oracle": 0.95}, bounds={"floor": 1, "tree": 1}),
    SITE,
    Path("team, equal catches", warehouse.has_equal_catches, warehouse.by_units,
         heuristics={"attack search": 0.05, "double oracle": 0.95},
         bounds={"floor": 1, "flow floor": 1, "tree": 1}),
    Path("team", warehouse.is_large, warehouse.by_units,
         heuristics={"attack search": 0.7, "double oracle": 0.3},
         bounds={"floor": 1, "flow floor": 1, "tree": 1}),

    # All others open with CoEvoSG.
    Path("no pricing", joint_moves.without_pricing, joint_moves.search,
         heuristics={"attack search": 1}, bounds={}),
    Path("tiny site", sites.is_tiny, sites.by_joint_moves,
         heuristics={"attack search": 1}, bounds={"tree": 1}, bounds_stand_alone=True),
    Path("one unit", warehouse.has_one_unit, warehouse.by_labels,
         heuristics={"attack search": 1}, bounds={"tree": 1}, bounds_stand_alone=True),
    Path("short FlipIt", flipit.is_short, flipit.search_short,
         heuristics={"attack search": 1}, bounds={"tree": 1, "holding bound": 1},
         bounds_stand_alone=True),
    # One step of the tree can take seconds, so the cheap bound goes first. With too many plans
    # there is no tree. The memetic search runs before these stages.
    Path("long FlipIt", flipit.is_long, flipit.search_long,
         heuristics={"attack search": 1}, bounds={"holding bound": FIRST, "tree": 1},
         bounds_stand_alone=True),
    # The attack search takes over once "few plans" stalls, or has proven its largest mixture.
    Path("very long FlipIt", flipit.is_very_long, flipit.search_very_long,
         heuristics={"few plans": FIRST, "attack search": 1},
         bounds={"holding bound": FIRST, "tree": 1}),
    # The double oracle's floor is nearly always tight, and far cheaper than the tree. In long games
    # the memetic search runs before these stages.
    Path("Search", search.has_traces, search.search,
         heuristics={"attack search": 1},
         bounds={"floor": FIRST, "double oracle": FIRST, "tree": 1}, bounds_stand_alone=True),
    Path("any game", joint_moves.any_game, joint_moves.search,
         heuristics={"attack search": 1}, bounds={"tree": 1}, bounds_stand_alone=True),
]
# fmt: on


def choose_path(setup: Setup) -> SolverPath:
    """Put the game's path into `setup`, which also keeps whatever was built in order to choose."""
    setup.path, reason = next((path, why) for path in PATHS if (why := path.reason(setup)))
    setup.choice = SolverPath(setup.path.name, reason)
    logging.getLogger(__name__).debug("path: %s, since %s", setup.path.name, reason)
    return setup.choice
