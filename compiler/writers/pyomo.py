"""A Program as a Pyomo model: in memory, or as a script with its data. One function builds both."""

import json
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.program import Family, Program
from ndc.compiler.writers.names import describe, heading
from ndc.compiler.writers.text import writing

_ENDING = """
model = build_model(json.loads(Path(__file__).with_suffix(".data.json").read_text(encoding="utf-8")))

if __name__ == "__main__":
    print(f"{model.nvariables()} variables, {model.nconstraints()} constraints")
    if len(sys.argv) < 2:
        print("To solve it, name a solver, such as highs, cbc, glpk or gurobi.")
    else:
        solver = pyo.SolverFactory(sys.argv[1]) if sys.argv[1] in list(pyo.SolverFactory) else None
        if solver is None or not solver.available(exception_flag=False):
            sys.exit(f"Pyomo cannot find the solver {sys.argv[1]}")
        if sys.argv[1].endswith("_persistent"):
            solver.set_instance(model)
        results = solver.solve(model, load_solutions=False)
        print("status:", results.solver.termination_condition)
        if not pyo.check_optimal_termination(results):
            sys.exit(1)
        model.solutions.load_from(results)
        print("objective:", pyo.value(model.cost * model.cost_unit))
"""


def write(program: Program, script_path: Path, data_path: Path) -> None:
    source = resources.files(__package__).joinpath("pyomo_model.py").read_text(encoding="utf-8")
    imports = "import json\nimport sys\nfrom pathlib import Path\nfrom typing"
    with writing(script_path) as script, writing(data_path) as data:
        script.write(source.replace("from typing", imports, 1) + "\n")
        script.write("".join(f"# {line}\n" for line in heading(program)[1:]))
        for title, families in (("Variables", program.variables), ("Constraints", program.rows)):
            script.write(f"\n# {title}\n" + "".join(f"#   {describe(family)}\n" for family in families))
        script.write(_ENDING)
        data.write(json.dumps(_data(program), separators=(",", ":"), allow_nan=False) + "\n")


def concrete_model(program: Program) -> Any:
    from ndc.compiler.writers.pyomo_model import build_model

    return build_model(_data(program))


def variables_of(model: Any, program: Program) -> list[Any]:
    """The model's variables, in the Program's order."""
    components = ((model.component(family.name), family) for family in program.variables)
    return [component[label or None] for component, family in components for label in family.labels()]


def values_of(model: Any, program: Program) -> Floats:
    """The solved model's values. A variable in no row and without a cost never reaches the solver, and takes a bound."""
    values = np.array([variable.value for variable in variables_of(model, program)], float)
    return np.where(np.isnan(values), np.clip(0, program.lower, program.upper), values)


def changed_parts(model: Any, program: Program) -> list[str]:
    """The objectives, constraints and variables of a Pyomo model that are not those built for the Program."""
    found, built = _parts(model), _parts(concrete_model(program))
    return [name for name in {**built, **found} if found.get(name) != built.get(name)]


def _parts(model: Any) -> dict[str, list[Any]]:
    """What each active component says, in a form that can be compared."""
    import pyomo.environ as pyo

    readers: dict[Any, Callable[[Any], Any]] = {
        pyo.Objective: lambda each: each.active and (each.sense, str(each.expr)),
        pyo.Constraint: lambda each: each.active and str(each.expr),
        pyo.SOSConstraint: lambda each: each.active,
        pyo.Var: lambda each: (each.bounds, each.fixed, each.is_integer()),
    }
    return {
        part.name: list(map(readers[part.ctype], part.values()))
        for part in model.component_objects(tuple(readers), active=True)
    }


def _data(program: Program) -> dict[str, Any]:
    def described(family: Family, lower: Floats, upper: Floats, **more: Any) -> dict[str, Any]:
        bounds = {"lower": _finite(lower[family.span]), "upper": _finite(upper[family.span])}
        about = {"name": family.name, "meaning": family.meaning, "columns": family.columns}
        return {**about, "labels": family.labels(), **bounds, **more}

    def rows(family: Family) -> dict[str, Any]:
        block = program.matrix[family.span]
        terms = {"variables": block.indices.tolist(), "coefficients": block.data.tolist()}
        return described(family, program.row_lower, program.row_upper, starts=block.indptr.tolist(), **terms)

    # Pyomo hands a solver no variable that lacks both a row and a cost, so such a one never gets a value.
    charged = np.append(np.flatnonzero(program.cost[:-1]), len(program.cost) - 1)
    return {
        "variables": [
            described(family, program.lower, program.upper, integer=bool(program.integer[family.first]))
            for family in program.variables
        ],
        "rows": [rows(family) for family in program.rows],
        "cost": {"variables": charged.tolist(), "coefficients": program.cost[charged].tolist()},
        "units": {"traffic": program.traffic_unit, "cost": program.cost_unit},
    }


def _finite(values: Floats) -> list[float | None]:
    return np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist()
