"""Node sets whose cuts are too small for some supplies, from maximum flows."""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints, floats
from ndc.heuristics.kernels.compiled import compiled
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.max_flow import cut_side, max_flow


def short_sets(graph: Graph, room: Floats, supply: Floats, depth: int, widening: float) -> sparse.csr_array:
    """A row for each set. There is one at least if the supplies don't fit the `room` of a residual graph."""
    count = len(supply)
    members, ends = np.empty(2 * depth * count, np.int64), np.zeros(2 * depth * count + 1, np.int64)
    tolerance = 1e-10 * float(np.abs(supply).max())
    found = _find(graph, floats(room), floats(supply), tolerance, depth, widening, members, ends)
    return sparse.csr_array((np.ones(ends[found]), members[: ends[found]], ends[: found + 1]), (found, count))


@compiled
def _find(
    graph: Graph,
    room: Floats,
    excess: Floats,
    tolerance: float,
    depth: int,
    widening: float,
    members: Ints,
    ends: Ints,
) -> int:
    """Both sides of a minimum cut fall into pieces, each of which is short of capacity by itself.

    Then the cut is widened and the flow goes on, up to `depth` times, which finds the cuts behind it.
    """
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    found, piece = 0, np.empty(len(excess), np.int64)
    for _ in range(depth):
        max_flow(graph, room, excess, tolerance)
        first = found
        sides = (
            cut_side(graph, room, excess, tolerance, False),
            cut_side(graph, room, excess, tolerance, True),
        )
        for turn in range(2):
            inside, earliest = sides[turn], found
            piece[:] = -1
            for seed in range(len(excess)):
                if not inside[seed] or piece[seed] >= 0:
                    continue
                done = ends[found]
                members[done], piece[seed], size = seed, found, done + 1
                while done < size:
                    node = members[done]
                    done += 1
                    for entry in range(start[node], start[node + 1]):
                        arc = leaving[entry]
                        if (
                            inside[head[arc]]
                            and piece[head[arc]] < 0
                            and room[arc] + room[arc ^ 1] > tolerance
                        ):
                            members[size], piece[head[arc]] = head[arc], found
                            size += 1
                found += 1
                ends[found] = size
            for node in members[ends[earliest] : ends[found]]:
                for entry in range(start[node], start[node + 1]):
                    if not inside[head[leaving[entry]]]:
                        room[leaving[entry] ^ turn] += widening
        if found == first:
            break
    return found
