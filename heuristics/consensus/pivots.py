"""Lowers the cost of a situation's cells, one tree at a time.

A *pivot* gives one node another next hop, which moves its subtree's traffic round a cycle. Candidates are the arcs
that shorten a node's distance under the cells' marginal costs. Each gain spreads to the neighbours through a queue, so
only the nodes that can gain are looked at, each once. A pivot is made if it lowers the cost itself.
"""

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.jit.compiled import compiled, inlined, inner
from ndc.heuristics.consensus.state import Cells, Topology, Traffic, Workspace
from ndc.heuristics.kernels.references import by_address
from ndc.plan.trees import Changes


@compiled
def reroute(
    topology: Topology,
    traffic: Traffic,
    cells: Cells,
    workspace: Workspace,
    situations: Ints,
    changes: Changes,
    tolls: Floats,
    target: Floats,
    effort: float,
    is_first: bool,
    least_gain: float,
    seed: int,
) -> Changes:
    """Visits the share `effort` of the trees in each of the `situations`, and gives their new changes.

    A situation without a price is passed over, unless the effort is above 1.
    If it `is_first`, every tree is routed round the links that are down, and the loads must be those of the base.
    `tolls` has a row for each scenario's intact situation, and a last one for the failures. A node keeps its next hop
    unless another is `least_gain` shorter.
    """
    network, work = by_address(topology), by_address(workspace)
    np.random.seed(seed)
    trees, nodes = topology.base.shape
    start, count = np.zeros(len(changes.start), np.int64), 0
    node, arc = np.empty(len(changes.node) + nodes, np.uint16), np.empty(len(changes.node) + nodes, np.uint16)
    for position, situation in enumerate(situations):
        pays = situation < len(tolls) - 1
        watched = _enter(
            network, work, cells, situation, tolls[min(situation, len(tolls) - 1)], target, is_first
        )
        supply = traffic.supply[traffic.matrix[situation]]
        for tree in range(trees):
            if count + nodes > len(node):
                node, arc = np.concatenate((node, node)), np.concatenate((arc, arc))
            first, end = changes.start[position * trees + tree], changes.start[position * trees + tree + 1]
            base, hop, has_changed = topology.base[tree], workspace.hop, False
            if is_first or (
                (watched or pays or effort > 1) and np.random.random() < effort * traffic.weight[tree]
            ):
                for each in range(nodes):
                    hop[each] = base[each]
                if is_first and (end > first or _uses_watched(network, work, watched)):
                    _take_off(network, work, supply[tree])
                    has_changed = True
                for each in range(first, end):
                    hop[changes.node[each]] = changes.arc[each]
                if has_changed:
                    _put_on(network, work, supply[tree], topology.root[tree])
                if has_changed or (
                    not is_first and (pays or end > first or _uses_watched(network, work, watched))
                ):
                    has_changed |= _improve(network, work, supply[tree], topology.root[tree], least_gain)
            if has_changed:
                # A node that sends nothing goes back to its base hop. That makes no cycle, since its parent is such a
                # node too, or lies on a way to the root.
                for each in range(nodes):
                    if hop[each] != base[each] and workspace.flow[each] > 0:
                        node[count], arc[count] = each, hop[each]
                        count += 1
            else:
                for each in range(first, end):
                    node[count], arc[count] = changes.node[each], changes.arc[each]
                    count += 1
            start[position * trees + tree + 1] = count
        for channel in range(len(target)):
            cells.load[situation, channel] = workspace.load[channel]
    return Changes(start, node[:count].copy(), arc[:count].copy())


@inner
def _enter(
    network: Topology,
    work: Workspace,
    cells: Cells,
    situation: int,
    toll: Floats,
    target: Floats,
    is_first: bool,
) -> int:
    """Loads a situation into the workspace. Gives the number of watched arcs: those that are down, or else priced."""
    for channel in range(len(target)):
        scale, stiffness = cells.scale[situation, channel], cells.stiffness[situation, channel]
        work.load[channel], work.toll[channel] = cells.load[situation, channel], toll[channel]
        excess = scale * work.load[channel] - target[channel]
        work.pull[channel] = scale * (cells.price[situation, channel] + stiffness * excess)
        work.curvature[channel] = scale * scale * stiffness
        work.compliance[channel] = 0.5 / work.curvature[channel] if scale > 0 else 0.0
        work.toll[channel] = toll[channel] if scale > 0 else np.inf
        work.length[channel] = max(work.pull[channel], 0.0) + work.toll[channel]
    work.toll[len(target)] = work.length[len(target)] = np.inf
    count = 0
    for arc in range(len(network.tail)):
        channel = network.channel[arc]
        work.watched[count] = arc
        count += work.toll[channel] == np.inf if is_first else work.pull[channel] > 0
    return count


@inlined
def _uses_watched(network: Topology, work: Workspace, count: int) -> bool:
    uses = False
    for arc in work.watched[:count]:
        uses |= work.hop[network.tail[arc]] == arc
    return uses


@inner
def _take_off(network: Topology, work: Workspace, supply: Floats) -> None:
    _find_flows(network, work, supply)
    for node in range(len(supply)):
        work.load[network.channel[work.hop[node]]] -= work.flow[node]


@inner
def _put_on(network: Topology, work: Workspace, supply: Floats, root: int) -> None:
    """Adds the tree's load, after taking their next hops from the nodes whose way is down."""
    _find_flows(network, work, supply)
    _find_distances(network, work, root)
    for node in range(len(supply)):
        if work.distance[node] == np.inf:
            work.hop[node] = len(network.tail)
    _find_flows(network, work, supply)
    for node in range(len(supply)):
        work.load[network.channel[work.hop[node]]] += work.flow[node]


@inner
def _find_flows(network: Topology, work: Workspace, supply: Floats) -> None:
    """Fills in `parent`, `order` and `flow`. It has no branches, which would be as good as random."""
    hop, parent, children, order, flow, head = (
        work.hop,
        work.parent,
        work.children,
        work.order,
        work.flow,
        network.head,
    )
    nodes, count = len(supply), np.uint32(0)
    for node in range(nodes):
        children[node], flow[node] = 0, supply[node]
    children[nodes] = 1
    for node in range(nodes):
        parent[node] = above = head[hop[node]]
        children[above] += 1
    for node in range(nodes):
        order[count], count = node, np.uint32(count + (children[node] == 0))
    for position in range(nodes):
        leaf = order[position]
        above = parent[leaf]
        flow[above] += flow[leaf]
        children[above] -= 1
        order[count], count = above, np.uint32(count + (children[above] == 0))


@inner
def _find_distances(network: Topology, work: Workspace, root: int) -> None:
    hop, parent, order, distance, length = work.hop, work.parent, work.order, work.distance, work.length
    channel, nodes = network.channel, len(distance) - 1
    distance[nodes] = -1.0
    for position in range(nodes - 1, -1, -1):
        node = order[position]
        distance[node] = 0.0 if node == root else distance[parent[node]] + length[channel[hop[node]]]


@inner
def _improve(network: Topology, work: Workspace, supply: Floats, root: int, least_gain: float) -> bool:
    """True if some traffic has moved.

    No node's distance is ever below its parent's. So a node with a lower one is no descendant, and pivots make no cycle.
    """
    _find_flows(network, work, supply)
    _find_distances(network, work, root)
    distance, label, best_arc, length, queue = (
        work.distance,
        work.label,
        work.best_arc,
        work.length,
        work.queue,
    )
    tail, head, channel = network.tail, network.head, network.channel
    front, back, has_moved = np.uint32(0), np.uint32(0), False
    for node in range(len(distance)):
        label[node] = distance[node] * (1 - 1e-9) - least_gain
    for arc in range(len(tail)):
        offer = distance[head[arc]] + length[channel[arc]]
        if offer < label[tail[arc]]:
            label[tail[arc]], best_arc[tail[arc]] = offer, arc
            queue[back], back = tail[arc], np.uint32(back + 1)
    while front < back:
        settled, front = queue[front], np.uint32(front + 1)
        offer, label[settled] = label[settled], -1.0
        if offer < 0:
            continue
        if best_arc[settled] != work.hop[settled]:
            if not _pivots(network, work, settled, best_arc[settled]):
                continue
            has_moved |= work.flow[settled] > 0
        distance[settled] = offer
        for position in range(network.entering_start[settled], network.entering_start[settled + 1]):
            entering = network.entering[position]
            further = offer + length[channel[entering]]
            if further < label[tail[entering]]:
                label[tail[entering]], best_arc[tail[entering]] = further, entering
                queue[back], back = tail[entering], np.uint32(back + 1)
    return has_moved


@inlined
def _pivots(network: Topology, work: Workspace, node: int, arc: int) -> bool:
    """Makes the arc the node's next hop, if that lowers the cost or the node has none."""
    hop, parent, flow, distance, channel = work.hop, work.parent, work.flow, work.distance, network.channel
    gaining, losing, amount = work.gaining, work.losing, flow[node]
    if amount > 0:
        rise = _rise(work, channel[arc], amount) + _rise(work, channel[hop[node]], -amount)
        new, old, gainers, losers = network.head[arc], parent[node], 0, 0
        while new != old:
            if distance[old] > distance[new]:
                rise += _rise(work, channel[hop[old]], -amount)
                losing[losers], losers, old = old, losers + 1, parent[old]
            else:
                rise += _rise(work, channel[hop[new]], amount)
                gaining[gainers], gainers, new = new, gainers + 1, parent[new]
        if not (rise < 0 or hop[node] == len(network.tail)):
            return False
        _shift(work, channel[arc], amount)
        _shift(work, channel[hop[node]], -amount)
        for each in gaining[:gainers]:
            _shift(work, channel[hop[each]], amount)
            flow[each] += amount
        for each in losing[:losers]:
            _shift(work, channel[hop[each]], -amount)
            flow[each] -= amount
    hop[node], parent[node] = arc, network.head[arc]
    return True


@inlined
def _rise(work: Workspace, channel: int, amount: float) -> float:
    """By how much the channel's cost rises with `amount` more load."""
    before, after = (
        max(work.pull[channel], 0.0),
        max(work.pull[channel] + work.curvature[channel] * amount, 0.0),
    )
    return (after * after - before * before) * work.compliance[channel] + work.toll[channel] * amount


@inlined
def _shift(work: Workspace, channel: int, amount: float) -> None:
    work.load[channel] += amount
    work.pull[channel] += work.curvature[channel] * amount
    work.length[channel] = max(work.pull[channel], 0.0) + work.toll[channel]
