"""A spec with only supplies, as its methods see it: one net flow for each situation and link."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.heuristics.kernels.max_flow import residual_graph
from ndc.heuristics.kernels.min_cost_flow import FlowNetwork
from ndc.plan.plan import Plan, Routing
from ndc.plan.purchasing.cheapest import FORGIVEN, provision
from ndc.problem.problem import INTACT, Problem
from ndc.problem.transforms.headroom import intact_ceilings


class SupplyNetwork:
    """Flows are Q×L, for Q situations with the intact ones first, and negative against the link's direction.

    One commodity never needs a link in both directions at once, so bidirected links are like undirected ones.
    Link l has the arcs 2l and 2l + 1 of `graph`.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.links = problem, problem.links
        self.situations = problem.situations()
        scenario, period, failure = np.transpose(self.situations)
        self.period = ints(period)
        self._carry = np.array([problem.carried_supplies(each) for each in self.situations])
        self.supply = floats(problem.nodes.supply[scenario, period] * self._carry[:, None])
        self.node_count, self.link_count = len(problem.nodes.names), len(self.links.names)
        self.graph = residual_graph(self.links.source, self.links.target, self.node_count)
        self._arc = problem.arcs.of_link.ravel()
        self.usable = np.array(
            [np.append(problem.usable_arcs(each), False)[self._arc] for each in self.situations]
        )
        ceiling = np.array([problem.allowed_utilization(each) for each in self.situations])
        channel, is_intact = problem.arcs.channel[self._arc[::2]], failure == INTACT
        ceiling[is_intact] = intact_ceilings(problem)[scenario[is_intact], period[is_intact]][:, channel]
        self.stretch = floats(1 / ceiling)
        """Q×L: the installed capacity that a unit of flow takes, under headroom and a failure's utilization."""
        self.unit_cost = floats(
            problem.unit_cost[scenario[is_intact], period[is_intact]][:, self._arc.clip(0)]
        )
        """For each intact situation and arc of `graph`; without meaning where the arc cannot be used."""
        self.probability = problem.probability[scenario[is_intact]]
        self.total = self.supply.clip(min=0).sum(axis=1)
        self.enough = float((self.total * self.stretch.max(axis=1)).max())
        """No link needs more capacity."""
        self.tolerance = 1e-11 * float(self.total[self.total > 0].min())

    @cached_property
    def rate(self) -> Floats:
        """T×L: the least price of a unit of capacity, 0 for a link without modules."""
        size = np.minimum(self.links.module_size, self.enough)
        rates = np.minimum.accumulate(self.links.module_cost) / np.where(size > 0, size, np.nan)
        return np.nan_to_num(np.fmin.reduce(rates, axis=2, initial=np.nan))

    def need(self, flows: Floats) -> Floats:
        """T×L"""
        taken, periods = np.abs(flows) * self.stretch, range(len(self.problem.periods))
        return np.array([taken[self.period == period].max(axis=0) for period in periods])

    def plan(self, flows: Floats) -> Plan:
        flows = np.where(np.abs(flows) > self.tolerance, flows, 0.0)
        need, arcs = self.need(flows), self.problem.arcs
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
        self, position: int, supply: Floats, free: Floats, cost: Floats, most: Floats
    ) -> Floats | None:
        """L: a flow that has `free` capacity on each link, and pays `cost` a unit from there up to `most`.

        It pays the expected unit costs too.
        """
        free, usable, stretch = np.minimum(free, most), self.usable[position], self.stretch[position]
        paid = np.subtract(most, free, out=np.zeros(len(most)), where=most > free)
        capacity = np.where(np.tile(usable, 2), np.repeat(np.append(free / stretch, paid / stretch), 2), 0.0)
        price = np.repeat(np.append(0 * cost, cost * stretch), 2)
        if position < len(self.unit_cost):
            price += np.tile(self.probability[position] * self.unit_cost[position], 2)
        # Among equally cheap flows the shortest leaves the most room to others.
        flow = self._doubled.cheapest_flow(price + 2e-6 * (price.mean() or 1.0), capacity, supply)
        return None if flow is None else flow.reshape(2, -1, 2).sum(axis=0) @ [1.0, -1.0]

    def route(
        self,
        order: Ints,
        installed: Floats,
        cost: Floats,
        most: Floats | None = None,
        supply: Floats | None = None,
    ) -> Floats | None:
        """Route the situations in turn, each on what is `installed` (T×L) and what it adds to that in place."""
        links, supply = self.links, self.supply if supply is None else supply
        most = links.most_installed if most is None else most
        smallest = np.where(links.module_size > 0, links.module_size, np.inf).min(axis=1, initial=np.inf)
        smallest[np.isinf(smallest)] = 0
        flows = np.zeros((len(self.situations), self.link_count))
        for position in order:
            period = self.period[position]
            flow = self.cheapest_flow(
                position, supply[position], installed[period], cost[period], most[period]
            )
            if flow is None:
                return None
            flows[position] = flow
            lacking = np.maximum(
                np.abs(flow) * self.stretch[position] * (1 - FORGIVEN) - installed[period], 0
            )
            installed[period:] += smallest * np.ceil(lacking / np.where(smallest > 0, smallest, 1))
        return flows

    def order(self, rng: np.random.Generator | None = None) -> Ints:
        """The situations period by period, and within one as listed or at random."""
        within = np.arange(len(self.period)) if rng is None else rng.permutation(len(self.period))
        return np.lexsort((within, self.period))

    def region(self, size: int, rng: np.random.Generator) -> Bools:
        """L: the links among about that many nodes round a random one."""
        source, target, count = self.links.source, self.links.target, self.node_count
        length = (self.rate[0] + (self.rate[0].mean() or 1.0) / 10) * rng.uniform(0.7, 1.3, self.link_count)
        graph = sparse.csr_array((length, (source, target)), (count, count))
        distance = csgraph.dijkstra(graph, directed=False, indices=rng.choice(self.graph.tail))
        inside = distance <= np.sort(distance)[min(size, count - 1)]
        return inside[source] & inside[target]

    @cached_property
    def arc_incidence(self) -> sparse.csr_array:
        """N×2L: 1 at an arc's tail and -1 at its head."""
        arcs = np.arange(2 * self.link_count)
        cells = np.append(self.graph.tail, self.graph.head), np.tile(arcs, 2)
        return sparse.csr_array((np.repeat([1.0, -1.0], len(arcs)), cells), (self.node_count, len(arcs)))

    @cached_property
    def flow_network(self) -> FlowNetwork:
        """On the arcs of `graph`."""
        return FlowNetwork(self.graph.tail, self.graph.head, self.node_count)

    @cached_property
    def _doubled(self) -> FlowNetwork:
        return FlowNetwork(np.tile(self.graph.tail, 2), np.tile(self.graph.head, 2), self.node_count)
