"""The searches and bounds for supplies."""

from ndc.base.option import Option
from ndc.compiler.size import situation_count
from ndc.heuristics.catalogue.trait_sets import (
    CEILINGS,
    COST_FUNCTIONS,
    ONE_MODULE,
    ONLY_BUILD_COSTS,
    SUPPLIES,
)
from ndc.heuristics.limits import too_many_flows
from ndc.heuristics.method import ITERATIONS, Method, Role
from ndc.heuristics.routers.supplies.connectivity import connectivity_obstacle, groups_of
from ndc.problem.problem import Problem
from ndc.problem.traits import Trait

_LINEAR = ONE_MODULE | CEILINGS | {Trait.UNIT_COSTS}
"""What the relaxation of the flow model holds."""
_MOST_FLOWS_TO_DIVE = 1_000_000


def not_only_modules(problem: Problem) -> str | None:
    links = problem.links
    if links.open_cost.any() or links.keep_cost.any():
        return "it cannot honour the spec's opening costs"
    return too_many_flows(problem) if links.module_size.any() else "no link has modules"


def _unfit_to_dive(problem: Problem) -> str | None:
    if situation_count(problem) * len(problem.links.names) > _MOST_FLOWS_TO_DIVE:
        return "its relaxation has too many flows to be solved again and again"
    return not_only_modules(problem)


def _not_a_forest(problem: Problem) -> str | None:
    return too_many_flows(problem) or connectivity_obstacle(problem)


def _not_a_tree(problem: Problem) -> str | None:
    return _not_a_forest(problem) or (
        "the design need not be connected" if groups_of(problem, 0).max() else None
    )


METHODS = (
    Method(
        "forest",
        "annealing for Steiner trees and forests",
        "searches.supplies.forest:run",
        Role.SEARCH,
        ONLY_BUILD_COSTS,
        SUPPLIES,
        _not_a_forest,
        (ITERATIONS,),
    ),
    Method(
        "dive",
        "round the relaxation of cut-bound up step by step, then anneal with it as a guide",
        "searches.supplies.dive:run",
        Role.SEARCH,
        _LINEAR | {Trait.RISK},
        SUPPLIES,
        _unfit_to_dive,
        (ITERATIONS,),
    ),
    Method(
        "ruin-repair",
        "annealing: take capacity from a few links, and send their supplies round them",
        "searches.supplies.ruin_repair:run",
        Role.SEARCH,
        ONLY_BUILD_COSTS | _LINEAR | COST_FUNCTIONS | {Trait.RISK},
        SUPPLIES,
        too_many_flows,
        (ITERATIONS, Option("heat", 0.25, "the first temperature, in typical costs of a module", least=1e-6)),
    ),
    Method(
        "steiner",
        "exact for Steiner trees: dual ascent, then directed cuts",
        "bounds.supplies.steiner:run",
        Role.BOUND,
        ONLY_BUILD_COSTS,
        SUPPLIES,
        _not_a_tree,
    ),
    Method(
        "cut-bound",
        "a bound for supplies: the linear relaxation with rounding and zero-half cuts",
        "bounds.supplies.cut_bound:run",
        Role.BOUND,
        ONLY_BUILD_COSTS | _LINEAR,
        SUPPLIES | {Trait.MODULES},
        too_many_flows,
        (ITERATIONS,),
    ),
)
