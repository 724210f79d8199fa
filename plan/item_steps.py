"""What a design orders and retires at each site in each period, in words."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ndc.base.wording import amount
from ndc.plan.bill_of_materials import Bill
from ndc.problem.items import Items
from ndc.problem.problem import Problem


class Site(NamedTuple):
    """Where something is built."""

    noun: str  # link, node, group or network
    name: str

    @staticmethod
    def of_item(items: Items, item: int) -> "Site":
        return Site(items.nouns[items.kind[item]], items.sites[item])

    def __str__(self) -> str:
        return self.name if self.noun == "link" else f"{self.noun} {self.name}".rstrip()


def item_steps(problem: Problem, bill: Bill) -> dict[tuple[int, Site], list[str]]:
    """For each period's position and site: its orders and retirements, such as `order 2 x card`."""
    items, steps = problem.items, defaultdict(list)
    for action, numbers in ("order", bill.ordered), ("retire", bill.retired):
        for period, item in np.argwhere(numbers).tolist():
            words = f"{action} {amount(numbers[period, item])} x {items.kinds[items.kind[item]]}"
            steps[period, Site.of_item(items, item)].append(words)
    return dict(steps)
