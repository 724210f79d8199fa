"""The purchases for a topology under ECMP, and the proof that they are the cheapest.

Mostly the purchasing piece gives both: the cheapest purchases for the needs, and lower ladders that show them to be so.
Where rules bind, or more capacity lowers a load cost, it takes the MILP. The loads are constants in that, so the
failures shrink to `installed >= need`. Unless rules or a risk measure tie them, each link is then solved alone.
"""

import math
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
from ndc.heuristics.ecmp.topologies import PeriodLoads
from ndc.heuristics.search import Search
from ndc.plan.cost import build_cost, opening_costs
from ndc.plan.plan import Design, Plan
from ndc.plan.purchasing.cheapest import FORGIVEN, design_for
from ndc.plan.purchasing.ladders import lower_ladders
from ndc.plan.purchasing.tariff import Tariff
from ndc.problem.failures import Failures
from ndc.problem.problem import Problem
from ndc.problem.rules import Rule, Terms
from ndc.problem.transforms.headroom import without_headroom
from ndc.problem.transforms.periods import period_problems


def offer_rounded_up(search: Search, is_open: Bools, loads: list[PeriodLoads]) -> tuple[Design, float]:
    """Offers the T×L open links with the modules that they need, whatever the rules say. Also gives the objective."""
    design = design_for(Tariff.of(search.problem), _needs_of(loads), is_open, is_open)
    return design, search.offer(Plan(design, {}), cheapest=True)


def offer_cheapest(search: Search, is_open: Bools, loads: list[PeriodLoads]) -> float:
    """Offers the T×L open links with their cheapest purchases, and gives a bound on all designs with these links."""
    problem, need = search.problem, _needs_of(loads)
    if not all(each.is_within_limits(problem, period) for period, each in enumerate(loads)):
        return math.inf
    design, objective = offer_rounded_up(search, is_open, loads)
    if (
        objective < math.inf
        and not len(problem.items)
        and not any(function.by_utilization for function in problem.functions)
    ):
        # Only the modules' cost can differ between the designs with these links.
        spent = build_cost(problem, design) - np.sum(opening_costs(problem.links, is_open))
        least = np.sum([*map(least_module_costs, period_problems(problem), need[:, None])])
        if (doubt := max(float(spent - least), 0.0)) <= search.gap / 10 * objective:
            return objective - doubt
    found, bound = _solved_purchases(search, is_open, need)
    if found is not None:
        search.offer(Plan(found, {}), cheapest=True)
    return bound


def least_module_costs(period: Problem, needs: Floats) -> Floats:
    """For each of K×L needs, a bound on what its modules cost in one of the `period_problems`."""
    ladders = lower_ladders(period.links, float(needs.max()))
    # The step above the closed link is the open one without modules.
    bare = ladders.first[:-1] + 1
    paid = [ladders.price[np.maximum(ladders.holding(need), bare)] - ladders.price[bare] for need in needs]
    return np.sum(paid, axis=1)


def _needs_of(loads: list[PeriodLoads]) -> Floats:
    return np.array([each.need for each in loads])


def _solved_purchases(search: Search, is_open: Bools, need: Floats) -> tuple[Design | None, float]:
    """The MILP's design, and its bound, which is infinite if there is no design with these open links."""
    problem = without_headroom(search.problem)
    rules = *problem.rules, _holding(problem, need)
    problem = replace(problem, failures=Failures.none(), path_limits=(), rules=rules)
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


def _holding(problem: Problem, need: Floats) -> Rule:
    """The rule `installed >= need`."""
    period, link = np.nonzero(need * (1 - FORGIVEN) > problem.links.capacity)
    zeros = np.zeros(len(link), np.int64)
    terms = {"installed": Terms(np.arange(len(link)), link, np.ones(len(link)), period)}
    lower = need[period, link] * (1 - FORGIVEN)
    return Rule(Place("needs"), zeros, period, zeros - 1, terms, 0.0 * zeros, lower, zeros + np.inf, None)


def _independent_parts(program: Program, fixed: Floats) -> Iterator[tuple[Ints, Program]]:
    """The variables that are not fixed, in groups that share no row. The first has the rows that are left empty."""
    free, constant = np.flatnonzero(program.lower < program.upper), program.matrix @ fixed
    matrix = program.matrix[:, free]
    incidence = sparse.block_array([[None, matrix], [matrix.T, None]], format="csr")
    count, label = csgraph.connected_components(incidence, directed=False)
    row_label = np.where(np.diff(matrix.indptr) > 0, label[: matrix.shape[0]] + 1, 0)
    rows_of, columns_of = (
        Ragged.grouping(each, count + 1) for each in (row_label, label[matrix.shape[0] :] + 1)
    )
    for group in (0, *np.flatnonzero(columns_of.lengths)):
        rows, own = rows_of[group], free[columns_of[group]]
        bounds = program.row_lower[rows] - constant[rows], program.row_upper[rows] - constant[rows]
        columns = program.cost[own], program.lower[own], program.upper[own], program.integer[own]
        yield own, Program((), (), *columns, program.matrix[rows][:, own], *bounds)
