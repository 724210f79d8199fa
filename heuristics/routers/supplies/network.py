"""A spec with only supplies, as its methods see it: one net flow for each situation and link."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, floats, ints
from ndc.heuristics.kernels.max_flow import residual_graph
from ndc.heuristics.kernels.min_cost_flow import FlowNetwork
from ndc.plan.plan import Plan, Routing
from ndc.plan.purchasing.cheapest import FORGIVEN, provision
from ndc.plan.purchasing.horizon_ladders import HorizonLadders, horizon_ladders
from ndc.plan.purchasing.rates import unit_rates
from ndc.problem.problem import INTACT, Problem
from ndc.problem.transforms.headroom import intact_ceilings


class SupplyNetwork:
    """Flows are Q×L, for Q situations with the intact ones first, and negative against the link's direction.

    One commodity never needs a link in both directions at once, so bidirected links are like undirected ones.
    Link l has the arcs 2l and 2l + 1 of `graph`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.links, self.situations = problem, problem.links, problem.situations()
        self.node_count, self.link_count = len(problem.nodes.names), len(self.links.names)
        self.graph = residual_graph(self.links.source, self.links.target, self.node_count)
        scenario, period, failure = np.transpose(self.situations)
        self.period = ints(period)
        self._carry = np.array([problem.carried_supplies(each) for each in self.situations])
        self.supply = floats(problem.nodes.supply[scenario, period] * self._carry[:, None])
        self._arc = arc = problem.arcs.of_link.ravel()
        self.usable = np.array([np.append(problem.usable_arcs(each), False)[arc] for each in self.situations])
        """Q×2L"""
        is_intact = failure == INTACT
        intact = scenario[is_intact], period[is_intact]
        ceiling = np.array([problem.allowed_utilization(each) for each in self.situations])
        ceiling[is_intact] = intact_ceilings(problem)[intact][:, problem.arcs.channel[arc[::2]]]
        self.stretch = floats(1 / ceiling)
        """Q×L: the installed capacity that a unit of flow takes, under headroom and a failure's utilization."""
        self.unit_cost = floats(problem.unit_cost[intact][:, arc.clip(0)])
        """For each intact situation and arc of `graph`; without meaning where the arc cannot be used."""
        self.probability = problem.probability[intact[0]]
        self.total = self.supply.clip(min=0).sum(axis=1)
        """Q: what all sources together supply."""
        self.enough = float((self.total * self.stretch.max(axis=1)).max())
        """No link needs more capacity."""
        self.tolerance = 1e-11 * float(self.total[self.total > 0].min())
        """A smaller flow is rounding error."""
        self.rate = unit_rates(self.links, self.enough)

    @cached_property
    def ladders(self) -> HorizonLadders:
        return horizon_ladders(self.links, self.enough)

    def plan(self, flows: Floats) -> Plan:
        """The flows with the cheapest design that holds them."""
        flows, arcs = np.where(np.abs(flows) > self.tolerance, flows, 0.0), self.problem.arcs
        need = np.zeros(self.links.capacity.shape)
        np.maximum.at(need, self.period, np.abs(flows) * self.stretch)
        sign = np.where(arcs.of_link[arcs.link, 0] == np.arange(len(arcs)), 1.0, -1.0)
        routings = {
            situation: Routing.of_flow(np.maximum(sign * flow[arcs.link], 0.0) / carry)
            for situation, flow, carry in zip(self.situations, flows, self._carry)
            if carry > 0
        }
        return Plan(provision(self.links, need, need > 0), routings)

    def flows(self, plan: Plan) -> Floats:
        flows = np.zeros((len(self.situations), self.link_count))
        for row, situation, carry in zip(flows, self.situations, self._carry):
            if (flow := plan.routing(self.problem, situation).flow) is not None:
                both = np.append(flow, 0.0)[self._arc]
                row[:] = carry * (both[::2] - both[1::2])
        return flows

    def cheapest_flow(
        self, situation: int, supply: Floats, free: Floats, rate: Floats, most: Floats
    ) -> Floats | None:
        """L: a flow that has `free` capacity on each link, and pays `rate` a unit from there up to `most`.

        It pays the expected unit costs too. None if the supplies don't fit.
        """
        free, usable, stretch = np.minimum(free, most), self.usable[situation], self.stretch[situation]
        paid = np.subtract(most, free, out=np.zeros(len(most)), where=most > free)
        capacity = np.where(np.tile(usable, 2), np.repeat(np.append(free / stretch, paid / stretch), 2), 0.0)
        price = np.repeat(np.append(0 * rate, rate * stretch), 2)
        if situation < len(self.unit_cost):
            price += np.tile(self.probability[situation] * self.unit_cost[situation], 2)
        # Among equally cheap flows the shortest leaves the most room to others.
        flow = self._free_and_paid_arcs.cheapest_flow(price + 2e-6 * (price.mean() or 1.0), capacity, supply)
        return None if flow is None else flow.reshape(2, -1, 2).sum(axis=0) @ [1.0, -1.0]

    def route(
        self,
        installed: Floats,
        rate: Floats | None = None,
        most: Floats | None = None,
        supply: Floats | None = None,
    ) -> Floats | None:
        """Route one situation after another, each free to use what is `installed` (T×L).

        Further capacity costs `rate`, up to `most`. It is added to `installed` in place, in whole steps.
        """
        rate, supply = self.rate if rate is None else rate, self.supply if supply is None else supply
        most = self.links.most_installed if most is None else most
        flows = np.zeros((len(self.situations), self.link_count))
        for situation in np.argsort(self.period, kind="stable").tolist():
            now = int(self.period[situation])
            flow = self.cheapest_flow(situation, supply[situation], installed[now], rate[now], most[now])
            if flow is None:
                return None
            flows[situation], need = flow, np.abs(flow) * self.stretch[situation]
            for link in np.flatnonzero(need * (1 - FORGIVEN) > installed[now]).tolist():
                room = self.ladders.room[self.ladders.holding(link, now, need[link]), now:]
                installed[now:, link] = np.maximum(installed[now:, link], room)
                installed[now, link] = max(installed[now, link], need[link] * (1 - FORGIVEN))
        return flows

    def route_within(self, installed: Floats) -> Floats | None:
        """The flows of least unit cost that buy nothing more."""
        return self.route(installed.copy(), most=installed)

    @cached_property
    def arc_incidence(self) -> sparse.csr_array:
        """N×2L: 1 at an arc's tail and -1 at its head."""
        arcs = np.arange(2 * self.link_count)
        cells = np.append(self.graph.tail, self.graph.head), np.tile(arcs, 2)
        return sparse.csr_array((np.repeat([1.0, -1.0], len(arcs)), cells), (self.node_count, len(arcs)))

    @cached_property
    def _free_and_paid_arcs(self) -> FlowNetwork:
        return FlowNetwork(np.tile(self.graph.tail, 2), np.tile(self.graph.head, 2), self.node_count)
