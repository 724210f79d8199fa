"""Evaluates the designs of one period, each a step on every link's ladder, by their routing LPs."""

from collections.abc import Sequence

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.loads.ceilings import useful_capacity
from ndc.heuristics.routers.lp.lps import RoutingLps
from ndc.heuristics.search import Search
from ndc.plan.cost import needs_cheapest_routing, risk_measure
from ndc.plan.purchasing.ladders import Horizon, Ladders, ladders_of
from ndc.plan.purchasing.shared_prices import Sharing
from ndc.plan.purchasing.tariff import Tariff
from ndc.problem.problem import Problem, Situation


class Evaluator:
    """`ladders`, `sharing`, `objective` and `weights` may be replaced. The last two are the problem's at first."""

    def __init__(self, search: Search, situations: Sequence[Situation], ladders: Ladders) -> None:
        self.lps = RoutingLps(search.problem, situations, search.rng)
        self.sharing = Sharing.none(ladders)
        self.scenario = np.array([situation.scenario for situation in situations])
        self.ladders, self.objective, self.weights = (
            ladders,
            search.problem.objective,
            search.problem.probability,
        )

    @property
    def costs(self) -> Floats:
        """Q: what the routings of the last solves pay."""
        return (self.lps.basis.amount * self.lps.basis.cost).sum(axis=1)

    @property
    def operating(self) -> Floats:
        """S: the same by scenario."""
        return np.bincount(self.scenario, self.costs).astype(float)

    def cost(self, steps: Ints) -> float:
        """A design's objective, with the routings of the last solves."""
        built = float(self.ladders.price[steps].sum()) + self.sharing.exact.total(steps)
        return built + risk_measure(self.objective, self.operating, self.weights)

    def trimmed(self, steps: Ints) -> Ints:
        """Without the capacity that the last solves leave unused."""
        return np.minimum(steps, self.ladders.holding(self.lps.need))

    def route(self, steps: Ints, *, afresh: bool = True, slope: Floats | None = None) -> bool:
        """Find the cheapest routings on a design. False if the traffic doesn't fit."""
        capacity, is_priced = self.ladders.room[steps], self.lps.data.is_priced | (slope is not None)
        return all(
            self.lps.solve(number, capacity, afresh, slope, stop_if_fits=not is_priced[number]).fits
            for number in range(len(is_priced))
        )


def whole_ladders(problem: Problem) -> Ladders:
    """For a problem with one period."""
    nothing = np.zeros(problem.links.capacity.shape)
    most = nothing[0] + useful_capacity(problem)
    return ladders_of(
        Horizon(Tariff.of(problem), nothing, np.ones(1), most, needs_cheapest_routing(problem)), 0
    )
