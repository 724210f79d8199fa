"""Solves Problems on the user's Dask cluster.

Problems travel as bytes and solutions come back as text, so workers need no shared disk. All that the
scheduler sees is `pickle.loads` and those bytes, so it needs no ndc.
"""

import logging
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from ndc.base.diagnostics import NdcError
from ndc.engine.settings import Settings
from ndc.engine.supervisor import Supervisor
from ndc.problem.problem import Problem

Key = TypeVar("Key")
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Cluster:
    scheduler: str
    """The address of the Dask scheduler."""

    def solve(
        self, jobs: Iterable[tuple[Key, Problem, Settings]], tell: Callable[[str], object]
    ) -> Generator[tuple[Key, str | NdcError], None, None]:
        """Yields each job's key with its solution file or its error, as the jobs end. Connects only if there is a job."""
        from distributed import wait

        pending: dict[Any, Key] = {}

        def finished() -> Iterator[tuple[Key, str | NdcError]]:
            for future in wait(list(pending), return_when="FIRST_COMPLETED").done:
                yield pending.pop(future), _outcome(future)

        with ExitStack() as stack:
            client = None
            for key, problem, settings in jobs:
                if client is None:
                    client = self._connect(stack)
                    stack.enter_context(_blaming_scheduler(client))
                    if not client.nthreads():
                        tell("the scheduler has no workers yet; waiting for one")
                pending[client.submit(pickle.loads, pickle.dumps(_Job(problem, settings)), pure=False)] = key
                # Few Problems are held at a time, but enough to keep every worker busy.
                while len(pending) > 2 * sum(client.nthreads().values()) + 2:
                    yield from finished()
            while pending:
                yield from finished()

    def _connect(self, stack: ExitStack) -> Any:
        from distributed import Client

        # What it would log, with tracebacks, comes back as an error too.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            return stack.enter_context(Client(self.scheduler, timeout=_CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise NdcError(f"cannot reach a Dask scheduler at {self.scheduler}: {error}") from None


@dataclass(frozen=True)
class _Job:
    """A solve that runs when a Dask worker unpickles it."""

    problem: Problem
    settings: Settings

    def __reduce__(self) -> tuple[Any, ...]:
        return _solved, (self.problem, self.settings)


def _solved(problem: Problem, settings: Settings) -> str | tuple[str]:
    """The text of the solution file, or an error's cause in a tuple, since the scheduler does not know NdcError."""
    try:
        return Supervisor(problem, settings).solve().to_json()
    except NdcError as error:
        return (error.cause,)


def _outcome(future: Any) -> str | NdcError:
    try:
        answer = future.result()
    except ImportError as error:
        return NdcError(f"a worker lacks ndc, or has another version of it: {error}")
    except Exception as error:
        return NdcError(f"{type(error).__name__}: {error}")
    finally:
        future.release()
    return answer if isinstance(answer, str) else NdcError(*answer)


@contextmanager
def _blaming_scheduler(client: Any) -> Iterator[None]:
    """Turns any of Dask's many errors for a lost connection into one NdcError."""
    try:
        yield
    except Exception as error:
        if isinstance(error, NdcError):
            raise
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise NdcError("the Dask scheduler was lost; the same command does what is missing") from None
