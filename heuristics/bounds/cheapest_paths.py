"""The sum of all demands' shortest paths, over their candidate paths or over all, where each has its own lengths."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.base.jit.compiled import NONE, inlined, tight
from ndc.heuristics.kernels.dijkstra import Tree, dijkstra, tree_for
from ndc.heuristics.kernels.graph import Graph, graph_of
from ndc.plan.ecmp import distances_to
from ndc.problem.problem import Problem, Situation


class Lengths(NamedTuple):
    """For demand d, an arc a of channel c is  unit_cost_da · volume_d + price_c · traffic_cd  long."""

    price: Floats  # C
    traffic: Floats  # C×D
    unit_cost: Floats  # D×A, or one row for all demands; infinite on arcs that are down
    volume: Floats  # D: a demand without any is left out


class _Routes(NamedTuple):
    """The demands' ends or candidate paths, and the average of the paths found so far."""

    channel: Ints  # A
    source: Ints  # D
    target: Ints  # D
    share: Floats  # C×D
    path_share: Floats  # P


class Pathfinder:
    def __init__(self, problem: Problem) -> None:
        arcs, demands, self._paths = problem.arcs, problem.demands, problem.paths
        self.share = np.zeros((arcs.channel_count, len(demands.names)))
        """C×D: how much of each demand the average routing has on each channel."""
        self.path_share = np.zeros(len(self._paths or ()))
        """P: the same for the candidate paths."""
        ends = ints(demands.source), ints(demands.target)
        self._routes = _Routes(ints(arcs.channel), *ends, self.share, self.path_share)
        self._graph = graph_of(problem)
        self._tree, self._by_source = tree_for(self._graph), ints(np.argsort(demands.source, kind="stable"))

    def route(self, lengths: Lengths, rate: float) -> float:
        """The total length. The average routing moves towards the shortest paths at this rate, from 0 to 1."""
        self.share *= 1 - rate
        self.path_share *= 1 - rate
        if not (paths := self._paths):
            return _over_all_paths(
                self._graph, self._tree, np.zeros(len(self._graph.tail)), self._routes, lengths, rate
            )
        first_path = np.searchsorted(paths.demand, np.arange(len(lengths.volume) + 1))
        return _over_candidates(
            first_path, ints(paths.arcs.start), ints(paths.arcs.values), self._routes, lengths, rate
        )

    def total(self, length: Floats, volume: Floats) -> float:
        """The total length if a unit of every demand sees the same `length` (C), which may be infinite."""
        by_arc = length[self._routes.channel]
        if self._paths:
            return self.route(Lengths(np.zeros(len(length)), self.share, by_arc[None], volume), rate=0.0)
        return _from_each_source(self._graph, self._tree, by_arc, self._routes, self._by_source, volume)


def distances(problem: Problem, length: Floats) -> Floats:
    """D: each demand's distance over all paths, by the arcs' `length`, which may be infinite.

    Nodes that reach each other at no length are merged first. Under the prices of one failure only a few are left.
    """
    arcs, demands, nodes, is_free = problem.arcs, problem.demands, len(problem.nodes.names), length == 0
    ends = arcs.tail[is_free].astype(np.int32), arcs.head[is_free].astype(np.int32)
    free_arcs = csr_array((np.ones(len(ends[0])), ends), shape=(nodes, nodes))
    count, part = csgraph.connected_components(free_arcs, connection="strong")
    tail, head = part[arcs.tail].astype(np.int64), part[arcs.head].astype(np.int64)
    kept, targets = np.isfinite(length) & (tail != head), np.flatnonzero(np.bincount(part[demands.target]))
    distance = distances_to(tail[kept], head[kept], length[kept].clip(min=1e-300), count, targets)[0]
    return distance[np.searchsorted(targets, part)[demands.target], part[demands.source]]


def least_operating_cost(problem: Problem, situations: Iterable[Situation]) -> float:
    """The expected unit costs of these intact situations, with every demand on its cheapest path."""
    total = 0.0
    for situation in situations if problem.has_operating_costs else ():
        volume, by_demand = floats(problem.demands.volume[situation.when]), problem.demand_unit_cost
        cost = problem.unit_cost[situation.when][None] if by_demand is None else by_demand[situation.when]
        cost = floats(np.where(problem.usable_arcs(situation), cost, np.inf))
        if problem.paths is None and by_demand is None:
            least = float(volume[volume > 0] @ distances(problem, cost[0])[volume > 0])
        else:
            paths = Pathfinder(problem)
            least = paths.route(Lengths(np.zeros(len(paths.share)), paths.share, cost, volume), rate=0.0)
        total += problem.probability[situation.scenario] * least if least < np.inf else least
    return float(total)


@inlined
def _length(routes: _Routes, lengths: Lengths, demand: int, arc: int) -> float:
    channel, unit_cost = routes.channel[arc], lengths.unit_cost[min(demand, len(lengths.unit_cost) - 1), arc]
    return unit_cost * lengths.volume[demand] + lengths.price[channel] * lengths.traffic[channel, demand]


@tight
def _over_candidates(
    first_path: Ints, path_start: Ints, arcs: Ints, routes: _Routes, lengths: Lengths, rate: float
) -> float:
    total = 0.0
    for demand in range(len(lengths.volume)):
        if lengths.volume[demand] == 0:
            continue
        least, best = np.inf, -1
        for path in range(first_path[demand], first_path[demand + 1]):
            length = 0.0
            for arc in arcs[path_start[path] : path_start[path + 1]]:
                length += _length(routes, lengths, demand, arc)
            if length < least:
                least, best = length, path
        total += least
        if best >= 0:
            routes.path_share[best] += rate
            for arc in arcs[path_start[best] : path_start[best + 1]]:
                routes.share[routes.channel[arc], demand] += rate
    return total


@tight
def _over_all_paths(
    graph: Graph, tree: Tree, length: Floats, routes: _Routes, lengths: Lengths, rate: float
) -> float:
    """`length` (A) is workspace."""
    total = 0.0
    for demand, target in enumerate(routes.target):
        if lengths.volume[demand] == 0:
            continue
        for arc in range(len(length)):
            length[arc] = _length(routes, lengths, demand, arc)
        dijkstra(graph, length, routes.source[demand], target, tree)
        total += tree.distance[target]
        arc = tree.arc_into[target]
        while arc >= 0:
            routes.share[routes.channel[arc], demand] += rate
            arc = tree.arc_into[graph.tail[arc]]
    return total


@tight
def _from_each_source(
    graph: Graph, tree: Tree, length: Floats, routes: _Routes, by_source: Ints, volume: Floats
) -> float:
    """The demands from one source share a tree."""
    total, root = 0.0, -1
    for demand in by_source:
        if volume[demand] > 0:
            if routes.source[demand] != root:
                root = routes.source[demand]
                dijkstra(graph, length, root, NONE, tree)
            total += volume[demand] * tree.distance[routes.target[demand]]
    return total
