"""Items: what a design may have any number of, such as wavelengths, line cards, chassis and leases.

In the arrays, an *item* is one declared kind of item at one site: the cards in Berlin, say. Its numbers obey

    in service(t) <= in service(t - 1) + ordered(t - lead_time),      in service(t) <= at_most(t)

with `existing` in service before the first period.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ndc.base.arrays import Bools, Floats, Ints
from ndc.problem.fields import (
    BuildCost,
    Decision,
    DeclaredFields,
    Note,
    Plain,
    TrafficAmount,
    declared_values,
)

NO_LINK = -1


@dataclass(frozen=True, eq=False)
class Items(DeclaredFields):
    """The items, sorted by kind. A kind has none at the sites that its `where` leaves out."""

    kinds: Annotated[tuple[str, ...], Plain("J")]
    """The names of the `item` statements."""
    nouns: Annotated[tuple[str, ...], Note("J")]
    """For each kind, what its sites are: link, node, group or network."""
    kind: Annotated[Ints, Plain("I")]
    sites: Annotated[tuple[str, ...], Plain("I")]
    """The name of the link, node or group. Empty for the network."""
    link: Annotated[Ints, Plain("I")]
    """NO_LINK if the site is not a link."""
    cost: Annotated[
        Floats, BuildCost("TI", paid_for=Decision.ORDERED, whole=True, part="items", trait="items")
    ]
    rent: Annotated[
        Floats, BuildCost("TI", paid_for=Decision.IN_SERVICE, whole=True, part="rent", trait="items")
    ]
    penalty: Annotated[
        Floats,
        BuildCost(
            "TI", paid_for=Decision.IN_SERVICE, whole=True, part="penalty", trait="items", is_spent=False
        ),
    ]
    at_most: Annotated[Floats, Plain("TI")]
    existing: Annotated[Floats, Plain("I")]
    lead_time: Annotated[Ints, Plain("I")]
    continuous: Annotated[Bools, Plain("I")]
    """Its numbers need not be whole, whatever its costs declare."""
    size: Annotated[Floats, TrafficAmount("I")]
    """The capacity that each adds to its link."""

    def __len__(self) -> int:
        return len(self.kind)

    def name(self, item: int) -> str:
        """In words, for a message."""
        kind, noun = self.kinds[self.kind[item]], self.nouns[self.kind[item]]
        preposition = {"link": "on", "node": "at", "group": "in"}.get(noun)
        return f"{kind} {preposition} {noun} {self.sites[item]}" if preposition else kind

    @cached_property
    def build_costs(self) -> list[tuple[BuildCost, Floats]]:
        return [(each, cost) for each, cost in declared_values(self) if isinstance(each, BuildCost)]

    def price_of(self, decision: Decision, only_spent: bool = False) -> Floats:
        """T×I: the sum of the costs that are paid for one unit of a decision."""
        costs = self.build_costs
        paid = (
            cost for each, cost in costs if each.paid_for == decision and (each.is_spent or not only_spent)
        )
        return sum(paid, np.zeros(self.at_most.shape))

    @cached_property
    def running_cost(self) -> Floats:
        """T×I: the rent and the penalty of one item in service."""
        return self.price_of(Decision.IN_SERVICE)

    @cached_property
    def order_period(self) -> Ints:
        """T×I: when an order is placed that comes into service in each period. Negative where that is too early."""
        return np.arange(len(self.at_most))[:, None] - self.lead_time

    def on_arrival(self, by_order: NDArray[Any], too_early: ArrayLike) -> NDArray[Any]:
        """T×I values for orders, moved to the periods in which these arrive. Before the first can, it is `too_early`."""
        moved = np.take_along_axis(by_order, self.order_period.clip(min=0), axis=0)
        return np.where(self.order_period < 0, too_early, moved)

    @cached_property
    def lowest_cost(self) -> Floats:
        """T×I: of an order that has arrived by each period. Until one can, that of an order in the first period."""
        return np.minimum.accumulate(self.on_arrival(self.cost, self.cost[0]))

    @cached_property
    def still_existing(self) -> Floats:
        """T×I: the existing ones, which stay for as long as `at_most` lets them."""
        return np.minimum(np.minimum.accumulate(self.at_most), self.existing)

    @cached_property
    def most_in_service(self) -> Floats:
        """T×I: `at_most`; or, until the first order can arrive, what is left of the existing ones."""
        return np.where(self.order_period < 0, self.still_existing, self.at_most)

    def by_link(self, amounts: Floats, link_count: int) -> Floats:
        """T×L: the sums of T×I amounts over each link's items."""
        total, own = np.zeros((len(amounts), link_count)), self.link != NO_LINK
        np.add.at(total.T, self.link[own], amounts.T[own])
        return total

    def capacity(self, in_service: Floats, link_count: int) -> Floats:
        """T×L: what T×I numbers in service add to the links."""
        return self.by_link(np.where(self.size > 0, in_service, 0) * self.size, link_count)

    def give_capacity_to(self, link: int | Ints) -> Bools:
        """Whether each of these links has an item with a size."""
        return np.isin(link, self.link[self.size > 0])

    def on_links(self, link_count: int, only_sized: bool = False) -> Ints:
        """A row for each link: its items, and then -1."""
        chosen = np.flatnonzero(self.size > 0 if only_sized else self.link != NO_LINK)
        chosen = chosen[np.argsort(self.link[chosen], kind="stable")]
        link = self.link[chosen]
        position = np.arange(len(link)) - np.searchsorted(link, link)
        table = np.full((link_count, position.max(initial=-1) + 1), -1)
        table[link, position] = chosen
        return table

    def orders_for(self, in_service: Floats) -> Floats:
        """T×I: the orders that T×I numbers in service take. An increase that comes too early for any gets none."""
        added = np.maximum(np.diff(in_service, axis=0, prepend=self.existing[None]), 0)
        period, item = np.nonzero(self.order_period >= 0)
        ordered = np.zeros(in_service.shape)
        ordered[self.order_period[period, item], item] = added[period, item]
        return ordered

    @staticmethod
    def none(period_count: int) -> "Items":
        whole, real, by_period = np.zeros(0, np.int64), np.zeros(0), [np.zeros((period_count, 0))] * 4
        return Items((), (), whole, (), whole, *by_period, real, whole, np.zeros(0, bool), real)  # type: ignore[arg-type, call-arg]
