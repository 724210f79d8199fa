"""The rolling horizon: solve the MILP of a window of periods, fix the first of them, and move on."""

import math
from dataclasses import replace

import numpy as np

from ndc.compiler.formulation import Formulation
from ndc.compiler.program import Program
from ndc.compiler.repair import STRICT
from ndc.compiler.solvers import solve_program
from ndc.dsl.diagnostics import NdcError
from ndc.dsl.problem import Floats, Situation
from ndc.heuristics.general.construct import offer_routings
from ndc.heuristics.general.mip import formulate
from ndc.heuristics.search import Search
from ndc.plan.plan import Design, Plan, Routing

_REPEATABLE_NODES = 200


def run(search: Search) -> None:
    window, step = search.options["window"], search.options["step"]
    if step > window:
        raise NdcError(f"option step is {step}, more than the window of {window}")
    if not roll(search, window, step or window) and search.running:
        search.warn("rolling found no design for a window, given what it had fixed before")


def roll(search: Search, window: int, step: int, price_factor: Floats | None = None) -> bool:
    """Offer the plan, if every window has one. `price_factor` (T×L) is on the costs of opening and keeping.

    A window's model has the design of all periods, but only its own traffic.
    """
    problem, periods = search.problem, len(search.problem.periods)
    firsts = range(0, max(periods - window, 0) + step, step)
    routings: dict[Situation, Routing] = {}
    design = None
    for done, first in enumerate(firsts):
        situations = [each for each in problem.situations() if first <= each.period < first + window]
        formulation = formulate(search, situations)
        program = _program(formulation, design, first, price_factor)
        start = _start(search, formulation, program, design, first)
        limits = {"mip_max_nodes": _REPEATABLE_NODES} if search.repeatable else {}
        request = search.request(
            math.inf if search.repeatable else search.remaining / (len(firsts) - done + 0.5),
            start=start,
            options={**(STRICT | limits if search.solver.name == "highs" else {}), **search.solver.options},
            verbose=search.solver.verbose,
        )
        outcome = solve_program(program, request, search.solver.name)
        if first == 0 and price_factor is None:
            # Nothing is fixed yet, so this model is a relaxation of the spec.
            search.prove(math.inf if outcome.status == "infeasible" else outcome.bound)
        if (values := start if outcome.values is None else outcome.values) is None:
            return False
        plan = formulation.plan(values)
        design = plan.design
        routings |= plan.routings
    assert design is not None
    # In hindsight, the same routings may do with a cheaper design.
    return min(search.offer(Plan(design, routings)), offer_routings(search, routings)) < math.inf


def _program(
    formulation: Formulation, design: Design | None, first: int, price_factor: Floats | None
) -> Program:
    program, part = formulation.program, formulation.design
    if design is not None:
        columns, values = part.columns_and_values(design)
        is_past = np.isin(columns, np.concatenate([part.open[:first].ravel(), part.buy[:first].ravel()]))
        program = program.fixed(columns[is_past], values[is_past])
    if price_factor is not None:
        cost = program.cost.copy()
        for columns in (part.open, part.kept):
            cost[columns[columns >= 0]] *= price_factor[columns >= 0]
        program = replace(program, cost=cost)
    return program


def _start(
    search: Search, formulation: Formulation, program: Program, design: Design | None, first: int
) -> Floats | None:
    """The best plan so far, joined to what is fixed, if that is feasible."""
    if (plan := search.best) is None:
        return None
    is_open, owned = plan.design.open.copy(), plan.design.buy.cumsum(axis=0)
    if design is not None:
        is_open[:first], owned[:first] = design.open[:first], design.buy.cumsum(axis=0)[:first]
    buy = np.diff(np.maximum.accumulate(owned), axis=0, prepend=0)
    last = formulation.model.period.max()
    for end in (last + 1, len(buy)):
        within = np.arange(len(buy)) < end
        joined = Design(is_open & within[:, None], buy * within[:, None, None])
        if program.violation(values := formulation.start(Plan(joined, plan.routings))) < 1e-6:
            return values
    return None
