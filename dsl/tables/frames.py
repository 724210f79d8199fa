"""A data frame, or records, as a table. No frame library is imported: frames are known by their methods."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from ndc.base import limits
from ndc.base.diagnostics import NdcError, Place
from ndc.base.text import Source, normalised
from ndc.dsl.tables.cell_values import spell_number
from ndc.dsl.tables.table import Table

Columns = list[tuple[Any, list[Any]]]


@dataclass(frozen=True)
class FrameTable(Table):
    """A table from a data frame. `lines` are positions in the frame, and messages call a row by its label in `index`."""

    index: tuple[Any, ...] = ()

    def row_name(self, row: int) -> str:
        return f"row {self.index[self.lines[row]]!r}"

    def place(self, row: int, column: str | None = None) -> Place:
        header = self.header(column) if column else None
        if header == "volume" and self.matrix_columns:
            header = self.matrix_columns[row]
        cell = f", column '{self.spelt(header)}'" if header else ""
        return Place(f"{self.source.name}, {self.row_name(row)}{cell}")


def frame_table(frame: Any, name: str, decimal: str | None = None) -> Table:
    """Takes a pandas or polars frame, an Arrow table, a mapping of columns, or records."""
    source = Source(f"table '{name}'", "")
    place = Place(source.name)
    index: list[Any] = []
    labels: list[Any] = []
    if hasattr(frame, "reset_index"):
        found, index, labels = _of_pandas(frame if hasattr(frame, "columns") else frame.to_frame(), place)
    else:
        found = _of_other(frame, place)
    lengths = {len(values) for _, values in found}
    if len(lengths) != 1:
        raise NdcError("its columns differ in length" if found else "it has no columns", place)
    count = lengths.pop()
    limits.require_at_most(count * len(found), limits.TABLE_CELLS, "cells", place)
    columns: dict[str, list[str]] = {}
    for key, values in found:
        if (header := _text(key)) in columns:
            raise NdcError(f"the column '{header}' stands twice", place)
        columns[header] = [_text(value) for value in values]
    unnamed = [header for header in columns if re.fullmatch(r"Unnamed: \d+", header)]
    if len(columns) - len(unnamed) <= 1 and sum(any(columns[header]) for header in unnamed) > 1:
        cause = "its columns have no names; if a title stands above them, tell pandas their row with header="
        raise NdcError(cause, place)
    row_labels = columns.pop("", None) or [_text(label) for label in labels]
    table = FrameTable(
        source, 0, columns, list(range(count)), None, decimal, row_labels, index=tuple(index or range(count))
    )
    return table.without([row for row, cells in enumerate(zip(*columns.values())) if not any(cells)])


def _of_pandas(frame: Any, place: Place) -> tuple[Columns, list[Any], list[Any]]:
    """A frame's columns, with its named index levels; its row labels; and those labels again if they are data."""
    if frame.columns.nlevels > 1:
        raise NdcError("its columns have several levels; give each column one name", place)
    index = frame.index
    found = [
        (name, index.get_level_values(level).tolist())
        for level, name in enumerate(index.names)
        if name is not None and name not in frame.columns
    ]
    labels = index.tolist()
    is_data = index.names == [None] and (index.dtype.kind not in "iu" or set(labels) == set(frame.columns))
    return found + [(key, values.tolist()) for key, values in frame.items()], labels, labels * is_data


def _of_other(frame: Any, place: Place) -> Columns:
    for method in ("to_dicts", "to_pylist"):
        if hasattr(frame, method):
            frame = getattr(frame, method)()
    if isinstance(frame, Mapping) and all(map(_is_sequence, frame.values())):
        return [(key, list(values)) for key, values in frame.items()]
    rows: list[Any] = (
        [row._asdict() if hasattr(row, "_asdict") else row for row in frame] if _is_sequence(frame) else [0]
    )
    if not all(isinstance(row, Mapping) for row in rows):
        cause = (
            f"expected a data frame, a list of records or a dict of columns, but got a {type(frame).__name__}"
        )
        raise NdcError(cause, place)
    keys = dict.fromkeys(key for row in rows for key in row)
    return [(key, [row.get(key) for row in rows]) for key in keys]


def _is_sequence(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return normalised(value).strip()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool | Integral):
        return str(value)
    if isinstance(value, Real | Decimal):
        return "" if math.isnan(value) else spell_number(float(value))
    if isinstance(value, list | tuple | set | frozenset):
        parts = [_text(item) for item in value]
        return ";".join(sorted(parts) if isinstance(value, set | frozenset) else parts)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return normalised(str(value)).strip()
