"""The command that solves one game: checks, search, files, tracking, summary."""

import os
from typing import Any

from coevosg.cli import summary
from coevosg.cli.launch import Job, launch
from coevosg.cli.outputs import write_outputs
from coevosg.cli.terminal import messages, warn
from coevosg.cli.watch import CompilationAbandoned, Watch, watching
from coevosg.configs import build_solver, build_source
from coevosg.errors import InputError
from coevosg.evolution.operators import Operators
from coevosg.games.base import Game
from coevosg.games.sources import GameSource
from coevosg.results import GameSummary, Result
from coevosg.scoring.response import Scoring
from coevosg.solvers.base import Solver
from coevosg.solvers.control import Progress
from coevosg.solving import solve
from coevosg.tracking.run_log import RunLog
from coevosg.tracking.store import Store, Tracking
from coevosg.validation import Count, Seconds, Settings


class RunConfig(Settings):
    """conf/config.yaml, checked."""

    game: GameSource
    solver: Solver
    operator: Operators
    tracking: Tracking
    seed: Count
    time_limit: Seconds | None
    scoring: Scoring
    figures: bool


def main() -> None:
    launch("config", run)


def check(config: dict[str, Any]) -> RunConfig:
    """Build the game's source and the solver, and refuse any wrong setting."""
    builders = {"game": build_source, "solver": build_solver}
    built = {key: build(config[key]) for key, build in builders.items() if key in config}
    return RunConfig(**config | built)


def run(job: Job) -> None:
    config = check(job.config)
    game = config.game.build()
    if not os.access(job.folder, os.W_OK):
        raise InputError(f"{job.folder}: the output folder is not writable")
    with watching(job) as watch:
        watch.show("Opening the MLflow store")
        store = Store.open(config.tracking, warn)
        with RunLog(store, game, config.solver.name, config.seed, job.config) as log:
            history: list[Progress] = []
            result = _search(config, game, job, watch, log, history)
            watch.show("Writing the files")
            files = write_outputs(job, game, result, history if config.figures else None)
            watch.show("Logging to MLflow")
            log.finish(result, files)
    if job.number is None:
        summary.print_run(result, job.folder, store.how_to_view if store.is_open else None)
    else:
        summary.print_job(job.number, result, job.folder)


def _search(
    config: RunConfig, game: Game, job: Job, watch: Watch, log: RunLog, history: list[Progress]
) -> Result:
    def follow(progress: Progress) -> None:
        history.append(progress)
        watch.follow(progress)
        log.add(progress)

    # Progress records cost best responses, which a sweep without any onlooker can save.
    is_unseen = job.number is not None and not messages.is_interactive
    is_followed = config.figures or config.tracking.enabled or not is_unseen
    try:
        with watch.searching(f"{config.solver.name} on {game.name}"):
            return solve(
                game,
                config.solver,
                seed=config.seed,
                time_limit=config.time_limit,
                max_states=config.scoring.max_states,
                on_progress=follow if is_followed else None,
                interrupt=job.interrupt,
            )
    except CompilationAbandoned:
        return _result_before_search(config, game)


def _result_before_search(config: RunConfig, game: Game) -> Result:
    return Result(
        game=GameSummary.of(game),
        solver=config.solver.name,
        seed=config.seed,
        defender_payoff=None,
        attacker_payoff=None,
        payoff_is_exact=False,
        estimated_payoff=None,
        upper_bound=None,
        stop_reason="interrupted",
        generations=None,
        solve_seconds=0.0,
        response_in_population=None,
        attacker_response=(),
        defender_strategy=(),
    )
