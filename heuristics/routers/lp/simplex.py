"""The cheapest routing of one situation, by path generation, from whatever basis the last solve left.

    minimise  Σ_paths cost · x + Σ_channels slope · min(load, room) + penalty · max(load - room, 0)

Overflow is allowed at a penalty, so that every basis stays feasible when the design changes. Any prices
π >= slope give the bound  Σ_d volume · distance under (cost + π) - Σ (π - slope) · room,  which ends a solve
early, and which certifies an optimum whatever rounding has done to the inverse.
"""

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.kernels.compiled import inner
from ndc.heuristics.kernels.dijkstra import EVERY_NODE, dijkstra
from ndc.heuristics.kernels.graph import Graph
from ndc.heuristics.routers.lp.basis import NOBODY, OVER, PINNED, WITHIN, Basis, Traffic, Workspace
from ndc.heuristics.routers.lp.pivoting import enter_path, refine, release

_MOST_ROUNDS = 500
_MOST_PASSES = 8
_PIVOTS_BETWEEN_REFINEMENTS = 120


@inner
def restart(traffic: Traffic, basis: Basis, work: Workspace, situation: int, penalty: float) -> None:
    """Every demand on its cheapest path, whatever overflows."""
    channels, demands = len(work.room), len(traffic.source)
    for channel in range(channels):
        work.price[channel] = work.slope[channel] if work.room[channel] > 0 else penalty
        basis.held[situation, channel], basis.status[situation, channel] = channel, WITHIN
        basis.owner[situation, demands + channel], basis.amount[situation, demands + channel] = NOBODY, 0.0
        basis.load[situation, channel] = 0.0
        for position in range(channels):
            basis.inverse[situation, channel, position] = -1.0 if position == channel else 0.0
    for row in range(basis.changed.shape[1]):
        basis.changed[situation, row] = True
    costs, route, root = traffic.unit_cost[traffic.tariff[situation]], basis.route[situation], NOBODY
    for demand in traffic.by_source:
        volume = traffic.volume[situation, demand]
        basis.owner[situation, demand], basis.amount[situation, demand] = demand, volume
        basis.cost[situation, demand], route[demand, 0] = 0.0, 0
        if volume > 0:
            _, root = shortest_path(traffic, traffic.graph, work, costs, demand, root, np.inf, route[demand])
        for hop in range(1, route[demand, 0] + 1):
            basis.cost[situation, demand] += costs[demand if len(costs) > 1 else 0, route[demand, hop]]
            basis.load[situation, traffic.channel[route[demand, hop]]] += volume


@inner
def solve(
    traffic: Traffic,
    basis: Basis,
    work: Workspace,
    situation: int,
    penalty: float,
    cutoff: float,
    any_will_do: bool,
) -> float:
    """Gives a lower bound, which is the optimum unless it is above `cutoff` or any fitting routing will do."""
    costs, route = traffic.unit_cost[traffic.tariff[situation]], basis.route[situation]
    found, found_for, price, channel_of = work.found, work.found_for, work.price, traffic.channel
    tolerance, bound, count = (1e-3 if any_will_do else 1e-12) * penalty, 0.0, 0
    keep_open_arcs(traffic, work)
    steepest = 0.0
    for _ in range(_MOST_ROUNDS):
        if work.wear[situation] > _PIVOTS_BETWEEN_REFINEMENTS and not refine(traffic, basis, work, situation):
            restart(traffic, basis, work, situation, penalty)
        _set_prices(basis, work, situation, penalty)
        for _ in range(_MOST_PASSES):
            least, steepest = max(tolerance, steepest / 2), 0.0
            pivots = release(basis, work, situation, penalty, tolerance)
            for index in range(min(count, len(found))):
                demand, cost, gain = found_for[index], 0.0, 0.0
                for hop in range(1, found[index, 0] + 1):
                    cost += costs[demand if len(costs) > 1 else 0, found[index, hop]]
                    gain += price[channel_of[found[index, hop]]]
                for hop in range(1, route[demand, 0] + 1):
                    gain -= price[channel_of[route[demand, hop]]]
                gain += cost - basis.cost[situation, demand]
                if gain < -least:
                    enter_path(traffic, basis, work, situation, index, cost, gain)
                    pivots += 1
                steepest = max(steepest, -gain)
            if any_will_do and fits(basis, work.room, situation):
                return 0.0
            if work.wear[situation] > 2 * _PIVOTS_BETWEEN_REFINEMENTS:
                refine(traffic, basis, work, situation)
            if pivots == 0 and steepest <= tolerance:
                break
        bound, before, root = 0.0, count, NOBODY
        for channel in range(len(price)):
            price[channel] = max(price[channel], work.slope[channel])
            bound -= (price[channel] - work.slope[channel]) * work.room[channel]
        for demand in traffic.by_source:
            if traffic.volume[situation, demand] > 0:
                length = basis.cost[situation, demand]
                for hop in range(1, route[demand, 0] + 1):
                    length += price[channel_of[route[demand, hop]]]
                index, enough = count % len(found), length - 2 * tolerance
                distance, root = shortest_path(
                    traffic, work.open_graph, work, costs, demand, root, enough, found[index]
                )
                bound += traffic.volume[situation, demand] * distance
                if distance < enough:
                    found_for[index], steepest = demand, max(steepest, length - distance)
                    count += 1
        if bound > cutoff or (count == before and pivots == 0):
            break
    return bound


@inner
def fits(basis: Basis, room: Floats, situation: int) -> bool:
    load, dust = basis.load[situation], 0.0
    for channel in range(len(room)):
        dust = max(dust, 1e-13 * load[channel])
    for channel in range(len(room)):  # noqa: SIM110
        if load[channel] > room[channel] * (1 + 1e-9) + dust:
            return False
    return True


@inner
def unit_costs(basis: Basis, situation: int) -> float:
    total = 0.0
    for slot in range(basis.amount.shape[1]):
        total += basis.amount[situation, slot] * basis.cost[situation, slot]
    return total


@inner
def keep_open_arcs(traffic: Traffic, work: Workspace) -> None:
    graph, kept, count = traffic.graph, work.open_graph, 0
    for node in range(len(graph.leaving_start) - 1):
        for position in range(graph.leaving_start[node], graph.leaving_start[node + 1]):
            if work.room[traffic.channel[graph.leaving[position]]] > 0:
                kept.leaving[count] = graph.leaving[position]
                count += 1
        kept.leaving_start[node + 1] = count


@inner
def shortest_path(
    traffic: Traffic,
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
    source, node, table = traffic.source[demand], traffic.target[demand], demand if len(costs) > 1 else 0
    if len(traffic.candidates):
        distance, start, arcs = np.inf, traffic.path_start, traffic.path_arcs
        for candidate in range(traffic.candidates[demand], traffic.candidates[demand + 1]):
            length = 0.0
            for step in range(start[candidate], start[candidate + 1]):
                length += costs[table, arcs[step]] + work.price[traffic.channel[arcs[step]]]
            if length < min(distance, enough):
                path[0] = start[candidate + 1] - start[candidate]
                for hop in range(path[0]):
                    path[hop + 1] = arcs[start[candidate] + hop]
            distance = min(distance, length)
        return distance, root
    if root != source or len(costs) > 1:
        for position in range(graph.leaving_start[-1] if root < 0 or len(costs) > 1 else 0):
            arc = graph.leaving[position]
            work.weight[arc] = costs[table, arc] + work.price[traffic.channel[arc]]
        dijkstra(graph, work.weight, source, node if len(costs) > 1 else EVERY_NODE, work.tree)
        work.effort[0] += 1
    distance, arc_into = work.tree.distance[node], work.tree.arc_into
    if distance < enough:
        hops = 0
        while node != source:
            hops, node = hops + 1, graph.tail[arc_into[node]]
        path[0], node = hops, traffic.target[demand]
        for hop in range(hops, 0, -1):
            path[hop], node = arc_into[node], graph.tail[arc_into[node]]
    return distance, source


@inner
def _set_prices(basis: Basis, work: Workspace, situation: int, penalty: float) -> None:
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
