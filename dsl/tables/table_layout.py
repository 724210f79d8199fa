"""Finds a table in a file: the separator between its cells, and its header below any title."""

import contextlib
import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from statistics import median_high

from ndc.base import limits
from ndc.base.diagnostics import NdcError, Place
from ndc.base.text import Source
from ndc.dsl.tables.headers import NAME_COLUMNS, TIME_WORDS, end_columns, folded, name_columns

Row = tuple[int, list[str]]
"""A line's number and its cells, up to the last that is filled."""

_SEPARATORS = "\t;,|"
ROWS_SEARCHED = 50
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table|meta|head)\b", re.IGNORECASE)
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. A workbook's sheet has no separator."""

    source: Source
    rows: list[Row]
    separator: str | None

    def rows_from_header(self, named: Collection[str] = ()) -> list[Row]:
        if not self.rows:
            raise NdcError("the table is empty: it needs at least a header", Place(self.source.name, 1))
        rows = self.rows[_find_header(self.rows[:ROWS_SEARCHED], named)[1] :]
        limits.require_at_most(len(rows) * len(rows[0][1]), limits.TABLE_CELLS, "cells", self.source.place(1))
        return rows


def trimmed(cells: list[str]) -> list[str]:
    row = [cell.strip() for cell in cells]
    while row and not row[-1]:
        row.pop()
    return row


def csv_grid(source: Source, named: Collection[str] = ()) -> Grid:
    """The rows of a CSV file, split at the separator that suits it best. `named` are headers that the spec names."""
    if _MARKUP.match(source.text):
        cause = (
            "this is a web page or XML, though a spreadsheet may open it; open it and save it as .xlsx or CSV"
        )
        raise NdcError(cause, Place(source.name, 1))
    stated = re.match(r'"?sep=([^\w"\n])', source.text, re.IGNORECASE)
    separator = (
        stated[1] if stated else max(_SEPARATORS, key=lambda separator: _fit(source, separator, named))
    )
    if not stated and not _fit(source, separator, named)[1]:
        separator = ","
    return Grid(source, list(_rows(source, separator, 1 if stated else 0)), separator)


def _fit(source: Source, separator: str, named: Collection[str]) -> tuple[int, bool]:
    """How many known columns the header has under a separator, and whether that splits it at all."""
    rows: list[Row] = []
    with contextlib.suppress(NdcError):
        rows.extend(islice(_rows(source, separator, 0), ROWS_SEARCHED))
    if not rows:
        return 0, False
    known, position = _find_header(rows, named)
    return known, len(rows[position][1]) > 1


def _find_header(rows: list[Row], named: Collection[str]) -> tuple[int, int]:
    """How many known columns the header has, and which row it is."""
    lines = [cells for _, cells in rows]
    stated = [len(set(map(folded, named)).intersection(map(folded, cells))) for cells in lines]
    if max(stated):
        return len(NAME_COLUMNS) + max(stated), stated.index(max(stated))
    known = [len(NAME_COLUMNS.intersection(map(folded, cells))) for cells in lines]
    most = max(known)
    best = known.index(most)
    if most > 1:
        return most, best
    usual = median_high(len(cells) for cells in lines)
    # One known word may be a title's or a cell's, so other words for ends and names count against it.
    is_name = most and "name" in map(folded, lines[best])
    for position, cells in enumerate(lines):
        if most and position > best and len(cells) <= len(lines[best]):
            continue
        if len(cells) >= usual and end_columns(cell for cell in cells if len(cell) > 1):
            return 2, position
    for position, cells in enumerate(lines[:best] if not is_name else ()):
        is_indexed = not cells[0] and lines[best][0] and len(cells) == len(lines[best])
        if len(cells) >= usual and (is_indexed or name_columns(cells[:1], "node")):
            return 1, position
    if most:
        return most, best
    # A monitoring tool's export starts with pairs of keys and values, which may be as wide as its table.
    for position, (cells, below) in enumerate(pairwise(lines)):
        if len(cells) > 1 and folded(cells[0]) in TIME_WORDS and below[0][:1].isdigit():
            return 1, position
    # A remark far to the right is as wide as a header, but has only one cell.
    filled = [sum(map(bool, cells)) for cells in lines]
    wide = [position for position, cells in enumerate(lines) if len(cells) >= usual]
    return 0, next((position for position in wide if filled[position] > 1 or usual <= 2), wide[0])


def _rows(source: Source, separator: str, skipped: int) -> Iterator[Row]:
    # The csv module is strict about blanks after a closing quote, which people type and do no harm.
    blanks = re.compile(rf'(?<=")[ ]+(?={re.escape(separator)}|$)')
    lines = (
        (blanks.sub("", line) if '" ' in line else line) + "\n"
        for line in islice(source.lines, skipped, None)
    )
    reader = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=separator != " ")
    line, cell_count = skipped + 1, 0
    try:
        for record in reader:
            if '="' in source.lines[line - 1]:
                record = [kept[1] if (kept := _KEPT_AS_TEXT.fullmatch(cell)) else cell for cell in record]
            spanned = source.lines[line - 1 : skipped + reader.line_num]
            if len(spanned) > 1 and all(each.count(separator) == len(record) - 1 > 0 for each in spanned):
                cause = (
                    "a lone quote here opens a cell that swallows the next row; write out what it stands for"
                )
                raise NdcError(f"{cause} or, if the cell does run on, join its lines", source.place(line))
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
