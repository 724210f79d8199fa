"""What a routing puts on the channels, as forecast and in the worst case."""

from functools import cached_property

import numpy as np

from ndc.dsl.problem import BandCounts, Floats, Ints, Problem, Situation
from ndc.dsl.ragged import Ragged
from ndc.plan.plan import Routing
from ndc.plan.worst_case import worst_bands


class Loads:
    def __init__(self, problem: Problem, situation: Situation, routing: Routing) -> None:
        self._problem, self._situation, self._routing = problem, situation, routing
        self._volume = problem.demands.volume[situation.scenario, situation.period]
        # One entry for each step of each route.
        route = routing.paths.row_of_value
        self._arc, self._demand, self._share = (
            routing.paths.values,
            routing.demand[route],
            routing.share[route],
        )

    @cached_property
    def by_arc(self) -> Floats:
        routed = np.bincount(self._arc, self._share * self._volume[self._demand], len(self._problem.arcs))
        return routed.astype(float) if self._routing.flow is None else routed + self._routing.flow

    @cached_property
    def nominal(self) -> Floats:
        """C"""
        arcs = self._problem.arcs
        return np.bincount(arcs.channel, self.by_arc, arcs.channel_count).astype(float)

    @cached_property
    def worst(self) -> Floats:
        """C: each channel under the assignment that is worst for it."""
        problem, (scenario, period, _) = self._problem, self._situation
        if problem.uncertainty is None:
            return self.nominal
        eligible = np.count_nonzero(problem.may_use & (self._volume > 0), axis=1)
        counts = problem.uncertainty.counts[scenario, period]
        return self.nominal + self._worst_deviation(
            problem.arcs.channel[self._arc], self._share, counts, eligible
        )

    def worst_sum(self, weight: Floats, counts: BandCounts | None) -> float:
        """The most that Σ weight · load over the channels can be under one assignment."""
        if counts is None:
            return float(weight @ self.nominal)
        eligible = np.count_nonzero(self._problem.may_use[weight > 0].any(axis=0) & (self._volume > 0))
        share = self._share * weight[self._problem.arcs.channel[self._arc]]
        deviation = self._worst_deviation(np.zeros_like(self._arc), share, counts[None], np.array([eligible]))
        return float(weight @ self.nominal + deviation[0])

    def unit_cost(self) -> float:
        problem, (scenario, period, _) = self._problem, self._situation
        by_arc = problem.unit_cost[scenario, period]
        if problem.demand_unit_cost is None:
            return float(by_arc @ self.by_arc)
        price = problem.demand_unit_cost[scenario, period][self._demand, self._arc]
        of_supplies = 0 if self._routing.flow is None else by_arc @ self._routing.flow
        return float(price @ (self._share * self._volume[self._demand]) + of_supplies)

    def _worst_deviation(self, row: Ints, share: Floats, counts: BandCounts, eligible: Ints) -> Floats:
        assert self._problem.uncertainty is not None
        width = len(self._volume)
        counted = (share > 0) & (self._volume[self._demand] > 0)
        # A demand deviates as a whole, so its routes through a row are added up.
        pairs, pair = np.unique((row * width + self._demand)[counted], return_inverse=True)
        users = Ragged.with_lengths(np.bincount(pairs // width, minlength=len(eligible)), pairs % width)
        weight = np.bincount(pair, share[counted], len(pairs)).astype(float)
        _, gain = worst_bands(self._problem.uncertainty, self._situation, users, weight, counts, eligible)
        return np.bincount(pairs // width, gain, len(eligible)).astype(float)
