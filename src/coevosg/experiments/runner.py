"""Performing the runs that a folder lacks."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from contextlib import ExitStack
from functools import cached_property
from itertools import islice
from queue import SimpleQueue
from typing import Protocol

from coevosg.experiments.executors import Executor, Submit
from coevosg.experiments.folder import Folder
from coevosg.experiments.methods import Method
from coevosg.experiments.records import Run
from coevosg.experiments.tasks import Outcome, Task

_IN_FLIGHT = 2048  # enough to fill a large cluster; more would only cost memory


class Watcher(Protocol):
    def expect(self, runs: int) -> None:
        """That many more runs lie ahead; or fewer, if negative."""

    def advance(self) -> None:
        """A run has ended."""


class Runner(ExitStack):
    """A context that starts its executor with the first missing run, and stops it at the end."""

    def __init__(
        self, folder: Folder, executor: Executor, workers: int, grace: float, watcher: Watcher
    ) -> None:
        super().__init__()
        self.folder, self.watcher = folder, watcher
        self._executor, self._workers, self._grace = executor, workers, grace

    def complete(
        self, runs: Iterable[Run], methods: Mapping[str, Method], games: Mapping[str, bytes]
    ) -> int:
        """Perform, in order, the runs that have no row, and say how many those were.

        `methods` go by their arms' keys, `games` by their hashes. The watcher expects all `runs`.
        """
        asked = list(runs)
        missing = {run.fingerprint: run for run in asked if not self.folder.has(run)}
        self.watcher.expect(len(missing) - len(asked))
        tasks = (self._task(run, methods, games) for run in missing.values())
        done: SimpleQueue[Future[Outcome]] = SimpleQueue()
        for ended in range(len(missing)):
            for task in islice(tasks, 1 if ended else _IN_FLIGHT):
                self._submit(task).add_done_callback(done.put)
            self.folder.add(done.get().result())
            self.watcher.advance()
        return len(missing)

    @cached_property
    def _submit(self) -> Submit:
        return self.enter_context(self._executor.open(self._workers))

    def _task(self, run: Run, methods: Mapping[str, Method], games: Mapping[str, bytes]) -> Task:
        method, game = methods[run.arm.key], games[run.game.hash]
        deadline = None if method.time_limit is None else method.time_limit + self._grace
        return Task(run.fingerprint, game, method, run.seed, run.arm.traced, deadline)
