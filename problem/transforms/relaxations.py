"""Relaxations: each takes one trait out of a problem, and cannot raise its optimum.

So a lower bound of the relaxed problem is one of the original, and a method that proves bounds serves every problem
that can be relaxed to the traits that it handles. A plan of a relaxed problem need not be one of the original.
"""

from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ndc.problem.failures import Failures
from ndc.problem.fields import BuildCost
from ndc.problem.headroom_rules import usable_share
from ndc.problem.network import Links
from ndc.problem.problem import Objective, Problem
from ndc.problem.routing import ROUTING_RULES, SPLITTABLE, RoutingRule
from ndc.problem.traits import UNCERTAINTIES, Trait, traits_of
from ndc.problem.transforms.costs import rewards_spending, without_costs
from ndc.problem.transforms.headroom import without_headroom
from ndc.problem.transforms.items_as_modules import items_as_modules


@dataclass(frozen=True)
class Relaxation:
    takes_out: Trait
    """It accepts every problem with this trait, and returns one without."""
    transform: Callable[[Problem], Problem]
    because: str
    """Why the optimum cannot rise."""
    may_bring_in: tuple[Trait, ...] = ()
    """The traits that the result can have although the problem did not."""

    def applied_to(self, problem: Problem) -> Problem:
        problem = self.transform(problem)
        # The semideviation can rise as some routings get cheaper. The expected cost is below it and cannot.
        is_monotone = problem.objective.measure != "semideviation"
        return problem if is_monotone else replace(problem, objective=Objective())


def relaxed(problem: Problem, handled: Set[Trait]) -> Problem:
    """The problem without the traits beyond `handled`, as far as there is a relaxation for them."""
    traits = traits_of(problem)
    for trait, relaxation in RELAXATIONS.items():
        if trait not in handled and trait in traits:
            problem = relaxation.applied_to(problem)
            traits = traits_of(problem)
    return problem


def with_routing(problem: Problem, rule: RoutingRule) -> Problem:
    return replace(problem, routing=rule, metric=problem.metric if rule.decided_by_design else None)


def split(problem: Problem) -> Problem:
    """The problem with free routing."""
    return with_routing(problem, SPLITTABLE)


def intact(problem: Problem) -> Problem:
    """The problem without its failures."""
    return replace(problem, failures=Failures.none())


def with_plain_failures(problem: Problem) -> Problem:
    """Keeps only the link failures under which all traffic is carried, and lets them use all capacity."""
    failures = problem.failures
    is_whole = np.array(
        [
            terms.supply_carry == 1 and (terms.carry == 1).all() and not terms.drop_cut_off
            for terms in failures.statements
        ]
    )
    kept = failures.take(np.flatnonzero(is_whole[failures.statement] & (failures.nodes.lengths == 0)))
    plain = tuple(
        replace(
            terms,
            carry=terms.carry * 0 + 1,
            supply_carry=1.0,
            utilization=terms.utilization * 0 + 1,
            drop_cut_off=False,
        )
        for terms in failures.statements
    )
    return replace(problem, failures=replace(kept, statements=plain))


def at_lowest_volumes(problem: Problem) -> Problem:
    """Without uncertainty, and with the volumes lowered where a worst case can be below the forecast."""
    if problem.uncertainty is None:
        return problem
    protections = [rule.protection for rule in problem.rules if rule.protection is not None]
    lowest = np.maximum(problem.demands.volume + problem.uncertainty.forced_fall(protections), 0)
    return replace(problem.nominal(), demands=replace(problem.demands, volume=lowest))


def at_least_slopes(problem: Problem) -> Problem:
    """Each cost function becomes a unit cost at its lowest slope."""
    slope = np.array([*(function.slopes.min() for function in problem.functions), 0.0])
    added, by_demand = slope[problem.links.load_cost][:, :, problem.arcs.link], problem.demand_unit_cost
    return replace(
        problem,
        links=replace(problem.links, load_cost=np.full(problem.links.load_cost.shape, -1)),
        functions=(),
        unit_cost=problem.unit_cost + added,
        demand_unit_cost=None if by_demand is None else by_demand + added[:, :, None],
    )


def without_design_rules(problem: Problem) -> Problem:
    return replace(problem, rules=tuple(rule for rule in problem.rules if "load" in rule.terms))


def without_load_rules(problem: Problem) -> Problem:
    """Rules that only keep headroom stay."""
    kept = (
        rule for rule in problem.rules if "load" not in rule.terms or usable_share(problem, rule) is not None
    )
    return replace(problem, rules=tuple(kept))


def without_supplies(problem: Problem) -> Problem:
    return replace(problem, nodes=replace(problem.nodes, supply=0 * problem.nodes.supply))


def without_optional_cost(problem: Problem, trait: str) -> Problem:
    rules = tuple(rule for rule in problem.rules if not rewards_spending(rule))
    return replace(without_costs(problem, lambda cost: cost.trait == trait), rules=rules)


def _relaxations() -> Iterator[Relaxation]:
    """In the order in which they are tried. One comes before the relaxations of the traits that it may bring in."""
    yield Relaxation(
        Trait.RISK,
        lambda problem: replace(problem, objective=Objective()),
        "no risk measure is below the expected cost",
    )
    yield Relaxation(
        Trait.ITEMS,
        items_as_modules,
        "the modules hold all that the items do for no more money, and the rules that tell them apart are dropped",
        (Trait.MODULES, Trait.MODULE_TYPES),
    )
    for rule in reversed(ROUTING_RULES.values()):
        if (wider := rule.relaxes_to) is not None:
            yield Relaxation(
                Trait(rule.name),
                partial(with_routing, rule=wider),
                f"{wider} allows every routing that {rule} does",
                (Trait(wider.trait),) if wider.trait else (),
            )
    yield Relaxation(
        Trait.PATH_LIMITS, lambda problem: replace(problem, path_limits=()), "every path stays allowed"
    )
    yield Relaxation(Trait.FAILURES, intact, "failures only add situations, whose routings cost nothing")
    yield Relaxation(
        Trait.FAILURE_TERMS, with_plain_failures, "fewer failures are left, and each may use more capacity"
    )
    yield Relaxation(Trait.DESIGN_RULES, without_design_rules, "it only drops constraints")
    yield Relaxation(Trait.LOAD_RULES, without_load_rules, "it only drops constraints")
    yield Relaxation(Trait.HEADROOM, without_headroom, "it only drops constraints")
    for trait in sorted(UNCERTAINTIES):
        yield Relaxation(
            trait, at_lowest_volumes, "no load is then above its worst case, and less traffic costs no more"
        )
    yield Relaxation(
        Trait.LOAD_COSTS,
        at_least_slopes,
        "no unit of load costs less than its function's lowest slope",
        (Trait.UNIT_COSTS,),
    )
    yield Relaxation(
        Trait.SUPPLIES, without_supplies, "less traffic needs no more capacity, and costs no more"
    )
    for cost in Links.declarations.values():
        if isinstance(cost, BuildCost) and cost.trait is not None:
            yield Relaxation(
                Trait(cost.trait),
                partial(without_optional_cost, trait=cost.trait),
                "a cost is at least 0, and the rules that spending helps to keep are dropped with it",
            )


RELAXATIONS = {relaxation.takes_out: relaxation for relaxation in _relaxations()}
