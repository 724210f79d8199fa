"""Solves Problems in processes on this computer. They talk through pipes, so no port is opened."""

import queue
import threading
from collections.abc import Generator, Iterable
from typing import Any, TypeVar

from ndc.base.diagnostics import NdcError
from ndc.engine.crew import Ended, Worker, dismiss
from ndc.engine.parent import Parent
from ndc.engine.settings import Settings
from ndc.engine.supervisor import Supervisor
from ndc.problem.problem import Problem

Key = TypeVar("Key")
_POLL_SECONDS = 0.2
"""The longest single wait for a worker. On Windows, Ctrl-C does not end a wait."""


def solve_locally(
    jobs: Iterable[tuple[Key, Problem, Settings]], most_workers: int
) -> Generator[tuple[Key, str | NdcError], None, None]:
    """Yields each job's key with its solution file or its error, as the jobs end. A worker that dies is replaced."""
    inbox: queue.Queue[tuple[Worker, Any]] = queue.Queue()
    alive: set[Worker] = set()
    busy: dict[Worker, Key] = {}

    def collect(until_busy: int) -> Generator[tuple[Key, str | NdcError], None, None]:
        while len(busy) > until_busy or not inbox.empty():
            try:
                worker, answer = inbox.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(answer, Ended):
                alive.remove(worker)
                dismiss([worker])
                answer = NdcError(f"the worker {answer}")
            if worker in busy:
                yield busy.pop(worker), answer

    try:
        for key, problem, settings in jobs:
            yield from collect(most_workers - 1)
            worker = next(iter(alive - busy.keys()), None) or Worker("sweep", __name__, inbox)
            alive.add(worker)
            busy[worker] = key
            worker.tell((problem, settings))
        yield from collect(0)
    finally:
        dismiss(alive)


def _serve(parent: Parent) -> None:
    """The main loop of a worker. It listens all the time, and so notices at once if its parent is gone."""

    jobs: queue.SimpleQueue[tuple[Problem, Settings]] = queue.SimpleQueue()

    def listen() -> None:
        while True:
            jobs.put(parent.receive())

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            parent.send(Supervisor(*jobs.get()).solve().to_json())
        except Exception as error:
            parent.send(
                error if isinstance(error, NdcError) else NdcError(f"{type(error).__name__}: {error}")
            )


if __name__ == "__main__":
    _serve(Parent())
