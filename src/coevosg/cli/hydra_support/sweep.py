"""A multirun as a whole: what varies, which jobs there are, and what each has reported."""

import json
import re
import secrets
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast

from hydra._internal.callbacks import Callbacks
from hydra._internal.hydra import Hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.plugins.launcher import Launcher
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, RunMode, TaskFunction
from omegaconf import DictConfig, OmegaConf

from coevosg.cli.earlier_runs import set_comparisons_aside
from coevosg.cli.entry import command
from coevosg.cli.hydra_support import optuna_options
from coevosg.errors import InputError
from coevosg.files.storage import inputs_so_far, write_text
from coevosg.reports.multirun_table import JobRow
from coevosg.text import without_passwords

Overseer = Callable[["Sweep", DictConfig], AbstractContextManager[None]]


class Findings(NamedTuple):
    """Those of a sweeper that optimises."""

    results: dict[str, Any]  # for optimization_results.yaml
    marks: dict[int, str]  # of the best jobs, by their numbers
    lines: list[str]  # for the terminal, one for each of them


class Sweep:
    """Each job gets a copy. Jobs report through files, since a stopped launcher returns nothing."""

    def __init__(self, config: DictConfig) -> None:
        self.folder, self.token = Path(config.hydra.sweep.dir).absolute(), secrets.token_hex(8)
        self.keys: list[str] = []  # those that vary
        self.jobs: dict[int, dict[str, str]] = {}  # by number, each one's values of the keys
        self.earlier: dict[int, JobRow] = {}  # the jobs of launches that this one goes on from
        self.findings: Findings | None = None
        self.inputs: list[Path] = []  # what the launch has read, of which a worker knows nothing
        is_numbered = config.hydra.sweep._get_node("subdir")._value() == "${hydra.job.num}"
        self._may_have_surplus = is_numbered and (self.folder / "multirun.yaml").exists()
        self.parents: dict[str, str] = {}  # the MLflow run above the jobs, by its experiment
        self._reports: Path | None = None  # while someone oversees

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"jobs": {}, "earlier": {}, "findings": None}  # no job needs the others

    def values_in(self, overrides: Sequence[str]) -> dict[str, str]:
        given = {item.key_or_group: item for item in _parsed(overrides)}
        return {key: _as_typed(given[key]) for key in self.keys if key in given}

    def report(self, number: int, home: Path, facts: Mapping[str, Any]) -> None:
        """Replaces the job's earlier report. A failure here must not cost the job."""
        if self._reports:
            with suppress(OSError):
                write_text(self._reports / str(number), json.dumps({**facts, "home": str(home)}))

    def report_of(self, number: int) -> dict[str, Any]:
        return {key: value for key, value in self._read_report(number).items() if key != "home"}

    def _read_report(self, number: int) -> dict[str, Any]:
        with suppress(OSError):
            if self._reports:
                return dict(json.loads((self._reports / str(number)).read_bytes()))
        return {}

    def unused_folders(self) -> list[Path]:
        """Those of jobs that wrote no result, and those of an earlier sweep's further jobs."""
        reports = [self._read_report(number) for number in self.jobs]
        folders = {Path(report["home"]) for report in reports if "home" in report}
        if self._may_have_surplus:
            numbered = (path for path in self.folder.iterdir() if path.name.isdecimal())
            folders |= {path for path in numbered if int(path.name) >= min(self.jobs)}
        used = {Path(report["home"]) for report in reports if "folder" in report}
        return sorted(folders - used)

    def expect_reports(self) -> None:
        self._reports = self.folder / f".jobs-{self.token}"

    def discard_reports(self) -> None:
        if self._reports:
            shutil.rmtree(self._reports, ignore_errors=True)


def multirun(
    app: Hydra, name: str, overrides: list[str], task: Callable[..., int], oversee: Overseer | None
) -> Any:
    """The steps of `Hydra.multirun`. The overseer enters once the first jobs are known to compose.

    `task` is given the sweep as a keyword.
    """
    config = app.compose_config(name, overrides, RunMode.MULTIRUN, with_log_configuration=True)
    callbacks, sweep = Callbacks(config), Sweep(config)
    callbacks.on_multirun_start(config=config, config_name=name)
    is_optuna = config.hydra.sweeper.get("_target_") in optuna_options.TARGETS
    if is_optuna and not oversee:
        cause = f"needs each job's payoff, so it serves only the command {command('run')}"
        raise InputError(f"hydra/sweeper=optuna {cause}")
    context = HydraContext(config_loader=app.config_loader, callbacks=callbacks)
    set_up = _optuna_sweeper if is_optuna else _plug_in_sweeper
    sweeper = set_up(sweep, config, context, partial(task, sweep=sweep))
    with ExitStack() as stack:

        def announce(jobs: Sequence[Sequence[str]], first: int) -> None:
            is_first = not sweep.jobs
            sweep.jobs.update(enumerate(map(sweep.values_in, jobs), first))
            sweep.inputs = inputs_so_far()
            if is_first:
                stack.enter_context(oversee(sweep, config) if oversee else _tidying(sweep))

        if launcher := getattr(sweeper, "launcher", None):  # a plug-in sweeper may hide its own
            sweeper.launcher = cast(Launcher, _Announcing(launcher, announce))
        arguments = OmegaConf.to_container(config.hydra.overrides.task, resolve=False)
        returns = sweeper.sweep(arguments=cast(list[str], arguments))
    callbacks.on_multirun_end(config=config, config_name=name)
    return returns


def _optuna_sweeper(
    sweep: Sweep, config: DictConfig, context: HydraContext, task: TaskFunction
) -> Sweeper:
    """Hydra would set up only a class of the package `hydra_plugins`."""
    from coevosg.cli.hydra_support.optuna_sweeper import OptunaSweeper

    sweeper = OptunaSweeper(sweep)
    sweeper.setup(hydra_context=context, task_function=task, config=config)
    return sweeper


def _plug_in_sweeper(
    sweep: Sweep, config: DictConfig, context: HydraContext, task: TaskFunction
) -> Sweeper:
    listed = [f"{key}={x}" for key, x in (config.hydra.sweeper.get("params") or {}).items()]
    latest = {item.key_or_group: item for item in _parsed([*listed, *config.hydra.overrides.task])}
    sweep.keys = [key for key, item in latest.items() if item.is_sweep_override()]
    return Plugins.instance().instantiate_sweeper(
        config=config, hydra_context=context, task_function=task
    )


@contextmanager
def _tidying(sweep: Sweep) -> Iterator[None]:
    """For commands without an overseer, whose jobs may each compare several runs."""
    began = time.time()
    sweep.expect_reports()
    try:
        yield
    finally:
        set_comparisons_aside(sweep.unused_folders(), before=began)
        sweep.discard_reports()


class _Announcing(NamedTuple):
    launcher: Launcher
    announce: Callable[[Sequence[Sequence[str]], int], None]

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Any:
        self.announce(job_overrides, initial_job_idx)
        return self.launcher.launch(job_overrides, initial_job_idx)


def job_label(number: int, values: Mapping[str, str]) -> str:
    """MLflow's list shows some twenty letters, so the number leads and a setting's group is cut."""
    short = {key: re.sub(r"^(solver|operator)\.", "", key) for key in values}
    names = short if len(set(short.values())) == len(short) else {key: key for key in values}
    settings = " ".join(f"{names[key]}={_rounded(value)}" for key, value in values.items())
    return settings and f"#{number} {settings}"


def _rounded(value: str) -> str:
    """A drawn number has some sixteen digits."""
    return f"{float(value):.4g}" if re.fullmatch(r"-?\d+\.\d{10,}(e-\d+)?", value) else value


def _parsed(overrides: Sequence[str]) -> list[Override]:
    return OverridesParser.create().parse_overrides(list(overrides))


def _as_typed(override: Override) -> str:
    value = override.value()
    return without_passwords(value if isinstance(value, str) else override.get_value_string())
