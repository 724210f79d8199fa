"""CSV files for a spreadsheet, in which no cell becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ndc.base.diagnostics import NdcError
from ndc.base.outputs import Guard, OutputFile

Tables = Mapping[str, Sequence[Mapping[str, Any]]]

# Where the locale's separator is a semicolon or a tab, a spreadsheet starts a new cell at those too.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")


def inert(text: str) -> str:
    """The text with an apostrophe before whatever a spreadsheet would evaluate."""
    return _FORMULA_START.sub(r"\1'", text)


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """The text of a CSV file. Pass numbers as numbers: the string "-1" is text. None and NaN are empty cells."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(inert, header))
    writer.writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def write_csv(file: OutputFile, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    text = csv_text(header, rows)
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII can do without.
    file.write(text if text.isascii() else f"\ufeff{text}")


def write_tables(folder: Path, tables: Tables, prefix: str, guard: Guard = Guard()) -> list[Path]:  # noqa: B008
    """Writes a CSV file for each list of records. The prefix keeps them apart from a spec's own, like links.csv."""
    paths = {name: folder / f"{prefix}{name}.csv" for name in tables}
    # An empty table gets no file, unless an earlier run's would then pass for this one's.
    paths = {name: path for name, path in paths.items() if tables[name] or path.exists()}
    make_folder(folder)
    files = {name: OutputFile(path, guard) for name, path in paths.items()}
    for name, file in files.items():
        header = list(dict.fromkeys(key for record in tables[name] for key in record))
        write_csv(file, header, (map(record.get, header) for record in tables[name]))
    return list(paths.values())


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
