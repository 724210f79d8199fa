"""A design from a file: a solution, or a table of purchases that a planner may have edited."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ndc.analysis.link_names import LinkNames
from ndc.base.diagnostics import NdcError, Place, did_you_mean, listing
from ndc.base.text import Source, head_of
from ndc.base.wording import amount
from ndc.dsl.lower import vocabulary
from ndc.dsl.tables.headers import PERIOD_WORDS, SCENARIO_WORDS, TIME_WORDS, folded, words
from ndc.dsl.tables.table import Table, TableOptions, read_table
from ndc.dsl.tables.units import split_header
from ndc.plan.plan import Design, Plan
from ndc.plan.solution_file import read_solution_source, read_stored
from ndc.problem.problem import Problem

_COLUMNS = {
    "period": PERIOD_WORDS,
    "link": {"linkname"},
    "action": set(),
    "count": {"quantity", "qty"},
    "size": {"modulesize", "speed"},
    "cost": set(),
}
"""Each column of a table of purchases, with the other headers that can only mean it."""
_STATE_WORDS = vocabulary.STATE | vocabulary.SELECTION | SCENARIO_WORDS | {"scenario"}
"""A column of such a name may say which rows count."""
_LOOKALIKES = {
    "period": {"period", *PERIOD_WORDS, *TIME_WORDS},
    "size": vocabulary.MODULE_SIZE,
    "cost": vocabulary.COST - vocabulary.RECURRING,
}
"""For the columns that may be left out, the words of a header that may have been meant for them."""
_ACTIONS = ("buy", "open", "close")
_MOST_MODULES = 2**50


class DesignFile(NamedTuple):
    design: Design | Plan
    """The design, as a Plan if the file has routings that suit this spec's demands and failures."""
    warnings: tuple[str, ...] = ()
    unopened: tuple[str, Place] | None = None
    """The cause and the place, if a table buys modules for a link and does not say whether it is opened."""


def is_solution_file(path: Path) -> bool:
    return path.suffix.lower() == ".json" or head_of(path).lstrip().startswith("{")


def read_design(problem: Problem, path: Path, options: TableOptions | None = None) -> DesignFile:
    """Reads a solution file or a table of purchases. The design need not hold, and may be for other traffic."""
    if is_solution_file(path):
        return design_of_solution(problem, read_solution_source(path))
    options = replace(options or TableOptions(), content="purchases", headers=("link", "action"))
    return design_of_purchases(problem, read_table(path, None, options))


def design_of_purchases(problem: Problem, table: Table) -> DesignFile:
    """The design that a table of purchases builds.

    A link that costs something to have open is closed until a row opens it. Any other is open if it has capacity.
    """
    table = _with_known_headers(table).without_totals(("link", "action"), problem.links.names)
    links = problem.links
    _refuse_unread_columns(table)
    table.require("link", "action", *["period"] * (len(problem.periods) > 1))
    link_of = _links(problem, table)
    period_of = _periods(problem, table)
    count, size, cost = (_numbers(table, column) for column in ("count", "size", "cost"))
    buy, switch = np.zeros(links.module_cost.shape, np.int64), np.zeros(links.capacity.shape, np.int64)
    for row, (link, period, text) in enumerate(zip(link_of, period_of, table.texts("action"))):
        if (action := text.casefold()) not in _ACTIONS:
            cause = f"the action is {listing(_ACTIONS, 'or')}, not '{text}'{did_you_mean(text, _ACTIONS)}"
            raise NdcError(cause, table.place(row, "action"))
        if action == "buy":
            if not (0 <= count[row] < _MOST_MODULES and count[row].is_integer()):
                raise NdcError(
                    "'buy' needs a whole number of 0 or more in 'count'", table.place(row, "count")
                )
            kind = _module(
                problem, (period, link), size[row], cost[row] / (count[row] or 1), table.place(row, "size")
            )
            buy[period, link, kind] += int(count[row])
            continue
        if not (math.isnan(count[row]) and math.isnan(size[row])):
            raise NdcError(
                f"'{action}' takes no count or size; buy modules in a row of their own", table.place(row)
            )
        if switch[period, link] == (-1 if action == "open" else 1):
            raise NdcError(
                f"link {links.names[link]} is both opened and closed in this period", table.place(row)
            )
        switch[period, link] = 1 if action == "open" else -1
    has_capacity = Design(np.ones(switch.shape, bool), buy).installed(problem) > 0
    is_open = links.always_open | (has_capacity & ~(links.open_cost + links.keep_cost).any(axis=0))
    for period, link in np.argwhere(switch):
        is_open[period:, link] = links.always_open[period:, link] | (switch[period, link] > 0)
        is_open[period, link] = switch[period, link] > 0
    is_settled = np.logical_or.accumulate((is_open | (switch < 0))[::-1])[::-1]
    unopened = None
    for period, link in np.argwhere(buy.any(axis=2) & ~is_settled)[:1].tolist():
        cause = (
            f"link {links.names[link]} gets modules, but is never open to carry traffic; "
            "add a row with the action 'open', or 'close' if it is to stay closed"
        )
        unopened = cause, table.place([*zip(period_of, link_of)].index((period, link)), "link")
    return DesignFile(Design(is_open, buy), table.warnings, unopened)


def design_of_solution(problem: Problem, source: Source) -> DesignFile:
    stored = read_stored(problem, source)
    if stored.plan is None:
        raise NdcError(f"the file holds no design: its status is {stored.status}", Place(source.name))
    if not stored.misfits:
        return DesignFile(stored.plan)
    # Other demands, scenarios or failures are what an evaluation is for. Other links or periods are a mistake.
    content = json.loads(source.text)
    text = json.dumps({key: content[key] for key in ("format", "design")})
    alone = read_stored(replace(problem, failures=problem.failures.none()), replace(source, text=text))
    if alone.misfits or alone.plan is None:
        raise NdcError(
            f"the design is not for this network: {listing(alone.misfits, most=3)}", Place(source.name)
        )
    return DesignFile(alone.plan.design)


def _with_known_headers(table: Table) -> Table:
    """Renames columns such as `Year` and `Size (Gbit/s)` to `period` and `size`, unless the table has those too."""
    headers = {}
    for column, others in _COLUMNS.items():
        found = [each for each in table.columns if folded(split_header(each).stem) in {column, *others}]
        if table.header(column) is None and len(found) == 1:
            headers[column] = found[0]
    return table.renamed(headers)


def _refuse_unread_columns(table: Table) -> None:
    """Refuses an unread column that seems to say which rows count, when, or what is bought. Others are remarks."""
    table.allow_only(_COLUMNS)
    read = set(map(table.header, _COLUMNS))
    for header, texts in table.columns.items():
        parts = set() if header in read or "note" in words(header) else set(words(header))
        remedies = [
            f"call it '{column}' if it is that"
            for column, lookalikes in _LOOKALIKES.items()
            if parts & lookalikes and table.header(column) is None and any(texts)
        ]
        if parts & _STATE_WORDS and len({text.casefold() for text in texts}) > 1:
            remedies.append("every row counts, so delete the rows that should not")
        if remedies:
            cause = f"the column '{header}' is not read; {remedies[0]}, or call it '{header} note' if it is only data"
            raise NdcError(cause, table.header_place)


def _numbers(table: Table, column: str) -> list[float]:
    return table.numbers(column).tolist() if len(table) else []


def _links(problem: Problem, table: Table) -> list[int]:
    names = LinkNames(problem)
    return [
        names.guess(text, table.place(row, "link")) if (link := names.find(text)) is None else link
        for row, text in enumerate(table.texts("link"))
    ]


def _periods(problem: Problem, table: Table) -> list[int]:
    periods = [problem.periods[0] if math.isnan(each) else each for each in _numbers(table, "period")]
    for row, period in enumerate(periods):
        if period not in problem.periods:
            cause = f"the spec has no period {period:g}, but {listing(map(str, problem.periods))}"
            raise NdcError(cause, table.place(row, "period"))
    return [problem.periods.index(int(period)) for period in periods]


def _module(problem: Problem, cell: tuple[int, int], size: float, price: float, place: Place) -> int:
    """The type of module that a row buys. Its price only chooses among types of one size: costs come from the spec."""
    name, sizes = problem.links.names[cell[1]], problem.links.module_size[cell[1]]
    offered = np.flatnonzero(sizes)
    if math.isnan(size) and len(np.unique(sizes[offered])) == 1:
        size = sizes[offered[0]]
    fitting = offered[np.isclose(sizes[offered], size, rtol=1e-12, atol=0)]
    if not len(fitting):
        has = f"modules of {listing(map(amount, sizes[offered]), 'or')}" if len(offered) else "no modules"
        wanted = "'size' must say which" if math.isnan(size) else f"none of {amount(size)}"
        raise NdcError(f"link {name} offers {has}" + f"; {wanted}" * bool(len(offered)), place)
    prices = problem.links.module_cost[cell][fitting]
    return int(fitting[np.lexsort((prices, ~np.isclose(prices, price)))[0]])
