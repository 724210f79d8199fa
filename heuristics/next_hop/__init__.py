"""Opening and keeping links under `routing next_hop`."""

from ndc.compiler.formulation import aggregation_obstacle
from ndc.dsl.problem import Problem
from ndc.heuristics.lagrange import LINK_BOUND
from ndc.heuristics.method import ITERATIONS, Family, Method, Option, Portfolio, Stage, unsupported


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
    Method(
        "lagrangian",
        "a bundle method on subproblems by node, in turns with a period-by-period heuristic",
        "next_hop.lagrangian:run",
        lambda problem: _needs_next_hop(problem) or aggregation_obstacle(problem),
        (
            ITERATIONS,
            Option("subproblems", "lp", "how the nodes' subproblems are solved", choices=("lp", "milp")),
            Option("warm_start", True, "start from the duals of the flow LP"),
            Option("incumbent_cut", True, "put the best design's cost in the bundle as a cut"),
            Option("guided", True, "let the relaxation's mean design lower the heuristic's link costs"),
            Option("accuracy", 1e-6, "the relative accuracy at which the bundle method stops", most=1),
            Option("bundle_size", 50, "the most cuts that are kept", least=2, most=500),
            Option("aggregated_seconds", 100.0, "on the aggregated formulation, at most a sixth of the time"),
            Option("bundle_seconds", 0.0, "the first turn of the bundle method (0: a sixth of the time)"),
            Option("heuristic_seconds", 0.0, "for each period in the heuristic (0: nodes plus arcs, over 5)"),
        ),
    ),
    Method(
        "rolling",
        "the rolling horizon: the MILP of a few periods at a time",
        "general.rolling:run",
        lambda problem: None if len(problem.periods) > 1 else "the spec has only one period",
        (
            Option("window", 2, "the periods that are solved together", least=1),
            Option("step", 1, "the periods that are fixed each time (0: the whole window)"),
        ),
    ),
)


def _portfolio(problem: Problem) -> Portfolio | None:
    if _needs_next_hop(problem):
        return None
    return Portfolio(designs=(Stage("trees"),), bounds=(Stage("link-bound"),))


FAMILY = Family(METHODS, _portfolio)
