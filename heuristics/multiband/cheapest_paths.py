"""Every demand's cheapest path, where each demand has its own lengths.

An arc's length is the demand's unit cost times its volume, plus its channel's price times the traffic
that the demand brings there. Both routines add `rate` to the shares along the paths, and give the total.
"""

from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Floats, Ints
from ndc.heuristics.compiled import tight
from ndc.heuristics.kernels.dijkstra import Tree, dijkstra
from ndc.heuristics.kernels.graph import Graph


class Lengths(NamedTuple):
    channel: Ints  # A
    price: Floats  # C
    traffic: Floats  # C×D
    unit_cost: Floats  # D×A, or one row for all demands
    volume: Floats  # D


@tight
def over_candidates(
    first_path: Ints,
    path_start: Ints,
    arcs: Ints,
    lengths: Lengths,
    share: Floats,
    path_share: Floats,
    rate: float,
) -> float:
    channel, price, traffic, unit_cost, volume = lengths
    total = 0.0
    for demand in range(len(volume)):
        if volume[demand] == 0:
            continue
        costs, least, best = unit_cost[min(demand, len(unit_cost) - 1)], np.inf, -1
        for path in range(first_path[demand], first_path[demand + 1]):
            length = 0.0
            for arc in arcs[path_start[path] : path_start[path + 1]]:
                length += costs[arc] * volume[demand] + price[channel[arc]] * traffic[channel[arc], demand]
            if length < least:
                least, best = length, path
        total += least
        if best >= 0:
            path_share[best] += rate
            for arc in arcs[path_start[best] : path_start[best + 1]]:
                share[channel[arc], demand] += rate
    return total


@tight
def over_all_paths(
    graph: Graph,
    tree: Tree,
    length: Floats,
    source: Ints,
    target: Ints,
    lengths: Lengths,
    share: Floats,
    rate: float,
) -> float:
    channel, price, traffic, unit_cost, volume = lengths
    total = 0.0
    for demand in range(len(volume)):
        if volume[demand] == 0:
            continue
        costs = unit_cost[min(demand, len(unit_cost) - 1)]
        for arc in range(len(length)):
            length[arc] = costs[arc] * volume[demand] + price[channel[arc]] * traffic[channel[arc], demand]
        dijkstra(graph, length, source[demand], target[demand], tree)
        total += tree.distance[target[demand]]
        arc = tree.arc_into[target[demand]]
        while arc >= 0:
            share[channel[arc], demand] += rate
            arc = tree.arc_into[graph.tail[arc]]
    return total
