"""Every demand's cheapest path, where each demand has its own lengths.

An arc's length is the demand's unit cost times its volume, plus its channel's price times the traffic
that the demand brings there. Both routines add `rate` to the shares along the paths, and give the total.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints, ints
from ndc.heuristics.kernels.compiled import NONE, tight
from ndc.heuristics.kernels.dijkstra import Tree, dijkstra, tree_for
from ndc.heuristics.kernels.graph import Graph, graph_of
from ndc.problem.problem import Problem


class Pathfinder:
    """The sum of all demands' distances under lengths on the channels, which are infinite where one is down."""

    def __init__(self, problem: Problem) -> None:
        arcs, demands, paths = problem.arcs, problem.demands, problem.paths
        self._channel, self._graph = ints(arcs.channel), graph_of(problem)
        self._ends = ints(demands.source), ints(demands.target)
        self._by_source = ints(np.argsort(demands.source, kind="stable"))
        self._room = tree_for(self._graph), np.zeros(len(arcs))
        self._listed = paths and (
            np.searchsorted(paths.demand, np.arange(len(demands.names) + 1)),
            ints(paths.arcs.start),
            ints(paths.arcs.values),
        )
        self.share = np.zeros((arcs.channel_count, len(demands.names)))
        """C×D: the channels on the paths."""
        self.path_share = np.zeros(len(paths or ()))

    def route(self, lengths: "Lengths", rate: float) -> float:
        """The shares move towards the cheapest paths at this rate."""
        self.share *= 1 - rate
        self.path_share *= 1 - rate
        if self._listed:
            return over_candidates(*self._listed, lengths, self.share, self.path_share, rate)
        return over_all_paths(self._graph, *self._room, *self._ends, lengths, self.share, rate)

    def total(self, length: Floats, traffic: Floats, carried: Floats) -> float:
        """A demand brings its `carried` share of the C×D `traffic`."""
        barred = np.where(np.isinf(length), np.inf, 0)[self._channel][None]
        lengths = Lengths(
            self._channel, np.where(np.isinf(length), 0, length), traffic * carried, barred, carried
        )
        return self.route(lengths, 1.0)

    def plain_total(self, length: Floats, volume: Floats) -> float:
        if self._listed:
            return self.total(length, np.ones(self.share.shape), volume)
        return by_source(
            self._graph, self._room[0], length[self._channel], *self._ends, self._by_source, volume
        )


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


@tight
def by_source(
    graph: Graph, tree: Tree, length: Floats, source: Ints, target: Ints, order: Ints, volume: Floats
) -> float:
    """Where all demands have the same lengths, those from one source share a tree."""
    total, root = 0.0, -1
    for demand in order:
        if volume[demand] > 0:
            if source[demand] != root:
                root = source[demand]
                dijkstra(graph, length, root, NONE, tree)
            total += volume[demand] * tree.distance[target[demand]]
    return total
