"""A covering program that grows: minimise cost·x subject to rows·x >= rhs, with x whole and at least 0."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ndc.compiler.program import Program
from ndc.compiler.solvers.highs import INFEASIBLE, configured
from ndc.compiler.solvers.interface import Request
from ndc.dsl.problem import Bools, Floats, Ints

VIOLATED = 1e-6
_IDLE_ROUNDS = 3


class Rows(NamedTuple):
    matrix: sparse.csr_array
    rhs: Floats

    @staticmethod
    def joined(parts: "list[Rows]") -> "Rows":
        matrix = sparse.vstack([part.matrix for part in parts], format="csr")
        return Rows(matrix, np.concatenate([part.rhs for part in parts]))

    @staticmethod
    def none(columns: int) -> "Rows":
        return Rows(sparse.csr_array((0, columns)), np.zeros(0))

    def take(self, which: Ints | Bools) -> "Rows":
        return Rows(self.matrix[which], self.rhs[which])

    def slack(self, values: Floats) -> Floats:
        return self.matrix @ values - self.rhs

    def violated(self, values: Floats) -> "Rows":
        return self.take(self.slack(values) < -VIOLATED)

    def distinct(self) -> "Rows":
        weight = np.random.default_rng(0).integers(2**36, size=self.matrix.shape[1]).astype(float)
        return self.take(np.sort(np.unique(self.matrix @ weight + self.rhs, return_index=True)[1]))

    def deepest(self, values: Floats, count: int) -> "Rows":
        """The rows whose hyperplanes are farthest from a point that violates them."""
        norm = np.sqrt(self.matrix.power(2).sum(axis=1)) + 1e-12
        return self.take(np.argsort(self.slack(values) / norm, kind="stable")[:count])


class CoveringProgram:
    """HiGHS holds the linear relaxation of the rows that matter now; those that stay slack wait in `pool`."""

    def __init__(self, cost: Floats, upper: Floats) -> None:
        self.cost, self.upper = cost, upper.copy()
        self.rows = self.pool = Rows.none(len(cost))
        self.values, self.reduced_cost, self.bound = np.zeros(len(cost)), cost, 0.0
        self._idle = np.zeros(0, np.int64)
        self._highs = configured(Request(options={"presolve": "off", "simplex_dual_edge_weight_strategy": 1}))
        self._highs.addVars(len(cost), np.zeros(len(cost)), upper)
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def add(self, rows: Rows) -> None:
        matrix, count = rows.matrix, len(rows.rhs)
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addRows(count, rows.rhs, np.full(count, np.inf), matrix.nnz, starts, columns, matrix.data)
        self.rows, self._idle = (
            Rows.joined([self.rows, rows]),
            np.append(self._idle, np.zeros(count, np.int64)),
        )

    def solve(self, seconds: float) -> bool:
        """False if time ran out or no solution is left, in which case `bound` is infinite."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        if highs.getModelStatus() in INFEASIBLE:
            self.bound = np.inf
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution, before = highs.getSolution(), self.bound
        self.values, dual = np.maximum(solution.col_value, 0), np.maximum(solution.row_dual, 0)
        # Weak duality gives the bound, so that it doesn't rest on the solver's tolerances.
        self.reduced_cost = self.cost - dual @ self.rows.matrix
        self.bound = float(dual @ self.rows.rhs + np.minimum(self.reduced_cost, 0) @ self.upper)
        self._idle = np.where(self.rows.slack(self.values) > VIOLATED, self._idle + 1, 0)
        if self.bound > before * (1 + 1e-7):
            self._retire(self._idle >= _IDLE_ROUNDS)
        return True

    def recalled(self) -> Rows:
        """Take the violated rows out of the pool."""
        violated = self.pool.slack(self.values) < -VIOLATED
        found, self.pool = self.pool.take(violated), self.pool.take(~violated)
        return found

    def limit(self, upper: Floats) -> None:
        changed = np.flatnonzero(upper < self.upper).astype(np.int32)
        self.upper[changed] = upper[changed]
        self._highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), upper[changed])

    def keep_only_below(self, objective: float) -> None:
        """Rule out by reduced costs what no solution of up to `objective` has. `bound` then holds only for those."""
        with np.errstate(divide="ignore", invalid="ignore"):
            affordable = np.floor(max(objective - self.bound, 0) / self.reduced_cost + 1e-6)
        self.limit(np.where(self.reduced_cost > 1e-9, affordable, np.inf))

    def program(self, rows: Rows) -> Program:
        count, unlimited = len(self.cost), np.full(len(rows.rhs), np.inf)
        whole = np.ones(count, bool)
        return Program(
            (), (), self.cost, np.zeros(count), self.upper, whole, rows.matrix, rows.rhs, unlimited
        )

    def _retire(self, leaving: Bools) -> None:
        if leaving.any():
            self._highs.deleteRows(int(leaving.sum()), np.flatnonzero(leaving).astype(np.int32))
            pool = Rows.joined([self.pool, self.rows.take(leaving)])
            self.pool = pool.take(np.arange(len(pool.rhs))[-20_000:])
            self.rows, self._idle = self.rows.take(~leaving), self._idle[~leaving]
