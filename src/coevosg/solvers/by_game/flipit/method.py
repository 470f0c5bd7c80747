"""When a game takes a FlipIt path, and the stages that it then gets."""

from functools import partial

from coevosg.solvers.anytime.joint_moves import JointMoves
from coevosg.solvers.anytime.memetic_start import start_from_memetic
from coevosg.solvers.anytime.portfolio import Member
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.branch_price.bounds.relaxation import BoundSearch
from coevosg.solvers.branch_price.branching import BY_MASS
from coevosg.solvers.by_game.flipit.branching import branch_on_flips
from coevosg.solvers.by_game.flipit.few_plans import FewPlans
from coevosg.solvers.by_game.flipit.holding import HoldingBound
from coevosg.solvers.solution import Solution

SHORT = 5  # steps; in longer games one step of the tree can take seconds
LONG = 9  # steps; in longer games a best response can be proven only against few plans
HEAD_START = 20_000_000  # of work for a long game's holding bound, before any slow step
MOST_PLANS = 10**10  # with more, the tree cannot price exactly, and only takes the heuristic's work


def is_short(setup: Setup) -> str | None:
    fits = setup.game.takeovers and setup.game.rounds <= SHORT
    return f"the FlipIt game has at most {SHORT} steps" if fits else None


def is_long(setup: Setup) -> str | None:
    fits = setup.game.takeovers and setup.game.rounds <= LONG
    return f"the FlipIt game has {SHORT + 1} to {LONG} steps" if fits else None


def is_very_long(setup: Setup) -> str | None:
    return f"the FlipIt game has more than {LONG} steps" if setup.game.takeovers else None


def search_short(setup: Setup) -> Solution:
    parts = JointMoves(setup)
    holding, *trees = _bounds(setup, parts)
    return parts.complete([*trees, holding])


def search_long(setup: Setup) -> Solution:
    parts = JointMoves(setup)
    bounds = _bounds(setup, parts)
    _give_head_start(setup, parts, bounds[0].stage)
    start_from_memetic(setup, parts.run, parts.heuristic)
    return parts.complete(bounds)


def search_very_long(setup: Setup) -> Solution:
    parts = JointMoves(setup)
    bounds = _bounds(setup, parts)
    _give_head_start(setup, parts, bounds[0].stage)
    few_plans = FewPlans(parts.run, parts.heuristic, setup.random)
    return parts.complete(bounds, Member(few_plans, setup.share("few plans")))


def _bounds(setup: Setup, parts: JointMoves) -> list[Member[BoundSearch]]:
    """The holding bound, and then the tree if there is one."""
    game = setup.game
    assert game.takeovers
    rule = BY_MASS._replace(split=partial(branch_on_flips, game.takeovers))
    trees = parts.trees(rule) if (game.vertex_count + 1) ** game.rounds <= MOST_PLANS else []
    holding = HoldingBound(parts.run, game.takeovers, [tree.stage for tree in trees])
    return [Member(holding, setup.share("holding bound")), *trees]


def _give_head_start(setup: Setup, parts: JointMoves, bound: BoundSearch) -> None:
    meter, limit = parts.run.meter, parts.run.meter.work + HEAD_START
    while bound.is_open and meter.work < limit and not setup.control.should_stop():
        bound.step()
