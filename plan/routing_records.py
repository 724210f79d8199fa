"""A plan's routings as the records `routing` and `flows`. A failure has records only for what it moves."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from ndc.base.arrays import Ints
from ndc.plan.excuses import Excuses
from ndc.plan.plan import Plan, Routing, stored_routing
from ndc.plan.records import Record, situation_labels
from ndc.problem.problem import INTACT, Problem, Situation

MOST_BYTES = 100_000_000
"""Of the table `routing`. A larger routing is packed."""
_BETWEEN_RECORDS = b",\n    "


def routing_records(problem: Problem, plan: Plan) -> Iterator[Record]:
    """One for each route. There can be millions, so they are made one at a time."""
    names, link_of_arc = problem.demands.names, np.array(problem.links.names, object)[problem.arcs.link]
    for situation, routing in _listed(problem, plan):
        labels = situation_labels(problem, situation)
        links, start = link_of_arc[routing.paths.values], routing.paths.start
        for route, (demand, share) in enumerate(
            zip(routing.demand.tolist(), routing.share.astype(float).tolist())
        ):
            own = links[start[route] : start[route + 1]].tolist()
            yield {"demand": names[demand], **labels, "links": own, "share": share}


def has_more_routes(problem: Problem, plan: Plan, most: int) -> bool:
    """Whether there are more `routing_records` than that."""
    return any(count > most for count in accumulate(len(each.demand) for _, each in _listed(problem, plan)))


def routing_json(problem: Problem, plan: Plan) -> orjson.Fragment | None:
    """The `routing_records` as the solution file has them, or None if they take more than `MOST_BYTES`.

    The text is joined from pieces that are each encoded once, which is several times quicker than encoding records.
    """
    demands = _pieces(b'{"demand":' + orjson.dumps(name) + b"," for name in problem.demands.names)
    names = [orjson.dumps(problem.links.names[link]) for link in problem.arcs.link.tolist()]
    first_links, links = _pieces(names), _pieces(b"," + name for name in names)
    demand_bytes, link_bytes = (np.fromiter(map(len, each), np.int64) for each in (demands, links))
    ending = cache(lambda share: b'],"share":' + orjson.dumps(share) + b"}" + _BETWEEN_RECORDS)
    tables, size = [], 0
    for situation, routing in _listed(problem, plan):
        labels = orjson.dumps(situation_labels(problem, situation))[1:-1] + b',"links":['
        shares, share_of = np.unique(routing.share.astype(float), return_inverse=True)
        endings = [ending(share) for share in shares.tolist()]
        size += demand_bytes[routing.demand].sum() + link_bytes[routing.paths.values].sum()
        size += np.bincount(share_of) @ [len(labels) + len(each) - 1 for each in endings]
        if size > MOST_BYTES:
            return None
        tables.append((routing, labels, _pieces(endings)[share_of]))
    texts = []
    for routing, labels, ends in tables:
        paths, route = routing.paths, np.arange(len(routing.demand))
        pieces, first = np.empty(len(paths.values) + 3 * len(route), object), paths.start[:-1] + 3 * route
        pieces[np.arange(len(paths.values)) + (3 * route + 2).repeat(paths.lengths)] = links[paths.values]
        walked = paths.lengths > 0
        pieces[first[walked] + 2] = first_links[paths.values[paths.start[:-1][walked]]]
        pieces[first], pieces[first + 2 + paths.lengths] = demands[routing.demand], ends
        pieces[first + 1] = _pieces([labels])
        texts.append(b"".join(pieces.tolist()))
    if not texts:
        return orjson.Fragment(b"[]")
    return orjson.Fragment(
        b"".join([b"[\n    ", *texts[:-1], texts[-1].removesuffix(_BETWEEN_RECORDS), b"\n  ]"])
    )


def _pieces(texts: Iterable[bytes]) -> NDArray[Any]:
    return np.fromiter(texts, object)


def _listed(problem: Problem, plan: Plan) -> Iterator[tuple[Situation, Routing]]:
    """The routes that have records, by situation: under a failure those of the carried demands that move."""
    if problem.routing.decided_by_design:
        return
    excuses = Excuses(problem)

    def keys(routing: Routing) -> Ints:
        """D: equal where a demand has the same routes."""
        of_path = routing.paths.set_keys(len(problem.arcs))
        mixed = (of_path + routing.share.astype(float).view(np.int64)) * (of_path | 1)
        by_demand = np.zeros(len(problem.demands.names), np.int64)
        np.add.at(by_demand, routing.demand, mixed)
        return by_demand

    keys_before, excused = cache(keys), cache(excuses.__getitem__)
    for situation in problem.situations():
        if (routing := stored_routing(problem, plan.routings, situation)) is None:
            continue
        if situation.failure != INTACT:
            moves = problem.failures.terms(situation.failure).carry[situation.when] > 0
            moves[excused(situation.intact)[situation.failure]] = False
            moves &= keys(routing) != keys_before(plan.routings[situation.intact])
            if not (is_listed := moves[routing.demand]).all():
                routing = routing.take(np.flatnonzero(is_listed))
        if len(routing.demand):
            yield situation, routing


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
