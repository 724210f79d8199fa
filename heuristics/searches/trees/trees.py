"""`trees`: anneal a design on the mean period, refine it over all periods, anneal its routing trees; and again for longer.

While the design is chosen the cost functions' corners are rounded, since a descent would catch on them.
"""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.annealing import cooling
from ndc.heuristics.bounds.links.relaxation import BATCH, LinkRelaxation
from ndc.heuristics.kernels.chance import seed
from ndc.heuristics.limits import too_many_gains
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.trees.annealer import TreeAnnealer
from ndc.heuristics.searches.trees.state import TreeState
from ndc.problem.problem import Problem
from ndc.problem.transforms.periods import in_period

_OUTLINE_SOFTNESS, _OUTLINE_SHARE = 0.1, 0.65
_FEWEST_MOVES, _MOST_EFFORT, _MOST_STRICTNESS = 100, 64, 1e4


def run(search: Search) -> Turns:
    mean = _mean_period(search.problem)
    appeal = _appeal(search, mean)
    seed(int(search.rng.integers(2**31)))
    merged, whole = TreeAnnealer(mean, appeal), TreeAnnealer(search.problem, appeal)
    outline, effort = merged.first_state(), 1
    while True:
        for _ in search.rounds():
            outline = _improved(search.phase(_OUTLINE_SHARE * search.remaining), merged, outline, effort)
            moves = effort * max(len(appeal), _FEWEST_MOVES)
            state = whole.state(outline.is_open, outline.hop)
            state = whole.redesigned(search.phase(0.35 * search.remaining), state, 0.07, 2 * moves, 0.03)
            state = whole.redesigned(search.phase(0.3 * search.remaining), state, 0.04, moves, 0.005)
            if not _offered(search, whole, state, 100 * effort):
                merged.strictness = whole.strictness = min(4 * whole.strictness, _MOST_STRICTNESS)
            if search.best is not None and effort > 1:
                # It may be another method's, or have a design that only the true costs favour.
                state = whole.state_of(search.best)
                state = whole.redesigned(search.phase(0.2 * search.remaining), state, 0.0, moves, 0.005)
                _offered(search, whole, state, 20 * effort)
            effort = min(4 * effort, _MOST_EFFORT)
        yield
        # A longer turn gives the relaxation the time to come nearer to its optimum.
        merged.links.appeal[:] = whole.links.appeal[:] = _appeal(search, mean)


def _mean_period(problem: Problem) -> Problem:
    """One period with the mean volumes and unit costs, in which a link costs its share of being open throughout."""
    first, links = in_period(problem, 0), problem.links
    merged_links = replace(
        first.links,
        capacity=links.capacity.max(axis=0, keepdims=True),
        open_cost=(links.open_cost[:1] + links.keep_cost[1:].sum(axis=0)) / len(problem.periods),
        always_open=links.always_open.max(axis=0, keepdims=True),
        failed=links.failed.min(axis=1, keepdims=True),
    )
    demands = replace(first.demands, volume=problem.demands.volume.mean(axis=1, keepdims=True))
    return replace(
        first, links=merged_links, demands=demands, unit_cost=problem.unit_cost.mean(axis=1, keepdims=True)
    )


def _appeal(search: Search, mean: Problem) -> Floats:
    """L: how far the link relaxation of the mean period opens each link."""
    if not mean.has_opening_costs or too_many_gains(mean):
        return np.full(len(mean.links.names), 0.5)
    relaxation = LinkRelaxation(mean, search.rng)
    for step in cooling(search, 600 // BATCH, 0.5, 2e-3, share=0.05):
        relaxation.ascend(step)
    return relaxation.mean_open


def _improved(search: Search, merged: TreeAnnealer, outline: TreeState, effort: int) -> TreeState:
    """The *outline*, a design for the mean period, after some coolings. A few of them are hot enough to reshape it."""
    for _ in range(effort**2):
        moves_per_link, hot = (30, 0.3) if search.rng.random() < 0.3 else (15, 0.07)
        if search.running:
            moves = moves_per_link * len(merged.links.appeal)
            outline = merged.redesigned(search, outline, _OUTLINE_SOFTNESS, moves, hot)
    return outline


def _offered(search: Search, whole: TreeAnnealer, state: TreeState, passes: int) -> bool:
    """Anneal the trees under the true costs, and offer the result. False if the traffic does not fit."""
    whole.reroute(search.phase(0.8 * search.remaining), state, passes)
    fits = not whole.is_overloaded(state)
    if fits:
        search.offer(whole.plan_of(state))
    return fits
