"""Solves a linear relaxation again and again, adding the inequalities that its solution violates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import highspy
import numpy as np

from ndc.base.arrays import Floats, Ints, floats
from ndc.compiler.program import Program
from ndc.compiler.solvers import highs
from ndc.heuristics.milp.rows import VIOLATED, Cut, Rows
from ndc.heuristics.search import Search

Separator = Callable[[Floats], list[Cut] | Rows]

_MOST_POOLED = 20_000


@dataclass(frozen=True)
class Pace:
    """When the cut loop stops. More rounds give a better root bound, and leave less time for branching."""

    stalled_rounds: int = 4
    """The loop ends when this many rounds in a row have gained too little. At least 1."""
    least_gain: float = 2e-5
    """What is too little: the share of the bound that those rounds add on average."""
    idle_rounds: int = 6
    """A cut that is slack for this many rounds leaves the LP, and waits in a pool until it is violated again."""
    cuts_a_round: int = 10**9
    """Of more violated cuts than this, only the deepest are added. Fewer keep the LP small, and need more rounds."""
    lp_options: Mapping[str, Any] = field(default_factory=dict)
    """For HiGHS."""


class CuttingPlanes:
    """Keeps the simplex basis between rounds. `rows` are the cuts in the LP, and `pool` those that have left it."""

    def __init__(
        self, search: Search, program: Program, separators: Sequence[Separator], pace: Pace | None = None
    ) -> None:
        self._program, self._separators, self._pace = program, separators, pace or Pace()
        self._highs = highs.loaded(program.relaxed(), search.request(options=self._pace.lp_options))
        self.rows = self.pool = Rows.none(len(program.cost))
        self._idle = np.zeros(0, np.int64)
        self.bound = 0.0
        """The value of the last relaxation that was solved; infinite if it is infeasible."""
        self.values: Floats | None = None
        self.reduced_cost = program.cost
        self._row_prices = np.zeros(len(program.row_lower))

    def full_cost(self) -> Floats:
        """The variables' costs with the last LP's prices of the program's own rows, but not of the cuts."""
        return floats(self._program.cost - self._row_prices @ self._program.matrix)

    def tighten(self, search: Search, on_bound: Callable[[float], object]) -> bool:
        """Solve and separate until the bound stalls (True) or the search ends (False).

        `on_bound` is called after each LP, and may read `values`.
        """
        bounds, rounds, fruitless = [], self._pace.stalled_rounds, 0
        while search.running and fruitless < 2 and (values := self.solve(search)) is not None:
            on_bound(self.bound)
            bounds.append(self.bound)
            least = 1 + rounds * self._pace.least_gain
            if len(bounds) > rounds and self.bound <= least * bounds[-1 - rounds]:
                return True
            # Some separators draw their candidates, so one round without a cut doesn't settle it.
            fruitless = 0 if self.separate(values) else fruitless + 1
        if self.bound == np.inf:
            on_bound(self.bound)
        return search.running

    def solve(self, search: Search) -> Floats | None:
        """The LP's optimal solution; None if time runs out, or if it is infeasible."""
        # HiGHS counts its time limit over all runs of an instance.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(search.remaining, 1e-3))
        self._highs.run()
        status, before = self._highs.getModelStatus(), self.bound
        if status in highs.INFEASIBLE:
            self.bound = np.inf
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        self.bound = max(before, self._highs.getInfo().objective_function_value)
        self.values, self.reduced_cost = np.array(solution.col_value), np.array(solution.col_dual)
        self._row_prices = np.array(solution.row_dual)[: len(self._row_prices)]
        is_slack = self.rows.slack(self.values) > VIOLATED * (1 + np.abs(self.rows.rhs))
        self._idle = np.where(is_slack, self._idle + 1, 0)
        # While the bound stands still, the same cuts would only go and come.
        if self.bound > before * (1 + 1e-7):
            self._retire_idle()
        return self.values

    def separate(self, values: Floats) -> int:
        """Add the cuts that some solution violates, and say how many they are."""
        is_due = self.pool.slack(values) < -VIOLATED * (1 + np.abs(self.pool.rhs))
        found = [Rows.of(separator(values), len(values)) for separator in self._separators]
        rows = Rows.joined([self.pool.take(is_due), *found]).distinct()
        if is_due.any():
            self.pool = self.pool.take(~is_due)
        if len(rows.rhs) > self._pace.cuts_a_round:
            rows = rows.deepest(values, self._pace.cuts_a_round)
        self.add(rows)
        return len(rows.rhs)

    def add(self, cuts: list[Cut] | Rows) -> None:
        matrix, lower = rows = Rows.of(cuts, len(self._program.cost))
        if len(lower):
            entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
            self._highs.addRows(len(lower), lower, np.full(len(lower), np.inf), *entries)
            self.rows, self._idle = Rows.joined([self.rows, rows]), np.pad(self._idle, (0, len(lower)))

    def confine(self, columns: Ints, lower: Floats | float = -np.inf, upper: Floats | float = np.inf) -> None:
        """Narrow some variables' ranges. From then on, `bound` holds only within them."""
        least, most = self._program.lower.copy(), self._program.upper.copy()
        least[columns], most[columns] = np.maximum(least[columns], lower), np.minimum(most[columns], upper)
        self._program = replace(self._program, lower=least, upper=most)
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), least[columns], most[columns])

    def program(self) -> Program:
        """The Program with the cuts that are in use."""
        return self._program.with_rows("cut", "an inequality that every design satisfies", *self.rows)

    def _retire_idle(self) -> None:
        if (leaving := self._idle >= self._pace.idle_rounds).any():
            numbers = len(self._program.row_lower) + np.flatnonzero(leaving)
            self._highs.deleteRows(len(numbers), numbers.astype(np.int32))
            pool = Rows.joined([self.pool, self.rows.take(leaving)])
            self.pool = pool.take(np.arange(len(pool.rhs))[-_MOST_POOLED:])
            self.rows, self._idle = self.rows.take(~leaving), self._idle[~leaving]
