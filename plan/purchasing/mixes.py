"""Mixes of a link's types of module and item: how many of each to have."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints

_LONGEST_FRONT = 2000
_FEW_MODULES = 16
_BEAM_WIDTH = 24


def pareto_front(capacity: Floats, price: Floats) -> Ints:
    """The positions of the Pareto front of (capacity, price), by rising capacity.

    A long front is thinned, most at its upper end.
    """
    order = np.lexsort((-capacity, price))
    order = order[np.diff(np.maximum.accumulate(capacity[order]), prepend=-1) > 0]
    return thinned(order, _LONGEST_FRONT)


def thinned(rising: Ints, most: int) -> Ints:
    """At most so many of the entries, among them the first and the last, and ever fewer towards the last."""
    if len(rising) <= most:
        return rising
    return rising[np.unique(np.geomspace(1, len(rising), most).round().astype(np.int64) - 1)]


class Limits(NamedTuple):
    """What a mix may hold."""

    modules: float = math.inf
    """Of all types together, apart from those that have a limit of their own."""
    own: tuple[float, ...] = ()
    """For each of the last types, which are items."""

    def allow(self, mixes: Ints) -> Bools:
        first_item = mixes.shape[1] - len(self.own)
        return (mixes[:, :first_item].sum(axis=1) <= self.modules) & (mixes[:, first_item:] <= self.own).all(
            axis=1
        )


def efficient_mixes(sizes: Floats, prices: Floats, wanted: float, limits: Limits = Limits()) -> Ints:  # noqa: B008
    """Mixes × types: the Pareto front of the mixes within the limits, from none up to `wanted` in capacity or more."""
    # Links and periods share their mixes if their prices are in proportion, and they want about as much.
    ratios = (prices / (prices.max(initial=0) or 1)).round(9)
    power_of_two = float(2 ** np.ceil(np.log2(wanted))) if wanted > 0 else 0.0
    return _efficient_mixes(tuple(sizes), tuple(ratios), power_of_two, limits)


@lru_cache(maxsize=4096)
def _efficient_mixes(
    sizes: tuple[float, ...], prices: tuple[float, ...], wanted: float, limits: Limits
) -> Ints:
    size = np.array(sizes)
    # Even a module that costs nothing is not taken without need.
    price = np.array(prices) + 1e-9
    front, single = np.zeros((1, len(size)), np.int64), np.eye(len(size), dtype=np.int64)[size > 0]
    most = np.append(np.full(len(size) - len(limits.own), limits.modules), limits.own)

    def joined(grown: Ints) -> Ints:
        mixes = np.vstack([front, grown[limits.allow(grown)]])
        return mixes[pareto_front(np.minimum(mixes @ size, wanted), mixes @ price)]

    if not len(single) or wanted <= 0:
        return front
    if not limits.own and limits.modules <= _FEW_MODULES and limits.modules * size[size > 0].min() < wanted:
        for _ in range(int(limits.modules)):
            front = joined((front[:, None] + single).reshape(-1, len(size)))
        return front
    # Under a limit on their number, the large types go first, while there is still room for them.
    for module in single[np.argsort(-(single @ size))]:
        batch = 1
        while batch <= most[module.argmax()] and (batch - 1) * (module @ size) < wanted:
            front, batch = joined(front + batch * module), 2 * batch
    return front


class _Stock(NamedTuple):
    """The modules that a link has bought so far."""

    cost: float
    capacity: float
    modules: int
    purchases: tuple[tuple[int, int, int], ...]
    """Each is a period, a type and a number."""


@lru_cache(maxsize=4096)
def growing_mix(
    size: tuple[float, ...],
    price: tuple[tuple[float, ...], ...],
    lacking: tuple[float, ...],
    most: tuple[float, ...],
) -> list[list[int]]:
    """T×M: the modules to add in each period, so that they cover what is `lacking` and number at most `most`.

    It is a beam search, period by period, and within one from the largest type to the smallest.
    """
    largest_first = sorted(range(len(size)), key=lambda kind: -size[kind])

    def can_cover(stock: _Stock, period: int, next_size: float) -> bool:
        """With the smaller types now, and with the largest later."""
        now = stock.capacity + (next_size and next_size * (most[period] - stock.modules))
        later = zip(most[period:], lacking[period:])
        return now >= lacking[period] and all(
            stock.capacity + max(size) * (limit - stock.modules) >= need for limit, need in later
        )

    beam = [_Stock(0.0, 0.0, 0, ())]
    for period, need in enumerate(lacking):
        rate = min(cost / unit for cost, unit in zip(price[period], size))
        for kind, next_size in zip(largest_first, [*(size[kind] for kind in largest_first[1:]), 0.0]):
            grown = []
            for cost, capacity, modules, purchases in beam:
                enough = int(min(max(math.ceil((need - capacity) / size[kind]), 0), most[period] - modules))
                grown += [
                    _Stock(
                        cost + number * price[period][kind],
                        capacity + number * size[kind],
                        modules + number,
                        purchases + ((period, kind, number),) * bool(number),
                    )
                    for number in {0, enough, *range(max(enough - 3, 0), enough)}
                ]
            viable = [stock for stock in grown if can_cover(stock, period, next_size)]
            viable = viable or [max(grown, key=lambda stock: stock.capacity)]
            viable.sort(
                key=lambda stock: (stock.cost + rate * max(need - stock.capacity, 0), -stock.capacity)
            )
            beam = _first_undominated(viable, numbers_matter=most[period] < math.inf)
    numbers = [[0] * len(size) for _ in lacking]
    for period, kind, number in min(beam).purchases:
        numbers[period][kind] = number
    return numbers


def _first_undominated(stocks: list[_Stock], numbers_matter: bool) -> list[_Stock]:
    kept: list[_Stock] = []
    for stock in stocks:
        if not any(
            other.cost <= stock.cost
            and other.capacity >= stock.capacity
            and (other.modules <= stock.modules or not numbers_matter)
            for other in kept
        ):
            kept.append(stock)
            if len(kept) == _BEAM_WIDTH:
                break
    return kept
