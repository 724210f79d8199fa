"""Finds a table in a file: the separator between its cells, and its header below any title."""

import contextlib
import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from statistics import median_high

from ndc.dsl import limits
from ndc.dsl.diagnostics import NdcError, Place
from ndc.dsl.text import Source

Row = tuple[int, list[str]]
"""A line's number and its cells, up to the last that is filled."""

NAME_COLUMNS = frozenset({"name", "source", "target", "link", "links", "demand", "from", "scenario"})
TOTALS = frozenset({"total", "totals", "sum", "grandtotal"})
_SEPARATORS = "\t;,|"
ROWS_SEARCHED = 50
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. A workbook's sheet has no separator."""

    source: Source
    rows: list[Row]
    separator: str | None

    def rows_from_header(self) -> list[Row]:
        if not self.rows:
            raise NdcError("the table is empty: it needs at least a header", Place(self.source.name, 1))
        rows = self.rows[_find_header(self.rows[:ROWS_SEARCHED])[1] :]
        limits.require_at_most(len(rows) * len(rows[0][1]), limits.TABLE_CELLS, "cells", self.source.place(1))
        return rows


def folded(header: str) -> str:
    """`Open Cost`, `open_cost` and `OpenCost` are one header."""
    return re.sub(r"[\s_-]+", "", header).casefold()


def trimmed(cells: list[str]) -> list[str]:
    row = [cell.strip() for cell in cells]
    while row and not row[-1]:
        row.pop()
    return row


def csv_grid(source: Source) -> Grid:
    stated = re.match(r'"?sep=([^\w"\n])', source.text, re.IGNORECASE)
    separator = stated[1] if stated else max(_SEPARATORS, key=lambda separator: _fit(source, separator))
    if not stated and not _fit(source, separator)[1]:
        separator = ","
    return Grid(source, list(_rows(source, separator, 1 if stated else 0)), separator)


def _fit(source: Source, separator: str) -> tuple[int, bool]:
    """How many known columns the header has under a separator, and whether that splits it at all."""
    rows: list[Row] = []
    with contextlib.suppress(NdcError):
        rows.extend(islice(_rows(source, separator, 0), ROWS_SEARCHED))
    if not rows:
        return 0, False
    known, position = _find_header(rows)
    return known, len(rows[position][1]) > 1


def _find_header(rows: list[Row]) -> tuple[int, int]:
    """The most known columns in a row, and which row that is; without any, the first row of usual width."""
    known = [len(NAME_COLUMNS.intersection(map(folded, cells))) for _, cells in rows]
    if max(known):
        return max(known), known.index(max(known))
    usual = median_high(len(cells) for _, cells in rows)
    return 0, next(position for position, (_, cells) in enumerate(rows) if len(cells) >= usual)


def _rows(source: Source, separator: str, skipped: int) -> Iterator[Row]:
    # The csv module is strict about blanks after a closing quote, which people type and do no harm.
    blanks = re.compile(rf'(?<=")[ ]+(?={re.escape(separator)}|$)')
    lines = (blanks.sub("", line) + "\n" for line in islice(source.lines, skipped, None))
    reader = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=separator != " ")
    line, cell_count = skipped + 1, 0
    try:
        for record in reader:
            if '="' in source.lines[line - 1]:
                record = [kept[1] if (kept := _KEPT_AS_TEXT.fullmatch(cell)) else cell for cell in record]
            if row := trimmed(record):
                if (cell_count := cell_count + len(row)) > limits.TABLE_CELLS:
                    limits.require_at_most(cell_count, limits.TABLE_CELLS, "cells", source.place(line))
                yield line, row
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        too_long = "field limit" in str(error)
        cause = (
            'a cell is too long, or lacks its closing "'
            if too_long
            else "the quotes in this row don't pair up"
        )
        raise NdcError(cause, source.place(line)) from None
