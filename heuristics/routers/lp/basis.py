"""The arrays of the routing LPs, one LP for each situation (Q in shapes). `simplex` says what they mean."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.base.jit.compiled import inner
from ndc.base.ragged import Ragged
from ndc.heuristics.kernels.dijkstra import Tree, tree_for
from ndc.heuristics.kernels.graph import Graph, graph_of
from ndc.heuristics.loads.ceilings import carried_shares, ceilings
from ndc.plan.plan import Routing
from ndc.plan.purchasing.envelopes import arc_prices
from ndc.problem.problem import INTACT, Problem, Situation

WITHIN, OVER, PINNED = 0, 1, 2
"""A channel's load is a basic variable, below its capacity or above it; or it is pinned, mostly at the capacity."""
NOBODY: Any = np.int64(-1)
"""No demand, node or link. For a plain constant, numba would compile a function that it is passed to once more."""
_PERTURBATION = 4e-10
PENALTY = 1000
"""For a unit of overflow, in costs of the most expensive path."""


class LpData(NamedTuple):
    """What the LPs are about, but for the capacities."""

    graph: Graph
    channel: Ints  # A: each arc's channel
    link: Ints  # C: each channel's link
    first_arc: Ints  # L: an arc of each link
    source: Ints  # D: each demand's first node
    target: Ints  # D: its last node
    by_source: Ints  # D: the demands, sorted so that those of a source share one tree of shortest paths
    volume: Floats  # Q×D: what must be carried
    ceiling: Floats  # Q×C: the share of its capacity that a channel may use
    cost_table: Ints  # Q: which table of `unit_cost` holds; the last is all 0
    unit_cost: Floats  # tables × (1 or D) × A
    candidates: Ints  # D+1: each demand's first allowed path; empty if every path is allowed
    path_start: Ints  # where each allowed path starts in `path_arcs`
    path_arcs: Ints
    is_priced: Bools  # Q: the situation has unit costs. Elsewhere any routing that fits will do.
    length: Floats  # C: the cost of a channel where there are no unit costs, which keeps paths short
    stretch: Floats  # C: factors just above 1 that make the capacities unequal, against degenerate pivots
    most_paid: float  # by a unit of traffic on any path
    penalty: float  # for a unit of overflow


class Basis(NamedTuple):
    """The paths in use. Slot d holds demand d's key path. Slot D + p belongs to position p of the working basis."""

    inverse: Floats  # Q×C×C: of the working basis, by channel and then position
    route: Ints  # Q×(D+C)×N: each slot's path, as the number of arcs and then the arcs
    owner: Ints  # Q×(D+C): its demand, or NOBODY where the position holds a channel's load
    amount: Floats  # Q×(D+C): the traffic on it
    cost: Floats  # Q×(D+C): what a unit pays on it
    held: Ints  # Q×C: the channel whose load a position holds
    status: Ints  # Q×C: WITHIN, OVER or PINNED
    load: Floats  # Q×C: of each channel
    changed: Bools  # Q×(C+D+C): the rows of `inverse`, then of `route`, that differ from the last copy


class Workspace(NamedTuple):
    """For the one LP that is being solved."""

    room: Floats  # C: the load that a channel takes without overflow
    slope: Floats  # C: added to the unit costs
    price: Floats  # C: the dual values
    direction: Floats  # C: the entering variable's column, by position of the working basis
    moving: Ints  # C: the positions at which `direction` is not 0
    key_rate: Floats  # D: how fast each key path's amount changes along it; 0 between pivots
    weight: Floats  # A: the lengths for shortest paths
    open_graph: Graph  # only the arcs that have room
    tree: Tree  # the last shortest paths
    found: Ints  # paths worth trying, laid out like `Basis.route`
    found_for: Ints  # their demands
    pivots: Ints  # Q: since the inverse was last refined
    effort: Ints  # one counter, of all pivots and shortest paths


def lp_data(problem: Problem, situations: Sequence[Situation], rng: np.random.Generator) -> LpData:
    arcs, demands, paths = problem.arcs, problem.demands, problem.paths
    scenario, period, failure = np.array(situations).T
    by_demand = problem.demand_unit_cost
    by_demand = problem.unit_cost[:, :, None] if by_demand is None else by_demand
    is_intact = failure == INTACT
    tables = by_demand[scenario[is_intact], period[is_intact]]
    tables = np.concatenate([tables, np.zeros((1, *tables.shape[1:]))])
    cost_table, highest = np.where(is_intact, np.cumsum(is_intact), len(tables)) - 1, tables.max(axis=(1, 2))
    length = np.zeros(arcs.channel_count)
    length[arcs.channel] = arc_prices(problem)
    scale = highest.max() or length.max()
    most_paid = float(scale * len(problem.nodes.names))
    listed = Ragged.of([]) if paths is None else paths.arcs
    return LpData(
        graph_of(problem),
        ints(arcs.channel),
        ints(arcs.channel_link),
        ints(arcs.of_link[:, 0]),
        ints(demands.source),
        ints(demands.target),
        ints(np.argsort(demands.source, kind="stable")),
        floats(demands.volume[scenario, period] * carried_shares(problem, situations)),
        floats(ceilings(problem, situations)),
        ints(cost_table),
        floats(tables),
        ints([] if paths is None else np.searchsorted(paths.demand, np.arange(len(demands.names) + 1))),
        ints(listed.start),
        ints(listed.values),
        highest[cost_table] > 0,
        length * scale / length.max(),
        1 + _PERTURBATION * rng.uniform(0.2, 1, len(length)),
        most_paid,
        PENALTY * most_paid,
    )


def basis_for(data: LpData) -> Basis:
    (count, demands), channels = data.volume.shape, len(data.link)
    slots, nodes = (count, demands + channels), len(data.graph.leaving_start) - 1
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


def workspace_for(data: LpData) -> Workspace:
    graph, channels, demands = data.graph, len(data.link), len(data.source)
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
        np.zeros(len(data.volume), np.int64),
        np.zeros(1, np.int64),
    )


def routing_in(data: LpData, basis: Basis, situation: int, room: Floats) -> Routing:
    """An LP's solution, without the tiny amounts that rounding leaves, and without paths over a channel with no `room`."""
    slots = np.flatnonzero((basis.owner[situation] != NOBODY) & (basis.amount[situation] > 0))
    demand, route = basis.owner[situation, slots], basis.route[situation, slots].astype(np.int64)
    paths = Ragged.with_lengths(route[:, 0], route[:, 1:][np.arange(route.shape[1] - 1) < route[:, :1]])
    amount = basis.amount[situation, slots]
    real = (amount > 1e-10 * data.volume[situation, demand]) & (paths.sums(room[data.channel] == 0) == 0)
    total = np.bincount(demand, amount * real)[demand]
    kept = np.flatnonzero(real)[np.argsort(demand[real], kind="stable")]
    return Routing(demand[kept], amount[kept] / total[kept], paths.take(kept))


@inner
def copy_changes(origin: Basis, copy: Basis, changed: Bools, situation: int) -> None:
    """Makes one LP's basis in `copy` equal to that in `origin`. Of the large arrays, only `changed` rows are copied."""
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
