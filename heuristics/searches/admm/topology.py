"""Chooses the links to open, as if capacity came in any amount and nothing failed:

    minimise  Σ_l fixed_l · open_l + Σ_d volume_d · (its distance over the open links, at their rates)

The consensus only feels a link's fixed cost while the link is nearly empty. Here an annealing opens and closes whole links,
and keeps the distances to each destination up to date.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.base.jit.compiled import NONE, ZERO, inlined, inner, tight
from ndc.heuristics.annealing import cooling
from ndc.heuristics.kernels.chance import allowance, below, seed
from ndc.heuristics.kernels.graph import Graph, graph_of
from ndc.heuristics.kernels.heap import pop, push
from ndc.heuristics.kernels.references import by_address
from ndc.heuristics.search import Search
from ndc.plan.ecmp import distances_to
from ndc.problem.problem import Problem

_MOVES_A_CALL, _CALLS_A_LINK = 50, 20
_HOT, _COLD = 0.25, 0.01
"""Temperatures, in mean fixed costs."""
_LONGEST_ROUTE = 6


class _Topology(NamedTuple):
    """For K destinations. A move notes what it changes, so that it can be taken back."""

    link: Ints  # A
    arcs_of: Ints  # L×2, as in `Arcs`
    length: Floats  # A: while the link is open
    fixed: Floats  # L: 0 for a link that stays as it is
    traffic: Floats  # K×N: from each node
    has_traffic: Bools  # N
    is_open: Bools  # L
    distance: Floats  # K×N
    noted_cells: Ints
    noted_distances: Floats
    note_of: Ints  # N: where each node was last noted
    toggled: Ints
    counts: Ints  # of the noted cells, and of the toggled links
    keys: Floats  # a heap's distances
    items: Ints  # its nodes
    cut_off: Ints  # N: the nodes whose shortest paths a closing has broken


def can_choose_links(problem: Problem) -> bool:
    """Whether any links that join the demands make a design, so that the model above is near the truth."""
    links = problem.links
    is_unlimited = np.isin(problem.most_installed, (0, np.inf)).all() and not problem.survive
    return bool(problem.has_opening_costs and is_unlimited and not links.failed.any())


def chosen_links(search: Search, volume: Floats, length: Floats, fixed: Floats, is_open: Bools) -> Bools:
    """L: improves on `is_open`, or on all links if those leave a demand without a path.

    `length` (A) is above 0, and infinite for an arc that cannot be used.
    """
    problem, graph = search.problem, graph_of(search.problem)
    arcs, demands, nodes = problem.arcs, problem.demands, len(problem.nodes.names)
    targets, row = np.unique(demands.target[volume > 0], return_inverse=True)
    traffic = np.zeros((len(targets), nodes))
    np.add.at(traffic, (row, demands.source[volume > 0]), volume[volume > 0])
    up = is_open[arcs.link] & np.isfinite(length)
    distance = floats(distances_to(arcs.tail[up], arcs.head[up], length[up], nodes, targets)[0])
    if np.isinf(distance[traffic > 0]).any():
        return (
            is_open if is_open.all() else chosen_links(search, volume, length, fixed, np.ones_like(is_open))
        )
    noted = 2 * _LONGEST_ROUTE * distance.size
    state = _Topology(
        link=ints(arcs.link),
        arcs_of=ints(arcs.of_link),
        length=floats(length),
        fixed=floats(fixed),
        traffic=traffic,
        has_traffic=traffic.any(axis=0) | np.isin(np.arange(nodes), targets),
        is_open=is_open.copy(),
        distance=distance,
        noted_cells=np.zeros(noted, np.int64),
        noted_distances=np.zeros(noted),
        note_of=np.zeros(nodes, np.int64),
        toggled=np.zeros(2 * _LONGEST_ROUTE, np.int64),
        counts=np.zeros(2, np.int64),
        keys=np.zeros(2 * len(arcs) + nodes),
        items=np.zeros(2 * len(arcs) + nodes, np.int64),
        cut_off=np.zeros(nodes, np.int64),
    )
    choosable = ints(np.flatnonzero(fixed > 0))
    best, cost, lowest = is_open, 0.0, 0.0
    seed(int(search.rng.integers(2**31)))
    for heat in cooling(search, _CALLS_A_LINK * len(choosable), _HOT, _COLD):
        cost += _anneal(graph, state, choosable, heat * fixed[choosable].mean())
        if cost < lowest:
            best, lowest = state.is_open.copy(), cost
    return best


@tight
def _anneal(network: Graph, topology: _Topology, choosable: Ints, heat: float) -> float:
    """Gives the change of the cost. A move opens a route, closes a link, or does both at one node."""
    graph, state, total = by_address(network), by_address(topology), 0.0
    for _ in range(_MOVES_A_CALL):
        state.counts[0] = state.counts[1] = 0
        link = choosable[below(len(choosable))]
        node = graph.tail[state.arcs_of[link, 0]] if below(2) else graph.head[state.arcs_of[link, 0]]
        other = _link_at(graph, state, node, not state.is_open[link]) if below(2) else NONE
        opened, closed = (other, link) if state.is_open[link] else (link, other)
        rise = _toggle_route(graph, state, opened) if opened >= 0 else 0.0
        rise += _toggle_route(graph, state, closed) if closed >= 0 else 0.0
        if rise < allowance(heat):
            total += rise
        else:
            _take_back(state)
    return total


@inner
def _link_at(graph: Graph, state: _Topology, node: int, is_open: bool) -> int:
    """A random one of the node's links that may be toggled and are so; -1 if there is none."""
    chosen, seen = -1, 0
    for side in range(2):
        start, arcs = (graph.leaving_start, graph.leaving) if side else (graph.entering_start, graph.entering)
        for arc in arcs[start[node] : start[node + 1]]:
            if state.is_open[state.link[arc]] == is_open and state.fixed[state.link[arc]] > 0:
                seen += 1
                chosen = state.link[arc] if below(seen) == 0 else chosen
    return chosen


@inner
def _dangling_end(graph: Graph, state: _Topology, link: int, open_links: int) -> int:
    """An end of the link that has no traffic of its own, and so many other open links; -1 if there is none."""
    for node in (graph.tail[state.arcs_of[link, 0]], graph.head[state.arcs_of[link, 0]]):
        count = 0
        for arc in graph.leaving[graph.leaving_start[node] : graph.leaving_start[node + 1]]:
            count += state.is_open[state.link[arc]] and state.link[arc] != link
        if count == open_links and not state.has_traffic[node]:
            return node
    return -1


@inner
def _toggle_route(graph: Graph, state: _Topology, link: int) -> float:
    """Opens the link and further ones at random, until both ends are of use; or closes it, and those that then lead nowhere."""
    was_open, done = state.is_open[link], state.counts[1]
    most, rise = done + _LONGEST_ROUTE, _toggle(graph, state, link)
    while done < state.counts[1] and state.counts[1] < most and rise < np.inf:
        node = _dangling_end(graph, state, state.toggled[done], ZERO + was_open)
        onward = _link_at(graph, state, node, was_open) if node >= 0 else NONE
        if onward >= 0:
            rise += _toggle(graph, state, onward)
        else:
            done += 1
    return rise


@inner
def _toggle(graph: Graph, state: _Topology, link: int) -> float:
    """Gives the change of the cost. If traffic is cut off, that is infinite, and some distances are out of date."""
    opens = state.is_open[link] = not state.is_open[link]
    state.toggled[state.counts[1]] = link
    state.counts[1] += 1
    rise = state.fixed[link] if opens else -state.fixed[link]
    for row in range(len(state.distance)):
        distance = state.distance[row]
        for arc in state.arcs_of[link]:
            if arc >= 0:
                tail, through = graph.tail[arc], distance[graph.head[arc]] + state.length[arc]
                if (through < distance[tail]) if opens else (through <= distance[tail] < np.inf):
                    rise += _repair(graph, state, row, tail, opens)
        if rise == np.inf:
            break
    return rise


@inner
def _repair(graph: Graph, state: _Topology, row: int, node: int, has_gained: bool) -> float:
    """One destination's distances, after a node has gained a shorter way or lost a shortest one.

    Gives the change of the cost.
    """
    distance, cut_off, keys, items = state.distance[row], state.cut_off, state.keys, state.items
    first_note, count, done, size = state.counts[0], 1, 0, ZERO
    cut_off[0] = node
    _note(state, row, node)
    while done < count and not has_gained:
        lost = cut_off[done]
        before, done = state.noted_distances[first_note + done], done + 1
        for arc in graph.entering[graph.entering_start[lost] : graph.entering_start[lost + 1]]:
            tail = graph.tail[arc]
            if state.is_open[state.link[arc]] and before + state.length[arc] <= distance[tail] < np.inf:
                cut_off[count], count = tail, count + 1
                _note(state, row, tail)
    for lost in cut_off[:count]:
        for arc in graph.leaving[graph.leaving_start[lost] : graph.leaving_start[lost + 1]]:
            if state.is_open[state.link[arc]]:
                distance[lost] = min(distance[lost], distance[graph.head[arc]] + state.length[arc])
        if distance[lost] < np.inf:
            size = push(keys, items, size, distance[lost], lost)
    while size:
        reached, settled = keys[0], items[0]
        size = pop(keys, items, size)
        if reached > distance[settled]:
            continue
        for arc in graph.entering[graph.entering_start[settled] : graph.entering_start[settled + 1]]:
            tail, further = graph.tail[arc], reached + state.length[arc]
            if state.is_open[state.link[arc]] and further < distance[tail]:
                if has_gained and not _is_noted(state, row, tail, first_note):
                    _note(state, row, tail)
                distance[tail] = further
                size = push(keys, items, size, further, tail)
    rise = 0.0
    for note in range(first_note, state.counts[0]):
        source = state.noted_cells[note] - row * len(distance)
        if state.traffic[row, source] > 0:
            rise += state.traffic[row, source] * (distance[source] - state.noted_distances[note])
    return rise


@inlined
def _note(state: _Topology, row: int, node: int) -> None:
    """Keeps a node's distance for `_take_back`, and leaves it without one."""
    note = state.counts[0]
    state.noted_cells[note], state.noted_distances[note] = (
        row * state.distance.shape[1] + node,
        state.distance[row, node],
    )
    state.distance[row, node], state.note_of[node] = np.inf, note
    state.counts[0] += 1


@inlined
def _is_noted(state: _Topology, row: int, node: int, first_note: int) -> bool:
    note = state.note_of[node]
    return (
        first_note <= note < state.counts[0]
        and state.noted_cells[note] == row * state.distance.shape[1] + node
    )


@inner
def _take_back(state: _Topology) -> None:
    nodes = state.distance.shape[1]
    for note in range(state.counts[0] - 1, -1, -1):
        state.distance[state.noted_cells[note] // nodes, state.noted_cells[note] % nodes] = (
            state.noted_distances[note]
        )
    for link in state.toggled[: state.counts[1]]:
        state.is_open[link] = not state.is_open[link]
