"""Where equal-cost multipath routing sends the traffic, worked out from the design alone.

A *state* is a node with traffic for a destination. Its *hops* are its arcs on shortest paths there, and
each takes an equal share. A failure changes only the states upstream of a hop that it takes down, so
only those are solved again: for many failures at once, as one graph.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.plan.plan import Steps
from ndc.plan.tolerances import METRIC_TIE
from ndc.problem.problem import Problem, Situation

_CELLS_AT_ONCE = 1_000_000


class _Hops(NamedTuple):
    """The hops of all states, sorted by `state`."""

    state: Ints
    arc: Ints
    onward: Ints  # the state that the hop leads to


class Rerouted(NamedTuple):
    """The demands whose paths change, as pairs of a failure (a row of `working`) and a demand."""

    failure: Ints
    demand: Ints
    steps: Steps
    """Where they now go. Its `demand` is an index into the pairs."""


class Ecmp:
    """The routing of the demands that have a volume. State k·N + v is node v with the k-th destination."""

    def __init__(self, problem: Problem, is_open: Bools, situation: Situation) -> None:
        assert problem.metric is not None
        arcs, demands = problem.arcs, problem.demands
        self._problem, self._size = problem, len(problem.nodes.names)
        self._metric = problem.metric[situation[:2]]
        self._up = np.flatnonzero((is_open[situation.period] & problem.working(situation))[arcs.link])
        self._demand = np.flatnonzero(demands.volume[situation[:2]] > 0)
        targets, destination = np.unique(demands.target[self._demand], return_inverse=True)
        self._start = destination * self._size + demands.source[self._demand]

        tail, head, metric = arcs.tail[self._up], arcs.head[self._up], self._metric[self._up]
        distance, successor = distances_to(tail, head, metric, self._size, targets)
        found, step = [np.zeros((0, 2), np.int64)], _CELLS_AT_ONCE // (len(tail) + 1) + 1
        for first in range(0, len(targets), step):
            some = slice(first, first + step)
            here, there = distance[some, tail], distance[some, head]
            # A metric below the precision of the lengths must neither make a loop nor strand a node.
            is_nearer = (there < here) | (successor[some, tail] == head)
            is_hop = is_nearer & (there + metric <= here * (1 + METRIC_TIE))
            found.append(np.argwhere(is_hop) + np.array([first, 0]))
        destination, up = np.concatenate(found).T
        state, onward = destination * self._size + tail[up], destination * self._size + head[up]
        order = np.argsort(state, kind="stable")
        self._hops = _Hops(state[order], self._up[up[order]], onward[order])
        self._distance = distance.ravel()

    @cached_property
    def steps(self) -> Steps:
        steps = _spread(self._start, self._hops, len(self._distance))
        return steps._replace(demand=self._demand[steps.demand])

    def rerouted(self, working: Bools, wanted: Bools) -> Rerouted:
        """What becomes of the `wanted` demands (D) under each failure, given the links that work (F×L)."""
        count = len(self._distance)
        changed = self._upstream(working)
        failure, state = np.divmod(changed, max(count, 1))
        hops = self._new_hops(working, changed, failure, state)
        starting = self._demands_of_state.take(state)
        start, demand = starting.row_of_value, self._demand[starting.values]
        start, demand = start[wanted[demand]], demand[wanted[demand]]
        # The changed states are numbered after the intact ones, to which their hops may lead back.
        every_hop = _Hops(*map(np.concatenate, zip(self._hops, hops)))
        steps = _spread(count + start, every_hop, count + len(changed))
        return Rerouted(failure[start], demand, steps)

    @cached_property
    def _demands_of_state(self) -> Ragged:
        return Ragged.grouping(self._start, len(self._distance))

    @cached_property
    def _hops_of_link(self) -> Ragged:
        return Ragged.grouping(self._problem.arcs.link[self._hops.arc], len(self._problem.links.names))

    @cached_property
    def _hops_into(self) -> Ragged:
        return Ragged.grouping(self._hops.onward, len(self._distance))

    def _upstream(self, working: Bools) -> Ints:
        """Sorted keys, failure · states + state, of the states with a shortest path over a link that is down."""
        count = len(self._distance)
        failure, link = np.nonzero(~working)
        hops, found = self._hops_of_link.take(link), [np.zeros(0, np.int64)]
        while len(hops.values):
            found.append(_distinct(np.repeat(failure, hops.lengths) * count + self._hops.state[hops.values]))
            failure, state = np.divmod(found[-1], count)
            hops = self._hops_into.take(state)
        return _distinct(np.concatenate(found))

    def _new_hops(self, working: Bools, changed: Ints, failure: Ints, state: Ints) -> _Hops:
        """The hops of the changed states. All other states keep their distance."""
        arcs, sink = self._problem.arcs, len(changed)
        leaving = Ragged.grouping(arcs.tail[self._up], self._size).take(state % self._size)
        tail, arc = leaving.row_of_value, self._up[leaving.values]
        works = working[failure[tail], arcs.link[arc]]
        tail, arc = tail[works], arc[works]
        shift, metric = arcs.head[arc] - arcs.tail[arc], self._metric[arc]
        key, onward = changed[tail] + shift, state[tail] + shift
        head = np.minimum(np.searchsorted(changed, key), sink - 1)
        inner = changed[head] == key

        # Each state's best way out to an unchanged state is one arc to a common sink.
        way_out = np.full(sink, np.inf)
        np.minimum.at(way_out, tail[~inner], (metric + self._distance[onward])[~inner])
        exits = np.flatnonzero(np.isfinite(way_out))
        graph = (
            (tail[inner], exits),
            (head[inner], np.full(len(exits), sink)),
            (metric[inner], way_out[exits]),
        )
        tails, heads, lengths = map(np.concatenate, graph)
        (distance,), (successor,) = distances_to(tails, heads, lengths, sink + 1, np.array([sink]))

        here, there = distance[tail], np.where(inner, distance[head], self._distance[onward])
        is_nearer = ~inner | (there < here) | (successor[tail] == head)
        is_hop = is_nearer & np.isfinite(there) & (there + metric <= here * (1 + METRIC_TIE))
        first = len(self._distance)
        return _Hops(first + tail[is_hop], arc[is_hop], np.where(inner, first + head, onward)[is_hop])


def distances_to(tail: Ints, head: Ints, length: Floats, size: int, targets: Ints) -> tuple[Floats, Ints]:
    """Two arrays of targets × nodes: the distance to the target, and the next node on some shortest path."""
    from scipy.sparse import csgraph, csr_array

    def reversed_graph(arcs: Any) -> Any:
        ends = head[arcs].astype(np.int32), tail[arcs].astype(np.int32)
        return csr_array((length[arcs].astype(float), ends), shape=(size, size))

    if not len(targets):
        return np.zeros((0, size)), np.zeros((0, size), np.int64)
    graph = reversed_graph(slice(None))
    if graph.nnz < len(tail):
        # A sparse matrix adds parallel arcs up, where only the shortest counts.
        order = np.argsort(length)
        graph = reversed_graph(order[np.unique((tail * size + head)[order], return_index=True)[1]])
    return csgraph.dijkstra(graph, indices=targets, return_predecessors=True)


def _spread(start: Ints, hops: _Hops, state_count: int) -> Steps:
    """Follows one unit from each of the states `start`, whose positions are the steps' `demand`."""
    degree = np.bincount(hops.state, minlength=state_count)
    hops_of = Ragged.with_lengths(degree, np.arange(len(hops.state)))
    unit, state, share = np.arange(len(start)), start, np.ones(len(start))
    parts: list[tuple[Ints, Ints, Floats]] = []
    while not parts or len(unit):
        taken = hops_of.take(state)
        came_from = taken.row_of_value
        unit, share = unit[came_from], share[came_from] / degree[state][came_from]
        parts.append((unit, hops.arc[taken.values], share))
        state = hops.onward[taken.values]
        # Branches that meet go on as one: a grid has exponentially many paths.
        key = unit * state_count + state
        order = np.argsort(key, kind="stable")
        first = np.flatnonzero(np.diff(key[order], prepend=-1))
        if len(first) < len(key):
            unit, state, share = unit[order[first]], state[order[first]], np.add.reduceat(share[order], first)
    unit, arc, share = map(np.concatenate, zip(*parts))
    return Steps(unit, arc, share)


def _distinct(keys: Ints) -> Ints:
    """The distinct keys, sorted; none may be negative. It is several times quicker than `np.unique`, which hashes first."""
    keys = np.sort(keys)
    return keys[np.diff(keys, prepend=-1) != 0]
