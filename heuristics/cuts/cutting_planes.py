"""Solves a linear relaxation again and again, adding the inequalities that its solution violates."""

import time
from collections.abc import Callable, Sequence

import highspy
import numpy as np
from scipy import sparse

from ndc.compiler.program import Program
from ndc.compiler.solvers import highs
from ndc.dsl.problem import Floats
from ndc.dsl.ragged import Ragged
from ndc.heuristics.cuts.cut_sets import Cut
from ndc.heuristics.search import Search

Separator = Callable[[Floats], list[Cut]]

_STALLED_ROUNDS = 4
_LEAST_GAIN = 2e-5
_IDLE_ROUNDS = 6


class CuttingPlanes:
    """Keeps the simplex basis between rounds, and drops the cuts that stay slack."""

    def __init__(self, search: Search, program: Program, separators: Sequence[Separator]) -> None:
        self._program, self._separators = program, separators
        self._highs = highs.loaded(program.relaxed(), search.request())
        self._cuts: list[Cut] = []
        self._idle = np.zeros(0, np.int64)
        self.bound = 0.0
        """The value of the last relaxation that was solved; infinite if it is infeasible."""
        self.values: Floats | None = None

    def tighten(self, search: Search, on_bound: Callable[[float], object]) -> None:
        """Until the bound stalls or the search ends."""
        stalled = 0
        while stalled < _STALLED_ROUNDS and search.running:
            before = self.bound
            if not self._solve(search) or self.values is None:
                break
            on_bound(self.bound)
            stalled = stalled + 1 if self.bound <= before * (1 + _LEAST_GAIN) else 0
            self._drop_idle()
            if not self.separate(self.values):
                stalled += _STALLED_ROUNDS // 2
        on_bound(self.bound)

    def separate(self, values: Floats) -> int:
        """Add the cuts that some solution violates, and say how many they are."""
        cuts = [cut for separator in self._separators for cut in separator(values)]
        self.add(cuts)
        return len(cuts)

    def add(self, cuts: list[Cut]) -> None:
        if cuts:
            matrix, lower = self._rows(cuts)
            self._highs.addRows(
                len(cuts),
                lower,
                np.full(len(cuts), np.inf),
                matrix.nnz,
                matrix.indptr[:-1],
                matrix.indices,
                matrix.data,
            )
            self._cuts += cuts
            self._idle = np.append(self._idle, np.zeros(len(cuts), np.int64))

    def program(self) -> Program:
        """The Program with the cuts that are in use."""
        if not self._cuts:
            return self._program
        return self._program.with_rows(
            "cut", "an inequality that every design satisfies", *self._rows(self._cuts)
        )

    def _rows(self, cuts: list[Cut]) -> tuple[sparse.csr_array, Floats]:
        columns = Ragged.with_lengths(
            np.array([len(cut.columns) for cut in cuts]), np.concatenate([cut.columns for cut in cuts])
        )
        entries = np.concatenate([cut.coefficients for cut in cuts]), columns.values, columns.start
        matrix = sparse.csr_array(entries, shape=(len(cuts), len(self._program.cost)))
        matrix.sum_duplicates()
        return matrix, np.array([cut.lower for cut in cuts])

    def _solve(self, search: Search) -> bool:
        # HiGHS counts its time limit over all runs of an instance.
        self._highs.setOptionValue(
            "time_limit", self._highs.getRunTime() + max(search.deadline - time.monotonic(), 1e-3)
        )
        self._highs.run()
        status = self._highs.getModelStatus()
        if status in highs.INFEASIBLE:
            self.bound = np.inf
        if status != highspy.HighsModelStatus.kOptimal:
            return False
        self.bound = max(self.bound, self._highs.getInfo().objective_function_value)
        self.values = np.array(self._highs.getSolution().col_value)
        return True

    def _drop_idle(self) -> None:
        first = len(self._program.row_lower)
        lower = np.array([cut.lower for cut in self._cuts])
        slack = np.array(self._highs.getSolution().row_value)[first:] - lower
        self._idle = np.where(slack > 1e-6 * (1 + np.abs(lower)), self._idle + 1, 0)
        dropped = self._idle >= _IDLE_ROUNDS
        if dropped.any():
            self._highs.deleteRows(int(dropped.sum()), (first + np.flatnonzero(dropped)).astype(np.int32))
            self._cuts = [cut for cut, is_dropped in zip(self._cuts, dropped) if not is_dropped]
            self._idle = self._idle[~dropped]
