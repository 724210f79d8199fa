"""The move that empties a module.

It lowers one link by a step and then repairs the overflows: their users are rerouted, a channel that stays
overfull weighs more and more, and where that fails a link is granted a step, until the grants cost more
than the annealing would accept.
"""

import numpy as np

from ndc.dsl.problem import Floats, Ints
from ndc.heuristics.compiled import inlined, inner
from ndc.heuristics.multiband.load_table import load_with, load_without, user_from
from ndc.heuristics.multiband.staircase import step_at
from ndc.heuristics.multiband.state import (
    GUIDE,
    UNROUTED,
    Parts,
    Scratch,
    allowance,
    below,
    link_need,
    reroute,
    restep,
)
from ndc.plan.provision import FORGIVEN

_PATIENCE = 24
"""How often a repair may be stuck before it is granted a step."""
_SAMPLE = 30
"""The most users of an overfull channel that are tried at a time."""


@inner
def drop(parts: Parts) -> int:
    """Gives the number of paths looked at."""
    table, candidates, stairs, state, scratch, tuning = parts
    link_count, (row_count, channel_count) = len(state.top), table.load.shape
    target = below(link_count)
    if state.bottom[target] < 0:
        return 1
    for link in range(link_count):
        scratch.limit[link] = state.top[link]
    scratch.limit[target] = state.bottom[target]
    accepted = allowance(tuning.drop_heat)
    budget = accepted + state.link_cost[target] - step_at(stairs, target, state.bottom[target])[0]
    listed = 0
    for row in range(row_count):
        for channel in range(channel_count):
            scratch.pressure[row, channel], scratch.is_listed[row, channel] = 1.0, 0
        for channel in range(candidates.first_channel[target], candidates.first_channel[target + 1]):
            listed = _list_if_overfull(table.load, candidates.link_of, scratch, row, channel, listed)
            scratch.pressure[row, channel] = 1.0 + 3 * below(2)

    logged, work, stuck, operating = 0, link_count // 8, 0, 0.0
    while listed > 0 and logged < len(scratch.log) and budget >= operating:
        position = below(listed)
        row, channel = divmod(scratch.overfull[position], channel_count)
        if _overflow(table.load[row, channel], scratch.limit[candidates.link_of[channel]]) == 0:
            listed -= 1
            scratch.overfull[position], scratch.is_listed[row, channel] = scratch.overfull[listed], 0
            continue
        demand, path, looked_at = _best_relief(parts, row, channel)
        work += looked_at
        if path != UNROUTED:
            old = state.path[row, demand]
            scratch.log[logged, 0], scratch.log[logged, 1], scratch.log[logged, 2] = row, demand, old
            logged += 1
            operating += candidates.cost[row, path] - candidates.cost[row, old]
            reroute(table, candidates, state.path, row, demand, path)
            for step in range(candidates.path_start[path], candidates.path_start[path + 1]):
                channel = candidates.channels[step]
                listed = _list_if_overfull(table.load, candidates.link_of, scratch, row, channel, listed)
            continue
        scratch.pressure[row, channel] *= 1.5
        stuck += 1
        if stuck % _PATIENCE == 0:
            budget -= _grant(parts, listed, target)

    change = operating
    for link in range(link_count if logged else 0):
        need = link_need(table.load, candidates.first_channel, link)
        change += step_at(stairs, link, need)[0] - state.link_cost[link]
    if logged and change < accepted:
        state.cost[0] += operating
        for link in range(link_count):
            restep(stairs, state, link, link_need(table.load, candidates.first_channel, link))
    else:
        for entry in range(logged - 1, -1, -1):
            undo = scratch.log[entry]
            reroute(table, candidates, state.path, undo[0], undo[1], undo[2])
    return work + 8 * logged


@inlined
def _overflow(load: float, limit: float) -> float:
    return max(load * (1 - FORGIVEN) - limit, 0.0)


@inlined
def _list_if_overfull(
    load: Floats, link_of: Ints, scratch: Scratch, row: int, channel: int, listed: int
) -> int:
    if scratch.is_listed[row, channel] or _overflow(load[row, channel], scratch.limit[link_of[channel]]) == 0:
        return listed
    scratch.overfull[listed], scratch.is_listed[row, channel] = row * load.shape[1] + channel, 1
    return listed + 1


@inlined
def _best_relief(parts: Parts, row: int, overfull: int) -> tuple[int, int, int]:
    """Among some users of a channel, the rerouting that helps most: demand, path, paths looked at."""
    table, candidates, stairs, state, scratch, tuning = parts

    def strain(channel: int, load: float) -> float:
        link, now = candidates.link_of[channel], table.load[row, channel]
        overflow = _overflow(load, scratch.limit[link]) - _overflow(now, scratch.limit[link])
        guide = GUIDE * stairs.rate[link] * (load - now)
        return tuning.typical_rate * scratch.pressure[row, channel] * overflow + guide

    start, channels, mark = candidates.path_start, candidates.channels, scratch.mark
    best, best_demand, best_path, looked_at = -1e-9 * tuning.typical_step, UNROUTED, UNROUTED, 0
    count, rank = table.user_count[row, overfull], -1
    for tried in range(min(count, _SAMPLE)):
        rank = user_from(table, row, overfull, rank + 1 if count <= _SAMPLE else below(state.path.shape[1]))
        demand = table.demand_at[row, rank]
        old = state.path[row, demand]
        leaving = -GUIDE * candidates.cost[row, old]
        for position in range(start[old], start[old + 1]):
            channel = channels[position]
            mark[channel] = strain(channel, load_without(table, row, channel, demand))
            leaving += mark[channel]
        for path in range(candidates.first_path[demand], candidates.first_path[demand + 1]):
            change = leaving + GUIDE * candidates.cost[row, path]
            looked_at += 1
            for position in range(start[path], start[path + 1]):
                channel = channels[position]
                if change >= best:
                    break
                if np.isnan(mark[channel]):
                    change += strain(channel, load_with(table, row, channel, demand))
                else:
                    change -= mark[channel]
            if change < best and path != old:
                best, best_demand, best_path = change, demand, path
        for position in range(start[old], start[old + 1]):
            mark[channels[position]] = np.nan
        if best_path != UNROUTED and tried >= 3:
            break
    return best_demand, best_path, looked_at


@inlined
def _grant(parts: Parts, listed: int, target: int) -> float:
    """Raise the link whose overflow presses hardest for what its next step costs. Gives that cost."""
    table, candidates, stairs, _, scratch, _ = parts
    best, chosen, chosen_top, chosen_cost = 0.0, -1, 0.0, np.inf
    for position in range(listed):
        row, channel = divmod(scratch.overfull[position], table.load.shape[1])
        link, load = candidates.link_of[channel], table.load[row, channel]
        overflow = _overflow(load, scratch.limit[link])
        if link != target and overflow > 0:
            cost, _, top = step_at(stairs, link, load)
            cost -= step_at(stairs, link, scratch.limit[link])[0]
            urgency = scratch.pressure[row, channel] * overflow / (cost + 1e-300)
            if urgency > best:
                best, chosen, chosen_top, chosen_cost = urgency, link, top, cost
    if chosen >= 0:
        scratch.limit[chosen] = chosen_top
    return chosen_cost
