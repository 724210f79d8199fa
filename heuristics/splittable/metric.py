"""Metric inequalities: what the LPs of designs that failed have taught, so that most others need no LP.

For any lengths π >= 0 on the channels, a design that carries the traffic has
Σ π · capacity >= Σ_d volume · distance under π. The prices of an overflowing LP give one that it breaks.
"""

from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Floats, Ints
from ndc.heuristics.compiled import inner
from ndc.heuristics.kernels.dijkstra import dijkstra
from ndc.heuristics.splittable.basis import NOBODY, Traffic, Workspace
from ndc.heuristics.splittable.simplex import shortest_path

BROKEN = -1e-8


class Pool(NamedTuple):
    """K rows for each period, scaled to  Σ_l weight · capacity >= 1."""

    weight: Floats  # T×L×K
    slack: Floats  # T×K, of the design in hand
    filled: Ints  # T
    last_used: Ints  # T×K


def pool_for(periods: int, links: int, size: int) -> Pool:
    rows = (periods, size)
    return Pool(
        np.zeros((periods, links, size)),
        np.zeros(rows),
        np.zeros(periods, np.int64),
        np.zeros(rows, np.int64),
    )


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
    graph, price, period = traffic.graph, work.price, traffic.period[situation]
    for channel in range(len(price)):
        price[channel] = price[channel] if traffic.works[situation, channel] else 1e3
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
    row = pool.filled[period]
    if row < pool.slack.shape[1]:
        pool.filled[period] += 1
    else:
        row = 0
        for other in range(pool.filled[period]):
            row = other if pool.last_used[period, other] < pool.last_used[period, row] else row
    for link in range(pool.weight.shape[1]):
        pool.weight[period, link, row] = 0.0
    for channel, link in enumerate(traffic.link):
        pool.weight[period, link, row] += price[channel] * traffic.works[situation, channel] / needed
    pool.slack[period, row], pool.last_used[period, row] = offered / needed - 1, work.effort[0]
    return row
