"""Ctrl-C and SIGTERM become a request to stop, so that work can end with its best so far."""

import multiprocessing
import signal
import threading
from types import FrameType

INTERRUPTED = 130  # the exit status after such a request

# Signals belong to the process, and so does their event.
interrupt = threading.Event()


def listen(*, tell_workers: bool = False) -> None:
    """From now on either signal sets `interrupt`. A second Ctrl-C ends the process at once."""

    def request_stop(number: int, frame: FrameType | None) -> None:
        interrupt.set()
        if number == signal.SIGINT:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
        for worker in multiprocessing.active_children() if tell_workers else ():
            worker.terminate()

    if threading.current_thread() is threading.main_thread() and not interrupt.is_set():
        signal.signal(signal.SIGINT, request_stop)
        signal.signal(signal.SIGTERM, request_stop)
