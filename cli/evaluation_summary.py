"""An evaluation on one screen: the verdict, and the few links and failures that matter. Likewise a comparison."""

from collections.abc import Callable

import numpy as np
from rich.console import Console
from rich.text import Text

from ndc.analysis.compare import Comparison, site_of
from ndc.analysis.evaluation.findings import Evaluation
from ndc.base.diagnostics import printable
from ndc.base.wording import amount
from ndc.cli.summary import print_bill, print_spend
from ndc.cli.terminal import print_table
from ndc.plan.records import Record
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.reports.money import in_own_money
from ndc.reports.wording import VERDICTS, comparison_headline, comparison_tables, findings, rough, signed, use

_COLOURS = {True: "bold green", False: "bold red", None: "bold yellow"}
_MOST_ROWS = 8
_FEW_ROWS = 5


def print_evaluation(out: Console, evaluation: Evaluation) -> None:
    problem, holds = evaluation.problem, evaluation.holds
    headline, *lines = findings(evaluation)
    out.print(Text.assemble((VERDICTS[holds], _COLOURS[holds]), f": {printable(headline)}"))
    for line in lines:
        out.print(printable(f"  {line}"))
    print_table(out, "Rules and limits", ("",), [(text,) for text in evaluation.violations], _FEW_ROWS)
    if len(problem.periods) > 1:
        _print_periods(out, evaluation)
    print_spend(out, problem, evaluation.costs)
    print_bill(out, problem, evaluation.design)
    _print_links(out, evaluation)
    _print_failures(out, evaluation)
    lost = sorted(
        (each for each in evaluation.unrouted if not each["excused"]), key=lambda each: -each["volume"]
    )
    largest = {each["demand"]: each for each in reversed(lost)}
    rows = [
        (each["demand"], rough(each["volume"]), _when(problem, each))
        for each in lost
        if largest[each["demand"]] is each
    ]
    print_table(out, "Lost traffic", ("demand", ">volume", "when"), rows, _FEW_ROWS)


def print_comparison(out: Console, comparison: Comparison) -> None:
    (headline, *lines), differences = comparison_headline(comparison), comparison.differences
    out.print(Text(headline, "bold"))
    for line in lines:
        out.print(f"  {line}")
    for table in comparison_tables(comparison):
        print_table(out, *table, 2 * _MOST_ROWS)
    title = "Differences"
    if len(differences) > 2 * _MOST_ROWS:
        title, differences = (
            "Largest differences",
            sorted(differences, key=lambda each: -abs(each["difference"])),
        )
    steps = [
        (
            str(each["period"]),
            str(site_of(each)),
            each["action_a"] or "-",
            each["action_b"] or "-",
            signed(each["difference"]),
        )
        for each in differences
    ]
    problem = comparison.a.problem
    header = "period", "at" if len(problem.items) else "link", "A", "B", ">B - A"
    print_table(out, title + in_own_money(problem), header, steps, 2 * _MOST_ROWS)


def _print_periods(out: Console, evaluation: Evaluation) -> None:
    columns: dict[str, Callable[[Record], str]] = {
        "period": lambda each: str(each["period"]),
        "verdict": lambda each: VERDICTS[each["holds"]],
        ">peak intact": lambda each: use(each["peak_intact"]),
        ">with failures": lambda each: use(each["peak_utilization"]),
        ">links over": lambda each: amount(each["links_over"]),
    }
    if not evaluation.problem.survive:
        del columns[">with failures"]
    rows = [[show(each) for show in columns.values()] for each in evaluation.periods]
    print_table(out, "Periods", list(columns), rows, 2 * _MOST_ROWS)


def _print_links(out: Console, evaluation: Evaluation) -> None:
    problem, fuller = evaluation.problem, dict[str, Record]()
    for record in evaluation.links:
        fuller.setdefault(record["link"], record)
    over = [each for each in fuller.values() if each["runs_out"] is not None]
    shown = over or [each for each in fuller.values() if each["load"] > 0][:_FEW_ROWS]
    columns: dict[str, Callable[[Record], str]] = {
        "link": lambda each: each["link"] + (f" from {each['from']}" if each["from"] else ""),
        ">load" if problem.uncertainty is None else ">worst case": lambda each: rough(each["load"]),
        ">used": lambda each: use(each["utilization"]),
    }
    if any(each["allowed"] != each["capacity"] for each in shown):
        columns[">limit"] = lambda each: (
            f"{each['allowed'] / each['capacity']:.0%}" if each["allowed"] < each["capacity"] else "100%"
        )
    if over and len(problem.periods) > 1:
        first = {each["link"]: each["runs_out"] for each in sorted(evaluation.links, key=_latest_first)}
        columns["runs out"] = lambda each: str(first[each["link"]])
    if any(_when(problem, each) for each in shown):
        columns["worst"] = lambda each: _when(problem, each)
    rows = [[show(each) for show in columns.values()] for each in shown]
    print_table(out, "Links over their limit" if over else "Fullest links", list(columns), rows, _MOST_ROWS)


def _print_failures(out: Console, evaluation: Evaluation) -> None:
    problem, survey = evaluation.problem, evaluation.survey
    is_bad = (evaluation.fails | evaluation.undecided).max(axis=(0, 1))[:INTACT]
    lost, strain = (each.reshape(-1, each.shape[2]) for each in (survey.lost, survey.strain))
    order = np.lexsort((-strain.max(axis=0)[:INTACT], -lost.max(axis=0)[:INTACT]))
    rows = []
    for failure in order[is_bad[order]][:_FEW_ROWS].tolist():
        cell = int(np.lexsort((-strain[:, failure], -lost[:, failure]))[0])
        each = Situation(*divmod(cell, len(problem.periods)), failure)
        fullest = problem.channel_name(survey.peak_channel[each]) if survey.peak[each] else "-"
        figures = rough(survey.lost[each]), amount(survey.over_count[each]), use(survey.peak[each])
        rows.append((problem.failures.names[failure], *figures, fullest))
    title = f"Worst failures, of {np.count_nonzero(is_bad):,} that {'do' if evaluation.holds is False else 'may'} not hold"
    if survey.limits.capacity.any():
        print_table(out, title, ("failure", ">lost", ">links over", ">peak use", "on"), rows)


def _latest_first(record: Record) -> float:
    return -np.inf if record["runs_out"] is None else -record["runs_out"]


def _when(problem: Problem, record: Record) -> str:
    words = [str(record["period"])] * (len(problem.periods) > 1) + [record["scenario"]] * (
        len(problem.scenarios) > 1
    )
    return ", ".join(
        words + ([f"{record['failure']} down"] if record["failure"] else ["intact"] * problem.survive)
    )
