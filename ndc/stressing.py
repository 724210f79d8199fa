"""Try a solution on traffic and failures that it was not made for."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ndc.analysis.history import read_history
from ndc.analysis.history.matrices import History, pair_name
from ndc.analysis.replay import measured_matrices, sample_count, sampled_matrices
from ndc.analysis.stress import Stress
from ndc.analysis.stress import stress as stress_plan
from ndc.api import FilePath, guard_of, posed
from ndc.arguments import ShareDone, chosen_situations, require_within, verified
from ndc.base import audience
from ndc.base.diagnostics import NdcError, listing, printable
from ndc.base.spreadsheet import write_tables
from ndc.dsl.tables.table import TableOptions
from ndc.notebook import watched
from ndc.plan.for_free import with_what_is_free
from ndc.plan.solution import Solution
from ndc.problem.problem import Problem

_SPREAD = 0.2


def stress(
    problem: Problem,
    solution: Solution | FilePath,
    *,
    history: Any = None,
    samples: int | None = None,
    spread: float | None = None,
    correlation: float = 0.0,
    seed: int = 0,
    period: int | None = None,
    scenario: str | None = None,
    nominal: bool = False,
    time_limit: float = 20.0,
    tables: FilePath | None = None,
    force: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    max_volume: float | None = None,
    progress: ShareDone | None = None,
) -> Stress:
    """Try a solution on other traffic, under the spec's failures and with each link failed, like `ndc stress`.

    The solution's routing is kept; `evaluate` looks for the routing that suits other traffic best.

    The traffic is `history`, as for `fit`, or else `samples` matrices drawn with `seed`: by default 1,000, and fewer
    beyond 10,000 demands. `spread` is a demand's standard deviation over its volume (by default the spec's bands are
    used, or else 0.2), and `correlation` is between any two demands. `period` and `scenario` choose one of each; by
    default all are tried.

    `time_limit` is for rerouting round failures, and `tables` is a folder for CSV files.
    `progress` is called with the share of the work that is done.
    """
    problem = posed(problem, nominal)
    require_within("the spread", spread or 0, 10)
    require_within("the correlation", correlation, 1)
    if time_limit != math.inf:
        require_within("the time limit", time_limit)
    count = sample_count(problem) if samples is None else samples
    if count < 1 or seed < 0:
        raise NdcError(f"samples must be at least 1 and the seed at least 0, but they are {count} and {seed}")
    if history is not None and (samples, spread, correlation, seed) != (None, None, 0, 0):
        raise NdcError("samples, spread, correlation and seed are for sampling, and a history replaces that")
    if history is None and max_volume is not None:
        raise NdcError("the largest volume to believe is for a history, and none is given")
    found = verified(problem, solution)
    assert found.plan is not None and found.cost is not None
    # Under ECMP, opening a link would change the routing that is to be tried.
    plan = (
        found.plan
        if problem.routing.decided_by_design
        else with_what_is_free(problem, found.plan, found.cost)[0]
    )
    situations, warnings, inputs = chosen_situations(problem, period, scenario), [], tuple[Path, ...]()
    reading = TableOptions(encoding, decimal, sheet)
    if history is not None:
        measured = read_history(history, reading, max_volume).in_unit(problem.traffic_unit)
        warnings, inputs = [*measured.warnings, *_coverage_warnings(problem, measured)], measured.inputs
        audience.warn(warnings)
        traffic, kind = partial(measured_matrices, problem, history=measured), "measured"
        kind += ", and don't grow with the periods" * (len(problem.periods) > 1)
    else:
        audience.warn(warnings := reading.unused())
        spread = _SPREAD if spread is None and problem.uncertainty is None else spread
        traffic = partial(
            sampled_matrices, problem, count=count, spread=spread, correlation=correlation, seed=seed
        )
        kind = "sampled from the bands" if spread is None else f"sampled with a spread of {100 * spread:g}%"
        kind += "; supplies don't vary" * problem.has_supplies
    with watched("failing links", progress) as tell:
        result = stress_plan(problem, plan, situations, traffic, time_limit, tell)
    if tables is not None:
        write_tables(Path(tables), result.tables(), "stress-", guard_of(problem, force, solution, *inputs))
    return replace(
        result, traffic=kind, warnings=tuple(dict.fromkeys([*problem.warnings, *found.warnings, *warnings]))
    )


def _coverage_warnings(problem: Problem, history: History) -> list[str]:
    demands, nodes, measured = problem.demands, problem.nodes.names, set(history.pairs)
    ends = zip(demands.names, demands.source, demands.target)
    absent = [name for name, source, target in ends if (nodes[source], nodes[target]) not in measured]
    if len(absent) == len(demands.names):
        raise NdcError(
            f"no pair of the history, such as {pair_name(history.pairs[0])}, is a demand of the spec"
        )
    note = "warning: demands that the history lacks stay at their volume"
    return [printable(f"{note}: {listing(absent, most=4)}")] if absent else []
