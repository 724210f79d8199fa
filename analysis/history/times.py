"""What the labels of a history's matrices say about time: which are the same, and in which order they come."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any

from ndc.base.diagnostics import NdcError, Place

_WRITTEN = re.compile(
    r"(\d{1,4})([./-])(\d\d?)\2(\d{1,4})(?:,?[ T]+(\d\d?):(\d\d)(?::(\d\d))? ?([AP]M)?)?", re.IGNORECASE
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAMED_MONTH = re.compile(
    rf"^(?:(\d\d?)\.?[ -])?({'|'.join(_MONTHS)})[a-z]*\.?[ -](?:(\d\d?),? (?=\d{{4}}))?(\d{{4}}|\d\d)\b",
    re.IGNORECASE,
)
_YEAR = re.compile(r"\b(19|20)\d\d\b")
_TEXT = "no date or number"


def moment_of(label: str, month_first: bool = False) -> datetime | None:
    """The time in an ISO date, or in one like `25.10.2026`, `25 Oct 2026` or `10/25/26 2:30 PM`.

    With a zone it is in UTC.
    """
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(re.sub(" ?(UTC|GMT)$", "Z", label))
        return moment.astimezone(UTC) if moment.tzinfo else moment
    if found := _WRITTEN.fullmatch(_NAMED_MONTH.sub(_in_figures, label)):
        first, month, last, hour, minute, second = (int(found[group] or 0) for group in (1, 3, 4, 5, 6, 7))
        year, day = (first, last) if len(found[1]) == 4 else (last + 2000 * (last < 100), first)
        if month_first and len(found[1]) < 4 and found[2] != ".":
            day, month = month, day
        if found[8]:
            hour = hour % 12 + 12 * (found[8].upper() == "PM")
        with suppress(ValueError):
            return datetime(year, month, day, hour, minute, second)
    return None


def is_instant(label: str) -> bool:
    """Whether the label has a date and a time of day, and so names one measurement. `08:00` or `Monday` may recur."""
    return bool(re.search(r":\d\d|\d{8}\D\d{4}", label) and _readings(label))


def is_clock_change(label: str) -> bool:
    """Whether this local time may come twice: clocks go back in the small hours of a Sunday, in spring or autumn."""
    return is_instant(label) and any(
        not moment.tzinfo and moment.weekday() == 6 and moment.hour < 4 and moment.month in (3, 4, 9, 10, 11)
        for moment in _readings(label)
    )


def check_alike(labels: Sequence[str], place_of: Callable[[int], Place]) -> None:
    """Refuse labels that cannot be put in one order, such as that of a summary among dates."""
    kinds = list(map(_kind, labels))
    counts = Counter(kinds)
    if len(counts) > 1:
        usual = max(counts, key=lambda kind: (counts[kind], kind != _TEXT))
        odd = next(row for row, kind in enumerate(kinds) if kind != usual)
        remedy = "remove it if it is a sum or another summary, or else write" if _TEXT in counts else "write"
        raise NdcError(
            f"'{labels[odd]}' is {kinds[odd]}, but '{labels[kinds.index(usual)]}' is {usual}; "
            f"{remedy} all times alike",
            place_of(odd),
        )


def time_order(labels: Sequence[str]) -> list[int]:
    """The positions from the oldest to the newest. Labels that are neither dates nor different numbers stay put."""
    rows = list(range(len(labels)))
    with suppress(ValueError):
        numbers = list(map(float, labels))
        return sorted(rows, key=numbers.__getitem__) if len(set(numbers)) == len(numbers) else rows
    orders = []
    for read in (moment_of, partial(moment_of, month_first=True)):
        if all(moments := list(map(read, labels))):
            orders.append(_sorted(moments))
    is_sorted = all(map(_YEAR.match, labels)) and list(labels) == sorted(labels)
    if not orders and all(map(_YEAR.search, labels)) and not is_sorted:
        cause = f"the order of times like '{labels[0]}' is not known"
        raise NdcError(f"{cause}; write them like 2026-03-02 08:00, or number them", Place("history"))
    if not orders or rows in orders:
        return rows
    if rows[::-1] in orders:
        return rows[::-1]
    if orders[0] != orders[-1]:
        cause = f"the order of dates like '{labels[0]}' depends on whether the day or the month comes first"
        raise NdcError(f"{cause}; write them like 2026-03-02, or sort the rows by time", Place("history"))
    return orders[0]


def repeats_of(keys: Sequence[Any]) -> list[int]:
    """How often each key has come before."""
    counters: defaultdict[Any, Iterator[int]] = defaultdict(itertools.count)
    return [next(counters[key]) for key in keys]


def _sorted(moments: Sequence[Any]) -> list[int]:
    """The positions in order of time. An hour that a clock change repeats comes whole, and then again."""
    hours = [moment.replace(minute=0, second=0, microsecond=0) for moment in moments]
    keys = list(zip(hours, repeats_of(moments), moments))
    return sorted(range(len(keys)), key=keys.__getitem__)


def _in_figures(date: re.Match[str]) -> str:
    return f"{date[1] or date[3] or 1}.{_MONTHS.index(date[2].lower()) + 1}.{date[4]}"


def _readings(label: str) -> list[datetime]:
    """The dates that a label can mean, day first and month first. A plain number such as `20260302` is no date."""
    return [] if label.isdigit() else [*filter(None, (moment_of(label), moment_of(label, month_first=True)))]


def _kind(label: str) -> str:
    if moments := _readings(label):
        return "a time with a zone" if moments[0].tzinfo else "a time without a zone"
    return "a number" if re.fullmatch(r"-?\d+([.,]\d+)?", label) else _TEXT
