"""The closed-form relaxation, and the design that follows from it.

With continuous capacity and no uncertainty, each period's traffic takes its shortest paths under the
cost of *holding* capacity, γ_t - γ_t+1:

    bound = Σ_t Σ_d volume_dt · distance_dt - (what the existing capacity is worth at those prices)

Charging each demand's growth at the price γ_t, as the paper's theorem does, gives the same where
volumes don't fall and prices fall at one rate, but is no bound otherwise: traffic can move and leave its
modules to others. Where demands are forced into a negative band, a load can be below its forecast, and so
each demand counts at its lowest.
"""

import numpy as np

from ndc.dsl.problem import Floats, Problem, Situation
from ndc.heuristics.general.construct import arc_prices, offer_routings
from ndc.heuristics.general.trees import shortest_routes
from ndc.heuristics.periods import capacity_prices, period_problems, unpaid_capacity
from ndc.heuristics.search import Search


def run(search: Search) -> None:
    routings, bound = {}, 0.0
    tie_break = 1e-9 * arc_prices(search.problem)
    for period, problem in enumerate(period_problems(search.problem)):
        price, of_period = capacity_prices(problem), 0.0
        heaviest = problem.demands.volume.sum(axis=(1, 2)).argmax()
        for situation in problem.situations():
            usable, volume = problem.usable_arcs(situation), _least_volume(problem, situation)
            unit_cost = problem.probability[situation.scenario] * _least_unit_cost(problem, situation)
            length = np.where(
                usable, price[problem.arcs.channel] * (situation.scenario == heaviest) + unit_cost, np.inf
            )
            present = np.flatnonzero(problem.demands.volume[situation[:2]] > 0)
            shortest = shortest_routes(problem, length, present)
            of_period += float(volume[shortest.demand] @ shortest.paths.sums(length))
            length = np.where(usable, price[problem.arcs.channel] + unit_cost + tie_break, np.inf)
            routings[Situation(situation.scenario, period)] = shortest_routes(problem, length, present)
        bound += max(of_period - unpaid_capacity(problem, price), 0)
    search.prove(bound)
    offer_routings(search, routings)


def _least_volume(problem: Problem, situation: Situation) -> Floats:
    volume, bands = problem.demands.volume[situation[:2]], problem.uncertainty
    if bands is None:
        return volume
    forced = bands.counts.at_least[situation[:2]].any(axis=0)
    return volume + bands.deviation[situation[:2]][:, forced].min(axis=1, initial=0)


def _least_unit_cost(problem: Problem, situation: Situation) -> Floats:
    return problem.unit_costs_by_demand()[situation[:2]].min(axis=0)
