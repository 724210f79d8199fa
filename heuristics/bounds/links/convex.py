"""Fills a channel whose capacity is given and whose load cost is convex: a continuous knapsack, solved by its dual.

    min over loads of  cost(load) - gains   =   max over tolls of  min_load (cost(load) - toll · load) - surplus(toll)

The surplus is what the demands that gain more than the toll have left after paying it. Trying one toll is a single
vectorised pass over the demands, and a few tolls are enough, so this is several times as fast as a gain table.
"""

import numpy as np

from ndc.base.arrays import Floats
from ndc.base.jit.compiled import inner
from ndc.heuristics.bounds.links.arrays import Choices

_MOST_REFINEMENTS = 8


@inner
def fill_convex(
    choices: Choices, link: int, scenario: int, channel: int, gain: Floats, traffic: Floats
) -> float:
    """The least load cost less gains. Records in `choices` which demands are carried."""
    cell, room = (scenario, channel), choices.room[choices.best_step[link]]
    points, slopes = choices.points[cell], choices.slopes[cell]
    scale, most = room if choices.by_utilization[cell] else 1.0, room * choices.ceiling[cell]
    if most == 0:
        choices.toll[cell] = choices.low[cell] = choices.high[cell] = 1e30
        return 0.0
    # Go up the pieces for as long as more traffic would pay a piece's slope than the piece holds.
    piece, load, cost = 0, 0.0, 0.0
    low = low_load = low_surplus = high = high_load = high_surplus = 0.0
    while load < most:
        high, end = slopes[piece], min(scale * points[piece + 1], most)
        high_load, high_surplus = _paying(gain, traffic, high)
        if high_load <= end:
            break
        piece, load, cost = piece + 1, end, cost + high * (end - load)
        low, low_load, low_surplus = high, high_load, high_surplus
    if load == most:
        high_load = high_surplus = 0.0
        for demand in range(len(gain)):
            high = max(high, np.float64(gain[demand]))
    elif high_load >= load:
        choices.toll[cell] = choices.low[cell] = choices.high[cell] = high
        return cost - high * load - high_surplus

    # The load stops at a corner. The value is concave in the toll: split its range where the two tangents meet.
    for refinement in range(_MOST_REFINEMENTS + 1):
        low_value, high_value = cost - low * load - low_surplus, cost - high * load - high_surplus
        rise, fall = low_load - load, load - high_load
        toll = low + (high_value - low_value + fall * (high - low)) / (rise + fall)
        error = low_value + rise * (toll - low) - max(low_value, high_value)
        if error <= choices.tolerance[link] or refinement == _MOST_REFINEMENTS:
            break
        if refinement == 0 and low < choices.toll[cell] < high:
            toll = choices.toll[cell]
        taken, surplus = _paying(gain, traffic, toll)
        if taken > load:
            low, low_load, low_surplus = toll, taken, surplus
        else:
            high, high_load, high_surplus = toll, taken, surplus
    choices.toll[cell] = low if low_value > high_value else high
    choices.low[cell], choices.high[cell], choices.part[cell] = low, high, fall / (rise + fall)
    return max(low_value, high_value)


@inner
def _paying(gain: Floats, traffic: Floats, toll: float) -> tuple[float, float]:
    """The traffic that gains more than the toll, and its surplus."""
    load, surplus, threshold = np.float32(0), np.float32(0), np.float32(toll)
    for demand in range(len(gain)):
        taken = traffic[demand] * np.float32(gain[demand] > threshold)
        load += taken
        surplus += taken * (gain[demand] - threshold)
    return np.float64(load), np.float64(surplus)
