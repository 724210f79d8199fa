"""The page: one HTML file with the map, the solution's data, and the script that joins them."""

import base64
import hashlib
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from ndc.cli.report.drawing import LOOKS, TEMPLATES, draw_map, link_looks, link_widths
from ndc.cli.report.tables import costs_by_period, purchases
from ndc.cli.terminal import amount, counted, percent
from ndc.dsl.problem import Floats, Problem, Situation
from ndc.engine.restoration import usable_capacity
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan
from ndc.plan.solution import Solution

_MOST_NUMBERS = 5_000_000
"""In the views of a page. Beyond it the failures are left out, and then paths."""


def render_page(solution: Solution, first: Situation) -> str:
    problem, plan = solution.problem, solution.plan
    assert plan is not None
    script, style = (
        resources.files(__package__).joinpath(name).read_text("utf-8") for name in ("page.js", "page.css")
    )
    sizes = {"node": problem.nodes.names, "link": problem.links.names, "demand": problem.demands.names}
    sizes |= {"period": tuple(map(str, problem.periods)), "scenario": problem.scenarios}
    return TEMPLATES.get_template("page.html.jinja").render(
        name=Path(problem.name).name,
        sizes=", ".join(counted(len(names), noun) for noun, names in sizes.items() if names),
        figures={
            "status": solution.status,
            "cost": amount(solution.objective),
            "lower bound": amount(solution.bound),
            "gap": percent(solution.gap),
        },
        map=draw_map(problem, plan, first, standalone=False),
        data=_data(solution, first),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        style=style,
    )


def _data(solution: Solution, first: Situation) -> dict[str, Any]:
    problem, plan, cost = solution.problem, solution.plan, solution.cost
    assert plan is not None and cost is not None
    links, demands, arcs = problem.links, problem.demands, problem.arcs
    capacity = usable_capacity(problem, plan.design)
    return {
        "periods": list(problem.periods),
        "scenarios": solution.scenarios,
        "first": list(first),
        "uncertain": problem.uncertainty is not None,
        "nodes": problem.nodes.names,
        "links": {"name": links.names, "source": links.source.tolist(), "target": links.target.tolist()},
        "arcs": {"tail": arcs.tail.tolist(), "head": arcs.head.tolist(), "link": arcs.link.tolist()},
        "channels": {
            "name": [problem.channel_name(channel) for channel in range(arcs.channel_count)],
            "link": arcs.channel_link.tolist(),
        },
        "demands": {
            "name": demands.names,
            "source": demands.source.tolist(),
            "target": demands.target.tolist(),
        },
        "volume": [[_short(volume) for volume in by_period] for by_period in demands.volume],
        "capacity": [_short(row) for row in capacity],
        "width": link_widths(problem, capacity).tolist(),
        "looks": LOOKS,
        **_views(problem, plan, capacity, first),
        "purchases": purchases(problem, plan),
        "costs": costs_by_period(problem, cost),
        "risk": {"measure": problem.objective.measure, "cost": cost.risk, "total": cost.total},
        "progress": [step._asdict() for step in solution.history],
        "seconds": solution.seconds,
    }


def _views(problem: Problem, plan: Plan, capacity: Floats, first: Situation) -> dict[str, Any]:
    """What is shown for each situation. Equal routings are stored once."""
    situations = problem.situations()
    size = sum(len(plan.routings[each].paths.values) + 3 * problem.arcs.channel_count for each in situations)
    shown = situations if size <= _MOST_NUMBERS else problem.intact_situations()
    views, room = {}, _MOST_NUMBERS
    routings: list[dict[str, Any]] = []
    known: dict[bytes, int] = {}
    for situation in dict.fromkeys([first, *shown]):
        routing = plan.routings[situation]
        key = b"|".join(array.tobytes() for array in (routing.demand, routing.share, routing.paths.values))
        if key not in known and (room > 0):
            room -= len(routing.paths.values)
            known[key] = len(routings)
            routings.append(
                {
                    "demand": routing.demand.tolist(),
                    "share": _short(routing.share),
                    "arcs": routing.paths.lists(),
                }
            )
        loads = Loads(problem, situation, routing)
        views[",".join(map(str, situation))] = {
            "load": _short(loads.nominal),
            "worst": _short(loads.worst) if problem.uncertainty else None,
            "look": link_looks(problem, situation, capacity[situation.period], loads.worst).tolist(),
            "flow": {}
            if routing.flow is None
            else {int(arc): routing.flow[arc] for arc in np.flatnonzero(routing.flow)},
            "routing": known.get(key),
        }
    return {"views": views, "routings": routings, "failures": problem.survive and shown is situations}


def _short(values: Floats) -> list[float | None]:
    """To six digits, and None for unlimited."""
    rounded = [float(f"{value:.6g}") for value in values.tolist()]
    return [None if value == np.inf else int(value) if value.is_integer() else value for value in rounded]
