"""One period of a problem as the arrays of `state`, and the paths in them as routings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.base.ragged import Ragged
from ndc.heuristics.kernels.graph import graph_of
from ndc.heuristics.loads.ceilings import carried_shares, ceilings
from ndc.heuristics.loads.table import empty_table
from ndc.heuristics.routers.paths import state as arrays
from ndc.heuristics.routers.paths.state import UNROUTED, Costs, Desk, Network, Parcels, Routes, State
from ndc.heuristics.routers.shortest import ArcGraph
from ndc.plan.plan import Routing
from ndc.plan.purchasing.ladders import Ladders
from ndc.problem.problem import INTACT, Problem, Situation

_MOST_PARCELS, _PARCELS_A_MODULE = 1200, 6
"""Smaller parcels fill modules better, and take more moves to shift."""
_SPARE_PATHS = 100_000
_LOG = 40_000


class Choice(NamedTuple):
    """A path for each row and parcel."""

    path: Ints  # R×K: in `paths`, or UNROUTED
    paths: Ragged

    def overlaid(self, other: "Choice", rows: list[int]) -> "Choice":
        """With some rows from another choice."""
        path, is_listed = self.path.copy(), other.paths is self.paths
        path[rows] = np.where(
            other.path[rows] == UNROUTED, UNROUTED, other.path[rows] + len(self.paths) * (not is_listed)
        )
        return Choice(path, self.paths if is_listed else Ragged.joined([self.paths, other.paths]))

    def compacted(self) -> "Choice":
        is_used = np.zeros(len(self.paths) + 1, bool)
        is_used[self.path] = True
        number = np.append(np.cumsum(is_used[:-1]) - 1, UNROUTED)
        return Choice(number[self.path], self.paths.take(np.flatnonzero(is_used[:-1])))


def parcel_counts(problem: Problem) -> Ints:
    """D: into how many equal parcels each demand is cut. Under bands it stays whole, since it deviates as a whole."""
    volume, links = problem.demands.volume.max(axis=(0, 1)), problem.links
    sizes = np.append(links.module_size, links.capacity)
    sizes = sizes[(sizes > 0) & (sizes < volume.sum())]
    if not problem.routing.is_free or problem.uncertainty is not None or not len(sizes):
        return np.ones(len(volume), np.int64)
    size = max(np.quantile(sizes, 0.25, method="lower") / _PARCELS_A_MODULE, volume.sum() / _MOST_PARCELS)
    return np.maximum(np.round(volume / size), 1).astype(np.int64)


class Period:
    def __init__(self, problem: Problem, number: int) -> None:
        self.problem, self._number = problem, number
        scenarios, failures = range(len(problem.scenarios)), range(INTACT, len(problem.failures))
        self.situations = [
            Situation(scenario, number, failure) for failure in failures for scenario in scenarios
        ]
        counts = parcel_counts(problem)
        self._demand = np.repeat(np.arange(len(counts)), counts)
        self._share = 1 / counts[self._demand]
        self._middle = (
            np.arange(len(self._demand)) + 0.5 - (counts.cumsum() - counts)[self._demand]
        ) * self._share
        self._targets, destination = np.unique(problem.demands.target[self._demand], return_inverse=True)
        self._marks = np.random.default_rng(0).integers(2**62, size=len(problem.arcs))
        self.parcels = self._parcels(destination)
        self._table = empty_table(problem, self.situations, self.parcels.volume)
        self.largest_first = ints(np.argsort(-self.parcels.volume.max(axis=0), kind="stable"))

    def routes(self, ladders: Ladders, rate: Floats, weights: Floats, stored: Ragged) -> Routes:
        """With no parcel on a path yet. The store holds the candidate paths, or else `stored`."""
        problem, arcs, graph = self.problem, self.problem.arcs, graph_of(self.problem)
        ends = graph.tail, graph.head, graph.leaving_start, graph.leaving
        channels = ints(arcs.channel), ints(arcs.channel_link), ints(arcs.channel_start)
        network = Network(*ends, *channels, self._onward(rate[arcs.link]))
        changing = ("users", "user_count", "last_inside", "first_outside", "load")
        table = self._table._replace(**{name: getattr(self._table, name).copy() for name in changing})
        state = self._state(ladders, stored if problem.paths is None else problem.paths.arcs)
        can_carry = (np.diff(ladders.first) > 1)[arcs.channel_link]
        parcels = self.parcels._replace(ceiling=self.parcels.ceiling * can_carry)
        return Routes(network, parcels, self._costs(ladders, rate, weights), table, state, self._desk())

    def choice_of(self, routings: Mapping[Situation, Routing]) -> Choice:
        """A demand's parcels go to its routes in proportion to their shares."""
        path, parts, stored = np.full(self.parcels.volume.shape, UNROUTED), [Ragged.of([])], 0
        for row, situation in enumerate(self.situations):
            path[row] = path[situation.scenario]
            if (routing := routings.get(situation)) is not None and len(routing.demand):
                order = np.argsort(routing.demand, kind="stable")
                demand, reached = routing.demand[order], np.cumsum(routing.share[order])
                first = np.searchsorted(demand, self._demand)
                route = np.searchsorted(reached, np.append(0, reached)[first] + self._middle).clip(
                    max=len(order) - 1
                )
                path[row] = np.where(demand[route] == self._demand, stored + order[route], path[row])
                parts.append(routing.paths)
                stored += len(order)
        choice = Choice(path, Ragged.joined(parts))
        return self._among_candidates(choice) if self.problem.paths else choice.compacted()

    def routings(self, choice: Choice) -> dict[Situation, Routing]:
        key, routings = self._keys(choice), {}
        for row, situation in enumerate(self.situations):
            stated = choice.path[row] != UNROUTED
            if situation.failure != INTACT:
                moves = np.bincount(self._demand, stated & (key[row] != key[situation.scenario])) > 0
                stated &= moves[self._demand]
            parcel, share = np.flatnonzero(stated), self._share[stated]
            if len(self._demand) > len(self.problem.demands.names):
                _, first, alike = np.unique(key[row, parcel], return_index=True, return_inverse=True)
                parcel, share = parcel[np.sort(first)], np.bincount(alike, share)[np.argsort(first)]
            if len(parcel) or situation.failure == INTACT:
                routings[situation] = Routing(
                    self._demand[parcel], share, choice.paths.take(choice.path[row, parcel])
                )
        return routings

    def _keys(self, choice: Choice) -> Ints:
        """A simple path is its set of arcs, so a sum of random numbers tells a demand's paths apart."""
        return np.append(self._path_keys(choice.paths), 0)[choice.path] + self._demand

    def _path_keys(self, paths: Ragged) -> Ints:
        return np.diff(np.append(0, np.cumsum(self._marks[paths.values]))[paths.start])

    def _among_candidates(self, choice: Choice) -> Choice:
        paths = self.problem.paths
        assert paths is not None
        keys, wanted = self._path_keys(paths.arcs) + paths.demand, self._keys(choice)
        order = np.argsort(keys)
        found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        return Choice(np.where(keys[found] == wanted, found, UNROUTED), paths.arcs)

    def _onward(self, length: Floats) -> Floats:
        return floats(csgraph.dijkstra(ArcGraph(self.problem, length).matrix.T, indices=self._targets))

    def _parcels(self, destination: Ints) -> Parcels:
        problem, demand, now = self.problem, self._demand, self._number
        scenario = [situation.scenario for situation in self.situations]
        volume = problem.demands.volume[scenario, now] * carried_shares(problem, self.situations)
        candidates: Ints = np.zeros((0, 2), np.int64)
        if problem.paths is not None:
            candidates = np.searchsorted(problem.paths.demand, np.column_stack([demand, demand + 1]))
        siblings = (
            Ragged.grouping(destination, len(self._targets))
            if problem.routing.has_one_next_hop
            else Ragged.of([])
        )
        shape, limits = (len(problem.scenarios), len(problem.path_limits)), problem.path_limits
        length = np.zeros((*shape, len(problem.arcs)))
        limit, onward = (
            np.zeros((*shape, len(demand))),
            np.zeros((*shape, len(self._targets), len(problem.nodes.names))),
        )
        for cell in np.ndindex(*shape):
            length[cell] = limits[cell[1]].length[cell[0], now, problem.arcs.link]
            limit[cell] = limits[cell[1]].limit[cell[0], now, demand]
            onward[cell] = self._onward(length[cell])
        ends = problem.demands.source[demand], problem.demands.target[demand], destination
        source, target, destination, candidates, sibling_start, members = map(
            ints, (*ends, candidates, siblings.start, siblings.values)
        )
        carried = floats(volume[:, demand] * self._share), floats(ceilings(problem, self.situations))
        return Parcels(
            source, target, destination, candidates, sibling_start, members, *carried, length, limit, onward
        )

    def _costs(self, ladders: Ladders, rate: Floats, weights: Floats) -> Costs:
        problem, now, functions = self.problem, self._number, self.problem.functions
        by_demand = problem.demand_unit_cost
        unit_cost = (
            problem.unit_cost[:, now, None] if by_demand is None else by_demand[:, now][:, self._demand]
        )
        points, rises = np.zeros(
            (2, len(functions) + 1, max((len(each.points) for each in functions), default=1))
        )
        for index, function in enumerate(functions):
            points[index, : len(function.points)] = function.points
            rises[index, : len(function.points)] = np.diff(function.slopes, prepend=0)
        function_of = problem.links.load_cost[:, now]
        return Costs(
            *ladders[:4],
            rate=floats(rate),
            envelope=np.zeros((len(rate), 5)),
            weight=floats(weights),
            unit_cost=floats(weights[:, None, None] * unit_cost),
            function=ints(function_of[: len(weights) * (function_of >= 0).any()] % len(points)),
            points=points.copy(),
            rises=rises.copy(),
            by_utilization=np.array([*(function.by_utilization for function in functions), False]),
            count_weight=np.zeros((0, len(rate))),
            count_limit=np.zeros(0),
            tuning=np.zeros(arrays.TUNINGS),
        )

    def _state(self, ladders: Ladders, stored: Ragged) -> State:
        links, nodes, shape = len(ladders.lowest), len(self.problem.nodes.names), self.parcels.volume.shape
        spare = _SPARE_PATHS + len(stored) + 2 * shape[1] + int(np.prod(shape)) // 4
        counters = np.zeros(arrays.COUNTERS, np.int64)
        counters[[arrays.STORED, arrays.STORED_AT_COMMIT]] = len(stored)
        spare_arcs = spare * (2 + int(np.sqrt(nodes))) + 2 * self._largest_bundle() * nodes
        return State(
            path=np.full(shape, UNROUTED),
            path_start=_extended(stored.start, spare),
            arcs=_extended(stored.values, spare_arcs),
            nominal=np.zeros((len(self.problem.scenarios), self.problem.arcs.channel_count)),
            need=np.zeros(links),
            step=ladders.lowest.copy(),
            link_cost=np.zeros(links),
            totals=np.zeros(arrays.TOTALS),
            counters=counters,
            log=np.zeros((_LOG + 4 * shape[1], 3), np.int64),
            touched=np.zeros(links, np.int64),
            is_touched=np.zeros(links, bool),
        )

    def _largest_bundle(self) -> int:
        return int(np.diff(self.parcels.sibling_start).max(initial=1))

    def _desk(self) -> Desk:
        problem, limits = self.problem, len(self.problem.path_limits)
        links, nodes, labels = (
            len(problem.links.names),
            len(problem.nodes.names),
            (len(problem.arcs) + 2) * (1 + 8 * limits),
        )
        return Desk(
            bias=np.ones(links),
            limit=np.zeros(links),
            pressure=np.ones(problem.arcs.channel_count),
            own=np.full(len(problem.arcs), -1.0),
            bundle=np.zeros(self._largest_bundle() + 1, np.int64),
            forced=np.zeros(nodes, np.int64),
            least=np.zeros(nodes),
            shortest=np.zeros(nodes),
            labels=np.zeros((labels, 2), np.int64),
            label_weight=np.zeros(labels),
            label_length=np.zeros((labels, limits)),
            keys=np.zeros(labels),
            items=np.zeros(labels, np.int64),
            found=np.zeros(nodes + 1, np.int64),
            proposal=np.zeros(nodes + 4, np.int64),
        )


def _extended(values: Ints, spare: int) -> Ints:
    """Pages that are never written to take no memory."""
    longer = np.zeros(len(values) + spare, np.int64)
    longer[: len(values)] = values
    return longer
