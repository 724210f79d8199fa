"""Reads measured traffic matrices from files, folders and data frames, and joins them into one `History`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ndc.analysis.history.cleaning import cleaned, merged, without_spikes
from ndc.analysis.history.formats import read_part
from ndc.analysis.history.matrices import History, unmeasured
from ndc.analysis.history.times import check_alike, repeats_of
from ndc.base.diagnostics import NdcError, Place, listing
from ndc.dsl.tables.table import TableOptions

_ENDINGS = (".csv", ".tsv", ".xlsx", ".xml")
_UNREAD_ENDINGS = (".xls", ".xlsm", ".xlsb", ".ods", ".parquet", ".gz", ".bz2", ".xz", ".zip")


def read_history(given: Any, options: TableOptions | None = None, max_volume: float | None = None) -> History:
    """A file, a folder of tables and XML files, a data frame, records, or a list of files and frames, as one history.

    Empty matrices are left out, and values above `max_volume` count as missing. Without it, a value far above all
    others is an error. A `History` is passed through.
    """
    if max_volume is not None and not max_volume > 0:
        raise NdcError(f"the largest volume to believe must be above 0, but is {max_volume:g}")
    if isinstance(given, History):
        return given
    is_list = isinstance(given, list | tuple) and not any(isinstance(each, Mapping) for each in given)
    sources = list(_sources(given if is_list else [given]))
    if not sources:
        raise NdcError("the history is an empty list")
    parts = [read_part(source, options) for source in sources]
    pairs = {
        pair: column for column, pair in enumerate(dict.fromkeys(p for part in parts for p in part.pairs))
    }
    times = tuple(time for part in parts for time in part.times)
    files = tuple(source for source in sources if isinstance(source, Path))
    place = Place(str(files[0]) if len(files) == len(sources) == 1 else "history")
    units = {unit._replace(spelling=""): unit.spelling for part in parts for unit in part.units}
    if len(units) > 1:
        raise NdcError(f"the history mixes {listing(units.values())}; convert it to the spec's unit", place)
    volume, first = unmeasured(len(times), len(pairs), place), 0
    for part in parts:
        volume[first : first + len(part.times), [pairs[pair] for pair in part.pairs]] = part.volume
        first += len(part.times)
    warnings = tuple(text for part in parts for text in part.warnings)
    places = [Place(str(each)) if isinstance(each, Path) else place for each in sources]
    origins = [origin for origin, part in zip(places, parts) for _ in part.times]
    check_alike(times, origins.__getitem__)
    repeats = [repeat for part in parts for repeat in repeats_of(part.times)]
    history = merged(History(times, tuple(pairs), volume, warnings), repeats, origins)
    stated = tuple(unit for part in parts for unit in part.units)[:1]
    return replace(cleaned(without_spikes(history, max_volume, place), place), inputs=files, units=stated)


def _sources(given: Sequence[Any]) -> Iterator[Any]:
    for source in given:
        if not isinstance(source, str | PathLike):
            yield source
        elif not (path := Path(source)).is_dir():
            yield path
        else:
            yield from _files_in(path)


def _files_in(folder: Path) -> list[Path]:
    """A folder's files of traffic, without hidden files and the lock files that Excel keeps beside an open workbook."""
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))
    for entry in entries:
        holds_tables = entry.is_dir() and any(each.suffix.lower() in _ENDINGS for each in entry.iterdir())
        if holds_tables or entry.suffix.lower() in _UNREAD_ENDINGS:
            remedy = f"name the files to read, which must be {listing(_ENDINGS, 'or')}, or move it away"
            raise NdcError(
                f"'{entry.name}' may hold traffic, but would be left out; {remedy}", Place(str(folder))
            )
    if not (files := [entry for entry in entries if entry.suffix.lower() in _ENDINGS]):
        raise NdcError(f"this folder has no {listing(_ENDINGS, 'or')} file", Place(str(folder)))
    return files
