"""What the terms of a `require` statement add up to on a design."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ndc.base.arrays import Floats
from ndc.plan.cost import link_spend, spend
from ndc.plan.plan import Design
from ndc.problem.fields import CAPEX, OPEX
from ndc.problem.problem import Problem
from ndc.problem.rules import Rule


def built_part(problem: Problem, rule: Rule, design: Design) -> tuple[Floats, Floats]:
    """Each R: the rows' values without the loads, and the sum of their terms' magnitudes."""
    quantities: dict[str, Callable[[], Any]] = {
        "open": lambda: design.open,
        "installed": lambda: design.installed(problem),
        "bought": lambda: design.buy.sum(axis=2),
        "in_service": lambda: design.equipment(problem).in_service,
        "ordered": lambda: design.equipment(problem).ordered,
        "link_spend": lambda: link_spend(problem, design),
        "capex": lambda: spend(problem, design, CAPEX)[:, None],
        "opex": lambda: spend(problem, design, OPEX)[:, None],
    }
    value = rule.spend * (spend(problem, design)[rule.period] if rule.spend.any() else 0)
    size = np.abs(value)
    for quantity, (row, subject, coefficient, period) in rule.terms.items():
        if quantity != "load":
            amounts = coefficient * quantities[quantity]()[period, subject]
            value += np.bincount(row, amounts, len(value))
            size += np.bincount(row, np.abs(amounts), len(value))
    return value, size
