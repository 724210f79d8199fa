"""The moves of the search on paths, and the compiled loop that draws them.

A *shift* puts a parcel on another path. A *drop* lowers a link and repairs the overflows, situation by situation:
their users are rerouted, a channel that stays overfull weighs more and more, and where that fails a link is granted a
step, until the grants cost more than the annealing would accept. A *rewiring*, on the envelopes, draws traffic onto a
link, or drives it off one, or both.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.kernels.chance import allowance, below
from ndc.heuristics.kernels.compiled import NONE, ZERO, inner, tight
from ndc.heuristics.kernels.references import by_address
from ndc.heuristics.loads.table import user_from
from ndc.heuristics.routers.paths.finder import (
    BALANCE,
    GUIDE,
    REPAIR,
    follow,
    keeps_limits,
    overflow,
    propose,
)
from ndc.heuristics.routers.paths.ledger import (
    cheapest_step,
    fines,
    has_room,
    need_of,
    place,
    settle,
    step_for,
    take_back,
)
from ndc.heuristics.routers.paths.state import (
    COST,
    FINES,
    LOGGED,
    SMOOTH,
    STORED,
    STORED_AT_COMMIT,
    TYPICAL_RATE,
    TYPICAL_STEP,
    UNROUTED,
    WORK,
    Routes,
)

_SHIFTS_PER_DROP = 60
_SHIFT_NOISE = 1.0
_PATIENCE, _PATIENCE_TO_FIT = 12, 60
"""How often a repair may be stuck before it is granted a step."""
_SAMPLE, _COMPARED = 25, 3
"""The most users of an overfull channel that are tried, and how many more than one before the best of them moves."""
_MOVES_A_ROUND = 64
_CLOSING_CHANCE = 0.1
_BARRED = 1e6


class Walk(NamedTuple):
    best_path: Ints  # R×K
    best_cost: Floats  # one number
    rows: Ints  # R: those whose repair failed last come first
    overfull: Ints  # C: a list of channels, some perhaps repaired since
    is_listed: Bools  # C
    largest_first: Ints  # K
    before: Floats  # L: the needs at the start of a move


class Order(NamedTuple):
    """What `work` is to do. One way in from Python serves all, since each would be compiled with all that it calls."""

    job: int
    row: int
    wanted: Ints  # K paths
    heat: float
    effort: int


ANNEAL, LAY_OUT, TIDY, BALANCE_ROW, FIT = range(5)


@tight
def work(arrays: Routes, walk_arrays: Walk, order: Order, seed: int) -> int:
    np.random.seed(seed)
    network, parcels, costs, table, state, desk = arrays
    fixed = by_address(network), by_address(parcels), by_address(costs)
    routes, walk = (
        Routes(*fixed, by_address(table), by_address(state), by_address(desk)),
        by_address(walk_arrays),
    )
    if order.job == ANNEAL:
        _anneal(routes, walk, order.heat, order.effort)
        return 0
    if order.job == FIT:
        _repair(routes, walk, order.row, NONE, 1e300)
        state.counters[LOGGED], state.counters[STORED_AT_COMMIT] = 0, state.counters[STORED]
        return 0 if has_room(routes) else -1
    return _lay_out(routes, order.row, order.wanted, walk.largest_first, order.job)


@inner
def _anneal(routes: Routes, walk: Walk, heat: float, effort: int) -> None:
    """Moves at one temperature, in typical steps, until about `effort` paths have been sought or the store is full."""
    costs, state = routes.costs, routes.state
    end = state.counters[WORK] + effort
    _reprice(routes)
    _remember_best(routes, walk)
    while state.counters[WORK] < end and has_room(routes):
        for _ in range(_SHIFTS_PER_DROP):
            _shift(routes, walk.rows[int(len(walk.rows) * np.random.random() ** 3)], 2 * heat * heat)
        _remember_best(routes, walk)
        accepted = allowance(heat * costs.tuning[TYPICAL_STEP])
        if costs.tuning[SMOOTH]:
            _rewire(routes, walk)
        else:
            _drop(routes, walk, accepted)
        settle(routes, accepted)
        _remember_best(routes, walk)


@inner
def _lay_out(routes: Routes, row: int, wanted: Ints, order: Ints, job: int) -> int:
    """Put a row's parcels on the `wanted` paths where these serve, and the others on their best.

    Gives how many have no path, or -1 if the store is full. To TIDY, a path serves only if it fits the links' steps.
    """
    network, parcels, costs, table, state, _ = routes
    if_it_fits = job == TIDY
    for parcel in order:
        path = wanted[parcel] if parcels.volume[row, parcel] > 0 else UNROUTED
        for position in range(state.path_start[path], state.path_start[path + 1] if path != UNROUTED else 0):
            if parcels.ceiling[row, network.channel[state.arcs[position]]] == 0:
                path = UNROUTED
        path = path if path == UNROUTED or keeps_limits(routes, row, parcel, path) else UNROUTED
        old = state.path[row, parcel]
        if path == old or (if_it_fits and path == UNROUTED):
            continue
        place(routes, row, parcel, path)
        for position in range(state.path_start[path], state.path_start[path + 1] if if_it_fits else 0):
            channel = network.channel[state.arcs[position]]
            if overflow(
                table.load[row, channel],
                parcels.ceiling[row, channel] * costs.room[state.step[network.link[channel]]],
            ):
                place(routes, row, parcel, old)
                break
    stranded = 0
    for parcel in order:
        if not has_room(routes):
            return -1
        if job == BALANCE_ROW:
            _move(routes, row, parcel, NONE, BALANCE)
        elif state.path[row, parcel] == UNROUTED and parcels.volume[row, parcel] > 0:
            if propose(routes, row, parcel, ZERO, 0.0, 0.0) > -np.inf:
                follow(routes, row)
            stranded += state.path[row, parcel] == UNROUTED
        state.counters[LOGGED], state.counters[STORED_AT_COMMIT] = 0, state.counters[STORED]
    if job == LAY_OUT and row < len(costs.weight):
        settle(routes, np.inf)
    return stranded


@inner
def _reprice(routes: Routes) -> None:
    state = routes.state
    settle(routes, np.inf)
    for link in range(len(state.step)):
        state.step[link], cost = cheapest_step(routes, link)
        state.totals[COST] += cost - state.link_cost[link]
        state.link_cost[link] = cost
    state.totals[COST] += fines(routes) - state.totals[FINES]
    state.totals[FINES] = fines(routes)


@inner
def _remember_best(routes: Routes, walk: Walk) -> None:
    state = routes.state
    if state.totals[COST] < walk.best_cost[0] * (1 - 1e-7):
        walk.best_cost[0] = state.totals[COST]
        for row in range(state.path.shape[0]):
            for parcel in range(state.path.shape[1]):
                walk.best_path[row, parcel] = state.path[row, parcel]


@inner
def _propose(
    routes: Routes, row: int, parcel: int, by_channel: int, noise: float, least_gain: float
) -> float:
    """Under next-hop routing from some node on, no later than where the parcel takes `by_channel`."""
    state, path, hops = routes.state, routes.state.path[row, parcel], 0
    if path == UNROUTED:
        return -np.inf
    if len(routes.parcels.siblings):
        for position in range(state.path_start[path], state.path_start[path + 1]):
            hops += 1
            if routes.network.channel[state.arcs[position]] == by_channel:
                break
        hops = below(hops)
    return propose(routes, row, parcel, hops, noise, least_gain)


@inner
def _follow(routes: Routes, row: int) -> float:
    """Unless the store is full, or a bundle's new path is too long for one of its parcels."""
    state = routes.state
    if not has_room(routes):
        return 0.0
    first, gain = state.counters[LOGGED], follow(routes, row)
    for entry in range(first, state.counters[LOGGED] if len(routes.parcels.siblings) else 0):
        if not keeps_limits(routes, row, state.log[entry, 1], state.path[row, state.log[entry, 1]]):
            take_back(routes, first)
            return 0.0
    return gain


@inner
def _move(routes: Routes, row: int, parcel: int, by_channel: int, noise: float) -> None:
    if _propose(routes, row, parcel, by_channel, noise, 1e-7 * routes.costs.tuning[TYPICAL_STEP]) > -np.inf:
        _follow(routes, row)


@inner
def _shift(routes: Routes, row: int, heat: float) -> None:
    tuning, parcel = routes.costs.tuning, below(routes.state.path.shape[1])
    stake = min(routes.table.base[row, parcel] * tuning[TYPICAL_RATE], tuning[TYPICAL_STEP])
    accepted = allowance(heat * stake)
    routes.state.counters[WORK] += 1
    if _propose(routes, row, parcel, NONE, _SHIFT_NOISE, -accepted) > -np.inf:
        settle(routes, accepted + _follow(routes, row) * (0.0 if tuning[SMOOTH] else GUIDE))


@inner
def _rewire(routes: Routes, walk: Walk) -> None:
    network, _, costs, _, state, desk = routes
    links, draw = len(state.step), np.random.random()
    for link in range(links):
        walk.before[link] = need_of(routes, link)
    if draw < 0.7:
        drawn = below(links)
        for _ in range(3):
            drawn = below(links) if walk.before[drawn] > 0 else drawn
        # Two links in a row may pay where neither does alone.
        node = network.head[np.searchsorted(network.channel, network.first_channel[drawn])]
        onward = network.leaving[network.leaving_start[node] : network.leaving_start[node + 1]]
        second = (
            network.link[network.channel[onward[below(len(onward))]]]
            if len(onward) and draw < 0.15
            else drawn
        )
        for link in (drawn, second):
            desk.bias[link] = 0.0 if walk.before[link] == 0 or draw < 0.3 else 0.5
        _descend(routes, NONE, 0)
        desk.bias[drawn] = desk.bias[second] = 1.0
    if draw > 0.25:
        # Preferably one that has just lost much of its load, or has little.
        driven, most = -1, 0.0
        for link in range(links):
            if 0 < need_of(routes, link) <= walk.before[link] and costs.first[link] == costs.lowest[link]:
                lost = 1 - need_of(routes, link) / walk.before[link]
                liking = (lost + 0.01) * np.random.random() ** 2 / np.sqrt(need_of(routes, link))
                if liking > most:
                    driven, most = link, liking
        if driven >= 0:
            desk.bias[driven] = _BARRED
            _descend(routes, driven, 0)
            desk.bias[driven] = 1.0
    _descend(routes, NONE, state.counters[LOGGED])


@inner
def _descend(routes: Routes, link: int, logged: int) -> None:
    """Give parcels their best paths: the first `logged` of the log, or the users of a link, or with neither all."""
    network, _, _, table, state, _ = routes
    rows, parcels = state.path.shape
    for entry in range(logged):
        _move(routes, state.log[entry, 0], state.log[entry, 1], NONE, 0.0)
    for row in range(0 if logged else rows):
        for channel in range(
            network.first_channel[link], network.first_channel[link + 1] if link >= 0 else 0
        ):
            rank = -1
            for _ in range(table.user_count[row, channel] * (3 if len(routes.parcels.siblings) else 1)):
                if table.user_count[row, channel]:
                    rank = user_from(table, row, channel, rank + 1)
                    _move(routes, row, table.demand_at[row, rank], channel, 0.0)
        for parcel in range(parcels if link < 0 and state.counters[LOGGED] >= logged else 0):
            _move(routes, row, parcel, NONE, 0.0)


@inner
def _drop(routes: Routes, walk: Walk, accepted: float) -> None:
    network, parcels, costs, table, state, desk = routes
    target = below(len(state.step))
    step, need = state.step[target], need_of(routes, target)
    if step == costs.lowest[target]:
        return
    for link in range(len(state.step)):
        desk.limit[link] = costs.room[state.step[link]]
    lowered = (
        costs.lowest[target]
        if np.random.random() < _CLOSING_CHANCE
        else step - (need <= costs.room[step] * (1 + 1e-9))
    )
    if lowered < step - 4:
        lowered = step - 2
    desk.limit[target] = costs.room[lowered]
    budget = (
        accepted
        + state.link_cost[target]
        - costs.price[lowered]
        + (state.totals[FINES] if lowered == costs.lowest[target] else 0.0)
    )
    if need <= costs.room[step] * (1 + 1e-9):
        budget = min(budget, accepted + costs.price[step] - costs.price[lowered] + state.totals[FINES])
    for turn, row in enumerate(walk.rows):
        is_over = False
        for channel in range(network.first_channel[target], network.first_channel[target + 1]):
            is_over |= (
                overflow(table.load[row, channel], parcels.ceiling[row, channel] * desk.limit[target]) > 0
            )
        if is_over:
            left = _repair(routes, walk, row, target, budget)
            if left < budget:
                for earlier in range(turn, 0, -1):
                    walk.rows[earlier] = walk.rows[earlier - 1]
                walk.rows[0] = row
            if (budget := left) < 0:
                return


@inner
def _excess(routes: Routes, row: int, channel: int) -> float:
    limit = routes.parcels.ceiling[row, channel] * routes.desk.limit[routes.network.link[channel]]
    return overflow(routes.table.load[row, channel], limit)


@inner
def _repair(routes: Routes, walk: Walk, row: int, target: int, budget: float) -> float:
    """Bring a row within the desk's limits. Gives what is left of the budget for grants, negative if it fails."""
    network, parcels, costs, table, state, desk = routes
    listed, stuck, moved, least = 0, 0, 0, 1e-9 * costs.tuning[TYPICAL_STEP]
    for channel in range(len(network.link)):
        desk.pressure[channel], walk.is_listed[channel] = 1.0, network.link[channel] == target or target < 0
        if walk.is_listed[channel]:
            desk.pressure[channel], walk.overfull[listed] = 1.0 + 3 * below(2) * (target >= 0), channel
            listed += 1

    while listed > 0:
        position = below(listed)
        channel = walk.overfull[position]
        if _excess(routes, row, channel) == 0:
            listed -= 1
            walk.overfull[position], walk.is_listed[channel] = walk.overfull[listed], False
            continue
        if budget < 0 or not has_room(routes):
            return -1.0
        first, rank, count = (
            state.counters[LOGGED],
            below(state.path.shape[1]),
            table.user_count[row, channel],
        )
        most = least
        for tried in range(min(count, _SAMPLE)):
            rank = user_from(
                table, row, channel, rank + 1 if count <= _SAMPLE else below(state.path.shape[1])
            )
            most = max(most, _propose(routes, row, table.demand_at[row, rank], channel, REPAIR, most))
            if most > least and tried >= _COMPARED:
                break
        if most > least:
            _follow(routes, row)
        for entry in range(first, state.counters[LOGGED]):
            path = state.path[row, state.log[entry, 1]]
            for arc in state.arcs[state.path_start[path] : state.path_start[path + 1]]:
                if (
                    not walk.is_listed[network.channel[arc]]
                    and _excess(routes, row, network.channel[arc]) > 0
                ):
                    walk.overfull[listed], walk.is_listed[network.channel[arc]] = network.channel[arc], True
                    listed += 1
        moved += 1
        # A bundle's gain is an estimate, so its moves could go round in circles.
        if state.counters[LOGGED] > first and moved % _MOVES_A_ROUND:
            continue
        desk.pressure[channel] *= 1.5
        stuck += 1
        if stuck % (_PATIENCE if target >= 0 else _PATIENCE_TO_FIT):
            continue
        most, granted, room, price = 0.0, -1, 0.0, np.inf
        for channel in walk.overfull[:listed]:
            link = network.link[channel]
            if link != target and _excess(routes, row, channel) > 0:
                held = step_for(costs, link, desk.limit[link], state.step[link])
                step = step_for(costs, link, table.load[row, channel] / parcels.ceiling[row, channel], held)
                urgency = (
                    desk.pressure[channel]
                    * _excess(routes, row, channel)
                    / (costs.price[step] - costs.price[held] + least)
                )
                if step > held and urgency > most:
                    most, granted, room, price = (
                        urgency,
                        link,
                        costs.room[step],
                        costs.price[step] - costs.price[held],
                    )
        if granted >= 0:
            desk.limit[granted] = room
        budget -= price if granted >= 0 or stuck > 8 * _PATIENCE else 0.0
    return budget
