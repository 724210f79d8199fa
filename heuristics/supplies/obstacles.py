"""Why a method for supplies may not apply."""

from ndc.dsl.problem import Problem
from ndc.heuristics.method import unsupported
from ndc.heuristics.supplies.connectivity import connectivity_obstacle, connectivity_of

_MOST_FLOWS = 20_000_000


def not_only_supplies(problem: Problem) -> str | None:
    if not problem.has_supplies:
        return "the spec has no supplies"
    links = len(problem.links.names)
    if not links:
        return "the spec has no links"
    if len(problem.scenarios) * len(problem.periods) * (1 + links * problem.survive) * links > _MOST_FLOWS:
        return "there are too many flows to hold, one for each link, scenario, period and failure"
    return unsupported(problem, "demands", "rules", "operating costs")


def not_only_modules(problem: Problem) -> str | None:
    """All the cost is in modules."""
    links = problem.links
    if obstacle := not_only_supplies(problem):
        return obstacle
    if links.open_cost.any() or links.keep_cost.any():
        return "it cannot honour the spec's opening costs"
    return None if links.module_size.any() else "no link has modules"


def not_one_module(problem: Problem) -> str | None:
    """The papers' model, but for the modules' sizes, existing capacity, directions, limits and failures."""
    several = "it needs one module type a link" if problem.links.module_size[:, 1:].any() else None
    return not_only_modules(problem) or unsupported(problem, "periods") or several


def not_a_forest(problem: Problem) -> str | None:
    return not_only_supplies(problem) or connectivity_obstacle(problem)


def not_a_tree(problem: Problem) -> str | None:
    return not_a_forest(problem) or (
        None if connectivity_of(problem).is_tree else "the design need not be connected"
    )
