"""Does a design hold, and how does it differ from another?"""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ndc.analysis.compare import Comparison
from ndc.analysis.compare import compare as compare_designs
from ndc.analysis.design_tables import DesignFile
from ndc.analysis.designs import (
    design_of_frame,
    design_of_solution,
    is_solution_file,
    read_design,
)
from ndc.analysis.evaluate import as_it_stands
from ndc.analysis.evaluate import evaluate as evaluate_design
from ndc.analysis.evaluation.findings import Evaluation
from ndc.api import FilePath, guard_of, posed
from ndc.arguments import Outputs, ShareDone, require_within, unused_table_options
from ndc.base import audience
from ndc.base.diagnostics import NdcError, warning
from ndc.base.file_names import distinct_names
from ndc.base.text import Source
from ndc.dsl.tables.table import TableOptions
from ndc.notebook import watched
from ndc.plan.messages import portable
from ndc.plan.solution import Solution
from ndc.problem.problem import Problem


def evaluate(
    problem: Problem,
    design: Any = None,
    *,
    nominal: bool = False,
    time_limit: float = 20.0,
    output: FilePath | None = None,
    tables: FilePath | None = None,
    force: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: ShareDone | None = None,
) -> Evaluation:
    """Whether a network holds, where it breaks and when each link runs out, like `ndc evaluate`.

    `design` is a `Solution`, the path of one, or a table: a file, a data frame or records with the columns
    of `Solution.purchases`, `items` or `equipment`. It need not hold, and may have been made for other traffic.
    None is the network as it stands. `sheet`, `encoding` and `decimal` say how to read a table's file.

    `time_limit` is for finding routings. `output` is a page (.html) or a map (.svg) to write, and `tables`
    a folder for CSV files. `progress` is called with the share of the work that is done.
    """
    problem = posed(problem, nominal)
    require_within("the time limit", time_limit)
    outputs = Outputs(output, tables, "evaluate-", guard_of(problem, force, design))
    (found,), warnings = _read(problem, [design], TableOptions(encoding, decimal, sheet))
    with watched("evaluating", progress) as tell:
        result = evaluate_design(problem, found.design, time_limit, tell)
        tell(1.0)
    result = replace(result, warnings=tuple(portable(problem, [*warnings, *_unopened(found, result)])))
    if output is not None or tables is not None:
        from ndc.reports.drawing import evaluation_map
        from ndc.reports.page import evaluation_page

        subject = "The network as it stands" if design is None else "A design"
        if _is_file(design):
            subject = f"The design of {Path(design).name}"
        outputs.write(result.tables, lambda: evaluation_page(result, subject), lambda: evaluation_map(result))
    return result


def compare(
    problem: Problem,
    a: Any,
    b: Any,
    *,
    names: tuple[str, str] | None = None,
    nominal: bool = False,
    time_limit: float = 20.0,
    output: FilePath | None = None,
    tables: FilePath | None = None,
    force: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: ShareDone | None = None,
) -> Comparison:
    """What two designs build differently, and what each costs, like `ndc compare`.

    Both are priced and evaluated by `problem`, each in half the time. `names` are what pages call them.
    The designs and all other arguments are as for `evaluate`.
    """
    problem = posed(problem, nominal)
    require_within("the time limit", time_limit)
    outputs = Outputs(output, tables, "compare-", guard_of(problem, force, a, b))
    (first, second), warnings = _read(problem, [a, b], TableOptions(encoding, decimal, sheet))
    if names is not None and (isinstance(names, str) or len(names) != 2):
        raise NdcError(f"two designs take two names, but got {names!r}")
    name_a, name_b = names or _names(a, b)
    with watched("comparing", progress) as tell:
        result = compare_designs(problem, first.design, second.design, (name_a, name_b), time_limit, tell)
        tell(1.0)
    warnings += [*_unopened(first, result.a), *_unopened(second, result.b)]
    result = replace(result, warnings=tuple(portable(problem, warnings)))
    if output is not None or tables is not None:
        from ndc.reports.comparison import comparison_map, comparison_page

        outputs.write(result.tables, lambda: comparison_page(result), lambda: comparison_map(result))
    return result


def _names(a: Any, b: Any) -> list[str]:
    files = iter(distinct_names([Path(each) for each in (a, b) if _is_file(each)]))
    return [
        next(files) if _is_file(each) else "the network as it stands" if each is None else f"the {nth} design"
        for each, nth in ((a, "first"), (b, "second"))
    ]


def _read(problem: Problem, designs: list[Any], options: TableOptions) -> tuple[list[DesignFile], list[str]]:
    """Reads the designs, and reports their warnings. Returns them, with the spec's warnings and theirs."""
    own = [] if any(map(_is_table, designs)) else unused_table_options(problem, options)
    found = [_design(problem, design, options) for design in designs]
    own += dict.fromkeys(text for each in found for text in each.warnings)
    audience.warn(own)
    return found, [*problem.warnings, *own]


def _unopened(found: DesignFile, evaluation: Evaluation) -> list[str]:
    """Reports capacity on a link that is never opened: as a warning if traffic is lost, and otherwise as an error."""
    if found.unopened is None:
        return []
    if not evaluation.survey.lost.any():
        raise NdcError(*found.unopened)
    audience.warn(warnings := [warning(*found.unopened)])
    return warnings


def _is_file(design: Any) -> bool:
    return isinstance(design, str | PathLike)


def _is_table(design: Any) -> bool:
    if _is_file(design):
        return not is_solution_file(Path(design))
    return design is not None and not isinstance(design, Solution)


def _design(problem: Problem, design: Any, options: TableOptions) -> DesignFile:
    if design is None:
        return DesignFile(as_it_stands(problem))
    if isinstance(design, Solution):
        # It has a problem of its own, so a caller who passes another one means that other one.
        return design_of_solution(problem, Source("<solution>", design.to_json()))
    if _is_file(design):
        return read_design(problem, Path(design), options)
    return design_of_frame(problem, design, options)


@audience.as_html.register
def _evaluation_html(result: Evaluation) -> str:
    from ndc.reports.fragments import evaluation_fragment

    return evaluation_fragment(result)


@audience.as_html.register
def _comparison_html(result: Comparison) -> str:
    from ndc.reports.fragments import comparison_fragment

    return comparison_fragment(result)
