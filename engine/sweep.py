"""Solves a spec for many values of its params, on Dask.

Specs are read here and travel as Problems, and solutions come back as text, so workers need no shared disk.
A solution's file is named after a digest of its Problem and settings: a rerun reuses it only if neither changed.
"""

import dataclasses
import hashlib
import logging
import pickle
import re
import signal
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ndc.dsl.diagnostics import NdcError, Place
from ndc.dsl.problem import Problem
from ndc.dsl.text import Source, read_source, write_text
from ndc.engine.answers import check_answer
from ndc.engine.settings import Settings
from ndc.engine.supervisor import Supervisor
from ndc.plan.solution_file import read_stored

Params = Mapping[str, str]
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Run:
    """`status` is a solution's, or `failed`, or `invalid` where the spec cannot be read with these params."""

    params: Params
    status: str
    objective: float | None = None
    bound: float | None = None
    seconds: float | None = None
    file: str | None = None
    message: str | None = None
    reused: bool = False


@dataclass(frozen=True)
class Cluster:
    """The user's scheduler, or else this many worker processes here."""

    scheduler: str | None
    workers: int

    def connect(self, stack: ExitStack) -> Any:
        from distributed import Client, LocalCluster

        # What it would log, with tracebacks, comes back as an error too.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        if self.scheduler is None:
            local = LocalCluster(
                n_workers=self.workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(Client(stack.enter_context(local)))
            client.run(_ignore_interrupts)
            return client
        try:
            return stack.enter_context(Client(self.scheduler, timeout=_CONNECT_SECONDS))
        except (OSError, ValueError) as error:
            raise NdcError(f"cannot reach a Dask scheduler at {self.scheduler}: {error}") from None


def sweep(
    load: Callable[[Params], Problem],
    combinations: Sequence[Params],
    settings: Settings,
    folder: Path,
    cluster: Cluster,
    tell: Callable[[str], object],
) -> Generator[Run, None, None]:
    """A run for each combination, as they end. Each is verified here, and saved, before it is given."""
    from distributed import wait

    pending: dict[Any, tuple[Params, Problem, Path]] = {}

    def finished() -> Iterator[Run]:
        for future in wait(list(pending), return_when="FIRST_COMPLETED").done:
            yield _collected(future, *pending.pop(future))

    with ExitStack() as stack:
        client = None
        for params in combinations:
            try:
                problem = load(params)
            except NdcError as error:
                yield Run(params, "invalid", message=str(error))
                continue
            path = folder / _file_name(params, problem, settings)
            if saved := _saved(params, problem, path):
                yield saved
                continue
            if client is None:
                client = cluster.connect(stack)
                stack.enter_context(_blaming_scheduler(client))
                if not client.nthreads():
                    tell("the scheduler has no workers yet; waiting for one")
            # As bytes, which Dask neither searches for keys nor loses with a worker.
            future = client.submit(solve_packed, pickle.dumps((problem, settings)), pure=False)
            pending[future] = params, problem, path
            # Few Problems are held at a time, but enough to keep every worker busy.
            while len(pending) > 2 * sum(client.nthreads().values()) + 2:
                yield from finished()
        while pending:
            yield from finished()


def solve_packed(packed: bytes) -> str:
    """What a worker runs."""
    return Supervisor(*pickle.loads(packed)).solve().to_json()


def _ignore_interrupts() -> None:
    """Ctrl-C reaches local workers too, but it is for the command to end them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _blaming_scheduler(client: Any) -> Iterator[None]:
    """Dask has many errors for a lost connection."""
    try:
        yield
    except Exception as error:
        if isinstance(error, NdcError):
            raise
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise NdcError("the Dask scheduler was lost; the same command does what is missing") from None


def _collected(future: Any, params: Params, problem: Problem, path: Path) -> Run:
    try:
        text = future.result()
        run = _checked(params, problem, Source(path.name, text))
    except NdcError as error:
        return Run(params, "failed", message=error.cause)
    except Exception as error:
        return Run(params, "failed", message=f"{type(error).__name__}: {error}")
    finally:
        future.release()
    write_text(path, text)
    return run


def _saved(params: Params, problem: Problem, path: Path) -> Run | None:
    """A run that found nothing, or whose file is damaged, is still missing."""
    with suppress(NdcError):
        if path.exists() and (run := _checked(params, problem, read_source(path))).status != "unknown":
            return replace(run, file=path.name, reused=True)
    return None


def _checked(params: Params, problem: Problem, source: Source) -> Run:
    stored, objective = read_stored(problem, source), None
    if stored.plan is not None:
        verdict = check_answer(problem, stored)
        if not verdict.ok:
            raise NdcError(f"the design does not hold: {verdict.violations[0]}")
        objective = verdict.objective
    return Run(params, stored.status, objective, stored.bound, stored.seconds, source.name, stored.message)


def _file_name(params: Params, problem: Problem, settings: Settings) -> str:
    digest = hashlib.sha256()
    for piece in _content((replace(problem, name="", warnings=()), settings, sorted(params.items()))):
        digest.update(piece)
    words = re.sub(
        r"[^A-Za-z0-9.=]+", "_", "_".join(f"{name}={value}" for name, value in sorted(params.items()))
    )
    return f"{words[:80]}-{digest.hexdigest()[:12]}.json"


def _content(value: Any) -> Iterator[bytes]:
    """A value's bytes, the same in every process. Where a rule stands in the spec is no part of them."""
    if isinstance(value, Place):
        return
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, np.ndarray):
        yield repr((value.shape, value.dtype.str)).encode() + value.tobytes()
    elif isinstance(value, list | tuple):
        yield b"[%d" % len(value)
        for item in value:
            yield from _content(item)
    else:
        yield f"{value!r},".encode()
