"""How costs are named and laid out, for the terminal and the page alike."""

from collections.abc import Sequence

from ndc.base.wording import amount
from ndc.plan.cost import Cost
from ndc.problem.problem import Problem

TextTable = tuple[str, Sequence[str], list[Sequence[str]]]
"""A title, a header and rows. A column whose name starts with `>` is aligned right."""

PARTS = {"opening": "opening links", "keeping": "keeping links", "unit": "unit costs", "load": "load costs"}
"""The parts of the cost that are not called by their keys."""
_NOT_SPENT = ("penalty", "unit", "load")


def present_value(problem: Problem, template: str = "{}") -> str:
    """The template around `present value at 8%`. Empty for a spec without a discount."""
    return template.format(f"present value at {100 * problem.discount:g}%") if problem.discount else ""


def cost_label(problem: Problem, label: str = "cost") -> str:
    return label + present_value(problem, " ({})")


def in_own_money(problem: Problem) -> str:
    """What the title of a table by period adds under a discount."""
    return ", in each period's own money" if problem.discount else ""


def spend_table(problem: Problem, cost: Cost) -> TextTable:
    """Each period's `spend` after its parts, and then the costs that no budget counts."""
    parts = {name: amounts for name, amounts in cost.by_period().items() if amounts.any()}
    spent = {name: amounts for name, amounts in parts.items() if name not in _NOT_SPENT}
    columns = (spent if len(spent) > 1 else {}) | {"spend": cost.spend}
    columns |= {name: parts[name] for name in _NOT_SPENT if name in parts}
    rows: list[Sequence[str]] = [
        (str(period), *(amount(amounts[t]) for amounts in columns.values()))
        for t, period in enumerate(problem.periods)
    ]
    header = ("period", *(f">{PARTS.get(name, name)}" for name in columns))
    return f"Cost by period{in_own_money(problem)}", header, rows
