"""Every case that can be exported, on every back end: the same optimum, and a solution that reads back."""

import math

import pytest

import ndc
from ndc.compiler.formulation import Formulation, linear_obstacle
from ndc.compiler.repair import repaired_plan
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.catalogue import ampl_missing
from ndc.compiler.solvers.interface import Request
from ndc.plan.verify.verifier import verify
from support import outside
from support.item_specs import item_spec, known_optimum, read
from support.random_specs import random_spec

WITH_ITEMS = outside.exportable_cases("items")
EVERYWHERE = "best_for_the_money", "crews", "fibres_in_ducts", "lead_time"
OPTIMA = outside.exportable_cases() | {name: WITH_ITEMS[name] for name in EVERYWHERE}


def expected(name):
    optimum = (OPTIMA | WITH_ITEMS)[name]
    return None if optimum is None else pytest.approx(optimum, rel=1e-6)


@outside.every_reading
def test_an_export_has_the_optimum_and_its_solution_verifies(solver, ending, tmp_path):
    outside.need(solver.__name__)
    for name in OPTIMA:
        problem, model, solution = outside.case(name), tmp_path / (name + ending), tmp_path / f"{name}.sol"
        ndc.export(problem, model)
        assert solver(model, solution) == expected(name), name
        # GLPK's file has no names to read back, Pyomo has no file, and two solvers write none if infeasible.
        without_file = (outside.gurobi, outside.cplex) if OPTIMA[name] is None else ()
        if solver in (outside.glpk, outside.pyomo, *without_file):
            continue
        verdict = ndc.verify(problem, solution)
        if OPTIMA[name] is None:
            # SCIP's file only says that it has no solution.
            status = "unknown" if solver is outside.scip else "infeasible"
            assert verdict.violations == (f"the file holds no design: its status is {status}",)
        else:
            assert (verdict.violations, verdict.objective) == ((), expected(name)), name


@pytest.mark.parametrize("name", WITH_ITEMS)
def test_each_case_with_items_has_its_optimum_in_cbc(name, tmp_path):
    outside.need("cbc")
    ndc.export(outside.case(name), model := tmp_path / "model.mps")
    assert outside.cbc(model, tmp_path / "model.sol") == expected(name)


@pytest.mark.parametrize("solver", ["highs", "scip", "cbc", "glpk", "gurobi", "cplex", "ampl:highs"])
def test_a_solver_finds_and_proves_the_optimum(solver):
    outside.need(solver)
    if solver.startswith("ampl:") and ampl_missing("highs"):
        pytest.skip("AMPL is not installed")
    for name in OPTIMA:
        formulation = Formulation(outside.case(name))
        outcome = solve_program(formulation.program, Request(time_limit=30, gap=0), solver)
        if OPTIMA[name] is None:
            assert outcome.status == "infeasible"
            continue
        verdict = verify(formulation.problem, repaired_plan(formulation, outcome.values))
        assert (outcome.status, verdict.violations) == ("optimal", ()), name
        assert (verdict.objective, outcome.bound) == (expected(name), expected(name)), name


@pytest.mark.parametrize(("first", "ending"), [(0, ".lp"), (6, ".mps"), (12, ".mod")])
def test_random_specs_with_items_have_their_optimum_in_glpk(first, ending, tmp_path):
    outside.need("glpk")
    for seed in range(first, first + 6):
        ndc.export(read(text := item_spec(seed, listable=False)), model := tmp_path / f"{seed}{ending}")
        found = outside.glpk(model, tmp_path / "model.sol")
        assert (math.inf if found is None else found) == pytest.approx(known_optimum(text), rel=1e-5), seed


@outside.every_reading
@pytest.mark.parametrize(("least", "optimum"), [(0, 3), (1, None)])
def test_a_rule_at_a_node_without_the_item_still_counts(solver, ending, least, optimum, tmp_path):
    outside.need(solver.__name__)
    problem = ndc.loads(f"""
        link A -- B {{ modules: [1 at 3] }}
        demand A -> B {{ volume: 1 }}
        item site for nodes where name == "A" {{ cost: 2 }}
        require site >= {least} for nodes
    """)
    ndc.export(problem, model := tmp_path / f"model{ending}")
    assert solver(model, tmp_path / "model.sol") == optimum


@pytest.mark.parametrize("ending", [".lp", ".mps", ".mod"])
def test_random_specs_have_the_embedded_solvers_optimum_in_glpk(ending, tmp_path):
    outside.need("glpk")
    problems = (ndc.loads(random_spec(seed)) for seed in range(20))
    for seed, problem in enumerate(problems):
        if not linear_obstacle(problem):
            outcome = solve_program(Formulation(problem).program, Request(gap=0))
            ndc.export(problem, model := tmp_path / f"{seed}{ending}")
            optimum = None if outcome.values is None else pytest.approx(outcome.bound, rel=1e-5, abs=1e-5)
            assert outside.glpk(model, tmp_path / "model.sol") == optimum, seed
