"""The compiled loops of ECMP: each demand's share on each arc, and what a failure changes.

A failure moves exactly the demands that have a share on an arc that is down, since all next hops of the
others lie on their own shortest paths. For the destinations of those, only the nodes that lose their last
shortest path get a new distance (Ramalingam and Reps).
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.kernels.compiled import NONE, ZERO, inner, tight
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.heap import pop, push

TIE = 1e-12
"""Path lengths that agree to twelve digits are equal."""


class Shares(NamedTuple):
    """Row r puts `share[i]` of `demand[r]` on `arc[i]`, for i from `start[r]` to before `start[r + 1]`.

    An arc comes after all that lead to it. A demand without a path has an empty row.
    """

    demand: Ints
    start: Ints
    arc: Ints
    share: Floats


class Network(NamedTuple):
    """K counts the destinations."""

    weight: Floats  # A, infinite for an arc that is closed or down
    source: Ints  # D
    tree: Ints  # D, the demand's position among the destinations
    destination: Ints  # K
    distance: Floats  # K×N
    user_start: Ints  # A+1: the demands on an arc in the intact network
    user: Ints


class Scratch(NamedTuple):
    keys: Floats  # 2A+N, a heap
    items: Ints
    amount: Floats  # N, 0 between uses
    hop_count: Ints  # N, NONE between uses
    hops: Ints  # A, laid out like `Graph.leaving`
    visited: Ints  # N, the nodes whose hops are known
    moved: Ints  # N, the nodes whose distance is repaired
    old_distance: Floats  # N
    old_weight: Floats  # A
    first: Ints  # K, NONE between uses: the head of a list of demands to route
    following: Ints  # D, the rest of that list
    listed_for: Ints  # D, the last failure that put the demand on a list


@inner
def _settle(graph: Graph, weight: Floats, distance: Floats, keys: Floats, items: Ints, size: int) -> None:
    """Dijkstra's method towards a destination, from the nodes in the heap."""
    while size > 0:
        reached, node = keys[0], items[0]
        size = pop(keys, items, size)
        if reached > distance[node]:
            continue
        for position in range(graph.entering_start[node], graph.entering_start[node + 1]):
            arc = graph.entering[position]
            # A metric that is lost in rounding must still lead away from the destination.
            tail, further = graph.tail[arc], max(reached + weight[arc], reached * (1 + 4e-16))
            if further < distance[tail]:
                distance[tail] = further
                size = push(keys, items, size, further, tail)


@inner
def _repair(graph: Graph, weight: Floats, distance: Floats, down: Ints, scratch: Scratch) -> int:
    """Brings the distances up to date with the arcs that are down. Gives how many nodes moved."""
    keys, doubted, moved = scratch.keys, scratch.items, scratch.moved
    count, waiting = ZERO, len(down)
    for position in range(waiting):
        doubted[position] = graph.tail[down[position]]
    while waiting > 0:
        waiting -= 1
        node = doubted[waiting]
        own = distance[node]
        is_held = own == 0 or own == np.inf
        for position in range(graph.leaving_start[node], graph.leaving_start[node + 1]):
            arc = graph.leaving[position]
            onward = distance[graph.head[arc]]
            if onward < own and onward + weight[arc] <= own:
                is_held = True
                break
        if is_held:
            continue
        moved[count], scratch.old_distance[count], distance[node] = node, own, np.inf
        count += 1
        for position in range(graph.entering_start[node], graph.entering_start[node + 1]):
            arc = graph.entering[position]
            if own + weight[arc] <= distance[graph.tail[arc]] < np.inf:
                doubted[waiting] = graph.tail[arc]
                waiting += 1
    size = ZERO
    for index in range(count):
        node, nearest = moved[index], np.inf
        for position in range(graph.leaving_start[node], graph.leaving_start[node + 1]):
            arc = graph.leaving[position]
            onward = distance[graph.head[arc]]
            nearest = min(nearest, max(onward + weight[arc], onward * (1 + 4e-16)))
        if nearest < np.inf:
            distance[node] = nearest
            size = push(keys, doubted, size, nearest, node)
    _settle(graph, weight, distance, keys, doubted, size)
    return count


@inner
def _spread(graph: Graph, network: Network, tree: int, scratch: Scratch, out: Shares, row: int) -> int:
    """Routes the listed demands of one destination into `out`. Gives the next row, or NONE if it is full."""
    distance, weight = network.distance[tree], network.weight
    keys, items, amount, hop_count, hops = scratch[:5]
    demand, known = scratch.first[tree], 0
    while demand != NONE:
        entry, source = out.start[row], network.source[demand]
        if row == len(out.demand) or entry + len(weight) > len(out.arc):
            row = NONE
            break
        size = ZERO
        if 0 < distance[source] < np.inf:
            keys[0], items[0], amount[source], size = -distance[source], source, 1.0, 1
        while size > 0:
            node = items[0]
            size = pop(keys, items, size)
            first = graph.leaving_start[node]
            if hop_count[node] == NONE:
                own, count = distance[node], 0
                for position in range(first, graph.leaving_start[node + 1]):
                    arc = graph.leaving[position]
                    onward = distance[graph.head[arc]]
                    if onward < own and onward + weight[arc] <= own * (1 + TIE):
                        hops[first + count] = arc
                        count += 1
                hop_count[node], scratch.visited[known] = count, node
                known += 1
            # The floor keeps a share that underflows from passing for a node that is not yet in the heap.
            share, amount[node] = max(amount[node] / hop_count[node], 1e-300), 0.0
            for position in range(first, first + hop_count[node]):
                head = graph.head[hops[position]]
                out.arc[entry], out.share[entry] = hops[position], share
                entry += 1
                if distance[head] > 0:
                    if amount[head] == 0:
                        size = push(keys, items, size, -distance[head], head)
                    amount[head] += share
        out.demand[row], out.start[row + 1] = demand, entry
        row += 1
        demand = scratch.following[demand]
    for index in range(known):
        hop_count[scratch.visited[index]] = NONE
    return row


@tight
def route_intact(graph: Graph, network: Network, demands: Ints, scratch: Scratch, out: Shares) -> bool:
    """Fills in the distances, and a row for each of the demands. False if `out` is too small."""
    for demand in demands:
        tree = network.tree[demand]
        scratch.following[demand], scratch.first[tree] = scratch.first[tree], demand
    row = ZERO
    for tree in range(len(network.destination)):
        if row != NONE:
            distance, node = network.distance[tree], network.destination[tree]
            for each in range(len(distance)):
                distance[each] = np.inf
            distance[node], scratch.keys[0], scratch.items[0] = 0.0, 0.0, node
            _settle(graph, network.weight, distance, scratch.keys, scratch.items, ZERO + 1)
            row = _spread(graph, network, tree, scratch, out, row)
        scratch.first[tree] = NONE
    return row != NONE


@tight
def route_failures(
    graph: Graph,
    network: Network,
    down_start: Ints,
    down_arcs: Ints,
    scratch: Scratch,
    out: Shares,
    row_start: Ints,
) -> int:
    """Rows for the demands that each failure moves, from `row_start[f]` on. Gives how many failures fit."""
    weight, kept_weight = network.weight, scratch.old_weight
    for demand in range(len(scratch.listed_for)):
        scratch.listed_for[demand] = NONE
    row = ZERO
    for failure in range(len(down_start) - 1):
        down = down_arcs[down_start[failure] : down_start[failure + 1]]
        for arc in down:
            kept_weight[arc], weight[arc] = weight[arc], np.inf
            for demand in network.user[network.user_start[arc] : network.user_start[arc + 1]]:
                if scratch.listed_for[demand] != failure:
                    tree, scratch.listed_for[demand] = network.tree[demand], failure
                    scratch.following[demand], scratch.first[tree] = scratch.first[tree], demand
        for tree in range(len(network.destination)):
            if scratch.first[tree] != NONE and row != NONE:
                distance = network.distance[tree]
                count = _repair(graph, weight, distance, down, scratch)
                row = _spread(graph, network, tree, scratch, out, row)
                for index in range(count):
                    distance[scratch.moved[index]] = scratch.old_distance[index]
            scratch.first[tree] = NONE
        for arc in down:
            weight[arc] = kept_weight[arc]
        if row == NONE:
            return failure
        row_start[failure + 1] = row
    return len(down_start) - 1


@tight
def longest_paths(graph: Graph, shares: Shares, length: Floats, reach: Floats, longest: Floats) -> None:
    """For each row, the longest path that it uses. `reach` is N zeros."""
    for row in range(len(shares.demand)):
        arcs = shares.arc[shares.start[row] : shares.start[row + 1]]
        for arc in arcs:
            head = graph.head[arc]
            reach[head] = max(reach[head], reach[graph.tail[arc]] + length[arc])
            longest[row] = max(longest[row], reach[head])
        for arc in arcs:
            reach[graph.head[arc]] = 0.0
