"""Maximum flow from many sources to many sinks (Dinic's algorithm), and its minimum cuts.

Flows live on a *residual graph*: pair k has the arcs 2k and 2k + 1, one each way, and `room` says how much
more each can take. A directed arc starts with its capacity and 0, an undirected link with its capacity twice.
`room` and `excess` are changed in place, so a second call goes on from the first: that is the warm start.
"""

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.jit.compiled import compiled
from ndc.heuristics.kernels.graph import Graph, graph_from


def residual_graph(tail: Ints, head: Ints, node_count: int) -> Graph:
    return graph_from(paired(tail, head), paired(head, tail), node_count)


def paired(forward: np.ndarray, backward: np.ndarray) -> np.ndarray:
    """One value for each arc of a residual graph."""
    return np.stack([forward, backward], axis=1).ravel()


@compiled
def max_flow(graph: Graph, room: Floats, excess: Floats, tolerance: float) -> float:
    """Send all that fits from nodes of positive to nodes of negative `excess`, and give that amount.

    Excesses are finite. Room and excess up to `tolerance` count as none.
    """
    tail, head, start, leaving = graph.tail, graph.head, graph.leaving_start, graph.leaving
    count = len(excess)
    level, queue = np.empty(count, np.int64), np.empty(count, np.int64)
    position, path = np.empty(count, np.int64), np.empty(count, np.int64)
    sent = 0.0
    while True:
        # Levels count from the sinks, so that one phase serves every source, however far it is.
        size = 0
        for node in range(count):
            level[node], position[node] = -1, start[node]
            if excess[node] < -tolerance:
                level[node], queue[size] = 0, node
                size += 1
        done, connected = 0, False
        while done < size:
            node = queue[done]
            done += 1
            for entry in range(start[node], start[node + 1]):
                arc = leaving[entry]
                if room[arc ^ 1] > tolerance and level[head[arc]] < 0:
                    level[head[arc]], queue[size] = level[node] + 1, head[arc]
                    size += 1
                    connected |= excess[head[arc]] > tolerance
        if not connected:
            return sent
        for source in queue[:size]:
            node, depth = source, 0
            while excess[source] > tolerance and level[source] >= 0:
                if excess[node] < -tolerance:
                    sent += augment(room, excess, path, depth, source, node)
                    node, depth = source, 0
                elif position[node] == start[node + 1] or level[node] == 0:
                    level[node] = -1
                    if depth:
                        depth -= 1
                        node = tail[path[depth]]
                else:
                    arc = leaving[position[node]]
                    if room[arc] > tolerance and level[head[arc]] == level[node] - 1:
                        path[depth], node = arc, head[arc]
                        depth += 1
                    else:
                        position[node] += 1


@compiled
def augment(room: Floats, excess: Floats, path: Ints, length: int, source: int, sink: int) -> float:
    """Send all that fits along the first `length` arcs of `path`, and give that amount."""
    amount = min(excess[source], -excess[sink])
    for step in range(length):
        amount = min(amount, room[path[step]])
    for step in range(length):
        room[path[step]] -= amount
        room[path[step] ^ 1] += amount
    excess[source] -= amount
    excess[sink] += amount
    return amount


@compiled
def cut_side(graph: Graph, room: Floats, excess: Floats, tolerance: float, of_sinks: bool) -> Bools:
    """After `max_flow`: the smallest side of a minimum cut that holds the sources left over, or else the sinks."""
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    inside, stack = np.zeros(len(excess), np.bool_), np.empty(len(excess), np.int64)
    size, turn = 0, 1 if of_sinks else 0
    for node in range(len(excess)):
        if (-excess[node] if of_sinks else excess[node]) > tolerance:
            inside[node], stack[size] = True, node
            size += 1
    while size:
        size -= 1
        node = stack[size]
        for entry in range(start[node], start[node + 1]):
            arc = leaving[entry]
            if room[arc ^ turn] > tolerance and not inside[head[arc]]:
                inside[head[arc]], stack[size] = True, head[arc]
                size += 1
    return inside
