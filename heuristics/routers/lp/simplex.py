"""The cheapest routing of one situation, by path generation, from whatever basis the last solve left.

    minimise  Σ_paths cost · x + Σ_channels slope · min(load, room) + penalty · max(load - room, 0)

Overflow is allowed at a penalty, so that every basis stays feasible when the design changes. Any prices
π >= slope give the bound  Σ_d volume · distance under (cost + π) - Σ (π - slope) · room,  which ends a solve
early, and which certifies an optimum whatever rounding has done to the inverse.
"""

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.base.jit.compiled import ZERO, inner
from ndc.heuristics.kernels.dijkstra import EVERY_NODE, dijkstra
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.routers.lp.basis import NOBODY, OVER, PINNED, WITHIN, Basis, LpData, Workspace
from ndc.heuristics.routers.lp.pivoting import enter_path, refine, release

_MOST_ROUNDS = 500
_MOST_PASSES = 8
_PIVOTS_BETWEEN_REFINEMENTS = 120


@inner
def restart(data: LpData, basis: Basis, work: Workspace, situation: int, penalty: float) -> None:
    """Every demand on its cheapest path, whatever overflows."""
    channels, demands = len(work.room), len(data.source)
    for channel in range(channels):
        work.price[channel] = work.slope[channel] if work.room[channel] > 0 else penalty
        basis.held[situation, channel], basis.status[situation, channel] = channel, WITHIN
        basis.owner[situation, demands + channel], basis.amount[situation, demands + channel] = NOBODY, 0.0
        basis.load[situation, channel] = 0.0
        for position in range(channels):
            basis.inverse[situation, channel, position] = -1.0 if position == channel else 0.0
    for row in range(basis.changed.shape[1]):
        basis.changed[situation, row] = True
    costs, route, root = data.unit_cost[data.cost_table[situation]], basis.route[situation], NOBODY
    for demand in data.by_source:
        volume = data.volume[situation, demand]
        basis.owner[situation, demand], basis.amount[situation, demand] = demand, volume
        basis.cost[situation, demand], route[demand, 0] = 0.0, 0
        if volume > 0:
            _, root = shortest_path(data, data.graph, work, costs, demand, root, np.inf, route[demand])
        for hop in range(1, route[demand, 0] + 1):
            basis.cost[situation, demand] += costs[demand if len(costs) > 1 else 0, route[demand, hop]]
            basis.load[situation, data.channel[route[demand, hop]]] += volume


@inner
def solve(
    data: LpData,
    basis: Basis,
    work: Workspace,
    situation: int,
    penalty: float,
    cutoff: float,
    stop_if_fits: bool,
) -> float:
    """Gives a lower bound, which is the optimum unless it is above `cutoff` or the solve stops at a fit."""
    tolerance, bound = (1e-3 if stop_if_fits else 1e-12) * penalty, 0.0
    path_count, steepest = ZERO, 0.0
    _keep_open_arcs(data, work)
    for _ in range(_MOST_ROUNDS):
        if work.pivots[situation] > _PIVOTS_BETWEEN_REFINEMENTS and not refine(data, basis, work, situation):
            restart(data, basis, work, situation, penalty)
        _set_prices(basis, work, situation, penalty)
        for _ in range(_MOST_PASSES):
            pivots = release(basis, work, situation, penalty, tolerance)
            entered, steepest = _enter_found(
                data, basis, work, situation, path_count, max(tolerance, steepest / 2)
            )
            pivots += entered
            if stop_if_fits and fits(basis, work.room, situation):
                return 0.0
            if work.pivots[situation] > 2 * _PIVOTS_BETWEEN_REFINEMENTS:
                refine(data, basis, work, situation)
            if pivots == 0 and steepest <= tolerance:
                break
        before = path_count
        bound, path_count, gain = _find_paths(data, basis, work, situation, path_count, tolerance)
        steepest = max(steepest, gain)
        if bound > cutoff or (path_count == before and pivots == 0):
            break
    return bound


@inner
def _enter_found(
    data: LpData, basis: Basis, work: Workspace, situation: int, path_count: int, least_gain: float
) -> tuple[int, float]:
    """Brings in each path found so far that gains enough for a unit. Gives how many did, and the highest gain."""
    costs, route = data.unit_cost[data.cost_table[situation]], basis.route[situation]
    found, price, channel_of, entered, steepest = work.found, work.price, data.channel, 0, 0.0
    for index in range(min(path_count, len(found))):
        demand, cost, reduced_cost = work.found_for[index], 0.0, 0.0
        for hop in range(1, found[index, 0] + 1):
            cost += costs[demand if len(costs) > 1 else 0, found[index, hop]]
            reduced_cost += price[channel_of[found[index, hop]]]
        for hop in range(1, route[demand, 0] + 1):
            reduced_cost -= price[channel_of[route[demand, hop]]]
        reduced_cost += cost - basis.cost[situation, demand]
        if reduced_cost < -least_gain:
            enter_path(data, basis, work, situation, index, cost, reduced_cost)
            entered += 1
        steepest = max(steepest, -reduced_cost)
    return entered, steepest


@inner
def _find_paths(
    data: LpData, basis: Basis, work: Workspace, situation: int, path_count: int, tolerance: float
) -> tuple[float, int, float]:
    """Notes each shortest path that beats its key path. Gives the prices' bound, the new count and the highest gain."""
    costs, route, price = data.unit_cost[data.cost_table[situation]], basis.route[situation], work.price
    bound, root, steepest = 0.0, NOBODY, 0.0
    for channel in range(len(price)):
        price[channel] = max(price[channel], work.slope[channel])
        bound -= (price[channel] - work.slope[channel]) * work.room[channel]
    for demand in data.by_source:
        if data.volume[situation, demand] > 0:
            length = basis.cost[situation, demand]
            for hop in range(1, route[demand, 0] + 1):
                length += price[data.channel[route[demand, hop]]]
            index, enough = path_count % len(work.found), length - 2 * tolerance
            distance, root = shortest_path(
                data, work.open_graph, work, costs, demand, root, enough, work.found[index]
            )
            bound += data.volume[situation, demand] * distance
            if distance < enough:
                work.found_for[index], steepest = demand, max(steepest, length - distance)
                path_count += 1
    return bound, path_count, steepest


@inner
def fits(basis: Basis, room: Floats, situation: int) -> bool:
    load, noise = basis.load[situation], 0.0
    for channel in range(len(room)):
        noise = max(noise, 1e-13 * load[channel])
    for channel in range(len(room)):  # noqa: SIM110
        if load[channel] > room[channel] * (1 + 1e-9) + noise:
            return False
    return True


@inner
def unit_costs(basis: Basis, situation: int) -> float:
    total = 0.0
    for slot in range(basis.amount.shape[1]):
        total += basis.amount[situation, slot] * basis.cost[situation, slot]
    return total


@inner
def _keep_open_arcs(data: LpData, work: Workspace) -> None:
    graph, kept, count = data.graph, work.open_graph, 0
    for node in range(len(graph.leaving_start) - 1):
        for position in range(graph.leaving_start[node], graph.leaving_start[node + 1]):
            if work.room[data.channel[graph.leaving[position]]] > 0:
                kept.leaving[count] = graph.leaving[position]
                count += 1
        kept.leaving_start[node + 1] = count


@inner
def shortest_path(
    data: LpData,
    graph: Graph,
    work: Workspace,
    costs: Floats,
    demand: int,
    root: int,
    enough: float,
    path: Ints,
) -> tuple[float, int]:
    """The demand's distance under its costs and the prices. The path is written only if it is below `enough`.

    `root` is the node that the workspace's tree was grown from under the same prices, or -1. It is given back.
    """
    source, node, table = data.source[demand], data.target[demand], demand if len(costs) > 1 else 0
    if len(data.candidates):
        distance, start, arcs = np.inf, data.path_start, data.path_arcs
        for candidate in range(data.candidates[demand], data.candidates[demand + 1]):
            length = 0.0
            for step in range(start[candidate], start[candidate + 1]):
                length += costs[table, arcs[step]] + work.price[data.channel[arcs[step]]]
            if length < min(distance, enough):
                path[0] = start[candidate + 1] - start[candidate]
                for hop in range(path[0]):
                    path[hop + 1] = arcs[start[candidate] + hop]
            distance = min(distance, length)
        return distance, root
    if root != source or len(costs) > 1:
        for position in range(graph.leaving_start[-1] if root < 0 or len(costs) > 1 else 0):
            arc = graph.leaving[position]
            work.weight[arc] = costs[table, arc] + work.price[data.channel[arc]]
        dijkstra(graph, work.weight, source, node if len(costs) > 1 else EVERY_NODE, work.tree)
        work.effort[0] += 1
    distance, arc_into = work.tree.distance[node], work.tree.arc_into
    if distance < enough:
        hops = 0
        while node != source:
            hops, node = hops + 1, graph.tail[arc_into[node]]
        path[0], node = hops, data.target[demand]
        for hop in range(hops, 0, -1):
            path[hop], node = arc_into[node], graph.tail[arc_into[node]]
    return distance, source


@inner
def _set_prices(basis: Basis, work: Workspace, situation: int, penalty: float) -> None:
    """The dual values of the basis, after the capacities may have changed."""
    status, owner, cost = basis.status[situation], basis.owner[situation], basis.cost[situation]
    basic_cost, demands = work.direction, len(work.key_rate)
    for position in range(len(status)):
        if owner[demands + position] == NOBODY:
            channel = basis.held[situation, position]
            room, load = work.room[channel], basis.load[situation, channel]
            if room == 0 or abs(load - room) > 1e-11 * room:
                status[channel] = OVER if room == 0 or load > room else WITHIN
            basic_cost[position] = work.price[channel] = (
                penalty if status[channel] == OVER else work.slope[channel]
            )
        else:
            basic_cost[position] = cost[demands + position] - cost[owner[demands + position]]
    for channel in range(len(status)):
        if status[channel] == PINNED:
            price = 0.0
            for position in range(len(status)):
                price -= basic_cost[position] * basis.inverse[situation, channel, position]
            work.price[channel] = price
