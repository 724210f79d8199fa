"""The solver of `flow_relaxation`: the primal-dual hybrid gradient method with Halpern's anchoring.

A step takes linear time and a restart costs nothing, where the simplex method slows down on dense cuts. Indices are
unsigned in the inner loops, which spares numba the test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.jit.compiled import compiled, inlined


class Point(NamedTuple):
    primal: Floats  # L×(Q + 1): each link's flows, and then its modules
    potential: Floats  # N×Q: the dual values of flow conservation
    dual: Floats  # R: those of the further rows


class LinearProgram(NamedTuple):
    ends: Ints  # L×2
    price: Floats  # L, of a module
    size: Floats  # L, of a module
    capacity: Floats  # L, without modules
    fewest: Floats  # L modules
    most: Floats  # L modules
    unit_cost: Floats  # L×2×Q: of flow in each direction
    supply: Floats  # N×Q
    row_start: Ints  # this and the next two are the rows' matrix, in compressed sparse rows
    column: Ints
    entry: Floats
    rhs: Floats


@compiled
def iterate(
    lp: LinearProgram, lengths: Point, anchor: Point, moving: Point, point: Point, steps: int
) -> None:
    """`point` is one step on from `moving`, which is then reflected in it and drawn back towards `anchor`.

    `lengths` are those of the steps: one for a link's flows and one for its modules, one for a node, one for a row.
    """
    primal, potential, dual = moving
    nodes, situations = lp.supply.shape
    earned, reflected = np.zeros(primal.size), np.zeros(primal.size)
    outflow, wish = np.zeros((nodes, situations)), np.zeros(situations + 1)
    for step in range(steps):
        pull = 1 / (step + 2)
        for row, price in enumerate(dual):
            if price != 0:
                for at in range(lp.row_start[row], lp.row_start[row + 1]):
                    earned[lp.column[at]] += lp.entry[at] * price
        for link in range(len(lp.ends)):
            source, target = np.uint64(lp.ends[link, 0]), np.uint64(lp.ends[link, 1])
            flow_length, length = lengths.primal[link, 0], lengths.primal[link, 1]
            first, modules = np.uint64(link * (situations + 1)), primal[link, situations]
            for each in range(situations):
                rise = potential[source, each] - potential[target, each] + earned[first + np.uint64(each)]
                wanted = primal[link, each] + flow_length * rise
                wish[each] = max(wanted - flow_length * lp.unit_cost[link, 0, each], 0.0)
                wish[each] += min(wanted + flow_length * lp.unit_cost[link, 1, each], 0.0)
            wish[situations] = modules - length * (lp.price[link] - earned[first + np.uint64(situations)])
            modules = _projected_modules(lp, link, wish, modules, length / flow_length)
            room = lp.capacity[link] + lp.size[link] * modules
            for each in range(situations + 1):
                fitted = min(max(wish[each], -room), room) if each < situations else modules
                if step == steps - 1:
                    point.primal[link, each] = fitted
                mirrored = reflected[first + np.uint64(each)] = 2 * fitted - primal[link, each]
                primal[link, each] = mirrored + pull * (anchor.primal[link, each] - mirrored)
                earned[first + np.uint64(each)] = 0.0
                if each < situations:
                    outflow[source, each] += mirrored
                    outflow[target, each] -= mirrored
        for node in range(nodes):
            for each in range(situations):
                rise = lengths.potential[node, 0] * (lp.supply[node, each] - outflow[node, each])
                point.potential[node, each], outflow[node, each] = potential[node, each] + rise, 0.0
                mirrored = potential[node, each] + 2 * rise
                potential[node, each] = mirrored + pull * (anchor.potential[node, each] - mirrored)
        for row, lacking in enumerate(lp.rhs):
            for at in range(lp.row_start[row], lp.row_start[row + 1]):
                lacking -= lp.entry[at] * reflected[lp.column[at]]
            point.dual[row] = max(dual[row] + lengths.dual[row] * lacking, 0.0)
            mirrored = 2 * point.dual[row] - dual[row]
            dual[row] = mirrored + pull * (anchor.dual[row] - mirrored)


@inlined
def _projected_modules(
    lp: LinearProgram, link: int, wish: Floats, guess: float, length_ratio: float
) -> float:
    """The modules of the point nearest to `wish` with |flow| <= capacity + size · modules.

    It is the zero of a piecewise linear function, which Newton's method finds from `guess`.
    """
    size, capacity, fewest, most = lp.size[link], lp.capacity[link], lp.fewest[link], lp.most[link]
    modules, ratio, last_count = min(max(guess, fewest), most), size * length_ratio, -1.0
    for _ in range(len(wish) + 1):
        count = excess = 0.0
        for each in range(len(wish) - 1):
            is_over = abs(wish[each]) > capacity + size * modules
            count, excess = count + is_over, excess + is_over * (abs(wish[each]) - capacity)
        if count == last_count:
            break
        before, last_count = modules, count
        modules = min(max((wish[-1] + ratio * excess) / (1 + ratio * size * count), fewest), most)
        if modules == before:
            break
    return modules
