"""Ctrl-C and SIGTERM become a request to stop, so that work can end with its best so far."""

import signal
import threading
from contextlib import suppress
from types import FrameType

INTERRUPTED = 130  # the exit status after such a request
STOPPING = signal.SIGINT, signal.SIGTERM

# Signals belong to the process, and so do their events.
interrupt, listening = threading.Event(), threading.Event()


def listen(*, tell_workers: bool = False) -> None:
    """From now on either signal sets `interrupt`. A second Ctrl-C ends the process at once."""

    def request_stop(number: int, frame: FrameType | None) -> None:
        interrupt.set()
        if number == signal.SIGINT:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        if tell_workers:
            _terminate_children()

    if threading.current_thread() is threading.main_thread() and not interrupt.is_set():
        for number in STOPPING:
            signal.signal(number, request_stop)
        listening.set()


def _terminate_children() -> None:
    import psutil

    for child in psutil.Process().children():
        with suppress(psutil.Error):
            child.terminate()
