"""The compiled loops of ECMP: each demand's share on each arc, and what a failure changes.

A failure moves exactly the demands that have a share on an arc that is down, since all next hops of the
others lie on their own shortest paths. For the destinations of those, only the nodes that lose their last
shortest path get a new distance (Ramalingam and Reps).
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.jit.compiled import NONE, ZERO, inner, tight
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


class ShortestPaths(NamedTuple):
    """The intact network's distances to each of the K destinations, and the demands that they put on each arc."""

    weight: Floats  # A: the metric, infinite for an arc that is closed or down
    source: Ints  # D: each demand's first node
    tree: Ints  # D: the position of its last node among the destinations
    destination: Ints  # K: their nodes
    distance: Floats  # K×N
    user_start: Ints  # A+1: where each arc's demands start in `user`
    user: Ints


class Workspace(NamedTuple):
    keys: Floats  # 2A+N: a heap's distances
    items: Ints  # 2A+N: its nodes
    amount: Floats  # N: the share of a demand that has reached each node; 0 between uses
    hop_count: Ints  # N: how many next hops a node has; NONE between uses
    hops: Ints  # A: those next hops, laid out like `Graph.leaving`
    visited: Ints  # N: the nodes whose next hops are known
    moved: Ints  # N: the nodes whose distance a failure has changed
    old_distance: Floats  # N: their distances before it
    old_weight: Floats  # A: the metrics of the arcs that it has taken down
    first: Ints  # K: the head of each destination's list of demands to route; NONE between uses
    following: Ints  # D: the next demand on that list
    listed_for: Ints  # D: the last failure that put the demand on a list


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
def _repair(graph: Graph, weight: Floats, distance: Floats, down: Ints, work: Workspace) -> int:
    """Brings the distances up to date with the arcs that are down. Gives how many nodes moved."""
    keys, doubted, moved = work.keys, work.items, work.moved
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
        moved[count], work.old_distance[count], distance[node] = node, own, np.inf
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
def _spread(graph: Graph, paths: ShortestPaths, tree: int, work: Workspace, out: Shares, row: int) -> int:
    """Routes the listed demands of one destination into `out`. Gives the next row, or NONE if it is full."""
    distance, weight = paths.distance[tree], paths.weight
    keys, items, amount, hop_count, hops = work[:5]
    demand, known = work.first[tree], 0
    while demand != NONE:
        entry, source = out.start[row], paths.source[demand]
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
                hop_count[node], work.visited[known] = count, node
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
        demand = work.following[demand]
    for index in range(known):
        hop_count[work.visited[index]] = NONE
    return row


@tight
def route_intact(graph: Graph, paths: ShortestPaths, demands: Ints, work: Workspace, out: Shares) -> bool:
    """Fills in the distances, and a row for each of the demands. False if `out` is too small."""
    for demand in demands:
        tree = paths.tree[demand]
        work.following[demand], work.first[tree] = work.first[tree], demand
    row = ZERO
    for tree in range(len(paths.destination)):
        if row != NONE:
            distance, node = paths.distance[tree], paths.destination[tree]
            for each in range(len(distance)):
                distance[each] = np.inf
            distance[node], work.keys[0], work.items[0] = 0.0, 0.0, node
            _settle(graph, paths.weight, distance, work.keys, work.items, ZERO + 1)
            row = _spread(graph, paths, tree, work, out, row)
        work.first[tree] = NONE
    return row != NONE


@tight
def route_failures(
    graph: Graph,
    paths: ShortestPaths,
    down_start: Ints,
    down_arcs: Ints,
    work: Workspace,
    out: Shares,
    row_start: Ints,
) -> int:
    """Rows for the demands that each failure moves, from `row_start[f]` on. Gives how many failures fit."""
    weight, kept_weight = paths.weight, work.old_weight
    for demand in range(len(work.listed_for)):
        work.listed_for[demand] = NONE
    row = ZERO
    for failure in range(len(down_start) - 1):
        down = down_arcs[down_start[failure] : down_start[failure + 1]]
        for arc in down:
            kept_weight[arc], weight[arc] = weight[arc], np.inf
            for demand in paths.user[paths.user_start[arc] : paths.user_start[arc + 1]]:
                if work.listed_for[demand] != failure:
                    tree, work.listed_for[demand] = paths.tree[demand], failure
                    work.following[demand], work.first[tree] = work.first[tree], demand
        for tree in range(len(paths.destination)):
            if work.first[tree] != NONE and row != NONE:
                distance = paths.distance[tree]
                count = _repair(graph, weight, distance, down, work)
                row = _spread(graph, paths, tree, work, out, row)
                for index in range(count):
                    distance[work.moved[index]] = work.old_distance[index]
            work.first[tree] = NONE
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
