"""A design from a file or a frame: a solution, or a table that a planner may have edited."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ndc.analysis.design_tables import DesignFile, design_of_table
from ndc.base.diagnostics import NdcError, Place, listing
from ndc.base.text import Source, head_of
from ndc.dsl.tables.frames import frame_table
from ndc.dsl.tables.table import TableOptions, read_table
from ndc.plan.solution_file import read_solution_source, read_stored
from ndc.problem.problem import Problem

_KEYS_OF_A_DESIGN = ("format", "design", "module_sizes", "items")


def is_solution_file(path: Path) -> bool:
    return path.suffix.lower() == ".json" or head_of(path).lstrip().startswith("{")


def is_table_file(path: Path) -> bool:
    """Whether a file is a table, and neither a solution of ours nor one that a solver wrote."""
    if is_solution_file(path):
        return False
    has_header = re.search(r"\b(action|item)\b", head_of(path).partition("\n")[0], re.IGNORECASE)
    return path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xlsm") or bool(has_header)


def read_design(problem: Problem, path: Path, options: TableOptions | None = None) -> DesignFile:
    """Reads a solution file or a table. The design need not hold, and may be for other traffic."""
    if is_solution_file(path):
        return design_of_solution(problem, read_solution_source(path))
    headers = ("link", "action", *("item", "at", "count", "ordered") * bool(problem.items.kinds))
    options = replace(options or TableOptions(), content="purchases", headers=headers)
    return design_of_table(problem, read_table(path, None, options))


def design_of_frame(problem: Problem, frame: Any, options: TableOptions) -> DesignFile:
    # No records have no columns either, as when a solution buys nothing.
    is_empty = hasattr(frame, "__len__") and not len(frame)
    rows = {"period": [], "link": [], "action": []} if is_empty else frame
    return design_of_table(problem, frame_table(rows, "purchases", options.decimal))


def design_of_solution(problem: Problem, source: Source) -> DesignFile:
    stored = read_stored(problem, source)
    if stored.plan is None:
        raise NdcError(f"the file holds no design: its status is {stored.status}", Place(source.name))
    if not stored.misfits:
        return DesignFile(stored.plan)
    # Other demands, scenarios or failures are what an evaluation is for. Other links, items or periods are a mistake.
    content = json.loads(source.text)
    text = json.dumps({key: content[key] for key in _KEYS_OF_A_DESIGN if key in content})
    alone = read_stored(replace(problem, failures=problem.failures.none()), replace(source, text=text))
    if alone.misfits or alone.plan is None:
        raise NdcError(
            f"the design is not for this network: {listing(alone.misfits, most=3)}", Place(source.name)
        )
    return DesignFile(alone.plan.design)
