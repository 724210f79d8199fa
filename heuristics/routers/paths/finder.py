"""The best path for a parcel, given all the others: among its candidates, or by A* within its path limits.

Under next-hop routing a *bundle* moves: all the parcels for one destination that pass a node, from that node on.
An arc's weight is what the bundle adds there: to the link's price, or in a repair to its weighted overflow.
"""

from typing import NamedTuple

import numpy as np

from ndc.heuristics.kernels.compiled import inlined, inner
from ndc.heuristics.kernels.heap import pop, push
from ndc.heuristics.loads.table import load_with, load_without
from ndc.heuristics.routers.paths.ledger import (
    build_price,
    load_cost,
    need_beside,
    need_of,
    note,
    place,
    unit_cost,
)
from ndc.heuristics.routers.paths.state import (
    BARRED,
    FREE,
    SMOOTH,
    SQUARINGS,
    STORED,
    TYPICAL_RATE,
    UNROUTED,
    WORK,
    Routes,
)
from ndc.plan.purchasing.cheapest import FORGIVEN

GUIDE = 0.2
"""The weight of the load itself, which leads across the flat of a step."""
_SMOOTH_GUIDE = 0.02
NEW = -2
"""A proposed path that is not in the store."""
REPAIR, BALANCE = -1.0, -2.0
"""In place of a noise: weigh overflows of the desk's limits, or shares in the need beside other rows, not prices."""


class Mover(NamedTuple):
    row: int
    parcel: int
    scale: float  # the bundle's volume over the parcel's
    guide: float
    noise: float


@inlined
def overflow(load: float, limit: float) -> float:
    return max(load * (1 - FORGIVEN) - limit, 0.0)


@inner
def propose(routes: Routes, row: int, parcel: int, hops: int, noise: float, least_gain: float) -> float:
    """Seek a path for a parcel, from so many hops along its present one on, that gains more than `least_gain`.

    Gives the gain, or -inf. The path is left on the desk, for `follow`. With a noise, one random candidate is tried.
    """
    network, parcels, costs, _, state, desk = routes
    old = state.path[row, parcel]
    kept, end = (state.path_start[old] + hops, state.path_start[old + 1]) if old != UNROUTED else (0, 0)
    start = parcels.source[parcel] if old == UNROUTED else network.tail[state.arcs[kept]]
    scale = _gather(routes, row, parcel, start) if len(parcels.siblings) else 1.0
    guide = _SMOOTH_GUIDE if costs.tuning[SMOOTH] or noise == BALANCE else GUIDE
    mover, before = Mover(row, parcel, scale, guide, noise), 0.0
    for position in range(kept, end):
        weight = _weight(routes, mover, state.arcs[position], True)
        desk.own[state.arcs[position]] = weight
        before += weight
    before = before if old != UNROUTED else np.inf
    best, chosen = before - least_gain, UNROUTED
    if len(parcels.candidates):
        first, last = parcels.candidates[parcel, 0], parcels.candidates[parcel, 1]
        if noise > 0 and last > first:
            first += int(np.random.random() * (last - first))
            last = first + 1
        for path in range(first, last):
            total = 0.0 if path != old else np.inf
            for position in range(state.path_start[path], state.path_start[path + 1]):
                if total >= best:
                    break
                own = desk.own[state.arcs[position]]
                total += own if own >= 0 else _weight(routes, mover, state.arcs[position], False)
            if total < best and keeps_limits(routes, row, parcel, path):
                best, chosen = total, path
        state.counters[WORK] += 1
    else:
        best = _search(routes, mover, start, min(best, before * (1 - 1e-12)) if noise <= 0 else best)
        for hop in range(desk.found[0]):
            chosen = NEW if desk.own[desk.found[hop + 1]] < 0 else chosen
    for position in range(kept, end):
        desk.own[state.arcs[position]] = -1.0
    if chosen == UNROUTED:
        return -np.inf
    desk.proposal[0], desk.proposal[1], desk.proposal[2] = parcel, start, chosen
    for hop in range(desk.found[0] + 1 if chosen == NEW else 0):
        desk.proposal[3 + hop] = desk.found[hop]
    return before - best


@inner
def follow(routes: Routes, row: int) -> float:
    """Take the last path that was proposed, and log it. Gives what that gains in the links' loads at their rates."""
    parcels, state, desk = routes.parcels, routes.state, routes.desk
    parcel, start, chosen, gain = desk.proposal[0], desk.proposal[1], desk.proposal[2], 0.0
    desk.bundle[0], desk.bundle[1] = 1, parcel
    if len(parcels.siblings):
        _gather(routes, row, parcel, start)
    for member in desk.bundle[1 : 1 + desk.bundle[0]]:
        earlier = state.path[row, member]
        path = _stored(routes, earlier, start) if chosen == NEW else chosen
        gain += parcels.volume[row, member] * (_rated(routes, earlier) - _rated(routes, path))
        note(routes, row, member, earlier)
        place(routes, row, member, path)
    return gain


@inner
def _search(routes: Routes, mover: Mover, start: int, best: float) -> float:
    """A*, for a path that weighs less than `best`. Gives its weight, and leaves it in the desk's `found`."""
    network, parcels, costs, table, state, desk = routes
    row, parcel, scale, guide, _ = mover
    limits = parcels.limit.shape[1] if row < len(costs.weight) else 0
    destination, target = parcels.destination[parcel], parcels.target[parcel]
    pull, labels, size = guide * scale * max(table.base[row, parcel], 0.0), 1, 1
    is_limited = False
    for limit in range(limits):
        desk.label_length[0, limit] = 0.0
        is_limited |= parcels.limit[row, limit, parcel] < np.inf
    limits = limits if is_limited else 0
    for node in range(len(desk.least)):
        desk.least[node] = desk.shortest[node] = np.inf
    desk.keys[0], desk.items[0], desk.label_weight[0], desk.found[0] = 0.0, 0, 0.0, 0
    while size > 0:
        label = desk.items[0]
        size = pop(desk.keys, desk.items, size)
        node, length = network.head[desk.labels[label, 0]] if label else start, 0.0
        for limit in range(limits):
            length += desk.label_length[label, limit] / (parcels.limit[row, limit, parcel] + 1e-300)
        # Labels come in the order of their weights, so a later one is of use only if it is shorter.
        if length >= desk.shortest[node]:
            continue
        desk.shortest[node] = length
        if node == target:
            best = desk.label_weight[label]
            while label:
                desk.found[0] += 1
                desk.found[desk.found[0]], label = desk.labels[label, 0], desk.labels[label, 1]
            break
        for arc in network.leaving[network.leaving_start[node] : network.leaving_start[node + 1]]:
            head = network.head[arc]
            if desk.shortest[head] == 0 or labels == len(desk.keys):
                continue
            if len(parcels.siblings) and (desk.forced[head] == BARRED or FREE < desk.forced[node] != arc):
                continue
            ahead = pull * network.onward[destination, head]
            fits = desk.label_weight[label] + ahead < best
            for limit in range(limits):
                reached = desk.label_length[label, limit] + parcels.length[row, limit, arc]
                desk.label_length[labels, limit] = reached
                rest = parcels.onward_length[row, limit, destination, head]
                fits &= (reached + rest) * (1 - 1e-10) <= parcels.limit[row, limit, parcel]
            if not fits:
                continue
            total = desk.label_weight[label] + (
                desk.own[arc] if desk.own[arc] >= 0 else _weight(routes, mover, arc, False)
            )
            if total + ahead < best and (limits or total < desk.least[head]):
                desk.least[head] = desk.label_weight[labels] = total
                desk.labels[labels, 0], desk.labels[labels, 1] = arc, label
                size, labels = push(desk.keys, desk.items, size, total + ahead, labels), labels + 1
    state.counters[WORK] += 1 + labels // 4
    return best


@inner
def _weight(routes: Routes, mover: Mover, arc: int, is_own: bool) -> float:
    """What the bundle adds on an arc; on one of its own, beside the others there."""
    network, parcels, costs, table, state, desk = routes
    row, parcel, scale, guide, noise = mover
    channel = network.channel[arc]
    link, ceiling, load = network.link[channel], parcels.ceiling[row, channel], table.load[row, channel]
    if ceiling == 0:
        return np.inf
    if is_own:
        added = min(scale * (load - load_without(table, row, channel, parcel)), load)
        load = load - added if load - added > 1e-9 * load else 0.0
    else:
        added = scale * (load_with(table, row, channel, parcel) - load)
    total, led = 0.0, guide * costs.rate[link] * max(added, 0.0)
    if row < len(costs.weight):
        volume = scale * parcels.volume[row, parcel]
        total = volume * unit_cost(costs, row, parcel, arc)
        if len(costs.function):
            nominal, room = state.nominal[row, channel] - is_own * volume, costs.room[state.step[link]]
            total += max(
                load_cost(costs, row, link, nominal + volume, room)
                - load_cost(costs, row, link, nominal, room),
                0.0,
            )
    if noise == REPAIR:
        limit = ceiling * desk.limit[link]
        over = max(overflow(load + added, limit) - overflow(load, limit), 0.0)
        return GUIDE * total + led + costs.tuning[TYPICAL_RATE] * desk.pressure[channel] * over
    if noise == BALANCE:
        rivalry = min(desk.limit[link] * ceiling / (load + added / 2 + 1e-300), 50.0)
        for _ in range(int(costs.tuning[SQUARINGS])):
            rivalry *= rivalry
        return total + led + desk.pressure[channel] * added / ceiling / (1 + rivalry)
    need, step, wanted = need_of(routes, link), state.step[link], (load + added) / ceiling
    if is_own and wanted >= need * (1 - 1e-12):
        need = max(need_beside(routes, link, row, channel), load / ceiling)
    if wanted > need:
        total += build_price(costs, link, wanted, step) - build_price(costs, link, need, step)
    return total * desk.bias[link] + led * (
        1 + noise * np.random.random() if noise and not len(parcels.candidates) else 1.0
    )


@inner
def _rated(routes: Routes, path: int) -> float:
    network, state, total = routes.network, routes.state, 0.0
    for position in range(state.path_start[path], state.path_start[path + 1] if path != UNROUTED else 0):
        total += routes.costs.rate[network.link[network.channel[state.arcs[position]]]]
    return total


@inner
def keeps_limits(routes: Routes, row: int, parcel: int, path: int) -> bool:
    parcels, state = routes.parcels, routes.state
    for limit in range(parcels.limit.shape[1] if row < len(parcels.limit) else 0):
        length = 0.0
        for position in range(state.path_start[path], state.path_start[path + 1]):
            length += parcels.length[row, limit, state.arcs[position]]
        if length * (1 - 1e-10) > parcels.limit[row, limit, parcel]:
            return False
    return True


@inner
def _gather(routes: Routes, row: int, parcel: int, start: int) -> float:
    """List the bundle, and mark where its path has no choice. Gives its volume over the parcel's."""
    network, parcels, _, _, state, desk = routes
    desk.bundle[0], desk.bundle[1], volume = 1, parcel, parcels.volume[row, parcel]
    for node in range(len(desk.forced)):
        desk.forced[node] = FREE
    destination, is_routed = parcels.destination[parcel], state.path[row, parcel] != UNROUTED
    for sibling in parcels.siblings[
        parcels.sibling_start[destination] : parcels.sibling_start[destination + 1]
    ]:
        path = state.path[row, sibling]
        if path == UNROUTED:
            continue
        first, end, joins = state.path_start[path], state.path_start[path + 1], -1
        for position in range(first, end if is_routed else 0):
            joins = position if network.tail[state.arcs[position]] == start else joins
        for position in range(first, end if joins < 0 else joins):
            desk.forced[network.tail[state.arcs[position]]] = state.arcs[position] if joins < 0 else BARRED
        if joins >= 0 and sibling != parcel:
            desk.bundle[0] += 1
            desk.bundle[desk.bundle[0]] = sibling
            volume += parcels.volume[row, sibling]
    return volume / parcels.volume[row, parcel]


@inner
def _stored(routes: Routes, earlier: int, start: int) -> int:
    """Store the earlier path up to the node `start`, followed by the one that was found."""
    state, found = routes.state, routes.desk.proposal[3:]
    path = state.counters[STORED]
    end = state.path_start[path]
    for position in range(
        state.path_start[earlier], state.path_start[earlier + 1] if earlier != UNROUTED else 0
    ):
        if routes.network.tail[state.arcs[position]] == start:
            break
        state.arcs[end] = state.arcs[position]
        end += 1
    for hop in range(found[0]):
        state.arcs[end + hop] = found[found[0] - hop]
    state.path_start[path + 1] = end + found[0]
    state.counters[STORED] += 1
    return path
