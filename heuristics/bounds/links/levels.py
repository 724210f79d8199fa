"""The compiled loops of the level relaxation: each link chooses a step of its ladder, and fills it with what gains most.

Gains are sorted into buckets, which is exact at the buckets' edges. Bucket b starts at b² widths, since it is mostly
the small gains that decide what fits. S counts the scenarios, K the demands, B the buckets.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.kernels.bisection import lowest_holding
from ndc.heuristics.kernels.compiled import inner, tight
from ndc.heuristics.kernels.references import by_address

_MEMORY = np.float32(0.9)
_ZERO = np.float32(0)


class Levels(NamedTuple):
    """The links' choices."""

    first: Ints  # L+1
    room: Floats  # Z
    price: Floats  # Z
    first_channel: Ints  # L+1
    ceiling: Floats  # S×C
    points: Floats  # S×C×J, of the weighted load costs; spare ones are infinite
    slopes: Floats  # S×C×J
    by_utilization: Bools  # S×C
    filled: Floats  # S×C×(B+1): the traffic in the best so many buckets
    gained: Floats  # S×C×(B+1)
    loss: Floats  # S×C×B: minus a bucket's mean gain; rising
    wanted: Floats  # S×C×J: the traffic that gains more than each slope
    load: Floats  # S×C, as chosen
    chosen: Ints  # L


class Flows(NamedTuple):
    """The demands' side, in single precision."""

    source: Ints  # K
    target: Ints  # K
    tail: Ints  # C, of the channel's first arc
    head: Ints  # C
    volume: Floats  # S×K
    unit_cost: Floats  # S×C×2×K, weighted; huge where the demand may not go that way
    traffic: Floats  # S×C×K: what the demand takes of the capacity
    width: Floats  # C: of a bucket
    potential: Floats  # S×N×K
    direction: Floats  # S×N×K
    stride: Floats  # S×K
    bucket: Floats  # S×C×K: the root of the gain in widths, with the sign of its sense
    gaining: Ints  # S×C×(K+2): how many demands gain at all, then these
    mean_share: Floats  # S×C×K, double


@inner
def _gain_of(levels: Levels, scenario: int, channel: int, load: float) -> float:
    filled = levels.filled[scenario, channel]
    edge = lowest_holding(filled, 1, len(filled) - 1, load)
    return levels.gained[scenario, channel, edge] + levels.loss[scenario, channel, edge - 1] * max(
        filled[edge] - load, 0.0
    )


@inner
def _best_load(levels: Levels, scenario: int, channel: int, room: float) -> tuple[float, float]:
    """The least of load cost less gains within the room, piece by piece, and the load that has it."""
    points, slopes = levels.points[scenario, channel], levels.slopes[scenario, channel]
    scale, most = (
        room if levels.by_utilization[scenario, channel] else 1.0,
        room * levels.ceiling[scenario, channel],
    )
    least = best = cost = start = 0.0
    for piece in range(len(slopes)):
        if start >= most:
            break
        end = min(scale * points[piece + 1], most) if piece + 1 < len(slopes) else most
        load = min(max(levels.wanted[scenario, channel, piece], start), end)
        value = cost + slopes[piece] * (load - start) - _gain_of(levels, scenario, channel, load)
        if value < least:
            least, best = value, load
        cost, start = cost + slopes[piece] * (end - start), end
    return least, best


@inner
def _choose(levels: Levels, price: Floats, link: int) -> float:
    channels, scenarios = (
        range(levels.first_channel[link], levels.first_channel[link + 1]),
        len(levels.ceiling),
    )
    most_gain = 0.0
    for scenario in range(scenarios):
        for channel in channels:
            loss, filled = levels.loss[scenario, channel], levels.filled[scenario, channel]
            for piece, slope in enumerate(levels.slopes[scenario, channel]):
                edge = lowest_holding(loss, 0, len(loss), -slope)
                levels.wanted[scenario, channel, piece] = filled[edge]
            most_gain += levels.gained[scenario, channel, -1]
    least, best = np.inf, levels.first[link]
    for step in range(levels.first[link], levels.first[link + 1]):
        if price[step] - most_gain < least:
            value = price[step]
            for scenario in range(scenarios):
                for channel in channels:
                    value += _best_load(levels, scenario, channel, levels.room[step])[0]
            if value < least:
                least, best = value, step
    levels.chosen[link] = best
    for scenario in range(scenarios):
        for channel in channels:
            levels.load[scenario, channel] = _best_load(levels, scenario, channel, levels.room[best])[1]
    return least


@tight
def choose_all(arrays: Levels, price: Floats) -> float:
    levels, total = by_address(arrays), 0.0
    for link in range(len(arrays.chosen)):
        total += _choose(levels, price, link)
    return total


@inner
def _sort_gains(flows: Flows, levels: Levels, scenario: int, channel: int) -> None:
    at_tail, at_head = (
        flows.potential[scenario, flows.tail[channel]],
        flows.potential[scenario, flows.head[channel]],
    )
    along, against = flows.unit_cost[scenario, channel, 0], flows.unit_cost[scenario, channel, 1]
    bucket, volume, traffic = (
        flows.bucket[scenario, channel],
        flows.volume[scenario],
        flows.traffic[scenario, channel],
    )
    width = flows.width[channel]
    for demand in range(len(volume)):
        drop = at_tail[demand] - at_head[demand]
        forward, backward = drop - along[demand], -drop - against[demand]
        gain = np.sqrt(max(max(forward, backward), _ZERO) * volume[demand] / (traffic[demand] * width))
        bucket[demand] = gain if forward >= backward else -gain
    filled, gained, loss = (
        levels.filled[scenario, channel],
        levels.gained[scenario, channel],
        levels.loss[scenario, channel],
    )
    count = len(loss)
    for edge in range(count + 1):
        filled[edge] = gained[edge] = 0.0
    gaining, listed = flows.gaining[scenario, channel], 0
    for demand in range(len(volume)):
        gaining[listed + 1] = demand
        listed += bucket[demand] != 0
    gaining[0] = listed
    for position in range(1, listed + 1):
        size, brought = abs(bucket[gaining[position]]), traffic[gaining[position]]
        edge = count - int(min(size, count - 1))
        filled[edge] += brought
        gained[edge] += brought * size * size * width
    for edge in range(1, count + 1):
        loss[edge - 1] = (
            -gained[edge] / filled[edge] if filled[edge] else -((count - edge + 0.5) ** 2) * width
        )
        filled[edge] += filled[edge - 1]
        gained[edge] += gained[edge - 1]


@inner
def _send(flows: Flows, levels: Levels, scenario: int, channel: int, freshness: float) -> None:
    """Enter the channel's flows in the direction, as a loss at their tails and a gain at their heads."""
    filled, load, bucket = (
        levels.filled[scenario, channel],
        levels.load[scenario, channel],
        flows.bucket[scenario, channel],
    )
    edge = lowest_holding(filled, 1, len(filled) - 1, load)
    part = np.float32(min((load - filled[edge - 1]) / max(filled[edge] - filled[edge - 1], 1e-30), 1.0))
    low = np.float32(len(filled) - 1 - edge)
    high, whole = low + np.float32(1 if edge > 1 else 1e30), np.float32(load > 0)
    at_tail, at_head = (
        flows.direction[scenario, flows.tail[channel]],
        flows.direction[scenario, flows.head[channel]],
    )
    mean, fresh = flows.mean_share[scenario, channel], np.float32(1) - _MEMORY
    gaining = flows.gaining[scenario, channel]
    for demand in gaining[1 : 1 + gaining[0] * (load > 0)]:
        size = abs(bucket[demand])
        share = whole if size >= high else part if size >= low and size > 0 else _ZERO
        mean[demand] += freshness * share
        flow = fresh * share if bucket[demand] > 0 else -fresh * share
        at_tail[demand] -= flow
        at_head[demand] += flow


@tight
def ascend(
    flow_arrays: Flows, level_arrays: Levels, price: Floats, count: int, step: float, chance: Floats
) -> None:
    """Move the potentials along a running mean of what the flows lack of conservation. `chance` gets each step's share."""
    flows, levels = by_address(flow_arrays), by_address(level_arrays)
    scenarios, fresh = len(flows.volume), np.float32(1) - _MEMORY
    for _ in range(count):
        for link in range(len(levels.chosen)):
            channels = range(levels.first_channel[link], levels.first_channel[link + 1])
            for scenario in range(scenarios):
                for channel in channels:
                    _sort_gains(flows, levels, scenario, channel)
            _choose(levels, price, link)
            chance[levels.chosen[link]] += 1 / count
            for scenario in range(scenarios):
                for channel in channels:
                    _send(flows, levels, scenario, channel, 1 / count)
        for scenario in range(scenarios):
            lack, stride = flows.direction[scenario], flows.stride[scenario]
            for demand in range(len(stride)):
                lack[flows.source[demand], demand] += fresh
                lack[flows.target[demand], demand] -= fresh
            for node in range(len(lack)):
                here, lacking = flows.potential[scenario, node], lack[node]
                for demand in range(len(stride)):
                    here[demand] += np.float32(step) * stride[demand] * lacking[demand]
                    # Numbers that fade towards 0 would become slow to compute with.
                    lacking[demand] = (
                        _MEMORY * lacking[demand] if abs(lacking[demand]) > np.float32(1e-12) else _ZERO
                    )
