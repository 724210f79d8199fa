"""A design's items as a planner counts them: ordered, in service and retired, and what each period pays for them."""

from dataclasses import dataclass

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.plan.plan import Design
from ndc.problem.items import Items
from ndc.problem.problem import Problem

ROUNDING = 1e-9
"""The share of a continuous item's amount that may be rounding error."""


@dataclass(frozen=True, eq=False)
class Bill:
    """A bill of materials: a row for each period, and a column for each item or each kind of item.

    Money is that of its own period.
    """

    ordered: Floats
    in_service: Floats
    retired: Floats
    """Those that were in service or have just been delivered, and are not in service in the period."""
    cost: Floats
    rent: Floats
    penalty: Floats

    @staticmethod
    def of(problem: Problem, design: Design) -> "Bill":
        items, (in_service, ordered) = problem.items, design.equipment(problem)
        available = np.vstack([items.existing, in_service[:-1]]) + items.on_arrival(ordered, 0)
        retired = np.where(available - in_service > ROUNDING * available, available - in_service, 0)
        paid = items.cost * ordered, items.rent * in_service, items.penalty * in_service
        return Bill(ordered, in_service, retired, *(each * problem.compounding[:, None] for each in paid))

    @property
    def is_used(self) -> Bools:
        """Where anything is ordered, in service or retired."""
        return (self.ordered != 0) | (self.in_service != 0) | (self.retired != 0)

    @property
    def spend(self) -> Floats:
        return self.cost + self.rent

    def by_kind(self, items: Items) -> "Bill":
        """The sums over all sites."""
        is_of_kind = items.kind[:, None] == np.arange(len(items.kinds))
        return Bill(**{name: values @ is_of_kind for name, values in vars(self).items()})
