"""The searches and bounds for supplies."""

from ndc.base.option import Option
from ndc.heuristics.catalogue.trait_sets import (
    CEILINGS,
    COST_FUNCTIONS,
    ONE_MODULE,
    ONLY_BUILD_COSTS,
    SUPPLIES,
)
from ndc.heuristics.limits import too_many_flows
from ndc.heuristics.method import ITERATIONS, Method, Role
from ndc.heuristics.routers.supplies.connectivity import connectivity_obstacle, connectivity_of
from ndc.problem.problem import Problem
from ndc.problem.traits import COMPILED, Trait

_LINEAR = ONE_MODULE | CEILINGS | {Trait.UNIT_COSTS}
"""What the relaxation of the flow model holds."""


def not_only_modules(problem: Problem) -> str | None:
    links = problem.links
    if links.open_cost.any() or links.keep_cost.any():
        return "it cannot honour the spec's opening costs"
    return too_many_flows(problem) if links.module_size.any() else "no link has modules"


def _not_a_forest(problem: Problem) -> str | None:
    return too_many_flows(problem) or connectivity_obstacle(problem)


def _not_a_tree(problem: Problem) -> str | None:
    return _not_a_forest(problem) or (
        None if connectivity_of(problem).is_tree else "the design need not be connected"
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
        "dive",
        "round the relaxation of cut-bound up step by step, then anneal and merge designs",
        "searches.supplies.dive:run",
        Role.SEARCH,
        _LINEAR | {Trait.RISK},
        SUPPLIES,
        not_only_modules,
        (ITERATIONS,),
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
    Method(
        "polish",
        "the flow model with the cuts of cut-bound, solved exactly on a growing region",
        "searches.supplies.polish:run",
        Role.BOUND,
        ONE_MODULE,
        SUPPLIES,
        not_only_modules,
        (ITERATIONS, Option("seconds", 2.0, "the time that one small MILP should take", least=0.01)),
        builds_whole_model=True,
    ),
    Method(
        "dicuts",
        "the compact MILP with dicut and component inequalities, for supplies with opening costs",
        "bounds.supplies.dicuts:run",
        Role.BOUND,
        COMPILED,
        SUPPLIES,
        builds_whole_model=True,
    ),
)
