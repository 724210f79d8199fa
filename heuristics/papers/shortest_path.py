"""`shortest-path`: the closed-form relaxation of D'Andreagiovanni, Krolikowski and Pulaj, and their simple design.

The design sends each demand over its shortest path under γ_t, the price of a unit of capacity, and buys what that
needs. The bound takes continuous capacity, no uncertainty and the cost of *holding* capacity, γ_t - γ_t+1:

    bound = Σ_t Σ_d volume_dt · distance_dt - (what the existing capacity is worth at those prices)

Their theorem charges each demand's growth at γ_t, which is no bound where traffic can move and leave its modules
to others. Demands that can be forced into a negative band count at their lowest.
"""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.bounds.capacity_prices import capacity_prices, unpaid_capacity
from ndc.heuristics.construction.construct import offer_routings
from ndc.heuristics.routers.shortest import shortest_routes
from ndc.heuristics.search import Search
from ndc.plan.plan import Routing
from ndc.plan.purchasing.rates import lowest_prices
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.periods import period_problems
from ndc.problem.transforms.relaxations import at_lowest_volumes


def run(search: Search) -> None:
    problem, price = search.problem, unit_prices(search.problem)
    search.prove(sum(map(_period_bound, period_problems(problem))))
    # Of equally cheap paths, that with the fewest links.
    price += 1e-9 * (price.max() or 1)
    offer_routings(
        search, {each: _shortest(problem, each, price[each.period])[0] for each in problem.situations()}
    )


def unit_prices(problem: Problem) -> Floats:
    """T×C: γ, by the modules' lowest prices up to each period."""
    lowest = lowest_prices(problem.links)
    at_price = (replace(problem, links=replace(problem.links, module_cost=cost[None])) for cost in lowest)
    return np.array([capacity_prices(each) for each in at_price])


def _period_bound(problem: Problem) -> float:
    price, lowest, total = capacity_prices(problem), at_lowest_volumes(problem).demands.volume, 0.0
    heaviest = problem.demands.volume.sum(axis=(1, 2)).argmax()
    for situation in problem.situations():
        volume = lowest[situation.when]
        routing, distance = _shortest(problem, situation, price * (situation.scenario == heaviest))
        total += float(volume[routing.demand] @ distance)
    return max(total - unpaid_capacity(problem, price), 0)


def _shortest(problem: Problem, situation: Situation, price: Floats) -> tuple[Routing, Floats]:
    """The routes under the channels' prices plus the least unit costs, and their lengths."""
    unit_cost = problem.unit_costs_by_demand()[situation[:2]].min(axis=0)
    length = price[problem.arcs.channel] + problem.probability[situation.scenario] * unit_cost
    length[~problem.usable_arcs(situation)] = np.inf
    routing = shortest_routes(problem, length, np.flatnonzero(problem.demands.volume[situation[:2]] > 0))
    return routing, routing.paths.sums(length)
