"""Opening and keeping links under `routing next_hop`."""

from ndc.dsl.problem import Problem
from ndc.heuristics.lagrange import LINK_BOUND
from ndc.heuristics.method import ITERATIONS, Family, Method, Portfolio, Stage, unsupported


def _needs_next_hop(problem: Problem) -> str | None:
    if problem.routing != "next_hop":
        return "it is for 'routing next_hop'"
    return None if problem.demands.volume.any() else "the spec has no demands"


def _trees_obstacle(problem: Problem) -> str | None:
    return _needs_next_hop(problem) or unsupported(problem, "uncertainty", "rules")


METHODS = (
    Method(
        "trees",
        "annealing on the design and on the routing trees, guided by the link relaxation",
        "next_hop.trees:run",
        _trees_obstacle,
        (ITERATIONS,),
    ),
    LINK_BOUND,
)

_TINY = 1500
"""Up to this many flow variables, the MIP proves the optimum sooner than anything else."""


def _portfolio(problem: Problem) -> Portfolio | None:
    if _needs_next_hop(problem):
        return None
    if problem.demands.volume.size * len(problem.arcs) <= _TINY:
        return Portfolio(designs=(Stage("improve", 0.1), Stage("trees")), bounds=(Stage("mip"),))
    return Portfolio(designs=(Stage("trees"),), bounds=(Stage("link-bound"),))


FAMILY = Family(METHODS, _portfolio)
