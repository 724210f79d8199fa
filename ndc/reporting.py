"""A solution as a page, a map or tables."""

import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ndc.analysis import robustness
from ndc.analysis.evaluate import of_solution
from ndc.api import FilePath, guard_of, posed
from ndc.arguments import Outputs, chosen_situations, verified
from ndc.base import audience
from ndc.base.diagnostics import NdcError
from ndc.engine.settings import Settings
from ndc.notebook import watched
from ndc.plan.solution import Solution
from ndc.problem.problem import Problem
from ndc.reports.drawing import plan_map
from ndc.reports.page import solution_page
from ndc.reports.tables import lists_failure_loads, lists_failure_routes, solution_tables

_INTACT_ONLY = (
    "report-loads.csv has only the intact network, to fit a spreadsheet; "
    "report-worst_loads.csv has the worst failures"
)
_INTACT_ROUTES_ONLY = (
    "report-routing.csv has only the intact network, to fit a spreadsheet; Solution.routing has all routes"
)


@dataclass(frozen=True)
class Report:
    """What `report` did.

    - `files`: the paths that were written.
    - `price_of_robustness`: if asked for and known, the cost above the nominal design's, as a share of that.
    - `findings`: sentences on that price.
    - `warnings`
    """

    files: list[Path]
    price_of_robustness: float | None
    findings: list[str]
    warnings: tuple[str, ...]


def report(
    problem: Problem,
    solution: Solution | FilePath,
    output: FilePath | None = None,
    *,
    tables: FilePath | None = None,
    period: int | None = None,
    scenario: str | None = None,
    price_of_robustness: bool = False,
    time_limit: float = 20.0,
    nominal: bool = False,
    force: bool = False,
) -> Report:
    """Write a solution, once it is verified against `problem`, as a page, a map or tables, like `ndc report`.

    `output` is a page (.html) or a map (.svg), and `tables` a folder for CSV files. The map shows `period` and
    `scenario`: by default the last and the first. `price_of_robustness` also solves without the bands, for
    `time_limit` seconds, and compares.
    """
    problem = posed(problem, nominal)
    if output is None and tables is None:
        raise NdcError("say what to write: output='report.html', output='map.svg' or tables='folder'")
    if output is None and (period, scenario) != (None, None):
        raise NdcError(
            "a period or a scenario chooses what a page or a map shows; the tables hold them all, so leave it out"
        )
    outputs = Outputs(output, tables, "report-", guard_of(problem, force, solution))
    shown = chosen_situations(problem, problem.periods[-1] if period is None else period, scenario)[0]
    if price_of_robustness:
        robustness.require_bands(problem)
    found, priced = verified(problem, solution), None
    plan = found.plan
    assert plan is not None
    with watched("reporting", None):
        if price_of_robustness:
            stop = threading.Event()
            priced = robustness.price_of_robustness(found, Settings(time_limit=time_limit), stop=stop)
            if stop.is_set():
                raise KeyboardInterrupt
        # The page and the tables share one survey of the failures, and a map needs none.
        evaluation = cache(lambda: of_solution(found))
        has_failure_routes = tables is not None and lists_failure_routes(found)
        files = outputs.write(
            lambda: solution_tables(found, evaluation(), priced, has_failure_routes),
            lambda: solution_page(found, evaluation(), shown, priced),
            lambda: plan_map(problem, plan, shown),
        )
    findings = priced.sentences() if priced else []
    left_out = [_INTACT_ONLY] * (tables is not None and not lists_failure_loads(problem))
    left_out += [_INTACT_ROUTES_ONLY] * (tables is not None and not has_failure_routes)
    for sentence in (*findings, *left_out):
        audience.note(sentence)
    return Report(files, priced.price if priced else None, findings, (*found.warnings, *left_out))
