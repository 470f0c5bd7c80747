"""One run of the memetic search, whose answer the attack search then starts from.

Where plans are many, breeding them is far quicker than pricing them. But it proves nothing, and it
stops short of the optimum, so its strategy counts only once it is scored.
"""

import math
from contextlib import suppress
from dataclasses import replace

from coevosg.evolution.pool import PlanPool
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.branch_price.heuristics.attack_search import AttackSearch
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.coevosg import CoEvoSG
from coevosg.solvers.control import Control, Phase, Snapshot
from coevosg.solvers.memetic.budget import PROGRAMS_A_GENERATION
from coevosg.solvers.memetic.operators import Memetic, Sizes
from coevosg.solvers.memetic.search import MemeticSearch
from coevosg.stopping import StoppedError

TIME_SHARE = 0.9  # of the seconds that are left; the rest is for scoring its strategy


def start_from_memetic(
    setup: Setup, run: SearchRun, heuristic: AttackSearch, most_plays: int | None = None
) -> None:
    """It ends after `patience` linear programs, or `most_plays` of a plan against an attack."""
    if not setup.may_evolve or run.control.should_stop():
        return
    settings = CoEvoSG(max_generations=math.ceil(setup.patience / PROGRAMS_A_GENERATION))
    routes = PlanPool(setup.game, settings.max_branches).routes
    control = replace(_own_control(run), evaluation_limit=most_plays)
    search = MemeticSearch(setup.game, routes, Sizes.of(settings), Memetic(), control)
    search.run()
    (plans, attacks), uncertified = search.archives, heuristic.uncertified
    run.pool.add_plans(plans)
    run.pool.add_attacks(attacks)
    with suppress(StoppedError), run.meter.surviving_failures():
        for answer in search.answers:
            if uncertified.certify(uncertified.estimate(setup.trimmed(answer.strategy), attacks)):
                break
        heuristic.start_from_incumbent(attacks)


def _own_control(run: SearchRun) -> Control:
    """Its steps are reported as the solver's own, with the better of the two strategies."""
    control, (incumbent, score) = run.control, run.primal.best

    def pass_on(_step: int, _seconds: float, _phase: Phase, record: Snapshot) -> None:
        metrics = {key: record.metrics[key] for key in ("estimated_payoff", "plans")}
        if score.payoff_is_exact:
            metrics["best_payoff"] = score.defender_payoff
        is_better = metrics["estimated_payoff"] > score.defender_payoff
        control.report("search", lambda: Snapshot(metrics, record.best if is_better else incumbent))

    limit = control.time_limit and control.clock.seconds + TIME_SHARE * control.seconds_left
    is_heard = control.listener and run.primal.max_plans == math.inf  # else it is trimmed
    return replace(control, time_limit=limit, listener=pass_on if is_heard else None)
