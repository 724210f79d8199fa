"""The cheapest way for some flow round a link, through the residual network of one situation."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.kernels.compiled import inner
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.heap import pop, push
from ndc.heuristics.routers.supplies.operating import OperatingCosts, operating_cost

ROOM, STEP, STEP_COST, FURTHER_COST, MOST = range(5)
"""The columns of a link's *terms*: the capacity that is paid for, what the next purchase adds and costs, what each
further one costs, and the limit."""


class State(NamedTuple):
    period: Ints  # Q
    usable: Bools  # Q×2L
    stretch: Floats  # Q×L
    flow: Floats  # Q×L
    need: Floats  # L×T
    cost: Floats  # L, of building
    operating: Floats  # L, weighted
    terms: Floats  # T×L×5
    is_plain: Bools  # L: one period, one module type and no opening cost, so that `terms` say all
    room: Floats  # T, scratch
    tolerance: float
    guide: Floats  # L: the capacity that a relaxation installs, or -inf


class Errand(NamedTuple):
    """Send `amount` round a link, from the tail of `arc` to its head, and at least `least` on one path."""

    situation: int
    arc: int
    amount: float
    least: float
    budget: float


class Bias(NamedTuple):
    """Each arc costs `hop` more, and a purchase is cheaper by a share of up to `noise`, drawn by `salt`."""

    hop: float
    noise: float
    salt: int
    lookahead: float
    """For a unit of flow: how much more than the best a path may cost so far, as it may yet cancel flow."""


class Labels(NamedTuple):
    """Room for a search from both ends: row 0 is the start's, row 1 the end's."""

    distance: Floats
    arc: Ints
    seen_in: Ints  # the number of the search that reached the node, plus 1 once it is settled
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


@inner
def find_detour(
    graph: Graph, state: State, costs: OperatingCosts, errand: Errand, bias: Bias, labels: Labels
) -> int:
    """Gives the number of arcs in `labels.path`, or 0 if there is no path within the budget.

    An arc costs what the errand makes its link buy and operate. Free arcs make a large ball of distance 0 round one
    end and seldom round both, so the two ends take turns. Cancelling flow saves operating costs; as a node is settled
    only once, the path may then miss the cheapest, and may even use an arc twice.
    """
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    distance, arc_at, seen_in, keys, items, searches, path = labels
    situation, amount, least = errand.situation, errand.amount, errand.least
    usable, stretch, flow = state.usable[situation], state.stretch[situation], state.flow[situation]
    terms, source, sink = state.terms[state.period[situation]], head[errand.arc ^ 1], head[errand.arc]
    is_operated = situation < len(costs.weight)
    leeway = bias.lookahead * amount * costs.weight[situation] if is_operated else 0.0
    searches[0] += 2
    search = searches[0]
    for side in range(2):
        node = sink if side else source
        distance[side, node], seen_in[side, node], keys[side, 0], items[side, 0] = 0.0, search, 0.0, node
    size, other_size, side = 1, 1, 0
    best, meeting = errand.budget, -1
    while size > 0 and other_size > 0 and keys[0, 0] + keys[1, 0] < best + leeway:
        own_keys, own_items = keys[side], items[side]
        reached, node, ahead = own_keys[0], own_items[0], keys[1 - side, 0]
        size = pop(own_keys, own_items, size)
        if seen_in[side, node] == search:
            seen_in[side, node] += 1
            for entry in range(start[node], start[node + 1]):
                arc = leaving[entry] ^ side
                link, other = arc >> 1, head[arc ^ side]
                load = -flow[link] if arc & 1 else flow[link]
                taken, room = (load + least) * stretch[link], terms[link, ROOM]
                if (
                    taken > terms[link, MOST]
                    or not (usable[arc] or taken <= 0)
                    or seen_in[side, other] > search
                ):
                    continue
                further = reached + bias.hop
                if taken > room:
                    lacking = (load + amount) * stretch[link] - room
                    steps = max(np.ceil(lacking / terms[link, STEP] - 1e-9), 1.0)
                    draw = (((link + 1) * bias.salt) >> 20 & 1023) / 1024
                    price = terms[link, STEP_COST] + (steps - 1) * terms[link, FURTHER_COST]
                    further += price * (1 - bias.noise * draw * draw)
                    room += steps * terms[link, STEP]
                if is_operated:
                    after = operating_cost(
                        costs, situation, link, flow[link] + (-amount if arc & 1 else amount), room
                    )
                    before = operating_cost(costs, situation, link, flow[link], terms[link, ROOM])
                    further += costs.weight[situation] * (after - before)
                if seen_in[1 - side, other] >= search and further + distance[1 - side, other] < best:
                    best, meeting = further + distance[1 - side, other], arc
                if further + ahead < best + leeway and (
                    seen_in[side, other] < search or further < distance[side, other]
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
