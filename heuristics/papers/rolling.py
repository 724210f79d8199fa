"""`rolling`: solve the MILP of a window of periods, fix the first of them, and move on."""

import math
from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError
from ndc.compiler.formulation import Formulation
from ndc.compiler.program import Program
from ndc.compiler.repair import STRICT
from ndc.compiler.solvers.interface import Outcome
from ndc.heuristics.construction.construct import offer_routings
from ndc.heuristics.papers.next_hop_model import next_hop_model
from ndc.heuristics.search import Search
from ndc.plan.plan import Design, Plan, Routing
from ndc.problem.problem import Situation

_REPEATABLE_NODES = 200


def run(search: Search) -> None:
    window, step = search.options["window"], search.options["step"]
    if step > window:
        raise NdcError(f"option step is {step}, more than the window of {window}")
    roll(search, window, step or window)


def roll(
    search: Search, window: int, step: int, seconds: float = math.inf, price_factor: Floats | None = None
) -> None:
    """Offer the plan, if every window has one. `price_factor` (T×L) is on the costs of opening and keeping.

    The windows share `seconds`. A window's model has the design of all periods, but only its own traffic.
    """
    problem, planned = search.problem, search.within(seconds)
    firsts = range(0, max(len(problem.periods) - window, 0) + step, step)
    routings: dict[Situation, Routing] = {}
    design = None
    for done, first in enumerate(firsts):
        situations = [each for each in problem.situations() if first <= each.period < first + window]
        formulation = next_hop_model(search, situations, search.solver.formulation)
        program = _window_program(formulation, design, first, price_factor)
        # A little is left over, since a solver may overrun and the plan must still be verified.
        outcome = _solve(search, program, planned.remaining / (len(firsts) - done + 0.2))
        if first == 0 and price_factor is None:
            # Nothing is fixed yet, so this model is a relaxation of the spec.
            search.prove(math.inf if outcome.status == "infeasible" else outcome.bound)
        elif outcome.status == "infeasible":
            search.warn(
                f"{search.method}: what it has fixed leaves period {problem.periods[first]} without a design"
            )
        if outcome.values is None:
            return
        plan = formulation.plan(outcome.values)
        design = plan.design
        routings |= plan.routings
    assert design is not None
    objective = search.offer(Plan(design, routings))
    # Also where only the solver's tolerances made the design hold.
    if (search.options["hindsight"] or objective == math.inf) and not problem.routing.decided_by_design:
        offer_routings(search, routings)


def _solve(search: Search, program: Program, seconds: float) -> Outcome:
    """Without a solution for this window the others are worth nothing, so it may take their time too."""
    limits = {"mip_max_nodes": _REPEATABLE_NODES} if search.repeatable else {}
    while True:
        request = search.request(math.inf if limits else seconds, options=STRICT | limits)
        outcome = search.solve_as_chosen(program, request)
        if outcome.status != "unknown" or limits or seconds >= search.remaining or not search.running:
            return outcome
        seconds = max(3 * seconds, 0.1)


def _window_program(
    formulation: Formulation, design: Design | None, first: int, price_factor: Floats | None
) -> Program:
    program, part = formulation.program, formulation.design
    if design is not None:
        columns, values = part.columns_and_values(design)
        # An order is settled with the period that it is for: a window cannot see what later ones will need.
        items = formulation.problem.items
        has_arrived = np.arange(len(design.open))[:, None] + items.lead_time < first
        past = (
            part.open[:first],
            part.buy[:first],
            part.items.in_service[:first],
            part.items.ordered[has_arrived],
        )
        is_past = np.isin(columns, np.concatenate(past, axis=None))
        program = program.fixed(columns[is_past], values[is_past])
    if price_factor is not None:
        cost = program.cost.copy()
        for columns in (part.open, part.kept):
            cost[columns[columns >= 0]] *= price_factor[columns >= 0]
        program = replace(program, cost=cost)
    return program
