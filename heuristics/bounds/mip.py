"""The compact MILP, and its linear relaxation."""

import contextlib
from functools import partial

from ndc.compiler.formulation import Formulation
from ndc.compiler.program import Program
from ndc.compiler.repair import STRICT
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Outcome, SolverFailure
from ndc.compiler.solvers.trust import FAINT
from ndc.heuristics.bounds.semideviation import go_through_designs, has_semideviation
from ndc.heuristics.bounds.separators.cut_sets import CutSets
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.bounds.supplies.dicuts import Dicuts, are_dicuts_of_use
from ndc.heuristics.milp.cut_loop import CuttingPlanes, Pace
from ndc.heuristics.milp.growing_model import GrowingModel, best_solution, formulate
from ndc.heuristics.milp.lazy_loop import LazyLoop
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.search import Search, Turns
from ndc.problem.transforms.costs import faintest_share

_DICUT_PACE = Pace(stalled_rounds=6, idle_rounds=4, cuts_a_round=1000)
_CUTS_FROM = 500
_CUT_ROUNDS_UP_TO = 60_000
_INTERIOR_POINT_FROM = 20_000
"""Coefficients beyond which the simplex method is the slower way to a first LP solution."""


def run(search: Search) -> Turns:
    model = GrowingModel(search)
    planes = _with_cuts(search, model.formulation, Rows.none(0))
    share = 0.5 if are_dicuts_of_use(search.problem) else 0.2
    yield from stage(search, share, lambda phase: _tighten(phase, model.formulation, planes))

    def program() -> Program:
        nonlocal planes
        if model.grow(search):
            planes = _with_cuts(search, model.formulation, planes.rows if planes else Rows.none(0))
            _tighten(search.within(search.remaining / 5), model.formulation, planes)
        return planes.program() if planes else model.formulation.program

    loop = LazyLoop(
        program,
        partial(model.refutes, search),
        search.prove,
        lambda: best_solution(search, model.formulation),
        is_users=True,
    )
    is_solved = yield from loop.in_turns(search)
    if has_semideviation(search.problem):
        if search.running:
            yield from go_through_designs(search, formulate(search))
    elif is_solved and search.bound * (1 + 1e-9) < search.objective * (1 - search.gap):
        # The optimum leans on the solver's tolerances. Only those of HiGHS are ours to tighten.
        loop.options, loop.is_users = STRICT, search.solver.name == "highs"
        if loop.is_users or faintest_share(search.problem) < FAINT:
            yield from loop.in_turns(search)


def run_relaxation(search: Search) -> None:
    relaxation = solve_relaxation(search, formulate(search).program, is_users=True)
    if relaxation.status == "infeasible":
        search.prove_infeasible()
    search.prove(relaxation.bound)


def solve_relaxation(search: Search, program: Program, is_users: bool = False) -> Outcome:
    solve, relaxed = search.solve_as_chosen if is_users else solve_program, program.relaxed()
    if program.matrix.nnz > _INTERIOR_POINT_FROM:
        # The interior point method can end without a verdict. The simplex method then gives one.
        with contextlib.suppress(SolverFailure):
            return solve(relaxed, search.request(options={"solver": "ipm", "run_crossover": "choose"}))
    return solve(relaxed, search.request())


def _with_cuts(search: Search, formulation: Formulation, known: Rows) -> CuttingPlanes | None:
    """The cut loop, with dicuts for supplies and cut-sets for demands, among them those that the empty design violates.

    Cut-sets are on the design, whose variables have the same numbers in every formulation, so `known` ones stay.
    """
    program = formulation.program
    if program.matrix.nnz < _CUTS_FROM or not search.options.get("cuts", True):
        return None
    dicuts = [Dicuts(formulation, search.rng)] if are_dicuts_of_use(search.problem) else []
    if formulation.demands is None:
        return CuttingPlanes(search, program, dicuts, _DICUT_PACE) if dicuts else None
    cut_sets = CutSets(formulation, search.rng)
    planes = CuttingPlanes(search, program, [cut_sets.violated, *dicuts])
    stay = len(known.rhs) and not dicuts
    planes.add(known if stay else cut_sets.violated(program.lower.clip(min=0), effort=1000))
    return planes


def _tighten(search: Search, formulation: Formulation, planes: CuttingPlanes | None) -> bool:
    is_slow = formulation.program.matrix.nnz >= _CUT_ROUNDS_UP_TO
    return planes is None or is_slow or planes.tighten(search, search.prove)
