"""Results as HTML without a script or a style sheet: for notebooks."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from ndc.analysis.compare import Comparison
from ndc.analysis.evaluation.findings import Evaluation
from ndc.base.wording import amount, counted
from ndc.plan.messages import portable
from ndc.plan.solution import Solution
from ndc.problem.problem import Problem, Situation
from ndc.reports.comparison import comparison_map
from ndc.reports.drawing import TEMPLATES, evaluation_map, plan_map
from ndc.reports.materials import in_service_sentence
from ndc.reports.money import cost_label
from ndc.reports.page import solution_figures
from ndc.reports.wording import VERDICTS, comparison_headline, findings, use, warning_lines

_MOST_LINKS = 1000
"""The most links for which a notebook gets a map. A larger one would bloat its file."""


def solution_fragment(solution: Solution) -> str:
    """A summary and the map of the last period."""
    problem, plan = solution.problem, solution.plan
    drawing = (
        None if plan is None else lambda: plan_map(problem, plan, Situation(0, len(problem.periods) - 1))
    )
    in_service = in_service_sentence(problem, plan.design) if plan else ""
    lines = (
        *portable(problem, [solution.message or ""]),
        in_service,
        *warning_lines(problem, solution.warnings),
    )
    return _fragment(problem, solution_figures(solution), lines, drawing)


def evaluation_fragment(evaluation: Evaluation) -> str:
    problem = evaluation.problem
    figures = {"verdict": VERDICTS[evaluation.holds], cost_label(problem): amount(evaluation.cost)}
    in_service = in_service_sentence(problem, evaluation.design)
    lines = *findings(evaluation), in_service, *warning_lines(problem, evaluation.warnings)
    return _fragment(problem, figures, lines, lambda: evaluation_map(evaluation))


def comparison_fragment(comparison: Comparison) -> str:
    figures = {"cost of A": amount(comparison.a.cost), "cost of B": amount(comparison.b.cost)}
    sides = [
        f"{side} ({name}) {VERDICTS[each.holds]}, at a peak use of {use(each.peak_utilization)}"
        for side, name, each in zip("AB", comparison.names, (comparison.a, comparison.b))
    ]
    lines = (
        *sides,
        *comparison_headline(comparison),
        *warning_lines(comparison.a.problem, comparison.warnings),
    )
    return _fragment(comparison.a.problem, figures, lines, lambda: comparison_map(comparison))


def _fragment(
    problem: Problem, figures: Mapping[str, str], lines: Iterable[str], drawing: Callable[[], str] | None
) -> str:
    lines, links = [*filter(None, lines)], len(problem.links.names)
    if drawing is not None and links > _MOST_LINKS:
        lines, drawing = [*lines, f"The map of {counted(links, 'link')} is left to the full report."], None
    return TEMPLATES.get_template("fragment.html.jinja").render(
        name=Path(problem.name).name, figures=figures, lines=lines, map=drawing() if drawing else ""
    )
