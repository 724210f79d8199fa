"""The compiled loops that turn the demands that a failure moves into loads."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.jit.compiled import NONE, ZERO, compiled
from ndc.heuristics.ecmp.route_kernels import Shares
from ndc.heuristics.kernels.heap import pop, push


class Moves(NamedTuple):
    """Failure f replaces the intact rows of the demands in rows `row_start[f] : row_start[f + 1]` of `new`."""

    channel: Ints  # A: each arc's channel
    old: Shares  # of the intact network
    row_of_demand: Ints  # D: in `old`
    new: Shares  # of the moved demands, failure by failure
    row_start: Ints  # F+1


class Ranking(NamedTuple):
    """Bands in which a demand gains `size × rate`: on each channel the largest users take the highest places."""

    size: Floats  # D: mostly the demand's volume
    rate: Floats  # for each band, falling
    end: Ints  # C × rates: the rank at which each rate's places end
    user_start: Ints  # C+1: a channel's users in the intact network, largest first
    user: Ints  # their demands
    user_size: Floats  # their sizes times their shares on the channel


@compiled
def shift_loads(moves: Moves, volume: Floats, users: Ints, load: Floats) -> None:
    """Brings the F×C loads, and the numbers of demands in them, from the intact network to each failure."""
    channel, old, row_of_demand, new, row_start = moves
    for failure in range(len(row_start) - 1):
        for row in range(row_start[failure], row_start[failure + 1]):
            amount, before = volume[new.demand[row]], row_of_demand[new.demand[row]]
            for entry in range(old.start[before], old.start[before + 1]):
                load[failure, channel[old.arc[entry]]] -= amount * old.share[entry]
                users[failure, channel[old.arc[entry]]] -= 1
            for entry in range(new.start[row], new.start[row + 1]):
                load[failure, channel[new.arc[entry]]] += amount * new.share[entry]
                users[failure, channel[new.arc[entry]]] += 1


@compiled
def shift_deviations(moves: Moves, ranking: Ranking, deviation: Floats) -> None:
    """Brings the F×C worst deviations from the intact network to each failure, where a channel's users change."""
    channel, old, row_of_demand, new, row_start = moves
    size, rate, end, user_start, user, user_size = ranking
    moved_by, touched_by = np.empty(len(size), np.int64), np.empty(len(end), np.int64)
    first, following = np.empty(len(end), np.int64), np.empty(len(new.arc), np.int64)
    items, keys, joining = np.empty(len(size), np.int64), np.empty(len(size)), np.empty(len(new.arc))
    moved_by[:], touched_by[:], first[:] = NONE, NONE, NONE
    for failure in range(len(row_start) - 1):
        for row in range(row_start[failure], row_start[failure + 1]):
            demand = new.demand[row]
            moved_by[demand], before = failure, row_of_demand[demand]
            for entry in range(old.start[before], old.start[before + 1]):
                touched_by[channel[old.arc[entry]]] = failure
            for entry in range(new.start[row], new.start[row + 1]):
                own = channel[new.arc[entry]]
                touched_by[own], joining[entry] = failure, size[demand] * new.share[entry]
                following[entry], first[own] = first[own], entry
        for own in range(len(end)):
            if touched_by[own] != failure:
                continue
            waiting, entry, first[own] = ZERO, first[own], NONE
            while entry != NONE:
                waiting, entry = push(keys, items, waiting, -joining[entry], entry), following[entry]
            # Merges the users that stay with those that join, largest first.
            position, last, rank, total = user_start[own], user_start[own + 1], 0, 0.0
            for band in range(len(rate)):
                while rank < end[own, band] and (position < last or waiting > 0):
                    if position < last and moved_by[user[position]] == failure:
                        position += 1
                        continue
                    if position < last and (waiting == 0 or user_size[position] >= -keys[0]):
                        total += rate[band] * user_size[position]
                        position += 1
                    else:
                        total -= rate[band] * keys[0]
                        waiting = pop(keys, items, waiting)
                    rank += 1
            deviation[failure, own] = total
