"""Ruin and repair on a Steiner forest, which needs no flows.

The `code`s of a group's terminals are random and cancel under exclusive or. So a tree is *closed*, holding only
whole groups, if its codes cancel, and a link is needless if those on one side of it do.
"""

import math
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.kernels.compiled import compiled
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.heap import pop, push

_TIE_BREAK = 5.0
"""In typical weights, for a unit of evenness. More keeps the small trees small, and lets fewer of them move."""


class Terminals(NamedTuple):
    group: Ints  # N
    code: Ints  # N


@compiled
def prune(graph: Graph, code: Ints, chosen: Bools, tree: Ints, tree_code: Ints) -> None:
    """Drop cycles and needless links. `tree` names each node's tree by one of its nodes, where `tree_code` is set."""
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    order, arc_into, size = np.empty(len(code), np.int64), np.empty(len(code), np.int64), 0
    for node in range(len(code)):
        arc_into[node], tree_code[node] = -2, code[node]
    for root in range(len(code)):
        if arc_into[root] > -2:
            continue
        done, order[size], arc_into[root] = size, root, -1
        size += 1
        while done < size:
            node = order[done]
            done += 1
            for entry in range(start[node], start[node + 1]):
                arc = leaving[entry]
                if chosen[arc >> 1] and arc ^ 1 != arc_into[node]:
                    if arc_into[head[arc]] > -2:
                        chosen[arc >> 1] = False
                    else:
                        order[size], arc_into[head[arc]] = head[arc], arc
                        size += 1
    for place in range(size - 1, -1, -1):
        node = order[place]
        if arc_into[node] >= 0:
            tree_code[head[arc_into[node] ^ 1]] ^= tree_code[node]
    # A link of an open tree is also needless if the codes above it cancel.
    for place in range(size):
        node = order[place]
        arc, tree[node] = arc_into[node], node
        if arc >= 0:
            above = tree[head[arc ^ 1]]
            if tree_code[node] == 0:
                chosen[arc >> 1] = False
            elif tree_code[node] == tree_code[above]:
                chosen[arc >> 1], tree_code[above] = False, 0
            else:
                tree[node] = above


@compiled
def reconnect(
    graph: Graph,
    terminals: Terminals,
    weight: Floats,
    chosen: Bools,
    shyness: float,
    rng: np.random.Generator,
) -> float:
    """Grow one tree after another, by shortest paths to the nearest tree that it needs, until it is closed.

    Entering a closed tree costs `shyness` on top: trees that stay apart save a link. Gives the forest's *evenness*,
    the sum of the logarithms of its trees' sizes, or infinity if there is no way.
    """
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    group, code = terminals
    count = len(code)
    tree, tree_code, arc_into = (
        np.empty(count, np.int64),
        np.empty(count, np.int64),
        np.empty(count, np.int64),
    )
    has_group, is_wanted, is_closed = (
        np.empty(count, np.bool_),
        np.empty(count, np.bool_),
        np.empty(count, np.bool_),
    )
    distance, keys, items = (
        np.empty(count),
        np.empty(len(head) + count),
        np.empty(len(head) + count, np.int64),
    )
    prune(graph, code, chosen, tree, tree_code)
    first = int(rng.random() * count)
    for turn in range(count):
        growing = tree[(first + turn) % count]
        while tree_code[growing] != 0:
            size, found = 0, -1
            for node in range(count):
                has_group[node] = is_wanted[node] = is_closed[node] = False
            for node in range(count):
                distance[node] = np.inf
                if tree[node] == growing:
                    distance[node], keys[size], items[size] = 0.0, 0.0, node
                    size += 1
                    if group[node] >= 0:
                        has_group[group[node]] = True
            for node in range(count):
                if group[node] >= 0 and tree[node] != growing:
                    is_wanted[tree[node]] |= has_group[group[node]]
                    is_closed[tree[node]] = tree_code[tree[node]] == 0
            nearest = np.inf
            while size > 0 and keys[0] < nearest:
                reached, node = keys[0], items[0]
                size = pop(keys, items, size)
                if reached > distance[node]:
                    continue
                for entry in range(start[node], start[node + 1]):
                    arc = leaving[entry]
                    other, further = head[arc], reached
                    if not chosen[arc >> 1]:
                        further += weight[arc >> 1] + (shyness if is_closed[tree[other]] else 0.0)
                    if further < min(distance[other], nearest):
                        distance[other], arc_into[other] = further, arc
                        size = push(keys, items, size, further, other)
                        if is_wanted[tree[other]]:
                            nearest, found = further, other
            if found < 0:
                return np.inf
            for node in range(count):
                is_wanted[node] = False
            while tree[found] != growing:
                if not is_wanted[tree[found]]:
                    is_wanted[tree[found]] = True
                    tree_code[growing] ^= tree_code[tree[found]]
                chosen[arc_into[found] >> 1], found = True, head[arc_into[found] ^ 1]
            for node in range(count):
                if is_wanted[tree[node]]:
                    tree[node] = growing
    prune(graph, code, chosen, tree, tree_code)
    for node in range(count):
        distance[node] = 0.0
    for node in range(count):
        distance[tree[node]] += 1
    evenness = 0.0
    for node in range(count):
        evenness += math.log(distance[node]) if distance[node] > 1 else 0.0
    return evenness


@compiled
def _ruin(graph: Graph, chosen: Bools, whole_trees: bool, rng: np.random.Generator) -> None:
    """Remove the links at the nodes of a short random walk, or the whole trees that it meets."""
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    link, stack = 0, np.empty(len(start), np.int64)
    for _ in range(1000):
        link = int(rng.random() * len(chosen))
        if chosen[link]:
            break
    walker = head[2 * link + int(2 * rng.random())]
    for _ in range(1 + int(rng.random() * (4 if whole_trees else 12 * rng.random()))):
        stack[0], size = walker, 1
        while size:
            size -= 1
            node = stack[size]
            for arc in leaving[start[node] : start[node + 1]]:
                if chosen[arc >> 1] and whole_trees:
                    stack[size] = head[arc]
                    size += 1
                chosen[arc >> 1] = False
        walker = head[leaving[start[walker] + int(rng.random() * (start[walker + 1] - start[walker]))]]


@compiled
def anneal_forest(
    graph: Graph,
    terminals: Terminals,
    weight: Floats,
    chosen: Bools,
    best: Bools,
    moves: int,
    temperature: float,
    unit: float,
    whole_share: float,
    rng: np.random.Generator,
) -> None:
    """Move `chosen` by the Metropolis rule, and keep the cheapest forest in `best`. `unit` is a typical weight."""
    trial, noisy = np.empty(len(chosen), np.bool_), np.empty(len(chosen))
    cost, least, evenness = 0.0, 0.0, np.inf
    for link in range(len(chosen)):
        cost += weight[link] if chosen[link] else 0.0
        least += weight[link] if best[link] else 0.0
    for _ in range(moves):
        noise, salt = 0.8 * rng.random() ** 2, int(rng.random() * 2**62)
        for link in range(len(chosen)):
            salt = salt * 6364136223846793005 + 1442695040888963407
            trial[link], noisy[link] = chosen[link], weight[link] * (1 - noise * (salt >> 40 & 1023) / 1024)
        _ruin(graph, trial, rng.random() < whole_share, rng)
        new_evenness = reconnect(graph, terminals, noisy, trial, 10 * unit * (rng.random() < 0.7), rng)
        if new_evenness == np.inf:
            continue
        new = 0.0
        for link in range(len(chosen)):
            new += weight[link] if trial[link] else 0.0
        # Of equally cheap forests the uneven one is better: its largest tree is the likeliest to fall in two.
        rise = _TIE_BREAK * unit * (new_evenness - evenness) if abs(new - cost) <= 1e-9 * unit else new - cost
        if rise <= -temperature * math.log(1 - rng.random()):
            for link in range(len(chosen)):
                chosen[link], best[link] = trial[link], trial[link] if new < least else best[link]
            cost, least, evenness = new, min(least, new), new_evenness
