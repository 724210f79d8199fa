"""The unit and load costs of a net flow on a link, for compiled loops."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.heuristics.kernels.compiled import inlined
from ndc.heuristics.routers.supplies.network import SupplyNetwork


class OperatingCosts(NamedTuple):
    """Of the first I situations: the intact ones, or none if the spec has no such costs."""

    weight: Floats  # I: the scenario's probability, or what a risk measure makes of it
    unit: Floats  # I×2L; against a directed link, what cancelling its flow saves
    function: Ints  # I×L: the link's cost function, or -1
    points: Floats  # F×K: where the functions bend
    rises: Floats  # F×K: by how much the slope rises at each point
    by_utilization: Bools  # F: the points are shares of the installed capacity


def operating_costs_of(network: SupplyNetwork) -> OperatingCosts:
    problem, functions = network.problem, network.problem.functions
    count = len(network.unit_cost) if problem.has_operating_costs else 0
    unit = network.unit_cost[:count].copy()
    is_directed = problem.arcs.of_link[:, 1] < 0
    unit[:, 1::2] = np.where(is_directed, -unit[:, ::2], unit[:, 1::2])
    points, rises = np.zeros((2, len(functions), max((len(each.points) for each in functions), default=0)))
    for index, function in enumerate(functions):
        points[index, : len(function.points)] = function.points
        rises[index, : len(function.points)] = np.diff(function.slopes, prepend=0)
    return OperatingCosts(
        floats(network.probability[:count]),
        unit,
        ints(problem.links.load_cost.reshape(-1, network.link_count)[:count]),
        points,
        rises,
        np.array([function.by_utilization for function in functions], bool),
    )


@inlined
def operating_cost(costs: OperatingCosts, situation: int, link: int, flow: float, installed: float) -> float:
    """What the flow costs on the link, without the situation's weight."""
    load, function = abs(flow), costs.function[situation, link]
    cost = costs.unit[situation, 2 * link + (flow < 0)] * load
    if function >= 0:
        scale = installed if costs.by_utilization[function] else 1.0
        for index in range(costs.points.shape[1]):
            point = costs.points[function, index]
            cost += costs.rises[function, index] * max(load - (scale * point if point else 0.0), 0.0)
    return cost
