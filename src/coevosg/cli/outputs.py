"""The files of a run. The result comes first, and no other file's failure can cost it."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import yaml

from coevosg.cli.earlier_runs import CONFIG, FIGURES, REPORT, RESULT, START, second_name
from coevosg.cli.hydra_support.launch import Job
from coevosg.cli.terminal import say_row, warn
from coevosg.errors import CoevosgError
from coevosg.files.storage import is_input, write_json, write_text
from coevosg.games.attackers import AttackersGame
from coevosg.games.base import Game
from coevosg.games.files import save_game
from coevosg.games.sites.game import SiteGame
from coevosg.reports.formats import chosen_formats, remove_figure
from coevosg.reports.sites.assessment import Assessment
from coevosg.reports.sites.intruders import is_site
from coevosg.results import Result
from coevosg.solvers.control import Progress
from coevosg.text import without_passwords
from coevosg.tracking import provenance

Writer = Callable[[Path], object]


def write_result(result: Result, folder: Path) -> Path:
    path = folder / RESULT
    try:
        result.save(path)
    except OSError as error:
        print(json.dumps(result.to_json()), flush=True)
        rescue = "its content went to the standard output instead"
        raise CoevosgError(f"{path}: {error.strerror}; {rescue}") from None
    for name in FIGURES:  # an earlier run's would pass for this one's
        remove_figure(folder / name)
    if result.game.kind == SiteGame.kind and not is_input(folder / REPORT):
        (folder / REPORT).unlink(missing_ok=True)
    return path


def write_inputs(job: Job, game: Game, start: str | None) -> Iterator[Path]:
    """Write all that repeats the run, and yield each file that was written.

    `start` is the text of the file that the search started from.
    """
    writers: dict[str, tuple[str, Writer]] = {
        "config": (CONFIG, partial(write_text, text=_config_text(job))),
        "game": (f"game{game.suffix}", partial(save_game, game)),
    }
    if start is not None:
        writers["start"] = START, partial(write_text, text=start)
    names = {}
    for role, (name, write) in writers.items():
        path = job.folder / name
        if is_input(path) and _holds_already(role, path, job):
            names[role] = name
            yield path
            continue
        for written in try_writing(_beside_inputs(path), write):
            names[role] = written.name
            yield written
    record = provenance.current() | {"files": names}
    yield from try_writing(job.folder / provenance.OF_RUN, partial(write_json, content=record))


def write_figures(
    job: Job, game: Game, result: Result, history: Sequence[Progress]
) -> Iterator[Path]:
    """Likewise. Drawing takes seconds, so an interrupt leaves out the rest."""
    for name, draw in () if job.interrupt.is_set() else _in_formats(job, game, result, history):
        if not job.interrupt.is_set():
            yield from try_writing(job.folder / name, draw)


def write_report(job: Job, site: Game, result: Result, assessment: Assessment) -> list[Path]:
    from coevosg.reports.sites.page import write_page

    return try_writing(job.folder / REPORT, partial(write_page, site, result, assessment))


def try_writing(path: Path, write: Writer) -> list[Path]:
    """The path if it was written. A failure costs a warning."""
    try:
        write(path)
    except Exception as error:
        cause = error if isinstance(error, CoevosgError) else getattr(error, "strerror", None)
        warn(f"{path.name} was not written: {cause or repr(error)}")
        return []
    return [path]


def say_files(folder: Path, files: Sequence[Path], others: str) -> None:
    names = "".join(f"{file.name}, " for file in files)
    say_row("Files", f"{folder}: {names}and {others}" if files else f"{folder}: {others}")


def _config_text(job: Job) -> str:
    return without_passwords(yaml.safe_dump(job.config, sort_keys=False, allow_unicode=True))


def _holds_already(role: str, path: Path, job: Job) -> bool:
    game = {key: value for key, value in job.config["game"].items() if value is not None}
    is_unchanged = game.keys() <= {"_target_", "path", "reader"}
    sources = {
        "game": game.get("path") if is_unchanged else None,
        "start": job.config["solver"].get("start_from"),
    }
    return Path(os.path.expanduser(str(sources.get(role)))).resolve() == path.resolve()  # noqa: PTH111


def _beside_inputs(usual: Path) -> Path:
    path = usual
    while is_input(path):
        path = second_name(path)
    if path != usual:
        warn(f"{usual} is an input and stays as it is; this run's own is {path.name}")
    return path


def _in_formats(
    job: Job, game: Game, result: Result, history: Sequence[Progress]
) -> Iterator[tuple[str, Writer]]:
    for name, draw in _figures(game, result, history):
        for suffix in chosen_formats(job.config["figures"]):
            yield f"{Path(name).stem}.{suffix}", draw


def _figures(
    game: Game, result: Result, history: Sequence[Progress]
) -> Iterator[tuple[str, Writer]]:
    from coevosg.reports import run_course, run_interactions, run_strategy, run_types
    from coevosg.reports.sites import picture

    course, interactions, strategy = FIGURES
    if run_course.can_draw(history):
        yield course, partial(run_course.draw, result, history)
    if result.interactions:
        yield interactions, partial(run_interactions.draw, result, result.interactions)
    if result.defender_strategy and is_site(game):
        yield strategy, partial(picture.draw, game, result)
    elif result.defender_strategy and isinstance(game, AttackersGame):
        yield strategy, partial(run_types.draw, game, result)
    elif result.defender_strategy:
        yield strategy, partial(run_strategy.draw, game, result)
