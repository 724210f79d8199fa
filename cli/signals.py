"""Ctrl-C and SIGTERM. Either one unwinds the command, which then exits with 128 plus the signal's number."""

import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from ndc.base.atomic import SCRATCH_FILES

RECEIVED: list[int] = []
"""The signals that have arrived, whatever the command then made of them."""

_GRACE_SECONDS = 1.0
_ends_at_once = threading.Event()
_last_raised = -math.inf


@contextlib.contextmanager
def handling(handler: Any, *names: str) -> Iterator[None]:
    """Within this context, `handler` takes those of the named signals that this system has."""
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier)


@contextlib.contextmanager
def stopping_gently(stop: Callable[[], object]) -> Iterator[None]:
    """Within this context a signal only calls `stop`, so that the command can still save what it has."""

    def handle(number: int, _: object) -> None:
        RECEIVED.append(number)
        stop()

    _ends_at_once.clear()
    with handling(handle, "SIGINT", "SIGTERM"):
        yield


def listen() -> None:
    """From now on, either signal raises KeyboardInterrupt."""
    _ends_at_once.set()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    if os.name == "posix":
        arrivals, sink = os.pipe()
        os.set_blocking(sink, False)
        signal.set_wakeup_fd(sink)
        threading.Thread(target=_end_if_unhandled, args=(arrivals,), daemon=True).start()


def stop_listening() -> None:
    """Restores the signals' default once the command has ended, when a KeyboardInterrupt would only leave a traceback."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)


def _interrupt(number: int, _: object) -> None:
    global _last_raised
    RECEIVED.append(number)
    # A signal often comes twice, as from `timeout`. The second must not cut the cleaning up short.
    if time.monotonic() > _last_raised + _GRACE_SECONDS:
        _last_raised = time.monotonic()
        raise KeyboardInterrupt


def _end_if_unhandled(arrivals: int) -> None:
    """Ends the process if a signal stays unhandled. Python handles none while a solver computes, maybe for minutes."""
    while (number := os.read(arrivals, 1)[0]) not in (signal.SIGINT, signal.SIGTERM):
        pass
    time.sleep(2 * _GRACE_SECONDS)
    if not RECEIVED and _ends_at_once.is_set():
        for scratch in list(SCRATCH_FILES):
            scratch.unlink(missing_ok=True)
        os._exit(128 + number)
