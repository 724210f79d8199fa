"""The rows about items in a planner's table, and the numbers in service and ordered that follow from them."""

import math

import numpy as np

from ndc.analysis.link_names import LinkNames, loosely
from ndc.base.arrays import Bools, Floats
from ndc.base.diagnostics import NdcError, Place, did_you_mean, listing, warning
from ndc.base.wording import amount
from ndc.dsl.tables.table import Table
from ndc.plan.bill_of_materials import ROUNDING
from ndc.plan.plan import Equipment
from ndc.problem.problem import Problem

_SITE_COLUMNS = ("at", "link", "node", "group")
_MOST_ITEMS = 2**50
_MOST_WARNINGS = 3


def existing_equipment(problem: Problem) -> Equipment | None:
    """Only the existing items, and no orders."""
    left = problem.items.still_existing
    return Equipment(left, np.zeros(left.shape)) if len(problem.items) else None


class ItemNames:
    """Looks up the item that a row names. Case and spaces don't matter, unless they tell two names apart."""

    def __init__(self, problem: Problem, table: Table) -> None:
        self._problem, self._table, self._links = problem, table, LinkNames(problem)
        self._at: list[dict[str, int]] = [{} for _ in problem.items.kinds]
        for item, (kind, site) in enumerate(zip(problem.items.kind.tolist(), problem.items.sites)):
            self._at[kind][site] = item

    def of_row(self, row: int) -> int:
        items, table = self._problem.items, self._table
        text = table.texts("item")[row]
        if (name := loosely(text, items.kinds)) is None:
            known = f"; it has {listing(items.kinds)}" if items.kinds else ""
            cause = f"the spec has no item '{text}'{did_you_mean(text, items.kinds) or known}"
            raise NdcError(cause, table.place(row, "item"))
        kind = items.kinds.index(name)
        noun, sites = items.nouns[kind], self._at[kind]
        filled = [column for column in _SITE_COLUMNS if table.texts(column)[row]]
        # Beside the site itself, a table may name a link's node or group as a remark.
        named = {
            self._site(kind, row, each) for each in [c for c in filled if c in ("at", noun)] or filled[:1]
        }
        if len(named) > 1:
            raise NdcError(
                f"'at' and '{noun}' name different {noun}s; keep one of them", table.place(row, noun)
            )
        if not named and noun != "network":
            raise NdcError(f"the item {name} is for {noun}s; say which in the column 'at'", table.place(row))
        if (site := min(named, default="")) not in sites:
            cause = f"the 'where' of the item {name} leaves out {f'{noun} {site}' if site else 'the network'}"
            raise NdcError(cause, table.place(row, filled[0] if filled else "item"))
        return sites[site]

    def _site(self, kind: int, row: int, column: str) -> str:
        problem, text = self._problem, self._table.texts(column)[row]
        name, noun = problem.items.kinds[kind], problem.items.nouns[kind]
        if text in self._at[kind] or (noun == "network" and loosely(text, ("network", "-"))):
            return "" if noun == "network" else text
        place = self._table.place(row, column)
        if noun == "network":
            raise NdcError(f"the item {name} is for the whole network; leave '{column}' empty", place)
        if noun == "link":
            link = self._links.find(text)
            return problem.links.names[self._links.guess(text, place) if link is None else link]
        known = problem.nodes.names if noun == "node" else tuple(self._at[kind])
        if (site := loosely(text, known)) is None:
            cause = f"the item {name} is for {noun}s, and has no {noun} '{text}'{did_you_mean(text, known)}"
            raise NdcError(cause, place)
        return site


class ItemRows:
    """Collects what rows say of the items: the numbers `ordered`, `retired` and `in_service`."""

    def __init__(self, problem: Problem, table: Table) -> None:
        self._problem, self._table = problem, table
        self._stated = {
            what: np.full(problem.items.at_most.shape, np.nan)
            for what in ("ordered", "retired", "in_service")
        }
        self._cells: dict[tuple[str, int, int], tuple[int, str]] = {}
        """The row and column of the last cell that stated each number."""

    def add(self, what: str, period: int, item: int, number: float, row: int, column: str) -> None:
        """Orders and retirements add up."""
        items, table, stated = self._problem.items, self._table, self._stated[what]
        if not (0 <= number < _MOST_ITEMS and (items.continuous[item] or number.is_integer())):
            wanted = "a number" if items.continuous[item] else "a whole number"
            header = table.spelt(table.header(column) or column)
            cause = f"{items.name(item)} needs {wanted} of 0 or more in '{header}'"
            raise NdcError(cause, table.place(row, column))
        if what == "in_service" and (earlier := self._cells.get((what, period, item))):
            cause = f"{table.row_name(earlier[0])} already says how many are in service: {self._name(period, item)}"
            raise NdcError(cause, table.place(row, column))
        stated[period, item] = number + (0 if math.isnan(stated[period, item]) else stated[period, item])
        self._cells[what, period, item] = row, column

    def equipment(self, is_complete: bool = False) -> Equipment | None:
        """What is delivered stays until a row retires it or `at_most` falls. A number in service that rises is
        ordered just in time, unless a row says what is ordered then.

        If the table `is_complete`, nothing is in service or ordered where it has no row.
        """
        items, stated = self._problem.items, self._stated
        if not len(items):
            return None
        ordered, in_service = np.nan_to_num(stated["ordered"]), np.nan_to_num(stated["in_service"])
        before = items.existing
        for period, arriving in enumerate(items.on_arrival(ordered, 0)):
            retired, is_stated = stated["retired"][period], ~np.isnan(stated["in_service"][period])
            noise = ROUNDING * (before + arriving)
            # Only what was there before gives way to `at_most`. An order beyond it is the design's fault.
            left = np.minimum(before - np.nan_to_num(retired), items.at_most[period]) + arriving
            self._refuse(left < -noise, "retired", period, "only {} are there to retire", before + arriving)
            now = np.where(is_stated | is_complete, in_service[period], np.where(left > noise, left, 0))
            placed = items.order_period[period]
            may_order = (placed >= 0) & np.isnan(stated["ordered"][placed.clip(min=0), np.arange(len(items))])
            is_topped_up = may_order & (now > left + noise)
            ordered[placed[is_topped_up], is_topped_up] = (now - left)[is_topped_up]
            disagrees = is_stated & ~np.isnan(retired) & ~is_topped_up & (abs(now - left) > 2 * noise)
            cause = "the orders and retirements leave {} in service; change them too, or delete the column 'retired'"
            self._refuse(disagrees, "in_service", period, cause, left)
            before = in_service[period] = now
        return Equipment(in_service, ordered)

    def gap_warnings(self, in_service: Floats, is_complete: bool) -> list[str]:
        """Warnings for the periods without a row where a planner may have meant the opposite of what is read."""
        items, is_stated = self._problem.items, ~np.isnan(self._stated["in_service"])
        before, is_free = np.vstack([items.existing, in_service[:-1]]), items.running_cost == 0
        if is_complete:
            doubtful = ~is_stated & (before > 0) & is_free & (items.at_most > 0)
            reading = "none is in service; to keep them, add a row or delete the column 'ordered'"
        else:
            follows_a_row = np.vstack([np.zeros_like(is_stated[:1]), is_stated[:-1]])
            doubtful = ~is_stated & follows_a_row & (before > 0) & (in_service > 0) & ~is_free
            reading = "they stay in service and are paid for; to retire them, add a row with 0"
        place = Place(self._table.source.name)
        cells = np.argwhere(doubtful)[:_MOST_WARNINGS].tolist()
        return [warning(f"no row has {self._name(*cell)}, so {reading}", place) for cell in cells]

    def place_of_first(self, period: int, link: int) -> Place:
        """Where a row is about one of the link's items: in the period, if there is such a row."""
        own = [key for key in self._cells if self._problem.items.link[key[2]] == link]
        return self._table.place(*self._cells[min(own, key=lambda key: key[1] != period)])

    def _refuse(self, wrong: Bools, what: str, period: int, cause: str, figures: Floats) -> None:
        for item in np.flatnonzero(wrong)[:1].tolist():
            place = self._table.place(*self._cells[what, period, item])
            raise NdcError(f"{self._name(period, item)}: {cause.format(amount(figures[item]))}", place)

    def _name(self, period: int, item: int) -> str:
        return f"{self._problem.items.name(item)} in period {self._problem.periods[period]}"
