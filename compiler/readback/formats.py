"""The solution files of HiGHS, CBC, SCIP, Gurobi and CPLEX, as names and values."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ndc.base.diagnostics import NdcError
from ndc.base.text import Source
from ndc.plan.solution import Status


class Entry(NamedTuple):
    line: int
    name: str
    value: float


@dataclass(frozen=True)
class Dialect:
    """How to read one solver's solution file: patterns that are searched for in each line, stripped of outer spaces."""

    solver: str
    opening: str
    """Matches the file's first line that isn't blank, and so recognises the format."""
    entry: str
    """A variable's line, with the groups `name` and `value`."""
    begin: str | None = None
    """The line after which the variables stand. None is the start of the file."""
    end: str | None = None
    passed_over: str | None = None
    infeasible: str | None = None
    unsolved: str | None = None
    """Matches a line which says that the numbers, if there are any, are no solution."""


_PAIR = r"^(?P<name>\S+)\s+(?P<value>\S+)"
DIALECTS = (
    Dialect(
        "highs",
        opening=r"^Model status$",
        entry=_PAIR + r"(\s+\d+)?$",
        begin=r"^# Columns",
        end=r"^#",
        infeasible=r"^(Primal i|I)nfeasible( or unbounded)?\s*\n\s*# Primal",
        unsolved=r"^# Primal solution values\s*\n\s*None",
    ),
    Dialect(
        "highs",
        opening=r"^Columns$",
        entry=r"^\d+\s+([A-Z]{2}\s+)?\S+\s+\S+\s+(?P<value>\S+)\s+(\S+\s+){0,2}(?P<name>\S+)$",
        begin=r"^Index\s",
        end=r"^Rows$",
        infeasible=r"^Model status: (Primal i|I)nfeasible",
        unsolved=r"^Objective value: inf",
    ),
    Dialect(
        "cbc",
        opening=r" - objective value\s",
        entry=r"^(\*\*\s*)?\d+\s+(?P<name>\S+)\s+(?P<value>\S+)\s+\S+$",
        begin=r" - objective value\s",
        infeasible=r"^(Integer i|I)nfeasible - ",
        unsolved=r"no integer solution|^Unbounded - |^Status unknown",
    ),
    Dialect(
        "scip",
        opening=r"^(solution status:|objective value:|no solution available)",
        entry=_PAIR + r"(\s+\(obj:\S+\))?$",
        passed_over=r"^(solution status|objective value):",
        infeasible=r"^solution status: infeasible",
        unsolved=r"^no solution available",
    ),
    Dialect(
        "cplex",
        opening=r"^<(\?xml|CPLEXSolution)",
        entry=r'^<variable name="(?P<name>[^"]*)".*?\svalue="(?P<value>[^"]*)"',
        begin=r"^<variables>",
        end=r"^</variables>",
    ),
    Dialect("gurobi", opening=r"^#|^\w+\(\S*\)\s+\S+$", entry=_PAIR + "$", passed_over=r"^#"),
)


def dialect_of(source: Source) -> Dialect:
    first = source.text.lstrip()[:1000].partition("\n")[0].strip()
    for dialect in DIALECTS:
        if re.search(dialect.opening, first):
            return dialect
    cause = "this is no solution file of ndc, HiGHS, CBC, SCIP, Gurobi or CPLEX"
    raise NdcError(cause if first else "the file is empty", source.place(1))


def status_of(source: Source, dialect: Dialect) -> Status:
    """The status that the file claims. A claim of optimality comes without a proof, so it is not passed on."""
    ends = "\n".join(line.strip() for line in (*source.lines[:20], *source.lines[-20:]))
    if dialect.infeasible and re.search(dialect.infeasible, ends, re.MULTILINE):
        return "infeasible"
    return "unknown" if dialect.unsolved and re.search(dialect.unsolved, ends, re.MULTILINE) else "feasible"


def entries(source: Source, dialect: Dialect) -> Iterator[Entry]:
    entry, has_begun = re.compile(dialect.entry), dialect.begin is None
    for number, line in enumerate(map(str.strip, source.lines), 1):
        if not has_begun:
            has_begun = bool(dialect.begin and re.search(dialect.begin, line))
        elif dialect.end and re.search(dialect.end, line):
            return
        elif line and not (dialect.passed_over and re.search(dialect.passed_over, line)):
            if (match := entry.search(line)) is None:
                raise NdcError("expected a variable's name and its value", source.place(number))
            yield Entry(number, match["name"], _value(match["value"], source, number))


def _value(text: str, source: Source, line: int) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e100:
        raise NdcError(f"the value '{text[:40]}' is not a finite number", source.place(line))
    return value
