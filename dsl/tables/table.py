"""A table: its cells as text or as values, and the place of each."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ndc.base.arrays import Floats
from ndc.base.diagnostics import NdcError, Place, did_you_mean, listing, warning
from ndc.base.text import Source, read_bytes, source_of
from ndc.dsl.evaluate.values import Type, Value, cells
from ndc.dsl.tables.cell_values import COMMA, POINT, Reading, read_cell
from ndc.dsl.tables.headers import NAME_COLUMNS, folded
from ndc.dsl.tables.misread_rows import refuse_misread_rows
from ndc.dsl.tables.table_layout import Grid, csv_grid
from ndc.dsl.tables.totals import total_rows
from ndc.dsl.tables.units import Unit, split_cell, split_header, unit_of
from ndc.dsl.tables.workbook import is_workbook, sheet_grid

_WRITTEN_WITH_POINT = frozenset(
    {"usd", "gbp", "jpy", "inr", "cny", "rmb", "aud", "cad", "nzd", "sgd", "hkd", "chf"}
)


@dataclass(frozen=True)
class TableOptions:
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    content: str = ""
    """What the table holds, such as `links`. A sheet of that name needs no `sheet`."""
    headers: tuple[str, ...] = ()
    """The headers that the spec names. They help to tell the row of headers from a title."""

    def unused(self) -> list[str]:
        """The warnings to give if no table is read."""
        given = [name for name in ("sheet", "encoding", "decimal") if getattr(self, name) is not None]
        return [f"'{name}' has no effect: it says how to read a table, and none is read" for name in given]


@dataclass(frozen=True)
class Table:
    """The cells of a table. `columns` has the headers as written, and the methods ignore case and spaces in them."""

    source: Source
    header_line: int
    columns: dict[str, list[str]]
    lines: list[int]
    separator: str | None = COMMA
    decimal: str | None = None
    row_labels: list[str] = field(default_factory=list)
    """A first column that has no header."""
    warnings: tuple[str, ...] = ()
    named_at: Place | None = None
    written: Mapping[str, str] = field(default_factory=dict)
    """For a column that was renamed, its header in the file."""
    displaced: frozenset[str] = frozenset()
    """The columns that gave up their headers to renamed ones."""
    units: Mapping[str, Unit | None] = field(default_factory=dict)
    """The units of columns that are stated elsewhere than in the header."""
    across: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    """The attribute and the period of each column that the spec states to be for one period."""
    matrix_columns: Sequence[str] = ()
    """For an unfolded matrix, the column that each row comes from."""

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

    def spelt(self, header: str) -> str:
        return self.written.get(header, header)

    def unit(self, header: str) -> Unit | None:
        return self.units.get(header) or split_header(self.spelt(header)).unit

    def row_name(self, row: int) -> str:
        return f"line {self.lines[row]}"

    def renamed(self, headers: Mapping[str, str], displacing: Collection[str] = ()) -> "Table":
        """The table with new headers: `headers` maps each to its column. A column that already has one is displaced."""
        claimed = set(map(folded, (*headers, *displacing)))
        columns, written, displaced = {}, dict(self.written), set(self.displaced)
        units = {name: self.units.get(header) for name, header in headers.items()}
        for header, texts in self.columns.items():
            names = [name for name, source in headers.items() if source == header]
            if not names and folded(header) in claimed:
                names = [f"{header} (replaced)"]
                displaced.update(names)
            written.update(dict.fromkeys(names, self.spelt(header)))
            columns.update(dict.fromkeys(names or [header], texts))
        return replace(
            self,
            columns=columns,
            written=written,
            displaced=frozenset(displaced),
            units={**self.units, **units},
        )

    def without(self, rows: Collection[int]) -> "Table":
        if not rows:
            return self
        kept = sorted(set(range(len(self))).difference(rows))
        return replace(
            self,
            columns={header: [texts[row] for row in kept] for header, texts in self.columns.items()},
            lines=[self.lines[row] for row in kept],
            row_labels=[self.row_labels[row] for row in kept] if self.row_labels else [],
        )

    def without_totals(
        self, keys: Sequence[str], known: Collection[str] = (), only_incomplete: bool = False
    ) -> "Table":
        """The table without its rows of totals. `keys` are the columns that name a row, and `known` the real names."""
        if not all(map(self.header, keys)):
            return self
        columns, key_columns = (
            [*filter(None, [self.row_labels]), *self.columns.values()],
            list(map(self.texts, keys)),
        )
        rows = total_rows(columns, key_columns, known)
        rows = [row for row in rows if not (only_incomplete and all(texts[row] for texts in key_columns))]
        notes = []
        for row in rows[:3]:
            label = next(texts[row] for texts in columns if texts[row])
            more = f", as are {len(rows) - 3} more" if len(rows) > 3 and row == rows[2] else ""
            notes.append(warning(f"this row of totals ('{label}') is left out{more}", self.place(row)))
        return replace(self.without(rows), warnings=(*self.warnings, *notes))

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
        """Refuses the table unless it has these columns, filled in on every row."""
        for column in columns:
            if self.header(column) is None:
                has = listing(f"'{self.spelt(name)}'" for name in self.columns)
                remedy = f'; say which with {{ {column}: "..." }} after its name' if self.named_at else ""
                raise NdcError(
                    f"the table needs a column '{column}', but has {has}{remedy}", self.header_place
                )
            if "" in self.texts(column):
                raise NdcError(f"'{column}' is empty", self.place(self.texts(column).index(""), column))

    def allow_only(self, known: Collection[str]) -> None:
        """Refuse a column whose misspelt name would silently change the table's meaning."""
        headers = {column: self.header(column) for column in known}
        lacking = [column for column, header in headers.items() if header is None]
        for column in self.columns:
            is_known = column in headers.values() or column in self.displaced
            if not is_known and (hint := did_you_mean(column, lacking)):
                raise NdcError(f"the column '{column}' means nothing in this table{hint}", self.header_place)

    def values(self, column: str) -> Value:
        texts = self.texts(column)
        readings = {text: read_cell(text) for text in dict.fromkeys(texts)}
        # A sheet's true numbers, which have no comma, say nothing of how its texts were typed.
        own_marks = _marks_shown([readings[text] for text in readings if self.separator or COMMA in text])
        settled = None if self.decimal or own_marks else self._point_in_doubt(column, readings)
        numbers = {}
        for text, (_, number, mark, in_thousands) in readings.items():
            numbers[text] = number
            if mark and in_thousands is not None:
                decimal = self.decimal or settled or self._decimal_mark(mark, own_marks)
                decimal = decimal or self._mark_of_currency(column, text, mark)
                if decimal is None:
                    raise self._two_readings(column, text)
                numbers[text] = number if decimal == mark else in_thousands
        types = cells([readings[text].type for text in texts], np.int8)
        return Value(types, cells([numbers[text] for text in texts], float), cells(texts, object))

    def numbers(self, column: str) -> Floats:
        """A column as numbers, with NaN for an empty cell."""
        value = self.values(column)
        types, numbers = value.type.ravel(), value.number.ravel()
        for row in np.flatnonzero((types != Type.UNSET) & ((types != Type.NUMBER) | np.isinf(numbers))):
            cause = f"'{column}' must be a number, but is \"{self.texts(column)[row]}\""
            raise NdcError(cause, self.place(int(row), column))
        return np.where(types == Type.UNSET, np.nan, numbers)

    def _two_readings(self, column: str, text: str) -> NdcError:
        _, number, _, in_thousands = read_cell(text)
        cause = f"{text} in column '{self.spelt(column)}' may be {number:g} or {in_thousands:g}"
        remedy = 'write { decimal: "," } or { decimal: "." } after the file\'s name'
        remedy = remedy if self.named_at else "give the option 'decimal', with , or ."
        return NdcError(f"{cause}; {remedy}", self.place(self.texts(column).index(text), column))

    def _point_in_doubt(self, column: str, readings: Mapping[str, Reading]) -> str | None:
        """Gives COMMA if a column's points group thousands, as in `1.200 €`.

        Refuses `1.250` beside `400`, which is in doubt.
        """
        doubtful = [text for text, each in readings.items() if each.mark == POINT and each.in_thousands]
        if not doubtful or self._decimal_mark(POINT, set()) != POINT:
            return None
        currency = self._currency(column, doubtful[0])
        wholes = [each.number for each in readings.values() if each.type == Type.NUMBER and each.mark is None]
        # A program writes as many decimals in every cell, or else no zeros at the end.
        padded = [text for text in doubtful if re.search(r"\.\d\d0", text)]
        has_whole = any((10 if padded else 100) <= number < 1000 for number in wholes)
        if currency and currency not in _WRITTEN_WITH_POINT and POINT not in self._marks and has_whole:
            return COMMA
        if currency or has_whole:
            raise self._two_readings(column, (padded or doubtful)[0])
        return None

    def _currency(self, column: str, text: str) -> str | None:
        """The currency of a cell that is a plain amount of money, and so is unlikely to have three decimals."""
        parts = split_cell(text)
        unit = (parts and unit_of(parts[1])) or self.unit(self.header(column) or column)
        return unit.dimension if unit and unit.is_money and unit.scale == 1 and not unit.per else None

    def _mark_of_currency(self, column: str, text: str, mark: str) -> str | None:
        """The decimal mark that money implies: `$1,200` between commas and `1.200 €` between semicolons are 1200."""
        currency = self._currency(column, text)
        decimal = POINT if currency in _WRITTEN_WITH_POINT else COMMA
        agrees = currency and decimal != mark and self.separator == (COMMA if decimal == POINT else ";")
        return decimal if agrees else None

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
        grid = csv_grid(source_of(data, str(path), options.encoding, named_at is not None), options.headers)
    table = replace(_table_of(grid, options), named_at=named_at)
    # A spec's table has its totals taken out later, once its ends are known.
    return table if options.content else table.without_totals(("source", "target"), only_incomplete=True)


def _table_of(grid: Grid, options: TableOptions) -> Table:
    source = grid.source
    (header_line, header), *body = grid.rows_from_header(options.headers)
    for line, row in body:
        if len(row) > len(header):
            hint = f"; a cell with '{grid.separator}' in it needs double quotes" if grid.separator else ""
            cause = f"this row goes on after the header's last column, '{header[-1]}'{hint}"
            raise NdcError(cause, source.place(line))
        if row == header:
            raise NdcError("the header stands here again; a file holds one table", source.place(line))
    if options.content:
        refuse_misread_rows(grid, header_line)
    warnings = []
    lines = [line for line, _ in body]
    columns: dict[str, list[str]] = {}
    row_labels: list[str] = []
    cells_under = [
        [row[position] if position < len(row) else "" for _, row in body] for position in range(len(header))
    ]
    names = _told_apart(header, cells_under) if options.content else header
    for position, (name, texts) in enumerate(zip(names, cells_under)):
        if name is None:
            continue
        if name in columns:
            raise NdcError(f"the column '{name}' stands twice", source.place(header_line))
        if name:
            columns[name] = texts
        elif any(texts) and not columns:
            row_labels = texts
        elif any(read_cell(text).type == Type.NUMBER for text in texts):
            cause = f"column {position + 1} holds numbers, but has no header; give it one, or delete it"
            raise NdcError(cause, source.place(header_line))
        elif any(texts):
            cause = f"column {position + 1} has no header, so it is left out"
            warnings.append(warning(cause, source.place(header_line)))
    warnings += source.warnings
    return Table(
        source, header_line, columns, lines, grid.separator, options.decimal, row_labels, tuple(warnings)
    )


def _told_apart(header: list[str], cells_under: list[list[str]]) -> Sequence[str | None]:
    """Distinct headers: a repeated one becomes `Cable (1)`, `Cable (2)`, or None if its column adds nothing."""
    positions = defaultdict(list)
    for position, name in enumerate(header):
        positions[name].append(position)
    names: list[str | None] = list(header)
    for name, alike in positions.items():
        if name and len(alike) > 1:
            contents = {tuple(cells_under[each]): each for each in alike if any(cells_under[each])}
            kept = set(contents.values()) or {alike[0]}
            for number, each in enumerate(alike, 1):
                names[each] = None if each not in kept else f"{name} ({number})" if len(kept) > 1 else name
    return names


def _marks_shown(readings: Collection[Reading]) -> set[str]:
    return {reading.mark for reading in readings if reading.mark and reading.in_thousands is None}
