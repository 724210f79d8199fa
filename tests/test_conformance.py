"""Every case that can be exported, on every back end: the same optimum, and the way back."""

import pytest

import ndc
from ndc.compiler.formulation import Formulation
from ndc.compiler.repair import repaired_plan
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.catalogue import ampl_missing
from ndc.compiler.solvers.interface import Request
from ndc.plan.verify import verify
from support import outside

OPTIMA = outside.exportable_cases()


def expected(name):
    return None if OPTIMA[name] is None else pytest.approx(OPTIMA[name], rel=1e-6)


@outside.every_reading
def test_an_export_has_the_optimum_and_its_solution_verifies(solver, ending, tmp_path):
    outside.need(solver.__name__)
    for name in OPTIMA:
        problem, model, solution = outside.case(name), tmp_path / (name + ending), tmp_path / f"{name}.sol"
        ndc.export(problem, model)
        assert solver(model, solution) == expected(name), name
        if solver in (outside.glpk, outside.pyomo) or not solution.exists():
            continue
        verdict = ndc.verify(problem, solution)
        if OPTIMA[name] is None:
            assert verdict.violations == ("the file holds no design: its status is infeasible",)
        else:
            assert (verdict.violations, verdict.objective) == ((), expected(name)), name


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc", "glpk", "gurobi", "cplex", "ampl:highs"])
def test_a_solver_finds_and_proves_the_optimum(solver):
    outside.need(solver)
    if solver.startswith("ampl:") and ampl_missing("highs"):
        pytest.skip("AMPL is not installed")
    for name in OPTIMA:
        formulation = Formulation(outside.case(name))
        outcome = solve_program(formulation.program, Request(time_limit=30, gap=0, threads=None), solver)
        if OPTIMA[name] is None:
            assert outcome.status == "infeasible"
            continue
        verdict = verify(formulation.problem, repaired_plan(formulation, outcome.values))
        assert (outcome.status, verdict.violations) == ("optimal", ()), name
        assert (verdict.objective, outcome.bound) == (expected(name), expected(name)), name
