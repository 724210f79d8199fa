"""What a link costs for the load that it must hold in each period, quickly enough for an inner loop.

It is exact for one module type. Of several types it mixes two in a period; `plan.provision` has the last word.
"""

import math
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, floats
from ndc.heuristics.kernels.compiled import inner
from ndc.plan.purchasing.cheapest import FORGIVEN
from ndc.problem.problem import Links


class Tariff(NamedTuple):
    capacity: Floats  # L×T
    size: Floats  # L×M
    price: Floats  # L×T×M, the lowest up to the period
    max_modules: Floats  # L×T
    open_cost: Floats  # L×T
    keep_cost: Floats  # L×T
    always_open: Bools  # L×T


def tariff_of(links: Links) -> Tariff:
    price = np.minimum.accumulate(links.module_cost).transpose(1, 0, 2)
    arrays = (
        links.capacity.T,
        links.module_size,
        price,
        links.max_modules.T,
        links.open_cost.T,
        links.keep_cost.T,
    )
    capacity, size, price, most, opening, keeping = map(floats, arrays)
    return Tariff(capacity, size, price, most, opening, keeping, np.array(links.always_open.T, order="C"))


@inner
def link_cost(tariff: Tariff, link: int, need: Floats, room: Floats) -> float:
    """The cost of `need` (T), infinite if it cannot be had. `room` becomes the load that this pays for."""
    capacity, size, price, max_modules, open_cost, keep_cost, always_open = tariff
    cost = bought = count = if_closed = 0.0
    if_open = np.inf
    for period in range(len(need)):
        lacking = need[period] * (1 - FORGIVEN) - capacity[link, period] - bought
        if lacking > 0:
            least, added, number = np.inf, 0.0, 0.0
            for bulk in range(size.shape[1]):
                for rest in range(size.shape[1]):
                    if size[link, bulk] > 0 and size[link, rest] > 0:
                        many = math.ceil(lacking / size[link, bulk]) - 1.0
                        few = np.ceil((lacking - many * size[link, bulk]) / size[link, rest])
                        spend = many * price[link, period, bulk] + few * price[link, period, rest]
                        if spend < least and count + many + few <= max_modules[link, period]:
                            least, number = spend, many + few
                            added = many * size[link, bulk] + few * size[link, rest]
            cost, bought, count = cost + least, bought + added, count + number
        is_open = need[period] > 0 or always_open[link, period]
        opened = min(if_open + keep_cost[link, period], if_closed + open_cost[link, period])
        if_closed, if_open = np.inf if is_open else min(if_closed, if_open), opened
        is_free = open_cost[link, period] + keep_cost[link, period] == 0
        room[period] = capacity[link, period] + bought if is_open or is_free else 0.0
    return cost + min(if_closed, if_open)
