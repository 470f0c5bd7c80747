"""The MLflow store. Whatever goes wrong with it costs one warning, and never a result."""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar
from urllib.parse import unquote, urlsplit

from pydantic import Field

from coevosg.text import clipped, without_passwords
from coevosg.tracking.database import (
    OURS,
    create_if_missing,
    follow_folder,
    uri_of,
    wait_until_writable,
)
from coevosg.validation import Settings

if TYPE_CHECKING:
    from mlflow import MlflowClient

Answer = TypeVar("Answer")
_Name = Annotated[str, Field(min_length=1, max_length=250, coerce_numbers_to_str=True)]

PATIENCE_SECONDS = 5  # for a silent server

# Without a kind, MLflow's UI opens on its pages for language models.
_EXPERIMENT_TAGS = {OURS: "true", "mlflow.experimentKind": "custom_model_development"}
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
    experiment: _Name = "coevosg"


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
        if client := self._client:
            with self._failures_as_warnings():
                if self._database:
                    wait_until_writable(self._database)
                return action(client)
        return None

    def _connect(self, experiment: str, folder: Path) -> None:
        self._uri = os.environ.get("MLFLOW_TRACKING_URI", "")
        _import_mlflow()
        if not self._uri:
            self._database = folder / "mlflow.db"
            found = _open_database(self._database, uri_of(self._database), experiment)
            follow_folder(self._database, experiment_id=found[1])
        elif self._uri.startswith("sqlite:///"):
            self._database = Path(unquote(self._uri.removeprefix("sqlite:///").partition("?")[0]))
            found = _open_database(self._database, self._uri, experiment)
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


def _import_mlflow() -> None:
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    import mlflow  # noqa: F401

    # Their messages repeat ours at length, and may hold the URI with its password.
    for name in "mlflow", "alembic", "urllib3":
        logging.getLogger(name).setLevel(logging.CRITICAL)


def _open_database(database: Path, uri: str, experiment: str) -> tuple["MlflowClient", str]:
    create_if_missing(database)
    wait_until_writable(database)
    return _open_experiment(uri, experiment)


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
