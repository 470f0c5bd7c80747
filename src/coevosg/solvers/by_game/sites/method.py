"""When a site takes a path of its own, and the stages that it then gets."""

from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from coevosg.games.sites.attacks import quickest_attacks
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import each_habit, fixed_posts, packed
from coevosg.scoring.models import attacker_for
from coevosg.scoring.sites.responder import SiteResponder, is_site_at_risk
from coevosg.solvers.anytime import joint_moves
from coevosg.solvers.anytime.portfolio import Member, Portfolio, Stage
from coevosg.solvers.anytime.search import AnytimeSearch
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.branch_price.bounds.relaxation import BoundSearch
from coevosg.solvers.branch_price.instance import Instance
from coevosg.solvers.branch_price.primal_bound import Scored
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.by_game.sites.exact_pricing import ExactSitePricing, SiteCeilings
from coevosg.solvers.by_game.sites.guards import Guards
from coevosg.solvers.by_game.sites.pricing import SitePricing
from coevosg.solvers.by_game.sites.refining import refined
from coevosg.solvers.by_game.sites.spliced_bound import SplicedBound, with_sure_detection
from coevosg.solvers.by_game.sites.spliced_oracle import SplicedOracle
from coevosg.solvers.control import checkpoint
from coevosg.solvers.minimax.floor import Floor
from coevosg.solvers.minimax.iterations import Iterations
from coevosg.solvers.minimax.level_floor import FloorSearch
from coevosg.solvers.minimax.staged import Staged
from coevosg.solvers.solution import Solution
from coevosg.stopping import StoppedError

FEW_STEPS = 16  # beyond, a site needs its own best response, however few its moves
MOST_SPLICED = 80  # steps of the intruder's window; a longer one is too long to solve by splicing
LEAD = 8  # times its share goes to the heuristic that leads
# Of all work. Where the double oracle is slow to converge, its mixtures are seldom worth a proof.
HARD_FLOOR_SHARE = 0.05


class SiteSearch(NamedTuple):
    search: AnytimeSearch
    run: SearchRun
    floor: Floor


def is_large(setup: Setup) -> str | None:
    if not (setup.may_price and is_site_at_risk(setup.game)):
        return None
    if setup.game.rounds > FEW_STEPS:
        return f"the shift has more than {FEW_STEPS} steps"
    is_listed = setup.play_graph(joint_moves.FEW_JOINT_MOVES)
    return None if is_listed else "the guards have too many joint moves to list"


def is_tiny(setup: Setup) -> str | None:
    reason = f"the shift has at most {FEW_STEPS} steps, and the guards have few joint moves"
    return reason if is_site_at_risk(setup.game) else None


def by_joint_moves(setup: Setup) -> Solution:
    return refined(setup, joint_moves.search(setup))


def by_routes(setup: Setup) -> Solution:
    return refined(setup, setup.complete(assemble(setup).search))


def first_habit(setup: Setup) -> Solution:
    assert isinstance(setup.game, SiteGame)
    return Solution(fixed_posts(setup.game), "stalled")


def start(setup: Setup) -> tuple[SearchRun, SiteCeilings]:
    """From the best habit that has few enough plans."""
    game, control = setup.game, setup.control
    assert isinstance(game, SiteGame)
    rules, targets = game.rules, [target.vertex for target in quickest_attacks(game)]
    endings = np.vstack((rules.prizes[targets], (0, 0), (rules.catch_reward, -rules.catch_penalty)))
    run = setup.start(
        Instance.of(game, *endings.T),
        setup.earlier or packed(game, fixed_posts(game)),
        lambda _: attacker_for(game, control.max_states // 2, ["routes"]),
    )
    run.primal.plan_limit = setup.max_plans  # labels grow slowly with the plans
    run.meter.parts.append(attacker := SiteResponder(game, control.max_states))
    with suppress(StoppedError):
        for habit in each_habit(game, partial(checkpoint, control)):
            checkpoint(control)
            if len(habit) <= setup.max_plans:
                strategy = packed(game, habit)
                run.primal.adopt(Scored(strategy, attacker.respond(strategy, control.should_stop)))
    return run, SiteCeilings(game, targets)


def assemble(setup: Setup) -> SiteSearch:
    game, control, random = setup.game, setup.control, setup.random
    assert isinstance(game, SiteGame)
    (run, ceilings), guards, posts = start(setup), Guards(game), packed(game, fixed_posts(game))
    pricing = SitePricing(guards, random, control.should_stop)
    run.meter.parts.append(pricing)
    if control.should_stop():  # on a huge site, the stages take long to set up
        return SiteSearch(setup.assemble(run, [], []), run, Floor(ceilings))

    staged = Staged(setup, Iterations(run, pricing), ceilings, posts.plans)
    sure, oracles = with_sure_detection(game), []
    if len(guards.groups) == 1:
        sites = [game] if sure is game else [sure, game]
        oracles = [SplicedOracle(run, site, ceilings, random) for site in sites]
    # Splicing takes each meeting for a catch. Where guards can miss, only its floors are of use.
    is_spliced = oracles and sure is game and game.closes + 1 - game.opens <= MOST_SPLICED
    heuristics = _heuristics(setup, run, staged, oracles[0] if is_spliced else None)
    better: list[Member[BoundSearch]] = [
        Member(SplicedBound(oracle, staged.minimax.floor), setup.share("spliced floor"))
        for oracle in oracles
    ]

    def is_floor_due() -> bool:
        is_rationed = staged.minimax.is_hard and any(each.is_ready for each in better)
        return not is_rationed or floor.spent <= HARD_FLOOR_SHARE * run.meter.work

    proof = FloorSearch(staged.minimax, partial(ExactSitePricing, guards), run)
    floor = Member(proof, setup.share("floor"), when=is_floor_due)
    bounds: list[Member[BoundSearch]] = [floor, staged.tree, *better]
    search = setup.assemble(run, heuristics, bounds, staged.uncertified)
    return SiteSearch(search, run, staged.minimax.floor)


def _heuristics(
    setup: Setup, run: SearchRun, staged: Staged, spliced: SplicedOracle | None
) -> list[Member[Stage]]:
    """The double oracle and the attack search lead together, since only they end with a proof.

    Splicing takes the lead if they converge slowly, and it has the best strategy.
    """
    general = Portfolio(staged.heuristics, run.meter.read)

    def leader() -> Stage:
        if spliced and spliced.is_open and spliced.is_leading and staged.minimax.is_hard:
            return spliced
        return general

    def member(stage: Stage, share: float) -> Member[Stage]:
        return Member(stage, share, boost=lambda: LEAD if stage is leader() else 1)

    return [
        member(general, setup.share("double oracle") + setup.share("attack search")),
        *([member(spliced, setup.share("splicing"))] if spliced else []),
    ]
