"""Lagrangian relaxation of the rules on the design, as higher prices on the links and items.

With μ >= 0 on the rows  a·design <= b,  every plan that keeps them has

    cost  >=  cost + μ·(a·design - b),

so a bound of the problem with the costs raised by μ·a, less μ·b, is one of the original.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.problem.items import NO_LINK
from ndc.problem.problem import Problem
from ndc.problem.rules import ON_ITEMS, Rule


def priceable(rule: Rule) -> Bools:
    """R: the rows that only limit what is built. A price on one of them makes nothing cheaper."""
    limits = (rule.spend >= 0) & np.isfinite(rule.upper) & ("load" not in rule.terms)
    for terms in rule.terms.values():
        limits[terms.row[terms.coefficient < 0]] = False
    return limits


def on_capacity(problem: Problem, rule: Rule) -> Rule:
    """The rule without its terms on the items that have no size. Its prices then fall on what takes up a port, say."""
    terms = dict(rule.terms)
    for quantity in ON_ITEMS & terms.keys():
        has_size = problem.items.size[terms[quantity].subject] > 0
        terms[quantity] = terms[quantity].take(has_size)
    return replace(rule, terms=terms)


def priced(problem: Problem, rules: Sequence[Rule], prices: Sequence[Floats]) -> Problem:
    """The problem with its costs raised by μ·a. `prices` has μ for each rule's rows, and is 0 where they are not priceable."""
    links, items, periods = problem.links, problem.items, len(problem.periods)
    on = {name: np.zeros(links.capacity.shape) for name in ("open", "installed", "bought", "link_spend")}
    on |= {name: np.zeros(items.cost.shape) for name in ON_ITEMS}
    on |= {name: np.zeros((periods, 1)) for name in ("capex", "opex")}
    for rule, price in zip(rules, prices):
        if price.any():
            for name in ("capex", "opex"):
                np.add.at(on[name], rule.period, (price * rule.spend)[:, None])
            for quantity, (row, subject, coefficient, period) in rule.terms.items():
                np.add.at(on[quantity], (period, subject), price[row] * coefficient)
    capex, opex = (1 + on[name] + on["link_spend"] for name in ("capex", "opex"))
    being_open = on["open"] + on["installed"] * np.where(on["installed"] > 0, links.capacity, 0)
    held_from_then = np.cumsum(on["installed"][::-1], axis=0)[::-1]
    by_module = (
        on["bought"][..., None] * (links.module_size > 0) + held_from_then[..., None] * links.module_size
    )
    links = replace(
        links,
        open_cost=capex * links.open_cost + being_open,
        keep_cost=opex * links.keep_cost + being_open,
        module_cost=capex[..., None] * links.module_cost + by_module,
    )
    of_link = 1 + on["link_spend"][:, items.link] * (items.link != NO_LINK)
    items = replace(
        items,
        cost=(of_link + on["capex"]) * items.cost + on["ordered"],
        rent=(of_link + on["opex"]) * items.rent
        + on["in_service"]
        + on["installed"][:, items.link] * items.size,
    )
    return replace(problem, links=links, items=items)


def priced_allowance(rules: Sequence[Rule], prices: Sequence[Floats]) -> float:
    """μ·b: what must be taken off a bound of the priced problem."""
    return sum(float(price[price > 0] @ rule.upper[price > 0]) for rule, price in zip(rules, prices))
