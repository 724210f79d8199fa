"""Routings for a task by shortest paths alone, and the bound that their weights give."""

import numpy as np

from ndc.analysis.evaluation.limits import ratio
from ndc.analysis.evaluation.task import Task, deliverable, net_outflow
from ndc.base.arrays import Floats, Ints
from ndc.heuristics.routers.shortest import shortest_routes, tree_flow
from ndc.plan.plan import Routing


def detoured(task: Task, routing: Routing) -> Routing:
    """The routing, with shortest detours for what it sends over unusable links or doesn't send at all."""
    broken = routing.demand[routing.paths.sums(~task.usable) > 0]
    hit = np.union1d(broken, np.setdiff1d(np.flatnonzero(task.volume), routing.demand))
    load = ratio(task.loads(routing).nominal, task.ceiling)[task.problem.arcs.channel]
    weight = np.where(task.usable, 1 + np.minimum(load, 1e6) ** 2, np.inf)
    result = rerouted(task, routing, hit, weight)
    flow = _supplies_detoured(task, routing.flow, weight) if task.supply.any() else None
    return Routing(result.demand, result.share, result.paths, flow)


def rerouted(task: Task, routing: Routing, demands: Ints, weight: Floats) -> Routing:
    """The routing with these demands on their shortest paths. Under `next_hop`, all with the same destinations move."""
    if task.problem.routing.has_one_next_hop:
        target = task.problem.demands.target
        demands = np.union1d(demands, routing.demand[np.isin(target[routing.demand], target[demands])])
    kept = routing.take(np.flatnonzero(~np.isin(routing.demand, demands)))
    moved = shortest_routes(task.problem, weight, demands)
    return Routing.joined([kept, moved], routing.flow)


def congestion_prices(task: Task, load: Floats, steepness: float) -> Floats:
    """C: the slope of Σ exp(steepness · strain / highest strain), a smooth stand-in for the highest strain."""
    ceiling = np.maximum(task.ceiling, 1e-9 * task.traffic)
    strain = load / ceiling
    return np.exp(steepness * (strain / (strain.max(initial=0) or 1) - 1)) / ceiling


def arc_weights(task: Task, prices: Floats) -> Floats:
    # The small addition keeps paths short where nothing is congested.
    return np.where(task.usable, prices[task.problem.arcs.channel] + 1e-6 * prices.max(initial=0), np.inf)


def metric_bound(task: Task, prices: Floats) -> float:
    """No routing has a strain below Σ volume · cheapest path / Σ price · ceiling, for any prices on channels."""
    arcs = task.problem.arcs
    priced = (np.bincount(arcs.channel, task.usable) > 0) & np.isfinite(task.ceiling)
    weight = np.where(task.usable, (prices * priced)[arcs.channel], np.inf)
    cheapest = shortest_routes(task.problem, weight, np.flatnonzero(task.volume))
    paid = task.assured_volume[cheapest.demand] @ cheapest.paths.sums(weight)
    return float(ratio(paid, prices[priced] @ task.ceiling[priced]))


def _supplies_detoured(task: Task, flow: Floats | None, weight: Floats) -> Floats:
    kept = np.zeros(len(weight)) if flow is None else flow * task.usable
    surplus = task.supply - net_outflow(task.problem, kept)
    surplus[np.abs(surplus) <= 1e-9 * task.traffic] = 0
    detour = tree_flow(task.problem, weight, surplus) if surplus.any() else 0 * kept
    return deliverable(task.problem, task.usable, task.supply)[1] if detour is None else kept + detour
