"""A solution as flat tables, with a value in each cell."""

import numpy as np

from ndc.analysis.evaluation.findings import Evaluation
from ndc.analysis.robustness import Robustness
from ndc.compiler.size import situation_count
from ndc.plan.cost import Cost
from ndc.plan.records import Record, purchase_records, situation_labels
from ndc.plan.routing_records import has_more_routes, routing_records
from ndc.plan.sizing import load_records, sizing_records
from ndc.plan.solution import Solution
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.relaxations import intact

_SPREADSHEET_ROWS = 1_048_575


def solution_tables(
    solution: Solution, evaluation: Evaluation, robustness: Robustness | None, has_failure_routes: bool
) -> dict[str, list[Record]]:
    problem, plan, cost = solution.problem, solution.plan, solution.cost
    assert plan is not None and cost is not None
    failure_keys = "period", "scenario", "failure", "peak_utilization", "peak_link", "peak_from", "excused"
    installed, peaks = plan.design.installed(problem), evaluation.survey.channels
    routes = routing_records(problem if has_failure_routes else intact(problem), plan)
    figures = "status", "objective", "bound", "gap", "method", "seconds"
    discount = {"discount": problem.discount} if problem.discount else {}
    return {
        "summary": [{**{name: getattr(solution, name) for name in figures}, **cost.parts(), **discount}],
        "costs": costs_by_period(problem, cost),
        "scenarios": solution.scenarios,
        "purchases": purchase_records(problem, plan.design),
        "equipment": solution.equipment,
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
        "loads": _loads(evaluation),
        "worst_loads": load_records(problem, plan.design, peaks) if problem.survive else [],
        "sizing": sizing_records(problem, plan.design, peaks) if problem.survive else [],
        "failures": [
            {key: each[key] for key in failure_keys} for each in evaluation.situations if each["failure"]
        ],
        "excused": solution.excused,
        "routing": [{**record, "links": " | ".join(record["links"])} for record in routes],
        "flows": solution.flows,
        "progress": [step._asdict() for step in solution.history],
        "robustness": robustness.designs if robustness else [],
        "robustness_links": robustness.links if robustness else [],
    }


def costs_by_period(problem: Problem, cost: Cost) -> list[Record]:
    """Each period's costs by part, in its own money; under a discount also the `present_value` of their sum.

    Unit and load costs are expectations, and the risk term belongs to no period.
    """
    parts = cost.by_period()
    if problem.discount:
        parts["present_value"] = np.sum(list(parts.values()), axis=0) / cost.compounding
    return [
        {"period": period, **{part: float(values[t]) for part, values in parts.items()}}
        for t, period in enumerate(problem.periods)
    ]


def scenario_costs(problem: Problem, cost: Cost) -> list[Record]:
    return Solution(problem, "feasible", cost=cost).scenarios


def lists_failure_loads(problem: Problem) -> bool:
    return not problem.survive or situation_count(problem) * problem.arcs.channel_count <= _SPREADSHEET_ROWS


def lists_failure_routes(solution: Solution) -> bool:
    problem, plan = solution.problem, solution.plan
    return not (plan and problem.survive and has_more_routes(problem, plan, _SPREADSHEET_ROWS))


def _loads(evaluation: Evaluation) -> list[Record]:
    problem, rows = evaluation.problem, dict[Situation, list[Record]]()
    names = [problem.channel_name(channel) for channel in range(problem.arcs.channel_count)]
    for block in evaluation.routed.blocks(
        None, None if lists_failure_loads(problem) else problem.failures.statement[:0]
    ):
        capacities = evaluation.survey.limits.capacity[block.cell[1]].tolist()
        for position, loads in enumerate(zip(block.nominal.tolist(), block.worst.tolist())):
            labels = situation_labels(problem, block.situation(position))
            rows[block.situation(position)] = [
                {
                    "link": name,
                    **labels,
                    "capacity": capacity,
                    "load": nominal,
                    "worst_case_load": worst,
                    "utilization": worst / capacity if capacity else None,
                }
                for name, capacity, nominal, worst in zip(names, capacities, *loads)
            ]
    return [row for each in sorted(rows, key=lambda each: (each.failure, each)) for row in rows[each]]
