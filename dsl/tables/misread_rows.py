"""Rows that parse as rows of the table, and evidently are something else."""

import re
from itertools import pairwise

from ndc.base.diagnostics import NdcError
from ndc.dsl.evaluate.values import Type
from ndc.dsl.tables.cell_values import read_cell
from ndc.dsl.tables.headers import NAME_COLUMNS, end_columns, folded
from ndc.dsl.tables.table_layout import Grid, Row

_SPLIT_NUMBER = re.compile(r"(?:^|,)([0-9]{1,3},[0-9]+)(?=,|$)")


def refuse_misread_rows(grid: Grid, header_line: int) -> None:
    body = [row for row in grid.rows if row[0] > header_line]
    _refuse_second_table(grid, header_line)
    _refuse_commented_rows(grid, body)
    if grid.separator == ",":
        _refuse_split_number(grid, header_line, body)


def _refuse_second_table(grid: Grid, header_line: int) -> None:
    """Refuses a second header: one above the table with numbers under it, or one below it after a gap or a title."""
    for (line, cells), (next_line, below) in pairwise(grid.rows):
        if next_line < header_line:
            has_numbers = [
                any(read_cell(cell).type == Type.NUMBER for cell in each) for each in (cells, below)
            ]
            is_table = len(cells) == len(below) and has_numbers == [False, True] and _is_header(cells, 1)
            other = line if is_table else None
        else:
            is_set_off = next_line > line + 1 or len(cells) == 1 < len(below)
            other = next_line if next_line > header_line and is_set_off and _is_header(below, 2) else None
        if other:
            first, second = sorted((other, header_line))
            cause = f"this file has several tables, headed on lines {first} and {second}"
            raise NdcError(f"{cause}; give each a file or a sheet of its own", grid.source.place(other))


def _is_header(cells: list[str], least_names: int) -> bool:
    if any(read_cell(cell).type == Type.NUMBER for cell in cells) or len(cells) < 2:
        return False
    names = NAME_COLUMNS.intersection(map(folded, cells))
    is_named = len(names) >= least_names or folded(cells[0]) == "name"
    return is_named or end_columns(cell for cell in cells if len(cell) > 1) is not None


def _refuse_commented_rows(grid: Grid, body: list[Row]) -> None:
    """Refuses rows that start with `#` or `//`, unless all do: names may all be like `#1`."""
    lines = grid.source.lines
    marked = [line for line, _ in body if lines[line - 1].lstrip().startswith(("#", "//"))]
    if 0 < len(marked) < len(body):
        keep = "put its first cell in double quotes" if grid.separator else "start it with another character"
        cause = f"a table has no comments, so # or // hides no row; delete this one or, if it counts, {keep}"
        raise NdcError(cause, grid.source.place(marked[0]))


def _refuse_split_number(grid: Grid, header_line: int, body: list[Row]) -> None:
    """Refuses `1,250` without quotes. It shifts the rest of its row to the right, which an empty last cell would hide."""
    lines = grid.source.lines
    commas = lines[header_line - 1].count(",")
    longer = [line for line, _ in body if lines[line - 1].count(",") > commas and '"' not in lines[line - 1]]
    for line in longer if len(longer) < len(body) else ():
        if found := _SPLIT_NUMBER.search(lines[line - 1]):
            cause = f"this row has more cells than the header; if {found[1]} is one number, put it in double quotes"
            raise NdcError(f"{cause}, and if not, remove the commas at the end", grid.source.place(line))
