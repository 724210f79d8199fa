"""Compiled moves on the routing trees of one situation.

A move gives one node a new next hop for one destination, and all the traffic that passes the node follows.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.jit.compiled import inner, tight
from ndc.heuristics.kernels.chance import allowance, below
from ndc.heuristics.searches.trees.state import Penalties, TreeProblem, TreeState, TreeWorkspace

_MOST_PASSES = 30


class Rerouting(NamedTuple):
    """The situation that is being rerouted, and all that this takes."""

    problem: TreeProblem
    state: TreeState
    work: TreeWorkspace
    penalties: Penalties
    situation: int


@inner
def _channel_cost(
    work: TreeWorkspace, penalties: Penalties, channel: int, load: float
) -> tuple[float, float]:
    """The cost of a load, with rounded corners and penalties, and its slope."""
    capacity, softness = work.capacity[channel], penalties.softness
    if capacity == 0:
        return penalties.closed * load, penalties.closed
    slope = work.rises[channel, 0]
    cost, piece = slope * load, 1
    while load > work.corners[channel, piece] * (1 - softness):
        rise, beyond = work.rises[channel, piece], load - work.corners[channel, piece]
        width = softness * work.corners[channel, piece]
        if beyond >= width:
            cost, slope = cost + rise * beyond, slope + rise
        else:
            share = (beyond + width) / (2 * width)
            cost, slope = cost + rise * width * share * share, slope + rise * share
        piece += 1
    if load > capacity:
        cost, slope = cost + penalties.overload * (load - capacity), slope + penalties.overload
    return cost, slope


@inner
def _fill_workspace(rerouting: Rerouting) -> None:
    problem, state, work, penalties, situation = rerouting
    is_open, load, functions = (
        state.is_open[problem.period[situation]],
        state.load[situation],
        problem.functions,
    )
    for channel, link in enumerate(problem.link):
        capacity = work.capacity[channel] = problem.capacity[situation, link] if is_open[link] else 0.0
        if capacity > 0:
            function = problem.function[situation, link]
            scale = capacity if functions.by_utilization[function] else 1.0
            for piece in range(work.rises.shape[1]):
                work.rises[channel, piece] = problem.weight[situation] * functions.rises[function, piece]
                work.corners[channel, piece + 1] = scale * functions.points[function, piece + 1]
        work.cost[channel], work.slope[channel] = _channel_cost(work, penalties, channel, load[channel])
    for node in range(len(work.usable_end)):
        end = problem.leaving_start[node]
        for position in range(problem.leaving_start[node], problem.leaving_start[node + 1]):
            work.usable[end] = problem.leaving[position]
            end += work.capacity[problem.channel[problem.leaving[position]]] > 0
        work.usable_end[node] = end


@inner
def _operating_cost(rerouting: Rerouting) -> float:
    problem, state, work, _, situation = rerouting
    total, unit_cost = 0.0, problem.unit_cost[situation]
    for channel in range(len(work.cost)):
        total += work.cost[channel]
    for tree in range(len(problem.destination)):
        hop, flow = state.hop[situation, tree], state.flow[situation, tree]
        for node in range(len(hop)):
            total += flow[node] * unit_cost[hop[node]] if hop[node] >= 0 else 0.0
    return total


@inner
def _try_hop(rerouting: Rerouting, tree: int, arc: int, probe: float, allowed: float) -> float:
    """Make the arc its tail's next hop if the cost rises by less than `allowed`. Gives the change in cost.

    A node that has no traffic is judged as if it had the volume `probe`.
    """
    problem, state, work, penalties, situation = rerouting
    hop, flow, load = state.hop[situation, tree], state.flow[situation, tree], state.load[situation]
    head, unit_cost, mark = problem.head, problem.unit_cost[situation], work.mark
    work.stamp[0] += 1
    node, stamp = problem.tail[arc], work.stamp[0]
    at, mark[node] = node, stamp
    while hop[at] >= 0:
        at = head[hop[at]]
        mark[at] = stamp

    # What the new path adds, up to the junction where it meets the old one. If that is the node itself, it is a loop.
    amount = flow[node]
    added, change, step = amount if amount > 0 else probe, 0.0, arc
    while True:
        channel, junction = problem.channel[step], head[step]
        change += _channel_cost(work, penalties, channel, load[channel] + added)[0] - work.cost[channel]
        change += added * unit_cost[step]
        if mark[junction] == stamp:
            break
        step = hop[junction]
        if step < 0:
            return 0.0
    if junction == node:
        return 0.0

    # What the old path saves.
    at = node
    while at != junction:
        step = hop[at]
        channel, at = problem.channel[step], head[step]
        if amount > 0:
            change += _channel_cost(work, penalties, channel, load[channel] - amount)[0] - work.cost[channel]
        else:
            change -= _channel_cost(work, penalties, channel, load[channel] + added)[0] - work.cost[channel]
        change -= added * unit_cost[step]
    if change >= allowed:
        return 0.0
    if amount == 0:
        hop[node] = arc
        return 0.0

    # The traffic leaves the old path, and then takes the new one.
    for moved in (-amount, amount):
        at = node
        while at != junction:
            channel, at = problem.channel[hop[at]], head[hop[at]]
            load[channel] += moved
            flow[at] += moved
            work.cost[channel], work.slope[channel] = _channel_cost(work, penalties, channel, load[channel])
        hop[node] = arc
    return change


@inner
def _improve_tree(rerouting: Rerouting, tree: int) -> float:
    """Visit a tree from its root outwards, trying the arcs that are cheaper at the margin. Gives the change in cost."""
    problem, state, work, _, situation = rerouting
    hop, flow = state.hop[situation, tree], state.flow[situation, tree]
    head, channel, unit_cost = problem.head, problem.channel, problem.unit_cost[situation]
    slope, distance = work.slope, work.distance
    # Put the nodes in order, and find their distances. A negative one is not known yet.
    for node in range(len(hop)):
        distance[node] = -1.0 if hop[node] >= 0 else np.inf
    distance[problem.destination[tree]], count = 0.0, 0
    for first in range(len(hop)):
        node, depth = first, 0
        while distance[node] < 0:
            work.stack[depth] = node
            node, depth = head[hop[node]], depth + 1
        reached = distance[node]
        while depth > 0:
            depth -= 1
            node = work.order[count] = work.stack[depth]
            reached += slope[channel[hop[node]]] + unit_cost[hop[node]]
            distance[node], count = reached, count + 1

    change = 0.0
    for position in range(count):
        node = work.order[position]
        current = slope[channel[hop[node]]] + unit_cost[hop[node]] + distance[head[hop[node]]]
        for index in range(problem.leaving_start[node], work.usable_end[node]):
            arc = work.usable[index]
            if slope[channel[arc]] + unit_cost[arc] + distance[head[arc]] < current * (1 - 1e-12):
                allowed = -1e-12 * current * flow[node] if flow[node] > 0 else np.inf
                change += _try_hop(rerouting, tree, arc, 0.0, allowed)
                current = slope[channel[hop[node]]] + unit_cost[hop[node]] + distance[head[hop[node]]]
        distance[node] = current
    return change


@inner
def descend(rerouting: Rerouting, goal: float, negligible: float) -> None:
    """Improve all trees in turn, until the gain is negligible or the cost plainly will not come down to `goal`."""
    problem, state, _, _, situation = rerouting
    _fill_workspace(rerouting)
    trees, first = len(problem.destination), below(len(problem.destination))
    cost = _operating_cost(rerouting)
    for passes in range(_MOST_PASSES):
        gain = 0.0
        for tree in range(first, first + trees):
            gain -= _improve_tree(rerouting, tree - trees * (tree >= trees))
        cost -= gain
        # The first pass may only have prepared the nodes that have no traffic.
        if passes > 0 and (gain <= negligible or cost - 2 * gain > goal):
            break
    state.cost[situation] = _operating_cost(rerouting)


@tight
def anneal_trees(
    problem: TreeProblem,
    state: TreeState,
    work: TreeWorkspace,
    penalties: Penalties,
    probe: float,
    heat: float,
) -> None:
    """One pass of annealing: offer every node a random next hop, for every destination and situation."""
    for situation in range(len(problem.period)):
        rerouting = Rerouting(problem, state, work, penalties, situation)
        _fill_workspace(rerouting)
        for tree in range(len(problem.destination)):
            for node, hop in enumerate(state.hop[situation, tree]):
                first, end = problem.leaving_start[node], work.usable_end[node]
                arc = work.usable[first + below(end - first)] if hop >= 0 and end > first else hop
                if arc != hop:
                    _try_hop(rerouting, tree, arc, probe, allowance(heat))


@inner
def add_traffic(problem: TreeProblem, state: TreeState, situation: int) -> None:
    """Send the traffic along the next hops. Flows and loads must be 0 before."""
    for tree in range(len(problem.destination)):
        hop, flow = state.hop[situation, tree], state.flow[situation, tree]
        for node, amount in enumerate(problem.sent[situation, tree]):
            flow[node] += amount
            while amount > 0 and hop[node] >= 0:
                state.load[situation, problem.channel[hop[node]]] += amount
                node = problem.head[hop[node]]
                flow[node] += amount
