"""Binary search in compiled code."""

from ndc.base.arrays import Floats
from ndc.base.jit.compiled import inlined


@inlined
def lowest_holding(room: Floats, low: int, high: int, need: float) -> int:
    """The first position from `low` on with room for the need, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if room[middle] >= need else (middle + 1, high)
    return low
