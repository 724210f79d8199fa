"""What each solver behind Pyomo calls its settings, and where its proven bound is found.

Pyomo's own bound is not always proven: for CBC it is rounded to six digits, either way. So a bound is
taken only from a place that is known to hold one.
"""

import functools
import math
import re
import subprocess
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple


class Report(NamedTuple):
    results: Any
    log: str
    objective: float
    """The best solution's objective, or infinity if there is none."""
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
    if printed := re.search(r"^Lower bound:\s+(-?\d\S*)", report.log, re.MULTILINE):
        # Some versions print three decimals, and others six digits.
        return float(printed[1]) - 0.5 * 10.0 ** int(Decimal(printed[1]).as_tuple().exponent)
    is_closed = re.search(r"^Result - Optimal solution found$", report.log, re.MULTILINE)
    return report.objective if is_closed and not report.is_stopped else -math.inf


@functools.cache
def _cbc_takes_threads(count: int | None) -> bool:
    """Whether this build of CBC has an option for threads. Many have none, and use one."""
    if (count or 1) == 1:
        return False
    said = subprocess.run(["cbc", "-threads", "2", "-quit"], capture_output=True, text=True, check=False)
    return not re.search("No match for|Unrecognized parameter", said.stdout)


def _glpk_bound(report: Report) -> float:
    if "INTEGER OPTIMAL SOLUTION FOUND" in report.log:
        return report.objective
    printed = re.findall(r"^\+.* >= +(-?\d\S*)", report.log, re.MULTILINE)
    return float(printed[-1]) - 1e-9 * abs(float(printed[-1])) if printed else -math.inf


@dataclass(frozen=True)
class Dialect:
    """The names of the settings that a solver takes, and patterns of its log."""

    interfaces: tuple[str, ...]
    """Pyomo's names for the solver. The first that is available is used."""
    time_limit: str | None = None
    gap: str | None = None
    threads: str | None = None
    seed: str | None = None
    takes_threads: Callable[[int | None], bool] = bool
    whole_seconds: bool = False
    overrun: float = 0.0
    """The share by which the solver tends to pass its time limit."""
    fixed: Mapping[str, Any] = field(default_factory=dict)
    bound: Callable[[Report], float] = _no_bound
    infeasible: str | None = None
    """A pattern of the log. If it is given, infeasibility is believed only where the log matches it."""
    stopped: str | None = None
    bad_option: str | None = None


DIALECTS = {
    "cbc": Dialect(
        ("cbc",),
        "seconds",
        "ratioGap",
        "threads",
        "randomCbcSeed",
        takes_threads=_cbc_takes_threads,
        overrun=0.15,
        fixed={"timeMode": "elapsed"},
        bound=_cbc_bound,
        stopped=r"^Result - Stopped on",
        bad_option=r"^(No match for|Short match for|Multiple matches for|String of|Unrecognized parameter) .*"
        r"|^.* valid range is .*|^<Possible options for [^>]*>|Unable to properly escape solver option[\s\S]*",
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
    "xpress": Dialect(
        ("xpress_direct",),
        "timelimit",
        "miprelstop",
        "threads",
        "randomseed",
        bound=_reported_bound,
        bad_option="Incorrect control name",
    ),
    "mosek": Dialect(
        ("mosek_direct",), "dparam.optimizer_max_time", "dparam.mio_tol_rel_gap", "iparam.num_threads"
    ),
}


def dialect_of(name: str) -> Dialect:
    """The dialect for a solver's name. A variant such as `gurobi_persistent` has that of `gurobi`, with its own interface."""
    solver = re.sub("_(direct|persistent)$", "", name)
    if solver not in DIALECTS or f"{solver}_direct" not in DIALECTS[solver].interfaces:
        return DIALECTS.get(name, Dialect((name,)))
    return DIALECTS[name] if name == solver else replace(DIALECTS[solver], interfaces=(name,))
