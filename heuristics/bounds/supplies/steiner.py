"""The method `steiner`: exact for Steiner trees, which are directed away from a root terminal.

    minimise Σ weight · y   subject to   y(arcs into S) >= 1   for every S that holds a terminal and not the root

The dual ascent gives a first bound and the first rows, and minimum cuts give the others.
"""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats
from ndc.heuristics.bounds.supplies.covering import CoveringProgram
from ndc.heuristics.bounds.supplies.dual_ascent import dual_ascent
from ndc.heuristics.bounds.supplies.separation import short_sets
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.supplies.connectivity import connectivity_of
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search, Turns

_ROOTS = 10
"""Terminals from which the dual ascent is tried. The best becomes the root."""


def run(search: Search) -> Turns:
    program = _DirectedCuts(search)
    while not program.solve():
        yield


class _DirectedCuts(CoveringProgram):
    """A column for each arc of the network's graph."""

    def __init__(self, search: Search) -> None:
        self._network = network = SupplyNetwork(search.problem)
        self._weight, self.fixed_cost, group = connectivity_of(search.problem)
        weight, terminals = np.repeat(self._weight, 2), np.flatnonzero(group >= 0)
        roots = search.rng.permutation(terminals)[:_ROOTS].tolist()
        ascents = (dual_ascent(network.graph, weight, root, terminals) for root in roots)
        bound, self._root, reduced_cost, cuts = max(ascents, key=lambda ascent: ascent.bound)
        self.search, self._sinks = search, terminals[terminals != self._root]
        search.prove(bound + self.fixed_cost)
        self.offer((reduced_cost <= 0) * 0.99)
        is_affordable = reduced_cost + bound + self.fixed_cost <= search.objective * (1 + 1e-9)
        usable = is_affordable & np.isfinite(weight) & (network.graph.head != self._root)
        first = Rows(cuts, np.ones(cuts.shape[0]))
        super().__init__(search, np.where(usable, weight, 0), usable * 1.0, first, zero_half=False)

    def separate(self, values: Floats) -> Rows:
        # A little capacity on every arc favours cuts with few arcs, but may hide the last violated ones.
        for creep in 1e-3, 0.0:
            sets = sparse.vstack(
                [self._short_sets(values + creep, sink) for sink in self._sinks], format="csr"
            )
            if len((rows := self._rows(sets).violated(values).distinct()).rhs):
                break
        return rows

    def offer(self, values: Floats) -> None:
        """Shortest paths, on which a link costs the share of its weight that the solution doesn't pay."""
        network, used = self._network, np.minimum(values[::2] + values[1::2], 1)[None]
        unpaid = np.where(np.isfinite(self._weight), self._weight, 0) * (1 - used)
        if (flows := network.route(np.zeros(used.shape), unpaid)) is not None:
            self.search.offer(network.plan(flows))

    def _short_sets(self, room: Floats, sink: int) -> sparse.csr_array:
        supply = np.zeros(self._network.node_count)
        supply[[self._root, sink]] = 1, -1
        return short_sets(self._network.graph, room, supply, depth=2, widening=1.0)

    def _rows(self, sets: sparse.csr_array) -> Rows:
        """The arcs into each set. A set that holds the root stands for the rest of the nodes."""
        sign = 2 * sets[:, [self._root]].toarray() - 1
        return Rows(
            sparse.csr_array((sets @ self._network.arc_incidence * sign).maximum(0)), np.ones(len(sign))
        )
