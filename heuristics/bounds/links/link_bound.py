"""`link-bound`: maximise the link relaxation, and then branch."""

import time

from ndc.heuristics.bounds.links.ascent import rough_ascent
from ndc.heuristics.bounds.links.branching import MOST_BYTES, bytes_held
from ndc.heuristics.bounds.links.forest import Forest
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.search import Search, Turns

_REPORT_SECONDS = 0.5


def run(search: Search) -> Turns:
    ascent = rough_ascent(search, 1000, 0.3).refined(search)
    runs = [(50, 0.02, 2e-3, 0.2), (2000, 0.1, 7e-4, 0.2)]
    for count, first, last, share in runs + [(20_000, 0.2, 2e-4, 0.9)] * (not search.options["branch"]):

        def climb(phase: Search) -> bool:
            span = phase.remaining
            ascent.run(phase, count, first, last, 0.95)  # noqa: B023
            search.prove(ascent.relaxation.proven(ascent.potential))
            return phase.remaining > 0.05 * span

        yield from stage(search, share, climb)
    if search.options["branch"]:
        yield from _branch(search, Forest(ascent))


def _branch(search: Search, forest: Forest) -> Turns:
    growing, reported = list(range(len(search.problem.periods))), 0.0
    while True:
        for _ in search.rounds():
            growing = [period for period in growing if not search.remaining or forest.branch(period)]
            if not growing or sum(map(bytes_held, forest.trees)) > MOST_BYTES:
                search.prove(forest.bound)
                return
            if time.monotonic() > reported + _REPORT_SECONDS:
                search.prove(forest.bound)
                reported = time.monotonic()
        search.prove(forest.bound)
        yield
