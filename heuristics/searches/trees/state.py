"""The arrays that the search on routing trees works on.

Q counts the situations, R the destinations, F the cost functions (the last charges nothing) and J their pieces.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.base.ragged import Ragged
from ndc.heuristics.kernels.graph import graph_of
from ndc.heuristics.searches.trees.coarse import Coarse
from ndc.plan.purchasing.cheapest import FORGIVEN
from ndc.problem.problem import INTACT


class Network(NamedTuple):
    tail: Ints  # A
    head: Ints  # A
    leaving_start: Ints
    leaving: Ints
    channel: Ints  # A
    link: Ints  # C
    target: Ints  # R
    period: Ints  # Q
    weight: Floats  # Q: probability times length, 0 round a failure
    working: Bools  # Q×L
    unit_cost: Floats  # Q×A, weighted, and never quite 0
    function: Ints  # Q×L
    points: Floats  # F×(J+1), ending in infinity
    rises: Floats  # F×J: by how much the slope rises at each point
    by_utilization: Bools  # F


class Offer(NamedTuple):
    """What can be built, and at what price."""

    capacity: Floats  # T×L
    open_cost: Floats  # T×L
    keep_cost: Floats  # T×L
    stays_open: Bools  # T×L: it must be open, or that is free
    module_size: Floats  # L×M
    module_cost: Floats  # T×L×M
    max_modules: Floats  # T×L


class State(NamedTuple):
    hop: Ints  # Q×R×N: an arc, or -1 at the destination and where it is out of reach
    flow: Floats  # Q×R×N: the traffic that starts at the node or passes it
    load: Floats  # Q×C
    cost: Floats  # Q: operating cost and penalties
    is_open: Ints  # T×L
    buy: Ints  # T×L×M
    installed: Floats  # T×L, 0 where closed

    def copy(self) -> "State":
        return State._make(array.copy() for array in self)


class Prices(NamedTuple):
    """Each corner of a cost function is rounded over `softness` times its load, to either side."""

    softness: float
    overload: float
    trespass: float
    """For a unit on a link that is closed or has failed."""


class Desk(NamedTuple):
    """The situation that is being worked on, laid out for speed."""

    room: Floats  # C
    kinks: Floats  # C×(J+1)
    rises: Floats  # C×J
    cost: Floats  # C
    slope: Floats  # C
    usable_end: Ints  # N: the node's usable arcs run from its `leaving_start` to here
    usable: Ints  # A
    distance: Floats  # N
    order: Ints  # N
    stack: Ints  # N
    mark: Ints  # N+1: the last is the stamp in use


def network_of(coarse: Coarse, least_unit_cost: float) -> Network:
    problem = coarse.problem
    graph, situations = graph_of(problem), problem.situations()
    scenario, period, failed = np.array(situations).T
    weight = problem.probability[scenario] * coarse.length[period] * (failed == INTACT)
    by_demand = problem.demand_unit_cost
    unit_cost = problem.unit_cost if by_demand is None else by_demand.mean(axis=2)
    pieces = max((len(function.points) for function in problem.functions), default=1)
    points = np.full((len(problem.functions) + 1, pieces + 1), np.inf)
    rises = np.zeros((len(points), pieces))
    for index, function in enumerate(problem.functions):
        points[index, : len(function.points)] = function.points
        rises[index, : len(function.points)] = np.diff(function.slopes, prepend=0)
    return Network(
        tail=graph.tail,
        head=graph.head,
        leaving_start=graph.leaving_start,
        leaving=graph.leaving,
        channel=ints(problem.arcs.channel),
        link=ints(problem.arcs.channel_link),
        target=ints(np.unique(problem.demands.target)),
        period=ints(period),
        weight=floats(weight),
        working=np.array([problem.working(situation) for situation in situations]),
        unit_cost=floats(weight[:, None] * unit_cost[scenario, period] + least_unit_cost),
        function=ints(problem.links.load_cost[scenario, period] % len(points)),
        points=points,
        rises=rises,
        by_utilization=np.array([*(function.by_utilization for function in problem.functions), False]),
    )


def offer_of(coarse: Coarse) -> Offer:
    links = coarse.problem.links
    is_free = ~(links.open_cost.any(axis=0) | links.keep_cost.any(axis=0))
    return Offer(
        floats(links.capacity),
        floats(links.open_cost),
        floats(links.keep_cost),
        np.array(links.always_open | is_free, order="C"),
        floats(links.module_size),
        floats(links.module_cost),
        floats(links.max_modules),
    )


def sent_by(coarse: Coarse, network: Network) -> Floats:
    """Q×R×N: the traffic that starts at each node, on a grid on which sums are exact, so that no dust is left."""
    problem, demands = coarse.problem, coarse.problem.demands
    scenario, period, _ = np.array(problem.situations()).T
    sent = np.zeros((len(period), len(network.target), len(problem.nodes.names)))
    tree = np.searchsorted(network.target, demands.target)
    cell = np.arange(len(period))[:, None], tree, demands.source
    np.add.at(sent, cell, demands.volume[scenario, period])
    grid = 2.0 ** (np.ceil(np.log2(sent.sum(axis=(1, 2)).max())) - 51)
    return np.ceil(sent * (1 - FORGIVEN / 2) / grid) * grid


def desk_for(network: Network) -> Desk:
    channels, nodes, pieces = len(network.link), len(network.leaving_start) - 1, network.rises.shape[1]
    return Desk(
        room=np.zeros(channels),
        kinks=np.zeros((channels, pieces + 1)),
        rises=np.zeros((channels, pieces)),
        cost=np.zeros(channels),
        slope=np.zeros(channels),
        usable_end=np.zeros(nodes, np.int64),
        usable=np.zeros(len(network.tail), np.int64),
        distance=np.zeros(nodes),
        order=np.zeros(nodes, np.int64),
        stack=np.zeros(nodes, np.int64),
        mark=np.zeros(nodes + 1, np.int64),
    )


def paths_along(network: Network, hop: Ints, source: Ints, tree: Ints) -> Ragged:
    """The arcs that lead from each source to the root of its tree, under the next hops (R×N) of one situation."""
    route, arc = np.arange(len(source)), hop[tree, source]
    owners, steps = [route[:0]], [route[:0]]
    while (underway := arc >= 0).any():
        route, arc = route[underway], arc[underway]
        owners.append(route)
        steps.append(arc)
        arc = hop[tree[route], network.head[arc]]
    by_route = Ragged.grouping(np.concatenate(owners), len(source))
    return Ragged(by_route.start, np.concatenate(steps)[by_route.values])
