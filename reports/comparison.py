"""Two designs on one map."""

import numpy as np

from ndc.analysis.compare import Comparison
from ndc.base.arrays import Floats, Ints
from ndc.base.wording import amount
from ndc.plan.plan import usable_capacity
from ndc.reports.drawing import Look, draw, link_widths
from ndc.reports.money import cost_label
from ndc.reports.page import Card, Page
from ndc.reports.page_data import network_data, short
from ndc.reports.wording import comparison_headline, comparison_tables, signed

_LOOKS: tuple[Look, ...] = (
    {"name": "in neither", "colour": "#c3c9d1", "dashes": "3 4"},
    {"name": "the same", "colour": "#b4bcc7", "dashes": "none"},
    {"name": "only in A", "colour": "#14508f", "dashes": "none", "differs": True},
    {"name": "more in A", "colour": "#5fa8ea", "dashes": "none", "differs": True},
    {"name": "more in B", "colour": "#f3a64a", "dashes": "none", "differs": True},
    {"name": "only in B", "colour": "#b34a06", "dashes": "none", "differs": True},
)


def comparison_map(comparison: Comparison, standalone: bool = True) -> str:
    """An SVG map of the two designs in the last period."""
    problem, (a, b) = comparison.a.problem, _capacities(comparison)
    caption = f"period {problem.periods[-1]}. A: {comparison.names[0]}. B: {comparison.names[1]}. Width: the larger capacity."
    return draw(
        problem, _LOOKS, _looks(a, b)[-1], link_widths(problem, np.maximum(a, b))[-1], caption, standalone
    )


def comparison_page(comparison: Comparison) -> str:
    problem, (a, b) = comparison.a.problem, _capacities(comparison)
    shown = "period", "link", "at", "site", "action_a", "action_b", "difference"
    data = network_data(problem) | {
        "looks": _LOOKS,
        "look": _looks(a, b).tolist(),
        "width": link_widths(problem, np.maximum(a, b)).tolist(),
        "capacity": {"A": [short(row) for row in a], "B": [short(row) for row in b]},
        "differences": [{key: record.get(key) for key in shown} for record in comparison.differences],
    }
    costs = comparison.a.cost, comparison.b.cost
    return Page(
        kind="comparison",
        subject="Two designs",
        figures={
            cost_label(problem, "cost of A"): amount(costs[0]),
            cost_label(problem, "cost of B"): amount(costs[1]),
            "B − A": signed(costs[1] - costs[0]),
        },
        map=comparison_map(comparison, standalone=False),
        data=data,
        scripts=("comparison.js",),
        cards=[Card(*table) for table in comparison_tables(comparison)],
        findings=[
            *comparison_headline(comparison),
            f"A is {comparison.names[0]}",
            f"B is {comparison.names[1]}",
        ],
        warnings=comparison.warnings,
    ).html(problem)


def _capacities(comparison: Comparison) -> list[Floats]:
    return [usable_capacity(each.problem, each.design) for each in (comparison.a, comparison.b)]


def _looks(a: Floats, b: Floats) -> Ints:
    return np.select(
        [a + b == 0, np.isclose(a, b, rtol=1e-12, atol=0), b == 0, a == 0, a > b], [0, 1, 2, 5, 3], 4
    )
