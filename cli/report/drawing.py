"""The map as SVG. The page restyles the same drawing, with looks that are worked out here."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ndc.cli.report import layout
from ndc.cli.terminal import amount
from ndc.dsl.diagnostics import printable
from ndc.dsl.problem import Floats, Ints, Problem, Situation
from ndc.engine.restoration import usable_capacity
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan

LOOKS = (
    {"name": "not built", "colour": "#c3c9d1", "dashes": "3 4"},
    {"name": "failed", "colour": "#1c2430", "dashes": "2 6"},
    {"name": "idle", "colour": "#9aa4b1", "dashes": "none"},
    {"name": "to 50%", "colour": "#3b7dbd", "dashes": "none"},
    {"name": "to 70%", "colour": "#4db3a4", "dashes": "none"},
    {"name": "to 85%", "colour": "#e6bb3f", "dashes": "none"},
    {"name": "to 95%", "colour": "#e8833a", "dashes": "none"},
    {"name": "to 100%", "colour": "#bf3545", "dashes": "none"},
)
NOT_BUILT, FAILED, IDLE = range(3)
_UTILIZATIONS = np.array([0.5, 0.7, 0.85, 0.95]) + 1e-9

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ndc.cli.report", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


def link_looks(problem: Problem, situation: Situation, capacity: Floats, load: Floats) -> Ints:
    """L positions in LOOKS, by the fuller channel of each link."""
    fullest = np.zeros(len(capacity))
    np.maximum.at(fullest, problem.arcs.channel_link, load)
    in_use = IDLE + 1 + np.searchsorted(_UTILIZATIONS, fullest / np.where(capacity > 0, capacity, 1))
    return np.select(
        [~problem.working(situation), capacity == 0, fullest == 0], [FAILED, NOT_BUILT, IDLE], in_use
    )


def link_widths(problem: Problem, capacity: Floats) -> Floats:
    """T×L: by the root of the capacity, on one scale for all periods."""
    widest = np.interp(len(problem.links.names), [20, 100, 1000], [10, 8, 4.5])
    largest = capacity[np.isfinite(capacity)].max(initial=0) or 1
    return np.where(capacity > 0, 1 + (widest - 1) * np.sqrt(np.minimum(capacity / largest, 1)), 1).round(1)


def draw_map(problem: Problem, plan: Plan, situation: Situation, standalone: bool) -> str:
    points, capacity = layout.positions(problem), usable_capacity(problem, plan.design)
    load = Loads(problem, situation, plan.routings[situation]).worst
    looks = link_looks(problem, situation, capacity[situation.period], load)
    widths = link_widths(problem, capacity)[situation.period]
    links: list[dict[str, Any]] = [
        {"name": printable(name), "path": path, "arrow": arrow, "look": LOOKS[look], "width": width}
        for name, (path, arrow), look, width in zip(
            problem.links.names, layout.curves(problem, points), looks, widths
        )
    ]
    nodes = [
        {"name": printable(name), "x": x, "y": y, "label": label}
        for name, (x, y), label in zip(problem.nodes.names, points.round(2), layout.labels(problem, points))
    ]
    kind = "load" if problem.uncertainty is None else "worst-case load"
    return TEMPLATES.get_template("map.svg.jinja").render(
        links=links,
        nodes=nodes,
        radius=round(np.interp(len(nodes), [20, 60, 500], [6, 4.5, 2.2]), 1),
        looks=LOOKS,
        width=layout.WIDTH,
        height=layout.HEIGHT,
        font=layout.FONT,
        standalone=standalone,
        caption=printable(
            f"{Path(problem.name).name}, {problem.describe(situation)}. Colour: {kind} over capacity. "
            f"Width: capacity, up to {amount(capacity.max())}."
        ),
    )
