"""A next-hop plan as forwarding tables."""

import numpy as np

from ndc.dsl.diagnostics import NdcError
from ndc.dsl.problem import Problem
from ndc.plan.plan import Plan
from ndc.plan.records import Record, situation_labels


def require_next_hop(problem: Problem) -> None:
    if problem.routing != "next_hop":
        raise NdcError(
            f"forwarding tables need 'routing next_hop': under 'routing {problem.routing}' "
            "a node may send one destination's traffic over several links"
        )


def forwarding_records(problem: Problem, plan: Plan) -> list[Record]:
    """By node, then destination, then situation. There is an entry only where traffic passes."""
    arcs, nodes, situations = problem.arcs, problem.nodes.names, problem.situations()
    entries = []
    for position, situation in enumerate(situations):
        routing = plan.routings[situation]
        route, arc = routing.paths.row_of_value, routing.paths.values
        demand = routing.demand[route]
        carried = problem.demands.volume[situation[:2]][demand] * routing.share[route] > 0
        columns = arcs.tail[arc], problem.demands.target[demand], np.full(len(arc), position), arc
        entries.append(np.stack(columns, axis=1)[carried])
    labels = [situation_labels(problem, situation) for situation in situations]
    return [
        {
            "node": nodes[node],
            "destination": nodes[destination],
            **labels[position],
            "next_hop": nodes[arcs.head[arc]],
            "link": problem.links.names[arcs.link[arc]],
        }
        for node, destination, position, arc in np.unique(np.concatenate(entries), axis=0).tolist()
    ]
