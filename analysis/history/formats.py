"""One part of a history: a wide or a long table, a data frame, or an XML file of SNDlib."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ndc.analysis.history.matrices import History, Pair, pair_name, unmeasured
from ndc.analysis.history.times import check_alike, is_clock_change, moment_of, repeats_of
from ndc.base.arrays import Floats, Ints
from ndc.base.diagnostics import NdcError, listing, warning
from ndc.base.text import read_source
from ndc.dsl.readers.elements import parse_xml
from ndc.dsl.readers.imported import number
from ndc.dsl.readers.sndlib import traffic_unit
from ndc.dsl.tables.frames import frame_table
from ndc.dsl.tables.headers import end_columns, folded, words
from ndc.dsl.tables.table import Table, TableOptions, read_table
from ndc.dsl.tables.totals import is_total_label
from ndc.dsl.tables.units import RATE, split_header

_ARROW = re.compile(r"\s*(?:->|=>|>|→)\s*")
_MISSING = frozenset({"na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "\\n"})
_SUMMARIES = frozenset({"mean", "average", "max"})
_BOOKKEEPING = frozenset(
    {"id", "no", "nr", "index", "row", "seq", "sample", "samples", "interval", "duration", "step", "seconds"}
    | {"time", "timestamp", "epoch", "date", "year", "month", "week", "weekday", "day", "hour", "minute"}
    | {"status", "errors", "note", "notes", "comment", "remark"}
)
"""Words in the header of a column whose numbers are no traffic."""
_LONG_COLUMNS = {
    "time": ("time", "timestamp", "datetime", "date", "sample"),
    "source": ("source", "src", "from", "origin"),
    "target": ("target", "dst", "to", "destination"),
    "volume": ("volume", "value", "traffic", "demand"),
}
_FORMS = (
    "a history has a column for each pair, headed like 'A>B', or the columns time, source, target and volume"
)


def read_part(source: Any, options: TableOptions | None) -> History:
    """The matrices of one file or data frame, as they stand in it."""
    if not isinstance(source, Path):
        if getattr(getattr(source, "columns", None), "nlevels", 1) == 2:
            source = source.set_axis([f"{start}>{end}" for start, end in source.columns], axis=1)
        return _from_table(frame_table(source, "history", options.decimal if options else None))
    if source.suffix.lower() == ".xml":
        return _from_xml(source)
    return _from_table(read_table(source, None, options))


def _from_table(table: Table) -> History:
    columns = {
        role: next(filter(None, map(table.header, spellings)), None)
        for role, spellings in _LONG_COLUMNS.items()
    }
    if not (columns["source"] and columns["target"]):
        plain = [header for header in table.columns if not _ARROW.search(header)]
        columns["source"], columns["target"] = end_columns(plain) or (None, None)
    history = _from_long(table, columns) if columns["source"] and columns["target"] else _from_wide(table)
    return replace(history, warnings=(*table.warnings, *history.warnings))


def _is_summary(label: str) -> bool:
    return is_total_label(label) or folded(label).rstrip(":") in _SUMMARIES


def _refuse_summary_labels(table: Table, stamps: list[str]) -> None:
    for label in filter(_is_summary, dict.fromkeys(stamps)):
        raise NdcError(f"'{label}' is not a measurement; remove this row", table.place(stamps.index(label)))


def _from_wide(table: Table) -> History:
    pairs: dict[Pair, str] = {}
    others, units = [], []
    for header in table.columns:
        stem, unit = split_header(header)
        # Without brackets, what looks like a unit is part of a node's name.
        has_unit = unit is not None and unit.dimension == RATE and _ARROW.search(stem) and header[-1] in ")]"
        units += [unit] if unit and has_unit else []
        ends = _ARROW.split(stem if has_unit else header)
        if len(ends) == 1:
            others.append(header)
        elif len(ends) > 2 or not all(ends) or ends[0].endswith("<"):
            raise NdcError(
                f"the column '{header}' must name one source and one target, like 'A>B'", table.header_place
            )
        elif (earlier := pairs.setdefault((ends[0], ends[1]), header)) != header:
            raise NdcError(f"the columns '{earlier}' and '{header}' are the same pair", table.header_place)
    if not pairs:
        has = listing(f"'{header}'" for header in table.columns)
        raise NdcError(f"{_FORMS}, but this table has {has}", table.header_place)
    first = next(iter(table.columns))
    leading = [header for header in others if header == first or folded(header) in _LONG_COLUMNS["time"]]
    labels = [table.texts(header) for header in leading] or [table.row_labels or [""] * len(table)]
    stamps = [" ".join(parts).strip() for parts in zip(*labels)]
    _refuse_unread_traffic(table, others, leading, {node for pair in pairs for node in pair})
    unread = listing(f"'{header}'" for header in others if header not in leading)
    notes = (warning(f"columns that hold no pair's traffic are left out: {unread}", table.header_place),)
    volume = np.array(_volumes(table, list(pairs.values()))).T
    # Below rows with times, one with neither a time nor traffic is only padding.
    is_timed = any(stamps)
    rows = [row for row, stamp in enumerate(stamps) if stamp or not is_timed or (volume[row] > 0).any()]
    _refuse_summaries(table, stamps, rows, volume)
    times = tuple(stamps[row] or table.row_name(row) for row in rows)
    return History(times, tuple(pairs), volume[rows], notes if unread else (), units=tuple(units))


def _refuse_unread_traffic(table: Table, headers: list[str], leading: list[str], nodes: set[str]) -> None:
    """Refuses a column of numbers that names no pair, unless its header says that they are no traffic."""
    for header in headers:
        if not any(re.fullmatch(r"[\d\s.,'+eE]*\d(\s?\D+)?", text) for text in table.texts(header)):
            continue
        stem = split_header(header).stem
        named = [
            re.findall(rf"(?<![^\W_]){re.escape(node)}(?![^\W_])", stem, re.IGNORECASE) for node in nodes
        ]
        is_other = header in leading or _is_summary(stem) or not _BOOKKEEPING.isdisjoint(words(header))
        if sum(map(len, named)) > 1 or not is_other:
            remedy = "head it like 'A>B' if it is traffic, or else remove it"
            raise NdcError(
                f"the column '{header}' has numbers, but names no pair; {remedy}", table.header_place
            )


def _refuse_summaries(table: Table, stamps: list[str], rows: list[int], volume: Floats) -> None:
    """Refuses a row of a wide table that lacks a time like the other rows', or that sums them up."""
    _refuse_summary_labels(table, stamps)
    remedy = "remove it if it is a sum or another summary, or else give it a time"
    if any(stamps) and (blank := [row for row in rows if not stamps[row]]):
        raise NdcError(f"this row has no time; {remedy}", table.place(blank[0]))
    check_alike([stamps[row] for row in rows], lambda position: table.place(rows[position]))
    if len(rows) > 3 and not (stamps[rows[-1]].isdigit() or moment_of(stamps[rows[-1]])):
        above, last = np.nansum(volume[rows[:-1]], axis=0), np.nan_to_num(volume[rows[-1]])
        if last.any() and np.allclose(above, last, rtol=1e-3, atol=0):
            cause = (
                "this row is the sum of those above; remove it, or give every row its date if it is measured"
            )
            raise NdcError(cause, table.place(rows[-1]))


def _from_long(table: Table, columns: dict[str, str | None]) -> History:
    headers = [header or role for role, header in columns.items()]
    if columns["volume"] is None:
        others = [header for header in table.columns if header not in headers]
        if len(others) != 1 or columns["time"] is None:
            table.require("volume")
        headers[-1] = others[0]
    table.require(*headers[:3])
    stamps = table.texts(headers[0])
    if (date := table.header("date")) not in (None, headers[0]):
        stamps = [f"{day} {time}" for day, time in zip(table.texts(str(date)), stamps)]
    ends = list(zip(table.texts(headers[1]), table.texts(headers[2])))
    _refuse_summary_labels(table, stamps)
    # A pair's second value in the hour that a clock change repeats belongs to a second matrix.
    repeated = set(filter(is_clock_change, set(stamps)))
    seconds = repeats_of(list(zip(stamps, ends)))
    matrices = [(stamp, stamp in repeated and repeat > 0) for stamp, repeat in zip(stamps, seconds)]
    times, pairs = dict.fromkeys(matrices), dict.fromkeys(ends)
    volume = unmeasured(len(times), len(pairs), table.header_place)
    cell = _positions(matrices) * len(pairs) + _positions(ends)
    _, first, same = np.unique(cell, return_index=True, return_inverse=True)
    for row in np.flatnonzero(first[same] != np.arange(len(cell))):
        cause = (
            f"{pair_name(ends[row])} at {stamps[row]} also stands on {table.row_name(int(first[same[row]]))}"
        )
        raise NdcError(cause, table.place(int(row)))
    volume.flat[cell] = _volumes(table, headers[3:])[0]
    units = filter(None, [table.unit(headers[3]), *map(traffic_unit, dict.fromkeys(table.texts("unit")))])
    return History(tuple(stamp for stamp, _ in times), tuple(pairs), volume, units=tuple(units))


def _positions(keys: Sequence[object]) -> Ints:
    """The position of each key among the distinct keys, in the order of their first appearance."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in keys], np.int64)


def _volumes(table: Table, headers: list[str]) -> list[Floats]:
    blanked = {
        header: ["" if text.casefold() in _MISSING else text for text in table.texts(header)]
        for header in headers
    }
    measured = replace(table, columns={**table.columns, **blanked})
    volumes = [measured.numbers(header) for header in headers]
    for header, volume in zip(headers, volumes):
        for row in np.flatnonzero(volume < 0):
            cause = f"traffic must be at least 0, but is {volume[row]:g}; leave a missing value empty"
            raise NdcError(cause, table.place(int(row), header))
    return volumes


def _from_xml(path: Path) -> History:
    source = read_source(path)
    root = parse_xml(source)
    if root.tag != "network":
        raise NdcError(f"an SNDlib matrix is a <network>, but this is a <{root.tag}>", root.place)
    volumes: dict[Pair, float] = {}
    for demand in root.every("demands", "demand"):
        value = number(demand.text_of("demandValue"), "demandValue", demand.place)
        unit = number(demand.text_of("routingUnit", "1"), "routingUnit", demand.place)
        if min(value, unit) < 0:
            raise NdcError(f"traffic must be at least 0, but is {min(value, unit):g}", demand.place)
        pair = demand.text_of("source"), demand.text_of("target")
        volumes[pair] = volumes.get(pair, 0.0) + unit * value
    time = next((element.text for element in root.every("meta", "time") if element.text), path.stem)
    units = tuple(filter(None, (traffic_unit(element.text) for element in root.every("meta", "unit"))))
    return History((time,), tuple(volumes), np.array([list(volumes.values())]), source.warnings, units=units)
