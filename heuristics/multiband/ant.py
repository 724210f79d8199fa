"""One ant's walk, compiled."""

import numpy as np

from ndc.dsl.problem import Floats, Ints
from ndc.heuristics.compiled import compiled
from ndc.heuristics.multiband.load_table import LoadTable
from ndc.heuristics.multiband.state import UNROUTED, Candidates, reroute

_LEAST_CHARGED = 0.5
"""Capacity that is held already is charged in part, since the demands still to come would use it."""


@compiled
def walk(
    table: LoadTable,
    candidates: Candidates,
    volume: Floats,
    largest_first: Ints,
    period: Ints,
    price: Floats,
    trail: Floats,
    alpha: float,
    sharpness: float,
    seed: int,
    choice: Ints,
    need: Floats,
) -> None:
    """Replaces the Q×D `choice` of paths, which `table` holds the loads of, and raises the T×L `need`."""
    np.random.seed(seed)
    start, channels = candidates.path_start, candidates.channels
    appeal, channel_count = np.zeros(len(start)), table.load.shape[1]
    held = np.zeros(channel_count)
    for row in range(len(volume)):
        # In the nominal relaxation, load is free up to what the scenario's earlier periods needed.
        load = np.zeros(channel_count)
        for channel in range(channel_count if period[row] == 0 else 0):
            held[channel] = 0.0
        for demand in largest_first[row]:
            amount, paths = (
                volume[row, demand],
                range(candidates.first_path[demand], candidates.first_path[demand + 1]),
            )
            least, trails = np.inf, 0.0
            for path in paths:
                appeal[path] = candidates.cost[row, path] + 1e-300
                for channel in channels[start[path] : start[path + 1]]:
                    beyond = min(max(load[channel] + amount - held[channel], 0.0), amount)
                    appeal[path] += price[row, channel] * max(beyond, _LEAST_CHARGED * amount)
                least = min(least, appeal[path])
                trails += trail[row, path] if appeal[path] < np.inf else 0.0
            if amount == 0 or least == np.inf:
                continue
            attraction = 0.0
            for path in paths:
                appeal[path] = (least / appeal[path]) ** sharpness if appeal[path] < np.inf else -1.0
                attraction += max(appeal[path], 0.0)
            draw, chosen = np.random.random(), UNROUTED
            for path in paths:
                if appeal[path] >= 0 and draw >= 0:
                    chosen = path
                    draw -= alpha * trail[row, path] / trails + (1 - alpha) * appeal[path] / attraction
            if chosen != choice[row, demand]:
                reroute(table, candidates, choice, row, demand, chosen)
            for channel in channels[start[chosen] : start[chosen + 1]]:
                load[channel] += amount
        for channel in range(channel_count):
            held[channel] = max(held[channel], load[channel])
            link = candidates.link_of[channel]
            need[period[row], link] = max(need[period[row], link], table.load[row, channel])
