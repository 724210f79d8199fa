"""Minimum-cost flow of one commodity by successive shortest paths, on the residual graphs of `max_flow`."""

import numpy as np

from ndc.base.arrays import Floats, Ints, floats
from ndc.base.jit.compiled import compiled
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.heap import pop, push
from ndc.heuristics.kernels.max_flow import augment, paired, residual_graph

_NOISE = 1e-12


class FlowNetwork:
    """Directed arcs, for many flows with other costs, capacities and supplies."""

    def __init__(self, tail: Ints, head: Ints, node_count: int) -> None:
        self._graph = residual_graph(tail, head, node_count)

    def cheapest_flow(self, cost: Floats, capacity: Floats, supply: Floats) -> Floats | None:
        """The flow on each arc, or None if the supplies don't fit. An arc of negative cost needs a finite capacity."""
        full = np.where(cost < 0, capacity, 0.0)
        room = floats(paired(capacity - full, full))
        excess = floats(supply + np.bincount(self._graph.head, paired(full, -full), len(supply)))
        total = float(np.abs(excess).sum())
        tolerance = _NOISE * total
        min_cost_flow(
            self._graph, floats(paired(cost, -cost)), room, excess, np.zeros(len(excess)), tolerance
        )
        if np.abs(excess).sum() > abs(excess.sum()) + 1000 * tolerance:
            return None
        return np.where(room[1::2] > tolerance, room[1::2], 0.0)


@compiled
def min_cost_flow(
    graph: Graph, cost: Floats, room: Floats, excess: Floats, potential: Floats, tolerance: float
) -> None:
    """Send the excesses to the deficits at least cost. What cannot be sent stays in `excess`.

    The two arcs of a pair have opposite costs. Every arc with room must have cost + potential[tail] -
    potential[head] >= 0, and has again afterwards, so a call with further excesses is a warm start.
    A search ends at the nearest deficit and touches only the nodes that are nearer.
    """
    tail, head, start, leaving = graph.tail, graph.head, graph.leaving_start, graph.leaving
    count = len(excess)
    distance, arc_into, seen_in = np.empty(count), np.empty(count, np.int64), np.zeros(count, np.int64)
    settled, path = np.empty(count, np.int64), np.empty(count, np.int64)
    keys, items = np.empty(len(tail) + 1), np.empty(len(tail) + 1, np.int64)
    search = 0
    for source in range(count):
        while excess[source] > tolerance:
            search += 1
            distance[source], seen_in[source], keys[0], items[0] = 0.0, search, 0.0, source
            size, settled_count, sink = 1, 0, -1
            while size > 0:
                reached, node = keys[0], items[0]
                size = pop(keys, items, size)
                if reached > distance[node]:
                    continue
                if excess[node] < -tolerance:
                    sink = node
                    break
                settled[settled_count] = node
                settled_count += 1
                for entry in range(start[node], start[node + 1]):
                    arc = leaving[entry]
                    if room[arc] > tolerance:
                        other = head[arc]
                        further = reached + max(cost[arc] + potential[node] - potential[other], 0.0)
                        if seen_in[other] != search or further < distance[other]:
                            distance[other], arc_into[other], seen_in[other] = further, arc, search
                            size = push(keys, items, size, further, other)
            if sink < 0:
                break
            for node in settled[:settled_count]:
                potential[node] += distance[node] - distance[sink]
            node, length = sink, 0
            while node != source:
                path[length] = arc_into[node]
                node = tail[path[length]]
                length += 1
            augment(room, excess, path, length, source, sink)
