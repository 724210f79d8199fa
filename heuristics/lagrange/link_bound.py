"""`link-bound`: the link relaxation, maximised in ever longer runs."""

from ndc.heuristics.lagrange.ascent import rough_ascent
from ndc.heuristics.search import Search

_STALLED = 1e-4


def run(search: Search) -> None:
    ascent = rough_ascent(search, 1000, 0.2).refined(len(search.problem.periods), search)
    count, first, reached = 100, 0.02, 0.0
    for _ in search.rounds():
        ascent.run(search, count, first, share=0.9)
        bound = ascent.relaxation.proven(ascent.potential)
        search.prove(bound)
        if count > 3000 and bound <= reached * (1 + _STALLED):
            return
        count, first, reached = 4 * count, min(2.5 * first, 0.3), max(reached, bound)
