"""Each link's choices in one period, as a ladder of steps, each with more room and no lower price than the one below.

A step's price is what it adds to the cost of the whole horizon, given the periods that are planned already. By the
`Tariff`'s formula, a mix that later periods have anyway costs only this period's holding and rent, and what goes beyond
them costs their holding too.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.plan.cost import opening_costs
from ndc.plan.purchasing.cheapest import cheapest_opening, units_for
from ndc.plan.purchasing.mixes import efficient_mixes, pareto_front
from ndc.plan.purchasing.rates import lowest_prices
from ndc.plan.purchasing.tariff import Tariff
from ndc.problem.network import Links

_EXACT_STEPS, _FINENESS = 120, 0.01
"""A lower ladder lists so many mixes, and each further step has this share more room. Finer ones lose less of a bound."""


class Ladders(NamedTuple):
    """Steps are numbered through all links (Z in shapes). A link's first step is to have nothing."""

    first: Ints  # L+1: each link's first step, and then the number of steps
    lowest: Ints
    """L: the lowest step worth taking, which is above the first where a link has capacity at no cost."""
    room: Floats  # Z: the capacity
    price: Floats  # Z
    modules: Ints  # Z×U: the units that the step consists of. No search kernel reads this.

    @staticmethod
    def joined(by_link: list[tuple[Floats, Floats, Ints]]) -> "Ladders":
        """From each link's rooms, prices and modules."""
        room, price, modules = map(np.concatenate, zip(*by_link))
        first = ints(np.cumsum([0, *(len(rooms) for rooms, _, _ in by_link)]))
        return Ladders(first, first[:-1].copy(), floats(room), floats(price), ints(modules))

    @property
    def highest(self) -> Ints:
        return self.first[1:] - 1

    def holding(self, need: Floats) -> Ints:
        """L: the lowest steps with room for `need`, or as much room as there is."""
        too_small = self.room * (1 + 2e-9) < np.repeat(need, np.diff(self.first))
        steps = self.first[:-1] + np.add.reduceat(too_small, self.first[:-1], dtype=np.int64)
        return ints(np.clip(steps, self.lowest, self.highest))


@dataclass(frozen=True, eq=False)
class Horizon:
    """What is planned for the other periods, on which the prices of a period's ladders depend."""

    tariff: Tariff
    need: Floats  # T×L, 0 in the periods that are still to be planned
    stands_for: Floats
    """T: if the period is planned on behalf of all, their traffic in shares of its own; else 0."""
    most: Floats  # L: the capacity that is allowed, or beyond which there is no use
    may_close: bool = False
    """A link's capacity is a step of its own even if it is free."""


def ladders_of(horizon: Horizon, period: int, surcharge: Floats | None = None) -> Ladders:
    """The ladders for a search: each step can be bought at its price.

    A `surcharge` (L×U) is what units cost elsewhere. It only helps to choose the steps.
    """
    tariff, need, most = horizon.tariff, horizon.need, horizon.most
    links, owned = tariff.problem.links, np.maximum.accumulate(units_for(tariff, need))[period:]
    earlier = np.einsum(
        "t,tlu->lu", np.maximum.accumulate(horizon.stands_for)[:period], tariff.usual[:period]
    )
    opening = added_opening(links, need > 0, (horizon.stands_for > 0) | (np.arange(len(need)) == period))
    surcharge, by_link = 0 * tariff.size if surcharge is None else surcharge, []
    for link, size in enumerate(tariff.size):
        capacity = links.capacity[period, link]
        mixes, price = tariff.mixes(period, link, most[link] - capacity, owned[:, link], surcharge[link])
        price = opening[link] + price + mixes @ earlier[link]
        # A little for what is paid for anyway, so that of two such mixes the smaller stays a step.
        price = price + 1e-6 * np.minimum(mixes, owned[-1, link]) @ tariff.price[period, link]
        room = np.minimum(capacity + mixes @ size, most[link])
        kept = np.flatnonzero(room > 0)
        kept = kept[pareto_front(room[kept], (price + mixes @ surcharge[link])[kept])]
        by_link.append(
            (
                np.append(0, room[kept]),
                np.maximum.accumulate(np.append(0, price[kept])),
                np.vstack([mixes[0], mixes[kept]]),
            )
        )
    ladders = Ladders.joined(by_link)
    second = np.minimum(ladders.lowest + 1, ladders.highest)
    is_free = (ladders.price[second] == 0) & (links.always_open[period] | (not horizon.may_close))
    return ladders._replace(lowest=ints(np.where(is_free, second, ladders.lowest)))


def lower_ladders(links: Links, useful: float) -> Ladders:
    """The ladders for a bound on a problem with one period and no items: no design has more room for less than a step.

    The closed link is always a step. The next ones are the cheapest mixes. Above them the rooms grow geometrically up
    to `useful`, each priced at the best rate for the room below it.
    """
    by_link = []
    for link, (size, cost) in enumerate(zip(links.module_size, lowest_prices(links)[0])):
        capacity, opening = min(links.capacity[0, link], useful), links.open_cost[0, link]
        wanted = min(links.most_installed[0, link], useful) - capacity
        mixes = efficient_mixes(size, cost, wanted)
        mixes = mixes[: min(np.searchsorted(mixes @ size, wanted) + 1, _EXACT_STEPS)]
        added, price = mixes @ size, mixes @ cost * (1 - 1e-7)
        if added[-1] < wanted:
            best = np.argmin(np.where(size > 0, cost / np.where(size > 0, size, 1), np.inf))
            rooms = np.geomspace(added[-1], wanted, 2 + int(np.log(wanted / added[-1]) / _FINENESS))
            bulk = np.ceil(rooms[1:] / size[best]).astype(np.int64)[:, None] * (np.arange(len(size)) == best)
            price = np.append(price, np.maximum(rooms[:-1] * cost[best] / size[best], price[-1]))
            added, mixes = np.append(added, rooms[1:]), np.vstack([mixes, bulk])
        room = np.append(0, capacity + np.minimum(added, wanted))
        price = np.append(opening * links.always_open[0, link], opening + price)
        by_link.append((room, price, np.vstack([mixes[0], mixes])))
    return Ladders.joined(by_link)


def added_opening(links: Links, used: Bools, periods: Bools) -> Floats:
    """L: what it costs to have a link open in these `periods`, beside those in which it is `used`."""

    def cost(required: Bools) -> Floats:
        is_open = cheapest_opening(links, required | links.always_open)
        return np.sum(opening_costs(links, is_open), axis=(0, 1))

    return np.maximum(cost(used | periods[:, None]) - cost(used), 0)
