"""What a routing puts on the channels, as forecast and in the worst case."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.ragged import Ragged
from ndc.plan.ecmp import Ecmp
from ndc.plan.plan import Plan, Routing, Steps
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.problem.uncertainty import Protection


class Loads:
    """The loads of one situation's complete routing, with the traffic that must be carried in it."""

    def __init__(self, problem: Problem, situation: Situation, routing: Routing | Steps) -> None:
        self._problem, self._situation = problem, situation
        self._volume = problem.demands.volume[situation.scenario, situation.period]
        steps = routing if isinstance(routing, Steps) else routing.steps
        if situation.failure != INTACT:
            steps = steps._replace(
                share=steps.share * problem.carried(situation)[steps.demand],
                flow=None if steps.flow is None else steps.flow * problem.carried_supplies(situation),
            )
        self.steps = steps
        """The routing, with each share scaled to what must be carried."""

    @staticmethod
    def of(problem: Problem, plan: Plan, situation: Situation) -> "Loads":
        """A plan's loads under any routing rule. For many failures, `Traffic` is far quicker."""
        if problem.routing.decided_by_design:
            return Loads(problem, situation, Ecmp(problem, plan.design.open, situation).steps)
        return Loads(problem, situation, plan.routing(problem, situation))

    @cached_property
    def by_arc(self) -> Floats:
        demand, arc, share, flow = self.steps
        routed = np.bincount(arc, share * self._volume[demand], len(self._problem.arcs))
        return routed.astype(float) if flow is None else routed + flow

    @cached_property
    def nominal(self) -> Floats:
        """C: the loads at the forecast volumes."""
        arcs = self._problem.arcs
        return np.bincount(arcs.channel, self.by_arc, arcs.channel_count).astype(float)

    @cached_property
    def worst(self) -> Floats:
        """C: each channel's load under the deviation that is worst for it."""
        problem, (demand, arc, share, _) = self._problem, self.steps
        if problem.uncertainty is None:
            return self.nominal
        protection = problem.uncertainty.protection(*self._situation.when)
        users = Users(problem.arcs.channel[arc], demand, share)
        return self.nominal + worst_deviation(problem, self._situation, users, protection, self.eligible)

    @cached_property
    def eligible(self) -> Ints:
        """C: how many demands have a volume and may use the channel."""
        return self._problem.eligible_counts(self._situation.when)

    def worst_sum(self, weight: Floats, protection: Protection | None) -> float:
        """The most that Σ weight · load over the channels can be under one deviation."""
        problem, (demand, arc, share, _) = self._problem, self.steps
        if protection is None:
            return float(weight @ self.nominal)
        eligible = np.count_nonzero(problem.may_use[weight > 0].any(axis=0) & (self._volume > 0))
        users = Users(np.zeros_like(arc), demand, share * weight[problem.arcs.channel[arc]])
        deviation = worst_deviation(problem, self._situation, users, protection[None], np.array([eligible]))
        return float(weight @ self.nominal + deviation[0])

    def unit_cost(self) -> float:
        problem, (demand, arc, share, flow) = self._problem, self.steps
        by_arc = problem.unit_cost[self._situation[:2]]
        if problem.demand_unit_cost is None:
            return float(by_arc @ self.by_arc)
        price = problem.demand_unit_cost[self._situation[:2]][demand, arc]
        return float(price @ (share * self._volume[demand]) + (0 if flow is None else by_arc @ flow))


class Users(NamedTuple):
    """Each entry loads a row, such as a channel, with a share of a demand."""

    row: Ints
    demand: Ints
    share: Floats


def worst_deviation(
    problem: Problem, situation: Situation, users: Users, protection: Protection, eligible: Ints
) -> Floats:
    """For each row, what the deviation that is worst for it adds to its forecast."""
    assert problem.uncertainty is not None
    volume = problem.demands.volume[situation[:2]]
    width = len(volume)
    counted = (users.share > 0) & (volume[users.demand] > 0)
    # A demand deviates as a whole, so its routes through a row are added up.
    pairs, pair = np.unique((users.row * width + users.demand)[counted], return_inverse=True)
    row, demand = np.divmod(pairs, max(width, 1))
    by_row = Ragged.with_lengths(np.bincount(row, minlength=len(eligible)), demand)
    weight = np.bincount(pair, users.share[counted], len(pairs)).astype(float)
    gain = weight * problem.uncertainty.worst_case(situation.when, by_row, weight, protection, eligible)
    return np.bincount(row, gain, len(eligible)).astype(float)
