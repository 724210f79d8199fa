"""What the compiled search knows of one period: the paths in use, their loads, and each link's step."""

from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Floats, Ints
from ndc.heuristics.compiled import inlined, inner, tight
from ndc.heuristics.multiband.load_table import LoadTable, add_user, remove_user
from ndc.heuristics.multiband.staircase import Staircase, step_at

UNROUTED = -1
GUIDE = 0.2
"""The weight of the load itself, which leads across the flat of a step."""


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


Parts = tuple[LoadTable, Candidates, Staircase, State, Scratch, Tuning]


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
        restep(stairs, state, link, link_need(table.load, candidates.first_channel, link))
        cost += state.link_cost[link]
    state.cost[0] = cost
    return cost


@inlined
def link_need(load: Floats, first_channel: Ints, link: int) -> float:
    """The highest load on any of the link's channels, in any situation."""
    need = 0.0
    for channel in range(first_channel[link], first_channel[link + 1]):
        for row in range(len(load)):
            need = max(need, load[row, channel])
    return need


@inner
def restep(stairs: Staircase, state: State, link: int, need: float) -> None:
    cost, state.bottom[link], state.top[link] = step_at(stairs, link, need)
    state.cost[0] += cost - state.link_cost[link]
    state.link_cost[link] = cost


@inlined
def below(count: int) -> int:
    return int(np.random.random() * count)


@inlined
def allowance(heat: float) -> float:
    """The rise in cost that the annealing accepts this time."""
    return -heat * np.log(1 - np.random.random())
