"""Puts parcels on paths, and commits these changes or takes them back."""

import numpy as np

from ndc.base.jit.compiled import ZERO, inlined, inner
from ndc.heuristics.kernels.shared_prices import change_use, shared_change
from ndc.heuristics.loads.table import add_user, remove_user
from ndc.heuristics.routers.paths.pricing import cheapest_step, fines, unit_cost
from ndc.heuristics.routers.paths.state import UNROUTED, PathState, Routes


@inlined
def span(state: PathState, path: int) -> slice:
    """Where a stored path lies in `state.arcs`; nowhere for UNROUTED."""
    return slice(state.path_start[path], state.path_start[path + 1] if path != UNROUTED else ZERO)


@inner
def place(routes: Routes, row: int, parcel: int, path: int) -> None:
    """Take a parcel off its path and put it on another; either may be UNROUTED. Nothing is logged."""
    network, parcels, costs, table, state, _ = routes
    for is_new in range(2):
        volume = parcels.volume[row, parcel] * (2 * is_new - 1)
        for arc in state.arcs[span(state, path if is_new else state.path[row, parcel])]:
            channel = network.channel[arc]
            link, ceiling = network.link[channel], parcels.ceiling[row, channel]
            if is_new:
                add_user(table, row, channel, parcel)
                if table.load[row, channel] / ceiling >= state.need[link]:
                    state.need[link], state.is_stale[link] = table.load[row, channel] / ceiling, False
            else:
                state.is_stale[link] |= table.load[row, channel] / ceiling >= state.need[link] * (1 - 1e-12)
                remove_user(table, row, channel, parcel)
            if row < len(costs.weight):
                state.nominal[row, channel] += volume
                state.tally.unit_cost_change += volume * unit_cost(costs, row, parcel, arc)
            if not state.is_touched[link]:
                state.is_touched[link], state.touched[state.tally.touched] = True, link
                state.tally.touched += 1
    state.path[row, parcel] = path


@inner
def take_back(routes: Routes, first_entry: int) -> None:
    """Undo the logged changes from this entry on."""
    state = routes.state
    for entry in range(state.tally.logged - 1, first_entry - 1, -1):
        place(routes, state.log[entry, 0], state.log[entry, 1], state.log[entry, 2])
    state.tally.logged = first_entry


@inlined
def clear_log(state: PathState) -> None:
    """The changes so far can no longer be taken back."""
    state.tally.logged, state.tally.stored_at_commit = 0, state.tally.stored


@inner
def has_room(routes: Routes) -> bool:
    """The log and the store can take one more move."""
    state, parcels, nodes = routes.state, len(routes.work.bundle), len(routes.work.forced)
    return (
        state.tally.logged + parcels < len(state.log)
        and state.tally.stored + parcels < len(state.path_start)
        and state.path_start[state.tally.stored] + parcels * nodes < len(state.arcs)
    )


@inner
def settle(routes: Routes, allowed: float) -> None:
    """Commit the changes since the last commit if they raise the cost by less than `allowed`; else take them back."""
    state, tally = routes.state, routes.state.tally
    if tally.touched == 0:
        return
    fined = fines(routes)
    change = tally.unit_cost_change + fined - tally.fines
    shared, used = routes.costs.shared, state.used
    for link in state.touched[: tally.touched]:
        step, cost = cheapest_step(routes, link)
        change += cost - state.link_cost[link] + shared_change(shared, used, link, state.step[link], step)
        change_use(shared, used, link, state.step[link], step)
    if change < allowed:
        tally.cost, tally.fines = tally.cost + change, fined
        for link in state.touched[: tally.touched]:
            state.step[link], state.link_cost[link] = cheapest_step(routes, link)
    else:
        for link in state.touched[: tally.touched * (len(used) > 0)]:
            change_use(shared, used, link, cheapest_step(routes, link)[0], state.step[link])
        take_back(routes, ZERO)
        tally.stored = tally.stored_at_commit
    for link in state.touched[: tally.touched]:
        state.is_touched[link] = False
    tally.touched, tally.unit_cost_change = 0, 0.0
    clear_log(state)


@inner
def commit_all(routes: Routes) -> None:
    """Commit whatever has changed, and price the other links afresh too."""
    state = routes.state
    for link in range(len(state.step)):
        state.touched[link] = link
    state.tally.touched = len(state.step)
    settle(routes, np.inf)
