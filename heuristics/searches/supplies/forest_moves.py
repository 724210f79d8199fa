"""Ruin and repair on a Steiner forest, which needs no flows.

Each terminal has a random *code*, and the codes of a group cancel under exclusive or. So a tree is *complete*, holding
only whole groups, if its codes cancel, and a link is needless if those on one side of it do.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import random

from ndc.base.arrays import Bools, Floats, Ints, ints
from ndc.base.jit.compiled import inner, tight
from ndc.heuristics.kernels.chance import allowance, below
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.heap import pop, push
from ndc.heuristics.kernels.references import by_address

_MOVES = 200
_TIE_BREAK = 5.0
"""In mean weights, for a unit of evenness. More keeps the small trees small, and lets fewer of them move."""
_UNREACHED, _ROOT = -2, -1


class Forest(NamedTuple):
    """The forest that a move works on, and its workspace. A tree is named by one of its nodes."""

    graph: Graph
    group: Ints  # N: the terminals' groups, and -1 for other nodes
    code: Ints  # N
    felling: float  # the chance that a ruin removes whole trees
    chosen: Bools  # L: the links of the forest
    weight: Floats  # L, with this move's noise
    tree: Ints  # N: each node's
    tree_code: Ints  # by tree: the exclusive or of its codes
    arc_into: Ints  # N: from the node's parent, in a tree or in a search
    nodes: Ints  # N: a queue or a stack
    has_group: Bools  # by group: the growing tree holds one of its terminals
    is_wanted: Bools  # by tree: the growing tree must join it
    is_complete: Bools  # by tree
    distance: Floats  # N: from the growing tree
    keys: Floats  # this and `items` are a heap
    items: Ints


def forest_of(graph: Graph, group: Ints, rng: np.random.Generator) -> Forest:
    count, links, terminals = len(group), len(graph.tail) // 2, np.flatnonzero(group >= 0)
    code, of_group = np.zeros(count, np.int64), np.zeros(group.max() + 1, np.int64)
    code[terminals] = rng.integers(2**62, size=len(terminals))
    np.bitwise_xor.at(of_group, group[terminals], code[terminals])
    code[terminals[np.unique(group[terminals], return_index=True)[1]]] ^= of_group
    given = graph, ints(group), code, 0.6 if group.max() > 0 else 0.0, np.zeros(links, bool), np.zeros(links)
    by_node = *np.zeros((4, count), np.int64), *np.zeros((3, count), bool), np.zeros(count)
    return Forest._make(
        (*given, *by_node, np.zeros(2 * links + count), np.zeros(2 * links + count, np.int64))
    )


@tight
def anneal_forest(
    trial: Forest, weight: Floats, current: Bools, best: Bools, best_cost: float, heat: float, seed: int
) -> float:
    """Move `current` by the Metropolis rule; it may be empty at first. Gives the cost of `best`, the cheapest so far."""
    np.random.seed(seed)
    forest, mean_weight, evenness = by_address(trial), _sum_and_mean(weight, best)[1], np.inf
    cost = _sum_and_mean(weight, current)[0] if best_cost < np.inf else np.inf
    for _ in range(_MOVES):
        noise, salt = 0.8 * random() ** 2, int(random() * 2**62)
        for link in range(len(weight)):
            salt = salt * 6364136223846793005 + 1442695040888963407
            trial.chosen[link] = current[link]
            trial.weight[link] = weight[link] * (1 - noise * (salt >> 40 & 1023) / 1024)
        _ruin(forest)
        if not _reconnect(forest, 10 * mean_weight * (random() < 0.7)):
            return best_cost
        # Of equally cheap forests the uneven one is better: its largest tree is the likeliest to fall in two.
        (new_cost, new_mean), new_evenness = _sum_and_mean(weight, trial.chosen), _evenness(forest)
        is_tie = abs(new_cost - cost) <= 1e-9 * mean_weight
        rise = _TIE_BREAK * (new_evenness - evenness) * mean_weight if is_tie else new_cost - cost
        if rise <= allowance(heat * mean_weight):
            for link, is_chosen in enumerate(trial.chosen):
                current[link], best[link] = is_chosen, is_chosen if new_cost < best_cost else best[link]
            cost, evenness = new_cost, new_evenness
            if cost < best_cost:
                best_cost, mean_weight = cost, new_mean
    return best_cost


@inner
def _sum_and_mean(weight: Floats, chosen: Bools) -> tuple[float, float]:
    total = count = 0.0
    for link in range(len(weight)):
        total, count = total + (weight[link] if chosen[link] else 0.0), count + chosen[link]
    return total, total / max(count, 1.0)


@inner
def _evenness(forest: Forest) -> float:
    """The sum of the logarithms of the trees' sizes."""
    sizes, evenness = forest.nodes, 0.0
    sizes[:] = 0
    for tree in forest.tree:
        sizes[tree] += 1
    for size in sizes:
        evenness += math.log(size) if size > 1 else 0.0
    return evenness


@inner
def _ruin(forest: Forest) -> None:
    """Remove the links at the nodes of a short random walk, or the whole trees that it meets."""
    head, start, leaving = forest.graph.head, forest.graph.leaving_start, forest.graph.leaving
    chosen, stack, whole_trees, first_arc = forest.chosen, forest.nodes, random() < forest.felling, 0
    for _ in range(1000):
        first_arc = below(len(head))
        if chosen[first_arc >> 1]:
            break
    walker = head[first_arc]
    for _ in range(1 + int(random() * (4 if whole_trees else 12 * random()))):
        stack[0], size = walker, 1
        while size:
            node, size = stack[size - 1], size - 1
            for arc in leaving[start[node] : start[node + 1]]:
                if chosen[arc >> 1] and whole_trees:
                    stack[size], size = head[arc], size + 1
                chosen[arc >> 1] = False
        walker = head[leaving[start[walker] + below(start[walker + 1] - start[walker])]]


@inner
def _reconnect(forest: Forest, toll: float) -> bool:
    """Grow one tree after another, by shortest paths to the nearest tree that it needs. False if there is no way.

    Entering a complete tree costs `toll` on top: trees that stay apart save a link.
    """
    tree, tree_code, is_joined, count = forest.tree, forest.tree_code, forest.is_wanted, len(forest.tree)
    _prune(forest)
    first = below(count)
    for turn in range(count):
        growing = tree[(first + turn) % count]
        while tree_code[growing] != 0:
            node = _nearest_wanted(forest, growing, toll)
            if node < 0:
                return False
            is_joined[:] = False
            while tree[node] != growing:
                if not is_joined[tree[node]]:
                    is_joined[tree[node]] = True
                    tree_code[growing] ^= tree_code[tree[node]]
                arc = forest.arc_into[node]
                forest.chosen[arc >> 1], node = True, forest.graph.tail[arc]
            for node in range(count):
                tree[node] = growing if is_joined[tree[node]] else tree[node]
    _prune(forest)
    return True


@inner
def _nearest_wanted(forest: Forest, growing: int, toll: float) -> int:
    """By Dijkstra's algorithm: the nearest node of a tree that shares a group with the growing one, or -1."""
    head, start, leaving = forest.graph.head, forest.graph.leaving_start, forest.graph.leaving
    tree, group, distance, keys, items = forest.tree, forest.group, forest.distance, forest.keys, forest.items
    forest.has_group[:], forest.is_wanted[:], forest.is_complete[:], distance[:] = False, False, False, np.inf
    size, found, nearest = 0, -1, np.inf
    for node in range(len(tree)):
        if tree[node] == growing:
            distance[node], keys[size], items[size], size = 0.0, 0.0, node, size + 1
            if group[node] >= 0:
                forest.has_group[group[node]] = True
    for node in range(len(tree)):
        if group[node] >= 0 and tree[node] != growing:
            forest.is_wanted[tree[node]] |= forest.has_group[group[node]]
            forest.is_complete[tree[node]] = forest.tree_code[tree[node]] == 0
    while size > 0 and keys[0] < nearest:
        reached, node = keys[0], items[0]
        size = pop(keys, items, size)
        if reached > distance[node]:
            continue
        for arc in leaving[start[node] : start[node + 1]]:
            other, further = head[arc], reached
            if not forest.chosen[arc >> 1]:
                further += forest.weight[arc >> 1] + toll * forest.is_complete[tree[other]]
            if further < min(distance[other], nearest):
                distance[other], forest.arc_into[other] = further, arc
                size = push(keys, items, size, further, other)
                if forest.is_wanted[tree[other]]:
                    nearest, found = further, other
    return found


@inner
def _prune(forest: Forest) -> None:
    """Drop cycles and needless links, and set `tree` and `tree_code`."""
    head, start, leaving = forest.graph.head, forest.graph.leaving_start, forest.graph.leaving
    chosen, tree, tree_code = forest.chosen, forest.tree, forest.tree_code
    arc_into, order, size = forest.arc_into, forest.nodes, 0
    for node in range(len(tree)):
        arc_into[node], tree_code[node] = _UNREACHED, forest.code[node]
    # Breadth first, so that each node comes after its parent.
    for root in range(len(tree)):
        done = size
        if arc_into[root] == _UNREACHED:
            order[size], arc_into[root], size = root, _ROOT, size + 1
        while done < size:
            node, done = order[done], done + 1
            for arc in leaving[start[node] : start[node + 1]]:
                if chosen[arc >> 1] and arc_into[head[arc]] == _UNREACHED:
                    order[size], arc_into[head[arc]], size = head[arc], arc, size + 1
                elif chosen[arc >> 1] and arc ^ 1 != arc_into[node]:
                    chosen[arc >> 1] = False
    for node in order[::-1]:
        if arc_into[node] != _ROOT:
            tree_code[head[arc_into[node] ^ 1]] ^= tree_code[node]
    # Each node now has the code of its subtree. The link to it is needless if the codes below or above it cancel.
    for node in order:
        arc, tree[node] = arc_into[node], node
        if arc != _ROOT:
            above = tree[head[arc ^ 1]]
            if tree_code[node] == 0:
                chosen[arc >> 1] = False
            elif tree_code[node] == tree_code[above]:
                chosen[arc >> 1], tree_code[above] = False, 0
            else:
                tree[node] = above
