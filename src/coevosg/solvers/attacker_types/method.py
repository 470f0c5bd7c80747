"""When a game with Attacker types takes which path, and the stages that it then gets."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import chain, islice
from typing import Literal

import numpy as np

from coevosg.games.attackers import AttackersGame, AttackerType, base_of
from coevosg.games.behaviours import Rational, Robust
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.game import SiteGame
from coevosg.scoring.models import SearchKind, attacker_for, coverage_for_labels
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.attacker_types import tree
from coevosg.solvers.attacker_types.alternation import Trees, alternate
from coevosg.solvers.attacker_types.generation import Generation
from coevosg.solvers.attacker_types.incumbent import TypesIncumbent
from coevosg.solvers.attacker_types.initial_strategies import InitialStrategies
from coevosg.solvers.attacker_types.levels.wiring import can_share_levels, level_tree
from coevosg.solvers.attacker_types.local_search import ResponseSearch
from coevosg.solvers.attacker_types.master import Terms, TypesMaster
from coevosg.solvers.attacker_types.own_games import solve_each, weighted
from coevosg.solvers.attacker_types.pools import TypePools
from coevosg.solvers.attacker_types.pricing import TypePricing
from coevosg.solvers.attacker_types.probability_search import ProbabilitySearch
from coevosg.solvers.attacker_types.shifts.blend import blended
from coevosg.solvers.base import Solution, StopReason
from coevosg.solvers.branch_price.pool import stack_plans
from coevosg.solvers.branch_price.separation import Separation
from coevosg.solvers.control import checkpoint
from coevosg.stopping import StoppedError

PLAIN_SHARE = 0.5  # of a time limit, at most, for all types' own games; half where they matter less
MOST_POOL_CELLS = 50_000_000  # of payoffs; the tree over attacks ends before it fills the memory
LEVELS_FIRST = 200  # nodes, where all attacks are listed and so the slower, exact tree can follow
FIRST_ATTACKS = 16  # of a sample; separation finds better ones than the rest

_Trees = Literal["off", "none", "levels", "attacks", "both"]
_WHY_TREES = {
    "off": "the settings ask for no proof",
    "none": "their attacks are too many for a tree",
    "levels": "they differ only in payoffs, so that a tree over their levels gives the bound",
    "attacks": "their attacks are few, so that a tree over those gives the bound",
    "both": "they have few attacks and differ only in payoffs, so that both trees serve",
}


def are_smooth(setup: Setup) -> str | None:
    game = setup.game
    for each in game.types if isinstance(game, AttackersGame) else ():
        if not isinstance(each.behaviour, Rational | Robust):
            return f"a type follows the {each.behaviour.model} model, which has no linear program"
    return None


def are_linear(setup: Setup) -> str | None:
    if not isinstance(setup.game, AttackersGame):
        return None
    return "all types are rational or robust, and " + _WHY_TREES[setup.once(_trees)]


def by_probabilities(setup: Setup) -> Solution:
    return _search(setup, _improve_probabilities)


def by_responses(setup: Setup) -> Solution:
    return _search(setup, _improve_responses)


def _types(setup: Setup) -> Sequence[AttackerType]:
    assert isinstance(setup.game, AttackersGame)
    return setup.game.types


def _initial(setup: Setup) -> InitialStrategies:
    return InitialStrategies.of([each.game for each in _types(setup)], setup.control, setup.random)


def _trees(setup: Setup) -> _Trees:
    types, is_listed = _types(setup), setup.once(_initial).has_all_attacks
    games = [each.game for each in types]
    if not (setup.may_price and setup.proof_share > 0):
        return "off"
    if not is_listed:
        return "levels" if can_share_levels(games) else "none"
    are_rational = all(isinstance(each.behaviour, Rational) for each in types)
    return "both" if are_rational and len(types) > 1 and can_share_levels(games) else "attacks"


def _search(setup: Setup, improve: Callable[[Setup, TypesIncumbent], StopReason]) -> Solution:
    game, control, initial = setup.game, setup.control, setup.once(_initial)
    assert isinstance(game, AttackersGame)
    first = setup.earlier or PackedStrategy(initial.plans[:1], np.ones(1))
    by_labels = all(coverage_for_labels(each.game, first) for each in game.types)
    among: list[SearchKind] = []
    if not initial.has_all_attacks:
        among = ["arrivals", "labels"] if by_labels else ["routes"] * (first.plans.shape[1] == 1)
    attackers = [attacker_for(each.game, control.max_states, among) for each in game.types]
    best = TypesIncumbent(game, attackers, first, initial.span, control, setup.trimmed)
    setup.is_start_proven = best.scored.score.payoff_is_exact
    setup.fall_back_on(lambda: best.solution("interrupted"))
    best.report(0)
    try:
        reason = improve(setup, best)
    except StoppedError:
        reason = control.early_stop_reason
    if reason != "optimal":
        best.meter.warn_of_failures()
    return best.solution(reason)


def _improve_probabilities(setup: Setup, best: TypesIncumbent) -> StopReason:
    initial, _, _ = _open(setup, best, PLAIN_SHARE / 2)
    control, games = setup.control, [each.game for each in best.types]
    pricing = TypePricing(games, setup.random, control.should_stop)
    search = ProbabilitySearch(initial, pricing, best, control, setup.random)
    return alternate(setup, best, search, "probability search")


def _improve_responses(setup: Setup, best: TypesIncumbent) -> StopReason:
    control, random, types, trees = setup.control, setup.random, best.types, setup.once(_trees)
    games, matter_less = [each.game for each in types], trees == "levels" and setup.game.units == 1
    initial, starts, ceilings = _open(setup, best, PLAIN_SHARE / (2 if matter_less else 1))
    shares = weighted(types, ceilings)
    best.bound = sum(shares)
    checkpoint(control)
    most = None if initial.has_all_attacks else FIRST_ATTACKS
    pools = TypePools(games, initial.plans, [listed.attacks[:most] for listed in initial.lists])
    parts = zip(initial.all_attacks, pools.each, best.attackers, strict=True)
    separations = [Separation(*part, control) for part in parts]
    generation = Generation(
        pools,
        Terms.of(types, best.scale),
        None if initial.has_all_plans else TypePricing(games, random, control.should_stop),
        None if initial.has_all_attacks else separations,
    )
    heuristic = ResponseSearch(generation, separations, best, starts, control, random)
    setup.exits.enter_context(closing(heuristic))
    nodes: list[Iterator[bool]] = []
    programs: list[Callable[[], int]] = []
    if trees in ("levels", "both"):
        levels = level_tree(separations, best, heuristic.suggest, random, setup.exits)
        nodes.append(islice(levels.steps(), LEVELS_FIRST if trees == "both" else None))
        programs.append(lambda: levels.programs)
    if trees in ("attacks", "both"):
        master = TypesMaster(pools, generation.terms, tree.PENALTY, control)
        setup.exits.enter_context(closing(master))
        steps = tree.TypesTree(generation, master, best, shares).steps()
        nodes.append(pools.cells <= MOST_POOL_CELLS for _ in steps)
        programs.append(lambda: master.solves)
    proof = Trees(chain(*nodes), programs) if nodes else None
    return alternate(setup, best, heuristic, "response search", proof)


def _open(
    setup: Setup, best: TypesIncumbent, share: float
) -> tuple[InitialStrategies, list[PackedStrategy], list[float]]:
    """Solve each type's game against a rational Attacker, unless all plans are listed.

    Returns all known plans, the strategies to start from, and a ceiling for each linear type.
    """
    initial, starts = setup.once(_initial), [best.scored.strategy]
    if initial.has_all_plans:
        return initial, starts, [float(defender.max()) for defender, _ in initial.payoffs]
    games = [each.game for each in best.types]
    strategies, ceilings = solve_each(setup, games, share, best)
    starts += strategies
    if isinstance(base_of(setup.game), SiteGame) and (blend := blended(best.types)):
        starts += solve_each(setup, [blend], share / 2, best)[0]
    known = stack_plans([*initial.plans, *(plan for start in starts for plan in start.plans)])
    return initial._replace(plans=known), starts, ceilings
