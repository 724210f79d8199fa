"""A column whose cells may carry units, as numbers in one unit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ndc.base.diagnostics import listing
from ndc.dsl.evaluate.values import Type, Value, cells
from ndc.dsl.tables.cell_values import read_cell
from ndc.dsl.tables.headers import words
from ndc.dsl.tables.table import Table
from ndc.dsl.tables.units import PREFIXES, RATE, SHARE, TRAFFIC, Unit, split_cell, unit_of


class Quantities(NamedTuple):
    value: Value
    unit: Unit | None
    conflict: str = ""
    """Why the cells have no common unit. Those with a unit in letters are then left as text."""


def read_quantities(table: Table, column: str) -> Quantities:
    """A column's numbers, converted to its header's unit. If that has none, the cells must agree and count as written."""
    texts, stated = table.texts(column), table.unit(column)
    digits: dict[str, str] = {}
    units: dict[str, Unit] = {}
    distinct = dict.fromkeys(texts)
    # Beside 10G, 100M is a rate too.
    context = stated or (unit_of(RATE) if any(text.endswith("G") for text in distinct) else None)
    for text in distinct:
        if text.replace(".", "").isdigit() or not (parts := split_cell(text)):
            continue
        if not parts[1]:
            digits[text] = parts[0]
        elif (unit := _cell_unit(parts[1], context)) and read_cell(parts[0]).type == Type.NUMBER:
            digits[text], units[text] = parts[0], unit
    if not digits:
        return Quantities(table.values(column), stated)
    common = stated or _common(list(units.values()))
    if common and any(not _converts(unit, common, stated is not None) for unit in units.values()):
        spellings = dict.fromkeys(unit.spelling for unit in (*filter(None, [stated]), *units.values()))
        conflict = f"the column '{table.spelt(column)}' mixes {listing(spellings)}"
        if stated is None and len({unit.dimension for unit in units.values()}) == 1:
            conflict += f"; to convert them, head it '{table.spelt(column)} ({common.spelling})'"
        else:
            conflict += "; convert its cells to one unit"
        return Quantities(table.values(column), None, conflict)
    bare = [digits.get(text, text) for text in texts]
    stripped = replace(table, columns={**table.columns, column: bare}, units={column: common})
    value = stripped.values(column)
    factors = [units[text].scale / common.scale if common and text in units else 1 for text in texts]
    numbers = value.number * np.array(factors, float)
    return Quantities(Value(value.type, numbers, cells(texts, object)), common if units or stated else None)


def with_units_in_cells(table: Table, attribute: str, column: str) -> Table:
    """Joins each number of a column to its unit, if that stands in a column such as `Capacity unit` or `Currency`."""
    own = [
        f"{name}{word}" for name in (attribute, table.spelt(column)) for word in ("unit", "units", "currency")
    ]
    is_cost = not {"cost", "price"}.isdisjoint(words(f"{attribute} {table.spelt(column)}"))
    shared = ["currency"] if is_cost else ["unit", "units", "uom"] * (attribute in TRAFFIC)
    header = next(filter(None, map(table.header, own + shared)), None)
    if header is None or not all(unit_of(text) for text in set(table.columns[header]) - {""}):
        return table
    cells = zip(table.columns[column], table.columns[header])
    texts = [f"{text} {unit}" if unit and text[-1:].isdigit() else text for text, unit in cells]
    return replace(table, columns={**table.columns, column: texts})


def _cell_unit(spelling: str, stated: Unit | None) -> Unit | None:
    """The unit that a cell spells. A lone letter depends on the header: `100M` may be money or a data rate."""
    letter = spelling.lower()
    if stated and stated.is_money and letter in ("k", "m"):
        return stated._replace(scale=PREFIXES[letter], spelling=spelling)
    if spelling in ("G", "T") or (stated and stated.dimension == RATE and letter in PREFIXES):
        return Unit(RATE, PREFIXES[letter], (), f"{spelling}bit/s")
    if letter == "k" and stated is None:
        return Unit("", PREFIXES[letter], (), spelling)
    unit = None if spelling == "M" else unit_of(spelling)
    return None if unit is None or unit.dimension == SHARE else unit


def _common(units: list[Unit]) -> Unit | None:
    """The unit for a column whose header has none. `€1.2m` is written out as 1,200,000, but `10 Gbit/s` is 10."""
    if units and (units[0].is_money or not units[0].dimension):
        return units[0]._replace(scale=1.0, spelling=units[0].dimension.upper())
    return units[0] if units else None


def _converts(unit: Unit, common: Unit, is_stated: bool) -> bool:
    is_alike = unit.dimension == common.dimension and unit.per in ((), common.per)
    return is_alike and (is_stated or unit.is_money or not unit.dimension or unit.scale == common.scale)
