"""Solves a MILP whose rows, scenarios or failures are too many to state: solve, check, grow, and solve again.

Every model on the way is a relaxation, so each of its bounds holds.
"""

import math
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.program import Program
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Outcome
from ndc.heuristics.search import Search

_GROWING_PATIENCE = 1.2


@dataclass
class LazyLoop:
    program: Callable[[], Program]
    """The model as it stands. It is asked for before each solve."""
    refutes: Callable[[Floats], object]
    """Offers what can be made of a solution. True if it breaks something that the next model will have."""
    on_bound: Callable[[float], object]
    """Also told of an infinite bound, if the model is infeasible."""
    start: Callable[[], Floats | None] = lambda: None
    """A solution of the whole problem for the solver to start from, if there is one."""
    patience: float = 1.0
    """Seconds that a solve may take once one of its solutions is refuted. Less checks more designs, and proves less."""
    last: int = 0
    """If not 0, only so many of a solve's last solutions are checked, after it. For checks that are slow."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """For HiGHS."""
    is_users: bool = False
    """Use the solver, and the options, that the user has chosen."""
    is_done: Callable[[], bool] = lambda: False
    """Ends the loop early."""

    def run(self, search: Search, gap: float | None = None) -> bool:
        """True if it ends with an optimum that is not refuted, or with a proof that there is none."""
        while search.running and not self.is_done():
            outcome, is_refuted = self._solve(search, search.gap if gap is None else gap)
            if not is_refuted:
                return outcome.status in ("optimal", "infeasible")
            self.patience *= _GROWING_PATIENCE
        return False

    def in_turns(self, search: Search, gap: float | None = None) -> Generator[None, None, bool]:
        """Like `run`, for a method that takes turns. In each, the solver starts anew on the model as it stands."""
        while not (is_solved := self.run(search, gap)) and not search.running:
            yield
        return is_solved

    def _solve(self, search: Search, gap: float) -> tuple[Outcome, bool]:
        """One solve, and whether its result is refuted."""
        program, start = self.program(), self.start()
        found: list[Floats] = []
        refuted: list[bool] = []

        def on_solution(values: Floats) -> None:
            if not any(np.array_equal(values, known) for known in (start, *found[-1:]) if known is not None):
                found[:] = [*found, values][-max(self.last, 1) :]
                if not self.last:
                    refuted.append(bool(self.refutes(values)))

        hurried = search.phase(self.patience)
        request = search.request(
            gap=gap,
            start=start,
            options=self.options,
            on_solution=on_solution,
            on_bound=self.on_bound,
            should_stop=lambda: self.is_done() or not (hurried if any(refuted) else search).running,
        )
        outcome = (search.solve_as_chosen if self.is_users else solve_program)(program, request)
        self.on_bound(math.inf if outcome.status == "infeasible" else outcome.bound)
        if outcome.values is not None:
            on_solution(outcome.values)
        if self.last:
            refuted = [bool(self.refutes(values)) for values in found if search.running]
        if outcome.status == "optimal":
            # The start is a solution of the whole, so an optimum that equals it needs no check.
            is_start = start is not None and np.array_equal(outcome.values, start)  # type: ignore[arg-type]
            return outcome, not is_start and (not refuted or refuted[-1])
        return outcome, any(refuted)
