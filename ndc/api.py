"""Load a spec, and check or read back a solution."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ndc.base import audience
from ndc.base.diagnostics import NdcError, Place
from ndc.base.outputs import Guard
from ndc.base.text import Source, normalised, read_source
from ndc.dsl.reading import read_problem
from ndc.engine.answers import as_solution, check_answer, origin_of, read_answer
from ndc.plan.saved_file import solution_output
from ndc.plan.solution import Solution
from ndc.plan.solution_file import Stored, read_stored
from ndc.plan.verify.verifier import Verdict
from ndc.problem.problem import Problem

FilePath = str | PathLike[str]


def load(
    path: FilePath, params: Mapping[str, Any] | None = None, *, tables: Mapping[str, Any] | None = None
) -> Problem:
    """Read a spec from a file. `params` replaces the values of its params, like `--set`.

    `tables` has data frames, or lists of records, by the names that the spec reads them `from`.
    """
    return logged(read_problem(read_source(Path(path)), Path(path).parent, params or {}, tables))


def loads(
    text: str,
    params: Mapping[str, Any] | None = None,
    *,
    folder: FilePath = ".",
    tables: Mapping[str, Any] | None = None,
) -> Problem:
    """Read a spec from a string. Its file paths are relative to `folder`."""
    return logged(read_problem(Source("<spec>", normalised(text)), Path(folder), params or {}, tables))


def verify(
    problem: Problem, solution: Solution | FilePath, *, output: FilePath | None = None, force: bool = False
) -> Verdict:
    """Check a solution, or a solution file, against a problem and recompute its cost, like `ndc verify`.

    The file may be one that another solver wrote for an export. If it passes, it is saved to `output` as one of ours.
    """
    require_problem(problem)
    file = (
        None if output is None else solution_output(problem, Path(output), guard_of(problem, force, solution))
    )
    stored = stored_form(problem, solution)
    verdict = check_answer(problem, stored)
    audience.warn(verdict.warnings)
    if verdict.ok and file is not None:
        file.write(as_solution(problem, stored, verdict).to_bytes())
    return verdict


def read_solution(problem: Problem, path: FilePath) -> Solution:
    """Read a solution file. One whose design doesn't hold for `problem` is an error."""
    require_problem(problem)
    return _verified_solution(problem, read_answer(problem, Path(path)), Place(str(path)))


def solution_for(problem: Problem, solution: Solution) -> Solution:
    """The solution as one of `problem`. If it was of another, it is verified again and loses its status and bound."""
    return (
        solution
        if solution.problem is problem
        else _verified_solution(problem, stored_form(problem, solution), None)
    )


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise NdcError(f"expected a Problem, such as ndc.load gives, but got a {type(problem).__name__}")


def posed(problem: Problem, nominal: bool) -> Problem:
    """The problem that a call is about: the given one, or with `nominal` that one without its uncertainty."""
    require_problem(problem)
    return problem.nominal() if nominal else problem


def logged(problem: Problem) -> Problem:
    """The problem, once its warnings are in the log."""
    audience.log(problem.warnings)
    return problem


def guard_of(problem: Problem, force: bool, *given: object) -> Guard:
    """A guard that protects the problem's files, and those of the `given` arguments that are paths."""
    paths = (Path(each) for each in given if isinstance(each, str | PathLike))
    return Guard((*problem.inputs, *paths), force)


@audience.as_html.register
def _solution_html(solution: Solution) -> str:
    from ndc.reports.fragments import solution_fragment

    return solution_fragment(solution)


def _verified_solution(problem: Problem, stored: Stored, place: Place | None) -> Solution:
    verdict = check_answer(problem, stored)
    if stored.plan is not None and not verdict.ok:
        cause = f"this is no solution of {problem.name}: {verdict.violations[0]}"
        origin = origin_of(problem, stored)
        raise NdcError(f"{cause}; it was solved {origin}" if origin else cause, place)
    solution = as_solution(problem, stored, verdict)
    audience.warn(verdict.warnings)
    return solution


def stored_form(problem: Problem, solution: Solution | FilePath) -> Stored:
    if isinstance(solution, Solution):
        # By way of its records, which match it to the problem by names.
        return read_stored(problem, Source("<solution>", solution.to_json()))
    return read_answer(problem, Path(solution))
