"""A relaxation without items, for the methods that know only modules. With one period it loses only the rules.

A module stays, so it costs what the item costs to order and to have for its first period. The existing items are free
capacity. A continuous item becomes small modules, of which the first is free.
"""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.problem.headroom_rules import usable_share
from ndc.problem.items import Items
from ndc.problem.problem import Problem
from ndc.problem.rules import Rule
from ndc.problem.transforms.costs import typical_traffic

_MODULES_A_VOLUME = 4


def items_as_modules(problem: Problem) -> Problem:
    links, items = problem.links, problem.items
    if not len(items):
        return problem
    link_count = len(links.names)
    is_sold = (items.size > 0) & (items.most_in_service > items.existing).any(axis=0)
    grain = typical_traffic(problem) / _MODULES_A_VOLUME
    per_module = np.divide(grain, items.size, out=np.ones(len(items)), where=items.continuous & is_sold)
    free = np.minimum(items.existing, items.at_most.max(axis=0)) + per_module * (items.continuous & is_sold)
    price = (items.lowest_cost + items.running_cost) * per_module

    item = items.on_links(link_count, only_sized=True)
    is_offered = (item >= 0) & is_sold[item]
    size = np.hstack([links.module_size, (items.size * per_module)[item] * is_offered])
    cost = np.concatenate([links.module_cost, price[:, item] * is_offered], axis=2)
    # A link's types come first in its row.
    order = np.argsort(size == 0, axis=1, kind="stable")[:, : np.count_nonzero(size, axis=1).max()]
    most = items.by_link(
        np.where(is_sold, np.ceil(items.at_most.max(axis=0) / per_module), 0)[None], link_count
    )
    given = items.capacity(free[None], link_count)[0]
    links = replace(
        links,
        capacity=links.capacity + given,
        module_size=np.take_along_axis(size, order, axis=1),
        module_cost=np.take_along_axis(cost, order[None], axis=2),
        max_modules=np.where(links.module_size.any(axis=1), links.max_modules, 0) + most,
    )
    rules = tuple(rule for rule in problem.rules if _still_holds(problem, rule, given))
    return replace(problem, links=links, items=Items.none(len(problem.periods)), rules=rules)


def _still_holds(problem: Problem, rule: Rule, given: Floats) -> bool:
    """Whether the rule counts neither items nor purchases, and more capacity can only help to keep it.

    A closed link has its items installed, but not the free capacity (`given`, L) that stands for them.
    """
    if rule.counts_money or not rule.terms.keys() <= {"open", "load", "installed"}:
        return False
    if (installed := rule.terms.get("installed")) is None or usable_share(problem, rule) is not None:
        return True
    may_lose = (given > 0) & ~problem.links.always_open
    is_helped = (installed.coefficient < 0).all() and np.isinf(rule.lower).all()
    return bool(is_helped and not may_lose[installed.period, installed.subject].any())
