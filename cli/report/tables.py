"""A solution as flat tables, with a value in each cell."""

import numpy as np

from ndc.dsl.problem import Problem
from ndc.engine.restoration import usable_capacity
from ndc.plan.cost import Cost
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan
from ndc.plan.records import Record, situation_labels
from ndc.plan.solution import Solution


def solution_tables(solution: Solution) -> dict[str, list[Record]]:
    problem, plan, cost = solution.problem, solution.plan, solution.cost
    assert plan is not None and cost is not None
    installed = plan.design.installed(problem)
    figures = "status", "objective", "bound", "gap", "method", "seconds"
    return {
        "summary": [{**{name: getattr(solution, name) for name in figures}, **cost.parts()}],
        "costs": costs_by_period(problem, cost),
        "scenarios": solution.scenarios,
        "purchases": purchases(problem, plan),
        "design": [
            {
                "link": name,
                "period": period,
                "open": plan.design.open[t, link],
                "installed": installed[t, link],
            }
            for link, name in enumerate(problem.links.names)
            for t, period in enumerate(problem.periods)
        ],
        "loads": _loads(problem, plan),
        "routing": [{**record, "links": " | ".join(record["links"])} for record in solution.routing],
        "flows": solution.flows,
        "progress": [step._asdict() for step in solution.history],
    }


def costs_by_period(problem: Problem, cost: Cost) -> list[Record]:
    """Unit and load costs are expectations. The risk term belongs to no period."""
    parts = {
        "opening": cost.opening,
        "keeping": cost.keeping,
        "modules": cost.modules,
        "unit": problem.probability @ cost.unit,
        "load": problem.probability @ cost.load,
    }
    return [
        {"period": period, **{part: float(values[t]) for part, values in parts.items()}}
        for t, period in enumerate(problem.periods)
    ]


def purchases(problem: Problem, plan: Plan) -> list[Record]:
    """Modules bought, and the opening and closing of links for which that costs anything."""
    links, design = problem.links, plan.design
    change = np.diff(design.open.astype(int), axis=0, prepend=0) * (links.open_cost + links.keep_cost).any(
        axis=0
    )
    records = []
    for t, link in np.argwhere((change != 0) | design.buy.any(axis=2)):
        step = {"period": problem.periods[t], "link": links.names[link]}
        if change[t, link]:
            action, price = ("open", links.open_cost[t, link]) if change[t, link] > 0 else ("close", 0)
            records.append({**step, "action": action, "count": None, "size": None, "cost": float(price)})
        for count, size, price in zip(
            design.buy[t, link].tolist(), links.module_size[link], links.module_cost[t, link]
        ):
            if count:
                records.append(
                    {
                        **step,
                        "action": "buy",
                        "count": count,
                        "size": float(size),
                        "cost": float(count * price),
                    }
                )
    return records


def _loads(problem: Problem, plan: Plan) -> list[Record]:
    arcs, records = problem.arcs, []
    capacities = usable_capacity(problem, plan.design)[:, arcs.channel_link]
    names = [problem.channel_name(channel) for channel in range(arcs.channel_count)]
    for situation in problem.situations():
        loads, labels = (
            Loads(problem, situation, plan.routings[situation]),
            situation_labels(problem, situation),
        )
        for name, capacity, nominal, worst in zip(
            names, capacities[situation.period], loads.nominal, loads.worst
        ):
            figures = {"capacity": capacity, "load": nominal, "worst_case_load": worst}
            records.append(
                {"link": name, **labels, **figures, "utilization": worst / capacity if capacity else None}
            )
    return records
