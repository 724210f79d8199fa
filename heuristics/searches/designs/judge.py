"""Judges the designs of one period, each a step of every link's ladder, by their routing LPs."""

from collections.abc import Sequence

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.loads.ceilings import useful_capacity
from ndc.heuristics.routers.lp.lps import RoutingLps
from ndc.heuristics.search import Search
from ndc.plan.cost import needs_cheapest_routing, risk_measure
from ndc.plan.plan import Design, Plan
from ndc.plan.purchasing.cheapest import needs
from ndc.plan.purchasing.ladders import Horizon, Ladders, ladders_of
from ndc.problem.problem import Objective, Problem, Situation


class Judge:
    """`ladders`, `objective` and `weights` may be replaced. At first they are those of a problem with one period."""

    def __init__(
        self, search: Search, situations: Sequence[Situation] | None = None, ladders: Ladders | None = None
    ) -> None:
        self._search, problem = search, search.problem
        self.lps = RoutingLps(problem, situations or problem.situations(), search.rng)
        self.scenario = np.array([situation.scenario for situation in self.lps.situations])
        self.ladders = ladders or whole_ladders(problem)
        self.objective: Objective = problem.objective
        self.weights: Floats = problem.probability

    @property
    def operating(self) -> Floats:
        """S: of the last solves."""
        basis = self.lps.basis
        return np.bincount(self.scenario, (basis.amount * basis.cost).sum(axis=1)).astype(float)

    def cost(self, steps: Ints) -> float:
        """A design's objective, with the routings of the last solves."""
        return float(self.ladders.price[steps].sum()) + risk_measure(
            self.objective, self.operating, self.weights
        )

    def steps_of(self, plan: Plan) -> Ints:
        need = needs(self._search.problem, plan.routings)[0]
        return self.ladders.holding(need[self.lps.situations[0].period] * (1 - 1e-7))

    def trimmed(self, steps: Ints) -> Ints:
        """Without the capacity that the last solves leave unused."""
        return np.minimum(steps, self.ladders.holding(self.lps.need))

    def route(self, steps: Ints, *, afresh: bool = True, slope: Floats | None = None) -> Floats | None:
        """Q: the unit costs of the cheapest routings on a design, or None if the traffic doesn't fit."""
        costs = np.zeros(len(self.scenario))
        for number in range(len(costs)):
            any_will_do = slope is None and not self.lps.terms.is_priced[number]
            fits, costs[number], _ = self.lps.solve(
                number, self.ladders.room[steps], afresh, slope, any_will_do
            )
            if not fits:
                return None
        return costs

    def offer(self, steps: Ints) -> float:
        """For a problem with one period. The LPs are left as solved for the design."""
        problem, ladders, routings, is_cheapest = self._search.problem, self.ladders, {}, True
        for number, situation in enumerate(self.lps.situations):
            _, cost, bound = self.lps.exact(number, ladders.room[steps])
            is_cheapest &= cost <= bound * (1 + 1e-8)
            routings[situation] = self.lps.routing(number)
        design = Design(
            (steps > ladders.first[:-1]) | problem.links.always_open, ladders.modules[steps][None]
        )
        return self._search.offer(
            Plan(design, routings), cheapest=is_cheapest or not needs_cheapest_routing(problem)
        )


def whole_ladders(problem: Problem) -> Ladders:
    """Of a problem with one period."""
    nothing = np.zeros(problem.links.capacity.shape)
    most = nothing[0] + useful_capacity(problem)
    return ladders_of(Horizon(problem.links, nothing, np.ones(1), most, needs_cheapest_routing(problem)), 0)
