"""Builds the arrays of `state` for one period of a problem."""

import numpy as np
from scipy.sparse import csgraph

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.base.ragged import Ragged
from ndc.heuristics.kernels.graph import graph_of
from ndc.heuristics.loads.ceilings import carried_shares, ceilings
from ndc.heuristics.loads.table import empty_table
from ndc.heuristics.routers.paths import state as arrays
from ndc.heuristics.routers.paths.parcels import Choice, Parcelling
from ndc.heuristics.routers.paths.state import UNROUTED, Costs, Routes
from ndc.heuristics.routers.shortest import ArcGraph
from ndc.problem.problem import Problem

_SPARE_PATHS, _LOG_ENTRIES = 100_000, 40_000


class Period(Parcelling):
    def __init__(self, problem: Problem, number: int) -> None:
        super().__init__(problem, number)
        self.number = number
        self._targets, destination = np.unique(problem.demands.target[self.demand], return_inverse=True)
        self.parcels = self._parcels(destination)
        self._table = empty_table(problem, self.situations, self.parcels.volume)
        self._largest_bundle = int(np.diff(self.parcels.sibling_start).max(initial=1))
        self._row_order = np.arange(len(self.situations))

    def routes(self, costs: Costs, start: Choice) -> Routes:
        """With no parcel on a path yet, and with `start` as the best paths."""
        arcs, links = self.problem.arcs, len(costs.rate)
        channels = ints(arcs.channel), ints(arcs.channel_link), ints(arcs.channel_start)
        onward = self._distances(costs.rate[arcs.link])
        network = arrays.Topology(*graph_of(self.problem)[:4], *channels, onward)
        has_steps = (np.diff(costs.first) > 1)[arcs.channel_link]
        parcels = self.parcels._replace(ceiling=self.parcels.ceiling * has_steps)
        tally = np.zeros(1, arrays.TALLY).view(np.recarray)[0]
        tally.stored = tally.stored_at_commit = len(start.paths)
        state = arrays.PathState(
            *self._store(start.paths),
            path=np.full(start.path.shape, UNROUTED),
            best_path=ints(start.path),
            nominal=np.zeros((len(costs.weight), arcs.channel_count)),
            need=np.zeros(links),
            is_stale=np.zeros(links, bool),
            step=costs.lowest.copy(),
            used=costs.shared.used(costs.lowest),
            link_cost=np.zeros(links),
            log=np.zeros((_LOG_ENTRIES + 4 * len(self.demand), 3), np.int64),
            touched=np.zeros(links, np.int64),
            is_touched=np.zeros(links, bool),
            tally=tally,
        )
        return Routes(network, parcels, costs, self._table.copy(), state, self._workspace())

    def choice_in(self, routes: Routes, path: Ints) -> Choice:
        """A copy of the stored paths that `path` names."""
        if self.problem.paths is not None:
            return Choice(path.copy(), self.problem.paths.arcs)
        start = routes.state.path_start[: routes.state.tally.stored + 1]
        return Choice(path, Ragged(start, routes.state.arcs)).compacted()

    def with_fresh_store(self, routes: Routes) -> Routes:
        """The store keeps only the present and the best paths, and has room again."""
        state = routes.state
        (path, best_path), paths = self.choice_in(routes, np.stack([state.path, state.best_path]))
        state.tally.stored = state.tally.stored_at_commit = len(paths)
        path_start, arcs = self._store(paths)
        state = state._replace(path_start=path_start, arcs=arcs, path=path, best_path=best_path)
        return routes._replace(state=state)

    def _store(self, paths: Ragged) -> tuple[Ints, Ints]:
        """`path_start` and `arcs`, with room to spare. Pages that are never written to take no memory."""
        nodes = len(self.problem.nodes.names)
        spare = _SPARE_PATHS + len(paths) + 2 * len(self.demand) + self.parcels.volume.size // 4
        spare_arcs = spare * (2 + int(np.sqrt(nodes))) + 2 * self._largest_bundle * nodes
        path_start = np.zeros(len(paths.start) + spare, np.int64)
        arcs = np.zeros(len(paths.values) + spare_arcs, np.int64)
        path_start[: len(paths.start)], arcs[: len(paths.values)] = paths.start, paths.values
        return path_start, arcs

    def _distances(self, length: Floats) -> Floats:
        """G×N: from each node to each destination."""
        return floats(csgraph.dijkstra(ArcGraph(self.problem, length).matrix.T, indices=self._targets))

    def _parcels(self, destination: Ints) -> arrays.Parcels:
        problem, demand, limits = self.problem, self.demand, self.problem.path_limits
        scenario = [situation.scenario for situation in self.situations]
        volume = problem.demands.volume[scenario, self.number] * carried_shares(problem, self.situations)
        candidates: Ints = np.zeros((0, 2), np.int64)
        if problem.paths is not None:
            candidates = np.searchsorted(problem.paths.demand, np.column_stack([demand, demand + 1]))
        siblings = Ragged.of([])
        if problem.routing.has_one_next_hop:
            siblings = Ragged.grouping(destination, len(self._targets))
        shape = len(problem.scenarios), len(limits)
        length, limit = np.zeros((*shape, len(problem.arcs))), np.zeros((*shape, len(demand)))
        onward = np.zeros((*shape, len(self._targets), len(problem.nodes.names)))
        for cell in np.ndindex(*shape):
            length[cell] = limits[cell[1]].length[cell[0], self.number, problem.arcs.link]
            limit[cell] = limits[cell[1]].limit[cell[0], self.number, demand]
            onward[cell] = self._distances(length[cell])
        return arrays.Parcels(
            source=ints(problem.demands.source[demand]),
            target=ints(problem.demands.target[demand]),
            destination=ints(destination),
            candidates=ints(candidates),
            sibling_start=ints(siblings.start),
            siblings=ints(siblings.values),
            volume=floats(volume[:, demand] * self.share),
            ceiling=floats(ceilings(problem, self.situations)),
            length=length,
            limit=limit,
            onward_length=onward,
        )

    def _workspace(self) -> arrays.PathWorkspace:
        problem, limits = self.problem, len(self.problem.path_limits)
        links, nodes, channels = (
            len(problem.links.names),
            len(problem.nodes.names),
            problem.arcs.channel_count,
        )
        labels = (len(problem.arcs) + 2) * (1 + 8 * limits)
        return arrays.PathWorkspace(
            largest_first=ints(np.argsort(-self.parcels.volume.max(axis=0), kind="stable")),
            row_order=self._row_order,
            bias=np.ones(links),
            limit=np.zeros(links),
            need_before=np.zeros(links),
            pressure=np.ones(channels),
            overfull=np.zeros(channels, np.int64),
            is_listed=np.zeros(channels, bool),
            own_weight=np.full(len(problem.arcs), -1.0),
            bundle=np.zeros(self._largest_bundle, np.int64),
            forced=np.zeros(nodes, np.int64),
            least_weight=np.zeros(nodes),
            least_length=np.zeros(nodes),
            labels=np.zeros((labels, 2), np.int64),
            label_weight=np.zeros(labels),
            label_length=np.zeros((labels, limits)),
            heap_keys=np.zeros(labels),
            heap_items=np.zeros(labels, np.int64),
            proposed=np.zeros(nodes, np.int64),
        )
