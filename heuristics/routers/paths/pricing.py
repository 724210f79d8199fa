"""What a link costs under its present loads: a step of its ladder, or its envelope, and its load costs."""

import numpy as np

from ndc.base.jit.compiled import NONE, inlined, inner
from ndc.heuristics.kernels.bisection import lowest_holding
from ndc.heuristics.kernels.cost_functions import load_cost
from ndc.heuristics.kernels.shared_prices import shared_change
from ndc.heuristics.routers.paths.state import Costs, Routes
from ndc.plan.purchasing.cheapest import FORGIVEN

_FINE = 0.01
"""For each open link beyond a rule's limit, as a share of the penalty for an overload."""


@inlined
def overflow(load: float, limit: float) -> float:
    return max(load * (1 - FORGIVEN) - limit, 0.0)


@inlined
def unit_cost(costs: Costs, scenario: int, parcel: int, arc: int) -> float:
    return costs.unit_cost[scenario, parcel if costs.unit_cost.shape[1] > 1 else 0, arc]


@inner
def weighted_load_cost(costs: Costs, scenario: int, link: int, load: float, step: int) -> float:
    function = costs.function[scenario, link]
    return costs.weight[scenario] * load_cost(costs.functions, function, load, costs.room[step])


@inner
def need_of(routes: Routes, link: int) -> float:
    state = routes.state
    if state.is_stale[link]:
        state.need[link], state.is_stale[link] = need_beside(routes, link, NONE, NONE), False
    return state.need[link]


@inner
def need_beside(routes: Routes, link: int, but_row: int, but_channel: int) -> float:
    """The link's need if one channel carried nothing in one row."""
    load, ceiling, need = routes.table.load, routes.parcels.ceiling, 0.0
    for channel in range(routes.network.first_channel[link], routes.network.first_channel[link + 1]):
        for row in range(len(load)):
            if load[row, channel] > need * ceiling[row, channel] and (
                row != but_row or channel != but_channel
            ):
                need = load[row, channel] / ceiling[row, channel]
    return need


@inner
def step_for(costs: Costs, link: int, need: float, near: int) -> int:
    """The lowest step with room for the need, or else the highest. It is often the step `near`."""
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
    """The price of serving a need, with a penalty if the link cannot. `near` is as for `step_for`."""
    top = costs.first[link + 1] - 1
    if overflow(need, costs.room[top]):
        return costs.price[top] + costs.overload * (1 + need / (need + costs.room[top]))
    if not costs.is_smooth:
        return costs.price[step_for(costs, link, need, near)]
    fixed, free, rate, later, surcharge = costs.envelope[link]
    return fixed + rate * max(need - free, 0.0) + surcharge * max(need - later, 0.0) if need > 0 else 0.0


@inner
def shared_rise(routes: Routes, link: int, need: float, higher_need: float) -> float:
    """What the resources that a link shares cost more for the higher of two needs, with all others as committed."""
    costs, state, step = routes.costs, routes.state, routes.state.step[link]
    low, high = step_for(costs, link, need, step), step_for(costs, link, higher_need, step)
    if low == high:
        return 0.0
    rise = shared_change(costs.shared, state.used, link, step, high) - shared_change(
        costs.shared, state.used, link, step, low
    )
    return max(rise, costs.price[low] - costs.price[high])


@inner
def cheapest_step(routes: Routes, link: int) -> tuple[int, float]:
    """The step that serves the link's loads most cheaply, and that cost. More room can lower the load costs."""
    network, _, costs, _, state, _ = routes
    need, top = need_of(routes, link), costs.first[link + 1] - 1
    step = top if costs.is_smooth else step_for(costs, link, need, state.step[link])
    price = build_price(costs, link, need, step)
    best, least = step, np.inf
    while price < least:
        cost = price
        for scenario in range(len(costs.function) if need > 0 else 0):
            for channel in range(network.first_channel[link], network.first_channel[link + 1]):
                cost += weighted_load_cost(costs, scenario, link, state.nominal[scenario, channel], step)
        if cost < least:
            best, least = step, cost
        if step == top or cost == price or step > best + 4:
            break
        price += costs.price[step + 1] - costs.price[step]
        step += 1
    return best, least


@inner
def fines(routes: Routes) -> float:
    """The penalty for the links that carry traffic beyond the rules' limits on their number."""
    costs, excess = routes.costs, 0.0
    for rule, limit in enumerate(costs.count_limit):
        count = 0.0
        for link, weight in enumerate(costs.count_weight[rule]):
            if weight and need_of(routes, link) > 0:
                count += weight
        excess += max(count - limit - 1e-9, 0.0)
    return excess * _FINE * costs.overload
