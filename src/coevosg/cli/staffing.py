"""The command that solves a site for each number of guards, and compares the losses."""

from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field

from coevosg.cli import run
from coevosg.cli.earlier_runs import RESULT, STAFFING_TABLE, set_aside
from coevosg.cli.hydra_support.launch import Job, launch
from coevosg.cli.outputs import say_files, try_writing
from coevosg.cli.site_summary import print_table
from coevosg.cli.terminal import say
from coevosg.errors import InputError
from coevosg.games.spec import MAX_UNITS
from coevosg.reports.sites import staffing
from coevosg.reports.sites.assessment import is_watched
from coevosg.reports.sites.intruders import is_site
from coevosg.reports.sites.wording import Wording
from coevosg.validation import KeyedError, Positive, Settings

TABLE, PLOT = STAFFING_TABLE, "staffing.png"


class GuardRange(Settings):
    min_guards: Annotated[Positive, Field(le=MAX_UNITS)]
    max_guards: Annotated[Positive, Field(le=MAX_UNITS)] | None


def main() -> None:
    launch("staffing", compare, can_resume=False)


def compare(job: Job) -> None:
    """Each number is a run of its own, in a subfolder. The table grows with each.

    A solver that can do so starts from the last run's strategy, with the new guard idle.
    """
    config = dict(job.config)
    wanted = GuardRange(**{key: config.pop(key) for key in GuardRange.model_fields})
    if "guard_count" in config["game"] or isinstance(config["game"].get("guards"), int):
        raise InputError("this command varies the number of guards; set min_guards and max_guards")
    site = run.check(config).game.build()
    if not is_site(site):
        raise InputError(f"{site.name} is no site; give one with game.path=FILE")
    most = wanted.max_guards or min(max(site.units, wanted.min_guards) + 2, MAX_UNITS)
    if most < wanted.min_guards:
        raise KeyedError("max_guards", f"is {most}, below min_guards")
    levels: list[staffing.Level] = []
    label = "Loss if watched" if is_watched(site) else Wording(site).loss_label
    solver, files = config["solver"], list[Path]()
    try:
        for count in range(wanted.min_guards, most + 1):
            own = config | {"game": config["game"] | {"guard_count": count}, "solver": solver}
            name = f"guards={count} {site.name[:150]} {job.label}".strip()
            ending = run.solve_part(job, own, f"guards-{count}", count, name, assesses=True)
            if job.interrupt.is_set():
                break
            if ending.result.defender_strategy and "start_from" in solver:
                solver = solver | {"start_from": str(ending.folder / RESULT)}
            if ending.assessment:
                payoffs = ending.result.upper_bound, ending.result.guaranteed_payoff
                least, most_loss = (None if each is None else 0.0 - each for each in payoffs)
                levels.append(staffing.Level(count, ending.assessment.outcomes, least, most_loss))
                draw = partial(staffing.draw, levels, site.name, label)
                files = try_writing(job.folder / TABLE, partial(staffing.write_table, levels))
                files += try_writing(job.folder / PLOT, draw)
    finally:  # a later run's failure, as on a full disk, does not cost the table
        if levels:
            _summarise(levels, label, job.folder, files)
    if job.interrupt.is_set():
        return
    if not levels:
        raise InputError("no run gave a strategy to compare; raise time_limit")
    numbers = range(1, MAX_UNITS + 1)
    set_aside(job.folder / f"guards-{n}" for n in numbers if not wanted.min_guards <= n <= most)


def _summarise(levels: list[staffing.Level], label: str, folder: Path, files: list[Path]) -> None:
    print_table(staffing.staffing_table(levels, label))
    for note in staffing.staffing_notes(levels):
        say(note, "dim")
    say()
    say_files(folder, files, "a folder for each number")
