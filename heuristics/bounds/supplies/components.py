"""Component inequalities: a design with few components needs almost a link for each node.

A *group* is a set of two or more nodes that every design connects, and its nodes are *terminals*. Let x be 1 or more
for a link in use. For every set S of terminals:

    Σ x over the links with an end in S   >=   |S| - κ(S)

Here κ(S) is the most groups within S whose *spans* add up to |S| or less. A group's span is its size, plus the least sum
of the sizes of the groups of the inner nodes on a path of terminals between two of its nodes.

Proof. Give each component of the links in use a spanning tree, rooted outside S if it can be. Every node of S but a root
has a link of its own, that to its parent. So it remains to show that at most κ(S) components lie within S. Such a
component consists of whole groups. Of its paths between two nodes of one group, take one with the fewest links. No other
two nodes on it share a group, or the part between them would be shorter. So the groups on the path are distinct, and the
component has at least as many nodes as the span of the ends' group. Components share no node and no group. ∎

Directions, amounts and the routing rule play no part, so this holds for demands as for supplies.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Floats
from ndc.heuristics.bounds.supplies.separation import short_sets
from ndc.heuristics.kernels.max_flow import residual_graph
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.supplies.connectivity import groups_of
from ndc.problem.problem import Problem

_MOST_TERMINALS = 2000
"""Beyond this, the distances between all of them take too long, and a group's size stands for its span."""


class ComponentCuts:
    def __init__(self, problem: Problem, period: int = 0) -> None:
        links, count, group = problem.links, len(problem.nodes.names), groups_of(problem, period)
        self._graph = graph = residual_graph(links.source, links.target, count)
        self._terminals = terminals = np.flatnonzero(group >= 0)
        self._group, self._size = group[terminals], np.bincount(group[terminals])
        shape = count, len(self._size)
        self._members = sparse.csr_array((np.ones(len(terminals)), (terminals, self._group)), shape)
        cells = graph.tail, np.arange(len(graph.tail)) // 2
        self._ends = sparse.csr_array((np.ones(len(graph.tail)), cells), (count, len(links.names)))
        self._span = self._size.astype(float)
        if len(self._size) > 1 and len(terminals) <= _MOST_TERMINALS:
            ends = self._ends[terminals]
            distance = csgraph.dijkstra((ends @ ends.T > 0) * self._size[self._group].astype(float))
            np.fill_diagonal(distance, np.inf)
            self._span[:] = np.inf
            nearest = distance.min(axis=1, initial=np.inf, where=self._group[:, None] == self._group)
            np.minimum.at(self._span, self._group, nearest)

    def rows(self, sets: sparse.csr_array) -> Rows:
        """Over the links, for each row of `sets` that holds only terminals."""
        size, held = sets.sum(axis=1), (sets @ self._members).toarray()
        spans = np.sort(np.where(held == self._size, self._span, np.inf), axis=1)
        fitting = (spans.cumsum(axis=1) <= size[:, None]).sum(axis=1)
        return Rows((sets @ self._ends > 0).astype(float), size - fitting).take(held.sum(axis=1) == size)

    def violated(self, use: Floats) -> Rows:
        """Tries all terminals, and the sets that a minimum cut finds if each terminal adds 1 / span to κ."""
        wanted = np.zeros(self._ends.shape[0])
        wanted[self._terminals] = 1 - 1 / self._span[self._group]
        # The links with an end in S have half of its degrees, and half of its cut.
        excess = np.where(wanted > 0, wanted - self._ends @ use / 2, -use.sum() - 1)
        sets = short_sets(self._graph, np.repeat(use / 2, 2) + 1e-6, excess, 1, 0.0)
        sets = sparse.vstack([sets, sparse.csr_array(wanted[None] > 0)], format="csr")
        return self.rows(sets).violated(use)
