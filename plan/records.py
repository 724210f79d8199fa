"""A plan as flat records in the user's names: the tables of the solution file."""

from typing import Any

import numpy as np

from ndc.base.arrays import Ints
from ndc.plan.cost import opening_costs
from ndc.plan.plan import Design, Plan
from ndc.problem.network import Kind
from ndc.problem.problem import INTACT, Problem, Situation

Record = dict[str, Any]


def channel_labels(problem: Problem) -> list[Record]:
    arcs, links = problem.arcs, problem.links
    tail = arcs.tail[arcs.first_of_channel]
    return [
        {
            "link": links.names[link],
            "from": problem.nodes.names[node] if links.kind[link] == Kind.BIDIRECTED else None,
        }
        for link, node in zip(arcs.channel_link.tolist(), tail.tolist())
    ]


def failure_name(problem: Problem, failure: int) -> str | None:
    return None if failure == INTACT else problem.failures.names[failure]


def design_records(problem: Problem, plan: Plan) -> list[Record]:
    type_counts = np.count_nonzero(problem.links.module_size, axis=1).tolist()
    is_open, buy = plan.design.open.tolist(), plan.design.buy.tolist()
    return [
        {"link": name, "period": period, "open": is_open[t][link], "buy": buy[t][link][: type_counts[link]]}
        for link, name in enumerate(problem.links.names)
        for t, period in enumerate(problem.periods)
    ]


def item_records(problem: Problem, design: Design) -> list[Record]:
    """The items in service and ordered, wherever there are any."""
    items, (in_service, ordered) = problem.items, design.equipment(problem)
    return [
        {
            "item": items.kinds[items.kind[item]],
            "at": items.sites[item] or None,
            "period": problem.periods[t],
            "count": item_number(in_service[t, item]),
            "ordered": item_number(ordered[t, item]),
        }
        for item, t in np.argwhere(((in_service != 0) | (ordered != 0)).T).tolist()
    ]


def item_number(number: float) -> int | float:
    """A whole number of items is written as one."""
    return int(number) if float(number).is_integer() else float(number)


def purchase_records(problem: Problem, design: Design) -> list[Record]:
    """Modules bought, and links opened and closed."""
    links, change = problem.links, switches(problem, design)
    opening = opening_costs(links, design.open)[0] * problem.compounding[:, None]
    records = []
    for t, link in np.argwhere((change != 0) | design.buy.any(axis=2)).tolist():
        step = {"period": problem.periods[t], "link": links.names[link]}
        if change[t, link]:
            action, price = "open" if change[t, link] > 0 else "close", float(opening[t, link])
            records.append({**step, "action": action, "count": None, "size": None, "cost": price})
        modules = (
            design.buy[t, link],
            links.module_size[link],
            links.module_cost[t, link] * problem.compounding[t],
        )
        records += [
            {**step, "action": "buy", "count": count, "size": size, "cost": count * price}
            for count, size, price in zip(*(values.tolist() for values in modules))
            if count
        ]
    return records


def switches(problem: Problem, design: Design) -> Ints:
    """T×L: 1 where a link is opened and -1 where it is closed, if a table of purchases must say so.

    A link that costs nothing to have open is taken to be open while it has capacity. An exception matters
    only where being open steers the routing, or counts in a rule.
    """
    links = problem.links
    change = np.diff(design.open.astype(int), axis=0, prepend=0)
    is_free = ~(links.open_cost + links.keep_cost).any(axis=0)
    is_exception = np.zeros(len(links.names), bool)
    if problem.routing.decided_by_design or any(
        {"open", "installed"} & rule.terms.keys() for rule in problem.rules
    ):
        usual = links.always_open | (links.capacity > 0) | (design.buy.sum(axis=2).cumsum(axis=0) > 0)
        is_exception = is_free & (design.open != usual).any(axis=0)
        change[0, is_exception & ~design.open[0]] = -1
    return change * (~is_free | is_exception)


def failure_records(problem: Problem) -> list[Record]:
    failures, links, nodes = problem.failures, problem.links.names, problem.nodes.names
    rows = zip(failures.names, failures.statement.tolist(), failures.links.lists(), failures.nodes.lists())
    return [
        {
            "failure": name,
            "statement": statement + 1,
            "links": [links[link] for link in links_down],
            "nodes": [nodes[node] for node in nodes_down],
        }
        for name, statement, links_down, nodes_down in rows
    ]


def situation_labels(problem: Problem, situation: Situation) -> Record:
    labels: Record = {
        "period": problem.periods[situation.period],
        "scenario": problem.scenarios[situation.scenario],
    }
    if situation.failure != INTACT:
        labels["failure"] = problem.failures.names[situation.failure]
    return labels
