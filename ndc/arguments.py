"""What the public functions share in reading their arguments and writing their results."""

import math
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from ndc.api import FilePath, read_solution, require_problem, solution_for
from ndc.base.diagnostics import NdcError, Place, listing
from ndc.base.outputs import Guard, OutputFile
from ndc.base.spreadsheet import Tables, write_tables
from ndc.base.text import read_source
from ndc.base.wording import amount
from ndc.dsl.reading import Request, request_of
from ndc.dsl.tables.table import TableOptions
from ndc.plan.fingerprint import fingerprint
from ndc.plan.solution import Solution
from ndc.problem.problem import Problem, Situation

ShareDone = Callable[[float], object]


def require_within(name: str, value: float, most: float = math.inf) -> None:
    if not 0 <= value <= most or value == math.inf:
        span = "a number, 0 or more" if most == math.inf else f"from 0 to {amount(most)}"
        raise NdcError(f"{name} must be {span}, but is {value:g}")


def verified(problem: Problem, solution: Solution | FilePath) -> Solution:
    """The solution, verified against this problem. It is an error if it has no design."""
    if isinstance(solution, Solution):
        found, place = solution_for(problem, solution), None
    elif isinstance(solution, str | PathLike):
        found, place = read_solution(problem, solution), Place(str(solution))
    else:
        cause = f"expected a Solution or its file, but got a {type(solution).__name__}"
        raise NdcError(
            f"{cause}; purchases have no routing, so only evaluate, compare and solve's start take them"
        )
    if found.plan is None:
        holder = "file" if place else "solution"
        raise NdcError(f"the {holder} holds no design: its status is {found.status}", place)
    return found


def spec_of(problem: Problem | FilePath, params: Mapping[str, Any] | None) -> Request:
    """What the problem was read from, for a function that reads it again with other volumes or params."""
    if isinstance(problem, str | PathLike):
        return Request(read_source(Path(problem)), Path(problem).parent, params or {}, {})
    require_problem(problem)
    if (request := request_of(problem)) is None:
        raise NdcError("this takes a problem just as load, loads or from_networkx gave it, or a spec's path")
    if fingerprint(request.read()) != fingerprint(problem):
        raise NdcError(f"the tables of {problem.name} have changed since it was loaded; load it again")
    return request.with_params(params or {})


def unused_table_options(problem: Problem, options: TableOptions) -> list[str]:
    """Reports reading options that no table of purchases uses: as an error if the spec reads files, else as warnings."""
    given = {name: value for name in ("sheet", "encoding", "decimal") if (value := getattr(options, name))}
    if given and set(problem.inputs) - {Path(problem.name).absolute()}:
        block = ", ".join(f'{name}: "{value}"' for name, value in given.items())
        raise NdcError(
            f"no table of purchases is read, so leave out {listing(map(repr, given))}; "
            f"for a file that the spec reads, write {{ {block} }} after its name there"
        )
    return options.unused()


def chosen_situations(problem: Problem, period: int | None, scenario: str | None) -> list[Situation]:
    for noun, wanted, known in (
        ("period", period, problem.periods),
        ("scenario", scenario, problem.scenarios),
    ):
        if wanted is not None and wanted not in known:
            raise NdcError(f"the spec has no {noun} {wanted}, but {listing(map(str, known))}")
    return [
        situation
        for situation in problem.intact_situations()
        if period in (None, problem.periods[situation.period])
        and scenario in (None, problem.scenarios[situation.scenario])
    ]


class Outputs:
    """A page or a map, and a folder of tables. Making it checks the page's file, before the work begins."""

    def __init__(self, page: FilePath | None, folder: FilePath | None, prefix: str, guard: Guard) -> None:
        """The name of each table starts with `prefix`."""
        if not isinstance(folder, str | PathLike | None):
            raise NdcError("here 'tables' is a folder to write to; data frames are given to load or loads")
        if page is not None and Path(page).suffix.lower() not in (".html", ".htm", ".svg"):
            raise NdcError(f"cannot write '{page}': the name must end in .html or .svg")
        self._page = None if page is None else OutputFile(Path(page), guard)
        self._folder, self._prefix, self._guard = folder, prefix, guard

    def write(
        self, tables: Callable[[], Tables], page: Callable[[], str], drawing: Callable[[], str]
    ) -> list[Path]:
        """Calls only the functions whose output was asked for. Returns the files, with the page first."""
        written = []
        if self._folder is not None:
            written = write_tables(Path(self._folder), tables(), self._prefix, self._guard)
        if self._page is not None:
            self._page.write(drawing() if self._page.path.suffix.lower() == ".svg" else page())
            written.insert(0, self._page.path)
        return written
