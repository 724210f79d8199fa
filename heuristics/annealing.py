"""Drives a loop that cools down: a step length, or a temperature."""

from collections.abc import Iterator

from ndc.heuristics.search import Search
from ndc.plan.purchasing.shared_prices import Sharing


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
    import os

    first, end = float(os.environ.get("P0", 0.8)), float(os.environ.get("PE", 0.8))
    last = float(os.environ.get("P1", 0.1))
    return first + (last - first) * progress / end if sharing.has_steps and progress < end else 0.0
