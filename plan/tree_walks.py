"""The compiled loops that follow trees of next hops: for paths, for loads, and for worst cases.

`hop` is K×N, and has the number of arcs where a node has no next hop. `head` and `channel` have an entry for that.
"""

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.jit.compiled import compiled
from ndc.plan.trees import Members, Shorts


@compiled
def moved_demands(before: Shorts, after: Shorts, head: Ints, members: Members, source: Ints) -> Bools:
    """D: the demands with a member that passes a node whose next hop differs."""
    nodes, moved = before.shape[1], np.zeros(len(source), np.bool_)
    for member, tree in enumerate(members.tree):
        node = source[members.demand[member]]
        for _ in range(nodes):
            if node == nodes:
                break
            if before[tree, node] != after[tree, node]:
                moved[members.demand[member]] = True
                break
            node = head[before[tree, node]]
    return moved


@compiled
def routes(hop: Shorts, head: Ints, members: Members, source: Ints) -> tuple[Ints, Floats, Ints, Ints]:
    """The members' paths: each route's demand and share, where its arcs start, and the arcs.

    Members of one demand that take the same path make one route. A member without a first hop makes none.
    """
    nodes, none = hop.shape[1], len(head) - 1
    demand, share = np.empty(len(members.demand), np.int64), np.empty(len(members.demand))
    start, arcs = np.zeros(len(demand) + 1, np.int64), np.empty(8 * len(demand) + nodes, np.int64)
    count = 0
    for member, tree in enumerate(members.tree):
        if start[count] + nodes > len(arcs):
            arcs = np.concatenate((arcs, arcs))
        first = end = start[count]
        node = source[members.demand[member]]
        # A file may hold next hops that go in a circle.
        while hop[tree, node] != none and end < first + nodes:
            arcs[end] = hop[tree, node]
            node, end = head[arcs[end]], end + 1
        twin = count - 1
        while twin >= 0 and demand[twin] == members.demand[member]:
            if _are_equal(arcs[start[twin] : start[twin + 1]], arcs[first:end]):
                share[twin] += members.share[member]
                end = first
            twin -= 1
        if end > first:
            demand[count], share[count], start[count + 1] = members.demand[member], members.share[member], end
            count += 1
    return demand[:count], share[:count], start[: count + 1], arcs[: start[count]].copy()


@compiled
def _are_equal(first: Ints, second: Ints) -> bool:
    same = len(first) == len(second)
    for position in range(len(first) * same):
        same &= first[position] == second[position]
    return same


@compiled
def channel_loads(hop: Shorts, head: Ints, channel: Ints, supply: Floats, load: Floats) -> None:
    """Adds to `load` (C+1) what the trees carry if each node sends its `supply` (K×N). Leaves are taken off first."""
    nodes = hop.shape[1]
    flow, children, ready = np.zeros(nodes + 1), np.zeros(nodes + 1, np.int32), np.zeros(nodes + 1, np.uint32)
    for tree in range(len(hop)):
        own, count = hop[tree], np.uint32(0)
        children[nodes] = nodes + 1
        for node in range(nodes):
            flow[node], children[node] = supply[tree, node], 0
        for node in range(nodes):
            children[np.uint32(head[own[node]])] += 1
        for node in range(nodes):
            ready[count], count = node, np.uint32(count + (children[node] == 0))
        for done in range(nodes):
            if done == count:
                break
            leaf = ready[done]
            parent = np.uint32(head[own[leaf]])
            load[np.uint32(channel[own[leaf]])] += flow[leaf]
            flow[parent] += flow[leaf]
            children[parent] -= 1
            ready[count], count = parent, np.uint32(count + (children[parent] == 0))


@compiled
def ranked_loads(
    hop: Shorts, head: Ints, channel: Ints, tree: Ints, source: Ints, traffic: Floats, rank_ends: Ints
) -> Floats:
    """C: the loads if a channel's first users bring more traffic than its later ones.

    Member i brings `traffic[i, j]` to a channel c on which its rank is below `rank_ends[c, j]`, for the least such j.
    The members come in the order of their ranks.
    """
    nodes, none = hop.shape[1], len(head) - 1
    load, rank, level = (
        np.zeros(len(rank_ends)),
        np.zeros(len(rank_ends), np.int64),
        np.zeros(len(rank_ends), np.uint32),
    )
    for member in range(len(tree)):
        own, brought = hop[tree[member]], traffic[member]
        arc = own[source[member]]
        for _ in range(nodes):
            if arc == none:
                break
            used = np.uint32(channel[arc])
            while rank[used] >= rank_ends[used, level[used]]:
                level[used] += 1
            load[used] += brought[level[used]]
            rank[used] += 1
            arc = own[np.uint32(head[arc])]
    return load
