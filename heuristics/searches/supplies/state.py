"""The state of `ruin-repair`: every situation's flow, and the step of its ladder that each link pays for."""

from typing import Any, NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats
from ndc.base.jit.compiled import NONE, inlined, inner, tight
from ndc.heuristics.kernels.references import by_address
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.searches.supplies.operating import OperatingCosts, operating_cost
from ndc.plan.purchasing.cheapest import FORGIVEN
from ndc.plan.purchasing.horizon_ladders import HorizonLadders

_GUIDE_DISCOUNT = 0.7
"""The share of a step's price that a detour is let off if the guide takes that step."""

_PURCHASE = np.dtype(
    [
        ("step", np.int64),  # of the link's ladder
        ("room", float),  # the capacity that is paid for: none while the link is closed
        ("limit", float),  # the most capacity that a detour may take
        ("next_room", float),  # what the next step adds
        ("next_price", float),  # what it costs in this and all later periods, with opening the link
        ("further_price", float),  # about what each further `next_room` costs
    ]
)


class FlowState(NamedTuple):
    period: Ints  # Q; this and the next three are the `SupplyNetwork`'s
    usable: Bools  # Q×2L
    stretch: Floats  # Q×L
    tolerance: float
    ladders: HorizonLadders
    costs: OperatingCosts
    guide: Floats  # L: the capacity that a relaxation installs, or -inf
    flow: Floats  # Q×L
    need: Floats  # L×T: the capacity that the flows take
    purchase: Any  # L×T records of `_PURCHASE`
    build_cost: Floats  # L
    operating_cost: Floats  # L, with the situations' weights


def state_of(network: SupplyNetwork, costs: OperatingCosts, flows: Floats, guide: Floats) -> FlowState:
    shape, count = network.ladders.rate.shape, network.link_count
    given = network.period, network.usable, network.stretch, network.tolerance, network.ladders, costs, guide
    derived = np.zeros(shape), np.zeros(shape, _PURCHASE), np.zeros(count), np.zeros(count)
    state = FlowState(*given, floats(flows), *derived)
    _settle_all(state, np.arange(count))
    return state


@tight
def _settle_all(state: FlowState, links: Ints) -> None:
    settle(by_address(state), links)


@inner
def settle(state: FlowState, links: Ints) -> float:
    """Let the links pay for just what their flows need. Gives the change in cost."""
    flow, need, period, change = state.flow, state.need, state.period, 0.0
    for link in links:
        for each in range(need.shape[1]):
            need[link, each] = 0.0
        for situation in range(len(period)):
            if abs(flow[situation, link]) > state.tolerance:
                taken = abs(flow[situation, link]) * state.stretch[situation, link]
                need[link, period[situation]] = max(need[link, period[situation]], taken)
        change += update_purchases(state, link) + update_operating_cost(state, link)
    return change


@inner
def update_purchases(state: FlowState, link: int) -> float:
    """Move a link to the steps that hold its needs, and price the next ones. Gives the change in its build cost."""
    ladders, need, purchase = state.ladders, state.need[link], state.purchase[link]
    lowest, highest = ladders.first[link], ladders.first[link + 1] - 1
    cost = opening = _opening_cost(state, link, NONE)
    for period in range(len(need)):
        # The old step is near, so walking from it is quicker than bisection.
        step, wanted = max(purchase[period].step, lowest), need[period] * (1 - FORGIVEN)
        while step > lowest and ladders.room[step - 1, period] >= wanted:
            step -= 1
        while step < highest and ladders.room[step, period] < wanted:
            step += 1
        purchase[period].step = lowest = step
        cost += ladders.price[step, period]
    for period in range(len(need)):
        to_open = _opening_cost(state, link, period) - opening if need[period] == 0 else 0.0
        _price_next_step(state, link, period, to_open)
    change, state.build_cost[link] = cost - state.build_cost[link], cost
    return change


@inlined
def _price_next_step(state: FlowState, link: int, period: int, to_open: float) -> None:
    """`to_open` is what it costs to have the link open in the period, or 0 if it is."""
    ladders, purchase = state.ladders, state.purchase[link]
    now, highest = purchase[period], ladders.first[link + 1] - 1
    step, price = now.step, to_open
    now.room, now.limit = 0.0 if to_open > 0 else ladders.room[step, period], ladders.room[highest, period]
    while step < highest and ladders.room[step, period] <= now.room:
        step += 1
    for later in range(period, len(purchase)):
        price += max(ladders.price[step, later] - ladders.price[purchase[later].step, later], 0.0)
    now.next_room = max(min(ladders.room[step, period], 1e100) - now.room, state.tolerance)
    advised = min(max((state.guide[link] - now.room) / now.next_room, 0.0), 1.0)
    now.next_price = price * (1 - _GUIDE_DISCOUNT * advised)
    now.further_price = now.next_room * ladders.rate[link, period] * (1 - _GUIDE_DISCOUNT * advised)


@inlined
def _opening_cost(state: FlowState, link: int, also_open: int) -> float:
    """The least cost of having a link open in the periods that need it, and in the period `also_open`."""
    ladders, if_closed, if_open = state.ladders, 0.0, np.inf
    for period in range(state.need.shape[1]):
        must = state.need[link, period] > 0 or period == also_open or ladders.always_open[link, period]
        opened = min(if_open + ladders.keep_cost[link, period], if_closed + ladders.open_cost[link, period])
        if_closed, if_open = np.inf if must else min(if_closed, if_open), opened
    return min(if_closed, if_open)


@inlined
def update_operating_cost(state: FlowState, link: int) -> float:
    """Bring a link's operating cost in line with its flows. Gives the change."""
    costs, cost = state.costs, 0.0
    for situation in range(len(costs.weight)):
        flow, installed = state.flow[situation, link], state.purchase[link, state.period[situation]].room
        cost += costs.weight[situation] * operating_cost(costs, situation, link, flow, installed)
    change, state.operating_cost[link] = cost - state.operating_cost[link], cost
    return change
