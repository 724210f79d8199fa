"""A saved answer, read back and checked against a Problem."""

import json
import math
import shlex
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ndc.base.diagnostics import Place, warning
from ndc.plan.cost import needs_cheapest_routing
from ndc.plan.fingerprint import fingerprint
from ndc.plan.solution import Solution, Status
from ndc.plan.solution_file import Stored, read_solution_source, read_stored
from ndc.plan.verify.cheapest import expensive_routings
from ndc.plan.verify.verifier import Verdict, verify
from ndc.problem.problem import Problem
from ndc.problem.traits import Trait, traits_of

_COST_TOLERANCE = 1e-6
_ROUTING_SECONDS = 60.0


def read_answer(problem: Problem, path: Path) -> Stored:
    """A solution file of ours, or the one that a solver wrote for an export."""
    source = read_solution_source(path)
    if source.text.lstrip().startswith(("{", "[")):
        return read_stored(problem, source)
    from ndc.compiler.readback.reading import read_solver_file

    return with_cheapest_routings(problem, read_solver_file(problem, source))


def with_cheapest_routings(problem: Problem, stored: Stored) -> Stored:
    """A solver's answer, with each scenario on its cheapest routing.

    The solver leaves any routing that fits to a scenario that the objective gives no weight: one below the
    worst or outside a CVaR's tail, or one of probability 0.
    """
    from ndc.compiler.scaling import scale_of
    from ndc.compiler.solvers.interface import Request
    from ndc.heuristics.routers.cheapest import routed_cheapest

    has_slack = Trait.RISK in traits_of(problem) or not problem.probability.all()
    if stored.plan is None or stored.misfits or problem.routing.decided_by_design or not has_slack:
        return stored
    scale, deadline = scale_of(problem), time.monotonic() + _ROUTING_SECONDS
    plan, _ = routed_cheapest(
        scale.applied_to(problem),
        stored.plan.in_working_units(scale.units),
        lambda: Request(max(deadline - time.monotonic(), 0)),
    )
    plan = plan.in_spec_units(scale.units)
    return replace(stored, plan=plan) if verify(problem, plan) else stored


def check_answer(problem: Problem, stored: Stored) -> Verdict:
    """Verifies a stored plan, and that it costs what the file says."""
    if stored.plan is None:
        return Verdict(
            (f"the file holds no design: its status is {stored.status}",), None, staleness(problem, stored)
        )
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
        violations += expensive_routings(problem, stored.plan.design, verdict.cost)
    return Verdict(tuple(violations), verdict.cost, staleness(problem, stored))


def is_stale(problem: Problem, stored: Stored) -> bool:
    """Whether the file was solved for another problem, so that its status and bound don't hold for this one."""
    return stored.fingerprint not in (None, fingerprint(problem))


def staleness(problem: Problem, stored: Stored) -> tuple[str, ...]:
    """The warning, if the file was solved for another problem."""
    if (origin := origin_of(problem, stored)) is None:
        return ()
    return (warning(f"this was solved {origin}; its status and bound are left out", Place(stored.source)),)


def origin_of(problem: Problem, stored: Stored) -> str | None:
    """How the file's problem differs from this one, as far as one can tell. None if it does not."""
    if not is_stale(problem, stored):
        return None
    if stored.fingerprint == fingerprint(problem.nominal()):
        return "with --nominal"
    if stored.params != problem.params:
        return f"with {_flags(stored.params)}, and is now read with {_flags(problem.params)}"
    return "for another spec or other data" + ", or without --nominal" * (problem.uncertainty is None)


def _flags(params: Mapping[str, Any]) -> str:
    """The options that give the params these values, ready to paste into a shell."""
    shown = {name: value if isinstance(value, str) else json.dumps(value) for name, value in params.items()}
    return " ".join(f"--set {shlex.quote(f'{name}={value}')}" for name, value in shown.items()) or "no --set"


def as_solution(problem: Problem, stored: Stored, verdict: Verdict) -> Solution:
    """The Solution of a stored plan that has passed, or of a file without one.

    What the file says of its search is kept, unless that search was for another problem.
    """
    if is_stale(problem, stored):
        stored = replace(
            stored, status="unknown", bound=None, history=(), message=None, warnings=(), interrupted=False
        )
    status: Status = "infeasible" if stored.status == "infeasible" else "unknown"
    if stored.plan is not None:
        status = "optimal" if stored.status == "optimal" and stored.bound is not None else "feasible"
    claims = stored.bound, stored.method, stored.seconds, stored.history, stored.message
    lacks_fingerprint = stored.fingerprint is None and (stored.bound is not None or status == "infeasible")
    return Solution(
        problem,
        status,
        stored.plan,
        verdict.cost,
        *claims,
        (*staleness(problem, stored), *stored.warnings),
        lacks_fingerprint=lacks_fingerprint,
        interrupted=stored.interrupted,
    )
