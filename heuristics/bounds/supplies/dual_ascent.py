"""Wong's dual ascent: a bound for a directed Steiner tree at once, which is seldom far below the linear relaxation's."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.base.jit.compiled import compiled
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.heap import pop, push

_MOST_ENTRIES = 2_000_000


class Ascent(NamedTuple):
    bound: float
    root: int
    reduced_cost: Floats  # for each arc: a tree that uses it costs at least this much more than the bound
    cuts: sparse.csr_array  # over the arcs: those that were raised, up to `_MOST_ENTRIES`


def dual_ascent(graph: Graph, weight: Floats, root: int, terminals: Ints) -> Ascent:
    """On a residual graph, with a weight for each arc."""
    reduced, arcs, ends = (
        floats(weight),
        np.empty(_MOST_ENTRIES, np.int64),
        np.zeros(len(weight) + 1, np.int64),
    )
    bound, count = _ascend(graph, root, ints(terminals[terminals != root]), reduced, arcs, ends)
    entries = np.ones(ends[count]), arcs[: ends[count]].copy(), ends[: count + 1]
    return Ascent(bound, root, reduced, sparse.csr_array(entries, (count, len(weight))))


@compiled
def _ascend(
    graph: Graph, root: int, sinks: Ints, reduced: Floats, arcs: Ints, ends: Ints
) -> tuple[float, int]:
    """Raise the cut round what reaches a sink at no reduced cost, the cut with the fewest arcs first.

    Gives the bound, and the number of cuts that are listed in `arcs`. `sinks` becomes a heap, by the size of their cuts.
    """
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    count, size, widths = len(start) - 1, len(sinks), np.zeros(len(sinks))
    seen_in, inside, cut = np.zeros(count, np.int64), np.empty(count, np.int64), np.empty(len(head), np.int64)
    # A sink needs no more cuts once the root reaches it, or a sink that is still in the heap.
    can_serve, bound, listed, search = np.zeros(count, np.bool_), 0.0, 0, 0
    for sink in sinks:
        can_serve[sink] = True
    can_serve[root] = True
    while size > 0:
        sink, search = sinks[0], search + 1
        size = pop(widths, sinks, size)
        inside[0], seen_in[sink], reached, done = sink, search, 1, 0
        while done < reached and can_serve[sink]:
            node, done = inside[done], done + 1
            for arc in leaving[start[node] : start[node + 1]]:
                if reduced[arc ^ 1] <= 0 and seen_in[head[arc]] != search:
                    inside[reached], seen_in[head[arc]], reached = head[arc], search, reached + 1
                    can_serve[sink] &= not can_serve[head[arc]]
        if not can_serve[sink]:
            continue
        width, step = 0, np.inf
        for node in inside[:reached]:
            for arc in leaving[start[node] : start[node + 1]]:
                if seen_in[head[arc]] != search:
                    cut[width], width, step = arc ^ 1, width + 1, min(step, reduced[arc ^ 1])
        if step == np.inf:
            return np.inf, listed
        if size == 0 or width <= 1.25 * widths[0]:
            bound, has_room = bound + step, ends[listed] + width <= len(arcs)
            for place in range(width):
                reduced[cut[place]] -= step
                if has_room:
                    arcs[ends[listed] + place] = cut[place]
            if has_room:
                ends[listed + 1], listed = ends[listed] + width, listed + 1
        size = push(widths, sinks, size, float(width), sink)
    return bound, listed
