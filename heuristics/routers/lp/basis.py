"""The arrays of the routing LPs, one LP for each situation (Q in shapes). `simplex` says what they mean."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.base.ragged import Ragged
from ndc.heuristics.kernels.compiled import inner
from ndc.heuristics.kernels.dijkstra import Tree, tree_for
from ndc.heuristics.kernels.graph import Graph, graph_of
from ndc.heuristics.loads.ceilings import carried_shares, ceilings
from ndc.plan.plan import Routing
from ndc.problem.problem import INTACT, Problem, Situation

WITHIN, OVER, PINNED = 0, 1, 2
"""A channel's load is basic, on one side of its capacity, or else nonbasic."""
NOBODY: Any = np.int64(-1)
"""No demand, node or link. For a plain constant, numba would compile a function that it is passed to once more."""


class Traffic(NamedTuple):
    graph: Graph
    channel: Ints  # A
    link: Ints  # C
    first_arc: Ints  # L
    source: Ints  # D
    target: Ints  # D
    by_source: Ints  # D
    volume: Floats  # Q×D
    ceiling: Floats  # Q×C: the share of its capacity that a channel may use
    tariff: Ints  # Q: which table of `unit_cost` holds; the last is all 0
    unit_cost: Floats  # tables × (1 or D) × A
    candidates: Ints  # D+1, into `path_start`; empty if every path is allowed
    path_start: Ints
    path_arcs: Ints


class Basis(NamedTuple):
    """Slot d holds demand d's key path. Slot D + p belongs to position p of the working basis."""

    inverse: Floats  # Q×C×C, by channel and then position
    route: Ints  # Q×(D+C)×N: the number of arcs, then the arcs
    owner: Ints  # Q×(D+C): a demand, or NOBODY where the position holds a load
    amount: Floats  # Q×(D+C)
    cost: Floats  # Q×(D+C), of a unit
    held: Ints  # Q×C: the channel whose load a position holds
    status: Ints  # Q×C
    load: Floats  # Q×C
    changed: Bools  # Q×(C+D+C): rows of `inverse`, then of `route`, since the last copy


class Workspace(NamedTuple):
    room: Floats  # C
    slope: Floats  # C: added to the unit costs
    price: Floats  # C
    direction: Floats  # C
    moving: Ints  # C: the positions at which `direction` is not 0
    key_rate: Floats  # D
    weight: Floats  # A
    open_graph: Graph
    tree: Tree
    found: Ints  # paths worth trying, like `Basis.route`
    found_for: Ints
    wear: Ints  # Q: pivots since the inverse was refined
    effort: Ints  # one counter, of pivots and shortest paths


def traffic_of(problem: Problem, situations: Sequence[Situation]) -> Traffic:
    arcs, demands, paths = problem.arcs, problem.demands, problem.paths
    scenario, period, failure = np.array(situations).T
    by_demand = (
        problem.unit_cost[:, :, None] if problem.demand_unit_cost is None else problem.demand_unit_cost
    )
    is_intact = failure == INTACT
    tables = by_demand[scenario[is_intact], period[is_intact]]
    listed = Ragged.of([]) if paths is None else paths.arcs
    return Traffic(
        graph_of(problem),
        ints(arcs.channel),
        ints(arcs.channel_link),
        ints(arcs.of_link[:, 0]),
        ints(demands.source),
        ints(demands.target),
        ints(np.argsort(demands.source, kind="stable")),
        floats(demands.volume[scenario, period] * carried_shares(problem, situations)),
        floats(ceilings(problem, situations)),
        ints(np.where(is_intact, np.cumsum(is_intact) - 1, len(tables))),
        floats(np.concatenate([tables, np.zeros((1, *tables.shape[1:]))])),
        ints([] if paths is None else np.searchsorted(paths.demand, np.arange(len(demands.names) + 1))),
        ints(listed.start),
        ints(listed.values),
    )


def basis_for(traffic: Traffic) -> Basis:
    (count, demands), channels = traffic.volume.shape, len(traffic.link)
    slots, nodes = (count, demands + channels), len(traffic.graph.leaving_start) - 1
    return Basis(
        np.zeros((count, channels, channels)),
        np.zeros((*slots, nodes), np.int32),
        np.zeros(slots, np.int64),
        np.zeros(slots),
        np.zeros(slots),
        np.zeros((count, channels), np.int64),
        np.zeros((count, channels), np.int64),
        np.zeros((count, channels)),
        np.zeros((count, 2 * channels + demands), bool),
    )


def workspace_for(traffic: Traffic) -> Workspace:
    graph, channels, demands = traffic.graph, len(traffic.link), len(traffic.source)
    found = 2 * demands + 16
    return Workspace(
        np.zeros(channels),
        np.zeros(channels),
        np.zeros(channels),
        np.zeros(channels),
        np.zeros(channels, np.int64),
        np.zeros(demands),
        np.zeros(len(graph.tail)),
        graph._replace(leaving_start=graph.leaving_start.copy(), leaving=graph.leaving.copy()),
        tree_for(graph),
        np.zeros((found, len(graph.leaving_start) - 1), np.int32),
        np.zeros(found, np.int64),
        np.zeros(len(traffic.volume), np.int64),
        np.zeros(1, np.int64),
    )


def routing_in(traffic: Traffic, basis: Basis, situation: int, room: Floats) -> Routing:
    """Without the dust that rounding leaves on paths, least of all on those over a channel without room."""
    slots = np.flatnonzero((basis.owner[situation] != NOBODY) & (basis.amount[situation] > 0))
    demand, route = basis.owner[situation, slots], basis.route[situation, slots].astype(np.int64)
    paths = Ragged.with_lengths(route[:, 0], route[:, 1:][np.arange(route.shape[1] - 1) < route[:, :1]])
    amount = basis.amount[situation, slots]
    real = (amount > 1e-10 * traffic.volume[situation, demand]) & (
        paths.sums(room[traffic.channel] == 0) == 0
    )
    total = np.bincount(demand, amount * real)[demand]
    kept = np.flatnonzero(real)[np.argsort(demand[real], kind="stable")]
    return Routing(demand[kept], amount[kept] / total[kept], paths.take(kept))


@inner
def copy_changes(origin: Basis, copy: Basis, changed: Bools, situation: int) -> None:
    """Keep or take back what has happened to one LP."""
    channels = origin.load.shape[1]
    for channel in range(channels):
        copy.held[situation, channel] = origin.held[situation, channel]
        copy.status[situation, channel] = origin.status[situation, channel]
        copy.load[situation, channel] = origin.load[situation, channel]
        if changed[situation, channel]:
            changed[situation, channel] = False
            for position in range(channels):
                copy.inverse[situation, channel, position] = origin.inverse[situation, channel, position]
    for slot in range(origin.owner.shape[1]):
        copy.amount[situation, slot] = origin.amount[situation, slot]
        if changed[situation, channels + slot]:
            changed[situation, channels + slot] = False
            copy.owner[situation, slot] = origin.owner[situation, slot]
            copy.cost[situation, slot] = origin.cost[situation, slot]
            for hop in range(origin.route[situation, slot, 0] + 1):
                copy.route[situation, slot, hop] = origin.route[situation, slot, hop]
