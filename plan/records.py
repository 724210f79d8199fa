"""A plan as flat records in the user's names: the tables of the solution file, and of purchases."""

from dataclasses import replace
from typing import Any

import numpy as np

from ndc.base.arrays import Bools, Ints
from ndc.plan.bill_of_materials import Bill
from ndc.plan.cost import needs_cheapest_routing, opening_costs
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


def module_size_records(problem: Problem, design: Design) -> list[Record]:
    """What the numbers in `buy` stand for, on each link that buys any."""
    links = problem.links
    return [
        {"link": links.names[link], "sizes": [size for size in links.module_size[link].tolist() if size]}
        for link in np.flatnonzero(design.buy.any(axis=(0, 2))).tolist()
    ]


def item_records(problem: Problem, design: Design) -> list[Record]:
    """The items in service and ordered, wherever there are any."""
    in_service, ordered = design.equipment(problem)
    return [
        {
            **_item_labels(problem, item),
            "period": problem.periods[t],
            "count": item_number(in_service[t, item]),
            "ordered": item_number(ordered[t, item]),
        }
        for item, t in np.argwhere(((in_service != 0) | (ordered != 0)).T).tolist()
    ]


def equipment_records(problem: Problem, design: Design) -> list[Record]:
    """The bill of materials by item, site and period, in the money of that period."""
    bill = Bill.of(problem, design)
    return [
        {
            **_item_labels(problem, item),
            "period": problem.periods[t],
            "ordered": item_number(bill.ordered[t, item]),
            "in_service": item_number(bill.in_service[t, item]),
            "retired": item_number(bill.retired[t, item]),
            "cost": float(bill.cost[t, item]),
            "rent": float(bill.rent[t, item]),
            "penalty": float(bill.penalty[t, item]),
        }
        for item, t in np.argwhere(bill.is_used.T).tolist()
    ]


def _item_labels(problem: Problem, item: int) -> Record:
    items = problem.items
    return {"item": items.kinds[items.kind[item]], "at": items.sites[item] or None}


def item_number(number: float) -> int | float:
    """A whole number of items is written as one."""
    return int(number) if float(number).is_integer() else float(number)


def purchase_records(problem: Problem, design: Design) -> list[Record]:
    """Links opened and closed, modules bought, and items ordered and retired, in the money of their period.

    Only a spec with items has the keys `item` and `at`.
    """
    records = _link_purchases(problem, design)
    if not len(problem.items):
        return records
    blank = dict.fromkeys(("period", "link", "item", "at", "action", "count", "size", "cost"))
    records = [blank | record for record in (*records, *_item_purchases(problem, design))]
    return sorted(records, key=lambda record: record["period"])


def _item_purchases(problem: Problem, design: Design) -> list[Record]:
    bill = Bill.of(problem, design)
    actions = ("order", bill.ordered, bill.cost), ("retire", bill.retired, np.zeros_like(bill.cost))
    return [
        {
            "period": problem.periods[t],
            **_item_labels(problem, item),
            "action": action,
            "count": item_number(numbers[t, item]),
            "size": float(problem.items.size[item]) or None,
            "cost": float(cost[t, item]),
        }
        for action, numbers, cost in actions
        for t, item in np.argwhere(numbers).tolist()
    ]


def _link_purchases(problem: Problem, design: Design) -> list[Record]:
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
    if (
        problem.routing.decided_by_design
        or needs_cheapest_routing(problem)
        or any({"open", "installed"} & rule.terms.keys() for rule in problem.rules)
    ):
        usual = links.always_open | has_capacity(problem, design)
        is_exception = is_free & (design.open != usual).any(axis=0)
        change[0, is_exception & ~design.open[0]] = -1
    # A reader takes capacity for a link that is never opened to be a slip, unless a row says that it stays closed.
    stays_closed = ~np.logical_or.accumulate(design.open[::-1])[::-1]
    change[stays_closed & ~is_free & gets_capacity(problem, design)] = -1
    return change * (~is_free | is_exception)


def gets_capacity(problem: Problem, design: Design) -> Bools:
    """T×L: where modules are bought, or items with a size are ordered."""
    ordered = problem.items.capacity(design.equipment(problem).ordered, len(problem.links.names))
    return (design.buy.sum(axis=2) > 0) | (ordered > 0)


def has_capacity(problem: Problem, design: Design) -> Bools:
    """T×L: where a link has capacity if it is open."""
    return replace(design, open=np.ones_like(design.open)).installed(problem) > 0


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
