"""A table from a CSV file: its cells as text or as values, and the place of each."""

import csv
import io
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ndc.dsl import limits
from ndc.dsl.diagnostics import NdcError, Place, did_you_mean, listing
from ndc.dsl.problem import Floats
from ndc.dsl.text import Source, read_source
from ndc.dsl.values import Type, Value, cells

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WORDS = {"true": (Type.TRUTH, 1.0), "false": (Type.TRUTH, 0.0), "unlimited": (Type.NUMBER, np.inf)}


@dataclass(frozen=True)
class Table:
    source: Source
    header_line: int
    columns: dict[str, list[str]]
    lines: list[int]

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def header_place(self) -> Place:
        return self.source.place(self.header_line)

    def place(self, row: int, column: str | None = None) -> Place:
        place = self.source.place(self.lines[row])
        cell = self.texts(column)[row] if column else ""
        match = re.search(rf"(?<![\w.]){re.escape(cell)}(?![\w.])", place.text) if cell else None
        return self.source.place(place.line, match.start() + 1, len(cell)) if match else place

    def texts(self, column: str) -> list[str]:
        """A column's cells, all empty if the table lacks it."""
        return self.columns[column] if column in self.columns else [""] * len(self)

    def require(self, *columns: str) -> None:
        """The columns must be there, and filled in on every row."""
        for column in columns:
            if column not in self.columns:
                has = listing(f"'{name}'" for name in self.columns)
                raise NdcError(f"the table needs a column '{column}', but has {has}", self.header_place)
            if "" in self.columns[column]:
                raise NdcError(f"'{column}' is empty", self.place(self.columns[column].index("")))

    def allow_only(self, known: Collection[str]) -> None:
        """Refuse a column whose misspelt name would silently change the table's meaning."""
        for column in self.columns.keys() - set(known):
            if hint := did_you_mean(column, set(known) - self.columns.keys()):
                raise NdcError(f"the column '{column}' means nothing in this table{hint}", self.header_place)

    def values(self, column: str) -> Value:
        texts = self.texts(column)
        parsed = {text: _parse_cell(text) for text in set(texts)}
        types = cells([parsed[text][0] for text in texts], np.int8)
        return Value(types, cells([parsed[text][1] for text in texts], float), cells(texts, object))

    def numbers(self, column: str) -> Floats:
        """NaN stands for an empty cell."""
        value = self.values(column)
        types, numbers = value.type.ravel(), value.number.ravel()
        for row in np.flatnonzero((types != Type.UNSET) & ((types != Type.NUMBER) | np.isinf(numbers))):
            cause = f"'{column}' must be a number, but is \"{self.texts(column)[row]}\""
            raise NdcError(cause, self.place(int(row), column))
        return np.where(types == Type.UNSET, np.nan, numbers)


def read_table(path: Path, named_at: Place | None = None) -> Table:
    source = read_source(path, named_at)
    records = _records(source)
    if not records:
        raise NdcError("the table is empty: it needs at least a header", Place(source.name, 1))
    (header_line, header), *body = records
    for line, record in body:
        if any(record[len(header) :]):
            raise NdcError(
                f"this row has {len(record)} cells, but the header has {len(header)}", source.place(line)
            )
        record += [""] * (len(header) - len(record))
    columns: dict[str, list[str]] = {}
    for position, name in enumerate(header):
        if name in columns:
            raise NdcError(f"the column '{name}' stands twice", source.place(header_line))
        if name:
            columns[name] = [record[position] for _, record in body]
    return Table(source, header_line, columns, [line for line, _ in body])


def _records(source: Source) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(source.text), strict=True, skipinitialspace=True)
    records, line = [], 1
    try:
        for record in reader:
            if any(stripped := _stripped(record)):
                records.append((line, stripped))
            line = reader.line_num + 1
    except csv.Error as error:
        raise NdcError(f"this is not a CSV row: {error}", source.place(line)) from None
    return records


def _stripped(record: Iterable[str]) -> list[str]:
    return [cell.strip() for cell in record]


def _parse_cell(text: str) -> tuple[Type, float]:
    if not text:
        return Type.UNSET, 0.0
    digits = text.removesuffix("%")
    if _NUMBER.fullmatch(digits) and abs(float(digits)) <= limits.MAGNITUDE:
        return Type.NUMBER, float(digits) / (1 if digits == text else 100)
    return _WORDS.get(text.casefold(), (Type.TEXT, 0.0))
