"""The design in a table that a planner may have written or edited.

A *table of purchases* has an action in each row. A *table of items* has none, but numbers in service or ordered.
"""

import math
from collections.abc import Mapping, Set
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ndc.analysis.item_rows import ItemNames, ItemRows
from ndc.analysis.link_names import LinkNames
from ndc.base.arrays import Ints
from ndc.base.diagnostics import NdcError, Place, did_you_mean, listing
from ndc.base.wording import amount
from ndc.dsl.lower import vocabulary
from ndc.dsl.tables.headers import PERIOD_WORDS, SCENARIO_WORDS, TIME_WORDS, folded, words
from ndc.dsl.tables.table import Table
from ndc.dsl.tables.units import split_header
from ndc.plan.plan import Design, Plan
from ndc.plan.records import gets_capacity, has_capacity
from ndc.problem.problem import Problem

_Columns = Mapping[str, Set[str]]
"""Each column of a table, with the other headers that can only mean it."""

_PURCHASES: _Columns = {
    "period": PERIOD_WORDS,
    "link": {"linkname"},
    "action": set(),
    "count": {"quantity", "qty"},
    "size": {"modulesize", "speed"},
    "cost": set(),
}
_WHICH_ITEM: _Columns = {
    "item": {"itemname", "equipment"},
    "at": {"site", "location", "where"},
    "node": {"nodename"},
    "group": {"groupname"},
}
_ITEMS: _Columns = {
    "period": PERIOD_WORDS,
    "link": {"linkname"},
    **_WHICH_ITEM,
    "count": {"inservice"},
    "ordered": {"order", "orders"},
    "retired": {"retire"},
    "size": set(),
    "cost": set(),
    "rent": set(),
    "penalty": set(),
}
_NUMBERS = {"count": "in_service", "ordered": "ordered", "retired": "retired"}
"""What the columns of numbers in a table of items state."""
_NO_SLIPS = {*_WHICH_ITEM, "rent", "penalty"}
"""Columns that are missed by name if they are needed, so that a similar header, such as `date` for `at`, is no slip."""
_STATE_WORDS = vocabulary.STATE | vocabulary.SELECTION | SCENARIO_WORDS | {"scenario"}
"""A column of such a name may say which rows count."""
_LOOKALIKES = {
    "period": {"period", *PERIOD_WORDS, *TIME_WORDS},
    "size": vocabulary.MODULE_SIZE,
    "cost": vocabulary.COST - vocabulary.RECURRING,
    "ordered": {"quantity", "qty", "ordered", "orders", "bought", "buy", "purchased", "added", "new"},
    "retired": {"retired", "removed", "decommissioned"},
}
"""For the columns that may be left out, the words of a header that may have been meant for them."""
_LINK_ACTIONS, _ITEM_ACTIONS = (
    ("buy", "open", "close"),
    {"order": "ordered", "retire": "retired", "buy": "ordered"},
)
_MOST_MODULES = 2**50


class DesignFile(NamedTuple):
    design: Design | Plan
    """The design, as a Plan if the file has routings that suit this spec's demands and failures."""
    warnings: tuple[str, ...] = ()
    unopened: tuple[str, Place] | None = None
    """The cause and the place, if a table buys capacity for a link and does not say whether it is opened."""


def design_of_table(problem: Problem, table: Table) -> DesignFile:
    """The design that a table of purchases, or of items, builds."""
    of_items = _with_known_headers(table, _ITEMS)
    if table.header("action") is None and of_items.header("item"):
        return _of_items(problem, of_items.without_totals(("item",), problem.items.kinds))
    # Without items in the spec, a column such as `Item` is a remark, as on an invoice.
    columns = {**_PURCHASES, **(_WHICH_ITEM if problem.items.kinds else {})}
    table = _with_known_headers(table, columns)
    has_items = "item" in columns and table.header("item") is not None
    keys = ("action",) if has_items else ("link", "action")
    table = table.without_totals(keys, problem.links.names)
    _refuse_unread_columns(table, columns)
    table.require(*keys, *["period"] * (len(problem.periods) > 1))
    return _of_purchases(problem, table, has_items)


def _of_items(problem: Problem, table: Table) -> DesignFile:
    """Such a table cannot open links, so each is open while it has capacity."""
    given = [column for column in _NUMBERS if table.header(column)]
    if not given:
        has = listing(f"'{table.spelt(name)}'" for name in table.columns)
        cause = (
            f"a table of items needs a column 'ordered', or 'count' for the number in service, but has {has}"
        )
        raise NdcError(cause, table.header_place)
    _refuse_unread_columns(table, _ITEMS)
    table.require("item", *["period"] * (len(problem.periods) > 1))
    names, rows, size = ItemNames(problem, table), ItemRows(problem, table), _numbers(table, "size")
    numbers = {column: _numbers(table, column) for column in given}
    for row, period in enumerate(_periods(problem, table)):
        item = names.of_row(row)
        _require_size(problem, item, size[row], table, row)
        if not (filled := [column for column in given if not math.isnan(numbers[column][row])]):
            wanted = listing((f"'{table.spelt(table.header(each) or each)}'" for each in given), "or")
            raise NdcError(f"this row needs a number in {wanted}", table.place(row))
        for column in filled:
            rows.add(_NUMBERS[column], period, item, numbers[column][row], row, column)
    # The solution file's list has both numbers in every record, and leaves out those in which both are 0.
    is_complete = all(each in given and all(table.texts(each)) for each in ("count", "ordered"))
    links, equipment = problem.links, rows.equipment(is_complete)
    design = Design(links.always_open, np.zeros(links.module_cost.shape, np.int64), equipment)
    gaps = rows.gap_warnings(equipment.in_service, is_complete) if equipment else []
    is_open = links.always_open | has_capacity(problem, design)
    return DesignFile(replace(design, open=is_open), (*table.warnings, *gaps))


def _of_purchases(problem: Problem, table: Table, has_items: bool) -> DesignFile:
    links, link_names = problem.links, LinkNames(problem)
    item_names, item_rows = ItemNames(problem, table), ItemRows(problem, table)
    count, size, cost = (_numbers(table, column) for column in ("count", "size", "cost"))
    buy, switch = np.zeros(links.module_cost.shape, np.int64), np.zeros(links.capacity.shape, np.int64)
    bought_at: dict[tuple[int, int], Place] = {}
    for row, period in enumerate(_periods(problem, table)):
        is_of_item = has_items and bool(table.texts("item")[row])
        action = _action(problem, table, row, is_of_item)
        if is_of_item:
            item = item_names.of_row(row)
            _require_size(problem, item, size[row], table, row)
            item_rows.add(_ITEM_ACTIONS[action], period, item, count[row], row, "count")
            continue
        column = "at" if not table.texts("link")[row] and table.texts("at")[row] else "link"
        text, place = table.texts(column)[row], table.place(row, column)
        if not text:
            raise NdcError(f"'{action}' needs a link" + ", or an item" * (action == "buy"), place)
        link = link_names.guess(text, place) if (found := link_names.find(text)) is None else found
        if action == "buy":
            if not (0 <= count[row] < _MOST_MODULES and count[row].is_integer()):
                raise NdcError(
                    "'buy' needs a whole number of 0 or more in 'count'", table.place(row, "count")
                )
            kind = _module(
                problem, (period, link), size[row], cost[row] / (count[row] or 1), table.place(row, "size")
            )
            buy[period, link, kind] += int(count[row])
            bought_at.setdefault((period, link), place)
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
    design = _opened(problem, Design(links.always_open, buy, item_rows.equipment()), switch)
    return DesignFile(design, table.warnings, _unopened(problem, design, switch, bought_at, item_rows))


def _opened(problem: Problem, design: Design, switch: Ints) -> Design:
    """The design with its open links. `switch` (T×L) is 1 where a row opens a link, and -1 where one closes it.

    A link that costs something to have open is closed until a row opens it. Any other is open if it has capacity.
    """
    links = problem.links
    is_open = links.always_open | (
        has_capacity(problem, design) & ~(links.open_cost + links.keep_cost).any(axis=0)
    )
    for period, link in np.argwhere(switch):
        is_open[period:, link] = links.always_open[period:, link] | (switch[period, link] > 0)
        is_open[period, link] = switch[period, link] > 0
    return replace(design, open=is_open)


def _unopened(
    problem: Problem,
    design: Design,
    switch: Ints,
    bought_at: Mapping[tuple[int, int], Place],
    item_rows: ItemRows,
) -> tuple[str, Place] | None:
    """The first purchase of capacity after which its link is neither open nor said to be closed."""
    links, has_modules = problem.links, design.buy.sum(axis=2) > 0
    # Items may be ordered and never come into service, and so leave closed a link that is free to open.
    needs_opening = gets_capacity(problem, design) & (links.open_cost + links.keep_cost).any(axis=0)
    is_settled = np.logical_or.accumulate((design.open | (switch < 0))[::-1])[::-1]
    for period, link in np.argwhere((has_modules | needs_opening) & ~is_settled)[:1].tolist():
        cause = (
            f"link {links.names[link]} gets {'modules' if has_modules[period, link] else 'items'}, "
            "but is never open to carry traffic; add a row with the action 'open', or 'close' if it is to stay closed"
        )
        return cause, bought_at.get((period, link)) or item_rows.place_of_first(period, link)
    return None


def _action(problem: Problem, table: Table, row: int, is_of_item: bool) -> str:
    text, known = table.texts("action")[row], _ITEM_ACTIONS if is_of_item else _LINK_ACTIONS
    if (action := text.casefold()) in known:
        return action
    cause = f"the action is {listing(_LINK_ACTIONS, 'or')}, not '{text}'{did_you_mean(text, known)}"
    if is_of_item:
        cause = f"the action for an item is order or retire, not '{text}'{did_you_mean(text, known)}"
    elif action in _ITEM_ACTIONS:
        remedy = "name one in the column 'item'" if problem.items.kinds else "the spec has none"
        cause = f"'{text}' is for items; {remedy}"
    raise NdcError(cause, table.place(row, "action"))


def _require_size(problem: Problem, item: int, size: float, table: Table, row: int) -> None:
    """A row need not state the item's size, but must not contradict it."""
    own = problem.items.size[item]
    if not (math.isnan(size) or math.isclose(size, own)):
        has = f"the size {amount(own)}" if own else "no size"
        raise NdcError(f"{problem.items.name(item)} has {has}, not {amount(size)}", table.place(row, "size"))


def _with_known_headers(table: Table, columns: _Columns) -> Table:
    """Renames columns such as `Year` and `Size (Gbit/s)` to `period` and `size`, unless the table has those too."""
    headers = {}
    for column, others in columns.items():
        found = [each for each in table.columns if folded(split_header(each).stem) in {column, *others}]
        if table.header(column) is None and len(found) == 1:
            headers[column] = found[0]
    return table.renamed(headers)


def _refuse_unread_columns(table: Table, columns: _Columns) -> None:
    """Refuses an unread column that seems to say which rows count, when, or what is bought. Others are remarks."""
    remarks = [header for header in table.columns if {"note", "comment", "comments"} & set(words(header))]
    table.allow_only([*(each for each in columns if each not in _NO_SLIPS or table.header(each)), *remarks])
    read = set(map(table.header, columns))
    for header, texts in table.columns.items():
        parts = set() if header in read or "note" in words(header) else set(words(header))
        remedies = [
            f"call it '{column}' if it is that"
            for column, lookalikes in _LOOKALIKES.items()
            if column in columns and parts & lookalikes and table.header(column) is None and any(texts)
        ]
        if parts & _STATE_WORDS and len({text.casefold() for text in texts}) > 1:
            remedies.append("every row counts, so delete the rows that should not")
        if (
            "action" in columns
            and "item" in columns
            and folded(header) in ("ordered", "retired", "inservice")
        ):
            remedies.append("beside 'action' the number stands in 'count', so give each action a row")
        if remedies:
            cause = f"the column '{header}' is not read; {remedies[0]}, or call it '{header} note' if it is only data"
            raise NdcError(cause, table.header_place)


def _numbers(table: Table, column: str) -> list[float]:
    return table.numbers(column).tolist() if len(table) else []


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
        hint = "; for one of its items, name that in the column 'item'" * (cell[1] in problem.items.link)
        raise NdcError(f"link {name} offers {has}" + f"; {wanted}" * bool(len(offered)) + hint, place)
    prices = problem.links.module_cost[cell][fitting] * problem.compounding[cell[0]]
    return int(fitting[np.lexsort((prices, ~np.isclose(prices, price)))[0]])
