"""What the text of a table's cell stands for, in any of the ways that spreadsheets write it."""

import math
import re
from typing import NamedTuple

from ndc.base import limits
from ndc.dsl.evaluate.values import BOOLEAN_WORDS, PLAIN_NUMBER, Type

POINT, COMMA = ".", ","
_CURRENCY = r"(?:[$€£¥₹]\s?)?"
_DRESSED = re.compile(rf"([+-]?){_CURRENCY}([0-9.,'’ \xa0\u202f\u2009eE+-]*?[0-9.])\s?(%|[$€£¥₹])?")
_UNDRESSED = re.compile(r"[0-9]{1,20}(?:\.(?![0-9]{3}$)[0-9]{1,20})?")
_TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,'’\s])(?:[0-9]{2,3}\1)*[0-9]{3}(?:(?!\1)[.,][0-9]+)?")
_PLAIN_SIGNS = str.maketrans("０１２３４５６７８９．，％＋－−", "0123456789.,%+--")
_WORDS = {
    **dict.fromkeys(
        ("unlimited", "inf", "+inf", "infinity", "+infinity", "infinite", "∞"), (Type.NUMBER, math.inf)
    ),
    **{word: (Type.BOOLEAN, float(truth)) for word, truth in BOOLEAN_WORDS.items()},
}


class Reading(NamedTuple):
    """The value of a cell. `mark` is the decimal mark that `number` assumes.

    `in_thousands` is the number if that mark groups digits instead, for a cell such as `1,250`.
    """

    type: Type
    number: float = 0.0
    mark: str | None = None
    in_thousands: float | None = None


def other_mark(mark: str) -> str:
    return COMMA if mark == POINT else POINT


def read_cell(text: str) -> Reading:
    if not text:
        return Reading(Type.UNSET)
    if _UNDRESSED.fullmatch(text):
        return Reading(Type.NUMBER, float(text), POINT if POINT in text else None)
    dressed = _DRESSED.fullmatch(text.translate(_PLAIN_SIGNS)) if len(text) < 100 else None
    if dressed is None:
        return Reading(*_WORDS.get(text.casefold(), (Type.TEXT, 0.0)))
    digits, unit = dressed[1] + dressed[2], 100 if dressed[3] == "%" else 1
    if both := _TWO_READINGS.fullmatch(digits):
        decimal, whole = (float(digits.replace(both[1], instead)) / unit for instead in (POINT, ""))
        return Reading(Type.NUMBER, decimal, both[1], whole)
    mark = None
    if grouped := _GROUPED.fullmatch(digits):
        mark = other_mark(grouped[1]) if grouped[1] in (POINT, COMMA) else None
        digits = digits.replace(grouped[1], "")
    mark = mark or next((mark for mark in (POINT, COMMA) if mark in digits), None)
    digits = digits.replace(COMMA, POINT)
    if PLAIN_NUMBER.fullmatch(digits) and abs(float(digits)) <= limits.MAGNITUDE:
        return Reading(Type.NUMBER, float(digits) / unit, mark)
    return Reading(Type.TEXT)


def spell_number(number: float) -> str:
    """Text that `read_cell` reads as this number, and as no other."""
    text = repr(number).removesuffix(".0")
    return text + "0" if _TWO_READINGS.fullmatch(text) else text
