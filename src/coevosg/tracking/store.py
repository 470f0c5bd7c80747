"""The MLflow store. Whatever goes wrong with it costs one warning, and never a result."""

import logging
import os
import re
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar
from urllib.parse import unquote, urlsplit

from pydantic import Field

from coevosg.text import clipped, without_passwords
from coevosg.validation import Settings

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Metric, Param

Answer = TypeVar("Answer")

PATIENCE_SECONDS = 5  # for a locked database or a silent server
CREATION_SECONDS = 60  # for another process that is creating the database
MAX_KEY, MAX_VALUE = 250, 6000  # MLflow's limits on a parameter

_OURS = "coevosg.experiment"  # a tag on the experiments whose artifacts follow a moved folder
# Without a kind, MLflow's UI opens on its pages for language models.
_EXPERIMENT_TAGS = {_OURS: "true", "mlflow.experimentKind": "custom_model_development"}
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": str(PATIENCE_SECONDS),
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_CONFIGURE_LOGGING": "false",
}


class Tracking(Settings):
    """The `tracking` config group."""

    enabled: bool = True
    experiment: Annotated[str, Field(min_length=1, max_length=250, coerce_numbers_to_str=True)] = (
        "coevosg"
    )


class Store:
    """An experiment in an open store. After its first failure, every call does nothing."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._client: MlflowClient | None = None
        self._uri = ""
        self._database: Path | None = None  # if the store is an SQLite file
        self.experiment_id = ""

    @classmethod
    def open(
        cls, tracking: Tracking, warn: Callable[[str], None], folder: Path | None = None
    ) -> "Store":
        """Open `MLFLOW_TRACKING_URI`, or else mlflow.db in `folder`, by default the working one."""
        store = cls(warn)
        if tracking.enabled:
            with store._failures_as_warnings():
                store._connect(tracking.experiment, (folder or Path()).resolve())
        return store

    @property
    def is_open(self) -> bool:
        return self._client is not None

    @property
    def how_to_view(self) -> str:
        """The command or the address that shows this store, without its password."""
        uri = without_passwords(self._uri)
        if uri.startswith("http"):
            return uri
        return f"mlflow ui --backend-store-uri {uri}" if uri else "mlflow ui"

    def attempt(self, action: Callable[["MlflowClient"], Answer]) -> Answer | None:
        """Call `action` with MLflow's client. None if the store is off, or fails now."""
        if self._client is not None:
            with self._failures_as_warnings():
                _wait_until_writable(self._database)
                return action(self._client)
        return None

    def _connect(self, experiment: str, folder: Path) -> None:
        self._uri = os.environ.get("MLFLOW_TRACKING_URI", "")
        _import_mlflow()
        if not self._uri:
            self._database = folder / "mlflow.db"
            found = _open_local(self._database, experiment)
        elif self._uri.startswith("sqlite:///"):
            self._database = Path(unquote(self._uri.removeprefix("sqlite:///").partition("?")[0]))
            with _creation_lock(self._database):
                found = _open_experiment(self._uri, experiment)
        else:
            found = _within_patience(lambda: _open_experiment(self._uri, experiment))
        self._client, self.experiment_id = found

    @contextmanager
    def _failures_as_warnings(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._client = None
            cause = without_passwords(str(error).strip().partition("\n")[0] or repr(error))
            if password := urlsplit(self._uri.replace("[", "").replace("]", "")).password:
                cause = cause.replace(password, "***").replace(unquote(password), "***")
            self._warn(f"MLflow failed, so tracking is off from here on: {clipped(cause, 300)}")


def as_params(config: Mapping[str, Any]) -> list["Param"]:
    """A nested config as parameters with dotted keys, made to fit what MLflow accepts."""
    from mlflow.entities import Param

    values = {safe_key(key): safe_value(value) for key, value in _flatten(config)}
    return [Param(key, value) for key, value in values.items()]


def as_metrics(values: Mapping[str, float | None], step: int = 0) -> list["Metric"]:
    """The values that are not None as metrics, stamped with the present time."""
    from mlflow.entities import Metric

    now = int(time.time() * 1000)
    known = ((key, value) for key, value in values.items() if value is not None)
    return [Metric(safe_key(key), float(value), now, step) for key, value in known]


def safe_key(key: str) -> str:
    """MLflow takes few signs in a key, and nothing that reads as an odd path."""
    parts = re.sub(r"[^\w\-./ ]", "_", key[:MAX_KEY]).split("/")
    return "/".join("_" if not part or part.startswith(".") else part for part in parts)


def safe_value(value: object) -> str:
    return clipped(without_passwords(str(value)), MAX_VALUE)


def _flatten(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _import_mlflow() -> None:
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    import mlflow  # noqa: F401

    # Their messages repeat ours at length, and may hold the URI with its password.
    for name in "mlflow", "alembic", "urllib3":
        logging.getLogger(name).setLevel(logging.CRITICAL)


def _open_local(database: Path, experiment: str) -> tuple["MlflowClient", str]:
    escaped = database.as_posix().replace("%", "%25").replace("?", "%3F")
    with _creation_lock(database):
        found = _open_experiment(f"sqlite:///{escaped}", experiment)
        _follow_folder(database)
    return found


def _open_experiment(uri: str, name: str) -> tuple["MlflowClient", str]:
    from mlflow import MlflowClient, MlflowException

    client = MlflowClient(uri)
    if found := client.get_experiment_by_name(name):
        return client, found.experiment_id
    try:
        return client, client.create_experiment(name, tags=_EXPERIMENT_TAGS)
    except MlflowException:
        if found := client.get_experiment_by_name(name):  # another process was quicker
            return client, found.experiment_id
        raise


@contextmanager
def _creation_lock(database: Path) -> Iterator[None]:
    """Two processes that create one database at once would both fail."""
    from filelock import FileLock

    with FileLock(f"{database}.lock", timeout=CREATION_SECONDS):
        _wait_until_writable(database)
        yield


def _wait_until_writable(database: Path | None) -> None:
    """Raise if the database stays locked. MLflow would wait much longer, at each statement."""
    if database and database.exists():
        with closing(sqlite3.connect(database, timeout=PATIENCE_SECONDS)) as connection:
            connection.execute("BEGIN IMMEDIATE")


def _follow_folder(database: Path) -> None:
    """MLflow stores absolute artifact paths; point ours to the mlruns/ beside the database."""
    ours = "SELECT experiment_id, artifact_location FROM experiments JOIN experiment_tags"
    ours += " USING (experiment_id) WHERE key = ?"
    with closing(sqlite3.connect(database, timeout=PATIENCE_SECONDS)) as connection, connection:
        for number, old in connection.execute(ours, [_OURS]).fetchall():
            new = (database.parent / "mlruns" / str(number)).as_uri()
            if old != new:
                connection.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    [new, number],
                )
                connection.execute(
                    "UPDATE runs SET artifact_uri = replace(artifact_uri, ?, ?)"
                    " WHERE experiment_id = ?",
                    [old, new, number],
                )


def _within_patience(action: Callable[[], Answer]) -> Answer:
    """MLflow tries an unreachable database for minutes, and no setting shortens that."""
    outcome: Future[Answer] = Future()

    def work() -> None:
        try:
            outcome.set_result(action())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        return outcome.result(2 * PATIENCE_SECONDS)
    except TimeoutError:
        raise TimeoutError("the store does not answer") from None
