"""The cheapest purchases for a topology, with a proof.

The loads are then constants, so the failures shrink to `installed >= need`. Unless rules or a risk measure
tie them together, the links are independent parts of that MILP, and each is solved alone.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.diagnostics import Place
from ndc.base.ragged import Ragged
from ndc.compiler.formulation import Formulation
from ndc.compiler.program import Program
from ndc.compiler.repair import STRICT
from ndc.compiler.solvers import solve_program
from ndc.heuristics.search import Search
from ndc.plan.plan import Design
from ndc.plan.purchasing.cheapest import FORGIVEN
from ndc.problem.failures import Failures
from ndc.problem.problem import Problem, Rule, Terms
from ndc.problem.transforms.headroom import without_headroom


def is_rounding_up(problem: Problem) -> bool:
    """Whether `provision` is exact: one type of module, bought when it is cheapest, and no gain in buying more."""
    links = problem.links
    by_utilization = np.array([*(function.by_utilization for function in problem.functions), False])
    return not (
        links.module_size[:, 1:].any()
        or (links.max_modules != links.max_modules[0]).any()
        or by_utilization[links.load_cost].any()
        or without_headroom(problem).rules
    )


def cheapest_purchases(search: Search, is_open: Bools, need: Floats) -> tuple[Design | None, float]:
    """Also a bound on all designs with these open links, which is infinite if there is none. Both are T×L."""
    problem = without_headroom(search.problem)
    problem = replace(
        problem, failures=Failures.none(), path_limits=(), rules=(*problem.rules, _needs(problem, need))
    )
    formulation = Formulation(problem, strong=False, topology=is_open)
    program = formulation.program.fixed(formulation.design.open, is_open)
    values = np.where(program.lower == program.upper, program.lower, 0)
    bound, parts = float(program.cost @ values), list(_independent_parts(program, values))
    for done, (columns, part) in enumerate(parts):
        if not len(columns):
            if part.violation(np.zeros(0)) > 1e-9:
                return None, np.inf
            continue
        seconds = search.remaining * min(10 / (len(parts) - done), 0.9)
        outcome = solve_program(part, search.request(seconds, gap=search.gap / 10, options=STRICT))
        if outcome.values is None:
            return None, np.inf if outcome.status == "infeasible" else 0.0
        values[columns], bound = outcome.values, bound + outcome.bound
    return formulation.design.read(values), bound


def _needs(problem: Problem, need: Floats) -> Rule:
    period, link = np.nonzero(need * (1 - FORGIVEN) > problem.links.capacity)
    zeros = np.zeros(len(link), np.int64)
    terms = {"installed": Terms(np.arange(len(link)), link, np.ones(len(link)), period)}
    lower = need[period, link] * (1 - FORGIVEN)
    return Rule(Place("needs"), zeros, period, zeros - 1, terms, 0.0 * zeros, lower, zeros + np.inf, None)


def _independent_parts(program: Program, fixed: Floats) -> Iterator[tuple[Ints, Program]]:
    """The variables that are not fixed, in groups that share no row. The first has the rows that are left empty."""
    free, constant = np.flatnonzero(program.lower < program.upper), program.matrix @ fixed
    matrix = program.matrix[:, free]
    links = sparse.block_array([[None, matrix], [matrix.T, None]], format="csr")
    count, label = csgraph.connected_components(links, directed=False)
    row_label = np.where(np.diff(matrix.indptr) > 0, label[: matrix.shape[0]] + 1, 0)
    rows_of, columns_of = (
        Ragged.grouping(each, count + 1) for each in (row_label, label[matrix.shape[0] :] + 1)
    )
    for group in (0, *np.flatnonzero(columns_of.lengths)):
        rows, own = rows_of[group], free[columns_of[group]]
        bounds = program.row_lower[rows] - constant[rows], program.row_upper[rows] - constant[rows]
        columns = program.cost[own], program.lower[own], program.upper[own], program.integer[own]
        yield own, Program((), (), *columns, program.matrix[rows][:, own], *bounds)
