"""Progress in a notebook: one line under the cell, which appears once a call has taken a while."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_SECONDS_BETWEEN_UPDATES = 1.0


@contextmanager
def watched(
    label: str, progress: Callable[[Any], object] | None, describe: Callable[[Any], str] = "{:.0%}".format
) -> Iterator[Callable[[Any], object]]:
    """Gives the progress callback to use: the caller's own, or one that updates the line in a notebook, or a no-op."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if progress is not None or not hasattr(shell, "kernel"):
        yield (lambda step: None) if progress is None else progress
        return
    # Made in the cell's own thread, so that it belongs to this cell.
    line = sys.modules["IPython.display"].display({"text/plain": ""}, raw=True, display_id=True)
    began, ended, latest = time.monotonic(), threading.Event(), ""

    def remember(step: Any) -> None:
        nonlocal latest
        latest = f": {describe(step)}"

    def tick() -> None:
        while not ended.wait(_SECONDS_BETWEEN_UPDATES):
            line.update({"text/plain": f"{label}, {time.monotonic() - began:.0f} s{latest}"}, raw=True)

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        yield remember
    finally:
        ended.set()
        clock.join()
        line.update({"text/plain": ""}, raw=True)
