"""The cheapest way for some flow round a link, through the residual network of one situation."""

from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Bools, Floats, Ints
from ndc.heuristics.compiled import compiled
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.heap import pop, push

ROOM, STEP, STEP_COST, MOST = range(4)
"""The columns of a link's *terms*: the load that is paid for, what the next purchase adds and costs, the limit."""


class Labels(NamedTuple):
    """Room for a search from both ends: row 0 is the start's, row 1 the end's."""

    distance: Floats
    arc: Ints
    seen_in: Ints
    keys: Floats
    items: Ints
    searches: Ints
    path: Ints


def labels_for(graph: Graph) -> Labels:
    nodes, entries = (2, len(graph.leaving_start) - 1), (2, len(graph.tail) + 1)
    arc, seen_in, items, searches, path = (
        np.zeros(n, np.int64) for n in (nodes, nodes, entries, 1, 2 * nodes[1])
    )
    return Labels(np.zeros(nodes), arc, seen_in, np.zeros(entries), items, searches, path)


@compiled
def find_detour(
    graph: Graph,
    usable: Bools,
    flow: Floats,
    terms: Floats,
    source: int,
    sink: int,
    amount: float,
    least: float,
    budget: float,
    hop: float,
    salt: int,
    noise: float,
    labels: Labels,
) -> int:
    """Gives the number of arcs in `labels.path`, or 0 if there is no path within the budget.

    An arc with room for `least` costs only `hop`; any other what `amount` makes its link buy, less a share of up
    to `noise` that depends on the link and `salt`. Free arcs make a large ball of distance 0 round one end and
    seldom round both, so the two ends take turns.
    """
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    distance, arc_at, seen_in, keys, items, searches, path = labels
    searches[0] += 1
    search = searches[0]
    for side in range(2):
        node = sink if side else source
        distance[side, node], seen_in[side, node], keys[side, 0], items[side, 0] = 0.0, search, 0.0, node
    size, other_size, side = 1, 1, 0
    best, meeting = budget, -1
    while size > 0 and other_size > 0 and keys[0, 0] + keys[1, 0] < best:
        own_keys, own_items = keys[side], items[side]
        reached, node, ahead = own_keys[0], own_items[0], keys[1 - side, 0]
        size = pop(own_keys, own_items, size)
        if reached <= distance[side, node]:
            for entry in range(start[node], start[node + 1]):
                arc = leaving[entry] ^ side
                link = arc >> 1
                load = -flow[link] if arc & 1 else flow[link]
                further = reached + hop
                if load + least > terms[link, ROOM]:
                    if load + least > terms[link, MOST]:
                        continue
                    steps = max(np.ceil((load + amount - terms[link, ROOM]) / terms[link, STEP] - 1e-9), 1.0)
                    draw = (((link + 1) * salt) >> 20 & 1023) / 1024
                    further += steps * terms[link, STEP_COST] * (1 - noise * draw * draw)
                if further >= best or not (usable[arc] or load + least <= 0):
                    continue
                other = head[arc ^ side]
                if seen_in[1 - side, other] == search and further + distance[1 - side, other] < best:
                    best, meeting = further + distance[1 - side, other], arc
                if further + ahead < best and (
                    seen_in[side, other] != search or further < distance[side, other]
                ):
                    distance[side, other], arc_at[side, other], seen_in[side, other] = further, arc, search
                    size = push(own_keys, own_items, size, further, other)
        size, other_size, side = other_size, size, 1 - side
    if meeting < 0:
        return 0
    path[0], length = meeting, 1
    for side in range(2):
        node = head[meeting ^ side ^ 1]
        while node != (sink if side else source):
            path[length] = arc_at[side, node]
            node = head[path[length] ^ side ^ 1]
            length += 1
    return length
