"""A result that is already in an output folder: when it is replaced, kept, or moved aside."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from coevosg.cli.terminal import warn
from coevosg.errors import InputError
from coevosg.files.storage import is_input, reading_own_files, release_input
from coevosg.reports.formats import figure_files
from coevosg.results import Result, load_result
from coevosg.tracking.provenance import OF_RUN

RESULT, CONFIG, START, REPORT = "result.json", "config.yaml", "start.json", "report.html"
FIGURES = "course.png", "interactions.png", "strategy.png"
GAMES = "game.ggame", "game.niflip", "game.sgame", "game.json"
STAFFING_TABLE, COSTS_TABLE, ATTACKERS_TABLE = "staffing.csv", "order-costs.csv", "attackers.csv"
_ROUNDING = 1e-9  # relative; the same strategy may be summed in another order


def folder_for(result: Result, folder: Path, in_sweep: bool) -> Path:
    """Where a run may write. Only one that ended as planned, from no start there, is free to."""
    path = folder / RESULT
    is_start, has_strategy = is_input(path), bool(result.defender_strategy)
    if not is_start and has_strategy and result.stop_reason != "interrupted":
        return folder
    earlier = _load(path)
    if not is_start and not (earlier and earlier.defender_strategy):
        return folder
    is_comparable = earlier and earlier.game.hash == result.game.hash
    if earlier and is_comparable and _supersedes(result, earlier):
        release_input(path)
        return folder
    if (earlier and has_strategy and not is_comparable) or (in_sweep and not is_start):
        release_input(path)
        set_aside([folder])
        if not path.exists():
            return folder
    own = _unused(folder, "attempt")
    warn(f"{path} is kept, since this run found nothing better; its files go to {own}")
    return own


def set_aside(folders: Iterable[Path]) -> None:
    """Move each folder's run into a subfolder, where it cannot pass for the latest launch's."""
    moved = []
    for folder in folders:
        if (folder / RESULT).is_file() and not is_input(folder / RESULT):
            try:
                moved.append(_move_run(folder))
            except OSError as error:
                warn(f"{folder / RESULT} is of an earlier launch, but stays: {error.strerror}")
    if moved:
        others = f", and so were those in other folders ({len(moved) - 1})" * (len(moved) > 1)
        warn(f"an earlier launch's result was moved to {moved[0]}{others}")


def set_comparisons_aside(folders: Iterable[Path], before: float) -> None:
    """Likewise for a table of `staffing` or `attackers` from `before` that time, with its runs."""
    names = STAFFING_TABLE, COSTS_TABLE, ATTACKERS_TABLE
    for table in (folder / name for folder in folders for name in names):
        with suppress(OSError):
            if table.stat().st_mtime < before:
                runs = [file.parent for file in table.parent.glob(f"*/{RESULT}")]
                (target := _unused(table.parent, "earlier")).mkdir()
                for path in *runs, table, *figure_files(table.with_suffix(".png")):
                    path.rename(target / path.name)
                warn(f"an earlier launch's comparison was moved to {target}")


def second_name(path: Path) -> Path:
    """For a run's file whose usual name is that of an input."""
    return path.with_stem(f"{path.stem}.run")


def _move_run(folder: Path) -> Path:
    usual = [folder / name for name in (RESULT, CONFIG, START, REPORT, OF_RUN, *GAMES)]
    figures = [file for name in FIGURES for file in figure_files(folder / name)]
    (target := _unused(folder, "earlier")).mkdir()
    for file in *usual, *map(second_name, usual), *figures:
        if is_input(file):
            (target / file.name).write_bytes(file.read_bytes())
        elif file.is_file():
            file.rename(target / file.name)
    return target


def _load(path: Path) -> Result | None:
    with suppress(InputError), reading_own_files():
        return load_result(path)
    return None


def _supersedes(new: Result, old: Result) -> bool:
    """An interrupted run has no report, so it must be better. An unproven payoff may be wrong."""
    if new.defender_payoff is None or old.defender_payoff is None:
        return new.defender_payoff is not None
    was_interrupted = new.stop_reason == "interrupted"
    if new.payoff_is_exact != old.payoff_is_exact and (old.payoff_is_exact or not was_interrupted):
        return new.payoff_is_exact
    gain = new.defender_payoff - old.defender_payoff
    margin = _ROUNDING * max(1.0, abs(old.defender_payoff))
    return gain > margin if was_interrupted else gain >= -margin


def _unused(folder: Path, name: str) -> Path:
    paths = (folder / f"{name}-{number}" for number in count(1))
    return next(path for path in paths if not path.exists())
