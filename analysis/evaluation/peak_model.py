"""The routing of least strain, by a solver.

    minimise u  subject to  worst-case load_r <= u · room_r  for each ceiling and sum r, and the routing rule

Many routings reach that u, and most fill links for no reason. A second model chooses among them:

    minimise Σ_r excess_r / room_r + ε · traffic on all links
    subject to  load_r <= knee · room_r + excess_r,  excess_r <= (u − knee) · room_r
"""

import time
from dataclasses import replace

import numpy as np
from scipy import sparse

from ndc.analysis.evaluation.task import Task
from ndc.base.arrays import Floats
from ndc.base.diagnostics import Place
from ndc.compiler.formulation import Formulation, is_aggregated
from ndc.compiler.program import Axis, Family, Program
from ndc.compiler.repair import STRICT
from ndc.compiler.size import coefficient_count
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request
from ndc.plan.plan import Routing
from ndc.problem.problem import Problem
from ndc.problem.rules import Rule, Terms
from ndc.problem.transforms.units import Units

_COEFFICIENTS_A_SECOND = 200_000
"""How fast a model is built and presolved. One that would take more than its time is not begun."""
_KNEE = 0.7
"""Where nothing is over, links are kept below this share of the peak if they can be."""
_DETOUR_COST = 0.01
"""ε: the cost of sending all traffic one link further, where exceeding one link by its whole limit costs 1."""


def is_affordable(problem: Problem, seconds: float) -> bool:
    return coefficient_count(problem, 1, is_aggregated(problem, None, 1)) < seconds * _COEFFICIENTS_A_SECOND


def least_strain(task: Task, typical: float, deadline: float) -> tuple[Routing | None, float]:
    """The best routing found, and a bound on the strain, which is infinite if no routing is allowed at all.

    `typical` is a strain of about the right size, for scaling.
    """
    hop_cost = np.ones(task.problem.unit_cost.shape)
    problem = replace(task.problem, rules=(_limits_as_rule(task, typical),), unit_cost=hop_cost)
    units = Units(traffic := Units.suiting(problem).traffic, traffic)
    formulation = Formulation(units.applied_to(problem), [task.situation], strong=False)
    program = formulation.program
    rows = np.concatenate(
        [np.arange(0), *(np.r_[each.span] for each in program.rows if each.name == "rule1")]
    )
    room, width = program.row_upper[rows], len(program.cost)

    def extended(share: float, cost: Floats, columns: np.ndarray, upper: Floats, price: Floats) -> Program:
        """The program with each limit at `share` of its room, and new columns of which a unit adds that room again."""
        row_upper = program.row_upper.copy()
        row_upper[rows] = share * room
        block = sparse.csr_array((-room, (rows, columns)), shape=(len(row_upper), len(upper)))
        axis = Axis("number", ("number",), tuple((number,) for number in range(len(upper))))
        family = Family("strain", "load over its limit", (axis,), (np.arange(len(upper)),), width, len(upper))
        return replace(
            program,
            variables=(*program.variables, family),
            cost=np.concatenate([cost, price]),
            lower=np.concatenate([program.lower, np.zeros(len(upper))]),
            upper=np.concatenate([program.upper, upper]),
            integer=np.concatenate([program.integer, np.zeros(len(upper), bool)]),
            matrix=sparse.hstack([program.matrix, block], format="csr"),
            row_upper=row_upper,
        )

    def request(gap: float, start: Floats | None = None) -> Request:
        return Request(max(deadline - time.monotonic(), 0.01), gap=gap, start=start, options=STRICT)

    began = time.monotonic()
    first = solve_program(
        extended(0, np.zeros(width), 0 * rows, np.array([np.inf]), np.ones(1)), request(1e-7)
    )
    bound = np.inf if first.status == "infeasible" else max(first.bound, 0) * typical
    if (values := first.values) is None:
        return None, bound
    if len(rows) and first.status == "optimal":
        peak = values[-1] * (1 + 1e-9)
        knee = 1 / typical if peak * typical > 1 else _KNEE * peak
        excess = np.full(len(rows), peak - knee)
        cost = program.cost * (_DETOUR_COST * traffic / task.traffic)
        # Tidiness is not worth much more time than the answer took.
        deadline = min(deadline, time.monotonic() + max(2 * (time.monotonic() - began), 0.2))
        start = np.concatenate([values[:width], excess]) if program.integer.any() else None
        tidy = solve_program(
            extended(knee, cost, np.arange(len(rows)), excess, np.ones(len(rows))), request(0.01, start)
        )
        values = values if tidy.values is None else tidy.values
    plan = formulation.plan(values[:width]).in_spec_units(units)
    return plan.routings[task.situation], bound


def _limits_as_rule(task: Task, factor: float) -> Rule:
    problem, (scenario, period, _) = task.problem, task.situation
    limited = np.flatnonzero(np.isfinite(task.ceiling) & (np.bincount(problem.arcs.channel, task.usable) > 0))
    sums = [each for each in task.sums if np.isfinite(each.room)]
    ceilings = sparse.eye_array(len(task.ceiling), format="csr")[limited]
    weight = sparse.vstack([ceilings, *(sparse.csr_array(each.weight[None]) for each in sums)], "csr").tocoo()
    upper = factor * np.maximum(np.concatenate([task.ceiling[limited], [each.room for each in sums]]), 0)
    protection = None
    if problem.uncertainty is not None:
        of_sums = [each.protection for each in sums if each.protection]
        protection = problem.uncertainty.protection(scenario, period, limited).joined(of_sums)
    row, channel = weight.row.astype(np.int64), weight.col.astype(np.int64)
    return Rule(
        place=Place(problem.name),
        scenario=np.full(len(upper), scenario),
        period=np.full(len(upper), period),
        channel=np.concatenate([limited, np.full(len(sums), -1)]),
        terms={"load": Terms(row, channel, weight.data, np.full(len(row), period))},
        spend=np.zeros(len(upper)),
        lower=np.full(len(upper), -np.inf),
        upper=upper,
        protection=protection,
    )
