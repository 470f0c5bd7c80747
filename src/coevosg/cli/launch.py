"""Running a command under Hydra, with one-line errors and an exit status that tells the truth."""

import atexit
import gc
import os
import secrets
import sys
import threading
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, cast

import hydra
from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path, get_args_parser
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from coevosg.cli import guard, signals, yaml_files
from coevosg.cli.failures import FAILED, reporting_errors
from coevosg.cli.hydra_errors import composing
from coevosg.cli.loader import Loader
from coevosg.cli.terminal import complain
from coevosg.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the configs inside the package; a checkout has them beside src/.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"


@dataclass(frozen=True)
class Job:
    """What a command is given: once, or once for each job of a multirun."""

    config: dict[str, Any]  # resolved, and not yet checked
    folder: Path  # Hydra's output folder; it is removed again if it stays empty
    interrupt: threading.Event  # set by Ctrl-C and SIGTERM
    number: int | None = None  # within a multirun
    in_worker: bool = False  # a launcher runs it in another process, perhaps beside other jobs


def launch(config_name: str, work: Callable[[Job], None]) -> NoReturn:
    """Compose conf/`config_name`.yaml with the command line, do the work, and exit."""
    arguments = get_args_parser().parse_intermixed_args()
    _calm_garbage_collector()
    status = FAILED
    with reporting_errors():
        _register_token()
        yaml_files.register()
        if _asks_only_for_information(arguments):
            os.environ["HYDRA_FULL_ERROR"] = "1"  # makes Hydra raise its errors, not print them
            with composing():
                hydra.main(str(CONF), config_name, version_base="1.3")(lambda config: None)()
            sys.exit()
        status = _run(arguments, config_name, partial(_run_job, work, os.getpid()))
    sys.exit(signals.INTERRUPTED if signals.interrupt.is_set() else status)


def _calm_garbage_collector() -> None:
    """It would search the libraries' lasting objects over and over, and once more at exit."""
    gc.set_threshold(50_000, 3, 3)
    atexit.register(gc.freeze)


def _asks_only_for_information(arguments: Namespace) -> bool:
    flags = "help", "hydra_help", "cfg", "info", "shell_completion"
    return any(getattr(arguments, flag) for flag in flags)


def _register_token() -> None:
    """`${token:}` sets apart the folders of launches that start in the same second."""
    OmegaConf.register_new_resolver(
        "token", lambda: secrets.token_hex(3), use_cache=True, replace=True
    )


def _run(arguments: Namespace, config_name: str, task: Callable[[DictConfig], int]) -> int:
    # `hydra.main` would drop what the jobs return, so these are its steps, taken one by one.
    app = _create_app(arguments, config_name)
    name, overrides = arguments.config_name or config_name, arguments.overrides
    is_sweep = arguments.multirun or "hydra.mode=MULTIRUN" in overrides
    signals.listen(tell_workers=is_sweep)
    if not is_sweep:
        return int(app.run(name, task, overrides).return_value)
    _guard_joblib_workers()
    try:
        batches = app.multirun(name, task, [*overrides, "hydra.mode=MULTIRUN"])
    except Exception:
        if signals.interrupt.is_set():  # a launcher takes its workers' exits for crashes
            return signals.INTERRUPTED
        raise
    statuses = [job.return_value for batch in batches for job in batch]
    if failed := [str(number) for number, status in enumerate(statuses) if status]:
        complain(f"{len(failed)} of {len(statuses)} jobs failed: {', '.join(failed)}")
    return FAILED if failed else 0


def _guard_joblib_workers() -> None:
    """If a signal ended an idle worker, joblib would kill the busy ones before they have saved."""
    from joblib.parallel import LokyBackend, register_parallel_backend

    register_parallel_backend("loky", partial(LokyBackend, initializer=guard.stand_and_listen))


def _create_app(arguments: Namespace, name: str) -> Hydra:
    version.setbase("1.3")
    search_path = create_config_search_path(str(Path(arguments.config_path or CONF).absolute()))
    if arguments.config_dir:
        folder = Path(arguments.config_dir).absolute()
        if not folder.is_dir():
            raise InputError(f"--config-dir: {arguments.config_dir} is no folder")
        search_path.prepend("command-line", f"file://{folder}", SearchPathQuery("schema"))
    return Hydra(name, Loader(search_path))


def _run_job(work: Callable[[Job], None], launcher_id: int, config: DictConfig) -> int:
    """Returns the job's exit status, since an exception would end a whole multirun."""
    settings = HydraConfig.get()
    number = settings.job.num if settings.mode == RunMode.MULTIRUN else None
    folder, in_worker = Path(settings.runtime.output_dir), os.getpid() != launcher_id
    if in_worker:
        guard.stand()
    signals.listen()  # a job's own child processes are no workers
    if settings.runtime.cwd not in sys.path:  # as under `python -m`, for the user's plug-ins
        sys.path.append(settings.runtime.cwd)
    status = FAILED
    with reporting_errors("" if number is None else f"job {number}: "):
        if not signals.interrupt.is_set():
            values = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
            work(Job(cast(dict[str, Any], values), folder, signals.interrupt, number, in_worker))
        status = 0
    with suppress(OSError):
        folder.rmdir()
    if signals.interrupt.is_set() and not in_worker:
        raise KeyboardInterrupt  # leaves out the remaining jobs
    return status
