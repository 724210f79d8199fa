"""What a problem uses. A method lists the traits that it handles, so a new one is refused until someone adds it."""

from collections.abc import Callable
from enum import StrEnum

import numpy as np

from ndc.problem.fields import declared_values
from ndc.problem.headroom_rules import usable_share
from ndc.problem.problem import Problem


class Trait(StrEnum):
    """A feature that a method may or may not handle. The value names it in messages, and in declarations."""

    DEMANDS = "demands"
    SUPPLIES = "supplies"
    PERIODS = "periods"
    SCENARIOS = "scenarios"
    BANDS = "bands"
    RISK = "risk measure"
    MODULES = "modules"
    MODULE_TYPES = "several module types"
    ITEMS = "items"
    OPENING_COSTS = "opening costs"
    UNIT_COSTS = "unit costs"
    LOAD_COSTS = "load costs"
    FALLING_SLOPES = "falling slopes"
    CANDIDATE_PATHS = "candidate paths"
    SINGLE_PATH = "single_path"
    NEXT_HOP = "next_hop"
    ECMP = "ecmp"
    FAILURES = "survive"
    FAILURE_TERMS = "failures with carry, utilization or excused traffic"
    HEADROOM = "headroom rules"
    LOAD_RULES = "rules on load"
    DESIGN_RULES = "rules"
    PATH_LIMITS = "path limits"


COMPILED = frozenset(
    {
        *(Trait.DEMANDS, Trait.SUPPLIES, Trait.PERIODS, Trait.SCENARIOS, Trait.BANDS, Trait.RISK),
        *(Trait.MODULES, Trait.MODULE_TYPES, Trait.ITEMS, Trait.OPENING_COSTS),
        *(Trait.UNIT_COSTS, Trait.LOAD_COSTS, Trait.FALLING_SLOPES),
        *(Trait.CANDIDATE_PATHS, Trait.SINGLE_PATH, Trait.NEXT_HOP, Trait.ECMP, Trait.PATH_LIMITS),
        *(Trait.FAILURES, Trait.FAILURE_TERMS, Trait.HEADROOM, Trait.LOAD_RULES, Trait.DESIGN_RULES),
    }
)
"""What the compiler has a formulation for. Only methods that hand its model to a solver as it is may claim this."""
UNCERTAINTIES = frozenset({Trait.BANDS})
"""The trait of each kind of uncertainty."""


def traits_of(problem: Problem) -> frozenset[Trait]:
    """The routing rule, the uncertainty and the optional fields name their traits. The others are tested for."""
    named = [problem.routing.trait, problem.uncertainty and problem.uncertainty.trait]
    named += [each.trait for each, value in declared_values(problem) if not each.is_unused(value)]
    if unknown := [name for name in named if name and name not in _BY_VALUE]:
        raise ValueError(f"{unknown[0]} has no trait")
    tested = (trait for trait, applies in _TESTS.items() if applies(problem))
    return frozenset([*(_BY_VALUE[name] for name in named if name), *tested])


def _has_failure_terms(problem: Problem) -> bool:
    failures = problem.failures
    return problem.survive and (
        len(failures.nodes.values) > 0
        or any(
            terms.drop_cut_off
            or terms.supply_carry < 1
            or (terms.carry < 1).any()
            or (terms.utilization < 1).any()
            for terms in failures.statements
        )
    )


def _load_rules(problem: Problem) -> list[bool]:
    """For each rule on load, whether it only keeps headroom."""
    return [usable_share(problem, rule) is not None for rule in problem.rules if "load" in rule.terms]


def _has_falling_slopes(problem: Problem) -> bool:
    falls = np.array([*(not function.is_convex for function in problem.functions), False])
    return bool(falls[problem.links.load_cost].any())


_BY_VALUE = {trait.value: trait for trait in Trait}
_TESTS: dict[Trait, Callable[[Problem], object]] = {
    Trait.DEMANDS: lambda problem: problem.demands.volume.any(),
    Trait.SUPPLIES: lambda problem: problem.has_supplies,
    Trait.PERIODS: lambda problem: len(problem.periods) > 1,
    Trait.SCENARIOS: lambda problem: len(problem.scenarios) > 1,
    Trait.RISK: lambda problem: (
        problem.objective.measure != "expected" and len(problem.scenarios) > 1 and problem.has_operating_costs
    ),
    Trait.MODULES: lambda problem: problem.links.module_size.any(),
    Trait.MODULE_TYPES: lambda problem: problem.links.module_size[:, 1:].any(),
    Trait.OPENING_COSTS: lambda problem: problem.has_opening_costs,
    Trait.UNIT_COSTS: lambda problem: problem.demand_unit_cost is not None or problem.unit_cost.any(),
    Trait.LOAD_COSTS: lambda problem: (problem.links.load_cost >= 0).any(),
    Trait.FALLING_SLOPES: _has_falling_slopes,
    Trait.CANDIDATE_PATHS: lambda problem: problem.paths is not None,
    Trait.FAILURES: lambda problem: problem.survive,
    Trait.FAILURE_TERMS: _has_failure_terms,
    Trait.HEADROOM: lambda problem: any(_load_rules(problem)),
    Trait.LOAD_RULES: lambda problem: not all(_load_rules(problem)),
    Trait.DESIGN_RULES: lambda problem: any("load" not in rule.terms for rule in problem.rules),
    Trait.PATH_LIMITS: lambda problem: problem.path_limits,
}
