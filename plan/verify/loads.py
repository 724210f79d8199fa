"""The loads of one situation: as forecast, and in the worst case."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints
from ndc.plan.plan import Routing
from ndc.plan.verify.worst_case import worst_case_of
from ndc.problem.problem import INTACT, Problem, Situation


class Crossings(NamedTuple):
    """Each entry sends a share of a demand over an arc. A demand's entries for one arc add up."""

    demand: Ints
    arc: Ints
    share: Floats

    @staticmethod
    def of(routing: Routing) -> "Crossings":
        hops = routing.paths.lengths
        return Crossings(routing.demand.repeat(hops), routing.paths.values, routing.share.repeat(hops))

    def where(self, chosen: Any) -> "Crossings":
        return Crossings(self.demand[chosen], self.arc[chosen], self.share[chosen])

    def by_channel(self, problem: Problem) -> sparse.csr_array:
        """C×D: the share of each demand on each channel."""
        shape = problem.arcs.channel_count, len(problem.demands.names)
        return sparse.csr_array((self.share, (problem.arcs.channel[self.arc], self.demand)), shape=shape)


class SituationLoads:
    """`crossings` and the supplies' `flow` (A) are stated as if all traffic were carried."""

    def __init__(
        self, problem: Problem, situation: Situation, crossings: Crossings, flow: Floats | None
    ) -> None:
        self._problem, self._when = problem, situation.when
        self.worst_case = worst_case_of(problem, situation.when)
        if situation.failure != INTACT:
            crossings = crossings._replace(
                share=crossings.share * problem.carried(situation)[crossings.demand]
            )
        self._crossings = crossings
        self._traffic = crossings.share * self.worst_case.volume[crossings.demand]
        supplied = problem.carried_supplies(situation)
        self._flow = supplied * flow if supplied and flow is not None else np.zeros(len(problem.arcs))

    @cached_property
    def nominal(self) -> Floats:
        """C: the loads at the forecast volumes."""
        arcs = self._problem.arcs
        return np.bincount(arcs.channel, self._by_arc, arcs.channel_count).astype(float)

    @cached_property
    def worst(self) -> Floats:
        """C: each channel's load under the deviation that is worst for it."""
        if self._problem.uncertainty is None:
            return self.nominal
        return self.nominal + self.worst_case.added_to_channels(self._shares, np.arange(len(self.nominal)))

    def worst_sum(self, channels: Ints, coefficients: Floats, protection: Any) -> float:
        """The most that Σ coefficient · load over some channels can be under one deviation."""
        forecast = float(coefficients @ self.nominal[channels])
        if self._problem.uncertainty is None:
            return forecast
        weight = coefficients @ self._shares[channels]
        return forecast + float(weight @ self.worst_case.deviations_in_sum(weight, channels, protection))

    def unit_cost(self) -> float:
        problem, (demand, arc, _) = self._problem, self._crossings
        by_arc, by_demand = problem.unit_cost[self._when], problem.demand_unit_cost
        if by_demand is None:
            return float(by_arc @ self._by_arc)
        return float((by_demand[self._when][demand, arc] * self._traffic).sum() + by_arc @ self._flow)

    @cached_property
    def _by_arc(self) -> Floats:
        return np.bincount(self._crossings.arc, self._traffic, len(self._flow)) + self._flow

    @cached_property
    def _shares(self) -> sparse.csr_array:
        return self._crossings.where(self._traffic > 0).by_channel(self._problem)
