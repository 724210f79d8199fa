"""The relaxation of Fortz, Gorgone and Papadimitriou: a formulation with its conservation rows priced.

    ξ(ν) = ν·b + min { (c − Aᵀν)·x : the other rows }

What is left falls apart into a subproblem for each node, with its outgoing links in all periods. A link that
is used both ways, a rule or a risk measure joins subproblems, which makes them larger but no less valid.
"""

from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Floats, Ints
from ndc.compiler.formulation import Formulation
from ndc.compiler.program import Family, Program
from ndc.compiler.solvers import highs
from ndc.compiler.solvers.interface import Request, SolverFailure
from ndc.heuristics.papers.bundle import Evaluation
from ndc.heuristics.search import Search
from ndc.problem.routing import SPLITTABLE


class Interrupted(Exception):
    """The time ran out, or the spec has proved infeasible."""


def conservation(formulation: Formulation) -> Family:
    return next(family for family in formulation.program.rows if family.name == "conservation")


class NodeRelaxation:
    """Points are the multipliers divided by `scale`. The witness is the design's `open`, T·L long."""

    def __init__(
        self, search: Search, formulation: Formulation, scale: Floats | float, is_integer: bool
    ) -> None:
        self._search, self._open, self.scale = search, formulation.design.open.ravel(), scale
        program, priced = formulation.program, conservation(formulation).span
        program = program if is_integer else program.relaxed()
        self._cost, self._matrix, self._sent = program.cost, program.matrix[priced], program.row_lower[priced]
        kept = np.delete(np.arange(len(program.row_lower)), priced)
        self.subproblems = [
            _Subproblem(program, rows, columns) for rows, columns in _blocks(program.matrix, kept)
        ]

    def __call__(self, point: Floats) -> Evaluation:
        multipliers = point * self.scale
        cost, values = self._cost - multipliers @ self._matrix, np.zeros(len(self._cost))
        value = float(multipliers @ self._sent) + sum(
            subproblem.solve(self._search, cost, values) for subproblem in self.subproblems
        )
        self._search.prove(value)
        return Evaluation(value, (self._sent - self._matrix @ values) * self.scale, values[self._open])


class _Subproblem:
    """Keeps its solver, which starts each time from the last basis."""

    def __init__(self, program: Program, rows: Ints, columns: Ints) -> None:
        self._columns, self._is_integer = columns, bool(program.integer[columns].any())
        by_column = (
            program.cost[columns],
            program.lower[columns],
            program.upper[columns],
            program.integer[columns],
        )
        by_row = program.matrix[rows][:, columns], program.row_lower[rows], program.row_upper[rows]
        self._solver = highs.loaded(Program((), (), *by_column, *by_row), Request(gap=1e-6))

    def solve(self, search: Search, cost: Floats, values: Floats) -> float:
        solver, count = self._solver, len(self._columns)
        solver.changeColsCost(count, np.arange(count, dtype=np.int32), cost[self._columns])
        # The solver's clock runs on from one solve to the next.
        solver.setOptionValue("time_limit", solver.getRunTime() + search.remaining)
        solver.run()
        status = solver.getModelStatus()
        if status in highs.INFEASIBLE:
            search.prove_infeasible()
        if not search.running or status == highspy.HighsModelStatus.kTimeLimit:
            raise Interrupted
        if status != highspy.HighsModelStatus.kOptimal:
            raise SolverFailure(f"HiGHS failed on a node's subproblem: {solver.modelStatusToString(status)}")
        values[self._columns] = solver.getSolution().col_value
        info = solver.getInfo()
        return float(info.mip_dual_bound if self._is_integer else info.objective_function_value)


def flow_prices(search: Search) -> Floats | None:
    """The aggregated conservation rows' duals in the flow LP, where all links are open and traffic may split."""
    formulation = Formulation(
        replace(search.problem, routing=SPLITTABLE, rules=()), None, "aggregated", False
    )
    program = formulation.program.fixed(formulation.design.open.ravel(), 1).relaxed()
    solver = highs.loaded(program, search.request())
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    return np.array(solver.getSolution().row_dual)[conservation(formulation).span]


def _blocks(matrix: sparse.csr_array, rows: Ints) -> list[tuple[Ints, Ints]]:
    """The rows and columns of each independent part of these rows."""
    pattern = matrix[rows].astype(bool)
    _, block = csgraph.connected_components(sparse.block_array([[None, pattern], [pattern.T, None]]))
    of_row, of_column = block[: len(rows)], block[len(rows) :]
    return [(rows[of_row == each], np.flatnonzero(of_column == each)) for each in np.unique(of_column)]
