"""How the forecast traffic gets round a failed link, on a design that is fixed."""

import contextlib
import time
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ndc.compiler.formulation import is_aggregated
from ndc.compiler.repair import route
from ndc.compiler.size import ModelTooLarge, coefficient_count
from ndc.compiler.solvers.interface import Request, SolverFailure
from ndc.dsl.problem import INTACT, CostFunction, Floats, Problem, Situation
from ndc.dsl.ragged import Ragged
from ndc.dsl.units import Units
from ndc.heuristics.general.trees import shortest_routes, tree_flow
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan, Routing
from ndc.plan.replay import Replay

Outcome = Literal["cut off", "overloads", "undecided", "fits"]
"""From worst to best. `overloads` is proven for every routing; `undecided` holds for those that were tried."""

_COEFFICIENTS_A_SECOND = 500_000
"""A model that takes longer than there is time for even to build is not begun."""
_STRETCH = 100.0
_CONGESTION = CostFunction("overload", True, np.array([0, 0.7, 1]) / _STRETCH, np.array([1e-3, 1e-2, 10.0]))


@dataclass(frozen=True, eq=False)
class Restoration:
    outcome: Outcome
    routing: Routing
    lost: float = 0.0
    """The traffic that has no path left."""


def restore(problem: Problem, plan: Plan, situation: Situation, seconds: float) -> Restoration:
    """The plan's own routing if it has one; else shortest detours; else, within `seconds`, a fresh routing."""
    if situation in plan.routings:
        return Restoration("fits", plan.routings[situation])
    deadline, intact = time.monotonic() + seconds, situation._replace(failed=INTACT)
    capacity = usable_capacity(problem, plan.design)[situation.period]
    capacity[~problem.working(situation)] = 0

    def excess(routing: Routing) -> float:
        load = Loads(problem, situation, routing).nominal
        return float(Replay(load[None], capacity[problem.arcs.channel_link]).excess.sum())

    best, lost, stuck = _detoured(problem, situation, plan.routings[intact], capacity)
    if lost:
        return Restoration("cut off", best, lost + stuck)
    if not stuck and not excess(best):
        return Restoration("fits", best)
    # The elastic model finds a routing with little overload. Only the strict one can prove that all have some.
    proven = False
    for is_elastic in (True, False):
        found, proven = _rerouted(problem, intact, capacity, is_elastic, deadline)
        if found is not None and (stuck or excess(found) < excess(best)):
            best, stuck = found, 0.0
        if not stuck and not excess(best):
            return Restoration("fits", best)
    if not proven:
        return Restoration("undecided", best, stuck)
    return Restoration("cut off" if stuck else "overloads", best, stuck)


def usable_capacity(problem: Problem, design: Design) -> Floats:
    """T×L: a closed link keeps its modules, but carries nothing."""
    return np.where(design.open, design.installed(problem), 0)


def _detoured(
    problem: Problem, situation: Situation, routing: Routing, capacity: Floats
) -> tuple[Routing, float, float]:
    """Also gives the demands' traffic that has no path, and the supplies' for which none was found."""
    arcs, demands = problem.arcs, problem.demands
    is_broken = arcs.link == situation.failed
    hit = np.unique(routing.demand[routing.paths.sums(is_broken) > 0])
    if problem.routing == "next_hop":
        hit = np.intersect1d(routing.demand, np.flatnonzero(np.isin(demands.target, demands.target[hit])))
    load = Loads(problem, situation, routing).nominal[arcs.channel]
    room = capacity[arcs.link]
    weight = np.where(room > 0, 1 + (load / np.where(room > 0, room, 1)) ** 2, np.inf)
    kept = routing.take(np.flatnonzero(~np.isin(routing.demand, hit)))
    moved = shortest_routes(problem, weight, hit)
    lost = demands.volume[situation.scenario, situation.period, np.setdiff1d(hit, moved.demand)].sum()
    flow, stuck = routing.flow, 0.0
    if flow is not None:
        stranded, size = flow * is_broken, len(problem.nodes.names)
        surplus = np.bincount(arcs.tail, stranded, size) - np.bincount(arcs.head, stranded, size)
        detour = tree_flow(problem, weight, surplus.astype(float)) if stranded.any() else stranded
        flow, stuck = (flow - stranded, stranded.sum()) if detour is None else (flow - stranded + detour, 0.0)
    joined = np.concatenate([kept.demand, moved.demand]), np.concatenate([kept.share, moved.share])
    return Routing(*joined, Ragged.joined([kept.paths, moved.paths]), flow), float(lost), float(stuck)


def _rerouted(
    problem: Problem, situation: Situation, capacity: Floats, is_elastic: bool, deadline: float
) -> tuple[Routing | None, bool]:
    """A routing on the capacities, which if elastic may be passed at a price; or whether there is proven none.

    The failure is only in the capacities, since a model charges nothing for a situation with a failed link.
    """
    size = coefficient_count(problem.nominal(), 1, is_aggregated(problem.nominal(), None, 1))
    if size >= (deadline - time.monotonic()) * _COEFFICIENTS_A_SECOND:
        return None, False
    links = problem.links
    is_priced = is_elastic & np.isfinite(capacity) & (capacity > 0)
    built = replace(
        links,
        capacity=np.broadcast_to(capacity * (_STRETCH if is_elastic else 1), links.capacity.shape).copy(),
        module_size=0 * links.module_size,
        load_cost=np.broadcast_to(np.where(is_priced, 0, -1), links.load_cost.shape).copy(),
    )
    fixed = replace(
        problem.nominal(),
        links=built,
        rules=(),
        functions=(_CONGESTION,) if is_elastic else (),
        unit_cost=0 * problem.unit_cost,
        demand_unit_cost=None,
    )
    traffic = Units.suiting(fixed).traffic
    design = Design(np.ones(links.capacity.shape, bool), np.zeros(links.module_cost.shape, np.int64))
    seconds = max(deadline - time.monotonic(), 0.01) / (2 if is_elastic else 1)
    with contextlib.suppress(ModelTooLarge, SolverFailure):
        request = Request(seconds, options={"mip_rel_gap": 0.01})
        routing, proven = route(Units(traffic, traffic).applied_to(fixed), design, situation, request)
        if routing is None:
            return None, proven
        return Plan(design, {situation: routing}).with_traffic_times(traffic).routings[situation], False
    return None, False
