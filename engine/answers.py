"""A saved answer, read back and checked against a Problem."""

import math
from pathlib import Path

from ndc.dsl.problem import Problem
from ndc.dsl.text import read_source
from ndc.plan.cheapest import dearer_routings, needs_cheapest_routing
from ndc.plan.solution import Solution, Status
from ndc.plan.solution_file import Stored, read_stored
from ndc.plan.verify import Verdict, verify

_COST_TOLERANCE = 1e-6


def read_answer(problem: Problem, path: Path) -> Stored:
    """A solution file of ours, or the one that a solver wrote for an export."""
    source = read_source(path)
    if source.text.lstrip().startswith(("{", "[")):
        return read_stored(problem, source)
    from ndc.compiler.answers.reading import read_solver_file

    return read_solver_file(problem, source)


def check_answer(problem: Problem, stored: Stored) -> Verdict:
    """The plan must hold, and cost what the file says."""
    if stored.plan is None:
        return Verdict((f"the file holds no design: its status is {stored.status}",), None)
    verdict = verify(problem, stored.plan)
    violations = [*stored.misfits, *verdict.violations]
    if (objective := verdict.objective) is not None and not stored.misfits:
        if stored.objective is not None and not math.isclose(
            stored.objective, objective, rel_tol=_COST_TOLERANCE
        ):
            violations.append(
                f"the file states an objective of {stored.objective:.10g}, but the design costs {objective:.10g}"
            )
        elif verdict.ok and stored.bound is not None and stored.bound > objective * (1 + _COST_TOLERANCE):
            violations.append(
                f"the file states a bound of {stored.bound:.10g}, above the design's cost of {objective:.10g}"
            )
    if not violations and verdict.cost and needs_cheapest_routing(problem):
        violations += dearer_routings(problem, stored.plan.design, verdict.cost)
    return Verdict(tuple(violations), verdict.cost)


def as_solution(problem: Problem, stored: Stored, verdict: Verdict) -> Solution:
    """For a stored plan that has passed, or a file without one. Its bound and history are taken on trust."""
    status: Status = "infeasible" if stored.status == "infeasible" else "unknown"
    if stored.plan is not None:
        status = "optimal" if stored.status == "optimal" and stored.bound is not None else "feasible"
    claims = stored.bound, stored.method, stored.seconds, stored.history, stored.message
    return Solution(problem, status, stored.plan, verdict.cost, *claims)
