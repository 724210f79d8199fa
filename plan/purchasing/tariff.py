"""The `Tariff`: what capacity costs on each link, whether it comes as modules or as items.

Capacity comes in *units* (U in shapes). A link's types of unit are its module types, then its items that have a size,
and then the existing ones of these, which cost only their rent. A unit of a continuous item is a small amount of it.
With γ_t the `price`, and 0 after the last period, units cost about

    Σ_t (γ_t - γ_t+1) · (the most that the link has had up to t) + rent_t · (those that it has in t)
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.purchasing.item_rules import OwnRules, most_in_service, own_rules
from ndc.plan.purchasing.mixes import Limits, efficient_mixes
from ndc.problem.problem import Problem
from ndc.problem.transforms.periods import holding_costs, one_off_prices, total_traffic

_MOST_PARTS = 300
"""How many parts of a later period's mix are offered as mixes of their own."""
_GRAINS_A_STEP = 8
"""A continuous item's unit is this many times smaller than the usual step of capacity."""


@dataclass(frozen=True, eq=False)
class Tariff:
    problem: Problem
    """With the costs to go by, which may include prices on rules."""
    size: Floats  # L×U, 0 where a link lacks a type
    item: Ints  # L×U: the item that a unit is of; -1 for a module
    amount: Floats  # L×U: how many of that item one unit is
    is_new: Bools  # U: it has to be bought
    most: Floats  # T×L×U. For modules, `max_modules` holds as well.
    own_rules: dict[tuple[int, int], OwnRules]

    @staticmethod
    def of(problem: Problem) -> "Tariff":
        links, items = problem.links, problem.items
        most, item = most_in_service(problem), items.on_links(len(links.names), only_sized=True)
        is_grained = items.continuous & (items.size > 0)
        amount = np.divide(_grain(problem), items.size, out=np.ones(len(items)), where=is_grained)
        existing = np.minimum(np.minimum.accumulate(most), items.existing)
        new = np.where(items.order_period < 0, 0, most - existing)
        units = np.concatenate([np.ceil(each / amount - 1e-9)[:, item] for each in (new, existing)], axis=2)
        is_new, item = np.repeat([True, False], item.shape[1]), np.tile(item, 2)
        units = np.where(item >= 0, units, 0)
        is_new, item, units = (each[..., units.any(axis=(0, 1))] for each in (is_new, item, units))
        return Tariff(
            problem,
            size=np.hstack([links.module_size, (items.size * amount)[item] * units.any(axis=0)]),
            item=np.hstack([np.full(links.module_size.shape, -1), item]),
            amount=np.hstack([np.ones(links.module_size.shape), amount[item]]),
            is_new=np.append(np.ones(links.module_size.shape[1], bool), is_new),
            most=np.concatenate(
                [np.where(links.module_size > 0, links.max_modules[..., None], 0), units], axis=2
            ),
            own_rules=own_rules(problem, most),
        )

    def at_prices_of(self, priced: Problem) -> "Tariff":
        """For a problem that differs only in its costs."""
        return replace(self, problem=priced)

    @property
    def module_count(self) -> int:
        return self.problem.links.module_size.shape[1]

    @cached_property
    def price(self) -> Floats:
        """T×L×U: γ, which is paid once for a unit that is first needed in a period."""
        modules, items = one_off_prices(self.problem)
        return self._by_unit(modules, items) * self.is_new

    @cached_property
    def rent(self) -> Floats:
        """T×L×U, with the penalties."""
        items = self.problem.items
        return self._by_unit(0 * self.problem.links.module_cost, items.running_cost)

    @cached_property
    def holding(self) -> Floats:
        """T×L×U: γ_t - γ_t+1."""
        return holding_costs(self.price)

    @cached_property
    def lifetime(self) -> Floats:
        """T×L×U: what a unit costs from a period to the last."""
        return self.price + np.cumsum(self.rent[::-1], axis=0)[::-1]

    @cached_property
    def usual(self) -> Floats:
        """T×L×U: what the capacity of a unit will cost in a period that is not planned yet.

        That period is free to use another type in place of one that is only rented, and must where it is not on sale.
        """
        own, is_sold = self.holding + self.rent, (self.most > 0) & (self.size > 0) & self.is_new
        rates = np.divide(own, self.size, out=np.full(own.shape, np.inf), where=is_sold)
        rate = rates.min(axis=2, keepdims=True, initial=np.inf)
        is_replaced = (self.item >= 0) & self.is_new & ((self.price == 0) | ~is_sold) & np.isfinite(rate)
        return np.where(is_replaced, np.where(is_replaced, rate, 0) * self.size, own)

    def mixes(
        self, period: int, link: int, wanted: float, later: Ints, surcharge: Floats | float = 0.0
    ) -> tuple[Ints, Floats]:
        """The mixes of units that are worth a look, up to a capacity of `wanted`, and what each adds to the cost.

        The first is the empty one. `later` is what the link has anyway, from this period on.
        The `surcharge` on units only helps to choose.
        """
        size, holding, rent = self.size[link], self.holding[period:, link], self.rent[period, link]
        own = tuple(self.most[period, link, self.module_count :].tolist())
        limits = Limits(self.problem.links.max_modules[period, link], own)
        found = [
            efficient_mixes(size, self.lifetime[period, link] + surcharge, wanted, limits),
            _parts(later[min(1, len(later) - 1)]),
        ]
        if rent.any():
            found.append(efficient_mixes(size, holding[0] + rent, wanted, limits))
        if rules := self.own_rules.get((period, link)):
            found += [efficient_mixes(alone, holding[0] + rent, wanted, limits) for alone in np.diag(size)]
        mixes = np.vstack(found)
        mixes = mixes[limits.allow(mixes)]
        price = np.einsum("ztu,tu->z", np.maximum(mixes[:, None] - later, 0), holding) + mixes @ rent
        if not rules:
            return mixes, price
        is_unit_of = (self.item[link, :, None] == rules.item) * self.amount[link, :, None]
        numbers, is_allowed = rules.completed(mixes @ is_unit_of)
        is_allowed[0] = True
        return mixes[is_allowed], (price + numbers @ self._price_in_period[period, rules.item])[is_allowed]

    @cached_property
    def _price_in_period(self) -> Floats:
        """T×I: for the items without a size."""
        items = self.problem.items
        return (holding_costs(one_off_prices(self.problem)[1]) + items.running_cost) * (items.size == 0)

    def _by_unit(self, modules: Floats, items: Floats) -> Floats:
        own = np.s_[:, self.module_count :]
        return np.concatenate(
            [modules, items[:, self.item[own]] * self.amount[own] * (self.size[own] > 0)], axis=2
        )


def _grain(problem: Problem) -> float:
    """The capacity of a continuous item's unit."""
    links, items = problem.links, problem.items
    steps = np.append(links.module_size, items.size[~items.continuous])
    typical_load = total_traffic(problem).max() / len(links.names) or 1.0
    return float(min(steps[steps > 0].min(initial=np.inf), typical_load) / _GRAINS_A_STEP)


def _parts(mix: Ints) -> Ints:
    """The mixes within `mix`. If they are too many, only `mix` itself."""
    is_few = np.prod(mix + 1.0) <= _MOST_PARTS
    return np.array(list(product(*(range(count + 1) for count in mix))), np.int64) if is_few else mix[None]
