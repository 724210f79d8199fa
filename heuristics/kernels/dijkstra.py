"""Shortest paths from one node."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.jit.compiled import compiled
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.heap import pop, push

EVERY_NODE = -1


class Tree(NamedTuple):
    """A tree of shortest paths, and the heap that finds it. One serves for many searches."""

    distance: Floats  # N: from the source
    arc_into: Ints  # N: a node's last arc; -1 at the source and where it is not reached
    keys: Floats  # the heap's distances
    items: Ints  # and their nodes


def tree_for(graph: Graph) -> Tree:
    nodes, entries = len(graph.leaving_start) - 1, len(graph.tail) + 1
    return Tree(np.zeros(nodes), np.zeros(nodes, np.int64), np.zeros(entries), np.zeros(entries, np.int64))


@compiled
def dijkstra(graph: Graph, weight: Floats, source: int, target: int, tree: Tree) -> None:
    """Weights are at least 0, and infinite for an arc that may not be used. Stops at `target`, unless that is EVERY_NODE."""
    distance, arc_into, keys, items = tree
    for node in range(len(distance)):
        distance[node], arc_into[node] = np.inf, -1
    distance[source] = 0.0
    keys[0], items[0] = 0.0, source
    size = 1
    while size > 0:
        reached, node = keys[0], items[0]
        size = pop(keys, items, size)
        if node == target:
            return
        if reached > distance[node]:
            continue
        for position in range(graph.leaving_start[node], graph.leaving_start[node + 1]):
            arc = graph.leaving[position]
            # A weight that rounding has left below 0 could make a cycle, which would overrun the heap.
            head, further = graph.head[arc], reached + (0.0 if weight[arc] < 0 else weight[arc])
            if further < distance[head]:
                distance[head], arc_into[head] = further, arc
                size = push(keys, items, size, distance[head], head)
