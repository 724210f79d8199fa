"""Lagrangian relaxations of flow conservation, and the methods that maximise them."""

from ndc.dsl.problem import Problem
from ndc.heuristics.method import ITERATIONS, Method, Option

_MOST_POTENTIALS = 30_000_000


def link_bound_obstacle(problem: Problem) -> str | None:
    bands = problem.uncertainty
    if not problem.demands.volume.any():
        return "the spec has no demands"
    if not problem.has_opening_costs:
        return "no link costs anything to open or keep"
    if bands is not None and bands.counts.at_least[..., bands.sign < 0].any():
        return "demands that must fall let a link carry more than its capacity at the forecast"
    if problem.demands.volume.size * len(problem.nodes.names) > _MOST_POTENTIALS:
        return "a price for each demand, node, period and scenario would take too much memory"
    return None


LINK_BOUND = Method(
    "link-bound",
    "the link relaxation: a bound for opening costs, without building the LP",
    "lagrange.link_bound:run",
    link_bound_obstacle,
    (ITERATIONS, Option("branch", True, "go on beyond the LP, by branching on which links are open")),
    finds_designs=False,
)
