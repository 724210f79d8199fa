"""`round-up` of Buchheim, Liers and Sanità, as Cacchiani et al. describe it.

The linear relaxation's capacities are rounded up. Within them each scenario takes a minimum-cost flow under
random costs, and only what these flows need is bought.
"""

import numpy as np

from ndc.compiler.builder import get
from ndc.heuristics.bounds.mip import solve_relaxation
from ndc.heuristics.papers.flow_model import FlowModel
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search


def run(search: Search) -> None:
    network, links = SupplyNetwork(search.problem), search.problem.links
    model = FlowModel(search, network)
    relaxation = solve_relaxation(search, model.program)
    search.prove(relaxation.bound)
    if relaxation.status != "optimal" or relaxation.values is None:
        return
    modules = np.ceil(get(relaxation.values, model.buy) - 1e-6).clip(min=0)
    most, nothing = links.capacity[0] + links.module_size[:, 0] * modules, np.zeros(network.link_count)
    for _ in search.rounds():
        cost = search.rng.random(network.link_count)
        flows = [
            network.cheapest_flow(position, supply, nothing, cost, most)
            for position, supply in enumerate(network.supply)
        ]
        if any(flow is None for flow in flows):
            return
        plan = network.plan(np.array(flows))
        if np.vdot(plan.design.buy, links.module_cost) < search.objective:
            search.offer(plan)
