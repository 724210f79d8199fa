"""`trees`: breed designs on merged periods, refine the best in time, anneal its routing trees; and again for longer.

While the design is chosen the cost functions' corners are rounded, since a descent would catch on them.
"""

import numpy as np

from ndc.heuristics.limits import too_many_potentials
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.trees import rerouting
from ndc.heuristics.searches.trees.coarse import coarsened
from ndc.heuristics.searches.trees.diving import Ascent
from ndc.heuristics.searches.trees.level import Level, Schedule
from ndc.heuristics.searches.trees.outlines import Outlines
from ndc.heuristics.searches.trees.state import State
from ndc.plan.purchasing.cheapest import provisioned

_FEWEST_MOVES = 100
_MOST_EFFORT = 64
_MOST_STRICTNESS = 1e4


def run(search: Search) -> Turns:
    problem, link_count = search.problem, len(search.problem.links.names)
    rerouting.seed(int(search.rng.integers(2**31)))
    has_guide = problem.has_opening_costs and not too_many_potentials(problem)
    ascent = Ascent(search, 600, 0.05) if has_guide else None
    appeal = np.full(link_count, 0.5) if ascent is None else ascent.mean_open[0]
    rough, middle, fine = (Level(coarsened(problem, count), appeal) for count in (1, 3, len(problem.periods)))
    start = rough.guided_state()
    if problem.links.module_size.any():
        # A dive chooses no modules, so the best design so far is the better start.
        ascent, start = None, rough.taken_from(fine, fine.state_of(search.best)) if search.best else start
    outlines = Outlines(rough, ascent, start)
    _finish(search, fine, fine.taken_from(rough, outlines.members[0]), 0)

    effort = 1
    while True:
        for _ in search.rounds():
            breeding = search.phase(0.65 * search.remaining)
            for _ in range(max(effort**2, 2)):
                if breeding.running:
                    outlines.breed(breeding)
            moves = effort * max(link_count, _FEWEST_MOVES)
            state = middle.taken_from(rough, outlines.members[0])
            state = middle.redesigned(search, state, Schedule(0.07, 3 * moves, 0.03, 0.004, 0.35))
            state = fine.redesigned(
                search, fine.taken_from(middle, state), Schedule(0.04, moves, 0.005, 0.001, 0.3)
            )
            fits = _finish(search, fine, state, 100 * effort)
            if search.best is not None and effort > 1:
                # It may have come from elsewhere, or have a design that only the true costs favour.
                state = fine.redesigned(
                    search, fine.state_of(search.best), Schedule(0.0, moves, 0.005, 0.001, 0.2)
                )
                _finish(search, fine, state, 20 * effort)
            if not fits:
                for level in (rough, middle, fine):
                    level.strictness = min(4 * level.strictness, _MOST_STRICTNESS)
                outlines.reprice()
            effort = min(4 * effort, _MOST_EFFORT)
        yield
        if ascent is not None:
            # The first turn was too short for it.
            ascent.run(search, 600, 0.05)
            for level in (rough, middle, fine):
                level.guide.appeal[:] = ascent.mean_open[0]


def _finish(search: Search, level: Level, state: State, sweeps: int) -> bool:
    """Anneal the trees under the true costs, and offer the result. True if the traffic fits."""
    level.reroute(search, state, Schedule(0.0, sweeps, 0.5, 0.01, 0.8))
    plan, fits = level.plan(state), not level.is_overloaded(state)
    if fits:
        search.offer(plan)
    if search.problem.links.module_size.any():
        search.offer(provisioned(search.problem, plan.routings))
    return fits
