"""Pages: each is one HTML file with the map, its data, and the script that joins them."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from ndc.analysis.evaluation.findings import Evaluation
from ndc.analysis.robustness import Robustness
from ndc.base.wording import amount, counted, percent
from ndc.plan.bill_of_materials import Bill
from ndc.plan.records import purchase_records
from ndc.plan.solution import Solution
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.reports.drawing import TEMPLATES, evaluation_map, plan_map
from ndc.reports.materials import bill_by_kind, bill_by_site
from ndc.reports.money import cost_label, present_value
from ndc.reports.page_data import design_data, item_data
from ndc.reports.tables import costs_by_period, scenario_costs
from ndc.reports.wording import VERDICTS, findings, growth, rough, use, warning_lines

WORST_FAILURE = -2
"""The choice on a page that shows each link under its own worst failure."""
_MOST_ROWS = 200
_DESIGN_SCRIPTS = ("items.js", "design.js", "charts.js")


class Card(NamedTuple):
    """A section of text and a table. A column whose name starts with `>` is aligned right."""

    title: str
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    lines: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    kind: str
    subject: str
    figures: Mapping[str, str]
    map: str
    data: Mapping[str, Any]
    scripts: Sequence[str]
    tabs: Sequence[str] = ()
    cards: Sequence[Card] = ()
    findings: Sequence[str] = ()
    tone: str = ""
    warnings: Sequence[str] = ()
    """The command's own warnings. Those of the spec are added."""

    def html(self, problem: Problem) -> str:
        folder = resources.files(__package__)
        script = "\n".join(
            (folder / name).read_text("utf-8")
            for name in ("elements.js", "map.js", "address.js", *self.scripts)
        )
        sizes = {"node": problem.nodes.names, "link": problem.links.names, "demand": problem.demands.names}
        sizes |= {"period": tuple(map(str, problem.periods)), "scenario": problem.scenarios}
        sizes |= {"failure": problem.failures.names}
        return TEMPLATES.get_template("page.html.jinja").render(
            page=self,
            name=Path(problem.name).name,
            sizes=", ".join(counted(len(names), noun) for noun, names in sizes.items() if names),
            warnings=warning_lines(problem, self.warnings),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            style=(folder / "page.css").read_text("utf-8"),
        )


def solution_page(
    solution: Solution, evaluation: Evaluation, first: Situation, robustness: Robustness | None
) -> str:
    """The HTML page of a solution. It opens on the situation `first`."""
    problem, plan = solution.problem, solution.plan
    assert plan is not None
    history = {"progress": [step._asdict() for step in solution.history], "seconds": solution.seconds}
    return Page(
        kind="network design",
        subject="A verified design",
        figures=solution_figures(solution),
        map=plan_map(problem, plan, first, standalone=False),
        data=_data(evaluation, first) | _cost_data(evaluation) | history,
        scripts=_DESIGN_SCRIPTS,
        tabs=("links", "demands", "purchases", *_further_tabs(problem)),
        cards=_bill_cards(evaluation) + ([] if robustness is None else _robustness_cards(robustness)),
        warnings=solution.warnings,
    ).html(problem)


def evaluation_page(evaluation: Evaluation, subject: str = "An evaluation") -> str:
    problem, holds = evaluation.problem, evaluation.holds
    first = evaluation.most_strained._replace(failure=WORST_FAILURE if problem.survive else INTACT)
    data = _data(evaluation, first) | (_cost_data(evaluation) if evaluation.cost else {})
    headline, *lines = findings(evaluation)
    figures = {"verdict": VERDICTS[holds], "peak use": use(evaluation.peak_utilization)}
    periods = [
        (
            str(each["period"]),
            VERDICTS[each["holds"]],
            use(each["peak_utilization"]),
            amount(each["links_over"]),
            rough(each["lost"]),
            growth(each["growth"]),
        )
        for each in evaluation.periods
    ]
    cards = [
        _long_card("Rules and limits that are missed", ("",), [(text,) for text in evaluation.violations]),
        Card("Periods", ("period", "verdict", ">peak use", ">links over", ">lost", ">growth"), periods),
    ]
    return Page(
        kind="evaluation",
        subject=subject,
        figures=figures
        | {"growth factor": growth(evaluation.growth), cost_label(problem): amount(evaluation.cost)},
        map=evaluation_map(evaluation, standalone=False),
        data=data,
        scripts=_DESIGN_SCRIPTS,
        tabs=("links", "demands", *["purchases"] * bool(data["purchases"]), *_further_tabs(problem)),
        cards=[card for card, least in zip(cards, (1, 2)) if len(card.rows) >= least]
        + _bill_cards(evaluation),
        findings=[f"{VERDICTS[holds]}: {headline}", *lines],
        tone={True: "good", False: "bad", None: ""}[holds],
        warnings=evaluation.warnings,
    ).html(problem)


def solution_figures(solution: Solution) -> dict[str, str]:
    return {
        "status": solution.status,
        cost_label(solution.problem): amount(solution.objective),
        "lower bound": amount(solution.bound),
        "gap": percent(solution.gap),
    }


def _further_tabs(problem: Problem) -> list[str]:
    return ["items"] * bool(len(problem.items)) + ["failures"] * problem.survive


def _long_card(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], *lines: str) -> Card:
    cut = [f"The first {_MOST_ROWS} of {len(rows):,}."] * (len(rows) > _MOST_ROWS)
    return Card(title, header, rows[:_MOST_ROWS], [*lines, *cut])


def _bill_cards(evaluation: Evaluation) -> list[Card]:
    problem = evaluation.problem
    if not (bill := Bill.of(problem, evaluation.design)).is_used.any():
        return []
    key = "The number in service, after what is ordered (+) and retired (−) in the period."
    return [_long_card(*bill_by_site(problem, bill), key), Card(*bill_by_kind(problem, bill))]


def _data(evaluation: Evaluation, first: Situation) -> dict[str, Any]:
    problem = evaluation.problem
    return design_data(evaluation, first) | {
        "scenarios": scenario_costs(problem, evaluation.costs),
        "purchases": purchase_records(problem, evaluation.design),
        "items": item_data(problem, evaluation.design),
    }


def _cost_data(evaluation: Evaluation) -> dict[str, Any]:
    problem, cost = evaluation.problem, evaluation.costs
    risk = {"measure": problem.objective.measure, "cost": cost.risk, "total": cost.total}
    return {
        "costs": costs_by_period(problem, cost),
        "risk": risk,
        "parts": cost.parts(),
        "valuation": present_value(problem),
    }


def _robustness_cards(robustness: Robustness) -> list[Card]:
    designs = [
        (
            each["design"],
            amount(each["cost"]),
            amount(each["bound"]),
            percent(each["worst_utilization"]),
            percent(each["overloaded"]),
        )
        for each in robustness.designs
    ]
    fullest = sorted(robustness.links, key=lambda each: -each["nominal_worst_utilization"])
    links = [
        (
            each["link"],
            str(each["period"]),
            amount(each["nominal_installed"]),
            amount(each["robust_installed"]),
            use(each["nominal_worst_utilization"]),
        )
        for each in fullest
    ]
    header = ("design", ">cost", ">bound", ">worst-case use", ">matrices over")
    cards = [Card("The price of robustness", header, designs, robustness.sentences())]
    header = ("link", "period", ">nominal", ">robust", ">nominal's worst use")
    return cards + [_long_card("Where the capacities differ", header, links)] * bool(links)
