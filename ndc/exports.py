"""Hand the model to other tools, and take their answer back."""

from os import PathLike
from pathlib import Path
from typing import Any

from ndc.compiler.fingerprint import FINGERPRINT, exportable
from ndc.compiler.writers import files_of, write_program
from ndc.compiler.writers.pyomo import concrete_model, values_of
from ndc.dsl.diagnostics import NdcError
from ndc.dsl.problem import Problem
from ndc.plan.solution import Solution


def export(
    problem: Problem, path: str | PathLike[str], *, formulation: str | None = None, nominal: bool = False
) -> list[Path]:
    """Write the model in the format that the path's ending names, like `ndc export`. Returns the files."""
    files_of(Path(path))
    program = exportable(problem.nominal() if nominal else problem, formulation)[1]
    return write_program(program, Path(path))


def to_pyomo(problem: Problem, *, formulation: str | None = None, nominal: bool = False) -> Any:
    """A `ConcreteModel` with a `Var` or `Constraint` for each family, indexed by the spec's names."""
    return concrete_model(exportable(problem.nominal() if nominal else problem, formulation)[1])


def from_pyomo(problem: Problem, model: Any, *, nominal: bool = False) -> Solution:
    """The verified solution in a solved model, from `to_pyomo` or from an exported script.

    It has no bound, since constraints may have been added to the model.
    """
    from ndc.compiler.answers.reading import answer_in, model_with
    from ndc.engine.answers import as_solution, check_answer

    problem = problem.nominal() if nominal else problem
    fingerprint = getattr(model, FINGERPRINT, None)
    if fingerprint is None:
        raise NdcError(f"this model is not from to_pyomo or an exported script: it has no '{FINGERPRINT}'")
    label = next(iter(fingerprint))
    if fingerprint[label].value is None:
        raise NdcError("the model holds no solution: solve it first, and load the solver's results")
    formulation, program = model_with(problem, label, None)
    stored = answer_in(formulation, values_of(model, program)[:-1], "pyomo")
    verdict = check_answer(problem, stored)
    if not verdict.ok:
        raise NdcError(f"the model's values are no solution of {problem.name}: {verdict.violations[0]}")
    return as_solution(problem, stored, verdict)
