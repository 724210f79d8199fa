"""A plan's routings as the records `routing` and `flows`. A failure has records only for what it moves."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from ndc.plan.excuses import Excuses
from ndc.plan.plan import Plan, Routing
from ndc.plan.records import Record, situation_labels
from ndc.problem.problem import INTACT, Problem

_Routes = tuple[tuple[bytes, float], ...]
"""The routes of one demand: each path's arcs, packed as 32-bit integers, and its share."""


def routing_records(problem: Problem, plan: Plan) -> Iterator[Record]:
    """One for each route. There can be millions, so they are made one at a time."""
    if problem.routing.decided_by_design:
        return
    link_of_arc = [problem.links.names[link] for link in problem.arcs.link.tolist()]
    links_of = cache(lambda path: [link_of_arc[arc] for arc in memoryview(path).cast("i")])
    intact = {each: _by_demand(plan.routings[each]) for each in problem.intact_situations()}
    excuses, names = Excuses(problem), problem.demands.names
    excused = {each: excuses[each] for each in intact}
    for situation in problem.situations():
        listed = before = intact[situation.intact]
        if situation.failure != INTACT:
            carried = problem.failures.terms(situation.failure).carry[situation[:2]] > 0
            carried[excused[situation.intact][situation.failure]] = False
            after = _by_demand(plan.routings.get(situation))
            listed = {
                key: routes for key, routes in after.items() if routes != before.get(key) and carried[key]
            }
        labels = situation_labels(problem, situation)
        for demand, routes in listed.items():
            for path, share in routes:
                yield {"demand": names[demand], **labels, "links": links_of(path).copy(), "share": share}


def flow_records(problem: Problem, plan: Plan) -> Iterator[Record]:
    """One for each arc that carries supplies."""
    links, tails = problem.arcs.link.tolist(), problem.arcs.tail.tolist()
    for situation in problem.situations() if problem.has_supplies else ():
        own, before = plan.routings.get(situation), plan.routings[situation.intact].flow
        flow = before if own is None or own.flow is None else own.flow
        is_failure = situation.failure != INTACT
        if flow is None or (is_failure and before is not None and np.array_equal(flow, before)):
            continue
        # Without a record the supplies would keep their intact flow.
        listed = np.flatnonzero(flow) if flow.any() or not is_failure else np.zeros(1, np.int64)
        labels = situation_labels(problem, situation)
        for arc, amount in zip(listed.tolist(), flow[listed].tolist()):
            link, tail = problem.links.names[links[arc]], problem.nodes.names[tails[arc]]
            yield {"link": link, **labels, "from": tail, "amount": amount}


def _by_demand(routing: Routing | None) -> dict[int, _Routes]:
    by_demand: dict[int, _Routes] = {}
    if routing is not None:
        routes = zip(routing.paths.as_bytes(), routing.share.astype(float).tolist())
        for demand, route in zip(routing.demand.tolist(), routes):
            by_demand[demand] = (*by_demand[demand], route) if demand in by_demand else (route,)
    return by_demand
