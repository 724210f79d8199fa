"""Where ECMP sends the traffic: at each node, in equal shares over the arcs on shortest paths to the destination.

A *tree* is the shortest paths to one destination, and a *state* is a node in a tree, numbered tree · N + node. A state's
*hops* are its arcs on those paths. Under a failure, a state that loses all its hops is an *orphan*. Only orphans get a
longer distance, and only states that lose a hop get other hops (Ramalingam and Reps).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.plan.tolerances import METRIC_TIE
from ndc.plan.verify.failures import IntactRoutes, Rerouting
from ndc.plan.verify.loads import Crossings
from ndc.problem.problem import Problem

_ARCS_AT_ONCE = 1_000_000


def shortest_distances(problem: Problem, arcs: Ints, length: Floats, targets: Ints) -> Floats:
    """Targets × N: the distance from each node to each target over some arcs, given the lengths of all."""
    from scipy.sparse import csgraph

    size = len(problem.nodes.names)
    ends, pair = np.unique(problem.arcs.head[arcs] * size + problem.arcs.tail[arcs], return_inverse=True)
    shortest = np.full(len(ends), np.inf)
    np.minimum.at(shortest, pair, length[arcs])
    backwards = sparse.csr_array((shortest, np.divmod(ends.astype(np.int64), size)), shape=(size, size))
    backwards.indices, backwards.indptr = (
        backwards.indices.astype(np.int32),
        backwards.indptr.astype(np.int32),
    )
    return csgraph.dijkstra(backwards, indices=targets) if len(targets) else np.zeros((0, size))


class _Arcs(NamedTuple):
    """Arcs at some states, in the order of those states."""

    position: Ints
    """Of the state, among those that were asked about."""
    tree: Ints
    arc: Ints

    def where(self, chosen: Bools) -> "_Arcs":
        return _Arcs(self.position[chosen], self.tree[chosen], self.arc[chosen])


class EcmpRoutes:
    """The routing, in one scenario and period, of the demands that have a volume. `is_up` (L) are the usable links."""

    def __init__(self, problem: Problem, is_up: Bools, when: tuple[int, int]) -> None:
        assert problem.metric is not None
        arcs, size = problem.arcs, len(problem.nodes.names)
        self._problem, self._size, self._metric = problem, size, problem.metric[when]
        self._routed = np.flatnonzero(problem.demands.volume[when] > 0)
        targets = np.unique(problem.demands.target[self._routed])
        self._tree_of = np.searchsorted(targets, problem.demands.target)
        up = np.flatnonzero(is_up[arcs.link])
        self._leaving, self._entering = (_grouped(up, end[up], size) for end in (arcs.tail, arcs.head))
        self._enters = _even_split(np.ones(len(arcs), np.int64), arcs.head, size)  # A×N
        self._distance = shortest_distances(problem, up, self._metric, targets)
        self._is_hop = np.zeros((len(targets), len(arcs)), bool)
        counts, hops = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        step = size * (_ARCS_AT_ONCE // (len(up) + 1) + 1)
        for first in range(0, self._distance.size, step):
            states = np.arange(first, min(first + step, self._distance.size))
            found = self._hops(states, self._arcs_at(states, self._leaving), self._distance.ravel(), False)
            self._is_hop[found.tree, found.arc] = True
            counts.append(np.bincount(found.position, minlength=len(states)))
            hops.append(found.arc)
        self._hop_count, self._hop = np.concatenate(counts), np.concatenate(hops)

    @cached_property
    def crossings(self) -> Crossings:
        table = _even_split(self._hop_count, self._hop, len(self._problem.arcs))
        row_of_state = np.arange(self._distance.size)
        unit, arc, share = self._walk(self._routed, self._tree_of[self._routed], table, row_of_state)
        return Crossings(self._routed[unit], arc, share)

    @property
    def stranded(self) -> Ints:
        """The demands that have a volume and no path."""
        return self._routed[np.isinf(self._at_sources(self._distance))]

    def longest(self, length: Floats) -> Floats:
        """D: the length of each demand's longest path, given the links' lengths."""
        arcs, farthest = self._problem.arcs, np.zeros(self._distance.size)
        state = np.repeat(np.arange(len(farthest)), self._hop_count)
        onward, step = state - arcs.tail[self._hop] + arcs.head[self._hop], length[arcs.link[self._hop]]
        first = np.flatnonzero(np.diff(state, prepend=-1))
        while len(first):
            further = np.maximum.reduceat(step + farthest[onward], first)
            if not (further > farthest[state[first]]).any():
                break
            farthest[state[first]] = further
        longest = np.zeros(len(self._problem.demands.names))
        longest[self._routed] = self._at_sources(farthest.reshape(self._distance.shape))
        return longest

    def entries_per_failure(self, intact: IntactRoutes) -> float:
        """About how many array entries `rerouting` needs for each failure."""
        steps = intact.of_demand.lengths.astype(float)
        return self._distance.size / 4 + float(steps @ steps) / len(self._problem.links.names)

    def rerouting(self, intact: IntactRoutes, failures: Ints) -> Rerouting:
        """A demand moves if it has traffic on a failed link. Each failure gets its own copy of their trees."""
        problem, size, working = self._problem, self._size, intact.working(failures)
        position, demand = intact.hit(working)
        is_needed = np.zeros((len(failures), len(self._distance)), bool)
        is_needed[position, self._tree_of[demand]] = True
        copy = (np.cumsum(is_needed).reshape(is_needed.shape) - 1)[position, self._tree_of[demand]]
        failure_of_copy, original = np.nonzero(is_needed)
        changed, hops, distance = self._repaired(original, failure_of_copy, working[:, problem.arcs.link])

        counts = np.concatenate([self._hop_count, np.bincount(hops.position, minlength=len(changed))])
        table = _even_split(counts, np.concatenate([self._hop, hops.arc]), len(problem.arcs))
        row_of_state = (original[:, None] * size + np.arange(size)).ravel()
        row_of_state[changed] = self._distance.size + np.arange(len(changed))
        unit, arc, share = self._walk(demand, copy, table, row_of_state)

        leaves, stranded = np.zeros((len(failures), len(intact.wanted)), bool), {}
        leaves[position, demand] = True
        has_no_path = np.isinf(distance[copy * size + problem.demands.source[demand]])
        for each in np.unique(position[has_no_path]).tolist():
            lost = demand[has_no_path & (position == each)]
            if len(lost := lost[~intact.excused(failures[each])[lost]]):
                stranded[each] = lost
        arrivals = Crossings(demand[unit], arc, share)
        return Rerouting(intact, failures, working, leaves, arrivals, position[unit], stranded=stranded)

    def _repaired(self, original: Ints, failure: Ints, works: Bools) -> tuple[Ints, _Arcs, Floats]:
        """For copies of the `original` trees, each under one failure: the states that lose a hop, their new hops,
        and the distances of all states. `works` is F×A."""
        tail, head, size = self._problem.arcs.tail, self._problem.arcs.head, self._size

        def intact_hops(arcs: _Arcs) -> Bools:
            return self._is_hop[original[arcs.tree], arcs.arc]

        def working_arcs(states: Ints, by_node: Ragged) -> _Arcs:
            arcs = self._arcs_at(states, by_node)
            return arcs.where(works[failure[arcs.tree], arcs.arc])

        failed = _grouped(np.nonzero(~works)[1], np.nonzero(~works)[0], len(works)).take(failure)
        lost = _Arcs(failed.row_of_value, failed.row_of_value, failed.values)
        hops_left = self._hop_count.reshape(-1, size)[original].ravel()
        loses_hop, is_orphan = np.zeros((2, len(hops_left)), bool)
        while len((lost := lost.where(intact_hops(lost))).arc):
            state = lost.tree * size + tail[lost.arc]
            np.subtract.at(hops_left, state, 1)
            orphans = np.sort(state[hops_left[state] == 0])
            orphans = orphans[np.diff(orphans, prepend=-1) > 0]
            loses_hop[state] = is_orphan[orphans] = True
            lost = working_arcs(orphans, self._entering)

        changed, distance = np.flatnonzero(loses_hop), self._distance[original].ravel()
        distance[is_orphan] = np.inf
        leaving = working_arcs(changed, self._leaving)
        here, there = changed[leaving.position], leaving.tree * size + head[leaving.arc]
        # Bellman and Ford, for the orphans. After the first round only arcs between two of them can gain.
        open_arcs = np.flatnonzero(is_orphan[here])
        while len(open_arcs):
            through = distance[there[open_arcs]] + self._metric[leaving.arc[open_arcs]]
            if not (gains := through < distance[here[open_arcs]]).any():
                break
            np.minimum.at(distance, here[open_arcs[gains]], through[gains])
            open_arcs = open_arcs[is_orphan[there[open_arcs]]]
        survives = intact_hops(leaving) & ~is_orphan[there]
        return changed, self._hops(changed, leaving, distance, survives), distance

    def _hops(self, states: Ints, leaving: _Arcs, distance: Floats, is_known: Bools | bool) -> _Arcs:
        """Of the arcs that leave some states, those on shortest paths, and those that are known to be."""
        here, there = (
            states[leaving.position],
            leaving.tree * self._size + self._problem.arcs.head[leaving.arc],
        )
        own, onward = distance[here], distance[there]
        is_short = np.isfinite(onward) & (onward + self._metric[leaving.arc] <= own * (1 + METRIC_TIE))
        is_hop = (is_short & (onward < own)) | is_known
        # A metric below the precision of the distances gets no nearer. To rule out loops, such an arc only
        # serves a state that has no other hop, and only if it leads to one that already has a way on.
        if (is_level := is_short & (onward == own)).any():
            lacks_hop = np.zeros(len(distance), bool)
            lacks_hop[states] = distance[states] > 0
            lacks_hop[here[is_hop]] = False
            while (serves := is_level & lacks_hop[here] & ~lacks_hop[there]).any():
                is_hop |= serves
                lacks_hop[here[serves]] = False
        return leaving.where(is_hop)

    def _walk(
        self, demands: Ints, tree: Ints, table: sparse.csr_array, row_of_state: Ints
    ) -> tuple[Ints, Ints, Floats]:
        """Sends one unit of each demand along its tree, whose states have their split over the arcs in rows of `table`.

        Gives entries of a position in `demands`, an arc and a share. Branches that meet go on as one.
        """
        count, first_state = len(demands), tree * self._size
        at_node = _even_split(np.ones(count, np.int64), self._problem.demands.source[demands], self._size)
        found = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
        while at_node.nnz:
            rows = row_of_state[first_state.repeat(np.diff(at_node.indptr)) + at_node.indices]
            on_arc = sparse.csr_array((at_node.data, rows, at_node.indptr), (count, table.shape[0])) @ table
            found.append((np.arange(count).repeat(np.diff(on_arc.indptr)), on_arc.indices, on_arc.data))
            at_node = on_arc @ self._enters
        unit, arc, share = map(np.concatenate, zip(*found))
        return unit, arc, share

    def _arcs_at(self, states: Ints, by_node: Ragged) -> _Arcs:
        tree, node = np.divmod(states, self._size)
        arcs = by_node.take(node)
        position = arcs.row_of_value
        return _Arcs(position, tree[position], arcs.values)

    def _at_sources(self, by_state: Floats) -> Floats:
        return by_state[self._tree_of[self._routed], self._problem.demands.source[self._routed]]


def _grouped(values: Ints, keys: Ints, key_count: int) -> Ragged:
    groups = Ragged.grouping(keys, key_count)
    return Ragged(groups.start, values[groups.values])


def _even_split(counts: Ints, columns: Ints, width: int) -> sparse.csr_array:
    """A matrix whose rows each share 1 equally among their next `counts` of the `columns`."""
    starts = np.concatenate([[0], np.cumsum(counts)])
    return sparse.csr_array((1 / counts.repeat(counts), columns, starts), shape=(len(counts), width))
