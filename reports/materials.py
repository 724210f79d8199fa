"""A bill of materials laid out by period, for the terminal and the page alike."""

from collections.abc import Sequence

import numpy as np

from ndc.base.wording import amount
from ndc.plan.bill_of_materials import Bill
from ndc.plan.item_steps import Site
from ndc.plan.plan import Design
from ndc.problem.problem import Problem
from ndc.reports.money import TextTable


def bill_by_kind(problem: Problem, bill: Bill, most_periods: int | None = None) -> TextTable:
    """For each kind of item: how many are ordered, in service and retired, over all its sites."""
    totals, periods = bill.by_kind(problem.items), problem.periods[:most_periods]
    lines = {"ordered": totals.ordered, "in service": totals.in_service, "retired": totals.retired}
    rows: list[Sequence[str]] = []
    for kind, name in enumerate(problem.items.kinds):
        own = {label: numbers[:, kind] for label, numbers in lines.items() if numbers[:, kind].any()}
        for position, (label, numbers) in enumerate(own.items()):
            cells = (amount(number) if number else "-" for number in numbers[: len(periods)])
            rows.append(("" if position else name, label, *cells))
    cut = f", in the first {len(periods)} periods" * (len(periods) < len(problem.periods))
    return f"Bill of materials{cut}", ("item", "", *_period_columns(problem)[: len(periods)]), rows


def bill_by_site(problem: Problem, bill: Bill) -> TextTable:
    """For each site and item: the number in service, with what is ordered (+) and retired (−) in brackets."""
    items = problem.items
    sites = {item: Site.of_item(items, item) for item in np.flatnonzero(bill.is_used.any(axis=0)).tolist()}

    def cell(period: int, item: int) -> str:
        changes = ("+", bill.ordered[period, item]), ("−", bill.retired[period, item])
        change = " ".join(f"{sign}{amount(number)}" for sign, number in changes if number)
        return f"({change}) " * bool(change) + amount(bill.in_service[period, item])

    rows: list[Sequence[str]] = [
        (
            str(sites[item]),
            items.kinds[items.kind[item]],
            *(cell(t, item) for t in range(len(problem.periods))),
        )
        for item in sorted(sites, key=lambda item: (sites[item].noun == "link", sites[item]))
    ]
    return "Bill of materials by site", ("at", "item", *_period_columns(problem)), rows


def in_service_sentence(problem: Problem, design: Design) -> str:
    """What is in service in the last period. Empty if nothing is."""
    totals = zip(Bill.of(problem, design).by_kind(problem.items).in_service[-1], problem.items.kinds)
    named = ", ".join(f"{amount(number)} x {kind}" for number, kind in totals if number)
    return named and f"in service in period {problem.periods[-1]}: {named}"


def _period_columns(problem: Problem) -> list[str]:
    return [f">{period}" for period in problem.periods] if len(problem.periods) > 1 else [">number"]
