"""The worker processes, as the parent sees them.

They are plain subprocesses. `multiprocessing` would import the user's script again, and forking is
unsafe once a solver has started its threads.
"""

import contextlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Ended(NamedTuple):
    exit_status: int

    def __str__(self) -> str:
        if self.exit_status == -9:
            return "was killed, perhaps for lack of memory"
        return f"crashed with status {self.exit_status}"


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """An array that only repeats its entries stays a view. Spelled out, one by link and demand takes gigabytes."""
        if isinstance(value, np.ndarray) and value.size > 1000 and not value.flags.writeable:
            distinct = value[tuple(slice(None if stride else 1) for stride in value.strides)]
            if distinct.size < value.size:
                return np.broadcast_to, (distinct, value.shape)
        return NotImplemented


class Worker:
    """A process that runs `module`, which talks to us through `parent.Parent`. What it sends arrives in `inbox`.

    Threads do all its reading and writing, so that a stuck worker never holds up the parent.
    """

    def __init__(
        self, name: str, module: str, inbox: "queue.Queue[tuple[Worker, Any]]", verbose: bool = False
    ) -> None:
        self.name = name
        self._scratch = tempfile.mkdtemp(prefix="ndc-")
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if verbose else subprocess.DEVNULL,
            env={
                **os.environ,
                **_ONE_THREAD,
                "TMPDIR": self._scratch,
                "PYTHONPATH": _search_path(),
            },
            # Its own group keeps Ctrl-C from it, and lets us kill it together with any solver that it runs.
            process_group=0 if os.name == "posix" else None,
        )
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = [
            threading.Thread(target=self._write, daemon=True),
            threading.Thread(target=self._read, args=(inbox,), daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def tell(self, message: object) -> None:
        self._outbox.put(message)

    def kill(self) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if hasattr(os, "killpg"):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
        self._outbox.put(None)

    def bury(self) -> None:
        self._process.wait()
        for thread in self._threads:
            thread.join(1)
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _write(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                _Pickler(pipe, pickle.HIGHEST_PROTOCOL).dump(message)
                pipe.flush()

    def _read(self, inbox: "queue.Queue[tuple[Worker, Any]]") -> None:
        assert self._process.stdout is not None
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                inbox.put((self, pickle.load(pipe)))
        inbox.put((self, Ended(self._process.wait())))


def dismiss(workers: Collection[Worker]) -> None:
    for worker in workers:
        worker.kill()
    for worker in workers:
        worker.bury()


def _search_path() -> str:
    """The parent's, without its script's folder: a user's `random.py` there must not replace a library."""
    package = Path(__file__).parents[1]
    home = [str(package.parent)] if package.name == "ndc" and (package / "api.py").exists() else []
    return os.pathsep.join([*filter(None, sys.path[1:]), *home])
