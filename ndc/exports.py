"""Hand the model to other tools, and take their answer back."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ndc.api import guard_of, posed, require_problem
from ndc.base import audience
from ndc.base.diagnostics import NdcError, Place, listing, printable, warning
from ndc.base.wording import counted
from ndc.compiler.export import Export, exportable
from ndc.compiler.fingerprint import FINGERPRINT
from ndc.compiler.writers import files_of, write_program
from ndc.compiler.writers.pyomo import changed_parts, concrete_model, values_of
from ndc.engine.no_traffic import require_traffic
from ndc.plan.solution import Solution
from ndc.problem.problem import Problem


def export(
    problem: Problem,
    path: str | PathLike[str],
    *,
    formulation: str | None = None,
    nominal: bool = False,
    scale: bool = True,
    force: bool = False,
) -> list[Path]:
    """Write the model in the format that the path's ending names, like `ndc export`. Returns the files.

    It takes `force` to replace any file but an earlier export that nobody has edited.
    """
    require_problem(problem)
    files = files_of(Path(path), guard_of(problem, force))
    built = _exportable(problem, formulation, nominal, scale)
    program, paths = built.program, [file.path for file in files]
    write_program(program, files)
    rows, variables = program.matrix.shape
    size = counted(variables, "variable"), counted(rows, "row"), counted(program.matrix.nnz, "coefficient")
    audience.note(f"wrote {listing(map(str, paths))}: {', '.join(size)}")
    for note in program.notes:
        if note not in built.warnings:
            audience.note(note)
    return paths


def to_pyomo(
    problem: Problem, *, formulation: str | None = None, nominal: bool = False, scale: bool = True
) -> Any:
    """A `ConcreteModel` with a `Var` or `Constraint` for each family, indexed by the spec's names.

    Its `traffic_unit` and `cost_unit` are 1, unless the spec's numbers are too large or too small for solvers.
    """
    return concrete_model(_exportable(problem, formulation, nominal, scale).program)


def _exportable(problem: Problem, formulation: str | None, nominal: bool, scale: bool) -> Export:
    problem = posed(problem, nominal)
    require_traffic(problem)
    built = exportable(problem, formulation, scale)
    if audience.is_listening():
        audience.warn([warning(text, Place(problem.name)) for text in built.warnings])
    else:
        _warn(built.warnings, stacklevel=4)
    return built


def _warn(texts: Sequence[str], stacklevel: int) -> None:
    """Issues Python warnings, for a result that has no `warnings` of its own."""
    audience.log(texts)
    for text in texts:
        warnings.warn(text, stacklevel=stacklevel)


def from_pyomo(problem: Problem, model: Any, *, nominal: bool = False) -> Solution:
    """The verified solution in a solved model, from `to_pyomo` or from an exported script.

    Its cost is the spec's. It is `feasible` and has no bound, since a model holds no proof. If the model was
    changed, a warning names the parts, and the routing is kept as it is.
    """
    from ndc.compiler.readback.reading import answer_in, export_with
    from ndc.engine.answers import as_solution, check_answer, with_cheapest_routings

    problem = problem.nominal() if nominal else problem
    fingerprint = getattr(model, FINGERPRINT, None)
    if fingerprint is None:
        raise NdcError(f"this model is not from to_pyomo or an exported script: it has no '{FINGERPRINT}'")
    label = next(iter(fingerprint))
    if fingerprint[label].value is None:
        raise NdcError("the model holds no solution: solve it first, and load the solver's results")
    built = export_with(problem, label, None)
    stored = answer_in(built, values_of(model, built.program)[:-1], "pyomo")
    changed = changed_parts(model, built.program)
    # Another routing could break the user's own constraints.
    stored = stored if changed else with_cheapest_routings(problem, stored)
    verdict = check_answer(problem, stored)
    if not verdict.ok:
        raise NdcError(f"the model's values are no solution of {problem.name}: {verdict.violations[0]}")
    solution = as_solution(problem, stored, verdict)
    if not changed:
        return solution
    parts = listing(f"'{name}'" for name in changed)
    text = printable(
        f"the model was changed in {parts}, so the solver's bound and status don't hold for the spec; "
        f"the objective of {solution.objective:.10g} is the spec's own, without any term that was added"
    )
    _warn([text], stacklevel=3)
    return replace(solution, warnings=(*solution.warnings, text))
