"""The command that solves one game: checks, search, result, summary, figures, tracking."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from coevosg.cli.hydra_support.launch import Job, launch
from coevosg.cli.multirun import overseeing
from coevosg.cli.shutdown.ending import Ending
from coevosg.cli.terminal import messages, say_row, warn
from coevosg.cli.watch import Watch, watching
from coevosg.configs import build_solver, build_source
from coevosg.errors import InputError
from coevosg.files.storage import naming_file, read_text
from coevosg.games.base import Game
from coevosg.games.sources import GameSource
from coevosg.reports.formats import chosen_formats
from coevosg.reports.sites.assessment import rota_in_use
from coevosg.reports.sites.intruders import is_site
from coevosg.scoring.response import Scoring
from coevosg.solvers.base import Solver
from coevosg.solvers.coevosg import CoEvoSG
from coevosg.solvers.control import Progress
from coevosg.solvers.evolutionary import OperatorSet
from coevosg.solvers.memetic.operators import Memetic
from coevosg.solving import SolverRun
from coevosg.tracking.run_tracker import RunTracker, run_tags
from coevosg.tracking.store import Tracking
from coevosg.validation import Count, Positive, Seconds, Settings


class RunConfig(Settings):
    """conf/config.yaml, checked."""

    game: GameSource
    solver: Solver
    operator: OperatorSet
    tracking: Tracking
    seed: Count
    time_limit: Seconds | None
    evaluation_limit: Positive | None = None  # configs that 0.2.0 saved lack it
    scoring: Scoring
    figures: Annotated[tuple[str, ...], BeforeValidator(chosen_formats)]


def main() -> None:
    launch("config", run, can_resume=False, oversee=overseeing)


def check(config: dict[str, Any]) -> RunConfig:
    """Build the game's source and the solver, and refuse any wrong setting."""
    builders = {"game": build_source, "solver": build_solver}
    built = {key: build(config[key]) for key, build in builders.items() if key in config}
    return RunConfig(**config | built)


def run(job: Job) -> None:
    solve(job, assesses=job.number is None)


def solve_part(
    whole: Job, config: dict[str, Any], subfolder: str, number: int, label: str, *, assesses: bool
) -> Ending:
    """One of the runs that a command compares."""
    (folder := whole.folder / subfolder).mkdir(parents=True, exist_ok=True)
    part = replace(whole, config=config, folder=folder, number=number, label=label, in_sweep=False)
    return solve(part, assesses)


def solve(job: Job, assesses: bool) -> Ending:
    """With `assesses` or with figures, a site's strategy is also compared with the habits."""
    config = check(job.config)
    game, job = config.game.build(), _following_moves(_as_it_runs(job))
    rota_in_use(game)  # a fault in its table should not wait until after the search
    if not os.access(job.folder, os.W_OK):
        raise InputError(f"{job.folder}: the output folder is not writable")
    limits = config.time_limit, config.scoring.max_states
    search = SolverRun(
        game, config.solver, config.seed, *limits, job.interrupt, config.evaluation_limit
    )
    tracker = RunTracker(warn, job.interrupt)
    ending, history = Ending(job, game, tracker, _start_of(config.solver)), list[Progress]()
    if isinstance(config.solver, CoEvoSG):
        ending.is_papers_algorithm = not isinstance(config.solver.operator, Memetic)
    with watching(job) as watch, ending.guarding(search), tracker:
        watch.show("Opening the MLflow store")
        _start_tracking(tracker, job, config, game)
        with watch.searching(f"{config.solver.name} on {game.name}"):
            search.load_scoring()
            ending.save(search.complete(_follower(job, config, watch, tracker, history)))
        watch.show("Writing the files")
        ending.write_inputs()
        if is_site(game) and (assesses or config.figures):
            watch.show("Comparing with the habits, target by target")
            ending.report_on(game, config.scoring.max_states)
        if job.number is None:
            watch.show("Looking at ties and risks")
            ending.explain(config.scoring.max_states)
        try:
            with watch.hidden():
                ending.summarise()
        finally:  # a reader that has hung up, as `head` does, costs no file
            if config.figures:
                watch.show("Drawing the figures")
                ending.write_figures(history)
            watch.show("Logging to MLflow")
            ending.track()
    if tracker.how_to_view and job.number is None:
        say_row("Tracking", tracker.how_to_view)
    return ending


def _start_tracking(tracker: RunTracker, job: Job, config: RunConfig, game: Game) -> None:
    """The jobs of a multirun share one import of MLflow, so they log in their own process."""
    name = job.label or f"{config.solver.name} {game.name[:150]} seed {config.seed}"
    tags = run_tags(game, config.solver.name, job.parents.get(config.tracking.experiment))
    tracker.start(config.tracking, name, tags, job.config, in_background=job.number is None)


def _as_it_runs(job: Job) -> Job:
    """With the operators that the solver has, which need not be the `operator` group's."""
    config, own = dict(job.config), job.config["solver"].get("operator")
    if own == config["operator"]:
        return job
    keys = [line.lstrip("+").partition("=")[0] for line in job.overrides]
    unused = [key for key in keys if key.partition(".")[0] == "operator"]
    if unused and own is not None:
        warn(f"{unused[0]} has no effect: the solver's config has its own, under solver.operator")
    elif unused and job.number is None:  # a sweep may well have solvers of both kinds
        warn(f"{unused[0]} has no effect: this solver takes no operators")
    return job if own is None else replace(job, config=config | {"operator": own})


def _start_of(solver: Solver) -> str | None:
    """Read now, since the run may replace the file, or be stopped before its solver reads it."""
    if not isinstance(path := getattr(solver, "start_from", None), Path):
        return None
    with naming_file(path):
        return read_text(path)


def _following_moves(job: Job) -> Job:
    """A relative output folder stays right if the working folder is moved during the search."""
    here = Path.cwd()
    is_inside = job.folder.is_relative_to(here)
    return replace(job, folder=job.folder.relative_to(here)) if is_inside else job


def _follower(
    job: Job, config: RunConfig, watch: Watch, tracker: RunTracker, history: list[Progress]
) -> Callable[[Progress], None] | None:
    def follow(progress: Progress) -> None:
        history.append(progress)
        watch.follow(progress)
        tracker.add(progress)

    # Progress records cost best responses, which a sweep without any onlooker can save.
    is_seen = job.number is None or messages.is_interactive
    return follow if is_seen or config.figures or config.tracking.enabled else None
