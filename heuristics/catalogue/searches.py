"""The searches for demands, and those for any spec."""

from ndc.base.option import Option
from ndc.heuristics import limits
from ndc.heuristics.catalogue.trait_sets import (
    BASICS,
    CHOSEN_PATHS,
    COST_FUNCTIONS,
    DEMANDS,
    FAILURES,
    RULES,
)
from ndc.heuristics.method import ITERATIONS, Method, Role
from ndc.problem.traits import COMPILED, Trait

_ANY_ROUTING = BASICS | COST_FUNCTIONS | FAILURES | RULES | {Trait.BANDS, Trait.PATH_LIMITS}

METHODS = (
    Method(
        "construct",
        "shortest paths under all costs, then buy and open what they need",
        "construction.construct:run",
        Role.SEARCH,
        _ANY_ROUTING | CHOSEN_PATHS | {Trait.SUPPLIES, Trait.ECMP, Trait.LOAD_RULES},
        is_in_auto=False,
    ),
    Method(
        "ecmp",
        "annealing over the open links under ECMP; exact where all are always open",
        "ecmp.search:run",
        Role.SEARCH,
        _ANY_ROUTING | {Trait.ECMP, Trait.LOAD_RULES},
        frozenset({Trait.ECMP}),
        options=(ITERATIONS,),
    ),
    Method(
        "trees",
        "annealing on the design and on the routing trees, guided by the link relaxation",
        "searches.trees.trees:run",
        Role.SEARCH,
        (BASICS - {Trait.MODULES, Trait.MODULE_TYPES, Trait.ITEMS})
        | COST_FUNCTIONS
        | {Trait.NEXT_HOP, Trait.FAILURES},
        DEMANDS | {Trait.NEXT_HOP},
        options=(ITERATIONS,),
    ),
    Method(
        "admm",
        "trees of next hops for every failure, brought to agree on the capacities by prices; for large networks",
        "searches.admm.admm:run",
        Role.SEARCH,
        BASICS | FAILURES | RULES | {Trait.SINGLE_PATH, Trait.NEXT_HOP, Trait.BANDS},
        DEMANDS,
        lambda problem: limits.unsuited_to_trees(problem) or limits.unit_costs_differ(problem),
        (ITERATIONS,),
        suits=lambda problem: limits.is_slow_by_demand(problem) or limits.is_nearly_linear(problem),
        scales=True,
    ),
    Method(
        "reroute",
        "annealing on paths: shift a demand, empty a module, open or close a link",
        "searches.reroute.reroute:run",
        Role.SEARCH,
        _ANY_ROUTING | CHOSEN_PATHS,
        DEMANDS,
        limits.too_many_paths,
        (ITERATIONS,),
        suits=limits.has_few_paths,
    ),
    Method(
        "design-search",
        "annealing on designs, which are priced by warm-started path LPs and their metric inequalities",
        "searches.designs.design_search:run",
        Role.SEARCH,
        BASICS | FAILURES | RULES | {Trait.CANDIDATE_PATHS, Trait.SINGLE_PATH, Trait.BANDS},
        DEMANDS,
        limits.too_many_bases,
        (ITERATIONS,),
        suits=lambda problem: limits.is_not_large(problem) and not limits.is_nearly_linear(problem),
    ),
    Method(
        "improve",
        "free a region, some periods or the traffic on a link, and solve that small MILP",
        "searches.sub_mip.improve:run",
        Role.SEARCH,
        COMPILED,
        limit=limits.too_large_to_improve,
        options=(ITERATIONS, Option("seconds", 2.0, "the time that one small MILP should take", least=0.01)),
        builds_whole_model=True,
        suits=limits.is_not_large,
    ),
)
