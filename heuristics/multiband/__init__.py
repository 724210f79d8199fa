"""Demands on single paths or under multiband uncertainty, over many periods."""

from ndc.dsl.problem import Problem
from ndc.heuristics.method import ITERATIONS, Family, Method, Option, Portfolio, Stage, unsupported


def _bound_obstacle(problem: Problem) -> str | None:
    return None if problem.demands.volume.any() else "the spec has no demands"


def _reroute_obstacle(problem: Problem) -> str | None:
    return _bound_obstacle(problem) or unsupported(problem, "supplies", "next_hop", "rules", "load costs")


def _shortest_path_obstacle(problem: Problem) -> str | None:
    if not problem.links.module_size.any():
        return "the spec has no modules"
    return _bound_obstacle(problem) or unsupported(problem, "supplies", "survive")


def _aco_obstacle(problem: Problem) -> str | None:
    if problem.routing != "single_path" or problem.paths is None:
        return "it needs 'routing single_path' over listed or shortest paths"
    return _reroute_obstacle(problem) or unsupported(problem, "survive")


METHODS = (
    Method(
        "shortest-path",
        "the closed-form relaxation as a bound, and its design",
        "multiband.shortest_path:run",
        _shortest_path_obstacle,
    ),
    Method(
        "aco",
        "ants guided by the robust and the nominal relaxation, then modified RINS",
        "multiband.aco:run",
        _aco_obstacle,
        (
            ITERATIONS,
            Option("alpha", 0.5, "the weight of the trail against the attractiveness", most=1),
            Option("ants", 0, "in a colony (0: 10,000 for each hour of the time limit)"),
            Option("window", 0, "the ants in the moving average (0: a tenth of a colony)"),
            Option("sharpness", 20.0, "attractiveness is (least cost / cost) to this power"),
            Option("epsilon", 0.1, "RINS holds a path whose share is this near the relaxation's", most=1),
            Option("rins_share", 0.5, "the share of the time that is left to RINS", most=1),
        ),
    ),
    Method(
        "reroute",
        "annealing with single reroutings and moves that empty a module",
        "multiband.reroute:run",
        _reroute_obstacle,
        (ITERATIONS,),
    ),
    Method(
        "period-bound",
        "a bound from each period alone: ascent, cutting planes, branching",
        "multiband.period_bound:run",
        _bound_obstacle,
        (ITERATIONS,),
    ),
)


def _portfolio(problem: Problem) -> Portfolio | None:
    is_guarded = problem.uncertainty is not None or problem.survive
    is_ours = problem.routing == "single_path" or (problem.routing == "splittable" and is_guarded)
    if _bound_obstacle(problem) or not is_ours:
        return None
    # The search keeps each demand on one path and only estimates a mix of modules, which the polishing makes up for.
    is_plain = problem.routing == "single_path" and problem.links.module_size.shape[1] <= 1
    share = 0.93 if is_plain else 0.7 if problem.routing == "single_path" else 0.3
    return Portfolio(
        designs=(Stage("reroute", share), Stage("improve")),
        bounds=(Stage("period-bound", 0.15 if problem.rules or problem.survive else 1),),
    )


FAMILY = Family(METHODS, _portfolio)
