"""Each link's choices as one ladder of steps, each with more capacity and no lower cost than the one below."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Floats, Ints, Problem
from ndc.heuristics.compiled import inner, tight
from ndc.heuristics.kernels.graph import floats, ints
from ndc.plan.cheapest import needs_cheapest_routing
from ndc.plan.plan import Design

FORGIVEN = 2e-9
"""The share of a capacity by which a load may pass it: rounding error, and the simplex method's perturbation."""
_MOST_STEPS = 2000


class Ladders(NamedTuple):
    """Steps are numbered through all links (Z in shapes). A link's first step is to have nothing.

    A design is a T×L array of steps that never fall from one period to the next. It costs
    Σ_t price[t, step_t] - price[t, step_t-1], which is exact for one period and an estimate for several.
    """

    first: Ints  # L+1
    lowest: Ints  # T×L
    highest: Ints  # T×L
    room: Floats  # T×Z
    price: Floats  # T×Z
    modules: Ints  # Z×M


def ladders_of(problem: Problem) -> Ladders:
    links = problem.links
    traffic = float(problem.demands.volume.sum(axis=2).max())
    module_price = np.minimum.accumulate(links.module_cost)
    keeping = np.cumsum(links.keep_cost[::-1], axis=0)[::-1] - links.keep_cost
    staying_open = np.minimum.accumulate(links.open_cost + keeping) * ~links.always_open.all(axis=0)
    has_capacity = links.capacity.max(axis=0) > 0
    mixes = []
    for link, size in enumerate(links.module_size):
        wanted = max(traffic - links.capacity[:, link].min(), 0)
        mix = _mixes(
            tuple(size), tuple(module_price[:, link].mean(axis=0)), wanted, links.max_modules[-1, link]
        )
        mixes.append(np.vstack([mix[:1], mix]) if has_capacity[link] else mix)
    counts = np.array([len(mix) for mix in mixes])
    first, link_of, modules = (
        np.append(0, np.cumsum(counts)),
        np.repeat(np.arange(len(mixes)), counts),
        np.vstack(mixes),
    )
    is_open = np.arange(len(link_of)) > first[link_of]
    room = links.capacity[:, link_of] + (modules * links.module_size[link_of]).sum(axis=1)
    room = np.minimum(np.minimum(room, links.most_installed[:, link_of]), traffic)
    price = staying_open[:, link_of] + np.einsum("tzm,zm->tz", module_price[:, link_of], modules)
    # The mixes are in the order of their mean prices. In one period a larger one may be cheaper, and then serves too.
    for ladder in np.split(price, first[1:-1], axis=1):
        ladder[:, ::-1] = np.minimum.accumulate(ladder[:, ::-1], axis=1)
    stays = links.always_open | ((staying_open == 0) & (not needs_cheapest_routing(problem)))
    lowest = first[:-1] + np.maximum.accumulate(stays & has_capacity)
    highest = np.broadcast_to(first[1:] - 1, lowest.shape)
    return Ladders(
        ints(first),
        ints(lowest),
        ints(highest),
        floats(room * is_open),
        floats(price * is_open),
        ints(modules),
    )


def design_at(problem: Problem, ladders: Ladders, steps: Ints) -> Design:
    """For a problem with one period."""
    return Design((steps > ladders.first[:-1]) | problem.links.always_open, ladders.modules[steps])


def steps_holding(ladders: Ladders, need: Floats) -> Ints:
    """T×L: the lowest design with room for `need`, or as much room as there is."""
    too_small = ladders.room * (1 + FORGIVEN) < np.repeat(need, np.diff(ladders.first), axis=1)
    steps = ladders.first[:-1] + np.add.reduceat(too_small, ladders.first[:-1], axis=1, dtype=np.int64)
    return ints(np.maximum.accumulate(np.clip(steps, ladders.lowest, ladders.highest)))


@inner
def step_for(ladders: Ladders, period: int, link: int, load: float) -> int:
    low, high = ladders.lowest[period, link], ladders.first[link + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if ladders.room[period, middle] * (1 + FORGIVEN) >= load:
            high = middle
        else:
            low = middle + 1
    return low


@tight
def build_cost(ladders: Ladders, steps: Ints) -> float:
    total = 0.0
    for period in range(steps.shape[0]):
        for link in range(steps.shape[1]):
            before = steps[period - 1, link] if period else ladders.first[link]
            total += max(ladders.price[period, steps[period, link]] - ladders.price[period, before], 0.0)
    return total


@lru_cache(maxsize=256)
def _mixes(sizes: tuple[float, ...], prices: tuple[float, ...], wanted: float, most: float) -> Ints:
    """The numbers of modules, from none up to `wanted` in capacity, that no cheaper mix matches."""
    size, price = np.array(sizes), np.array(prices)
    front, single = np.zeros((1, len(size)), np.int64), np.eye(len(size), dtype=np.int64)[size > 0]
    if not len(single) or wanted <= 0 or most < 1:
        return front
    if most <= 16 and most * size[size > 0].min() < wanted:
        for _ in range(int(most)):
            grown = (front[:, None] + single).reshape(-1, len(size))
            front = _undominated(np.vstack([front, grown]), size, price, wanted)
        return front
    # Under a limit on their number, the large types go first, while there is still room for them.
    for module in single[np.argsort(-(single @ size))]:
        batch = 1
        while batch <= most and (batch - 1) * (module @ size) < wanted:
            grown = front + batch * module
            front = _undominated(np.vstack([front, grown[grown.sum(axis=1) <= most]]), size, price, wanted)
            batch *= 2
    return front


def _undominated(mixes: Ints, size: Floats, price: Floats, wanted: float) -> Ints:
    """The empty mix stays, even beside modules that cost nothing."""
    capacity, cost = np.minimum(mixes @ size, wanted), mixes @ price
    order = np.lexsort((mixes.sum(axis=1), -capacity, np.where(capacity > 0, cost, -1)))
    order = order[np.diff(np.maximum.accumulate(capacity[order]), prepend=-1) > 0]
    if len(order) > _MOST_STEPS:
        kept = np.geomspace(1, len(order), _MOST_STEPS).round().astype(np.int64) - 1
        order = order[np.unique(kept)]
    return mixes[order]
