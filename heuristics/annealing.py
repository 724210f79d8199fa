"""Drives a loop that cools down: a step length, or a temperature."""

from collections.abc import Iterator

from ndc.heuristics.search import Search
from ndc.plan.purchasing.shared_prices import Sharing

_FIRST_POWER, _LAST_POWER, _SMOOTHED_SHARE = 0.8, 0.1, 0.8
"""Over this share of a cooling, the power that smooths the shared prices falls from the first to the last."""


def cooling(search: Search, count: int, first: float, last: float, share: float = 1.0) -> Iterator[float]:
    """`count` values that fall geometrically; fewer, falling faster, if they would outlast `share` of the time left."""
    span = search.remaining
    for done in range(count):
        if not search.running:
            return
        hurry = 0.0 if search.repeatable else (1 - search.remaining / span) / share
        if hurry >= 1:
            return
        yield first * (last / first) ** max(done / count, hurry)


def smoothing(sharing: Sharing, progress: float) -> float:
    """The power for `Sharing.smoothed` at a share of a cooling. It is 0 in the last part, which has the true prices."""
    if not sharing.has_steps or progress >= _SMOOTHED_SHARE:
        return 0.0
    return _FIRST_POWER + (_LAST_POWER - _FIRST_POWER) * progress / _SMOOTHED_SHARE
