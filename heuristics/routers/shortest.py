"""Shortest paths for all demands at once, and a spanning tree's flow for the supplies. Nothing is compiled."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Floats, Ints
from ndc.base.ragged import Ragged
from ndc.plan.plan import Routing
from ndc.problem.problem import Problem


class ArcGraph:
    """The arcs of finite weight, with only the lightest of parallel ones."""

    def __init__(self, problem: Problem, weight: Floats) -> None:
        arcs, self._size = problem.arcs, len(problem.nodes.names)
        finite = np.flatnonzero(np.isfinite(weight))
        lightest_first = finite[np.argsort(weight[finite], kind="stable")]
        self._keys, first = np.unique((arcs.tail * self._size + arcs.head)[lightest_first], return_index=True)
        self._arcs = lightest_first[first]
        # scipy would drop a weight of 0.
        entries = np.maximum(weight[self._arcs], 1e-300), (arcs.tail[self._arcs], arcs.head[self._arcs])
        self.matrix = sparse.csr_array(entries, shape=(self._size, self._size))

    def arc(self, tail: Ints, head: Ints) -> Ints:
        """The arc between each pair of nodes, or -1."""
        keys = tail * self._size + head.astype(np.int64)
        position = np.searchsorted(self._keys, keys)
        return np.where(np.append(self._keys, -1)[position] == keys, np.append(self._arcs, -1)[position], -1)

    def next_hops(self, targets: Ints) -> Ints:
        """For each target and node, the first arc of a shortest path. It is -1 at the target, and where none leads there."""
        _, onward = csgraph.dijkstra(self.matrix.T, indices=targets, return_predecessors=True)
        return np.where(onward >= 0, self.arc(np.arange(self._size), onward), -1)


def shortest_routes(problem: Problem, weight: Floats, demands: Ints) -> Routing:
    """Each demand on its lightest allowed path; one that has none is left out.

    Over all paths, those to one destination form a tree, as `next_hop` needs.
    """
    if (paths := problem.paths) is not None:
        length = paths.arcs.sums(weight)
        order = np.lexsort((length, paths.demand))
        lightest = order[np.unique(paths.demand[order], return_index=True)[1]]
        chosen = lightest[np.isin(paths.demand[lightest], demands) & np.isfinite(length[lightest])]
        return Routing.of_paths(paths.demand[chosen], paths.arcs.take(chosen))
    if not len(demands):
        return Routing.of_flow(None)
    targets, tree = np.unique(problem.demands.target[demands], return_inverse=True)
    return routes_along(problem, ArcGraph(problem, weight).next_hops(targets), demands, tree)


def routes_along(problem: Problem, hop: Ints, demands: Ints, tree: Ints) -> Routing:
    """Each demand follows the next hops in its row `tree` of `hop`. One whose source has none is left out."""
    arc = hop[tree, problem.demands.source[demands]]
    demands, tree, arc = demands[arc >= 0], tree[arc >= 0], arc[arc >= 0]
    route = np.arange(len(demands))
    owners, steps = [route], [arc]
    while len(route):
        arc = hop[tree[route], problem.arcs.head[arc]]
        route, arc = route[arc >= 0], arc[arc >= 0]
        owners.append(route)
        steps.append(arc)
    by_route = Ragged.grouping(np.concatenate(owners), len(demands))
    return Routing.of_paths(demands, Ragged(by_route.start, np.concatenate(steps)[by_route.values]))


def tree_flow(problem: Problem, weight: Floats, supply: Floats) -> Floats | None:
    """The supplies' flow on a minimum spanning forest, or None if that cannot carry them."""
    graph = ArcGraph(problem, weight)
    # As a matrix it has 32-bit indices, which older releases of scipy insist on here.
    forest = csgraph.minimum_spanning_tree(sparse.csr_matrix(graph.matrix))
    _, component = csgraph.connected_components(forest, directed=False)
    surplus, dust = supply.copy(), 1e-12 * np.abs(supply).sum()
    flow = np.zeros(len(weight))
    for part in np.unique(component[supply != 0]):
        order, parent = csgraph.breadth_first_order(forest, int(np.argmax(component == part)), directed=False)
        for node in order[:0:-1]:
            surplus[parent[node]] += surplus[node]
        child = order[1:][np.abs(surplus[order[1:]]) > dust].astype(np.int64)
        above = parent[child].astype(np.int64)
        arc = np.where(surplus[child] > 0, graph.arc(child, above), graph.arc(above, child))
        if abs(surplus[order[0]]) > 1000 * dust or (arc < 0).any():
            return None
        flow[arc] = np.abs(surplus[child])
    return flow
