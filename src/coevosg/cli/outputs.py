"""The files of a run. The result comes first, and no other file's failure can cost it."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import yaml

from coevosg.cli.launch import Job
from coevosg.cli.terminal import warn
from coevosg.errors import CoevosgError
from coevosg.games.base import Game
from coevosg.games.files import save_game
from coevosg.results import Result
from coevosg.solvers.control import Progress
from coevosg.storage import write_text
from coevosg.text import without_passwords

FIGURES = "course.png", "interactions.png", "strategy.png"

Writers = Iterator[tuple[str, Callable[[Path], None]]]


def write_outputs(
    job: Job, game: Game, result: Result, history: Sequence[Progress] | None
) -> list[Path]:
    """Returns the files written. Without a `history`, there are no figures."""
    written = [_save_result(result, job.folder / "result.json")]
    for name in FIGURES:  # an earlier run's would pass for this one's
        (job.folder / name).unlink(missing_ok=True)
    for name, write in _writers(job, game, result, history):
        try:
            write(job.folder / name)
            written.append(job.folder / name)
        except Exception as error:
            warn(f"{name} was not written: {getattr(error, 'strerror', None) or repr(error)}")
    return written


def _save_result(result: Result, path: Path) -> Path:
    try:
        result.save(path)
    except OSError as error:
        print(json.dumps(result.to_json()), flush=True)
        rescue = "its content went to the standard output instead"
        raise CoevosgError(f"{path}: {error.strerror}; {rescue}") from None
    return path


def _writers(job: Job, game: Game, result: Result, history: Sequence[Progress] | None) -> Writers:
    yield "config.yaml", lambda path: write_text(path, _config_text(job))
    yield f"game{game.suffix}", partial(_save_game, game, job.config["game"].get("path"))
    if history is not None and not job.interrupt.is_set():
        for figure in _figures(game, result, history):
            if not job.interrupt.is_set():  # drawing takes seconds
                yield figure


def _config_text(job: Job) -> str:
    return without_passwords(yaml.safe_dump(job.config, sort_keys=False, allow_unicode=True))


def _save_game(game: Game, source: object, path: Path) -> None:
    is_source = Path(str(source)).expanduser().resolve() == path.resolve()
    if not is_source:
        save_game(game, path)


def _figures(game: Game, result: Result, history: Sequence[Progress]) -> Writers:
    from coevosg.reports import run_course, run_interactions, run_strategy

    course, interactions, strategy = FIGURES
    if run_course.can_draw(history):
        yield course, partial(run_course.draw, result, history)
    if result.interactions:
        yield interactions, partial(run_interactions.draw, result, result.interactions)
    if result.defender_strategy:
        yield strategy, partial(run_strategy.draw, game, result)
