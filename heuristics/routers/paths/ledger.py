"""Moves parcels, keeps the links' needs and costs, and commits the moves or takes them back."""

import numpy as np

from ndc.heuristics.kernels.bisection import lowest_holding
from ndc.heuristics.kernels.compiled import NONE, ZERO, inlined, inner
from ndc.heuristics.loads.table import add_user, remove_user
from ndc.heuristics.routers.paths.state import (
    COST,
    FINE,
    FINES,
    LOGGED,
    OVERLOAD,
    SMOOTH,
    STORED,
    STORED_AT_COMMIT,
    TOUCHED,
    UNIT_COSTS,
    UNROUTED,
    Costs,
    Routes,
)
from ndc.plan.purchasing.cheapest import FORGIVEN


@inner
def place(routes: Routes, row: int, parcel: int, path: int) -> None:
    """Take a parcel off its path and put it on another; either may be UNROUTED. Nothing is logged."""
    network, parcels, costs, table, state, _ = routes
    for is_new in range(2):
        taken = path if is_new else state.path[row, parcel]
        if taken == UNROUTED:
            continue
        volume = parcels.volume[row, parcel] * (2 * is_new - 1)
        for position in range(state.path_start[taken], state.path_start[taken + 1]):
            arc = state.arcs[position]
            channel = network.channel[arc]
            link, ceiling = network.link[channel], parcels.ceiling[row, channel]
            if is_new:
                add_user(table, row, channel, parcel)
                if table.load[row, channel] / ceiling >= abs(state.need[link]):
                    state.need[link] = table.load[row, channel] / ceiling
            else:
                if table.load[row, channel] / ceiling >= state.need[link] * (1 - 1e-12):
                    state.need[link] = -abs(state.need[link])
                remove_user(table, row, channel, parcel)
            if row < len(costs.weight):
                state.nominal[row, channel] += volume
                state.totals[UNIT_COSTS] += volume * unit_cost(costs, row, parcel, arc)
            if not state.is_touched[link]:
                state.is_touched[link], state.touched[state.counters[TOUCHED]] = True, link
                state.counters[TOUCHED] += 1
    state.path[row, parcel] = path


@inlined
def note(routes: Routes, row: int, parcel: int, earlier: int) -> None:
    state = routes.state
    entry = state.counters[LOGGED]
    state.log[entry, 0], state.log[entry, 1], state.log[entry, 2] = row, parcel, earlier
    state.counters[LOGGED] += 1


@inner
def take_back(routes: Routes, first_entry: int) -> None:
    state = routes.state
    for entry in range(state.counters[LOGGED] - 1, first_entry - 1, -1):
        place(routes, state.log[entry, 0], state.log[entry, 1], state.log[entry, 2])
    state.counters[LOGGED] = first_entry


@inner
def has_room(routes: Routes) -> bool:
    """The log and the store can take one more bundle."""
    state, most = routes.state, len(routes.desk.bundle)
    stored = state.counters[STORED]
    return (
        state.counters[LOGGED] + most < len(state.log)
        and stored + most + 1 < len(state.path_start)
        and state.path_start[stored] + most * len(routes.desk.forced) < len(state.arcs)
    )


@inlined
def unit_cost(costs: Costs, row: int, parcel: int, arc: int) -> float:
    return costs.unit_cost[row, parcel if costs.unit_cost.shape[1] > 1 else 0, arc]


@inner
def need_of(routes: Routes, link: int) -> float:
    if routes.state.need[link] < 0:
        routes.state.need[link] = need_beside(routes, link, NONE, NONE)
    return routes.state.need[link]


@inner
def need_beside(routes: Routes, link: int, but_row: int, but_channel: int) -> float:
    network, parcels, _, table, _, _ = routes
    need = 0.0
    for channel in range(network.first_channel[link], network.first_channel[link + 1]):
        for row in range(len(table.load)):
            if table.load[row, channel] > need * parcels.ceiling[row, channel] and (row, channel) != (
                but_row,
                but_channel,
            ):
                need = table.load[row, channel] / parcels.ceiling[row, channel]
    return need


@inner
def step_for(costs: Costs, link: int, need: float, near: int) -> int:
    """The lowest step with room for the need, or the highest. It is often the step `near`."""
    low, high, need = costs.lowest[link], costs.first[link + 1] - 1, need * (1 - FORGIVEN)
    if costs.room[near] < need:
        low = min(near + 1, high)
        high = low if costs.room[low] >= need else high
    else:
        high = near
        low = near if near > low and costs.room[near - 1] < need else low
    return lowest_holding(costs.room, low, high, need)


@inner
def build_price(costs: Costs, link: int, need: float, near: int) -> float:
    top = costs.room[costs.first[link + 1] - 1]
    if need * (1 - FORGIVEN) > top:
        return costs.price[costs.first[link + 1] - 1] + costs.tuning[OVERLOAD] * (1 + need / (need + top))
    if not costs.tuning[SMOOTH]:
        return costs.price[step_for(costs, link, need, near)]
    envelope = costs.envelope[link]
    by_rate = envelope[2] * max(need - envelope[1], 0.0) + envelope[4] * max(need - envelope[3], 0.0)
    return envelope[0] + by_rate if need > 0 else 0.0


@inner
def load_cost(costs: Costs, scenario: int, link: int, load: float, installed: float) -> float:
    function, cost = costs.function[scenario, link], 0.0
    scale = installed if costs.by_utilization[function] else 1.0
    for piece in range(costs.points.shape[1]):
        cost += costs.rises[function, piece] * max(load - scale * costs.points[function, piece], 0.0)
    return cost * costs.weight[scenario]


@inner
def cheapest_step(routes: Routes, link: int) -> tuple[int, float]:
    """The step that serves the link's loads most cheaply, and that cost. More room can lower the load costs."""
    network, _, costs, _, state, _ = routes
    need, top = need_of(routes, link), costs.first[link + 1] - 1
    step = top if costs.tuning[SMOOTH] else step_for(costs, link, need, state.step[link])
    price = build_price(costs, link, need, step)
    best, least = step, np.inf
    while price < least:
        cost = price
        for scenario in range(len(costs.function) if need > 0 else 0):
            for channel in range(network.first_channel[link], network.first_channel[link + 1]):
                cost += load_cost(costs, scenario, link, state.nominal[scenario, channel], costs.room[step])
        if cost < least:
            best, least = step, cost
        if step == top or cost == price or step > best + 4:
            break
        price += costs.price[step + 1] - costs.price[step]
        step += 1
    return best, least


@inner
def fines(routes: Routes) -> float:
    costs, total = routes.costs, 0.0
    for row, limit in enumerate(costs.count_limit):
        count = 0.0
        for link in range(costs.count_weight.shape[1]):
            if costs.count_weight[row, link] and need_of(routes, link) > 0:
                count += costs.count_weight[row, link]
        total += max(count - limit - 1e-9, 0.0)
    return total * costs.tuning[FINE]


@inner
def settle(routes: Routes, allowed: float) -> bool:
    """Commit the moves since the last commit if they raise the cost by less than `allowed`; else take them back."""
    state = routes.state
    change = state.totals[UNIT_COSTS]
    if state.counters[TOUCHED] == 0:
        return False
    fined = fines(routes)
    for link in state.touched[: state.counters[TOUCHED]]:
        change += cheapest_step(routes, link)[1] - state.link_cost[link]
    change += fined - state.totals[FINES]
    is_taken = change < allowed
    if is_taken:
        state.totals[COST] += change
        state.totals[FINES], state.counters[STORED_AT_COMMIT] = fined, state.counters[STORED]
        for link in state.touched[: state.counters[TOUCHED]]:
            state.step[link], state.link_cost[link] = cheapest_step(routes, link)
    else:
        take_back(routes, ZERO)
        state.counters[STORED] = state.counters[STORED_AT_COMMIT]
    for link in state.touched[: state.counters[TOUCHED]]:
        state.is_touched[link] = False
    state.counters[LOGGED] = state.counters[TOUCHED] = 0
    state.totals[UNIT_COSTS] = 0.0
    return is_taken
