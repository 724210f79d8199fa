"""Helpers for the back ends that hand the model to another program."""

import contextlib
import io
import math
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from ndc.compiler.program import Program
from ndc.compiler.solvers.interface import Request


class Clock:
    """Keeps a solve's time limit. It starts before the model is handed over, since that counts against the limit too."""

    def __init__(self, request: Request) -> None:
        self._began, self._limit = time.monotonic(), request.time_limit

    def left_for_solver(self, still_to_do: float) -> float:
        """`still_to_do` is the writing and reading to come, as a multiple of the time taken so far.

        Solvers look at the clock only now and then, and one that answers late is killed with its answer.
        """
        if math.isinf(self._limit):
            return math.inf
        spent = time.monotonic() - self._began
        return self._limit - spent * (1 + still_to_do) - min(0.1 * self._limit, 0.5 + 0.02 * self._limit)


def needs_search(program: Program) -> bool:
    """Whether the solver will see an integer variable. Pyomo and AMPL leave out variables without a row or a cost."""
    return bool(program.integer[program.matrix.indices].any() or program.cost[program.integer].any())


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="ndc-") as folder:
        yield Path(folder)


def log_shown(request: Request) -> contextlib.AbstractContextManager[object]:
    """Within this context, what is printed goes to standard error if the log is wanted, and otherwise nowhere."""
    return contextlib.redirect_stdout(sys.stderr if request.verbose else io.StringIO())
