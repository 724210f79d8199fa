"""The items of the design.

    in_service[i,t] <= in_service[i,t-1] + ordered[i,t - lead_time]        in_service[i,t] <= at_most[i,t]

Before the first period, `existing` are in service and none are ordered. Continuous items have variables of their own,
`amount_in_service` and `amount_ordered`.
"""

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.compiler.builder import ABSENT
from ndc.compiler.model import Model
from ndc.plan.plan import Equipment
from ndc.problem.problem import Problem
from ndc.problem.transforms.costs import rewards_spending

ITEM_FAMILIES = "in_service", "ordered", "amount_in_service", "amount_ordered"

_DECIMALS = 10
"""Of a continuous item. Further ones are a solver's noise."""


class ItemsPart:
    """The variables are T×I."""

    def __init__(self, model: Model, most: Floats) -> None:
        """No more than `most` (I) of an item are of any use."""
        self._model, self._items = model, (items := model.problem.items)
        self.in_service = self._family(
            "in_service", "in service in the period", np.minimum(items.most_in_service, most)
        )
        self.ordered = self._family(
            "ordered", "ordered in the period", np.broadcast_to(most, items.at_most.shape)
        )
        first = np.arange(len(items.at_most))[:, None] == 0
        meaning = "what is in service was so before, or has been ordered in time"
        axes = model.axes.item, model.axes.period
        rows = model.rows("delivered", meaning, axes, np.array(True), upper=(first * items.existing).T).T
        model.add(rows, self.in_service)
        model.add(rows[1:], self.in_service[:-1], -1)
        model.add(rows, items.on_arrival(self.ordered, ABSENT), -1)

    def read(self, values: Floats) -> Equipment | None:
        """Without a solver's noise, and without orders that nothing needs: free ones would else be arbitrary."""
        if not len(items := self._items):
            return None
        in_service, ordered = (
            np.where(items.continuous, values[each].round(_DECIMALS).clip(min=0), np.round(values[each]))
            + 0.0
            for each in (self.in_service, self.ordered)
        )
        in_service = np.minimum(in_service, items.most_in_service)
        needed = items.orders_for(in_service)
        return Equipment(
            in_service, np.maximum(needed, ordered) if rewards_orders(self._model.problem) else needed
        )

    def _family(self, name: str, meaning: str, upper: Floats) -> Ints:
        model, continuous = self._model, self._items.continuous[:, None]
        axes = model.axes.item, model.axes.period
        whole = model.variables(name, f"items {meaning}", axes, ~continuous, upper=upper.T, integer=True)
        amount = model.variables(
            f"amount_{name}", f"the amount of a continuous item {meaning}", axes, continuous, upper=upper.T
        )
        return np.where(continuous, amount, whole).T


def rewards_orders(problem: Problem) -> bool:
    """Whether an order that is never needed can help to keep a rule."""
    return any(
        rewards_spending(rule)
        or (
            "ordered" in rule.terms
            and ((rule.terms["ordered"].coefficient < 0).any() or np.isfinite(rule.lower).any())
        )
        for rule in problem.rules
    )
