"""Running a solver on a game, and scoring its answer."""

import threading
from collections.abc import Callable

from coevosg.errors import SolverError
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy, pack
from coevosg.results import GameSummary, Result
from coevosg.scoring.response import DEFAULT_MAX_STATES, Responder, Score
from coevosg.solvers.base import Solution, Solver
from coevosg.solvers.catalog import default_solver
from coevosg.solvers.control import Control, Phase, Progress, Snapshot
from coevosg.validation import Count, Positive, Seconds, Settings

STATES_AFTER_INTERRUPT = 15_000_000
CHEAP_STATES = 1_000_000
CHEAP_FAILURES = 20  # after this many unproven responses in a row, a run stops asking for them
BOUND_TOLERANCE = 1e-6


class _Limits(Settings):
    seed: Count
    time_limit: Seconds | None
    max_states: Positive


def solve(
    game: Game,
    solver: Solver | str = "coevosg",
    *,
    seed: int = 0,
    time_limit: float | None = None,
    max_states: int = DEFAULT_MAX_STATES,
    on_progress: Callable[[Progress], None] | None = None,
    interrupt: threading.Event | None = None,
) -> Result:
    """Search for the Defender's best strategy, and score it against the best response.

    `time_limit` bounds the search in seconds, and `max_states` the final scoring in work.
    `on_progress` is called off the clock. Setting `interrupt` ends the run with its best so far.
    """
    limits = _Limits(seed=seed, time_limit=time_limit, max_states=max_states)
    method = default_solver(solver) if isinstance(solver, str) else solver
    control = Control(limits.seed, limits.time_limit, limits.max_states)
    control.interrupt = interrupt or control.interrupt
    if on_progress:
        control.listener = _TruePayoffListener(game, limits.max_states, on_progress)
    with control.clock.running():
        solution = method.search(game, control)

    found, in_population = _score(game, solution, control)
    return Result(
        game=GameSummary.of(game),
        solver=method.name,
        seed=limits.seed,
        defender_payoff=found.defender_payoff if found else None,
        attacker_payoff=found.attacker_payoff if found else None,
        payoff_is_exact=found.payoff_is_exact if found else False,
        estimated_payoff=solution.estimated_payoff,
        upper_bound=_settled_bound(solution, found),
        stop_reason="interrupted" if control.interrupt.is_set() else solution.stop_reason,
        generations=solution.generations,
        solve_seconds=control.clock.seconds,
        response_in_population=in_population,
        attacker_response=found.attacker_response if found else (),
        defender_strategy=solution.strategy or (),
        interactions=solution.interactions,
    )


def _score(game: Game, solution: Solution, control: Control) -> tuple[Score | None, bool | None]:
    """The solution's score, and whether its Attackers hold a best response."""
    if solution.strategy is None:
        return None, None
    strategy = pack(game, solution.strategy)
    if control.interrupt.is_set():
        responder = Responder(game, min(control.max_states, STATES_AFTER_INTERRUPT))
        found = responder.respond(strategy)
    else:
        responder = Responder(game, control.max_states)
        found = responder.respond(strategy, control.interrupt.is_set)
    if solution.proven and not found.payoff_is_exact and control.interrupt.is_set():
        found = solution.proven
    if solution.attacks is None:
        return found, None
    if not found.payoff_is_exact:
        return responder.challenge(found, strategy, solution.attacks), None
    best_held = (strategy.weights @ game.play(strategy.plans, solution.attacks).attacker).max()
    return found, bool(best_held >= found.attacker_payoff - game.tie_margin)


def _settled_bound(solution: Solution, found: Score | None) -> float | None:
    """Make a proven optimum equal its payoff. The tie margin can lift a payoff above a bound."""
    bound = solution.upper_bound
    if bound is None or found is None or not found.payoff_is_exact:
        return bound
    payoff = found.defender_payoff
    if solution.stop_reason != "optimal":
        return max(bound, payoff)
    if payoff < bound - BOUND_TOLERANCE * max(1.0, abs(bound)):
        raise SolverError(
            f"the solver proved an optimum of {bound}, but its strategy pays {payoff}"
        )
    return payoff


class _TruePayoffListener:
    """Turns a solver's snapshots into progress records, with `true_payoff` where it is cheap."""

    def __init__(self, game: Game, max_states: int, send: Callable[[Progress], None]) -> None:
        self._responder, self._send = Responder(game, min(max_states, CHEAP_STATES)), send
        self._last: PackedStrategy | None = None
        self._truth: dict[str, float] = {}
        self._failures = 0

    def __call__(self, step: int, seconds: float, phase: Phase, snapshot: Snapshot) -> None:
        best = snapshot.best
        if best is None or self._failures >= CHEAP_FAILURES or not self._responder.can_afford(best):
            self._last, self._truth = None, {}
        elif self._last is None or not best.equals(self._last):
            found = self._responder.respond(best, only_for_proof=True)
            self._last, self._failures = best, 0 if found.payoff_is_exact else self._failures + 1
            self._truth = {"true_payoff": found.defender_payoff} if found.payoff_is_exact else {}
        self._send(Progress(step, seconds, phase, {**snapshot.metrics, **self._truth}))
