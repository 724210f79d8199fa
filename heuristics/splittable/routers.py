"""All situations' routing LPs behind one plain interface, and the plans that come of them."""

from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Bools, Floats, Ints
from ndc.heuristics.compiled import tight
from ndc.heuristics.general.construct import arc_prices
from ndc.heuristics.search import Search
from ndc.heuristics.splittable import simplex
from ndc.heuristics.splittable.basis import (
    Basis,
    Traffic,
    Workspace,
    basis_for,
    routing_in,
    traffic_of,
    workspace_for,
)
from ndc.heuristics.splittable.ladders import build_cost, design_at, ladders_of, steps_holding
from ndc.plan.cheapest import needs_cheapest_routing
from ndc.plan.cost import risk_measure
from ndc.plan.plan import Plan
from ndc.plan.provision import needs, provisioned

_PERTURBATION = 4e-10
_PENALTY = 1000
"""For a unit of overflow, in costs of the dearest path."""


class Terms(NamedTuple):
    """What the LPs are solved under."""

    is_priced: Bools  # Q: its unit costs count. Elsewhere any fitting routing will do.
    length: Floats  # C: the slopes where nothing else is paid, which keep paths short
    stretch: Floats  # C: capacities are made unequal by these factors, against degenerate pivots
    ceiling: float  # no unit of traffic pays more on any path
    penalty: float


@tight
def _route(
    traffic: Traffic,
    basis: Basis,
    work: Workspace,
    situation: int,
    penalty: float,
    afresh: bool,
    any_will_do: bool,
) -> tuple[bool, float, float]:
    """Whether the traffic fits the workspace's capacities, its unit costs, and the LP's bound."""
    if afresh:
        simplex.restart(traffic, basis, work, situation, penalty)
    bound = simplex.solve(traffic, basis, work, situation, penalty, np.inf, any_will_do)
    return simplex.fits(basis, work.room, situation), simplex.unit_costs(basis, situation), bound


class Routers:
    def __init__(self, search: Search) -> None:
        self._search, problem = search, search.problem
        self.ladders = ladders_of(problem)
        self.traffic = traffic = traffic_of(problem)
        self.basis, self.work = basis_for(traffic), workspace_for(traffic)
        self.scenario = np.array([situation.scenario for situation in problem.situations()])
        length = np.zeros(len(traffic.link))
        length[traffic.channel] = arc_prices(problem)
        dearest = traffic.unit_cost.max(axis=(1, 2))
        scale = dearest.max() or length.max()
        ceiling = float(scale * len(problem.nodes.names))
        stretch = 1 + _PERTURBATION * search.rng.uniform(0.2, 1, len(length))
        self.terms = Terms(
            dearest[traffic.tariff] > 0, length * scale / length.max(), stretch, ceiling, _PENALTY * ceiling
        )

    @property
    def peak(self) -> Floats:
        """T×L: the highest loads of the last solves."""
        peak = np.zeros(self.ladders.lowest.shape)
        np.maximum.at(peak, (self.traffic.period[:, None], self.traffic.link), self.basis.load)
        return peak * (peak > 1e-12 * peak.max())

    def cost(self, steps: Ints) -> float:
        """A design's objective, with the routings of the last solves."""
        problem, paid = self._search.problem, (self.basis.amount * self.basis.cost).sum(axis=1)
        operating = np.bincount(self.scenario, paid).astype(float)
        return build_cost(self.ladders, steps) + risk_measure(
            problem.objective, operating, problem.probability
        )

    def steps_of(self, plan: Plan) -> Ints:
        return steps_holding(self.ladders, needs(self._search.problem, plan.routings)[0] * (1 - 1e-7))

    def route(self, steps: Ints, *, afresh: bool = True, slope: Floats | None = None) -> Floats | None:
        """Q: the unit costs of the cheapest routings on a design, or None if the traffic doesn't fit.

        `slope` is T×C, and is added to the unit costs.
        """
        costs, penalty = np.zeros(len(self.traffic.period)), self.terms.penalty
        if slope is not None:
            penalty += _PENALTY * float(slope.max()) * len(self.work.tree.distance)
        for situation, period in enumerate(self.traffic.period):
            self._prepare(situation, steps, self.terms.stretch)
            if slope is not None:
                self.work.slope[:] = slope[period]
            fits, costs[situation], _ = _route(
                self.traffic, self.basis, self.work, situation, penalty, afresh, False
            )
            if not fits:
                return None
        return costs

    def _prepare(self, situation: int, steps: Ints, stretch: Floats | float) -> None:
        period, link = self.traffic.period[situation], self.traffic.link
        self.work.room[:] = (
            self.ladders.room[period, steps[period, link]] * self.traffic.works[situation] * stretch
        )
        self.work.slope[:] = 0 if self.terms.is_priced[situation] else self.terms.length

    def offer(self, steps: Ints) -> float:
        """Route a design on its true capacities, and offer it. The LPs are left as solved for it."""
        problem, traffic, basis, work = self._search.problem, self.traffic, self.basis, self.work
        routings, is_cheapest = {}, True
        for number, situation in enumerate(problem.situations()):
            for stretch, afresh in ((self.terms.stretch, True), (1.0, False)):
                self._prepare(number, steps, stretch)
                _, cost, bound = _route(traffic, basis, work, number, self.terms.penalty, afresh, False)
            is_cheapest &= cost <= bound * (1 + 1e-8)
            routings[situation] = routing_in(traffic, basis, number, work.room)
        if len(problem.periods) == 1:
            plan = Plan(design_at(problem, self.ladders, steps), routings)
        else:
            plan = provisioned(problem, routings)
            installed = np.take_along_axis(self.ladders.room, steps, axis=1)
            is_cheapest &= bool((plan.design.installed(problem) * plan.design.open <= installed).all())
        return self._search.offer(plan, cheapest=is_cheapest or not needs_cheapest_routing(problem))
