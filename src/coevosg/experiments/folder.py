"""An output folder: its lock, its plan, and the journal of rows from which a launch resumes."""

import json
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeVar

from filelock import FileLock, Timeout

from coevosg.errors import InputError
from coevosg.experiments.records import Row, Run
from coevosg.experiments.tasks import Outcome
from coevosg.storage import naming_file, read_json, write_json, write_text
from coevosg.validation import KeyedError, Settings

FORMAT_VERSION = 1

Kind = Literal["study", "tuning"]
Plan = TypeVar("Plan", bound=Settings)


class Folder:
    """Rows are only ever appended. Those that the present plan does not ask for lie unused."""

    def __init__(self, path: Path, kind: Kind) -> None:
        self.path = path
        self._journal, self._plan = path / "rows.jsonl", path / f"{kind}.json"
        other = "tuning" if kind == "study" else "study"
        if (path / f"{other}.json").exists():
            raise KeyedError("output_dir", f"{path} holds a {other}; choose another folder")
        if self._plan.exists():
            self._read_plan()  # so that a later format is never written over
        self.rows = self._read_rows()

    @classmethod
    @contextmanager
    def locked(cls, path: Path, kind: Kind, on_wait: Callable[[], None]) -> Iterator["Folder"]:
        """Open the folder for one launch alone. Another waits here, then does what is left."""
        path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(path / ".lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            on_wait()
            lock.acquire()
        try:
            yield cls(path, kind)
        finally:
            lock.release()

    @staticmethod
    def require(path: Path, kind: Kind) -> None:
        if not (path / f"{kind}.json").exists():
            raise KeyedError("output_dir", f"{path} holds no {kind} to report on")

    @cached_property
    def identity(self) -> str:
        """Stays the same when the folder is moved, so that its tracked runs are found again."""
        file = self.path / ".id"
        if not file.exists():
            write_text(file, uuid.uuid4().hex)
        return file.read_text()

    def trace_path(self, fingerprint: str) -> Path:
        return self.path / "traces" / f"{fingerprint}.npz"

    def has(self, run: Run) -> bool:
        row = self.rows.get(run.fingerprint)
        if row and run.arm.traced and row.cause is None:
            return self.trace_path(row.fingerprint).exists()
        return row is not None

    def forget_failures(self) -> None:
        self.rows = {key: row for key, row in self.rows.items() if row.status != "failed"}

    def add(self, outcome: Outcome) -> None:
        row = outcome.row
        if outcome.trace:
            outcome.trace.save(self.trace_path(row.fingerprint))
        with self._journal.open("a", encoding="utf-8") as journal:
            journal.write(json.dumps(row.model_dump(exclude_defaults=True)) + "\n")
        self.rows[row.fingerprint] = row

    def save_plan(self, plan: Settings) -> None:
        write_json(self._plan, {"format_version": FORMAT_VERSION, **plan.model_dump()})

    def load_plan(self, model: type[Plan]) -> Plan:
        content = self._read_plan()
        with naming_file(self._plan):
            return model(**content)

    def _read_plan(self) -> dict[str, object]:
        with naming_file(self._plan):
            content = read_json(self._plan)
            if not isinstance(content, dict) or content.pop("format_version", 0) != FORMAT_VERSION:
                raise InputError(f"is not of format_version {FORMAT_VERSION}")
        return content

    def _read_rows(self) -> dict[str, Row]:
        if not self._journal.exists():
            return {}
        *lines, cut_off = self._journal.read_bytes().split(b"\n")
        rows = {}
        for number, line in enumerate(lines, start=1):
            try:
                row = Row(**json.loads(line))
            except (ValueError, TypeError):
                cause = "is damaged; delete that line, and its run is repeated"
                raise InputError(f"{self._journal}: line {number} {cause}") from None
            rows[row.fingerprint] = row
        if cut_off:  # by a kill or a full disk
            with self._journal.open("r+b") as journal:
                journal.truncate(self._journal.stat().st_size - len(cut_off))
        return rows
