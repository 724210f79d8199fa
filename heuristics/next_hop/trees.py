"""`trees`: anneal the design on merged periods, then on finer ones, then the routing trees; and again for longer.

While the design is chosen the cost functions' corners are rounded, since a descent would catch on them.
"""

import numpy as np

from ndc.dsl.problem import Floats
from ndc.heuristics.lagrange import link_bound_obstacle
from ndc.heuristics.lagrange.ascent import rough_ascent
from ndc.heuristics.lagrange.coarse import coarsened
from ndc.heuristics.lagrange.pacing import cooling
from ndc.heuristics.next_hop import rerouting
from ndc.heuristics.next_hop.level import Level
from ndc.heuristics.next_hop.state import State
from ndc.heuristics.search import Search
from ndc.plan.provision import provisioned

_BATCH = 50
_MOST_STRICTNESS = 1e4


def run(search: Search) -> None:
    problem = search.problem
    rerouting.seed(int(search.rng.integers(2**31)))
    appeal = np.full(len(problem.links.names), 0.5)
    if link_bound_obstacle(problem) is None:
        appeal = rough_ascent(search, 500, 0.05).mean_open[0]
    rough, middle, fine = (Level(coarsened(problem, count), appeal) for count in (1, 3, len(problem.periods)))
    outline = rough.guided_state()
    if search.best is not None and problem.links.module_size.any():
        outline = rough.taken_from(fine, fine.state_of(search.best))
    rough.settle(outline, rough.prices(0.1))
    _finish(search, fine, fine.taken_from(rough, outline), 20)

    effort = 1
    for _ in search.rounds():
        moves = effort * len(appeal)
        outline = _redesign(search, rough, outline, 0.1, 8 * moves, 0.15, 0.02, 0.4)
        state = _redesign(
            search, middle, middle.taken_from(rough, outline), 0.07, 4 * moves, 0.05, 0.005, 0.4
        )
        state = _redesign(search, fine, fine.taken_from(middle, state), 0.04, 2 * moves, 0.01, 0.001, 0.4)
        if not _finish(search, fine, state, 100 * effort):
            for level in (rough, middle, fine):
                level.strictness = min(4 * level.strictness, _MOST_STRICTNESS)
        effort = min(3 * effort, 100)


def _redesign(
    search: Search,
    level: Level,
    state: State,
    softness: float,
    moves: int,
    hot: float,
    cold: float,
    share: float,
) -> State:
    prices = level.prices(softness)
    level.settle(state, prices)
    best, order = state.copy(), search.rng.permutation(len(state.cost))
    if level.typical_cost:
        level.anneal_design(state, best, prices, order, 0, 0.0)
        for heat in cooling(search, moves // _BATCH + 1, hot, cold, share):
            level.anneal_design(state, best, prices, order, _BATCH, heat * level.typical_cost)
    return best


def _finish(search: Search, level: Level, state: State, sweeps: int) -> bool:
    """Anneal the trees under the true costs, and offer the result. True if the traffic fits."""
    prices = level.prices(0.0)
    level.settle(state, prices)
    for heat in cooling(search, sweeps // 10, 0.5, 0.01, 0.8):
        temperatures: Floats = np.full(10, heat * level.typical_volume * level.unit_price / len(state.cost))
        for situation in range(len(state.cost)):
            level.anneal_trees(state, prices, situation, temperatures)
    level.settle(state, prices)
    plan, fits = level.plan(state), not level.is_overloaded(state)
    if fits:
        search.offer(plan)
    if search.problem.links.module_size.any():
        search.offer(provisioned(search.problem, plan.routings))
    return fits
