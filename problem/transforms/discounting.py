"""`discount`: every cost as a present value, so that no method, model or bound needs to know of it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ndc.base.arrays import Floats
from ndc.problem.fields import BuildCost, Declaration, Rate, mapped
from ndc.problem.problem import Problem
from ndc.problem.rules import MONEY, Rule


def discounted(problem: Problem, rate: float) -> Problem:
    """The costs of period t are divided by (1 + rate)^t. Rules multiply that back, so budgets stay in their own money."""
    if not rate:
        return problem
    problem = replace(problem, discount=rate)
    factor = problem.compounding

    def present_value(each: Declaration, value: Any) -> Any:
        if not isinstance(each, BuildCost | Rate) or "T" not in each.axes:
            return value
        return value / factor.reshape([-1 if axis == "T" else 1 for axis in each.axes])

    problem = mapped(problem, present_value)
    # A cost function has no periods, so each period gets a copy of its own.
    index, count = problem.links.load_cost, len(problem.functions)
    load_cost = np.where(index < 0, index, index + count * np.arange(len(factor))[:, None])
    return replace(
        problem,
        links=replace(problem.links, load_cost=load_cost),
        functions=tuple(
            replace(each, slopes=each.slopes / by) for by in factor for each in problem.functions
        ),
        rules=tuple(_in_own_money(rule, factor) for rule in problem.rules),
    )


def _in_own_money(rule: Rule, factor: Floats) -> Rule:
    terms = {
        quantity: each._replace(coefficient=each.coefficient * factor[each.period])
        if quantity in MONEY
        else each
        for quantity, each in rule.terms.items()
    }
    return replace(rule, terms=terms, spend=rule.spend * factor[rule.period])
