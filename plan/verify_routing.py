"""Checks that a routing carries the traffic, and by the spec's rule."""

from collections.abc import Iterator

import numpy as np

from ndc.dsl.problem import Bools, Ints, Problem, Situation
from ndc.dsl.ragged import Ragged
from ndc.plan.plan import Routing

TOLERANCE = 1e-6


class RoutingChecker:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        paths = problem.paths
        self._candidates = None if paths is None else set(_keys(paths.demand, paths.arcs))

    def violations(self, situation: Situation, routing: Routing) -> Iterator[str]:
        problem = self._problem
        names = problem.demands.names
        present = problem.demands.volume[situation.scenario, situation.period] > 0
        broken = self._broken(routing)
        faults = {
            "has a path that doesn't lead from its source to its target": broken,
            "has a path that passes a node twice": self._looping(routing),
            "has a share that is not from 0 to 1": ~((routing.share >= 0) & (routing.share <= 1 + TOLERANCE)),
        }
        if self._candidates is not None:
            keys = _keys(routing.demand, routing.paths)
            unlisted = np.array([key not in self._candidates for key in keys], bool)
            faults["has a path that is not one of its candidates"] = unlisted & ~broken
        for fault, wrong in faults.items():
            yield from (f"demand {names[demand]} {fault}" for demand in np.unique(routing.demand[wrong]))

        total = np.bincount(routing.demand, routing.share, len(names))
        for demand in np.flatnonzero(present & ~(np.abs(total - 1) <= TOLERANCE)):
            yield f"the shares of demand {names[demand]} add up to {total[demand]:.8g}, not 1"
        used = routing.take(np.flatnonzero(present[routing.demand] & (routing.share > 0)))
        if problem.routing == "single_path":
            for demand in np.flatnonzero(np.bincount(used.demand, minlength=len(names)) > 1):
                if len(set(map(tuple, used.paths.take(np.flatnonzero(used.demand == demand)).lists()))) > 1:
                    yield f"demand {names[demand]} is split over several paths"
        if problem.routing == "next_hop":
            yield from self._forks(used)
        yield from self._imbalances(situation, routing)

    def _broken(self, routing: Routing) -> Bools:
        arcs, demands, paths = self._problem.arcs, self._problem.demands, routing.paths
        broken = paths.lengths == 0
        walked = np.flatnonzero(~broken)
        arrived_at = np.roll(arcs.head[paths.values], 1)
        arrived_at[paths.start[walked]] = demands.source[routing.demand[walked]]
        broken[paths.row_of_value[arrived_at != arcs.tail[paths.values]]] = True
        broken[walked] |= (
            arcs.head[paths.values[paths.start[walked + 1] - 1]] != demands.target[routing.demand[walked]]
        )
        return broken

    def _looping(self, routing: Routing) -> Bools:
        problem, paths = self._problem, routing.paths
        width, routes = len(problem.nodes.names), np.arange(len(paths))
        entered = paths.row_of_value * width + problem.arcs.head[paths.values]
        visits = np.sort(np.concatenate([entered, routes * width + problem.demands.source[routing.demand]]))
        return np.isin(routes, visits[1:][visits[1:] == visits[:-1]] // width)

    def _forks(self, routing: Routing) -> Iterator[str]:
        problem, paths = self._problem, routing.paths
        names, arc_count = problem.nodes.names, len(problem.arcs)
        target = problem.demands.target[routing.demand[paths.row_of_value]]
        target, arc = np.divmod(np.unique(target * arc_count + paths.values), arc_count)
        entries, hops = np.unique(target * len(names) + problem.arcs.tail[arc], return_counts=True)
        for destination, node in zip(*np.divmod(entries[hops > 1], len(names))):
            yield f"node {names[node]} has several next hops for {names[destination]}"

    def _imbalances(self, situation: Situation, routing: Routing) -> Iterator[str]:
        problem = self._problem
        arcs, names = problem.arcs, problem.nodes.names
        supply = problem.nodes.supply[situation.scenario, situation.period]
        flow = np.zeros(len(arcs)) if routing.flow is None else routing.flow
        for arc in np.flatnonzero(~(flow >= 0)):
            yield f"the flow on link {problem.links.names[arcs.link[arc]]} is negative"
        leaving, entering = (np.bincount(end, flow, len(names)) for end in (arcs.tail, arcs.head))
        # A node's own supply sets its tolerance, so that a small sink cannot go unserved beside a large one.
        scale = np.abs(supply)
        slack = TOLERANCE * np.maximum(scale, scale[scale > 0].min(initial=scale.max()))
        for node in np.flatnonzero(~(np.abs(leaving - entering - supply) <= slack + 2e-9 * scale.sum())):
            net = leaving[node] - entering[node]
            yield f"node {names[node]} has a supply of {supply[node]:.10g} but sends out {net:.10g}"


def _keys(demand: Ints, paths: Ragged) -> list[tuple[int, bytes]]:
    data = paths.values.astype(np.int32).tobytes()
    start = (4 * paths.start).tolist()
    return [(owner, data[first:last]) for owner, first, last in zip(demand.tolist(), start, start[1:])]
