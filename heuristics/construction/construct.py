"""The constructed design that searches start from: route first, then buy and open what that needs.

The same steps repair a plan that was made for another problem: a saved one, or one of a relaxation.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.formulation import Formulation
from ndc.compiler.repair import route
from ndc.compiler.size import ModelTooLarge
from ndc.heuristics.construction.negotiation import Negotiator
from ndc.heuristics.construction.pattern import Pattern
from ndc.heuristics.design_rules import RulePrices
from ndc.heuristics.limits import is_large
from ndc.heuristics.milp.part import solve_part
from ndc.heuristics.search import Search
from ndc.plan.cost import needs_cheapest_routing
from ndc.plan.plan import Plan, Routing, stored_routing
from ndc.plan.purchasing.cheapest import needs, provisioned
from ndc.plan.purchasing.envelopes import arc_prices, envelopes_of
from ndc.plan.purchasing.tariff import Tariff
from ndc.problem.problem import INTACT, Situation
from ndc.problem.traits import Trait, traits_of
from ndc.problem.transforms.periods import total_traffic

_PRICE_ROUNDS = 6
Routings = Mapping[Situation, Routing]


def run(search: Search, may_solve: bool = True) -> None:
    """The method `construct`. While its design breaks a rule, it routes again at higher prices on that rule.

    Without `may_solve`, it gives up where only a solver, which may overrun the deadline, could go on.
    """
    problem, rules = search.problem, RulePrices(search.problem)
    if problem.routing.decided_by_design:
        search.offer(provisioned(problem, {}, (problem.most_installed > 0) | problem.links.always_open))
        return
    for _ in range(_PRICE_ROUNDS if rules.problem.rules and may_solve else 1):
        routings = first_routings(search, rules.tariff(), may_solve)
        if routings is None or offer_routings(search, routings, rules, may_solve) < np.inf:
            return


def first_routings(search: Search, tariff: Tariff, may_solve: bool) -> Routings | None:
    """Routings that are cheap at this tariff. They take no notice of the rules on the design."""
    start, price = Routing.of_flow(None), arc_prices(search.problem)
    if search.problem.demands.volume.any():
        pattern = Pattern(search, tariff)
        pattern.improve()
        start, price = pattern.routing, pattern.prices()
    return _routings(search, {}, start, price, may_solve)


def complete(search: Search, kept: Routings) -> float:
    """Offer a design that keeps what is still valid of some routings, and routes the rest."""
    routings = _routings(search, kept, Routing.of_flow(None), arc_prices(search.problem), True)
    return np.inf if routings is None else offer_routings(search, routings)


def offer_repaired(search: Search, plan: Plan) -> float:
    """Offer a plan of a relaxation: as it is, or else with what is valid of its routings."""
    problem = search.problem
    if problem.routing.decided_by_design or any(
        each not in plan.routings for each in problem.intact_situations()
    ):
        return np.inf
    lacks_items = plan.design.items is None and len(problem.items)
    objective = np.inf if lacks_items else search.offer(plan)
    return objective if objective < np.inf else complete(search, plan.routings)


def offer_routings(
    search: Search, routings: Routings, rules: RulePrices | None = None, may_solve: bool = True
) -> float:
    """Offer the design that the routings need, and one with more room where that may save load costs."""
    problem = search.problem
    takes_solver = needs_cheapest_routing(problem)
    if takes_solver and not may_solve:
        return np.inf
    need, used = needs(problem, routings)
    rules, objective = rules or RulePrices(problem), np.inf
    best = envelopes_of(rules.unpriced, int(total_traffic(problem).argmax())).best_utilization
    roomy = np.minimum(need / best, np.maximum(problem.most_installed, need))
    for wanted in [need] + [roomy] * bool((best < 1).any()):
        if (design := rules.design(wanted, used, search.request(min(search.remaining / 4, 2)))) is not None:
            objective = min(objective, search.offer(Plan(design, routings), cheapest=not takes_solver))
    if objective == np.inf and may_solve and Trait.LOAD_RULES in traits_of(problem):
        return _offer_solved_design(search, provisioned(problem, routings))
    return objective


def resume(search: Search, plan: Plan) -> None:
    """Continue from a saved plan. If the spec has changed, keep its design or else its routes, as far as they hold."""
    problem = search.problem
    if search.offer(plan) < np.inf:
        return
    if problem.routing.decided_by_design:
        search.offer(provisioned(problem, {}, plan.design.open))
        return
    if any(each.trees for each in plan.routings.values()):
        search.offer(provisioned(problem, plan.routings))
    if is_large(problem):
        if search.best is None and complete(search.within(search.remaining / 5), plan.routings) == np.inf:
            search.warn("the start no longer holds, and could not be repaired in time; the search began anew")
        return
    complete(search, plan.routings)
    phase, routings = search.within(search.remaining / 10), {}
    for situation in problem.situations():
        try:
            routing = route(problem, plan.design, situation, phase.request())[0] if phase.running else None
        except ModelTooLarge:
            return
        if routing is None:
            return
        routings[situation] = routing
    search.offer(Plan(plan.design, routings))


def _routings(
    search: Search, kept: Routings, start: Routing, price: Floats, may_solve: bool
) -> Routings | None:
    """A routing for each situation: its `kept` one as far as that is valid, or else one like the last, from `start` on."""
    negotiator = Negotiator(search, price)
    routings: dict[Situation, Routing] = {}
    for situation in search.problem.situations():
        if situation.failure == INTACT:
            routing = negotiator.routing(situation, _without_trees(kept.get(situation, start)))
        elif (difference := stored_routing(search.problem, kept, situation)) is not None:
            routing = negotiator.routing(situation, routings[situation.intact].overlaid(difference))
        else:
            routing = negotiator.detours(situation, routings[situation.intact]) if search.remaining else None
        if routing is None and may_solve and search.remaining:
            routing = negotiator.solved(situation)
        if routing is None:
            return None
        routings[situation] = routing
        start = routing if situation.failure == INTACT else start
    return routings


def _without_trees(routing: Routing) -> Routing:
    """Trees would stand for the failures that need no detour."""
    return routing if routing.trees is None else replace(routing, trees=None)


def _offer_solved_design(search: Search, plan: Plan) -> float:
    """Rules that tie loads to the design in any way take the whole model, with the routing held."""
    try:
        formulation = Formulation(search.problem)
    except ModelTooLarge:
        return np.inf
    free = np.ones(len(formulation.program.cost), bool)
    for carriers in formulation.traffic.carriers:
        free[carriers.column] = False
    request = search.request(search.remaining / 4, gap=0.01)
    outcome = solve_part(formulation.program, formulation.start(plan), free, request)
    return np.inf if outcome.values is None else search.offer(formulation.plan(outcome.values))
