"""What a link costs over the whole horizon, as a step function of its load in one period.

With γ_t the lowest price up to period t and 0 after the last, modules cost Σ_t (γ_t - γ_t+1) · owned_t, and
owned_t covers the highest load so far. Given the periods that are routed already, a load in one more
is free up to the *floor* that earlier ones have set, pays for this period's weight up to the *ceiling*
that later ones have set, and beyond that for theirs too.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Bools, Floats, Ints, Problem
from ndc.dsl.ragged import Ragged
from ndc.heuristics.compiled import inlined, tight
from ndc.heuristics.kernels.graph import floats
from ndc.heuristics.periods import holding_costs
from ndc.plan.cost import opening_costs
from ndc.plan.provision import FORGIVEN, cheapest_opening

_FEW_MODULES = 8
_MOST_STEPS = 400


class Staircase(NamedTuple):
    """All by link. The steps list the cheapest mixes of modules; beyond them, the best type is added."""

    capacity: Floats
    most: Floats
    step_start: Ints
    step_size: Floats
    step_price: Floats
    best_size: Floats
    best_price: Floats
    opening: Floats
    free: Floats  # the load up to which modules cost nothing more
    floor_price: Floats
    ceiling_price: Floats
    weight: Floats
    weight_above: Floats
    rate: Floats  # about what a unit of load costs
    overload: Floats  # the penalty for passing `most`


@inlined
def step_at(stairs: Staircase, link: int, load: float) -> tuple[float, float, float]:
    """The cost of a load, and the loads at which its step begins and ends. The lowest step begins at -1."""
    load *= 1 - FORGIVEN
    free, opening = stairs.free[link], stairs.opening[link]
    if load <= 0 and opening > 0:
        return 0.0, -1.0, 0.0
    if load <= free:
        return opening, 0.0 if opening > 0 else -1.0, free
    if load > stairs.most[link]:
        return (
            stairs.overload[link] * (1 + load / (load + stairs.most[link])),
            stairs.most[link],
            load / (1 - FORGIVEN),
        )
    first, last = stairs.step_start[link], stairs.step_start[link + 1] - 1
    lacking = load - stairs.capacity[link]
    repeats = max(np.ceil((lacking - stairs.step_size[last]) / stairs.best_size[link]), 0.0)
    lacking -= repeats * stairs.best_size[link]
    while last - first > 1:
        middle = (first + last) >> 1
        first, last = (middle, last) if stairs.step_size[middle] < lacking else (first, middle)
    price = stairs.step_price[last] + repeats * stairs.best_price[link]
    cost = stairs.weight[link] * max(price - stairs.floor_price[link], 0.0)
    cost += stairs.weight_above[link] * max(price - stairs.ceiling_price[link], 0.0)
    below = stairs.capacity[link] + repeats * stairs.best_size[link]
    return opening + cost, max(below + stairs.step_size[first], free), below + stairs.step_size[last]


def staircase(problem: Problem, period: int, need: Floats, traffic: Floats) -> Staircase:
    """`need` is T×L, and 0 in the periods still to be routed. `traffic` is each period's total.

    The first period to be routed sets the pattern that the others follow, so it stands for them all.
    """
    links, is_first = problem.links, not need.any()
    sizes, prices = links.module_size, np.minimum.accumulate(links.module_cost)[period]
    mixes = [
        _mixes(tuple(size[size > 0]), tuple(price[size > 0]), most)
        for size, price, most in zip(sizes, prices, links.max_modules[period])
    ]
    step_size, step_price = (np.concatenate([mix[part] for mix in mixes]) for part in (0, 1))
    best_size, best_price, reach = np.array([mix[2] for mix in mixes]).T
    start = Ragged.with_lengths(np.array([len(mix[0]) for mix in mixes]), step_size).start
    capacity, zero = floats(links.capacity[period]), np.zeros(len(mixes))
    plain = Staircase(
        capacity, capacity + reach, start, step_size, step_price, floats(best_size), floats(best_price),
        zero, capacity, zero, zero, zero + 1, zero, zero, zero,
    )  # fmt: skip

    # Weights are shares of this period's price, taken over all types together.
    weights = holding_costs(links).sum(axis=2) / np.where(prices.any(axis=1), prices.sum(axis=1), 1)
    level = np.maximum.accumulate(np.maximum(need - links.capacity, 0))[period:]
    later = weights[period:]
    floor = np.take_along_axis(level, (later > 0).argmax(axis=0)[None], axis=0)[0]
    ceiling = np.where(level > floor, level, np.inf).min(axis=0)
    weight = (later * (level <= floor)).sum(axis=0)
    if is_first:
        weight += np.maximum.accumulate(traffic)[:period] / traffic[period] @ weights[:period]
    floor_price, free = _steps_of(plain, capacity + floor)
    opening = _opening(problem, need > 0, traffic > 0 if is_first else np.arange(len(traffic)) == period)

    typical_load = traffic[period] / math.sqrt(len(mixes))
    rate = weight * best_price / best_size + opening / np.clip(plain.most, 1e-12, typical_load)
    rate = np.maximum(rate, 0.05 * (rate.mean() or 1 / traffic[period]))
    overload = 10 * (rate.sum() * traffic[period] + (opening + best_price).sum())
    return plain._replace(
        opening=opening,
        free=free,
        floor_price=floor_price,
        ceiling_price=_steps_of(plain, capacity + np.where(np.isfinite(ceiling), ceiling, 0))[0],
        weight=weight,
        weight_above=(later * (level == ceiling)).sum(axis=0),
        rate=rate,
        overload=zero + overload,
    )


def _steps_of(plain: Staircase, loads: Floats) -> tuple[Floats, Floats]:
    price, top = np.zeros(len(loads)), floats(np.minimum(loads, plain.most))
    _climb(plain, price, top)
    return price, top


@tight
def _climb(stairs: Staircase, price: Floats, load: Floats) -> None:
    """Raises each link's load to the end of its step, and gives the step's price."""
    for link in range(len(load)):
        price[link], _, load[link] = step_at(stairs, link, load[link])


def _opening(problem: Problem, used: Bools, periods: Bools) -> Floats:
    """L: what it costs to have a link open in these periods too."""
    links = problem.links

    def cost(required: Bools) -> Floats:
        return np.sum(
            opening_costs(links, cheapest_opening(links, required | links.always_open)), axis=(0, 1)
        )

    return cost(used | periods[:, None]) - cost(used)


@lru_cache(maxsize=4096)
def _mixes(
    size: tuple[float, ...], price: tuple[float, ...], most: float
) -> tuple[Floats, Floats, tuple[float, float, float]]:
    """The sizes and prices of the mixes that nothing cheaper covers; the best type; the most in modules."""
    if not size or not most:
        return np.zeros(2), np.zeros(2), (1.0, 0.0, 0.0)
    best = min(range(len(size)), key=lambda kind: (price[kind] / size[kind], -size[kind]))
    is_limited = most <= _FEW_MODULES
    span = math.inf if is_limited else size[best] * (1 if len(size) == 1 else 2)
    sizes, prices = np.zeros(1), np.zeros(1)
    for _ in range(int(most) if is_limited else _MOST_STEPS):
        before = sizes
        sizes = np.minimum(np.add.outer(sizes, [0, *size]).ravel(), span)
        prices = np.add.outer(prices, [0, *price]).ravel()
        order = np.lexsort((prices, -sizes))
        cheaper = prices[order] < np.append(np.inf, np.minimum.accumulate(prices[order])[:-1])
        kept = order[cheaper | (sizes[order] == 0) & (np.cumsum(sizes[order] == 0) == 1)][::-1]
        kept = np.union1d(kept[:1], kept[:: -math.ceil(len(kept) / _MOST_STEPS)])
        kept = kept[np.argsort(sizes[kept])]
        sizes, prices = sizes[kept], prices[kept]
        if np.array_equal(sizes, before):
            break
    return sizes, prices, (size[best], price[best], sizes[-1] if is_limited else most * size[best])
