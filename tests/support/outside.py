"""Other solvers, run on exported files as a user would. Each gives the optimum, or None if infeasible.

A solution file is always the solver's own. Gurobi and CPLEX write none for an infeasible model.
"""

import csv
import importlib.util
import os
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import highspy
import pytest

import ndc

CASES = Path(__file__).parents[1] / "cases"
_PACKAGES = {"cbc": "coinor-cbc", "glpsol": "glpk-utils", "pyscipopt": "pyscipopt"}
_TOOLS = {"cbc": "cbc", "glpk": "glpsol", "scip": "pyscipopt", "gurobi": "gurobipy"}
_TOOLS |= {"cplex": "cplex", "xpress": "xpress"}


def case(name, params=None):
    folder = "items" if (CASES / "items" / f"{name}.nd").exists() else "solve"
    return ndc.load(CASES / folder / f"{name}.nd", params)


def exportable_cases(folder=""):
    """Each case's name and optimum, but for the one that is no MILP."""
    with (CASES / folder / "expected.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["status"] != "refused"]
    optima = {Path(row["spec"]).stem: float(row["objective"]) if row["objective"] else None for row in rows}
    return {name: optimum for name, optimum in optima.items() if name != "risk_semideviation"}


def need(solver):
    """Skip the test without the solver; but CI must have the free ones."""
    tool = _TOOLS.get(solver)
    if tool is None or (shutil.which(tool) if tool in ("cbc", "glpsol") else importlib.util.find_spec(tool)):
        return
    if tool in _PACKAGES and os.environ.get("CI") == "true":
        pytest.fail(f"CI must install {_PACKAGES[tool]}")
    pytest.skip(f"{_PACKAGES.get(tool, tool)} is not installed")


def run(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def highs_reading(model):
    solver = highspy.Highs()
    solver.silent()
    assert solver.readModel(str(model)) == highspy.HighsStatus.kOk
    return solver


def highs(model, solution, style=0):
    solver = highs_reading(model)
    solver.setOptionValue("mip_rel_gap", 0)
    solver.run()
    solver.writeSolution(str(solution), style)
    status = solver.modelStatusToString(solver.getModelStatus())
    assert status in ("Optimal", "Infeasible")
    return solver.getObjectiveValue() if status == "Optimal" else None


def scip(model, solution):
    import pyscipopt

    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(str(model))
    solver.optimize()
    assert solver.getStatus() in ("optimal", "infeasible")
    solver.writeBestSol(str(solution))
    return solver.getObjVal() if solver.getStatus() == "optimal" else None


def cbc(model, solution, *options):
    solution.unlink(missing_ok=True)
    log = run("cbc", model, *options, "solve", "solution", solution)
    assert not re.search(r"###|Bad image|No match|with [1-9]\d* errors", log), log
    status, _, objective = solution.read_text().partition("\n")[0].partition(" - objective value")
    assert status in ("Optimal", "Infeasible", "Integer infeasible")
    return float(objective) if status == "Optimal" else None


def glpk(model, solution):
    inputs = {
        ".lp": ["--lp", model],
        ".mps": ["--freemps", model],
        ".mod": ["--model", model, "--data", model.with_suffix(".dat")],
    }
    log = run("glpsol", *inputs[model.suffix], "--write", solution)
    assert "warning" not in log, log
    if re.search("HAS NO .*FEASIBLE SOLUTION", log):
        return None
    text = solution.read_text()
    # The log calls the relaxation optimal too.
    assert re.search(r"^c Status: +(INTEGER )?OPTIMAL", text, re.MULTILINE), log
    return float(re.search(r"^s .* (\S+)$", text, re.MULTILINE)[1])


def gurobi(model, solution):
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gurobipy.read(str(model), env) as solver:
        solver.optimize()
        if solver.Status in (gurobipy.GRB.INFEASIBLE, gurobipy.GRB.INF_OR_UNBD):
            return None
        assert solver.Status == gurobipy.GRB.OPTIMAL
        solver.write(str(solution))
        return solver.ObjVal


def cplex(model, solution):
    import cplex as library

    with library.Cplex() as solver:
        solver.set_results_stream(None)
        solver.read(str(model))
        solver.parameters.mip.tolerances.mipgap.set(0)
        solver.solve()
        if "infeasible" in solver.solution.get_status_string():
            return None
        assert "optimal" in solver.solution.get_status_string()
        solver.solution.write(str(solution))
        return solver.solution.get_objective_value()


def solved_pyomo(model):
    import pyomo.environ as pyo

    results = pyo.SolverFactory("appsi_highs").solve(model, load_solutions=False, options={"mip_rel_gap": 0})
    if results.solver.termination_condition == "infeasible":
        return None
    assert pyo.check_optimal_termination(results)
    model.solutions.load_from(results)
    return pyo.value(model.cost)


def pyomo(script, solution):
    return solved_pyomo(runpy.run_path(str(script))["model"])


READINGS = [
    *((solver, ending) for solver in (highs, scip, cbc, glpk, gurobi, cplex) for ending in (".lp", ".mps")),
    (glpk, ".mod"),
    (pyomo, ".py"),
]
every_reading = pytest.mark.parametrize(
    ("solver", "ending"), READINGS, ids=[solver.__name__ + ending for solver, ending in READINGS]
)
