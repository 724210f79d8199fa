"""The compact MILP, and its linear relaxation."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ndc.compiler.formulation import Formulation, is_aggregated
from ndc.compiler.program import Program
from ndc.compiler.repair import STRICT, repaired_plan, route
from ndc.compiler.size import BYTES_TO_SOLVE, require_memory
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Outcome
from ndc.dsl.problem import INTACT, Floats, Situation
from ndc.heuristics.cuts.cut_sets import CutSets
from ndc.heuristics.cuts.cutting_planes import CuttingPlanes
from ndc.heuristics.general.semideviation import go_through_designs
from ndc.heuristics.search import Search
from ndc.plan.cheapest import needs_cheapest_routing
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan
from ndc.plan.verify import load_violations

_CUTS_FROM = 500
_CUT_ROUNDS_UP_TO = 60_000
_INTERIOR_POINT_FROM = 20_000
"""Coefficients beyond which the simplex method is the slower way to a first LP solution."""


def run(search: Search) -> None:
    if search.problem.survive:
        _take_on_failures(search)
    else:
        _solve_compact(search)
    if needs_cheapest_routing(search.problem) and search.running:
        go_through_designs(search, formulate(search))


def _solve_compact(search: Search) -> None:
    formulation = formulate(search)

    def offer(values: Floats) -> None:
        search.offer(repaired_plan(formulation, values, search.remaining / 4))

    outcome = solve_whole(search, formulation, offer)
    is_open = search.objective * (1 - search.gap) > outcome.bound * (1 + 1e-9)
    leans_on_tolerance = outcome.status == "optimal" and is_open
    if leans_on_tolerance and search.solver.name == "highs" and not needs_cheapest_routing(search.problem):
        solve_whole(search, formulation, offer, **STRICT)


def run_relaxation(search: Search) -> None:
    relaxation = solve_relaxation(search, formulate(search).program, search.solver.name)
    if relaxation.status == "infeasible":
        search.prove_infeasible()
    search.prove(relaxation.bound)


def formulate(search: Search, situations: list[Situation] | None = None) -> Formulation:
    """The model that the user asked for, unless a solver could not hold it in memory."""
    problem, choice = search.problem, search.solver.formulation
    count = len(situations or problem.situations())
    require_memory(problem, count, is_aggregated(problem, choice, count), BYTES_TO_SOLVE)
    return Formulation(problem, situations, choice)


def solve_relaxation(search: Search, program: Program, solver: str = "highs") -> Outcome:
    options: dict[str, Any] = {}
    if solver == "highs" and program.matrix.nnz > _INTERIOR_POINT_FROM:
        options = {"solver": "ipm", "run_crossover": "choose"}
    if solver == search.solver.name:
        options |= search.solver.options
    return solve_program(
        program.relaxed(), search.request(options=options, verbose=search.solver.verbose), solver
    )


def solve_whole(
    search: Search, formulation: Formulation, offer: Callable[[Floats], None], **options: Any
) -> Outcome:
    """Run the user's solver from the best design, reporting bounds and solutions as they come."""
    program = _with_cut_sets(search, formulation) if search.options.get("cuts", True) else formulation.program
    start = None if search.best is None else formulation.start(search.best)
    offered = [start]

    def on_solution(values: Floats) -> None:
        if offered[0] is None or not np.array_equal(values, offered[0]):
            offered[0] = values
            offer(values)

    request = search.request(
        start=start,
        options={**options, **search.solver.options},
        verbose=search.solver.verbose,
        on_solution=on_solution,
        on_bound=search.prove,
    )
    outcome = solve_program(program, request, search.solver.name)
    if outcome.values is not None:
        on_solution(outcome.values)
    if outcome.status == "infeasible":
        search.prove_infeasible()
    search.prove(outcome.bound)
    return outcome


def _with_cut_sets(search: Search, formulation: Formulation) -> Program:
    """The cut-sets that the empty design violates and, where the LP is quick, those that its solutions do."""
    program = formulation.program
    if formulation.demands is None or program.matrix.nnz < _CUTS_FROM:
        return program
    cut_sets = CutSets(formulation, search.rng)
    planes = CuttingPlanes(search, program, [cut_sets.violated])
    planes.add(cut_sets.violated(program.lower.clip(min=0), effort=1000))
    if program.matrix.nnz < _CUT_ROUNDS_UP_TO:
        planes.tighten(search.within(search.remaining / 5), search.prove)
    return planes.program()


def _take_on_failures(search: Search) -> None:
    """Under `survive`, the model starts with the intact network and gains the failures that its designs don't survive.

    Every such model is a relaxation. A design that survives the other failures too is a solution.
    """
    situations = search.problem.intact_situations()
    rough = replace(search, gap=max(search.gap, 0.05))
    while search.running:
        formulation = formulate(search, situations)
        fatal: list[Situation] = []

        def check(
            values: Floats, formulation: Formulation = formulation, fatal: list[Situation] = fatal
        ) -> None:
            fatal[:] = _complete(search, formulation.plan(values))

        # A model that is about to grow is not worth solving to the end.
        first = rough.within(search.remaining / 5)
        outcome = solve_whole(first, formulation, check) if first.running else None
        if not fatal and search.running and not (outcome and outcome.status == "infeasible"):
            solve_whole(search, formulation, check)
        if not fatal:
            return
        situations += fatal[: math.ceil(max(len(fatal) / 2, len(situations) / 2))]


def _complete(search: Search, plan: Plan) -> list[Situation]:
    """Offer a plan if its design survives the failures that it lacks. Gives the fatal ones, the heaviest first."""
    problem, routings = search.problem, dict(plan.routings)
    fatal: dict[Situation, float] = {}
    for situation in (each for each in problem.situations() if each not in routings):
        routing = routings[situation._replace(failed=INTACT)]
        loads = Loads(problem, situation, routing)
        if any(load_violations(problem, plan.design, situation, loads)):
            request = search.request(search.remaining / 50, options={"mip_max_improving_sols": 1})
            found = route(problem, plan.design, situation, request)[0] if search.remaining else None
            if found is None:
                fatal[situation] = loads.nominal[problem.arcs.channel_link == situation.failed].sum()
                continue
            routing = found
        routings[situation] = routing
    if not fatal:
        search.offer(Plan(plan.design, routings))
    return sorted(fatal, key=fatal.__getitem__, reverse=True)
