"""Drives a loop that cools down: a step length, or a temperature."""

from collections.abc import Iterator

from ndc.heuristics.search import Search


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
