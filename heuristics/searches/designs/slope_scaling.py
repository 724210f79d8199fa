"""Slope scaling: each link's build cost is spread over the load that it last carried, and the LPs are solved again."""

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.search import Search
from ndc.heuristics.searches.designs.evaluator import Evaluator

_ROUNDS = 15
_MEMORY = 0.6
"""How much of a slope is kept from one round to the next. Without it, a link that falls idle never comes back."""


def scaled_design(search: Search, evaluator: Evaluator) -> Ints:
    """The best design of some rounds. It is the largest there is if the traffic fits none."""
    ladders, data = evaluator.ladders, evaluator.lps.data
    total = data.volume.sum(axis=1).max()

    def slopes_at(load: Floats) -> Floats:
        return ladders.price[ladders.holding(load)] / np.maximum(load, 1e-4 * total / len(load))

    slope = slopes_at(np.minimum(ladders.room[ladders.highest], 2 * total / np.sqrt(len(ladders.first))))
    best, lowest_cost = ladders.highest, np.inf
    phase = search.phase(search.remaining / 5)
    for done in range(_ROUNDS):
        if not evaluator.route(
            ladders.highest, afresh=not done, slope=slope[data.link] / evaluator.weights.sum()
        ):
            break
        load = evaluator.lps.need
        if (cost := evaluator.cost(steps := ladders.holding(load))) < lowest_cost:
            best, lowest_cost = steps, cost
        if not phase.running:
            break
        slope = np.where(load > 0, _MEMORY * slope + (1 - _MEMORY) * slopes_at(load), slope)
    return best
