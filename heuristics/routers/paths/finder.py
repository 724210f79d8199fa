"""The best path for a parcel, given all the others: among its candidates, or by A* within its path limits.

Under next-hop routing a *bundle* moves: all the parcels for one destination that pass a node, from that node on.
"""

import numpy as np

from ndc.base.jit.compiled import NONE, inner
from ndc.heuristics.kernels.chance import below
from ndc.heuristics.kernels.heap import pop, push
from ndc.heuristics.routers.paths.changes import has_room, place, span, take_back
from ndc.heuristics.routers.paths.state import UNROUTED, Routes
from ndc.heuristics.routers.paths.weights import LOAD_WEIGHT, SMOOTH_LOAD_WEIGHT, Mover, Weighing, arc_weight

FREE, BARRED = -1, -2
"""A node at which the bundle may choose its next hop; one that it comes from, and must not return to."""


@inner
def propose(routes: Routes, row: int, parcel: int, off: int, weighing: Weighing, least_gain: float) -> float:
    """Seek a path that weighs more than `least_gain` less than the present one. Gives the gain, or -inf.

    The path is kept for `follow`. A bundle branches off at a random node, before the channel `off` if it takes that.
    """
    network, parcels, costs, _, state, work = routes
    is_routed, left = state.path[row, parcel] != UNROUTED, state.arcs[span(state, state.path[row, parcel])]
    if parcels.volume[row, parcel] == 0:
        return -np.inf
    if len(parcels.siblings) and is_routed:
        hops = 1
        while hops < len(left) and network.channel[left[hops - 1]] != off:
            hops += 1
        left = left[below(hops) :]
    start = network.tail[left[0]] if is_routed else parcels.source[parcel]
    scale = _gather_bundle(routes, row, parcel, start)[1] if len(parcels.siblings) else 1.0
    load_weight = SMOOTH_LOAD_WEIGHT if costs.is_smooth or weighing.squarings else LOAD_WEIGHT
    mover, before = Mover(row, parcel, scale, load_weight, weighing), 0.0 if is_routed else np.inf
    for arc in left:
        work.own_weight[arc] = arc_weight(routes, mover, arc, True)
        before += work.own_weight[arc]
    if len(parcels.candidates):
        after = _best_candidate(routes, mover, before - least_gain)
    else:
        most = before - least_gain if weighing.noise else min(before - least_gain, before * (1 - 1e-12))
        after = _best_path(routes, mover, start, most)
    for arc in left:
        work.own_weight[arc] = -1.0
    if after == np.inf:
        return -np.inf
    state.tally.mover, state.tally.branch_node = parcel, start
    return before - after


@inner
def follow(routes: Routes, row: int) -> float:
    """Take the last path that was proposed, and log it. Gives the load that this saves, at the links' rates.

    Nothing changes if the store is full, or if the path is too long for one of a bundle's parcels.
    """
    parcels, state, work, tally = routes.parcels, routes.state, routes.work, routes.state.tally
    if not has_room(routes):
        return 0.0
    work.bundle[0], first_entry, gain = tally.mover, tally.logged, 0.0
    size = _gather_bundle(routes, row, tally.mover, tally.branch_node)[0] if len(parcels.siblings) else 1
    for parcel in work.bundle[:size]:
        old = state.path[row, parcel]
        new = tally.candidate if len(parcels.candidates) else _store_proposal(routes, old)
        if len(parcels.siblings) and not keeps_limits(routes, row, parcel, new):
            take_back(routes, first_entry)
            return 0.0
        gain += parcels.volume[row, parcel] * (_rate_along(routes, old) - _rate_along(routes, new))
        state.log[tally.logged, 0], state.log[tally.logged, 1], state.log[tally.logged, 2] = row, parcel, old
        tally.logged += 1
        place(routes, row, parcel, new)
    return gain


@inner
def improve_path(routes: Routes, row: int, parcel: int, off: int, weighing: Weighing) -> None:
    """Move a parcel to its best path, if that gains anything. `off` is as for `propose`."""
    if propose(routes, row, parcel, off, weighing, 1e-7 * routes.costs.typical_step) > -np.inf:
        follow(routes, row)


@inner
def keeps_limits(routes: Routes, row: int, parcel: int, path: int) -> bool:
    """Path limits hold only in the intact network."""
    parcels = routes.parcels
    for limit in range(parcels.limit.shape[1] if row < len(parcels.limit) else 0):
        length = 0.0
        for arc in routes.state.arcs[span(routes.state, path)]:
            length += parcels.length[row, limit, arc]
        if length * (1 - 1e-10) > parcels.limit[row, limit, parcel]:
            return False
    return True


@inner
def _best_candidate(routes: Routes, mover: Mover, most: float) -> float:
    """The weight of the best other candidate below `most`, or inf. With a noise, one is tried at random."""
    state, own_weight, row, parcel = routes.state, routes.work.own_weight, mover.row, mover.parcel
    first, end, best = routes.parcels.candidates[parcel, 0], routes.parcels.candidates[parcel, 1], np.inf
    if mover.weighing.noise and end > first:
        first += below(end - first)
        end = first + 1
    for path in range(first, end):
        total = 0.0 if path != state.path[row, parcel] else np.inf
        for arc in state.arcs[span(state, path)]:
            if total >= most:
                break
            total += own_weight[arc] if own_weight[arc] >= 0 else arc_weight(routes, mover, arc, False)
        if total < most and keeps_limits(routes, row, parcel, path):
            best, most, state.tally.candidate = total, total, path
    state.tally.effort += 1
    return best


@inner
def _best_path(routes: Routes, mover: Mover, start: int, most: float) -> float:
    """A*. The weight of the best path below `most`; inf if there is none, or if it is the present one."""
    network, parcels, costs, table, state, work = routes
    row, parcel, destination = mover.row, mover.parcel, parcels.destination[mover.parcel]
    least_per_rate = mover.load_weight * mover.scale * max(table.base[row, parcel], 0.0)
    limits = 0
    for limit in range(parcels.limit.shape[1] if row < len(costs.weight) else 0):
        limits = limit + 1 if parcels.limit[row, limit, parcel] < np.inf else limits
    work.least_weight[:], work.least_length[:] = np.inf, np.inf
    # Label 0 is the empty path, whose weight and lengths are always 0.
    work.heap_keys[0], work.heap_items[0], labels, size, found = 0.0, 0, 1, 1, NONE
    while size > 0:
        label = work.heap_items[0]
        size = pop(work.heap_keys, work.heap_items, size)
        node, length = network.head[work.labels[label, 0]] if label else start, 0.0
        for limit in range(limits):
            length += work.label_length[label, limit] / (parcels.limit[row, limit, parcel] + 1e-300)
        # Labels come in the order of their weights, so a later one is of use only if it is shorter.
        if length >= work.least_length[node]:
            continue
        work.least_length[node] = length
        if node == parcels.target[parcel]:
            found = label
            break
        for arc in network.leaving[network.leaving_start[node] : network.leaving_start[node + 1]]:
            head = network.head[arc]
            if work.least_length[head] == 0 or labels == len(work.heap_keys):
                continue
            if len(parcels.siblings) and (work.forced[head] == BARRED or FREE < work.forced[node] != arc):
                continue
            ahead = least_per_rate * network.onward[destination, head]
            fits = work.label_weight[label] + ahead < most
            for limit in range(limits):
                reached = work.label_length[label, limit] + parcels.length[row, limit, arc]
                work.label_length[labels, limit] = reached
                rest = parcels.onward_length[row, limit, destination, head]
                fits &= (reached + rest) * (1 - 1e-10) <= parcels.limit[row, limit, parcel]
            if not fits:
                continue
            own = work.own_weight[arc]
            total = work.label_weight[label] + (own if own >= 0 else arc_weight(routes, mover, arc, False))
            if total + ahead < most and (limits or total < work.least_weight[head]):
                work.least_weight[head] = work.label_weight[labels] = total
                work.labels[labels, 0], work.labels[labels, 1] = arc, label
                size, labels = push(work.heap_keys, work.heap_items, size, total + ahead, labels), labels + 1
    state.tally.effort += 1 + labels // 4
    return work.label_weight[found] if found != NONE and _note_proposal(routes, found) else np.inf


@inner
def _note_proposal(routes: Routes, label: int) -> bool:
    """List a label's arcs in the workspace. False if they are those of the present path."""
    work, count, is_new = routes.work, 0, False
    while label:
        work.proposed[count], label = work.labels[label, 0], work.labels[label, 1]
        is_new |= work.own_weight[work.proposed[count]] < 0
        count += 1
    routes.state.tally.proposed = count
    return is_new


@inner
def _store_proposal(routes: Routes, old: int) -> int:
    """Store the old path up to the node at which it is left, followed by the proposed arcs. Gives the new path."""
    state, tally = routes.state, routes.state.tally
    end = state.path_start[tally.stored]
    for arc in state.arcs[span(state, old)]:
        if routes.network.tail[arc] == tally.branch_node:
            break
        state.arcs[end], end = arc, end + 1
    for hop in range(tally.proposed):
        state.arcs[end + hop] = routes.work.proposed[tally.proposed - 1 - hop]
    tally.stored += 1
    state.path_start[tally.stored] = end + tally.proposed
    return tally.stored - 1


@inner
def _rate_along(routes: Routes, path: int) -> float:
    network, total = routes.network, 0.0
    for arc in routes.state.arcs[span(routes.state, path)]:
        total += routes.costs.rate[network.link[network.channel[arc]]]
    return total


@inner
def _gather_bundle(routes: Routes, row: int, parcel: int, start: int) -> tuple[int, float]:
    """List the bundle, and mark the nodes at which it has no choice. Gives its size, and its volume over the parcel's."""
    network, parcels, _, _, state, work = routes
    work.bundle[0], work.forced[:], size, volume = parcel, FREE, 1, parcels.volume[row, parcel]
    destination, is_routed = parcels.destination[parcel], state.path[row, parcel] != UNROUTED
    first, end = parcels.sibling_start[destination], parcels.sibling_start[destination + 1]
    for sibling in parcels.siblings[first:end]:
        arcs, joins = state.arcs[span(state, state.path[row, sibling])], -1
        for hop in range(len(arcs) if is_routed else 0):
            joins = hop if network.tail[arcs[hop]] == start else joins
        for hop in range(len(arcs) if joins < 0 else joins):
            work.forced[network.tail[arcs[hop]]] = arcs[hop] if joins < 0 else BARRED
        if joins >= 0 and sibling != parcel:
            work.bundle[size], size, volume = sibling, size + 1, volume + parcels.volume[row, sibling]
    return size, volume / parcels.volume[row, parcel]
