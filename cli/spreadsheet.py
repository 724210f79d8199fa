"""CSV files for a spreadsheet, in which no cell becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ndc.dsl.diagnostics import NdcError
from ndc.dsl.text import write_text

# Where the locale's separator is a semicolon or a tab, a spreadsheet starts a new cell at those too.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")


def inert(text: str) -> str:
    """With an apostrophe before whatever a spreadsheet would evaluate."""
    return _FORMULA_START.sub(r"\1'", text)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """Pass numbers as numbers: the string "-1" is text. None and NaN are empty cells."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(inert, header))
    writer.writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    text = csv_text(header, rows)
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII can do without.
    write_text(path, text if text.isascii() else f"\ufeff{text}")


def write_tables(folder: Path, tables: Mapping[str, Sequence[Mapping[str, Any]]], prefix: str) -> None:
    """A file for each list of records. The prefix keeps them apart from a spec's own tables, like links.csv."""
    make_folder(folder)
    for name, records in tables.items():
        header = list(dict.fromkeys(key for record in records for key in record))
        path = folder / f"{prefix}{name}.csv"
        # An empty table gets no file, unless an earlier run's would then pass for this one's.
        if records or path.exists():
            write_csv(path, header, (map(record.get, header) for record in records))


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise NdcError(f"cannot make the folder '{folder}': {error.strerror}") from None


def _cell(value: Any) -> str:
    if hasattr(value, "item"):
        value = value.item()
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return "" if math.isnan(value) else "unlimited" if value == math.inf else f"{value + 0.0:.15g}"
    return str(value) if isinstance(value, int) else inert(str(value))
