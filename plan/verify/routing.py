"""Checks that a routing carries the traffic, on paths that the spec allows."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.plan import Routing
from ndc.plan.tolerances import LENGTH_TOLERANCE, TOLERANCE
from ndc.plan.verify.failures import Rerouting
from ndc.plan.verify.routing_rules import RULE_CHECKS
from ndc.problem.network import Paths
from ndc.problem.problem import INTACT, Problem, Situation


def routing_faults(problem: Problem, situation: Situation, routing: Routing) -> Iterator[str]:
    """What is wrong with a situation's complete routing, whatever the design."""
    names = problem.demands.names
    present = (problem.demands.volume[situation.when] > 0) & (problem.carried(situation) > 0)
    if situation.failure != INTACT:
        routing = routing.take(np.flatnonzero(present[routing.demand]))
    for fault, wrong in _route_faults(problem, routing).items():
        yield from (f"demand {names[demand]} {fault}" for demand in np.unique(routing.demand[wrong]))

    total = np.bincount(routing.demand, routing.share, len(names))
    for demand in np.flatnonzero(present & ~(np.abs(total - 1) <= TOLERANCE)):
        yield f"the shares of demand {names[demand]} add up to {total[demand]:.8g}, not 1"
    used = routing.take(np.flatnonzero(present[routing.demand] & (routing.share > 0)))
    yield from RULE_CHECKS[problem.routing].faults(problem, used)
    yield from imbalances(problem, situation, routing.flow)


def suspect_failures(rerouting: Rerouting) -> Ints:
    """The positions of all failures whose demands may have `routing_faults`, given that the intact routing has none."""
    problem, routes, failure = rerouting.intact.problem, rerouting.routes, rerouting.failure_of_route
    if not len(failure):
        return failure
    wrong = np.logical_or.reduce(list(_route_faults(problem, routes).values()))
    _, pair = np.unique(failure * len(problem.demands.names) + routes.demand, return_inverse=True)
    wrong |= ~(np.abs(np.bincount(pair, routes.share) - 1) <= TOLERANCE)[pair]
    return np.union1d(failure[wrong], RULE_CHECKS[problem.routing].suspects(rerouting))


def stranded_faults(problem: Problem, demands: Ints) -> Iterator[str]:
    names = problem.demands.names
    return (f"demand {names[demand]} has no path over the open links" for demand in np.sort(demands))


def longest_paths(problem: Problem, routing: Routing, length: Floats) -> Floats:
    """D: the length of the longest path that each demand uses, given the links' lengths."""
    longest, used = np.zeros(len(problem.demands.names)), routing.share > 0
    np.maximum.at(longest, routing.demand[used], routing.paths.sums(length[problem.arcs.link])[used])
    return longest


def length_faults(
    problem: Problem, intact: Situation, longest_by: Callable[[Floats], Floats]
) -> Iterator[str]:
    """The path limits that are broken. `longest_by` gives each demand's longest path for the links' lengths."""
    for rule in problem.path_limits:
        longest, limit = longest_by(rule.length[intact.when]), rule.limit[intact.when]
        present = problem.demands.volume[intact.when] > 0
        for demand in np.flatnonzero(present & (longest > limit * (1 + LENGTH_TOLERANCE))):
            lengths = f"{longest[demand]:.10g}, above the limit of {limit[demand]:.10g} at {rule.place}"
            yield f"demand {problem.demands.names[demand]} has a path of length {lengths},"


def imbalances(problem: Problem, situation: Situation, flow: Floats | None) -> Iterator[str]:
    """Where the supplies' flow is negative, or does not deliver them."""
    if not problem.carried_supplies(situation):
        return
    arcs, names, supply = problem.arcs, problem.nodes.names, problem.nodes.supply[situation.when]
    flow = np.zeros(len(arcs)) if flow is None else flow
    for arc in np.flatnonzero(~(flow >= 0)):
        yield f"the flow on link {problem.links.names[arcs.link[arc]]} is negative"
    leaving, entering = (np.bincount(end, flow, len(names)) for end in (arcs.tail, arcs.head))
    # A node's own supply sets its tolerance, so that a small sink cannot go unserved beside a large one.
    scale = np.abs(supply)
    smallest = scale[scale > 0].min(initial=scale.max())
    rounding = min(2e-9 * scale.sum(), max(0.01 * smallest, abs(supply.sum()) + 1e-13 * scale.sum()))
    slack = TOLERANCE * np.maximum(scale, smallest) + rounding
    for node in np.flatnonzero(~(np.abs(leaving - entering - supply) <= slack)):
        net = leaving[node] - entering[node]
        yield f"node {names[node]} has a supply of {supply[node]:.10g} but sends out {net:.10g}"


def _route_faults(problem: Problem, routing: Routing) -> dict[str, Bools]:
    """For each fault that one route can have: its words, and the routes that have it."""
    broken = _broken(problem, routing)
    faults = {
        "has a path that doesn't lead from its source to its target": broken,
        "has a path that passes a node twice": _looping(problem, routing),
        "has a share that is not from 0 to 1": ~((routing.share >= 0) & (routing.share <= 1 + TOLERANCE)),
    }
    if problem.paths is not None:
        candidates, keys = _candidates(problem.paths), zip(routing.demand.tolist(), routing.paths.as_bytes())
        unlisted = np.array([key not in candidates for key in keys], bool)
        faults["has a path that is not one of its candidates"] = unlisted & ~broken
    return faults


@lru_cache(maxsize=2)
def _candidates(paths: Paths) -> set[tuple[int, bytes]]:
    return set(zip(paths.demand.tolist(), paths.arcs.as_bytes()))


def _broken(problem: Problem, routing: Routing) -> Bools:
    arcs, demands, paths = problem.arcs, problem.demands, routing.paths
    broken = paths.lengths == 0
    walked = np.flatnonzero(~broken)
    arrived_at = np.roll(arcs.head[paths.values], 1)
    arrived_at[paths.start[walked]] = demands.source[routing.demand[walked]]
    gaps = np.flatnonzero(arrived_at != arcs.tail[paths.values])
    broken[np.searchsorted(paths.start, gaps, "right") - 1] = True
    last_arc = paths.values[paths.start[walked + 1] - 1]
    broken[walked] |= arcs.head[last_arc] != demands.target[routing.demand[walked]]
    return broken


def _looping(problem: Problem, routing: Routing) -> Bools:
    paths = routing.paths
    width, routes = len(problem.nodes.names), np.arange(len(paths))
    entered = paths.row_of_value * width + problem.arcs.head[paths.values]
    visits = np.sort(np.concatenate([entered, routes * width + problem.demands.source[routing.demand]]))
    return np.isin(routes, visits[1:][visits[1:] == visits[:-1]] // width)
