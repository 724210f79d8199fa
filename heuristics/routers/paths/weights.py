"""The weight of an arc in the search for a path: what the moving traffic would add there."""

from typing import NamedTuple

import numpy as np

from ndc.base.jit.compiled import inner
from ndc.heuristics.loads.table import load_with, load_without
from ndc.heuristics.routers.paths.pricing import (
    build_price,
    need_beside,
    need_of,
    overflow,
    shared_rise,
    unit_cost,
    weighted_load_cost,
)
from ndc.heuristics.routers.paths.state import Routes

LOAD_WEIGHT, SMOOTH_LOAD_WEIGHT = 0.2, 0.02
"""Load itself weighs this share of its link's rate. That leads the search where a step's price is flat."""


class Weighing(NamedTuple):
    """What counts on an arc beside its operating costs. Unless it repairs or balances, that is the link's price."""

    noise: float = 0.0  # the weight of the load is raised at random, by up to this share
    repairs: bool = False  # the overflow beyond the workspace's `limit`
    squarings: int = (
        0  # if not 0, to balance: the rise of the p-norm of the rows' needs, with p = 2^squarings
    )


BY_PRICE, BY_OVERFLOW, NOISY = Weighing(), Weighing(repairs=True), Weighing(noise=1.0)


class Mover(NamedTuple):
    """The traffic that a path is sought for."""

    row: int
    parcel: int
    scale: float  # the volume of its bundle, over the parcel's own
    load_weight: float
    weighing: Weighing


@inner
def arc_weight(routes: Routes, mover: Mover, arc: int, is_own: bool) -> float:
    """What the mover adds on an arc. On an arc of its own path, that is what it would save by leaving."""
    network, parcels, costs, table, state, work = routes
    row, parcel, scale, load_weight, weighing = mover
    channel = network.channel[arc]
    link, ceiling, load = network.link[channel], parcels.ceiling[row, channel], table.load[row, channel]
    if ceiling == 0:
        return np.inf
    if is_own:
        added = min(scale * (load - load_without(table, row, channel, parcel)), load)
        load = load - added if load - added > 1e-9 * load else 0.0
    else:
        added = scale * (load_with(table, row, channel, parcel) - load)
    cost, for_load, step = 0.0, load_weight * costs.rate[link] * max(added, 0.0), state.step[link]
    if row < len(costs.weight):
        volume = scale * parcels.volume[row, parcel]
        cost = volume * unit_cost(costs, row, parcel, arc)
        if len(costs.function):
            nominal = state.nominal[row, channel] - is_own * volume
            before = weighted_load_cost(costs, row, link, nominal, step)
            cost += max(weighted_load_cost(costs, row, link, nominal + volume, step) - before, 0.0)

    if weighing.repairs:
        limit = ceiling * work.limit[link]
        over = max(overflow(load + added, limit) - overflow(load, limit), 0.0)
        return LOAD_WEIGHT * cost + for_load + costs.typical_rate * work.pressure[channel] * over
    if weighing.squarings:
        others_over_own = min(work.limit[link] * ceiling / (load + added / 2 + 1e-300), 50.0)
        for _ in range(weighing.squarings):
            others_over_own *= others_over_own
        return cost + for_load + work.pressure[channel] * added / ceiling / (1 + others_over_own)
    need, wanted = need_of(routes, link), (load + added) / ceiling
    if is_own and wanted >= need * (1 - 1e-12):
        need = max(need_beside(routes, link, row, channel), load / ceiling)
    if wanted > need:
        cost += build_price(costs, link, wanted, step) - build_price(costs, link, need, step)
        cost += shared_rise(routes, link, need, wanted) if len(state.used) else 0.0
    if weighing.noise and not len(parcels.candidates):
        for_load *= 1 + weighing.noise * np.random.random()
    return cost * work.bias[link] + for_load
