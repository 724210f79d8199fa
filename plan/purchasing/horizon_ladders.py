"""The ladders of all periods at once, for a search that plans the whole horizon.

A step is the same mix of modules in every period, and a link never steps down. In each period it pays for its step at
holding prices, as `ladders` explains them. That is exact where each step holds the modules of those below it, as with
one module type; otherwise it may be a little too cheap, and `cheapest.provision` has the last word.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.plan.purchasing.cheapest import FORGIVEN
from ndc.plan.purchasing.mixes import Limits, efficient_mixes, thinned
from ndc.plan.purchasing.rates import lowest_prices, unit_rates
from ndc.problem.network import Links
from ndc.problem.transforms.periods import holding_costs

_MOST_ENTRIES, _FEWEST_STEPS = 4_000_000, 50
"""Ladders that would have more entries in all are thinned at their upper ends, but each keeps so many steps."""


class HorizonLadders(NamedTuple):
    """Steps are numbered through all links (Z in shapes). A link's first step is to buy nothing."""

    first: Ints  # L+1: each link's first step, and then the number of steps
    room: Floats  # Z×T: the capacity of an open link. A step that a period forbids has that of the one below.
    price: Floats  # Z×T
    rate: Floats  # L×T: the least price of a unit of capacity that is first needed in a period
    open_cost: Floats  # L×T
    keep_cost: Floats  # L×T
    always_open: Bools  # L×T

    def holding(self, link: int, period: int, need: float) -> int:
        """The link's lowest step with room for `need`, or else its highest."""
        first, last = self.first[link], self.first[link + 1] - 1
        return int(first + np.searchsorted(self.room[first:last, period], need * (1 - FORGIVEN)))


def horizon_ladders(links: Links, enough: float) -> HorizonLadders:
    """Each ladder goes up to a capacity of `enough`, if the link can have that much."""
    holding, usual_price = holding_costs(links.module_cost), lowest_prices(links).mean(axis=0)
    # Modules stay, so a later period's limit on their number binds the earlier periods too.
    allowed = np.minimum.accumulate(links.max_modules[::-1])[::-1]
    most_steps = max(_MOST_ENTRIES // links.capacity.size, _FEWEST_STEPS)
    rooms, prices = [], []
    for link, size in enumerate(links.module_size):
        capacity = links.capacity[:, link]
        wanted = enough - capacity.min()
        mixes = efficient_mixes(size, usual_price[link], wanted, Limits(allowed[-1, link]))
        mixes = thinned(mixes[: np.searchsorted(mixes @ size, wanted) + 1], most_steps)
        added = (mixes @ size)[:, None] * (mixes.sum(axis=1)[:, None] <= allowed[:, link])
        rooms.append(capacity + np.maximum.accumulate(added))
        prices.append(mixes @ holding[:, link].T)
    return HorizonLadders(
        first=ints(np.cumsum([0, *map(len, rooms)])),
        room=floats(np.concatenate(rooms)),
        price=floats(np.concatenate(prices)),
        rate=floats(unit_rates(links, enough).T),
        open_cost=floats(links.open_cost.T),
        keep_cost=floats(links.keep_cost.T),
        always_open=np.array(links.always_open.T, order="C"),
    )
