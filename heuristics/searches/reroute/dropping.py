"""A *drop* lowers a link on its ladder, and repairs the overflows row by row.

A repair reroutes the users of overfull channels, and a channel that stays overfull weighs more and more. Where that
fails, a link is *granted* a higher step, until the grants cost more than the annealing would accept.
"""

import numpy as np

from ndc.base.jit.compiled import NONE, inner
from ndc.heuristics.kernels.chance import below
from ndc.heuristics.kernels.shared_prices import shared_change
from ndc.heuristics.loads.table import user_from
from ndc.heuristics.routers.paths.changes import has_room, span
from ndc.heuristics.routers.paths.finder import follow, propose
from ndc.heuristics.routers.paths.pricing import need_of, overflow, shared_rise, step_for
from ndc.heuristics.routers.paths.state import Routes
from ndc.heuristics.routers.paths.weights import BY_OVERFLOW

_CLOSING_CHANCE = 0.1
_PATIENCE, _PATIENCE_WITHOUT_DROP = 12, 60
"""How often a repair may be stuck before a link is granted a step."""
_SAMPLE, _COMPARED = 25, 3
"""The most users of an overfull channel that are tried, and how many more than one before the best of them moves."""
_MOVES_UNTIL_STUCK = 64
"""A bundle's gain is an estimate, so its moves could go round in circles."""


@inner
def drop(routes: Routes, allowed: float) -> None:
    """Lower a random link. The caller commits the result if the cost has risen by less than `allowed`."""
    network, _, costs, _, state, work = routes
    target = below(len(state.step))
    step, lowest = state.step[target], costs.lowest[target]
    if step == lowest:
        return
    fits = need_of(routes, target) <= costs.room[step] * (1 + 1e-9)
    lowered = lowest if np.random.random() < _CLOSING_CHANCE else step - fits
    lowered = step - 2 if lowered < step - 4 else lowered
    for link in range(len(state.step)):
        work.limit[link] = costs.room[lowered if link == target else state.step[link]]
    saving = state.link_cost[target] + (state.tally.fines if lowered == lowest else 0.0)
    saving = min(saving, costs.price[step] + state.tally.fines) if fits else saving
    budget = (
        allowed
        + saving
        - costs.price[lowered]
        - shared_change(costs.shared, state.used, target, step, lowered)
    )
    for position, row in enumerate(work.row_order):
        excess = 0.0
        for channel in range(network.first_channel[target], network.first_channel[target + 1]):
            excess += _excess(routes, row, channel)
        if excess > 0:
            before, budget = budget, repair(routes, row, target, budget)
            if budget < before:
                for earlier in range(position, 0, -1):
                    work.row_order[earlier] = work.row_order[earlier - 1]
                work.row_order[0] = row
            if budget < 0:
                return


@inner
def repair(routes: Routes, row: int, target: int, budget: float) -> float:
    """Bring a row within the workspace's limits. Gives what is left of the budget for grants, negative if it fails.

    Only the link `target` is over its limit, and it gets no grant. If that is NONE, any link may be over.
    """
    work, tally, stuck, moves = routes.work, routes.state.tally, 0, 0
    tally.overfull = 0
    for channel, link in enumerate(routes.network.link):
        work.pressure[channel], work.is_listed[channel] = 1.0, False
        if link == target or target == NONE:
            work.pressure[channel] += 3 * below(2) * (link == target)
            _list(routes, channel)
    while tally.overfull > 0:
        position = below(tally.overfull)
        channel = work.overfull[position]
        if _excess(routes, row, channel) == 0:
            tally.overfull -= 1
            work.overfull[position], work.is_listed[channel] = work.overfull[tally.overfull], False
            continue
        if budget < 0 or not has_room(routes):
            return -1.0
        moves += 1
        if _move_a_user(routes, row, channel) and moves % _MOVES_UNTIL_STUCK:
            continue
        work.pressure[channel] *= 1.5
        stuck += 1
        if stuck % (_PATIENCE_WITHOUT_DROP if target == NONE else _PATIENCE) == 0:
            price = _grant_a_step(routes, row, target)
            budget -= price if price < np.inf or stuck > 8 * _PATIENCE else 0.0
    return budget


@inner
def _excess(routes: Routes, row: int, channel: int) -> float:
    limit = routes.parcels.ceiling[row, channel] * routes.work.limit[routes.network.link[channel]]
    return overflow(routes.table.load[row, channel], limit)


@inner
def _list(routes: Routes, channel: int) -> None:
    routes.work.overfull[routes.state.tally.overfull], routes.work.is_listed[channel] = channel, True
    routes.state.tally.overfull += 1


@inner
def _move_a_user(routes: Routes, row: int, channel: int) -> bool:
    """Reroute the best of some users of a channel, and list the channels that this overfills. False if none gains."""
    network, _, costs, table, state, work = routes
    parcels, count, first_entry = state.path.shape[1], table.user_count[row, channel], state.tally.logged
    rank, least = below(parcels), 1e-9 * costs.typical_step
    gain = least
    for tried in range(min(count, _SAMPLE)):
        rank = user_from(table, row, channel, rank + 1 if count <= _SAMPLE else below(parcels))
        gain = max(gain, propose(routes, row, table.demand_at[row, rank], channel, BY_OVERFLOW, gain))
        if gain > least and tried >= _COMPARED:
            break
    if gain > least:
        follow(routes, row)
    for entry in range(first_entry, state.tally.logged):
        for arc in state.arcs[span(state, state.path[row, state.log[entry, 1]])]:
            if not work.is_listed[network.channel[arc]] and _excess(routes, row, network.channel[arc]) > 0:
                _list(routes, network.channel[arc])
    return state.tally.logged > first_entry


@inner
def _grant_a_step(routes: Routes, row: int, target: int) -> float:
    """Raise the limit that relieves the most weighted overflow for its price. Gives that price, or inf if none can rise."""
    network, parcels, costs, table, state, work = routes
    most, granted, room, price = 0.0, NONE, 0.0, np.inf
    for channel in work.overfull[: state.tally.overfull]:
        link, excess = network.link[channel], _excess(routes, row, channel)
        if link != target and excess > 0:
            held = step_for(costs, link, work.limit[link], state.step[link])
            step = step_for(costs, link, table.load[row, channel] / parcels.ceiling[row, channel], held)
            rise = costs.price[step] - costs.price[held]
            if len(state.used):
                rise += shared_rise(routes, link, costs.room[held], costs.room[step])
            urgency = work.pressure[channel] * excess / (rise + 1e-9 * costs.typical_step)
            if step > held and urgency > most:
                most, granted, room, price = urgency, link, costs.room[step], rise
    if granted != NONE:
        work.limit[granted] = room
    return price
