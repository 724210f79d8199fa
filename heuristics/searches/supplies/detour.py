"""The cheapest way for some flow round a link, through the residual network of one situation."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.jit.compiled import inlined, inner
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.heap import pop, push
from ndc.heuristics.searches.supplies.operating import operating_cost
from ndc.heuristics.searches.supplies.state import FlowState


class DisplacedFlow(NamedTuple):
    situation: int
    arc: int  # that it was on. It needs another way from the arc's tail to its head.
    amount: float
    least: float  # of the amount, that one path must be able to take
    budget: float  # the most that the path may cost


class PathRules(NamedTuple):
    """How one move looks for its detours. They are drawn anew for each, so that it finds other paths."""

    hop_cost: float  # is added for each arc
    noise: float  # the largest share by which a purchase seems cheaper
    salt: int  # decides which links get how much of the noise
    lookahead: float
    """For a unit of flow: how far a partial path may exceed the best, as it may yet cancel flow."""


class Labels(NamedTuple):
    """The workspace of Dijkstra's algorithm from both ends. Row 0 is the start's, and row 1 the end's."""

    graph: Graph
    distance: Floats  # 2×N
    arc: Ints  # 2×N: by which the node was reached
    seen_in: Ints  # 2×N: the number of the search that reached the node, plus 1 once it is settled
    keys: Floats  # this and `items` are the two heaps
    items: Ints
    last_search: Ints  # 1: an even number
    path: Ints  # the arcs of the result


def labels_for(graph: Graph) -> Labels:
    nodes, heaps = (2, len(graph.leaving_start) - 1), (2, len(graph.tail) + 1)
    arc, seen_in, items, last, path = (np.zeros(n, np.int64) for n in (nodes, nodes, heaps, 1, 2 * nodes[1]))
    return Labels(graph, np.zeros(nodes), arc, seen_in, np.zeros(heaps), items, last, path)


@inner
def find_detour(state: FlowState, labels: Labels, displaced: DisplacedFlow, rules: PathRules) -> int:
    """Gives the number of arcs in `labels.path`, or 0 if there is no path within the budget.

    Free arcs make a large ball of distance 0 round one end and seldom round both, so the two ends take turns.
    Cancelling flow saves operating costs; as a node is settled only once, the path may then miss the cheapest, and may
    even use an arc twice.
    """
    head, start, leaving = labels.graph.head, labels.graph.leaving_start, labels.graph.leaving
    distance, seen_in, keys, items = labels.distance, labels.seen_in, labels.keys, labels.items
    weight, situation = state.costs.weight, displaced.situation
    leeway = rules.lookahead * displaced.amount * weight[situation] if situation < len(weight) else 0.0
    search = labels.last_search[0] = labels.last_search[0] + 2
    for side in range(2):
        node = head[displaced.arc ^ side ^ 1]
        distance[side, node], seen_in[side, node], keys[side, 0], items[side, 0] = 0.0, search, 0.0, node
    size, other_size, side, best, meeting = 1, 1, 0, displaced.budget, -1
    while size > 0 and other_size > 0 and keys[0, 0] + keys[1, 0] < best + leeway:
        reached, node, ahead = keys[side, 0], items[side, 0], keys[1 - side, 0]
        size = pop(keys[side], items[side], size)
        if seen_in[side, node] == search:
            seen_in[side, node] += 1
            for entry in range(start[node], start[node + 1]):
                arc, other = leaving[entry] ^ side, head[leaving[entry]]
                if seen_in[side, other] > search:
                    continue
                further = reached + _arc_cost(state, displaced, rules, arc)
                if seen_in[1 - side, other] >= search and further + distance[1 - side, other] < best:
                    best, meeting = further + distance[1 - side, other], arc
                is_new = seen_in[side, other] < search
                if further + ahead < best + leeway and (is_new or further < distance[side, other]):
                    distance[side, other], seen_in[side, other] = further, search
                    labels.arc[side, other] = arc
                    size = push(keys[side], items[side], size, further, other)
        size, other_size, side = other_size, size, 1 - side
    if meeting < 0:
        return 0
    labels.path[0], length = meeting, 1
    for side in range(2):
        node = head[meeting ^ side ^ 1]
        while node != head[displaced.arc ^ side ^ 1]:
            arc = labels.path[length] = labels.arc[side, node]
            node, length = head[arc ^ side ^ 1], length + 1
    return length


@inlined
def _arc_cost(state: FlowState, displaced: DisplacedFlow, rules: PathRules, arc: int) -> float:
    """What the displaced flow makes the arc's link open, buy and operate; infinite if it cannot pass."""
    situation, link, costs = displaced.situation, arc >> 1, state.costs
    flow, stretch = state.flow[situation, link], state.stretch[situation, link]
    purchase, sign = state.purchase[link, state.period[situation]], -1.0 if arc & 1 else 1.0
    taken, room, cost = (sign * flow + displaced.least) * stretch, purchase.room, rules.hop_cost
    if taken > purchase.limit or (taken > 0 and not state.usable[situation, arc]):
        return np.inf
    if taken > room:
        lacking = (sign * flow + displaced.amount) * stretch - room
        steps = max(np.ceil(lacking / purchase.next_room - 1e-9), 1.0)
        draw = (((link + 1) * rules.salt) >> 20 & 1023) / 1024
        cost += (purchase.next_price + (steps - 1) * purchase.further_price) * (1 - rules.noise * draw * draw)
        room += steps * purchase.next_room
    if situation < len(costs.weight):
        after = operating_cost(costs, situation, link, flow + sign * displaced.amount, room)
        before = operating_cost(costs, situation, link, flow, purchase.room)
        cost += costs.weight[situation] * (after - before)
    return cost


@inner
def passable(state: FlowState, displaced: DisplacedFlow, path: Ints) -> float:
    """How much of the flow a path takes, without a purchase that the search for it didn't count."""
    situation, sent = displaced.situation, displaced.amount
    for place, arc in enumerate(path):
        flow, stretch = state.flow[situation, arc >> 1], state.stretch[situation, arc >> 1]
        purchase, load = state.purchase[arc >> 1, state.period[situation]], -flow if arc & 1 else flow
        top = purchase.limit if state.usable[situation, arc] else 0.0
        if (load + displaced.least) * stretch <= purchase.room:
            top = min(top, purchase.room)
        sent = min(sent, top / stretch - load)
        for earlier in range(place if len(state.costs.weight) else 0):
            if path[earlier] == arc:
                return 0.0
    return sent if len(path) else 0.0
