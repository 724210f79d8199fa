"""Solve a problem."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ndc.analysis.designs import design_of_frame, is_table_file, read_design
from ndc.api import FilePath, posed, stored_form
from ndc.arguments import unused_table_options
from ndc.base import audience
from ndc.base.diagnostics import NdcError
from ndc.base.wording import amount, percent
from ndc.dsl.tables.table import TableOptions
from ndc.engine.in_place import destination_for
from ndc.engine.no_traffic import require_traffic
from ndc.engine.settings import Settings
from ndc.engine.supervisor import Supervisor
from ndc.notebook import watched
from ndc.plan.plan import Design
from ndc.plan.solution import Progress, Solution
from ndc.plan.solution_file import Stored
from ndc.problem.problem import Problem

_START_SHARE = 0.3
"""The most of the time limit that goes to routing the traffic on a start that is a table."""
_ROBUST_SHARE = 0.7
"""The search's share of the time limit, if the nominal problem is solved too. That is easier, and has a start."""
_NOMINAL_SHARE = 0.9
"""The nominal search's share of the time that is then left. The rest is for trying both designs on deviations."""


@dataclass(frozen=True)
class Control:
    """Lets a program run `solve` as one part of a longer job, as the command line does.

    - `began`: the `time.monotonic()` from which the time limit counts, so that it can cover loading the spec.
    - `reserve`: the seconds of the time limit that the program needs afterwards.
    - `stop`: setting this event, from another thread or a signal handler, ends the search with what it has.
    - `on_search`: is called once all input is read and checked, just before the search begins.
    """

    began: float = field(default_factory=time.monotonic)
    reserve: float = 0.0
    stop: threading.Event = field(default_factory=threading.Event)
    on_search: Callable[[], object] = lambda: None


class SaveError(NdcError):
    """`solve` could not write its `output`. The result is in `solution`, and in the file that the message names."""

    def __init__(self, cause: str, solution: Solution) -> None:
        super().__init__(cause)
        self.solution, self.args = solution, (cause, solution)  # With these arguments it can be pickled.


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    time_limit: float = 60.0,
    gap: float = 1e-4,
    threads: int | None = None,
    seed: int = 0,
    solver: str = "highs",
    start: Any = None,
    options: Mapping[str, Any] | None = None,
    solver_options: Mapping[str, Any] | None = None,
    formulation: str | None = None,
    nominal: bool = False,
    price_of_robustness: bool = False,
    output: FilePath | None = None,
    progress: Callable[[Progress], object] | None = None,
    verbose: bool = False,
    force: bool = False,
    control: Control | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Solution:
    """The best verified design and the best bound found in `time_limit` seconds.

    The arguments are those of `ndc solve`. `progress` is called whenever the design or the bound
    improves. A KeyboardInterrupt ends the search, and returns what it has.

    `start` is a `Solution`, its file, or a table as `evaluate` takes it, with `sheet`, `encoding` and `decimal`.
    """
    problem, control = posed(problem, nominal), control or Control()
    choices = solver, dict(options or {}), dict(solver_options or {}), formulation, verbose
    search = settings = Settings(method, time_limit, gap, threads, seed, *choices)
    stored = _start(problem, start, TableOptions(encoding, decimal, sheet), _START_SHARE * time_limit)
    destination = None if output is None else destination_for(problem, Path(output), force, stored)
    require_traffic(problem)
    if price_of_robustness:
        from ndc.analysis.robustness import require_bands

        require_bands(problem)
        search = replace(settings, time_limit=_ROBUST_SHARE * time_limit)
    control.on_search()
    plan, unsaved = stored.plan if stored else None, None
    with watched("solving", progress, _progress_text) as tell:
        solution = Supervisor(
            problem, search, plan, destination, tell, control.began, control.stop, control.reserve
        ).solve()
        # By the search's own clock, which leaves out any time spent on compiling.
        deadline = time.monotonic() + time_limit - solution.seconds - control.reserve
        try:
            solution = destination.save_finally(solution) if destination else solution
        except NdcError as error:
            unsaved = error.cause
        if price_of_robustness and solution.plan is not None and not control.stop.is_set():
            solution = _with_price_of_robustness(solution, settings, deadline, control.stop)
    audience.log(solution.warnings)
    if unsaved:
        raise SaveError(unsaved, solution)
    return solution


def _start(problem: Problem, start: Any, options: TableOptions, seconds: float) -> Stored | None:
    """What the search continues from. A table has no routings, so they are searched for, for up to `seconds`."""
    is_file = isinstance(start, str | PathLike)
    if start is None or isinstance(start, Solution) or (is_file and not is_table_file(Path(start))):
        audience.warn(unused_table_options(problem, options))
        return None if start is None else stored_form(problem, start)
    from ndc.analysis.start import routed_start

    found = (
        read_design(problem, Path(start), options) if is_file else design_of_frame(problem, start, options)
    )
    assert isinstance(found.design, Design)
    if found.unopened:
        raise NdcError(*found.unopened)
    audience.warn(found.warnings)
    plan, evaluation = routed_start(problem, found.design, seconds)
    if evaluation is not None and evaluation.holds is False:
        audience.note("the start does not hold, so the search repairs it; 'ndc evaluate --design' says why")
    return Stored(plan)


def _with_price_of_robustness(
    solution: Solution, settings: Settings, deadline: float, stop: threading.Event
) -> Solution:
    from ndc.analysis.robustness import price_of_robustness

    left = _NOMINAL_SHARE * (deadline - time.monotonic())
    priced = price_of_robustness(solution, replace(settings, time_limit=max(left, 0.1)), stop=stop)
    return replace(solution, robustness=priced.to_dict())


def _progress_text(step: Progress) -> str:
    return f"design {amount(step.objective)}, bound {amount(step.bound)}, gap {percent(step.gap)}"
