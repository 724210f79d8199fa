"""The unit and load costs of a net flow on a link, for compiled loops."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.base.jit.compiled import inlined
from ndc.heuristics.kernels.cost_functions import CostFunctions, cost_functions_of, load_cost
from ndc.heuristics.routers.supplies.network import SupplyNetwork


class OperatingCosts(NamedTuple):
    """Of the first I situations: the intact ones, or none if the spec has no such costs."""

    weight: Floats  # I: the scenario's probability, or what a risk measure makes of it
    unit: Floats  # I×2L; against a directed link, what cancelling its flow saves
    function: Ints  # I×L: the link's cost function, or -1
    functions: CostFunctions


def operating_costs_of(network: SupplyNetwork) -> OperatingCosts:
    problem = network.problem
    count = len(network.unit_cost) if problem.has_operating_costs else 0
    unit = network.unit_cost[:count].copy()
    is_directed = problem.arcs.of_link[:, 1] < 0
    unit[:, 1::2] = np.where(is_directed, -unit[:, ::2], unit[:, 1::2])
    return OperatingCosts(
        floats(network.probability[:count]),
        unit,
        ints(problem.links.load_cost.reshape(-1, network.link_count)[:count]),
        cost_functions_of(problem),
    )


@inlined
def operating_cost(costs: OperatingCosts, situation: int, link: int, flow: float, installed: float) -> float:
    """What the flow costs on the link, without the situation's weight."""
    load, function = abs(flow), costs.function[situation, link]
    cost = costs.unit[situation, 2 * link + (flow < 0)] * load
    return cost + load_cost(costs.functions, function, load, installed) if function >= 0 else cost
