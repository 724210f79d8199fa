"""Metric inequalities: what the LPs of designs that failed have taught, so that most others need no LP.

For any lengths π >= 0 on the channels, a design that carries the traffic has
Σ π · capacity >= Σ_d volume · distance under π. The prices of an overflowing LP give one that it breaks.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.kernels.compiled import inner
from ndc.heuristics.kernels.dijkstra import dijkstra
from ndc.heuristics.routers.lp.basis import NOBODY, Traffic, Workspace
from ndc.heuristics.routers.lp.simplex import shortest_path

BROKEN = -1e-8


class Pool(NamedTuple):
    """K rows, scaled to  Σ_l weight · capacity >= 1."""

    weight: Floats  # L×K
    slack: Floats  # K, of the design in hand
    filled: Ints  # one number
    last_used: Ints  # K


def pool_for(links: int, size: int) -> Pool:
    return Pool(np.zeros((links, size)), np.zeros(size), np.zeros(1, np.int64), np.zeros(size, np.int64))


@inner
def lengths_from_prices(traffic: Traffic, work: Workspace, penalty: float) -> None:
    """Keep of an overflowing LP's prices what is due to the penalty."""
    graph, price = traffic.graph, work.price
    for channel in range(len(price)):
        length = (price[channel] - work.slope[channel]) / penalty
        price[channel] = length if length > 0.02 and work.room[channel] > 0 else 0.0
    for arc, channel in enumerate(traffic.channel):
        work.weight[arc] = price[channel]
    # A channel without room is made just long enough not to be a short cut.
    for node in range(len(graph.leaving_start) - 1):
        grown = False
        for position in range(graph.leaving_start[node], graph.leaving_start[node + 1]):
            arc = graph.leaving[position]
            channel = traffic.channel[arc]
            if work.room[channel] == 0:
                if not grown:
                    dijkstra(work.open_graph, work.weight, node, NOBODY, work.tree)
                grown, around = True, work.tree.distance[graph.head[arc]]
                price[channel] = max(
                    price[channel], around if around < np.inf and not len(traffic.candidates) else 1.0
                )


@inner
def learn(traffic: Traffic, work: Workspace, pool: Pool, situation: int) -> int:
    """Add the inequality whose lengths are the workspace's prices. Gives its row, or -1 if the design meets it."""
    graph, price, ceiling = traffic.graph, work.price, traffic.ceiling[situation]
    for channel in range(len(price)):
        price[channel] = price[channel] if ceiling[channel] else 1e3
    free, needed, root = traffic.unit_cost[-1, :1], 0.0, NOBODY
    for demand in traffic.by_source:
        if traffic.volume[situation, demand] > 0:
            distance, root = shortest_path(traffic, graph, work, free, demand, root, -1.0, work.found[0])
            needed += traffic.volume[situation, demand] * distance
    offered = 0.0
    for channel in range(len(price)):
        offered += price[channel] * work.room[channel]
    if not offered < needed * (1 + 2 * BROKEN):
        return -1
    row = pool.filled[0]
    if row < len(pool.slack):
        pool.filled[0] += 1
    else:
        row = 0
        for other in range(pool.filled[0]):
            row = other if pool.last_used[other] < pool.last_used[row] else row
    for link in range(len(pool.weight)):
        pool.weight[link, row] = 0.0
    for channel, link in enumerate(traffic.link):
        pool.weight[link, row] += price[channel] * ceiling[channel] / needed
    pool.slack[row], pool.last_used[row] = offered / needed - 1, work.effort[0]
    return row
