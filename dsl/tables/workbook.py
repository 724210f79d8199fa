"""One sheet of an `.xlsx` workbook as rows of text, so that it goes the way of a CSV file."""

import datetime
import io
import re
import warnings
import zipfile
from functools import lru_cache
from typing import Any

from ndc.base import limits
from ndc.base.diagnostics import NdcError, Place, did_you_mean, listing
from ndc.base.text import Source, normalised
from ndc.dsl.evaluate.values import Type
from ndc.dsl.tables.cell_values import read_cell, spell_number
from ndc.dsl.tables.headers import folded
from ndc.dsl.tables.table_layout import ROWS_SEARCHED, Grid, trimmed
from ndc.dsl.tables.units import RATE, split_cell, unit_of

_ZIP, _OLD_OR_LOCKED = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LAST_ROW = 2**20
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c(?: (?:[^>]* )?r="([A-Z]{1,3})\d[^>]*| [^>]*)?(?<!/)>\s*<(?!/)')
_FORMAT_UNIT = re.compile(r'\[\$([^-\]]+)[^\]]*\]|\[[^\]]*\]|"([^"]*)"|\\(.)|[_*].|([$€£¥])')
_NETWORK_TABLES = ("nodes", "links", "demands")
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_TO_BE_COMPUTED = re.compile(rb'fullCalcOnLoad="(1|true)"')
_ESCAPED_BLANK = re.compile(r"_x(000[9AD]|0020|00A0)_", re.IGNORECASE)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OR_LOCKED))


def sheet_grid(data: bytes, file: str, sheet_name: str | None, content: str) -> Grid:
    start = Place(file, 1)
    if data.startswith(_OLD_OR_LOCKED):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise NdcError("this workbook is encrypted; save a copy without its password or label", start)
        raise NdcError(
            "this is an old .xls workbook, which is not read; open it and save it as .xlsx or CSV", start
        )
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.require_at_most(unpacked, limits.FILE_BYTES, "bytes in the unpacked workbook", start)
        parts = archive.namelist()
        for part, kind in (
            ("content.xml", ".ods"),
            ("xl/workbook.bin", ".xlsb"),
            ("Index/Document.iwa", "Numbers"),
        ):
            if part in parts:
                raise NdcError(
                    f"{kind} workbooks are not read; open this one and save it as .xlsx or CSV", start
                )
        is_stale = "xl/workbook.xml" in parts and bool(
            _TO_BE_COMPUTED.search(archive.read("xl/workbook.xml"))
        )
        with warnings.catch_warnings(action="ignore"):
            return _read(data, file, sheet_name, content, is_stale)
    except NdcError:
        raise
    except Exception:  # openpyxl fails on a damaged file in every way, and its words would not help.
        cause = "this is not a readable .xlsx workbook; if it is an archive, unpack it, or else save it again"
        raise NdcError(cause, start) from None


def _read(data: bytes, file: str, sheet_name: str | None, content: str, is_stale: bool) -> Grid:
    """Reads one sheet. `is_stale` is true if the workbook asks for its formulas to be computed when it is opened."""
    import openpyxl

    def sheets(computed: bool) -> dict[str, Any]:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Many writers state a wrong size, which would cut the table short.
        return {normalised(sheet.title): sheet for sheet in book.worksheets}

    by_title = sheets(computed=True)
    title = _choose(by_title, sheet_name, content, Place(file, 1))
    name = f"{file}[{title}]" if len(by_title) > 1 else file
    # Streaming, which keeps memory bounded, has no public way to a sheet's merged cells.
    markup = by_title[title]._get_source().read()
    width = _filled_width(markup)
    has_formulas = _FORMULA.search(markup)
    formulas = (
        sheets(computed=False)[title].iter_rows(max_col=width, values_only=True) if has_formulas else None
    )
    texts: list[list[str]] = []
    results: list[Any] = []
    struck: list[int] = []
    cell_count = 0
    for line, row in enumerate(by_title[title].iter_rows(max_col=width), 1):
        limits.require_at_most(line, _LAST_ROW, "rows", Place(name, line))
        for cell, formula in zip(row, next(formulas) if formulas else ()):
            if formula is not None and cell.value is None and cell.data_type != "str":
                cause = f"the formula in {cell.coordinate} has no saved result; open the workbook and save it"
                raise NdcError(cause, Place(name, line))
            if is_stale and formula is not None and formula != cell.value:
                results.append(cell)
        texts.append(trimmed([_text(cell, content in _NETWORK_TABLES) for cell in row]))
        cell_count += len(texts[-1])
        limits.require_at_most(cell_count, limits.TABLE_CELLS, "cells", Place(name, line))
        if texts[-1] and all(cell.font.strike for cell in row if cell.value is not None):
            struck.append(line)
    _fill_merged_cells(texts, markup, Place(name, 1))
    source = Source(name, "\n".join(" | ".join(row).replace("\n", " ") for row in texts))
    if struck:
        cause = "this row is struck through; delete it or, if it counts, remove the line through it"
        raise NdcError(cause, source.place(struck[0]))
    # Libraries that write workbooks compute nothing, and save 0 for each formula.
    if results and not any(cell.value for cell in results):
        cause = (
            f"the formulas in {listing((cell.coordinate for cell in results), most=4)} were never computed"
        )
        raise NdcError(
            f"{cause}; open the workbook, recalculate it and save it", source.place(results[0].row)
        )
    if sheet_name is None and by_title[title].sheet_state != "visible":
        cause = f"the sheet '{title}' is hidden; name the one you mean after the file's name, as in {{ sheet: \"{title}\" }}"
        raise NdcError(cause, Place(name, 1))
    return Grid(source, [(line, row) for line, row in enumerate(texts, 1) if row], None)


def _filled_width(markup: bytes) -> int | None:
    """The last column that has content, if the cells say where they are. Formats may reach to column XFD."""
    from openpyxl.utils import column_index_from_string

    columns = set(_FILLED_CELL.findall(markup))
    return (
        None
        if b"" in columns
        else max((column_index_from_string(each.decode()) for each in columns), default=1)
    )


def _choose(sheets: dict[str, Any], wanted: str | None, content: str, place: Place) -> str:
    for title in sheets:
        if folded(title) == folded(content if wanted is None else wanted):
            return title
    titles = listing(
        f"'{title}'" + " (hidden)" * (sheet.sheet_state != "visible") for title, sheet in sheets.items()
    )
    if wanted is not None:
        raise NdcError(f"there is no sheet '{wanted}', only {titles}{did_you_mean(wanted, sheets)}", place)
    shown = {title: _first_rows(sheet) for title, sheet in sheets.items() if sheet.sheet_state == "visible"}
    filled = [title for title, rows in shown.items() if any(rows)]
    # A sheet of notes has no two cells side by side, nor is it a list of names.
    filled = [
        title for title in filled if any(len(row) > 1 or row == ["name"] for row in shown[title])
    ] or filled
    if len(filled) > 1:
        choice = f'{{ sheet: "{filled[0]}" }}'
        raise NdcError(f"the workbook has the sheets {titles}; choose with {choice} after its name", place)
    hidden = [title for title, sheet in sheets.items() if title not in shown and any(_first_rows(sheet))]
    return (filled or hidden or list(sheets))[0]


def _first_rows(sheet: Any) -> list[list[str]]:
    rows = sheet.iter_rows(max_row=ROWS_SEARCHED, values_only=True)
    return [[folded(str(value)) for value in row if value is not None] for row in rows]


def _text(cell: Any, with_unit: bool) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if with_unit and isinstance(value, int | float) and (unit := _unit_shown(cell.number_format)):
        return f"{spell_number(value)} {unit}"
    if isinstance(value, int) and not cell.number_format.strip("0"):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, float):
        return spell_number(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return normalised(_ESCAPED_BLANK.sub(lambda escape: chr(int(escape[1], 16)), str(value)))


@lru_cache
def _unit_shown(number_format: str) -> str | None:
    """The rate or the currency that a format such as `0 "Gbit/s"` shows beside the number as it is stored."""
    positive = number_format.split(";")[0]
    shown = "".join(map("".join, _FORMAT_UNIT.findall(positive))).strip()
    unit = unit_of(shown)
    is_scaled = re.search(r"[0#],+(?![0#])|%", _FORMAT_UNIT.sub("", positive))
    return (
        shown
        if unit and not is_scaled and (unit.dimension == RATE or (unit.is_money and unit.scale == 1))
        else None
    )


def _fill_merged_cells(texts: list[list[str]], markup: bytes, place: Place) -> None:
    """Copies a merged cell, which is saved only at its top left, to its rows and, unless it is a title, its columns."""
    from openpyxl.utils import range_boundaries

    cell_count = 0
    for reference in _MERGED.findall(markup):
        left, top, right, bottom = range_boundaries(reference.decode())
        rows = texts[top - 1 : bottom]
        if not rows or len(rows[0]) < left or not (text := rows[0][left - 1]):
            continue
        parts = split_cell(text)
        is_amount = read_cell(text).type != Type.TEXT or (parts and unit_of(parts[1]))
        right = right if is_amount and any(rows[0][: left - 1]) else left
        cell_count += len(rows) * right
        limits.require_at_most(cell_count, limits.TABLE_CELLS, "cells", place)
        for row in filter(None, rows):
            row += [""] * (right - len(row))
            row[left - 1 : right] = [text] * (right - left + 1)
