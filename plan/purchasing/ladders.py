"""Each link's choices in one period, as a ladder of steps, each with more room and no lower price than the one below.

A step's price is what it adds to the cost of the whole horizon, given the periods that are planned already. With γ_t
the lowest price of a module up to period t, and 0 after the last, modules cost Σ_t (γ_t - γ_t+1) · owned_t. So a mix
that later periods own anyway costs only this period's difference, and what goes beyond them costs theirs too.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.plan.cost import opening_costs
from ndc.plan.purchasing.cheapest import cheapest_opening, provision
from ndc.problem.problem import Links
from ndc.problem.transforms.periods import holding_costs

_MOST_STEPS = 2000
_EXACT_STEPS, _FINENESS = 120, 0.01
"""Finer steps lose less of a bound, and take longer to go through."""
_MOST_PARTS = 300
"""How many parts of a later period's mix are offered as steps."""


class Ladders(NamedTuple):
    """Steps are numbered through all links (Z in shapes). A link's first step is to have nothing."""

    first: Ints  # L+1
    lowest: Ints  # L: above the first where the link has a capacity at no cost
    room: Floats  # Z
    price: Floats  # Z
    modules: Ints  # Z×M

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
    """What a period's ladders depend on."""

    links: Links
    need: Floats  # T×L, 0 in the periods that are still to be planned
    stands_for: Floats  # T: for a period that sets the pattern, the others' traffic in shares of its own
    most: Floats  # L: the capacity that is allowed, or beyond which there is no use
    may_close: bool = False
    """A link's capacity is a step of its own even if it is free."""


def ladders_of(horizon: Horizon, period: int) -> Ladders:
    links, need = horizon.links, horizon.need
    owned = provision(links, need, need > 0).buy.cumsum(axis=0)[period:]
    holding = holding_costs(links)
    earlier = np.einsum("t,tlm->lm", np.maximum.accumulate(horizon.stands_for)[:period], holding[:period])
    opening = added_opening(links, need > 0, (horizon.stands_for > 0) | (np.arange(len(need)) == period))
    usual_price = np.minimum.accumulate(links.module_cost)[period]
    most = horizon.most
    steps = []
    for link, size in enumerate(links.module_size):
        capacity, allowed = links.capacity[period, link], links.max_modules[period, link]
        wanted = max(most[link] - capacity, 0)
        ratios = usual_price[link] / (usual_price[link].max(initial=0) or 1)
        mixes = _mixes(tuple(size), tuple(ratios.round(6)), _rounded_up(wanted), allowed)
        mixes = np.vstack([mixes, _parts(owned[min(1, len(owned) - 1), link], allowed)])
        beyond = np.maximum(mixes[:, None] - owned[:, link], 0)
        price = opening[link] + np.einsum("ztm,tm->z", beyond, holding[period:, link]) + mixes @ earlier[link]
        # A little for what is paid for anyway, so that of two such mixes the smaller stays a step.
        price = price + 1e-6 * np.minimum(mixes, owned[-1, link]) @ usual_price[link]
        room = capacity + mixes @ size
        kept = np.flatnonzero(room > 0)
        kept = kept[_undominated(np.minimum(room[kept], most[link]), price[kept])]
        kept = kept[most[link] > 0].ravel()
        steps.append(
            (
                np.append(0, np.minimum(room[kept], most[link])),
                np.append(0, price[kept]),
                np.vstack([np.zeros(len(size), np.int64), mixes[kept]]),
            )
        )
    room, price, modules = map(np.concatenate, zip(*steps))
    first = np.append(0, np.cumsum([len(each[0]) for each in steps]))
    second = np.minimum(first[:-1] + 1, first[1:] - 1)
    is_free = (price[second] == 0) & (links.always_open[period] | (not horizon.may_close))
    return Ladders(
        ints(first), ints(np.where(is_free, second, first[:-1])), floats(room), floats(price), ints(modules)
    )


def lower_ladders(links: Links, useful: float) -> Ladders:
    """For a problem with one period: no design has more room for less than a step. The closed link is always a step.

    The lower steps are the cheapest mixes. Above them rooms grow geometrically, priced at the best rate for the room below.
    """
    steps = []
    for link, size in enumerate(links.module_size):
        cost, capacity = links.module_cost[0, link], min(links.capacity[0, link], useful)
        wanted = min(links.most_installed[0, link], useful) - capacity
        ratios = tuple((cost / (cost.max(initial=0) or 1)).round(9))
        mixes = _mixes(tuple(size), ratios, _rounded_up(wanted), np.inf)
        mixes = mixes[: min(np.searchsorted(mixes @ size, wanted) + 1, _EXACT_STEPS)]
        added, price = mixes @ size, mixes @ cost * (1 - 1e-7)
        if added[-1] < wanted:
            best = np.argmin(np.where(size > 0, cost / np.where(size > 0, size, 1), np.inf))
            rooms = np.geomspace(added[-1], wanted, 2 + int(np.log(wanted / added[-1]) / _FINENESS))
            bulk = np.ceil(rooms[1:] / size[best]).astype(np.int64)[:, None] * (np.arange(len(size)) == best)
            beyond = np.maximum(rooms[:-1] * cost[best] / size[best], price[-1])
            added, price, mixes = (
                np.append(added, rooms[1:]),
                np.append(price, beyond),
                np.vstack([mixes, bulk]),
            )
        opening = links.open_cost[0, link]
        room = np.append(0, capacity + np.minimum(added, wanted))
        steps.append(
            (
                room,
                np.append(opening * links.always_open[0, link], opening + price),
                np.vstack([0 * mixes[:1], mixes]),
            )
        )
    room, price, modules = map(np.concatenate, zip(*steps))
    first = ints(np.append(0, np.cumsum([len(each[0]) for each in steps])))
    return Ladders(first, first[:-1].copy(), floats(room), floats(price), ints(modules))


def added_opening(links: Links, used: Bools, periods: Bools) -> Floats:
    """L: what it costs to have a link open in these periods too."""

    def cost(required: Bools) -> Floats:
        is_open = cheapest_opening(links, required | links.always_open)
        return np.sum(opening_costs(links, is_open), axis=(0, 1))

    return np.maximum(cost(used | periods[:, None]) - cost(used), 0)


def _rounded_up(amount: float) -> float:
    """To a power of two, which lets periods share their mixes."""
    return float(2 ** np.ceil(np.log2(amount))) if amount > 0 else 0.0


def _parts(mix: Ints, most: float) -> Ints:
    if not 1 < np.prod(mix + 1.0) <= _MOST_PARTS:
        return mix[None][: int(mix.sum() <= most)]
    parts = (
        np.indices(tuple(mix[mix > 0] + 1)).reshape(np.count_nonzero(mix), -1).T
        @ np.eye(len(mix), dtype=np.int64)[mix > 0]
    )
    return parts[parts.sum(axis=1) <= most]


def _undominated(room: Floats, price: Floats) -> Ints:
    """In rising order, those that nothing as cheap matches. Of too many, ever fewer are kept."""
    order = np.lexsort((-room, price))
    order = order[np.diff(np.maximum.accumulate(room[order]), prepend=-1) > 0]
    if len(order) > _MOST_STEPS:
        order = order[np.unique(np.geomspace(1, len(order), _MOST_STEPS).round().astype(np.int64) - 1)]
    return order


@lru_cache(maxsize=4096)
def _mixes(sizes: tuple[float, ...], prices: tuple[float, ...], wanted: float, most: float) -> Ints:
    """The numbers of modules, from none up to `wanted` in capacity, that no cheaper mix matches."""
    size = np.array(sizes)
    # Even a module that costs nothing is not taken without need.
    price = np.array(prices) + 1e-9
    front, single = np.zeros((1, len(size)), np.int64), np.eye(len(size), dtype=np.int64)[size > 0]

    def joined(grown: Ints) -> Ints:
        mixes = np.vstack([front, grown[grown.sum(axis=1) <= most]])
        return mixes[_undominated(np.minimum(mixes @ size, wanted), mixes @ price)]

    if not len(single) or wanted <= 0:
        return front
    if most <= 16 and most * size[size > 0].min() < wanted:
        for _ in range(int(most)):
            front = joined((front[:, None] + single).reshape(-1, len(size)))
        return front
    # Under a limit on their number, the large types go first, while there is still room for them.
    for module in single[np.argsort(-(single @ size))]:
        batch = 1
        while batch <= most and (batch - 1) * (module @ size) < wanted:
            front, batch = joined(front + batch * module), 2 * batch
    return front
