"""One situation on a fixed design, restated as an intact network whose traffic is all there is to route."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.analysis.evaluation.limits import SumLimit, ratio
from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.loads import Loads
from ndc.plan.plan import Routing
from ndc.plan.tolerances import LENGTH_TOLERANCE
from ndc.problem.failures import Failures
from ndc.problem.fields import Part, TrafficAmount, declared_values, sliced
from ndc.problem.items import Items
from ndc.problem.problem import INTACT, Objective, Problem, Situation
from ndc.problem.transforms.costs import without_costs


@dataclass(frozen=True, eq=False)
class Task:
    """A routing problem. In `problem`, links that can carry traffic are unlimited, the others `failed`, and all free."""

    problem: Problem
    situation: Situation  # intact
    ceiling: Floats  # C
    sums: tuple[SumLimit, ...]
    unrouted: Ints  # the demands without a path, whose volume here is 0
    lost_supplies: float

    @property
    def volume(self) -> Floats:
        return self.problem.demands.volume[self.situation[:2]]

    @property
    def supply(self) -> Floats:
        return self.problem.nodes.supply[self.situation[:2]]

    @cached_property
    def usable(self) -> Bools:
        """A: whether each arc can carry traffic."""
        return self.problem.usable_arcs(self.situation)

    @property
    def traffic(self) -> float:
        return float(self.volume.sum() + np.abs(self.supply).sum()) or 1.0

    def loads(self, routing: Routing) -> Loads:
        return Loads(self.problem, self.situation, routing)

    def strain(self, loads: Loads) -> float:
        """The highest ratio of a load to its limit. The loads fit if it is at most 1."""
        of_sums = (ratio(loads.worst_sum(each.weight, each.protection), each.room) for each in self.sums)
        return float(max([ratio(loads.worst, self.ceiling).max(initial=0), *of_sums]))

    def too_long(self, routing: Routing) -> Ints:
        """The demands with a path beyond their limit."""
        found, cell = [np.zeros(0, np.int64)], self.situation[:2]
        for each in self.problem.path_limits:
            length = routing.paths.sums(each.length[cell][self.problem.arcs.link])
            is_over = length > each.limit[cell][routing.demand] * (1 + LENGTH_TOLERANCE)
            found.append(routing.demand[is_over & (self.volume[routing.demand] > 0)])
        return np.unique(np.concatenate(found))

    @cached_property
    def assured_volume(self) -> Floats:
        """D: volumes whose load on no channel is above its worst case, whatever the routing."""
        uncertainty, when = self.problem.uncertainty, self.situation.when
        if uncertainty is None or not self.volume.any():
            return self.volume
        eligible = np.count_nonzero(self.problem.eligible(when), axis=1)
        return np.maximum(self.volume + uncertainty.assured_deviation(when, eligible), 0)

    def scale_free_digest(self) -> bytes:
        """A digest that is equal for tasks that differ only by a factor on all traffic, to twelve digits."""
        cell, uncertainty = self.situation.when, self.problem.uncertainty
        amounts, parts = [self.volume, self.supply], [self.usable, self.ceiling]
        if uncertainty is not None:
            for each, value in declared_values(sliced(sliced(uncertainty, "S", [cell[0]]), "T", [cell[1]])):
                if not isinstance(each, Part):
                    (amounts if isinstance(each, TrafficAmount) else parts).append(np.asarray(value))
        parts += [_rounded(each / self.traffic) for each in amounts]
        parts += [array[cell] for each in self.problem.path_limits for array in (each.length, each.limit)]
        parts += [np.array(cell)] if self.sums else []
        return hashlib.blake2b(b"".join(part.tobytes() for part in parts)).digest()


def task_of(
    problem: Problem, situation: Situation, capacity: Floats, ceiling: Floats, sums: tuple[SumLimit, ...] = ()
) -> Task:
    """The routing task of a situation. `capacity` and `ceiling` are by channel."""
    links, demands, cell = problem.links, problem.demands, situation[:2]
    usable = problem.working(situation) & (np.bincount(problem.arcs.channel_link, capacity > 0) > 0)
    has_path = ~problem.cut_off(usable)
    share = problem.carried(situation) * has_path
    idle = (demands.volume[cell] > 0) & (share == 0)
    wanted = problem.nodes.supply[cell] * problem.carried_supplies(situation)
    on_arcs = usable[problem.arcs.link]
    supply = wanted if _is_balanced(problem, on_arcs, wanted) else deliverable(problem, on_arcs, wanted)[0]

    def everywhere(value: Floats | Bools | Ints | float, like: Floats | Bools | Ints) -> np.ndarray:
        return np.broadcast_to(np.asarray(value, like.dtype), like.shape)

    if (uncertainty := problem.uncertainty) is not None:
        uncertainty = uncertainty.of_carried(cell, share, np.count_nonzero(problem.may_use[:, idle], axis=1))
        sums = tuple(
            replace(
                each,
                protection=each.protection.without_idle(
                    (idle & problem.may_use[each.weight > 0].any(0)).sum()
                ),
            )
            if each.protection
            else each
            for each in sums
        )
    restated = replace(
        problem,
        nodes=replace(problem.nodes, supply=everywhere(supply, problem.nodes.supply)),
        demands=replace(demands, volume=everywhere(demands.volume[cell] * share, demands.volume)),
        links=replace(
            sliced(without_costs(links), "M", slice(0)),
            capacity=np.full(links.capacity.shape, np.inf),
            always_open=np.ones(links.capacity.shape, bool),
            load_cost=everywhere(-1, links.load_cost),
            failed=everywhere(~usable, links.failed),
        ),
        unit_cost=everywhere(0, problem.unit_cost),
        demand_unit_cost=None,
        functions=(),
        uncertainty=uncertainty,
        objective=Objective(),
        failures=Failures.none(),
        rules=(),
        items=Items.none(len(problem.periods)),
        path_limits=problem.path_limits if situation.failure == INTACT else (),
    )
    lost = float(np.maximum(wanted - supply, 0).sum())
    return Task(restated, situation.intact, ceiling, sums, np.flatnonzero(~has_path), lost)


def deliverable(problem: Problem, usable: Bools, supply: Floats) -> tuple[Floats, Floats]:
    """As much of the supplies as the usable arcs can deliver, whatever their capacity, and a flow that does."""
    arcs, graph = problem.arcs, nx.DiGraph()
    graph.add_nodes_from(["sources", "sinks"])
    for arc in np.flatnonzero(usable).tolist():
        graph.add_edge(int(arcs.tail[arc]), int(arcs.head[arc]), arc=arc)
    # The maximum flow is only exact in whole numbers.
    unit = float(np.abs(supply).sum()) / 2**50
    for node in np.flatnonzero(supply).tolist():
        ends = ("sources", node) if supply[node] > 0 else (node, "sinks")
        graph.add_edge(*ends, capacity=round(abs(supply[node]) / unit))
    _, sent = nx.maximum_flow(graph, "sources", "sinks", flow_func=nx.flow.shortest_augmenting_path)
    flow = np.zeros(len(arcs))
    for tail, head, arc in graph.edges(data="arc"):
        if arc is not None:
            flow[arc] = sent[tail][head] * unit
    delivered = net_outflow(problem, flow)
    return np.where(np.abs(delivered - supply) <= 2**20 * unit, supply, delivered), flow


def net_outflow(problem: Problem, flow: Floats) -> Floats:
    """N: the flow that leaves each node, less the flow that enters it."""
    size = len(problem.nodes.names)
    return (np.bincount(problem.arcs.tail, flow, size) - np.bincount(problem.arcs.head, flow, size)).astype(
        float
    )


def _is_balanced(problem: Problem, usable: Bools, supply: Floats) -> bool:
    """A quick proof that all supplies can be delivered: they add up to 0 among nodes that reach each other."""
    if not supply.any():
        return True
    ends = problem.arcs.tail[usable], problem.arcs.head[usable]
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(len(supply), len(supply)))
    component = csgraph.connected_components(graph, connection="strong")[1]
    return bool(np.abs(np.bincount(component, supply)).max() <= 1e-9 * np.abs(supply).sum())


def _rounded(values: Floats) -> Floats:
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**40), exponent)
