"""A plan as flat records in the user's names: the tables of the solution file."""

from typing import Any

import numpy as np

from ndc.dsl.problem import INTACT, Problem, Situation
from ndc.dsl.ragged import Ragged
from ndc.plan.plan import Plan

Record = dict[str, Any]


def design_records(problem: Problem, plan: Plan) -> list[Record]:
    type_counts = np.count_nonzero(problem.links.module_size, axis=1).tolist()
    is_open, buy = plan.design.open.tolist(), plan.design.buy.tolist()
    return [
        {"link": name, "period": period, "open": is_open[t][link], "buy": buy[t][link][: type_counts[link]]}
        for link, name in enumerate(problem.links.names)
        for t, period in enumerate(problem.periods)
    ]


def routing_records(problem: Problem, plan: Plan) -> list[Record]:
    link_of_arc = np.array(problem.links.names, object)[problem.arcs.link]
    demands = problem.demands.names
    records = []
    for situation in problem.situations():
        routing, labels = plan.routings[situation], situation_labels(problem, situation)
        paths = Ragged(routing.paths.start, link_of_arc[routing.paths.values]).lists()
        routes = zip(routing.demand.tolist(), paths, routing.share.tolist())
        records += [
            {"demand": demands[demand], **labels, "links": links, "share": share}
            for demand, links, share in routes
        ]
    return records


def flow_records(problem: Problem, plan: Plan) -> list[Record]:
    arcs, records = problem.arcs, []
    for situation in problem.situations():
        flow, labels = plan.routings[situation].flow, situation_labels(problem, situation)
        if flow is not None:
            for arc in np.flatnonzero(flow):
                link, tail = problem.links.names[arcs.link[arc]], problem.nodes.names[arcs.tail[arc]]
                records.append({"link": link, **labels, "from": tail, "amount": float(flow[arc])})
    return records


def situation_labels(problem: Problem, situation: Situation) -> Record:
    labels: Record = {
        "period": problem.periods[situation.period],
        "scenario": problem.scenarios[situation.scenario],
    }
    if situation.failed != INTACT:
        labels["failed"] = problem.links.names[situation.failed]
    return labels
