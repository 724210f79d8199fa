"""Units for continuous items. One that counts bit/s among terabits would need numbers that solvers cannot handle."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ndc.problem.problem import Problem
from ndc.problem.rules import ON_ITEMS, Rule

_ORDINARY = 1e4
"""An item keeps its unit if its size is within this factor of the typical volume."""


def item_units(problem: Problem, typical_traffic: float) -> tuple[float, ...]:
    """For each item, how many of it one working unit stands for: a power of 1000. Empty if that is 1 for all."""
    items = problem.items
    has_unit = items.continuous & (items.size > 0)
    ratio = np.divide(typical_traffic, items.size, out=np.ones(len(items)), where=has_unit)
    units = np.where(np.maximum(ratio, 1 / ratio) > _ORDINARY, 1000.0 ** np.round(np.log10(ratio) / 3), 1)
    return tuple(units.tolist()) if (units != 1).any() else ()


def in_item_units(problem: Problem, units: Sequence[float]) -> Problem:
    if not units:
        return problem
    items, unit = problem.items, np.array(units)

    def converted(rule: Rule) -> Rule:
        terms = {
            quantity: each._replace(coefficient=each.coefficient * unit[each.subject])
            if quantity in ON_ITEMS
            else each
            for quantity, each in rule.terms.items()
        }
        return replace(rule, terms=terms)

    per_item = {name: getattr(items, name) * unit for name in ("cost", "rent", "penalty", "size")}
    items = replace(items, **per_item, at_most=items.at_most / unit, existing=items.existing / unit)
    return replace(problem, items=items, rules=tuple(map(converted, problem.rules)))
