"""Load a spec, solve it, and check or read back a solution."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ndc.dsl.diagnostics import NdcError, Place
from ndc.dsl.problem import Problem
from ndc.dsl.reading import read_problem
from ndc.dsl.text import Source, normalised, read_source
from ndc.engine.answers import as_solution, check_answer, read_answer
from ndc.engine.settings import Settings
from ndc.plan.solution import Progress, Solution
from ndc.plan.solution_file import Stored, read_stored
from ndc.plan.verify import Verdict

FilePath = str | PathLike[str]


def load(path: FilePath, params: Mapping[str, Any] | None = None) -> Problem:
    """Read a spec from a file. `params` replaces the values of its params, like `--set`."""
    return read_problem(read_source(Path(path)), Path(path).parent, params or {})


def loads(text: str, params: Mapping[str, Any] | None = None, *, folder: FilePath = ".") -> Problem:
    """Read a spec from a string. Its file paths are relative to `folder`."""
    return read_problem(Source("<spec>", normalised(text)), Path(folder), params or {})


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    time_limit: float = 60.0,
    gap: float = 1e-4,
    threads: int | None = None,
    seed: int = 0,
    solver: str = "highs",
    start: Solution | FilePath | None = None,
    options: Mapping[str, Any] | None = None,
    solver_options: Mapping[str, Any] | None = None,
    formulation: str | None = None,
    nominal: bool = False,
    output: FilePath | None = None,
    progress: Callable[[Progress], object] | None = None,
    verbose: bool = False,
) -> Solution:
    """The best verified design and the best bound found in `time_limit` seconds.

    The arguments are those of `ndc solve`. `progress` is called whenever the design or the bound
    improves. A KeyboardInterrupt ends the search, and returns what it has.
    """
    from ndc.engine.supervisor import Supervisor

    problem = problem.nominal() if nominal else problem
    choices = solver, dict(options or {}), dict(solver_options or {}), formulation, verbose
    settings = Settings(method, time_limit, gap, threads, seed, *choices)
    plan = None if start is None else _stored(problem, start).plan
    return Supervisor(problem, settings, plan, None if output is None else Path(output), progress).solve()


def verify(problem: Problem, solution: Solution | FilePath) -> Verdict:
    """Check a solution, or a solution file, against a problem and recompute its cost."""
    return check_answer(problem, _stored(problem, solution))


def read_solution(problem: Problem, path: FilePath) -> Solution:
    """Read a solution file. One whose design doesn't hold for `problem` is an error."""
    stored = read_answer(problem, Path(path))
    verdict = check_answer(problem, stored)
    if stored.plan is not None and not verdict.ok:
        raise NdcError(f"this is no solution of {problem.name}: {verdict.violations[0]}", Place(str(path)))
    return as_solution(problem, stored, verdict)


def _stored(problem: Problem, solution: Solution | FilePath) -> Stored:
    if isinstance(solution, Solution):
        # By way of its records, which match it to the problem by names.
        return read_stored(problem, Source("<solution>", solution.to_json()))
    return read_answer(problem, Path(solution))
