"""Lagrangian relaxation of the rules on the design, as higher prices on the links.

With μ >= 0 on the rows  a·design <= b,  every plan that keeps them has

    cost  >=  cost + μ·(a·design - b),

so a bound of the problem with the costs raised by μ·a, less μ·b, is one of the original.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.problem.problem import Links, Problem, Rule


def priceable(rule: Rule) -> Bools:
    """R: the rows that only limit what is built. A price on one of them makes nothing cheaper."""
    limits = (rule.spend >= 0) & np.isfinite(rule.upper) & ("load" not in rule.terms)
    for terms in rule.terms.values():
        limits[terms.row[terms.coefficient < 0]] = False
    return limits


def priced_links(problem: Problem, prices: Sequence[Floats]) -> Links:
    """The links with their costs raised by μ·a. `prices` has μ for each rule's rows, and is 0 where they are not priceable."""
    links = problem.links
    on = {name: np.zeros(links.capacity.shape) for name in ("open", "installed", "bought", "link_spend")}
    for rule, price in zip(problem.rules, prices):
        if price.any():
            np.add.at(on["link_spend"], rule.period, (price * rule.spend)[:, None])
            for quantity, (row, link, coefficient, period) in rule.terms.items():
                np.add.at(on[quantity], (period, link), price[row] * coefficient)
    markup = 1 + on["link_spend"]
    being_open = on["open"] + on["installed"] * np.where(on["installed"] > 0, links.capacity, 0)
    held_from_then = np.cumsum(on["installed"][::-1], axis=0)[::-1]
    by_module = (
        on["bought"][..., None] * (links.module_size > 0) + held_from_then[..., None] * links.module_size
    )
    return replace(
        links,
        open_cost=markup * links.open_cost + being_open,
        keep_cost=markup * links.keep_cost + being_open,
        module_cost=markup[..., None] * links.module_cost + by_module,
    )


def priced_allowance(problem: Problem, prices: Sequence[Floats]) -> float:
    """μ·b: what must be taken off a bound of the priced problem."""
    return sum(float(price[price > 0] @ rule.upper[price > 0]) for rule, price in zip(problem.rules, prices))
