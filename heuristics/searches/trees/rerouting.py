"""Compiled moves on the routing trees of one situation. A move gives one node a new next hop for one destination,
and all the traffic that passes the node follows."""

# Compiled code has only the older interface to random numbers.

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.kernels.compiled import inner, tight
from ndc.heuristics.searches.trees.state import Desk, Network, Prices, State

_MOST_SWEEPS = 30


@inner
def _charge(desk: Desk, prices: Prices, channel: int, load: float) -> tuple[float, float]:
    """The cost of a load, and its slope."""
    room, softness = desk.room[channel], prices.softness
    if room == 0:
        return prices.trespass * load, prices.trespass
    slope = desk.rises[channel, 0]
    cost, piece = slope * load, 1
    while load > desk.kinks[channel, piece] * (1 - softness):
        rise, beyond = desk.rises[channel, piece], load - desk.kinks[channel, piece]
        width = softness * desk.kinks[channel, piece]
        if beyond >= width:
            cost, slope = cost + rise * beyond, slope + rise
        else:
            share = (beyond + width) / (2 * width)
            cost, slope = cost + rise * width * share * share, slope + rise * share
        piece += 1
    if load > room:
        cost, slope = cost + prices.overload * (load - room), slope + prices.overload
    return cost, slope


@inner
def _lay_out(network: Network, state: State, desk: Desk, prices: Prices, situation: int) -> None:
    period, weight = network.period[situation], network.weight[situation]
    for channel in range(len(network.link)):
        link = network.link[channel]
        room = desk.room[channel] = state.installed[period, link] if network.working[situation, link] else 0.0
        if room > 0:
            function = network.function[situation, link]
            scale = room if network.by_utilization[function] else 1.0
            for piece in range(desk.rises.shape[1]):
                desk.rises[channel, piece] = weight * network.rises[function, piece]
                desk.kinks[channel, piece + 1] = scale * network.points[function, piece + 1]
        desk.cost[channel], desk.slope[channel] = _charge(
            desk, prices, channel, state.load[situation, channel]
        )
    for node in range(len(desk.usable_end)):
        end = network.leaving_start[node]
        for position in range(network.leaving_start[node], network.leaving_start[node + 1]):
            desk.usable[end] = network.leaving[position]
            end += desk.room[network.channel[network.leaving[position]]] > 0
        desk.usable_end[node] = end


@inner
def _total(network: Network, state: State, desk: Desk, situation: int) -> float:
    total, unit_cost = 0.0, network.unit_cost[situation]
    for channel in range(len(desk.cost)):
        total += desk.cost[channel]
    for tree in range(len(network.target)):
        hop, flow = state.hop[situation, tree], state.flow[situation, tree]
        for node in range(len(hop)):
            total += flow[node] * unit_cost[hop[node]] if hop[node] >= 0 else 0.0
    return total


@inner
def _try_hop(
    network: Network,
    state: State,
    desk: Desk,
    prices: Prices,
    situation: int,
    tree: int,
    arc: int,
    least: float,
    limit: float,
) -> float:
    """Make the arc its tail's next hop if that costs less than `limit`. Gives the change in cost.

    A node that has no traffic is judged as if it had `least`.
    """
    hop, flow, load = state.hop[situation, tree], state.flow[situation, tree], state.load[situation]
    head, unit_cost, mark = network.head, network.unit_cost[situation], desk.mark
    node, stamp = network.tail[arc], mark[len(mark) - 1] + 1
    mark[len(mark) - 1] = stamp
    junction = node
    while hop[junction] >= 0:
        mark[junction] = stamp
        junction = head[hop[junction]]
    mark[junction] = stamp

    amount = flow[node]
    added, change, step = amount if amount > 0 else least, 0.0, arc
    while True:
        channel, junction = network.channel[step], head[step]
        change += _charge(desk, prices, channel, load[channel] + added)[0] - desk.cost[channel]
        change += added * unit_cost[step]
        if mark[junction] == stamp:
            break
        step = hop[junction]
        if step < 0:
            return 0.0
    if junction == node:
        return 0.0
    at = node
    while at != junction:
        step = hop[at]
        channel, at = network.channel[step], head[step]
        if amount > 0:
            change += _charge(desk, prices, channel, load[channel] - amount)[0] - desk.cost[channel]
        else:
            change -= _charge(desk, prices, channel, load[channel] + added)[0] - desk.cost[channel]
        change -= added * unit_cost[step]
    if change >= limit:
        return 0.0
    if amount == 0:
        hop[node] = arc
        return 0.0
    for moved in (-amount, amount):
        at = node
        while at != junction:
            channel, at = network.channel[hop[at]], head[hop[at]]
            load[channel] += moved
            flow[at] += moved
            desk.cost[channel], desk.slope[channel] = _charge(desk, prices, channel, load[channel])
        hop[node] = arc
    return change


@inner
def _sweep(network: Network, state: State, desk: Desk, prices: Prices, situation: int, tree: int) -> float:
    """Visit a tree from its root outwards, trying the arcs that are shorter at the margin. Gives the change in cost."""
    hop, flow, unit_cost = (
        state.hop[situation, tree],
        state.flow[situation, tree],
        network.unit_cost[situation],
    )
    head, channel, slope, distance = network.head, network.channel, desk.slope, desk.distance
    for node in range(len(hop)):
        distance[node] = -1.0 if hop[node] >= 0 else np.inf
    distance[network.target[tree]] = 0.0
    count = 0
    for first in range(len(hop)):
        node, depth = first, 0
        while distance[node] < 0:
            desk.stack[depth] = node
            node, depth = head[hop[node]], depth + 1
        reached = distance[node]
        while depth > 0:
            depth -= 1
            node = desk.order[count] = desk.stack[depth]
            reached += slope[channel[hop[node]]] + unit_cost[hop[node]]
            distance[node] = reached
            count += 1

    change = 0.0
    for position in range(count):
        node = desk.order[position]
        current = slope[channel[hop[node]]] + unit_cost[hop[node]] + distance[head[hop[node]]]
        for index in range(network.leaving_start[node], desk.usable_end[node]):
            arc = desk.usable[index]
            if slope[channel[arc]] + unit_cost[arc] + distance[head[arc]] < current * (1 - 1e-12):
                limit = -1e-12 * current * flow[node] if flow[node] > 0 else np.inf
                change += _try_hop(network, state, desk, prices, situation, tree, arc, 0.0, limit)
                current = slope[channel[hop[node]]] + unit_cost[hop[node]] + distance[head[hop[node]]]
        distance[node] = current
    return change


@tight
def descend(
    network: Network, state: State, desk: Desk, prices: Prices, situation: int, goal: float, negligible: float
) -> None:
    """Sweep all trees until the gain is negligible, or the cost plainly will not come down to `goal`."""
    _lay_out(network, state, desk, prices, situation)
    trees, first = len(network.target), np.random.randint(0, len(network.target))
    cost = _total(network, state, desk, situation)
    for sweep in range(_MOST_SWEEPS):
        gain = 0.0
        for tree in range(first, first + trees):
            gain -= _sweep(network, state, desk, prices, situation, tree - trees * (tree >= trees))
        cost -= gain
        # The first sweep may only have prepared the nodes that have no traffic.
        if sweep > 0 and (gain <= negligible or cost - 2 * gain > goal):
            break
    state.cost[situation] = _total(network, state, desk, situation)


@tight
def anneal_trees(
    network: Network,
    state: State,
    desk: Desk,
    prices: Prices,
    situation: int,
    temperatures: Floats,
    typical: float,
) -> None:
    """For each temperature, offer every node a random other next hop for every destination."""
    _lay_out(network, state, desk, prices, situation)
    noise = np.uint64(np.random.randint(1, 2**62))
    for temperature in temperatures:
        for tree in range(len(network.target)):
            hop = state.hop[situation, tree]
            for node in range(len(hop)):
                first = network.leaving_start[node]
                choices = desk.usable_end[node] - first
                if hop[node] < 0 or choices == 0:
                    continue
                # Knuth's linear congruential generator: numba's own would take most of the time.
                noise = noise * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                arc = desk.usable[first + (np.int64(noise >> np.uint64(48)) * choices >> 16)]
                if arc != hop[node]:
                    chance = (np.int64(noise >> np.uint64(24)) % 2**24 + 1) / 2**24
                    limit = -temperature * np.log(chance)
                    _try_hop(network, state, desk, prices, situation, tree, arc, typical, limit)
    state.cost[situation] = _total(network, state, desk, situation)


@tight
def spread(network: Network, state: State, sent: Floats) -> None:
    """Work out flows and loads from the next hops."""
    for situation in range(len(sent)):
        load = state.load[situation]
        for channel in range(len(load)):
            load[channel] = 0.0
        for tree in range(len(network.target)):
            hop, flow = state.hop[situation, tree], state.flow[situation, tree]
            for node in range(len(hop)):
                flow[node] = sent[situation, tree, node]
            for source in range(len(hop)):
                node, amount = source, sent[situation, tree, source]
                while amount > 0 and hop[node] >= 0:
                    load[network.channel[hop[node]]] += amount
                    node = network.head[hop[node]]
                    flow[node] += amount


@tight
def seed(value: int) -> None:
    np.random.seed(value)
