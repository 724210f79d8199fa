"""The compiled loops of the link relaxation. They run over demands in single precision, for speed.

Q counts the intact situations and K the demands.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.kernels.compiled import inner, tight

_ZERO = np.float32(0)
_MOST_REFINEMENTS = 8
_MEMORY = 0.9


class Network(NamedTuple):
    period: Ints  # Q
    weight: Floats  # Q: probability times length
    source: Ints  # K
    target: Ints  # K
    volume: Floats  # Q×K, single
    link: Ints  # C
    tail: Ints  # C, of the channel's first arc
    head: Ints  # C
    is_shared: Bools  # C: it has a second arc, the other way
    unit_cost: Floats  # Q×C×2×K or Q×C×2×1, single
    points: Floats  # Q×C×(J+1)
    slopes: Floats  # Q×C×J
    tolerance: Floats  # Q×C: what a knapsack's value may be short by


class Knapsacks(NamedTuple):
    """A demand that gains more than `high` is taken whole, and one above `low` by the share `part`."""

    toll: Floats  # Q×C: the price of load that gave the best value
    low: Floats  # Q×C
    high: Floats  # Q×C
    part: Floats  # Q×C
    value: Floats  # T×L: of being open, without the cost of opening and keeping
    gain: Floats  # K, single: room to work in
    sense: Floats  # K, single: 1 along the channel's first arc, -1 against it


class Opening(NamedTuple):
    """All are T×L."""

    open_cost: Floats
    keep_cost: Floats
    required: Bools
    barred: Bools
    is_open: Ints  # in the last solution


@inner
def _find_gains(network: Network, potential: Floats, situation: int, channel: int, sacks: Knapsacks) -> None:
    at_tail, at_head = (
        potential[situation, network.tail[channel]],
        potential[situation, network.head[channel]],
    )
    along, against = network.unit_cost[situation, channel, 0], network.unit_cost[situation, channel, 1]
    gain, sense = sacks.gain, sacks.sense
    if len(along) > 1:
        for demand in range(len(gain)):
            drop = at_tail[demand] - at_head[demand]
            forward, backward = drop - along[demand], -drop - against[demand]
            gain[demand] = max(forward, backward)
            sense[demand] = 1 if forward >= backward else -1
    elif network.is_shared[channel]:
        cost, return_cost = along[0], against[0]
        for demand in range(len(gain)):
            drop = at_tail[demand] - at_head[demand]
            forward, backward = drop - cost, -drop - return_cost
            gain[demand] = max(forward, backward)
            sense[demand] = 1 if forward >= backward else -1
    else:
        cost = along[0]
        for demand in range(len(gain)):
            gain[demand] = at_tail[demand] - at_head[demand] - cost


@inner
def _taken(gain: Floats, volume: Floats, toll: float) -> tuple[float, float]:
    """The volume that gains more than the toll, and what it has left after paying."""
    load, surplus, threshold = _ZERO, _ZERO, np.float32(toll)
    for demand in range(len(gain)):
        taken = volume[demand] * np.float32(gain[demand] > threshold)
        load += taken
        surplus += taken * (gain[demand] - threshold)
    return np.float64(load), np.float64(surplus)


@inner
def _fill(network: Network, situation: int, channel: int, sacks: Knapsacks) -> float:
    """The least of cost(load) − gains, found as the most over tolls of min(cost − toll · load) − surplus."""
    points, slopes = network.points[situation, channel], network.slopes[situation, channel]
    gain, volume, cell = sacks.gain, network.volume[situation], (situation, channel)
    cost = low = low_load = low_surplus = high = high_load = high_surplus = 0.0
    piece = 0
    while piece < len(slopes):
        high = slopes[piece]
        high_load, high_surplus = _taken(gain, volume, high)
        if high_load <= points[piece + 1]:
            break
        cost += high * (points[piece + 1] - points[piece])
        low, low_load, low_surplus = high, high_load, high_surplus
        piece += 1
    load = points[piece]
    if piece == len(slopes):
        high, high_load, high_surplus = low, 0.0, 0.0
        for demand in range(len(gain)):
            high = max(high, np.float64(gain[demand]))
    elif high_load >= load:
        sacks.toll[cell] = sacks.low[cell] = sacks.high[cell] = high
        return cost - high * load - high_surplus

    # The load stops at a corner. The value is concave in the toll: cut the range where its tangents meet.
    for refinement in range(_MOST_REFINEMENTS + 1):
        low_value, high_value = cost - low * load - low_surplus, cost - high * load - high_surplus
        rise, fall = low_load - load, load - high_load
        toll = low + (high_value - low_value + fall * (high - low)) / (rise + fall)
        room = low_value + rise * (toll - low) - max(low_value, high_value)
        if room <= network.tolerance[cell] or refinement == _MOST_REFINEMENTS:
            break
        if refinement == 0 and low < sacks.toll[cell] < high:
            toll = sacks.toll[cell]
        taken, surplus = _taken(gain, volume, toll)
        if taken > load:
            low, low_load, low_surplus = toll, taken, surplus
        else:
            high, high_load, high_surplus = toll, taken, surplus
    sacks.toll[cell] = low if low_value > high_value else high
    sacks.low[cell], sacks.high[cell], sacks.part[cell] = low, high, fall / (rise + fall)
    return max(low_value, high_value)


@tight
def fill_links(network: Network, potential: Floats, barred: Bools, sacks: Knapsacks) -> float:
    """Solve every channel's knapsack. Gives the potentials' own term of the Lagrangian function."""
    for period in range(sacks.value.shape[0]):
        for link in range(sacks.value.shape[1]):
            sacks.value[period, link] = 0
    total = 0.0
    for situation in range(len(network.period)):
        period, weight = network.period[situation], network.weight[situation]
        for channel in range(len(network.link)):
            if not barred[period, network.link[channel]]:
                _find_gains(network, potential, situation, channel, sacks)
                sacks.value[period, network.link[channel]] += weight * _fill(
                    network, situation, channel, sacks
                )
        for demand in range(len(network.source)):
            at_source = potential[situation, network.source[demand], demand]
            at_target = potential[situation, network.target[demand], demand]
            total += weight * network.volume[situation, demand] * (at_source - at_target)
    return total


@tight
def choose_periods(opening: Opening, value: Floats) -> float:
    """Each link's cheapest periods to be open in, by recursion over two states. Gives the sum of their costs."""
    open_cost, keep_cost, required, barred, is_open = opening
    total = 0.0
    for link in range(value.shape[1]):
        if_closed, if_open = 0.0, np.inf
        for period in range(len(value)):
            kept, opened = if_open + keep_cost[period, link], if_closed + open_cost[period, link]
            # Until the way back, bit s says whether state s is best reached from an open link.
            is_open[period, link] = (if_open < if_closed) + 2 * (kept < opened)
            if_closed = np.inf if required[period, link] else min(if_closed, if_open)
            if_open = np.inf if barred[period, link] else min(kept, opened) + value[period, link]
        total += min(if_closed, if_open)
        state = np.int64(if_open < if_closed)
        for period in range(len(value) - 1, -1, -1):
            is_open[period, link], state = state, (is_open[period, link] >> state) & 1
    return total


@inner
def _climb(
    network: Network,
    potential: Floats,
    sacks: Knapsacks,
    is_open: Ints,
    direction: Floats,
    stride: Floats,
    step: float,
) -> None:
    """Blend what each demand's flow lacks at each node into `direction`, and move the potentials along it."""
    gain, sense, fresh, kept = sacks.gain, sacks.sense, np.float32(1 - _MEMORY), np.float32(_MEMORY)
    for situation in range(len(network.period)):
        lack = direction[situation]
        for channel in range(len(network.link)):
            if not is_open[network.period[situation], network.link[channel]]:
                continue
            _find_gains(network, potential, situation, channel, sacks)
            low, high = np.float32(sacks.low[situation, channel]), np.float32(sacks.high[situation, channel])
            part = fresh * np.float32(sacks.part[situation, channel])
            for demand in range(len(gain)):
                gain[demand] = fresh if gain[demand] > high else part if gain[demand] > low else _ZERO
            if network.is_shared[channel]:
                for demand in range(len(gain)):
                    gain[demand] *= sense[demand]
            at_tail, at_head = lack[network.tail[channel]], lack[network.head[channel]]
            for demand in range(len(gain)):
                at_tail[demand] -= gain[demand]
                at_head[demand] += gain[demand]
        for demand in range(len(gain)):
            lack[network.source[demand], demand] += fresh
            lack[network.target[demand], demand] -= fresh
            gain[demand] = step * stride[situation, demand]
        for node in range(len(lack)):
            here, lacking = potential[situation, node], lack[node]
            for demand in range(len(gain)):
                here[demand] += gain[demand] * lacking[demand]
                # Numbers that fade towards 0 would become slow to compute with.
                lacking[demand] = (
                    kept * lacking[demand] if abs(lacking[demand]) > np.float32(1e-12) else _ZERO
                )


@tight
def ascend(
    network: Network,
    opening: Opening,
    sacks: Knapsacks,
    potential: Floats,
    direction: Floats,
    stride: Floats,
    steps: Floats,
    mean_open: Floats,
    freshness: float,
) -> None:
    """Take the steps, blending each one's design into `mean_open`."""
    for step in steps:
        fill_links(network, potential, opening.barred, sacks)
        choose_periods(opening, sacks.value)
        _climb(network, potential, sacks, opening.is_open, direction, stride, step)
        for period in range(len(mean_open)):
            for link in range(mean_open.shape[1]):
                mean_open[period, link] += freshness * (
                    opening.is_open[period, link] - mean_open[period, link]
                )
