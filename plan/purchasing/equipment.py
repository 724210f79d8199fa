"""From the items that give capacity to all of a design's equipment, without a solver."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats
from ndc.plan.plan import Design, Equipment
from ndc.plan.purchasing.item_rules import LONGEST_CHAIN, raised
from ndc.plan.rule_values import built_part
from ndc.problem.items import Items
from ndc.problem.problem import Problem


def equipped(problem: Problem, design: Design, needed: Floats) -> Design:
    """The design with the T×I items that are `needed`, and those that the rules then call for, such as cards.

    A rule that more items cannot mend stays broken, and so may one on load.
    """
    items = problem.items
    rules = [rule for rule in problem.rules if "in_service" in rule.terms and "load" not in rule.terms]
    most, price = items.most_in_service.ravel(), (items.cost + items.running_cost).ravel()
    is_whole = np.tile(~items.continuous, len(needed))
    design = replace(design, items=_scheduled(items, needed))
    for _ in range(LONGEST_CHAIN):
        before = design
        for rule in rules:
            value, size = built_part(problem, rule, design)
            row, item, coefficient, period = rule.terms["in_service"]
            # An equation that falls short is mended by the items that count for it.
            sign = np.where(value < rule.lower, -1, 1)
            excess = np.maximum(value - rule.upper, rule.lower - value)
            excess[excess <= 1e-12 * size] = 0
            entries = sparse.coo_array(
                (coefficient * sign[row], (row, period * len(items) + item)), (len(value), len(most))
            )
            numbers = design.equipment(problem).in_service.ravel()
            if ((more := raised(numbers, entries, excess, most, price, is_whole)) > numbers).any():
                design = replace(design, items=_scheduled(items, more.reshape(needed.shape)))
        if design is before:
            break
    return design


def _scheduled(items: Items, needed: Floats) -> Equipment:
    """Each is ordered just in time, and stays through a lull if its rent until then is less than a new one costs."""
    price = items.on_arrival(items.cost, np.inf)
    rent, in_service, before = items.running_cost, np.zeros(needed.shape), items.existing
    for period, most in enumerate(items.most_in_service):
        is_worth_it = np.cumsum(rent[period:-1], axis=0) <= price[period + 1 :]
        kept = np.minimum(before, (needed[period + 1 :] * is_worth_it).max(axis=0, initial=0))
        before = in_service[period] = np.minimum(np.maximum(needed[period], kept), most)
    return Equipment(in_service, items.orders_for(in_service))
