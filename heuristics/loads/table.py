"""Worst-case loads that follow single demands on and off the channels, in time independent of their number.

With the bands in falling order and K_j places in the first j of them, a channel's worst case is

    Σ_d (volume_d + lowest deviation_d)  +  Σ_j (the K_j largest of  deviation_dj - deviation_d,j+1)

over its users. That is exact where the demands rank alike at every level j: shares of the volume, or one
band. Otherwise it is an upper bound. Each level keeps its users as a bit set in the order of their rank,
and the ranks on both sides of the K_j-th place.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.base.jit.compiled import inlined, inner, leading_zeros, trailing_zeros
from ndc.problem.problem import Problem, Situation


class LoadTable(NamedTuple):
    """For R situations (*rows*) and J levels. The rank D stands for nobody."""

    base: Floats  # R×D: a demand's volume with its lowest deviation
    rank: Ints  # R×D×J: its position when the demands are sorted by their steps, the largest first
    demand_at: Ints  # R×D: the demand of each rank at level 0
    step_at: Floats  # R×J×(D+1): the step, deviation_dj - deviation_d,j+1, of each rank
    places: Ints  # R×C×J: K_j, how many of a channel's users take the step
    users: Ints  # R×C×J×words: the users' ranks, as a set of bits
    user_count: Ints  # R×C
    last_inside: Ints
    """R×C×J: the rank in the last place; nobody while a place is free, -1 if there are no places."""
    first_outside: Ints  # R×C×J: the best rank among the users without a place
    load: Floats  # R×C: the worst case

    def copy(self) -> "LoadTable":
        """It shares the first five arrays, which never change."""
        return LoadTable._make([*self[:5], *(array.copy() for array in self[5:])])


def empty_table(
    problem: Problem, situations: Sequence[Situation], traffic: Floats | None = None
) -> LoadTable:
    """With no users. `traffic` (R×D) replaces the demands' volumes; without bands it may have any number of columns."""
    cell = tuple(np.array(situations)[:, :2].T)
    volume = problem.demands.volume[cell]
    traffic = volume if traffic is None else traffic
    (rows, demands), channels = traffic.shape, problem.arcs.channel_count
    base, steps, places = traffic, traffic[:, :, None], np.zeros((rows, channels, 1), np.int64)
    if problem.uncertainty is not None:
        levels = cache(lambda when: problem.levels(when)[:3])
        lowest, steps, places = map(np.array, zip(*(levels(each.when) for each in situations)))
        carried = np.divide(traffic, volume, out=np.zeros(volume.shape), where=volume > 0)
        base, steps = traffic + carried * lowest, carried[..., None] * steps
    order = np.argsort(-steps, axis=1, kind="stable")
    step_at = np.pad(np.take_along_axis(steps, order, axis=1), ((0, 0), (0, 1), (0, 0)))
    return LoadTable(
        base=floats(base),
        rank=ints(np.argsort(order, axis=1)),
        demand_at=ints(order[:, :, 0]),
        step_at=floats(step_at.swapaxes(1, 2)),
        places=ints(places),
        users=np.zeros((*places.shape, demands // 64 + 1), np.int64),
        user_count=np.zeros((rows, channels), np.int64),
        last_inside=ints(np.where(places > 0, demands, -1)),
        first_outside=np.full(places.shape, demands),
        load=np.zeros((rows, channels)),
    )


@inlined
def load_with(table: LoadTable, row: int, channel: int, demand: int) -> float:
    """The worst case if the demand joined the channel's users."""
    load = table.load[row, channel] + table.base[row, demand]
    for level in range(table.places.shape[2]):
        rank, last = table.rank[row, demand, level], table.last_inside[row, channel, level]
        if rank < last:
            load += table.step_at[row, level, rank] - table.step_at[row, level, last]
    return load


@inlined
def load_without(table: LoadTable, row: int, channel: int, demand: int) -> float:
    """The worst case if the demand, which is a user, left."""
    if table.user_count[row, channel] == 1:
        return 0.0
    load = table.load[row, channel] - table.base[row, demand]
    for level in range(table.places.shape[2]):
        rank = table.rank[row, demand, level]
        if rank <= table.last_inside[row, channel, level]:
            successor = table.first_outside[row, channel, level]
            load += table.step_at[row, level, successor] - table.step_at[row, level, rank]
    return load


@inner
def add_user(table: LoadTable, row: int, channel: int, demand: int) -> None:
    table.load[row, channel] = load_with(table, row, channel, demand)
    table.user_count[row, channel] += 1
    count = table.user_count[row, channel]
    for level in range(table.places.shape[2]):
        cell, rank = (row, channel, level), table.rank[row, demand, level]
        users, last = table.users[cell], table.last_inside[cell]
        users[rank >> 6] |= 1 << (rank & 63)
        if count == table.places[cell]:
            table.last_inside[cell] = _previous(users, last)
        elif count > table.places[cell] and rank < last:
            table.last_inside[cell], table.first_outside[cell] = _previous(users, last), last
        elif count > table.places[cell]:
            table.first_outside[cell] = min(table.first_outside[cell], rank)


@inner
def remove_user(table: LoadTable, row: int, channel: int, demand: int) -> None:
    table.load[row, channel] = load_without(table, row, channel, demand)
    table.user_count[row, channel] -= 1
    nobody = table.base.shape[1]
    for level in range(table.places.shape[2]):
        cell, rank = (row, channel, level), table.rank[row, demand, level]
        users, first = table.users[cell], table.first_outside[cell]
        users[rank >> 6] &= ~(1 << (rank & 63))
        if table.user_count[row, channel] < table.places[cell]:
            table.last_inside[cell] = nobody
        elif rank <= table.last_inside[cell]:
            table.last_inside[cell], table.first_outside[cell] = first, _next(users, first + 1, nobody)
        elif rank == first:
            table.first_outside[cell] = _next(users, first + 1, nobody)


@inlined
def user_from(table: LoadTable, row: int, channel: int, rank: int) -> int:
    """The rank of a loaded channel's first user from `rank` on, going round at the end."""
    users, nobody = table.users[row, channel, 0], table.base.shape[1]
    found = _next(users, rank, nobody)
    return found if found < nobody else _next(users, 0, nobody)


@inlined
def _next(bits: Ints, first: int, nobody: int) -> int:
    """The lowest bit from `first` on, or else `nobody`."""
    word = first >> 6
    rest = bits[word] & (-1 << (first & 63))
    while rest == 0:
        word += 1
        if word == len(bits):
            return nobody
        rest = bits[word]
    return (word << 6) + trailing_zeros(rest)


@inlined
def _previous(bits: Ints, end: int) -> int:
    """The highest bit below `end`, which must exist."""
    word = end >> 6
    rest = bits[word] & ~(-1 << (end & 63))
    while rest == 0:
        word -= 1
        rest = bits[word]
    return (word << 6) + 63 - leading_zeros(rest)
