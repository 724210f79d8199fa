"""Slope scaling: each link's build cost is spread over the load that it last carried, and the LPs are solved again."""

import numpy as np

from ndc.dsl.problem import Floats, Ints
from ndc.heuristics.search import Search
from ndc.heuristics.splittable.ladders import steps_holding
from ndc.heuristics.splittable.routers import Routers

_ROUNDS = 15
_MEMORY = 0.6
"""How much of a slope is kept from one round to the next. Without it, a link that falls idle never comes back."""


def scaled_design(search: Search, routers: Routers, noise: float) -> Ints | None:
    """The best design of some rounds, if the traffic fits any. `noise` spreads the logarithms of the first slopes."""
    ladders, link = routers.ladders, routers.traffic.link

    def added_price(steps: Ints) -> Floats:
        return np.take_along_axis(ladders.price, steps, 1) - np.take_along_axis(
            ladders.price, ladders.lowest, 1
        )

    total = routers.traffic.volume.sum(axis=1).max()
    load = np.minimum(
        np.take_along_axis(ladders.room, ladders.highest, 1), 2 * total / np.sqrt(len(ladders.first))
    )
    least = 1e-4 * total / len(ladders.first)
    slope = (
        added_price(steps_holding(ladders, load))
        / np.maximum(load, least)
        * search.rng.lognormal(0, noise, load.shape[1])
    )
    best, lowest_cost = None, np.inf
    phase = search if search.repeatable else search.within(search.remaining / 5)
    for turn in range(_ROUNDS):
        if routers.route(ladders.highest, afresh=turn == 0, slope=slope[:, link] / len(slope)) is None:
            break
        load = routers.peak
        steps = steps_holding(ladders, load)
        if (cost := routers.cost(steps)) < lowest_cost:
            best, lowest_cost = steps, cost
        if not phase.running:
            break
        slope = np.where(
            load > 0, _MEMORY * slope + (1 - _MEMORY) * added_price(steps) / np.maximum(load, least), slope
        )
    return best
