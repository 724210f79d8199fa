"""What each solver behind Pyomo calls its settings, and where its proven bound is found.

Pyomo's own bound is not always proven: for CBC it is rounded to six digits, either way. So a bound is
taken only from a place that is known to hold one.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Report(NamedTuple):
    results: Any
    log: str
    objective: float
    """Infinite without a solution."""
    is_stopped: bool
    """A limit was, or may have been, reached."""


def _no_bound(report: Report) -> float:
    return -math.inf


def _reported_bound(report: Report) -> float:
    bound = report.results.problem.lower_bound
    return float(bound) if isinstance(bound, int | float) and abs(bound) < 1e20 else -math.inf


def _cbc_bound(report: Report) -> float:
    if report.is_stopped and "Continuous objective value is" not in report.log:
        return -math.inf
    if gaps := re.findall(r"^Cbc0011I Exiting as integer gap of (\S+)", report.log, re.MULTILINE):
        return report.objective - max(map(float, gaps)) * (1 + 1e-7)
    if printed := re.search(r"^Lower bound:\s+(\S+)", report.log, re.MULTILINE):
        return float(printed[1]) - 5e-4  # It has three decimals.
    is_closed = re.search(r"^Result - Optimal solution found$", report.log, re.MULTILINE)
    return report.objective if is_closed and not report.is_stopped else -math.inf


def _glpk_bound(report: Report) -> float:
    if "INTEGER OPTIMAL SOLUTION FOUND" in report.log:
        return report.objective
    printed = re.findall(r"^\+.* >= +(-?\d\S*)", report.log, re.MULTILINE)
    return float(printed[-1]) - 1e-9 * abs(float(printed[-1])) if printed else -math.inf


@dataclass(frozen=True)
class Dialect:
    """The names of the settings that a solver takes, and patterns of its log."""

    interfaces: tuple[str, ...]
    """Pyomo's names for it. The first that is available is used."""
    time_limit: str | None = None
    gap: str | None = None
    threads: str | None = None
    seed: str | None = None
    whole_seconds: bool = False
    overrun: float = 0.0
    """The share by which it tends to pass its time limit."""
    fixed: Mapping[str, Any] = field(default_factory=dict)
    bound: Callable[[Report], float] = _no_bound
    infeasible: str | None = None
    """If given, only this in the log proves infeasibility."""
    stopped: str | None = None
    bad_option: str | None = None


DIALECTS = {
    "cbc": Dialect(
        ("cbc",),
        "seconds",
        "ratioGap",
        "threads",
        "randomCbcSeed",
        overrun=0.15,
        fixed={"timeMode": "elapsed"},
        bound=_cbc_bound,
        stopped=r"^Result - Stopped on",
        bad_option=r"^(No match for|Short match for|Multiple matches for|String of) .*|^.* valid range is .*",
    ),
    "glpk": Dialect(
        ("glpk",),
        "tmlim",
        "mipgap",
        whole_seconds=True,
        bound=_glpk_bound,
        infeasible=r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION",
        stopped=r"LIMIT EXCEEDED",
        bad_option=r"^Invalid .*",
    ),
    "gurobi": Dialect(
        ("gurobi_direct", "gurobi"), "TimeLimit", "MIPGap", "Threads", "Seed", bound=_reported_bound
    ),
    "cplex": Dialect(
        ("cplex_direct", "cplex"),
        "timelimit",
        "mip_tolerances_mipgap",
        "threads",
        "randomseed",
        bound=_reported_bound,
    ),
    "xpress": Dialect(("xpress_direct",), "timelimit", "miprelstop", "threads", "randomseed"),
    "mosek": Dialect(
        ("mosek_direct",), "dparam.optimizer_max_time", "dparam.mio_tol_rel_gap", "iparam.num_threads"
    ),
}
