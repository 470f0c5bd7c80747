"""The command that compares a site's losses: by the number of guards, or with each order lifted."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, StrictBool

from coevosg.cli import run
from coevosg.cli.earlier_runs import COSTS_TABLE, REPORT, RESULT, STAFFING_TABLE, set_aside
from coevosg.cli.hydra_support.launch import Job, launch
from coevosg.cli.outputs import say_files, try_writing
from coevosg.cli.shutdown.ending import Ending
from coevosg.cli.site_summary import print_section, print_table
from coevosg.cli.terminal import note, say, say_row, warn
from coevosg.errors import InputError, RefusalError
from coevosg.games.base import Game
from coevosg.games.files import save_game
from coevosg.games.sites.orders.keeping import ClashError, legal_stays
from coevosg.games.spec import MAX_UNITS
from coevosg.reports.sites import staffing
from coevosg.reports.sites.assessment import is_watched
from coevosg.reports.sites.intruders import is_site, sites_of
from coevosg.reports.sites.order_costs import OrderCosts, lifted_games
from coevosg.reports.sites.page import write_page
from coevosg.reports.sites.wording import Wording, counted
from coevosg.validation import KeyedError, Positive, Settings

TABLE, PLOT = STAFFING_TABLE, "staffing.png"
_SPARE_GUARDS = 2  # beyond the site's own, unless `max_guards` is given
_NO_STRATEGY = "no run gave a strategy to compare; raise time_limit"

type Config = dict[str, Any]


class Question(Settings):
    min_guards: Annotated[Positive, Field(le=MAX_UNITS)]
    max_guards: Annotated[Positive, Field(le=MAX_UNITS)] | None
    lift_orders: StrictBool = False  # configs that 0.2.0 saved lack it


def main() -> None:
    launch("staffing", compare, can_resume=False)


def compare(job: Job) -> None:
    """Each row is a run of its own, in a subfolder. The table grows with each."""
    config = dict(job.config)
    wanted = Question(**{key: config.pop(key) for key in Question.model_fields if key in config})
    if not wanted.lift_orders:
        _compare_numbers(job, config, wanted)
    elif wanted.min_guards > 1 or wanted.max_guards:
        raise KeyedError("lift_orders", "keeps the site's guards; set their number by game.guards")
    else:
        _compare_orders(job, config)


def _compare_numbers(job: Job, config: Config, wanted: Question) -> None:
    """Each search starts from the last one's strategy."""
    if "guard_count" in config["game"] or isinstance(config["game"].get("guards"), int):
        raise InputError("this command varies the number of guards; set min_guards and max_guards")
    site, numbers = _numbers(config, wanted)
    levels, label = list[staffing.Level](), _loss_label(site)
    start, files = None, list[Path]()
    try:
        for count in numbers:
            name = f"guards={count} {site.name[:150]}"
            ending = _solve(job, _with_guards(config, count), f"guards-{count}", count, name, start)
            if job.interrupt.is_set():
                return
            start = ending if ending.result.defender_strategy else start
            if ending.assessment:
                levels.append(staffing.Level.of(ending.result, ending.assessment))
                draw = partial(staffing.draw, levels, site.name, label)
                files = try_writing(job.folder / TABLE, partial(staffing.write_table, levels))
                files += try_writing(job.folder / PLOT, draw)
    finally:  # a later run's failure, as on a full disk, does not cost the table
        if levels:
            print_table(staffing.staffing_table(levels, label))
            _close(staffing.staffing_notes(levels), job.folder, files, "number")
    if not levels:
        raise InputError(_NO_STRATEGY)
    set_aside(job.folder / f"guards-{n}" for n in range(1, MAX_UNITS + 1) if n not in numbers)


def _numbers(config: Config, wanted: Question) -> tuple[Game, range]:
    """The site, and the numbers of guards from the fewest that can keep its orders."""
    if (wanted.max_guards or MAX_UNITS) < wanted.min_guards:
        raise KeyedError("max_guards", f"is {wanted.max_guards}, below min_guards")
    site = _site(config)
    last = wanted.max_guards or _with_spare(max(site.units, wanted.min_guards))
    fewest = wanted.min_guards
    while sites_of(site)[0].orders and (refusal := _refusal(_with_guards(config, fewest))):
        if fewest == last:
            raise type(refusal)(f"with {counted(fewest, 'guard')}, {refusal}")
        note(f"No row for {counted(fewest, 'guard')}: {refusal}")
        fewest += 1
    return site, range(fewest, (wanted.max_guards or max(last, _with_spare(fewest))) + 1)


def _with_spare(guards: int) -> int:
    return min(guards + _SPARE_GUARDS, MAX_UNITS)


def _refusal(config: Config) -> ClashError | RefusalError | None:
    """Why no plan is known that keeps the orders."""
    site = sites_of(_site(config))[0]
    try:
        legal_stays(site)
    except (ClashError, RefusalError) as refusal:
        return refusal
    return None


def _compare_orders(job: Job, config: Config) -> None:
    """Each search without an order starts from the strategy that keeps them all.

    That gives it twice the time. So if a saving is in doubt, the first search goes on likewise.
    """
    site = _site(config)
    if not (games := list(lifted_games(site))):
        raise KeyedError("lift_orders", f"{site.name} has no orders to lift")
    kept = _solve(job, config, "all-orders", 0, f"all orders {site.name[:150]}", None)
    if job.interrupt.is_set():
        return
    if not kept.assessment:
        raise InputError(_NO_STRATEGY)
    costs = OrderCosts(staffing.Level.of(kept.result, kept.assessment), _loss_label(site))
    set_aside([job.folder / "all-orders-again"])
    try:
        for number, (order, game) in enumerate(games, start=1):
            subfolder = f"without-order-{number}"
            path = job.folder / subfolder / f"{site.name[:150]}-{subfolder}.json"
            path.parent.mkdir(exist_ok=True)
            save_game(game, path)
            own = config | {"game": {"_target_": config["game"]["_target_"], "path": str(path)}}
            ending = _solve(job, own, subfolder, number, path.stem, kept)
            if job.interrupt.is_set():
                return
            if not ending.assessment:
                warn(f"the run without the order {order} gave no strategy; raise time_limit")
                continue
            costs.add(order, staffing.Level.of(ending.result, ending.assessment))
            try_writing(job.folder / COSTS_TABLE, costs.write_table)
        if costs.is_in_doubt:
            name = f"all orders again {site.name[:150]}"
            again = _solve(job, config, "all-orders-again", len(games) + 1, name, kept)
            level = again.assessment and staffing.Level.of(again.result, again.assessment)
            if level and costs.kept.loss.is_above(level.loss.amount):
                kept, costs.kept = again, level
    finally:
        if costs.rows and kept.assessment:
            page = partial(write_page, site, kept.result, kept.assessment, costs=costs)
            files = try_writing(job.folder / COSTS_TABLE, costs.write_table)
            print_section(costs.section())
            _close(costs.notes(), job.folder, files, "row")
            for report in try_writing(kept.folder / REPORT, page):
                say_row("Report", str(report))
    current = {f"without-order-{number}" for number in range(1, len(games) + 1)}
    set_aside(old for old in job.folder.glob("without-order-*") if old.name not in current)


def _site(config: Config) -> Game:
    if not is_site(site := run.check(config).game.build()):
        raise InputError(f"{site.name} is no site; give one with game.path=FILE")
    return site


def _with_guards(config: Config, count: int) -> Config:
    return config | {"game": config["game"] | {"guard_count": count}}


def _solve(
    job: Job, config: Config, subfolder: str, number: int, name: str, start: Ending | None
) -> Ending:
    """From the strategy of `start`, if the solver takes one."""
    if start and "start_from" in config["solver"]:
        config = config | {"solver": config["solver"] | {"start_from": str(start.folder / RESULT)}}
    label = f"{name} {job.label}".strip()
    return run.solve_part(job, config, subfolder, number, label, assesses=True)


def _loss_label(site: Game) -> str:
    return "Loss if watched" if is_watched(site) else Wording(site).loss_label


def _close(notes: Iterator[str], folder: Path, files: list[Path], row: str) -> None:
    for line in notes:
        say(line, "dim")
    say()
    say_files(folder, files, f"a folder for each {row}")
