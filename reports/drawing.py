"""The map as SVG. A page restyles the same drawing, with the looks that are listed here."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ndc.analysis.evaluation.findings import Evaluation
from ndc.analysis.evaluation.limits import ratio
from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.diagnostics import printable
from ndc.base.wording import amount
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan, usable_capacity
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import Problem, Situation
from ndc.reports import layout

Look = Mapping[str, Any]
LOOKS: tuple[Look, ...] = (
    {"name": "not built", "colour": "#c3c9d1", "dashes": "3 4"},
    {"name": "failed", "colour": "#1c2430", "dashes": "2 6"},
    {"name": "idle", "colour": "#9aa4b1", "dashes": "none"},
    {"name": "to 50%", "colour": "#3b7dbd", "dashes": "none", "most": 0.5},
    {"name": "to 70%", "colour": "#4db3a4", "dashes": "none", "most": 0.7},
    {"name": "to 85%", "colour": "#e6bb3f", "dashes": "none", "most": 0.85},
    {"name": "to 95%", "colour": "#e8833a", "dashes": "none", "most": 0.95},
    {"name": "to 100%", "colour": "#bf3545", "dashes": "none", "most": 1.0},
    {"name": "over its limit", "colour": "#d911c5", "dashes": "none"},
)
NOT_BUILT, FAILED, IDLE, OVER = 0, 1, 2, len(LOOKS) - 1
_UTILIZATIONS = np.array([look["most"] for look in LOOKS if "most" in look]) * (1 + TOLERANCE)

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("ndc.reports", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


def link_widths(problem: Problem, capacity: Floats) -> Floats:
    """T×L: the width of each link's line, by the root of its capacity, on one scale for all periods."""
    widest = np.interp(len(problem.links.names), [20, 100, 1000], [10, 8, 4.5])
    largest = capacity[np.isfinite(capacity)].max(initial=0) or 1
    return np.where(capacity > 0, 1 + (widest - 1) * np.sqrt(np.minimum(capacity / largest, 1)), 1).round(1)


def plan_map(problem: Problem, plan: Plan, situation: Situation, standalone: bool = True) -> str:
    load = Loads.of(problem, plan, situation).worst
    kind = "load" if problem.uncertainty is None else "worst-case load"
    colours = _looks(problem, plan.design, situation, load, np.zeros(len(load), bool))
    return _load_map(problem, plan.design, situation, colours, kind, standalone)


def evaluation_map(evaluation: Evaluation, standalone: bool = True) -> str:
    """An SVG map of the most strained period and scenario, with each link under its own worst failure."""
    problem, survey, situation = evaluation.problem, evaluation.survey, evaluation.most_strained
    load, strain = survey.channels.worst[situation[:2]], survey.channel_strain[situation[:2]]
    colours = _looks(problem, evaluation.design, situation, load, strain > 1 + TOLERANCE)
    return _load_map(problem, evaluation.design, situation, colours, "worst load", standalone)


def draw(
    problem: Problem, legend: Sequence[Look], looks: Ints, widths: Floats, caption: str, standalone: bool
) -> str:
    """The map as SVG. `looks` are each link's position in `legend`. Only a `standalone` map has legend and caption."""
    points = layout.positions(problem)
    links: list[dict[str, Any]] = [
        {"name": printable(name), "path": path, "arrow": arrow, "look": legend[look], "width": width}
        for name, (path, arrow), look, width in zip(
            problem.links.names, layout.curves(problem, points), looks, widths
        )
    ]
    nodes = [
        {"name": printable(name), "x": x, "y": y, "label": label}
        for name, (x, y), label in zip(problem.nodes.names, points.round(2), layout.labels(problem, points))
    ]
    return TEMPLATES.get_template("map.svg.jinja").render(
        links=links,
        nodes=nodes,
        radius=round(np.interp(len(nodes), [20, 60, 500], [6, 4.5, 2.2]), 1),
        looks=[look for position, look in enumerate(legend) if "most" in look or position in looks],
        width=layout.WIDTH,
        height=layout.HEIGHT,
        font=layout.FONT,
        standalone=standalone,
        caption=printable(f"{Path(problem.name).name}, {caption}"),
    )


def _looks(problem: Problem, design: Design, situation: Situation, load: Floats, is_over: Bools) -> Ints:
    """L: each link's position in LOOKS, by its fuller channel."""
    link = problem.arcs.channel_link
    capacity = usable_capacity(problem, design)[situation.period, link]
    in_use = IDLE + 1 + np.searchsorted(_UTILIZATIONS, ratio(load, capacity))
    cases = [~problem.working(situation)[link], is_over, capacity == 0, load == 0]
    looks = np.zeros(len(problem.links.names), np.int64)
    np.maximum.at(looks, link, np.select(cases, [FAILED, OVER, NOT_BUILT, IDLE], in_use))
    return looks


def _load_map(
    problem: Problem, design: Design, situation: Situation, looks: Ints, kind: str, standalone: bool
) -> str:
    capacity = usable_capacity(problem, design)
    caption = (
        f"{problem.describe(situation)}. Colour: {kind} over capacity. "
        f"Width: capacity, up to {amount(capacity.max())}."
    )
    return draw(problem, LOOKS, looks, link_widths(problem, capacity)[situation.period], caption, standalone)
