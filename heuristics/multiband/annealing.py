"""The compiled annealing of one period. A *shift* puts one demand on another path; now and then a module is dropped."""

import numpy as np

from ndc.heuristics.compiled import inlined, tight
from ndc.heuristics.multiband.drop import drop
from ndc.heuristics.multiband.load_table import LoadTable, load_with, load_without
from ndc.heuristics.multiband.staircase import Staircase, step_at
from ndc.heuristics.multiband.state import (
    GUIDE,
    UNROUTED,
    Candidates,
    Parts,
    State,
    allowance,
    below,
    link_need,
    reroute,
    restep,
)
from ndc.plan.provision import FORGIVEN

_SHIFTS_PER_DROP = 300


@tight
def anneal(parts: Parts, work: int, seed: int) -> None:
    """Moves at one temperature, until about `work` paths have been looked at."""
    np.random.seed(seed)
    state = parts[3]
    while work > 0:
        for _ in range(_SHIFTS_PER_DROP):
            _shift(parts)
            _remember_best(state)
        work -= _SHIFTS_PER_DROP + drop(parts)
        _remember_best(state)


@inlined
def _remember_best(state: State) -> None:
    if state.cost[0] < state.cost[1] * (1 - 1e-10):
        state.cost[1] = state.cost[0]
        for row in range(state.path.shape[0]):
            for demand in range(state.path.shape[1]):
                state.best_path[row, demand] = state.path[row, demand]


@inlined
def _shift(parts: Parts) -> None:
    table, candidates, stairs, state, scratch, tuning = parts
    row, demand = below(state.path.shape[0]), below(state.path.shape[1])
    old, first = state.path[row, demand], candidates.first_path[demand]
    new = first + below(candidates.first_path[demand + 1] - first - 1)
    new += new >= old
    if old == UNROUTED or new >= candidates.first_path[demand + 1] or candidates.cost[row, new] == np.inf:
        return
    start, channels, mark = candidates.path_start, candidates.channels, scratch.mark
    operating = candidates.cost[row, new] - candidates.cost[row, old]
    change = operating
    for position in range(start[old], start[old + 1]):
        mark[channels[position]] = 0.0
    for position in range(start[new], start[new + 1]):
        channel = channels[position]
        if np.isnan(mark[channel]):
            load = load_with(table, row, channel, demand)
            change += _change(table, candidates, stairs, state, row, channel, load)
        mark[channel] = np.nan
    for position in range(start[old], start[old + 1]):
        channel = channels[position]
        if not np.isnan(mark[channel]):
            load = load_without(table, row, channel, demand)
            change += _change(table, candidates, stairs, state, row, channel, load)
        mark[channel] = np.nan
    stake = min(table.base[row, demand] * tuning.typical_rate, tuning.typical_step)
    if change < allowance(tuning.shift_heat * stake):
        reroute(table, candidates, state.path, row, demand, new)
        state.cost[0] += operating
        for path in (old, new):
            for position in range(start[path], start[path + 1]):
                link = candidates.link_of[channels[position]]
                restep(stairs, state, link, link_need(table.load, candidates.first_channel, link))


@inlined
def _change(
    table: LoadTable,
    candidates: Candidates,
    stairs: Staircase,
    state: State,
    row: int,
    channel: int,
    load: float,
) -> float:
    """What it would cost if the channel's load became `load`."""
    link, now = candidates.link_of[channel], table.load[row, channel]
    change = GUIDE * stairs.rate[link] * (load - now)
    if not (state.bottom[link] < load * (1 - FORGIVEN) <= state.top[link] <= stairs.most[link]):
        table.load[row, channel] = load
        need = link_need(table.load, candidates.first_channel, link)
        change += step_at(stairs, link, need)[0] - state.link_cost[link]
        table.load[row, channel] = now
    return change
