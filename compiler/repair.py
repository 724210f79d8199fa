"""From a solver's numbers to a plan that passes the verifier."""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.builder import put
from ndc.compiler.formulation import Formulation
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Request
from ndc.plan.plan import Design, Plan, Routing
from ndc.plan.purchasing.cheapest import provisioned
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Objective, Problem, Situation

STRICT = {"primal_feasibility_tolerance": 1e-9, "mip_feasibility_tolerance": 1e-9}


def repaired_plan(formulation: Formulation, values: Floats, time_limit: float = 10.0) -> Plan:
    """The plan in a solution of the whole Program, repaired where only the solver's tolerances made it fit.

    If nothing helps, it is returned as it is, for the verifier to say what is wrong.
    """
    problem, program = formulation.problem, formulation.program
    plan = formulation.plan(values)
    if verify(problem, plan):
        return plan
    rounded = program.fixed(program.integer, np.round(values[program.integer])).relaxed()
    outcome = solve_program(rounded, Request(time_limit, options=STRICT))
    if outcome.values is not None and verify(problem, rerouted := formulation.plan(outcome.values)):
        return rerouted
    # The design itself leans on the tolerance: buy what the routing really needs.
    generous = values.copy()
    generous[formulation.design.open] = 1
    put(generous, formulation.design.buy, 1)
    put(generous, formulation.design.items.in_service, 1)
    is_open = plan.design.open if problem.routing.decided_by_design else None
    topped_up = provisioned(problem, formulation.plan(generous).routings, is_open)
    return topped_up if verify(problem, topped_up) else plan


def route(
    problem: Problem, design: Design, situation: Situation, request: Request
) -> tuple[Routing | None, bool]:
    """The cheapest routing of one situation on a design, and whether that, or its absence, is proven.

    Under `ecmp` the design decides the routing, so an empty one says that the situation holds.
    """
    # Even a scenario of probability 0 has a cheapest routing.
    problem = replace(problem, objective=Objective(), probability=np.ones(len(problem.scenarios)))
    formulation = Formulation(problem, [situation], strong=False, topology=design.open)
    program = formulation.with_design(design)
    # The design's own cost is a constant, and would dilute the gap.
    program = replace(program, cost=np.where(program.lower == program.upper, 0, program.cost))
    outcome = solve_program(program, replace(request, gap=0, options={**STRICT, **request.options}))
    routing = None
    if outcome.values is not None:
        routing = formulation.plan(outcome.values).routings.get(situation, Routing.of_flow(None))
    return routing, outcome.status in ("optimal", "infeasible")
