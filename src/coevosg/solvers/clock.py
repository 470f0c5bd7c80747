"""A stopwatch for the search alone."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from numba.core import event


class SearchClock(event.Listener):  # type: ignore[misc]
    """Stands still while paused, and while numba compiles or loads a kernel in this thread."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()
        self._origin = self._paused_at = perf_counter()
        self._pauses = 1

    @property
    def seconds(self) -> float:
        return (self._paused_at if self._pauses else perf_counter()) - self._origin

    @contextmanager
    def running(self) -> Iterator[None]:
        with event.install_listener("numba:compiler_lock", self):
            self._resume()
            try:
                yield
            finally:
                self._pause()

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._pause()
        try:
            yield
        finally:
            self._resume()

    def on_start(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            self._pause()

    def on_end(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            self._resume()

    def _pause(self) -> None:
        if not self._pauses:
            self._paused_at = perf_counter()
        self._pauses += 1

    def _resume(self) -> None:
        self._pauses -= 1
        if not self._pauses:
            self._origin += perf_counter() - self._paused_at
