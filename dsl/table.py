"""A table: its cells as text or as values, and the place of each."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ndc.dsl.cell_values import COMMA, POINT, Reading, read_cell
from ndc.dsl.diagnostics import NdcError, Place, did_you_mean, listing, warning
from ndc.dsl.problem import Floats
from ndc.dsl.table_layout import NAME_COLUMNS, TOTALS, Grid, csv_grid, folded
from ndc.dsl.text import Source, read_bytes, source_of
from ndc.dsl.values import Type, Value, cells
from ndc.dsl.workbook import is_workbook, sheet_grid


@dataclass(frozen=True)
class TableOptions:
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    content: str = ""
    """What the table holds, such as `links`. A sheet of that name needs no `sheet`."""


@dataclass(frozen=True)
class Table:
    """`columns` has the headers as they are written. The methods forgive case and spaces in them."""

    source: Source
    header_line: int
    columns: dict[str, list[str]]
    lines: list[int]
    separator: str | None = COMMA
    decimal: str | None = None
    row_labels: list[str] = field(default_factory=list)
    """A first column that has no header."""
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def header_place(self) -> Place:
        return self.source.place(self.header_line)

    def header(self, column: str) -> str | None:
        """How the table spells a column, if it has it."""
        if column in self.columns:
            return column
        spellings = self._headers.get(folded(column), [])
        if len(spellings) > 1:
            both = listing(f"'{spelling}'" for spelling in spellings)
            raise NdcError(f"the columns {both} both stand for '{column}'", self.header_place)
        return spellings[0] if spellings else None

    def place(self, row: int, column: str | None = None) -> Place:
        place = self.source.place(self.lines[row])
        wanted = self.header(column) if column else None
        start = 0
        for header, texts in self.columns.items() if wanted else ():
            found = re.compile(rf"(?<![\w.]){re.escape(texts[row])}(?![\w.])").search(place.text, start)
            if found and texts[row]:
                if header == wanted:
                    return self.source.place(place.line, found.start() + 1, len(texts[row]))
                start = found.end()
        return place

    def texts(self, column: str) -> list[str]:
        """A column's cells, all empty if the table lacks it."""
        header = self.header(column)
        return [""] * len(self) if header is None else self.columns[header]

    def require(self, *columns: str) -> None:
        """The columns must be there, and filled in on every row."""
        for column in columns:
            if self.header(column) is None:
                has = listing(f"'{name}'" for name in self.columns)
                raise NdcError(f"the table needs a column '{column}', but has {has}", self.header_place)
            if "" in self.texts(column):
                raise NdcError(f"'{column}' is empty", self.place(self.texts(column).index("")))

    def allow_only(self, known: Collection[str]) -> None:
        """Refuse a column whose misspelt name would silently change the table's meaning."""
        headers = {column: self.header(column) for column in known}
        lacking = [column for column, header in headers.items() if header is None]
        for column in self.columns:
            if column not in headers.values() and (hint := did_you_mean(column, lacking)):
                raise NdcError(f"the column '{column}' means nothing in this table{hint}", self.header_place)

    def values(self, column: str) -> Value:
        texts = self.texts(column)
        readings = {text: read_cell(text) for text in dict.fromkeys(texts)}
        # A sheet's true numbers, which have no comma, say nothing of how its texts were typed.
        own_marks = _marks_shown([readings[text] for text in readings if self.separator or COMMA in text])
        numbers = {}
        for text, (_, number, mark, in_thousands) in readings.items():
            numbers[text] = number
            if mark and in_thousands is not None:
                decimal = self.decimal or self._decimal_mark(mark, own_marks)
                if decimal is None:
                    cause = f"{text} in column '{column}' may be {number:g} or {in_thousands:g}"
                    remedy = 'write { decimal: "," } or { decimal: "." } after the file\'s name'
                    raise NdcError(f"{cause}; {remedy}", self.place(texts.index(text), column))
                numbers[text] = number if decimal == mark else in_thousands
        types = cells([readings[text].type for text in texts], np.int8)
        return Value(types, cells([numbers[text] for text in texts], float), cells(texts, object))

    def numbers(self, column: str) -> Floats:
        """NaN stands for an empty cell."""
        value = self.values(column)
        types, numbers = value.type.ravel(), value.number.ravel()
        for row in np.flatnonzero((types != Type.UNSET) & ((types != Type.NUMBER) | np.isinf(numbers))):
            cause = f"'{column}' must be a number, but is \"{self.texts(column)[row]}\""
            raise NdcError(cause, self.place(int(row), column))
        return np.where(types == Type.UNSET, np.nan, numbers)

    def _decimal_mark(self, mark: str, own_marks: set[str]) -> str | None:
        """The decimal mark for a cell whose `mark` has three digits after it, if the table settles it."""
        if len(own_marks) == 1:
            return min(own_marks)
        if self.separator is None:
            return None
        usual = {COMMA: POINT, ";": COMMA}.get(self.separator)
        if len(self._marks) == 1:
            # Another column may hold codes, so it makes a number 1000 times larger only if that is usual.
            (shown,) = self._marks
            return shown if shown == mark or usual in (shown, None) else None
        return POINT if mark == usual == POINT and not own_marks else None

    @cached_property
    def _marks(self) -> set[str]:
        columns = (texts for header, texts in self.columns.items() if folded(header) not in NAME_COLUMNS)
        return _marks_shown([read_cell(text) for text in set().union(*columns)])

    @cached_property
    def _headers(self) -> dict[str, list[str]]:
        headers: dict[str, list[str]] = {}
        for header in self.columns:
            headers.setdefault(folded(header), []).append(header)
        return headers


def read_table(path: Path, named_at: Place | None = None, options: TableOptions | None = None) -> Table:
    options = options or TableOptions()
    data = read_bytes(path, named_at)
    if is_workbook(data):
        grid = sheet_grid(data, str(path), options.sheet, options.content)
    elif options.sheet is not None:
        raise NdcError(f"'{path}' is not an .xlsx workbook, so it has no sheets", named_at)
    else:
        grid = csv_grid(source_of(data, str(path), options.encoding, named_at is not None))
    return _table_of(grid, options.decimal)


def _table_of(grid: Grid, decimal: str | None) -> Table:
    source = grid.source
    (header_line, header), *body = grid.rows_from_header()
    for line, row in body:
        if len(row) > len(header):
            hint = f"; a cell with '{grid.separator}' in it needs double quotes" if grid.separator else ""
            cause = f"this row goes on after the header's last column, '{header[-1]}'{hint}"
            raise NdcError(cause, source.place(line))
        if row == header:
            raise NdcError("the header stands here again; a file holds one table", source.place(line))
    warnings = []
    if body and _is_total(header, body[-1][1]):
        warnings.append(warning("this row of totals is left out", source.place(body.pop()[0])))
    lines = [line for line, _ in body]
    columns: dict[str, list[str]] = {}
    row_labels: list[str] = []
    for position, name in enumerate(header):
        texts = [row[position] if position < len(row) else "" for _, row in body]
        if name in columns:
            raise NdcError(f"the column '{name}' stands twice", source.place(header_line))
        if name:
            columns[name] = texts
        elif any(texts) and not columns:
            row_labels = texts
        elif any(texts):
            cause = f"column {position + 1} has no header, so it is left out"
            warnings.append(warning(cause, source.place(header_line)))
    warnings += source.warnings
    return Table(source, header_line, columns, lines, grid.separator, decimal, row_labels, tuple(warnings))


def _is_total(header: list[str], row: list[str]) -> bool:
    """A link or demand may be called Total, but then it has both ends."""
    ends = [
        cell for name, cell in zip_longest(header, row, fillvalue="") if folded(name) in ("source", "target")
    ]
    return "" in ends and folded(next(filter(None, row))) in TOTALS


def _marks_shown(readings: Collection[Reading]) -> set[str]:
    return {reading.mark for reading in readings if reading.mark and reading.in_thousands is None}
