"""The compiled search on one period's routings: single reroutings, and moves that empty a module.

A *shift* puts one demand on another path. A *drop* lowers one link by a step and then repairs the
overflows: their users are rerouted, a channel that stays overfull weighs more and more, and where that
fails a link is granted a step, until the grants cost more than the annealing would accept.
"""

from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Floats, Ints
from ndc.heuristics.compiled import inlined, inner, tight
from ndc.heuristics.multiband.load_table import (
    LoadTable,
    add_user,
    load_with,
    load_without,
    remove_user,
    user_from,
)
from ndc.heuristics.multiband.staircase import Staircase, step_at
from ndc.plan.provision import FORGIVEN

UNROUTED = -1
LOG_LENGTH = 4096
_GUIDE = 0.2
"""The weight of the load itself, which leads across the flat of a step."""
_SHIFTS_PER_DROP = 300
_PATIENCE = 24
"""How often a repair may be stuck before it is granted a step."""
_SAMPLE = 30
"""The most users of an overfull channel that are tried at a time."""


class Candidates(NamedTuple):
    first_path: Ints  # D+1
    path_start: Ints  # P+1
    channels: Ints
    link_of: Ints  # C
    first_channel: Ints  # L+1
    cost: Floats  # R×P: the operating cost, infinite where the path cannot be used


class State(NamedTuple):
    path: Ints  # R×D
    best_path: Ints
    cost: Floats  # now, and the best so far
    link_cost: Floats  # L
    bottom: Floats  # L: where the link's step begins
    top: Floats  # L: and where it ends


class Scratch(NamedTuple):
    mark: Floats  # C: what leaving a channel of the current path gains, NaN elsewhere
    limit: Floats  # L
    pressure: Floats  # R×C
    overfull: Ints  # cells row·C + channel, some perhaps mended since
    is_listed: Ints  # R×C
    log: Ints  # rows of (row, demand, earlier path)


class Tuning(NamedTuple):
    shift_heat: float  # in shares of what the moved traffic costs on a typical link
    drop_heat: float  # in money
    typical_rate: float
    typical_step: float


@tight
def reroute(table: LoadTable, candidates: Candidates, paths: Ints, row: int, demand: int, path: int) -> None:
    start, channels, old = candidates.path_start, candidates.channels, paths[row, demand]
    if old != UNROUTED:
        for position in range(start[old], start[old + 1]):
            remove_user(table, row, channels[position], demand)
    for position in range(start[path], start[path + 1]):
        add_user(table, row, channels[position], demand)
    paths[row, demand] = path


@tight
def adopt(table: LoadTable, candidates: Candidates, stairs: Staircase, state: State, paths: Ints) -> float:
    """Take on these paths, and price everything afresh."""
    cost = 0.0
    for row in range(paths.shape[0]):
        for demand in range(paths.shape[1]):
            if paths[row, demand] != state.path[row, demand]:
                reroute(table, candidates, state.path, row, demand, paths[row, demand])
            if paths[row, demand] != UNROUTED:
                cost += candidates.cost[row, paths[row, demand]]
    for link in range(len(state.top)):
        _restep(table, candidates, stairs, state, link)
        cost += state.link_cost[link]
    state.cost[0] = cost
    return cost


@tight
def anneal(
    table: LoadTable,
    candidates: Candidates,
    stairs: Staircase,
    state: State,
    scratch: Scratch,
    tuning: Tuning,
    work: int,
    seed: int,
) -> None:
    """Moves at one temperature, until about `work` paths have been looked at."""
    np.random.seed(seed)  # noqa: NPY002
    while work > 0:
        for _ in range(_SHIFTS_PER_DROP):
            _shift(table, candidates, stairs, state, scratch, tuning)
            _remember_best(state)
        work -= _SHIFTS_PER_DROP + _drop(table, candidates, stairs, state, scratch, tuning)
        _remember_best(state)


@inlined
def _below(count: int) -> int:
    return int(np.random.random() * count)  # noqa: NPY002


@inlined
def _allowance(heat: float) -> float:
    """The rise in cost that the annealing accepts this time."""
    return -heat * np.log(1 - np.random.random())  # noqa: NPY002


@inlined
def _remember_best(state: State) -> None:
    if state.cost[0] < state.cost[1] * (1 - 1e-10):
        state.cost[1] = state.cost[0]
        for row in range(state.path.shape[0]):
            for demand in range(state.path.shape[1]):
                state.best_path[row, demand] = state.path[row, demand]


@inlined
def _need(table: LoadTable, candidates: Candidates, link: int, row: int, channel: int, load: float) -> float:
    """The link's highest load, with `load` in place of one cell's."""
    for other in range(candidates.first_channel[link], candidates.first_channel[link + 1]):
        for other_row in range(table.load.shape[0]):
            if other != channel or other_row != row:
                load = max(load, table.load[other_row, other])
    return load


@inner
def _restep(table: LoadTable, candidates: Candidates, stairs: Staircase, state: State, link: int) -> None:
    need = _need(table, candidates, link, -1, -1, 0.0)
    state.link_cost[link], state.bottom[link], state.top[link] = step_at(stairs, link, need)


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
    link = candidates.link_of[channel]
    change = _GUIDE * stairs.rate[link] * (load - table.load[row, channel])
    if not (state.bottom[link] < load * (1 - FORGIVEN) <= state.top[link] <= stairs.most[link]):
        change += (
            step_at(stairs, link, _need(table, candidates, link, row, channel, load))[0]
            - state.link_cost[link]
        )
    return change


@inlined
def _shift(
    table: LoadTable,
    candidates: Candidates,
    stairs: Staircase,
    state: State,
    scratch: Scratch,
    tuning: Tuning,
) -> None:
    row, demand = _below(state.path.shape[0]), _below(state.path.shape[1])
    old, first = state.path[row, demand], candidates.first_path[demand]
    new = first + _below(candidates.first_path[demand + 1] - first - 1)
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
            change += _change(
                table,
                candidates,
                stairs,
                state,
                row,
                channel,
                load_with(table, row, channel, demand),
            )
        mark[channel] = np.nan
    for position in range(start[old], start[old + 1]):
        channel = channels[position]
        if not np.isnan(mark[channel]):
            change += _change(
                table,
                candidates,
                stairs,
                state,
                row,
                channel,
                load_without(table, row, channel, demand),
            )
        mark[channel] = np.nan
    if change < _allowance(
        tuning.shift_heat * min(table.base[row, demand] * tuning.typical_rate, tuning.typical_step)
    ):
        reroute(table, candidates, state.path, row, demand, new)
        state.cost[0] += operating
        for path in (old, new):
            for position in range(start[path], start[path + 1]):
                link = candidates.link_of[channels[position]]
                state.cost[0] -= state.link_cost[link]
                _restep(table, candidates, stairs, state, link)
                state.cost[0] += state.link_cost[link]


@inner
def _drop(
    table: LoadTable,
    candidates: Candidates,
    stairs: Staircase,
    state: State,
    scratch: Scratch,
    tuning: Tuning,
) -> int:
    """Gives the number of paths looked at."""
    link_count, (row_count, channel_count) = len(state.top), table.load.shape
    target = _below(link_count)
    if state.bottom[target] < 0:
        return 1
    for link in range(link_count):
        scratch.limit[link] = state.top[link]
    scratch.limit[target] = state.bottom[target]
    allowance = _allowance(tuning.drop_heat)
    budget = allowance + state.link_cost[target] - step_at(stairs, target, state.bottom[target])[0]
    listed = 0
    for row in range(row_count):
        for channel in range(channel_count):
            scratch.pressure[row, channel], scratch.is_listed[row, channel] = 1.0, 0
        for channel in range(candidates.first_channel[target], candidates.first_channel[target + 1]):
            listed = _list_if_overfull(table, candidates, scratch, row, channel, listed)
            scratch.pressure[row, channel] = 1.0 + 3 * _below(2)

    logged, work, stuck, operating = 0, link_count // 8, 0, 0.0
    while listed > 0 and logged < LOG_LENGTH and budget >= operating:
        position = _below(listed)
        row, channel = divmod(scratch.overfull[position], channel_count)
        if _overflow(candidates, scratch, channel, table.load[row, channel]) == 0:
            listed -= 1
            scratch.overfull[position], scratch.is_listed[row, channel] = scratch.overfull[listed], 0
            continue
        demand, path, looked_at = _best_relief(
            table, candidates, stairs, state, scratch, tuning, row, channel
        )
        work += looked_at
        if path != UNROUTED:
            old = state.path[row, demand]
            scratch.log[logged, 0], scratch.log[logged, 1], scratch.log[logged, 2] = row, demand, old
            logged += 1
            operating += candidates.cost[row, path] - candidates.cost[row, old]
            reroute(table, candidates, state.path, row, demand, path)
            for step in range(candidates.path_start[path], candidates.path_start[path + 1]):
                listed = _list_if_overfull(table, candidates, scratch, row, candidates.channels[step], listed)
            continue
        scratch.pressure[row, channel] *= 1.5
        stuck += 1
        if stuck % _PATIENCE == 0:
            budget -= _grant(table, candidates, stairs, scratch, listed, target)

    change = operating
    for link in range(link_count if logged else 0):
        change += (
            step_at(stairs, link, _need(table, candidates, link, -1, -1, 0.0))[0] - state.link_cost[link]
        )
    if logged and change < allowance:
        state.cost[0] += change
        for link in range(link_count):
            _restep(table, candidates, stairs, state, link)
    else:
        for entry in range(logged - 1, -1, -1):
            reroute(
                table,
                candidates,
                state.path,
                scratch.log[entry, 0],
                scratch.log[entry, 1],
                scratch.log[entry, 2],
            )
    return work + 8 * logged


@inlined
def _overflow(candidates: Candidates, scratch: Scratch, channel: int, load: float) -> float:
    return max(load * (1 - FORGIVEN) - scratch.limit[candidates.link_of[channel]], 0.0)


@inlined
def _list_if_overfull(
    table: LoadTable, candidates: Candidates, scratch: Scratch, row: int, channel: int, listed: int
) -> int:
    if (
        scratch.is_listed[row, channel]
        or _overflow(candidates, scratch, channel, table.load[row, channel]) == 0
    ):
        return listed
    scratch.overfull[listed], scratch.is_listed[row, channel] = row * table.load.shape[1] + channel, 1
    return listed + 1


@inlined
def _strain(
    table: LoadTable,
    candidates: Candidates,
    stairs: Staircase,
    scratch: Scratch,
    tuning: Tuning,
    row: int,
    channel: int,
    load: float,
) -> float:
    """How much worse the repair stands if the channel's load becomes `load`."""
    now = table.load[row, channel]
    overflow = _overflow(candidates, scratch, channel, load) - _overflow(candidates, scratch, channel, now)
    guide = _GUIDE * stairs.rate[candidates.link_of[channel]] * (load - now)
    return tuning.typical_rate * scratch.pressure[row, channel] * overflow + guide


@inlined
def _best_relief(
    table: LoadTable,
    candidates: Candidates,
    stairs: Staircase,
    state: State,
    scratch: Scratch,
    tuning: Tuning,
    row: int,
    overfull: int,
) -> tuple[int, int, int]:
    """Among some users of a channel, the rerouting that helps most: demand, path, paths looked at."""
    start, channels, mark = candidates.path_start, candidates.channels, scratch.mark
    best, best_demand, best_path, looked_at = -1e-9 * tuning.typical_step, UNROUTED, UNROUTED, 0
    count, rank = table.user_count[row, overfull], -1
    for tried in range(min(count, _SAMPLE)):
        rank = user_from(table, row, overfull, rank + 1 if count <= _SAMPLE else _below(state.path.shape[1]))
        demand = table.demand_at[row, rank]
        old = state.path[row, demand]
        leaving = -_GUIDE * candidates.cost[row, old]
        for position in range(start[old], start[old + 1]):
            channel = channels[position]
            mark[channel] = _strain(
                table,
                candidates,
                stairs,
                scratch,
                tuning,
                row,
                channel,
                load_without(table, row, channel, demand),
            )
            leaving += mark[channel]
        for path in range(candidates.first_path[demand], candidates.first_path[demand + 1]):
            change = leaving + _GUIDE * candidates.cost[row, path]
            looked_at += 1
            for position in range(start[path], start[path + 1]):
                channel = channels[position]
                if change >= best:
                    break
                if np.isnan(mark[channel]):
                    change += _strain(
                        table,
                        candidates,
                        stairs,
                        scratch,
                        tuning,
                        row,
                        channel,
                        load_with(table, row, channel, demand),
                    )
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
def _grant(
    table: LoadTable, candidates: Candidates, stairs: Staircase, scratch: Scratch, listed: int, target: int
) -> float:
    """Raise the link whose overflow presses hardest for what its next step costs. Gives that cost."""
    best, chosen, chosen_top, chosen_cost = 0.0, -1, 0.0, np.inf
    for position in range(listed):
        row, channel = divmod(scratch.overfull[position], table.load.shape[1])
        link, load = candidates.link_of[channel], table.load[row, channel]
        if link != target and _overflow(candidates, scratch, channel, load) > 0:
            cost, _, top = step_at(stairs, link, load)
            cost -= step_at(stairs, link, scratch.limit[link])[0]
            urgency = (
                scratch.pressure[row, channel]
                * _overflow(candidates, scratch, channel, load)
                / (cost + 1e-300)
            )
            if urgency > best:
                best, chosen, chosen_top, chosen_cost = urgency, link, top, cost
    if chosen >= 0:
        scratch.limit[chosen] = chosen_top
    return chosen_cost
