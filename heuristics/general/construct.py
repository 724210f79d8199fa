"""The constructed design that every method starts from: route first, then buy and open what that needs."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ndc.compiler.formulation import Formulation
from ndc.compiler.repair import route
from ndc.compiler.size import ModelTooLarge
from ndc.dsl.problem import INTACT, Bools, Floats, Problem, Situation
from ndc.dsl.ragged import Ragged
from ndc.heuristics.general.neighbourhood import solve_part
from ndc.heuristics.general.trees import shortest_routes, tree_flow
from ndc.heuristics.search import Search
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan, Routing
from ndc.plan.provision import FORGIVEN, provisioned
from ndc.plan.verify_routing import RoutingChecker

_NEGOTIATION_ROUNDS = 200


def run(search: Search) -> None:
    complete(search, {})


def complete(search: Search, kept: Mapping[Situation, Routing], may_solve: bool = True) -> None:
    """Offer a design that keeps what is still valid of some routings, and routes the rest.

    Without `may_solve`, it gives up where only a solver, which may overrun the deadline, could go on.
    """
    problem = search.problem
    weight, checker = arc_prices(problem), RoutingChecker(problem)
    routings: dict[Situation, Routing] = {}
    previous = Routing.of_flow(None)
    for situation in problem.situations():
        if situation.failed != INTACT:
            previous = routings[situation._replace(failed=INTACT)]
        routing = _negotiated(
            search, situation, weight, _still_valid(problem, situation, kept.get(situation, previous))
        )
        if routing is None or any(checker.violations(situation, routing)):
            routing = _solved(search, situation, weight) if may_solve else None
        if routing is None:
            return
        routings[situation] = previous = routing
    if may_solve:
        offer_routings(search, routings)
    elif problem.objective.measure == "expected":
        search.offer(provisioned(problem, routings))


def offer_routings(search: Search, routings: Mapping[Situation, Routing]) -> float:
    """Offer the design that the routings need. Under rules, it takes a solver to find that."""
    plan = provisioned(search.problem, routings)
    objective = search.offer(plan)
    if objective == np.inf and search.problem.rules:
        try:
            formulation = Formulation(search.problem)
        except ModelTooLarge:
            return objective
        free = np.ones(len(formulation.program.cost), bool)
        for carriers in formulation.traffic.carriers:
            free[carriers.column] = False
        request = search.request(search.remaining / 4, gap=0.01)
        outcome = solve_part(formulation.program, formulation.start(plan), free, request)
        if outcome.values is not None:
            return search.offer(formulation.plan(outcome.values))
    return objective


def arc_prices(problem: Problem) -> Floats:
    """A: about what a unit of traffic costs on each arc, over all periods."""
    links, link = problem.links, problem.arcs.link
    traffic = (problem.demands.volume.sum(axis=2) + np.maximum(problem.nodes.supply, 0).sum(axis=2)).mean()
    typical_load = max(traffic / np.sqrt(len(links.names)), 1e-12)
    rates = links.module_cost[0] / np.where(
        links.module_size > 0, np.minimum(links.module_size, typical_load), np.nan
    )
    module_rate = np.nan_to_num(np.fmin.reduce(rates, axis=1, initial=np.nan))
    lacking = np.clip(1 - links.capacity[0] / typical_load, 0, 1)
    fixed = (links.open_cost[0] + links.keep_cost[1:].sum(axis=0)) * ~links.always_open[0]
    first_slopes = np.array([*(function.slopes[0] for function in problem.functions), 0])
    unit = problem.unit_cost if problem.demand_unit_cost is None else problem.demand_unit_cost.mean(axis=2)
    running = (unit + first_slopes[links.load_cost][:, :, link]).sum(axis=1).mean(axis=0)
    price = (
        running
        + (module_rate * lacking + fixed / np.clip(links.most_installed[0], 1e-12, typical_load))[link]
    )
    return price + 1e-6 * (np.median(price) or 1)


def _still_valid(problem: Problem, situation: Situation, routing: Routing) -> Routing:
    """The routes of the demands that have a volume, and are whole and on working links."""
    demand_count, arcs, paths = len(problem.demands.names), problem.arcs, routing.paths
    good = (paths.sums(~problem.usable_arcs(situation)) == 0) & (paths.lengths > 0) & (routing.share > 0)
    good[good] = (
        arcs.head[paths.values[paths.start[1:][good] - 1]] == problem.demands.target[routing.demand[good]]
    )
    whole = np.abs(np.bincount(routing.demand, routing.share * good, demand_count) - 1) < 1e-7
    present = problem.demands.volume[situation.scenario, situation.period] > 0
    return routing.take(np.flatnonzero(good & (whole & present)[routing.demand]))


def _negotiated(search: Search, situation: Situation, price: Floats, routing: Routing) -> Routing | None:
    """Shortest paths. While links overflow, they get dearer and some of their traffic chooses again."""
    problem, (scenario, period, _) = search.problem, situation
    arcs, demands = problem.arcs, problem.demands
    present, supply = demands.volume[scenario, period] > 0, problem.nodes.supply[scenario, period]
    weight = np.where(problem.usable_arcs(situation), price, np.inf)
    room = problem.links.most_installed[period, arcs.channel_link]
    moving = present & ~np.isin(np.arange(len(present)), routing.demand)
    # A solver routes splittable traffic quickly and surely, so it is not kept waiting long.
    for _ in range(10 if problem.routing == "splittable" else _NEGOTIATION_ROUNDS):
        if problem.routing == "next_hop":
            moving = present & np.isin(demands.target, demands.target[moving])
        flow = tree_flow(problem, weight, supply) if supply.any() else None
        if (supply.any() and flow is None) or not search.remaining:
            return None
        routing = replace(_moved(problem, routing, weight, moving), flow=flow)
        load = Loads(problem, situation, routing).worst
        overflowing = (load * (1 - FORGIVEN) > room)[arcs.channel]
        if not overflowing.any():
            return routing
        weight[overflowing] += (0.2 * weight + 0.1 * np.median(price))[overflowing]
        moving = np.zeros_like(present)
        crossing = np.unique(routing.demand[routing.paths.sums(overflowing) > 0])
        excess = np.max(1 - room[arcs.channel[overflowing]] / load[arcs.channel[overflowing]])
        moving[search.rng.permutation(crossing)[: 1 + int(excess * len(crossing) / 2)]] = True
    return None


def _moved(problem: Problem, routing: Routing, weight: Floats, moving: Bools) -> Routing:
    if not moving.any():
        return routing
    parts = (
        routing.take(np.flatnonzero(~moving[routing.demand])),
        shortest_routes(problem, weight, np.flatnonzero(moving)),
    )
    demand, share = (
        np.concatenate([part.demand for part in parts]),
        np.concatenate([part.share for part in parts]),
    )
    return Routing(demand, share, Ragged.joined([part.paths for part in parts])).take(
        np.argsort(demand, kind="stable")
    )


def _solved(search: Search, situation: Situation, price: Floats) -> Routing | None:
    """Any routing on the largest possible network, from the solver. If there is none, there is no design."""
    problem, links = search.problem, search.problem.links
    largest = replace(
        links,
        capacity=links.most_installed,
        module_size=links.module_size * 0,
        load_cost=links.load_cost * 0 - 1,
    )
    unit_cost = np.broadcast_to(price, problem.unit_cost.shape)
    relaxed = replace(problem, links=largest, unit_cost=unit_cost, demand_unit_cost=None, rules=())
    everything = Design(np.ones(links.capacity.shape, bool), np.zeros(links.module_cost.shape, np.int64))
    request = search.request(search.remaining / 2, options={"mip_max_improving_sols": 1})
    try:
        routing, proven = route(relaxed, everything, situation, request)
    except ModelTooLarge:
        return None
    if routing is None and proven:
        search.prove_infeasible()
    return routing


def resume(search: Search, plan: Plan) -> None:
    """Continue from a saved plan. If the spec has changed, keep its design or else its routes, as far as they hold."""
    if search.offer(plan) < np.inf:
        return
    complete(search, plan.routings)
    phase, routings = search.within(search.remaining / 10), {}
    for situation in search.problem.situations():
        try:
            routing = (
                route(search.problem, plan.design, situation, phase.request())[0] if phase.running else None
            )
        except ModelTooLarge:
            return
        if routing is None:
            return
        routings[situation] = routing
    search.offer(Plan(plan.design, routings))
