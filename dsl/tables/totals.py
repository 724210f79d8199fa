"""Finds the rows that sum up other rows."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence

from ndc.dsl.evaluate.values import Type
from ndc.dsl.tables.cell_values import read_cell
from ndc.dsl.tables.units import split_cell

_WORDS = (
    "(?:grand[ _-]?)?totals?|sub-?totals?|sum|sums|overall|average|avg|mean|count|summe|zwischensumme|gesamt|gesamtsumme|"
    "gesamtergebnis|insgesamt|totaal|totale|totaux|somme|suma|summa|razem|итого|合计|合計|σ|∑"
)
_LABEL = re.compile(rf"(?:{_WORDS})(?:[\s:.(].*)?|.*\s(?:{_WORDS}):?", re.IGNORECASE)
_BARE_LABEL = re.compile(rf"(?:{_WORDS})\s*[:.]?", re.IGNORECASE)
_MOST_FALSE_ALARMS = 20
"""After this many rows that only looked like totals, such names count as ordinary, which saves adding up."""
_COUNT = re.compile(r"\(?\d+\s+[^\W\d]+\)?|all(\s\w+)?|[-–—*]", re.IGNORECASE)


def is_total_label(text: str) -> bool:
    return len(text) < 80 and bool(_LABEL.fullmatch(text))


def total_rows(
    columns: Sequence[Sequence[str]], keys: Sequence[Sequence[str]], known: Collection[str]
) -> list[int]:
    """The rows that are totals. `keys` are the columns of both ends, or of names, and `known` the real names.

    A node may be called Total, so a row that has all its keys needs more than that word against it.
    """
    if not keys or not (count := len(keys[0])):
        return []
    uses = Counter(text for column in keys for text in column)
    labels = {text for text in uses if text not in known and is_total_label(text)}
    found: list[int] = []
    false_alarms = 0
    for row, key in enumerate(zip(*keys)):
        if row < count - 1 and "" not in key and labels.isdisjoint(key):
            continue
        first = next((column[row] for column in columns if column[row]), "")
        if "" in key:
            is_labelled = not labels.isdisjoint(key) or (first not in known and is_total_label(first))
            is_last = row == count - 1 and not any(key) and read_cell(first).type == Type.NUMBER
            is_total = is_labelled or (is_last and _adds_up(columns, keys, row, found))
        elif not labels.isdisjoint(key) or (
            row == count - 1 and first not in uses and _BARE_LABEL.fullmatch(first)
        ):
            others = [text for text in key if text not in labels]
            are_counts = all(_COUNT.fullmatch(text) or text == str(count - 1) for text in others)
            are_new = row > 0 and all(uses[text] == 1 and text not in known for text in others)
            is_plain = len(key) > 1 and any(_BARE_LABEL.fullmatch(text) for text in key)
            is_sure = is_plain and (are_new or (are_counts and not "".join(others).isdigit()))
            is_total = is_sure or ((are_counts or are_new) and _adds_up(columns, keys, row, found))
        else:
            continue
        if is_total:
            found.append(row)
        elif "" not in key and (false_alarms := false_alarms + 1) > _MOST_FALSE_ALARMS:
            labels = set()
    return found


def _adds_up(
    columns: Sequence[Sequence[str]], keys: Sequence[Sequence[str]], row: int, totals: list[int]
) -> bool:
    """Whether some number of the row is the sum of all above it, or of those since the last total."""
    since_last = range(totals[-1] + 1 if totals else 0, row)
    spans = [since_last, sorted(set(range(row)) - set(totals))] if row == len(keys[0]) - 1 else [since_last]
    for column in columns:
        if any(column is key for key in keys) or not column[row]:
            continue
        for span in (span[-10_000:] for span in spans):
            for in_thousands in (False, True):
                parts = [_number(column[above], in_thousands) for above in span if column[above]]
                total = _number(column[row], in_thousands)
                if any(parts) and math.isclose(sum(parts), total, rel_tol=1e-3, abs_tol=1e-9):
                    return True
    return False


def _number(text: str, in_thousands: bool) -> float:
    reading = read_cell(text)
    if reading.type != Type.NUMBER and (parts := split_cell(text)):
        reading = read_cell(parts[0])
    if reading.type != Type.NUMBER:
        return math.nan
    return reading.in_thousands if in_thousands and reading.in_thousands else reading.number
