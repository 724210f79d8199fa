"""What the terms of a `require` statement add up to on a design."""

import numpy as np

from ndc.base.arrays import Floats
from ndc.plan.cost import link_spend
from ndc.plan.plan import Design
from ndc.problem.problem import Problem, Rule


def built_part(problem: Problem, rule: Rule, design: Design) -> tuple[Floats, Floats]:
    """Each R: the rows' values without the loads, and the sum of their terms' magnitudes."""
    spend = link_spend(problem.links, design)
    quantities = {
        "open": design.open,
        "installed": design.installed(problem),
        "bought": design.buy.sum(axis=2),
        "link_spend": spend,
    }
    value = rule.spend * spend.sum(axis=1)[rule.period]
    size = np.abs(value)
    for quantity, (row, subject, coefficient, period) in rule.terms.items():
        if quantity != "load":
            amounts = coefficient * quantities[quantity][period, subject]
            value += np.bincount(row, amounts, len(value))
            size += np.bincount(row, np.abs(amounts), len(value))
    return value, size
