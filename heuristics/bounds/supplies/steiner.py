"""The method `steiner`: exact for Steiner trees, which are directed away from a root terminal.

    minimise Σ weight · y   subject to   y(arcs into S) >= 1   for every S that holds a terminal and not the root

Wong's dual ascent gives a first bound and the first rows, and minimum cuts give the others.
"""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints, ints
from ndc.heuristics.bounds.supplies.cutting import Covering
from ndc.heuristics.bounds.supplies.separation import short_sets
from ndc.heuristics.kernels.compiled import compiled
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.kernels.heap import pop, push
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.search import Search
from ndc.heuristics.searches.supplies.forest import Forests

_ROOTS = 10
_MOST_ENTRIES = 2_000_000


class _DirectedCuts:
    """A column for each arc of the network's graph."""

    def __init__(self, forests: Forests, root: int) -> None:
        self._forests, self._root, self._graph = forests, root, forests.network.graph
        self._sinks = np.setdiff1d(np.flatnonzero(forests.connectivity.is_terminal), root)

    def separate(self, values: Floats) -> Rows:
        for creep in 1e-3, 0.0:
            sets = sparse.vstack([self._short(values + creep, sink) for sink in self._sinks], format="csr")
            # A set that holds the root stands for the rest of the nodes.
            sign = 1 - 2 * sets[:, [self._root]].toarray()
            cuts = sparse.csr_array((sets @ self._forests.network.arc_incidence * -sign).maximum(0))
            rows = Rows(cuts, np.ones(len(sign))).violated(values).distinct()
            if len(rows.rhs):
                break
        return rows

    def offer(self, values: Floats) -> None:
        used = np.minimum(values[::2] + values[1::2], 1)
        self._forests.offer(self._forests.grown(self._forests.weight * (1.001 - used)))

    def _short(self, room: Floats, sink: int) -> sparse.csr_array:
        supply = np.zeros(self._forests.network.node_count)
        supply[[self._root, sink]] = 1, -1
        return short_sets(self._graph, room, supply, 2, 1.0)


def run(search: Search) -> None:
    forests = Forests(search)
    graph, weight = forests.network.graph, np.repeat(forests.weight, 2)
    if (tree := forests.grown(forests.weight)) is None:
        return
    forests.offer(tree)
    terminals, ascents = np.flatnonzero(forests.connectivity.is_terminal), []
    for root in search.rng.permutation(terminals)[:_ROOTS].tolist():
        reduced, arcs, ends = (
            weight.copy(),
            np.empty(_MOST_ENTRIES, np.int64),
            np.zeros(len(weight) + 1, np.int64),
        )
        bound, count = dual_ascent(graph, root, ints(terminals), reduced, arcs, ends)
        search.prove(bound + forests.connectivity.fixed_cost)
        forests.offer(forests.grown(forests.weight + 100 * np.minimum(reduced[::2], reduced[1::2])))
        if not search.running:
            return
        cuts = np.ones(ends[count]), arcs[: ends[count]].copy(), ends[: count + 1]
        ascents.append((bound, root, reduced, sparse.csr_array(cuts, (count, len(weight)))))
    bound, root, reduced, rows = max(ascents, key=lambda ascent: ascent[0])
    is_affordable = reduced <= search.objective * (1 + 1e-9) - forests.connectivity.fixed_cost - bound
    usable = is_affordable & np.isfinite(weight) & (graph.head != root)
    model, first = _DirectedCuts(forests, root), Rows(rows, np.ones(rows.shape[0]))
    cost, fixed_cost = np.where(usable, weight, 0), forests.connectivity.fixed_cost
    Covering(cost, usable * 1.0, first, model.separate, model.offer, fixed_cost=fixed_cost).solve(search)


@compiled
def dual_ascent(
    graph: Graph, root: int, terminals: Ints, reduced: Floats, arcs: Ints, ends: Ints
) -> tuple[float, int]:
    """Raise the cut round what reaches a terminal at no reduced cost, the cut with the fewest arcs first.

    Gives the bound, and the number of cuts that are listed in `arcs`, as far as it has room for them.
    """
    head, start, leaving = graph.head, graph.leaving_start, graph.leaving
    count, size = len(start) - 1, len(terminals)
    keys, items = np.zeros(size), terminals.copy()
    seen_in, inside, cut = np.zeros(count, np.int64), np.empty(count, np.int64), np.empty(len(head), np.int64)
    is_active = np.zeros(count, np.bool_)
    for terminal in terminals:
        is_active[terminal] = True
    bound, listed, search = 0.0, 0, 0
    while size > 0:
        terminal = items[0]
        size = pop(keys, items, size)
        search += 1
        inside[0], seen_in[terminal], reached, done, is_served = terminal, search, 1, 0, terminal == root
        while done < reached and not is_served:
            node = inside[done]
            done += 1
            for arc in leaving[start[node] : start[node + 1]]:
                if reduced[arc ^ 1] <= 0 and seen_in[head[arc]] != search:
                    inside[reached], seen_in[head[arc]] = head[arc], search
                    reached += 1
                    is_served |= is_active[head[arc]] or head[arc] == root
        if is_served:
            is_active[terminal] = False
            continue
        width, step = 0, np.inf
        for node in inside[:reached]:
            for arc in leaving[start[node] : start[node + 1]]:
                if seen_in[head[arc]] != search:
                    cut[width], step = arc ^ 1, min(step, reduced[arc ^ 1])
                    width += 1
        if size == 0 or width <= 1.25 * keys[0]:
            bound += step
            for arc in cut[:width]:
                reduced[arc] -= step
            if ends[listed] + width <= len(arcs):
                for place in range(width):
                    arcs[ends[listed] + place] = cut[place]
                listed += 1
                ends[listed] = ends[listed - 1] + width
        size = push(keys, items, size, float(width), terminal)
    return bound, listed
