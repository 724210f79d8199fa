"""Node sets whose cuts are too small for some supplies, from maximum flows."""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints, floats
from ndc.base.jit.compiled import compiled
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.max_flow import cut_side, max_flow


def short_sets(graph: Graph, room: Floats, supply: Floats, depth: int, widening: float) -> sparse.csr_array:
    """A row for each set. There is one at least if the supplies don't fit the `room` of a residual graph.

    Both sides of a minimum cut fall into pieces, each of which is short of capacity by itself. Then the cut's arcs get
    `widening` more room and the flow goes on, up to `depth` times, which finds the cuts behind it.
    """
    room, excess, count, found = floats(room), floats(supply), len(supply), 0
    members, ends = np.empty(2 * depth * count, np.int64), np.zeros(2 * depth * count + 1, np.int64)
    tolerance = 1e-10 * float(np.abs(supply).max())
    for _ in range(depth):
        if not np.abs(excess).max() > tolerance:
            break
        max_flow(graph, room, excess, tolerance)
        for of_sinks, inside in enumerate(
            [cut_side(graph, room, excess, tolerance, side) for side in (False, True)]
        ):
            found = _list_pieces(graph, room, tolerance, inside, members, ends, found)
            leaves = inside[graph.tail] & ~inside[graph.head]
            room[np.flatnonzero(leaves) ^ of_sinks] += widening
    return sparse.csr_array((np.ones(ends[found]), members[: ends[found]], ends[: found + 1]), (found, count))


@compiled
def _list_pieces(
    graph: Graph, room: Floats, tolerance: float, inside: Bools, members: Ints, ends: Ints, found: int
) -> int:
    """Append the connected pieces of a node set to the `found` sets in `members`. Gives the new number of sets."""
    head, start, leaving, is_left = graph.head, graph.leaving_start, graph.leaving, inside.copy()
    for seed in range(len(inside)):
        if not is_left[seed]:
            continue
        done = ends[found]
        members[done], is_left[seed], size = seed, False, done + 1
        while done < size:
            node, done = members[done], done + 1
            for arc in leaving[start[node] : start[node + 1]]:
                if is_left[head[arc]] and room[arc] + room[arc ^ 1] > tolerance:
                    members[size], is_left[head[arc]], size = head[arc], False, size + 1
        found += 1
        ends[found] = size
    return found
