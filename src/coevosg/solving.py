"""Running a solver on a game, and scoring its answer."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from coevosg.arrays import Ints
from coevosg.errors import RefusalError, SolverError
from coevosg.evolution.sampling import random_attacks, random_plans
from coevosg.games.attackers import AttackersGame, types_of
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy, pack
from coevosg.games.routes import pad_attacks
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.orders.check import breaches
from coevosg.results import GameSummary, Result
from coevosg.scoring.behaviours.attacker_types import MeanScore, responder_for
from coevosg.scoring.behaviours.sites import has_lookouts, watched_by_types
from coevosg.scoring.models import best_response
from coevosg.scoring.response import DEFAULT_MAX_STATES, BracketedScore, Responder, Score
from coevosg.scoring.ties import Outcomes
from coevosg.solvers.base import Solution, Solver, StopReason
from coevosg.solvers.bound_check import BoundCheck
from coevosg.solvers.catalog import default_solver
from coevosg.solvers.clock import SearchClock
from coevosg.solvers.control import Control, Progress
from coevosg.solvers.listener import TruePayoffListener
from coevosg.validation import Count, Positive, Seconds, Settings
from coevosg.version import __version__

# Only after an interrupt is scoring bounded by time: no seed fixes such a run anyway.
SECONDS_AFTER_INTERRUPT, SECONDS_FOR_FALLBACK = 0.6, 0.25
STATES_A_SECOND = 25_000_000
BOUND_TOLERANCE = 1e-6


class _Limits(Settings):
    seed: Count
    time_limit: Seconds | None
    max_states: Positive
    evaluation_limit: Positive | None


def solve(
    game: Game,
    solver: Solver | str = "coevosg",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    evaluation_limit: int | None = None,
    max_states: int = DEFAULT_MAX_STATES,
    on_progress: Callable[[Progress], None] | None = None,
    interrupt: threading.Event | None = None,
) -> Result:
    """Search for the Defender's best strategy, and score it against the Attacker's best response.

    Args:
        game: The game or site to solve.
        solver: A solver's name, or a `Solver` with your settings. The default is the paper's
            algorithm. For a game of your own, use "coevosg_plus".
        seed: Fixes the result, unless the clock or an interrupt ends the search.
        time_limit: The most seconds of search. Compilation and the final scoring do not count.
        evaluation_limit: The most plays of a plan against an attack, for solvers that count them.
        max_states: The most work for one best response. Past it, the payoff is not exact.
        on_progress: Called with a `Progress` as the search goes on. Its time does not count.
        interrupt: Set it from another thread to end the run with its best strategy so far.

    Returns:
        The strategy, its true payoff, and any bound that the solver proved.

    Raises:
        InputError: An argument is wrong, or no plan can keep a site's orders.
        RefusalError: The game is beyond this solver, or the solver cannot count evaluations.
        SolverError: The solver failed on the way.

    Examples:
        >>> from coevosg.games.generators import RandomWarehouse
        >>> result = coevosg.solve(RandomWarehouse(n=15, m=5).build(), "coevosg_plus")
        >>> result.stop_reason, round(result.defender_payoff, 3), round(result.upper_bound, 3)
        ('optimal', 0.123, 0.123)
    """
    run = SolverRun(game, solver, seed, time_limit, max_states, interrupt, evaluation_limit)
    return run.complete(on_progress)


def check_evaluation_limit(solver: Solver, limit: int | None) -> None:
    if limit is not None and not solver.counts_evaluations:
        raise RefusalError(
            f"{solver.name} cannot count evaluations; set its evaluation_limit to null, "
            "and give it a time_limit"
        )


class SolverRun:
    """One call of `solve`, which another thread can ask for its result so far."""

    def __init__(
        self,
        game: Game,
        solver: Solver | str,
        seed: int,
        time_limit: float | None,
        max_states: int,
        interrupt: threading.Event | None,
        evaluation_limit: int | None = None,
    ) -> None:
        limits = _Limits(
            seed=seed,
            time_limit=time_limit,
            max_states=max_states,
            evaluation_limit=evaluation_limit,
        )
        self._given, self._summary = game, GameSummary.of(game)
        self._solver = default_solver(solver) if isinstance(solver, str) else solver
        check_evaluation_limit(self._solver, limits.evaluation_limit)
        self._game = self._solver.game_to_search(game)
        self.control = Control(**dict(limits))
        self.control.interrupt = interrupt or self.control.interrupt
        self.control.fallbacks.append(lambda: Solution(None, "interrupted"))

    def load_scoring(self) -> None:
        """Compile the scoring before the search, so that `result_so_far` never waits for it."""
        game, random = self._game, np.random.default_rng(self.control.seed)
        strategy = PackedStrategy(random_plans(game, 1, 1, random), np.ones(1))
        responder_for(game, max_states=1).respond(strategy, should_stop=lambda: True)
        plain = types_of(game)[0].game
        plain.play(strategy.plans, random_attacks(plain, 1, random))

    def complete(self, on_progress: Callable[[Progress], None] | None = None) -> Result:
        control = self.control
        if on_progress:
            control.listener = TruePayoffListener(self._game, control.max_states, on_progress)
        control.fallbacks.clear()
        with control.clock.running():
            solution = self._solver.search(self._game, control)
        control.fallbacks.append(lambda: solution)
        return self._result(solution, SECONDS_AFTER_INTERRUPT)

    def result_so_far(self) -> Result | None:
        """The result after an interrupt, for any thread. None if the solver has no fallback."""
        latest = self.control.fallbacks[-1:]
        return self._result(latest[0](), SECONDS_FOR_FALLBACK) if latest else None

    def _result(self, solution: Solution, seconds_if_interrupted: float) -> Result:
        control, found, in_population = self.control, None, None
        guaranteed, watched = None, None
        if start := solution.unproven_start:
            reason: StopReason = solution.stop_reason
            reason = "stalled" if reason == "optimal" else reason
            kept = Solution(start, reason, upper_bound=solution.upper_bound, path=solution.path)
            both = replace(solution, unproven_start=None), kept
            results = (self._result(each, seconds_if_interrupted / 2) for each in both)
            return max(results, key=partial(_aim, is_watched=has_lookouts(self._game)))
        if solution.strategy is not None:
            strategy = pack(self._game, solution.strategy)
            _check_orders(self._game, strategy, self._solver.name)
            found = self._score(solution, strategy, seconds_if_interrupted)
            if (fallback := solution.fallback) and (proven := fallback.last_resort.proven):
                is_better = found.defender_payoff > proven.defender_payoff
                if not (found.payoff_is_exact and is_better):
                    return self._result(fallback, seconds_if_interrupted)
            elif fallback and not (found.payoff_is_exact or control.interrupt.is_set()):
                simpler = self._result(fallback, seconds_if_interrupted)
                if simpler.payoff_is_exact:
                    return simpler
            if solution.attacks is not None and found.payoff_is_exact:
                in_population = _holds_response(self._game, strategy, solution.attacks, found)
            guaranteed = found.guaranteed_payoff
            if not control.interrupt.is_set():
                budget, stop = control.max_states, control.interrupt.is_set
                watched = watched_by_types(self._game, strategy, found, budget, stop)
            if isinstance(self._given, AttackersGame) and self._game is not self._given:
                found = MeanScore.of(self._given.types, [found])
        bound, reason = _settled(solution, found)
        return Result(
            game=self._summary,
            solver=self._solver.name,
            seed=control.seed,
            defender_payoff=found.defender_payoff if found else None,
            attacker_payoff=found.attacker_payoff if found else None,
            payoff_is_exact=found.payoff_is_exact if found else False,
            estimated_payoff=solution.estimated_payoff,
            upper_bound=bound,
            stop_reason="interrupted" if control.interrupt.is_set() else reason,
            generations=solution.generations,
            solve_seconds=control.clock.seconds,
            response_in_population=in_population,
            attacker_response=found.attacker_response if found else (),
            defender_strategy=solution.strategy or (),
            interactions=solution.interactions,
            coevosg_version=__version__,
            attacker_types=found.attacker_types if isinstance(found, MeanScore) else (),
            solver_path=solution.path,
            evaluations=control.evaluations if self._solver.counts_evaluations else None,
            guaranteed_payoff=guaranteed,
            watched_payoff=watched.defender_payoff if watched else None,
            watched_is_exact=watched.is_exact if watched else False,
            watched_lookout=watched.lookout if watched else None,
        )

    def _score(self, solution: Solution, strategy: PackedStrategy, seconds: float) -> Score:
        interrupt, max_states = self.control.interrupt, self.control.max_states
        if solution.proven and (self._solver.proves_payoffs or interrupt.is_set()):
            return solution.proven
        if interrupt.is_set():
            clock, max_states = SearchClock(), min(max_states, int(seconds * STATES_A_SECOND))
            with clock.running():
                found = responder_for(self._game, max_states).respond(
                    strategy, lambda: clock.seconds > seconds
                )
        else:
            found = best_response(self._game, strategy, max_states, interrupt.is_set)
        if solution.proven and interrupt.is_set() and not found.payoff_is_exact:
            return solution.proven
        if solution.attacks is None:
            return found
        better = Responder(self._game).improve_from_pool(found, strategy, solution.attacks)
        if isinstance(found, BracketedScore) and better is not found:  # the guarantee still holds
            return replace(found, **vars(better))
        return better


def _aim(result: Result, *, is_watched: bool) -> float:
    payoffs = result.watched_payoff if is_watched else None, result.defender_payoff, 0.0
    return next(payoff for payoff in payoffs if payoff is not None)


def _check_orders(game: Game, strategy: PackedStrategy, solver: str) -> None:
    if isinstance(site := types_of(game)[0].game, SiteGame) and site.orders.bind_plans:
        for walks in site.walks(strategy.plans):
            for breach in breaches(site.orders, walks):
                raise SolverError(f"{solver} returned a plan that breaks {breach.order.label}")


def _holds_response(game: Game, strategy: PackedStrategy, attacks: Ints, found: Score) -> bool:
    response = pad_attacks([found.attacker_response], game.attacker.start[0], game.rounds)
    return bool(Outcomes.of(game, strategy, np.vstack((response, attacks))).is_best[1:].any())


def _settled(solution: Solution, found: Score | None) -> tuple[float | None, StopReason]:
    """Check the solver's bound and stop reason against the true payoff, and correct them."""
    bound, reason = solution.upper_bound, solution.stop_reason
    if bound is None or found is None or not found.payoff_is_exact:
        return bound, reason
    payoff, check = found.defender_payoff, BoundCheck(small_payoff=1.0)
    bound = check.checked(bound, payoff)
    if check.has_refuted:
        return None, "stalled" if reason == "optimal" else reason
    if reason == "optimal" and payoff < bound - BOUND_TOLERANCE * max(1.0, abs(bound)):
        cause = f"the solver proved an optimum of {bound}, but its strategy pays {payoff}"
        raise SolverError(cause)
    return payoff if reason == "optimal" else bound, reason
