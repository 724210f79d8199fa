"""The method `ecmp-bound`: every topology that loses no traffic, in each period alone.

Any design costs at least Σ_t (cost of being open in t + holding cost of the modules that t needs + expected
operating cost of t), and each term depends only on the links that are open in t. So the sum of each period's
least term is a bound. Unlike one from letting traffic split, it pays for how ECMP really routes. Surviving
failures leaves a sparse network few topologies; where there are too many, the method gives up at once.
"""

import time
from collections.abc import Iterator

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.heuristics.ecmp.search import consequences, offer
from ndc.heuristics.ecmp.topologies import Consequences, Topologies
from ndc.heuristics.search import Search, Turns
from ndc.plan.cost import load_costs
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.periods import holding_costs, open_period_costs

_MOST_MIXES = 1_000_000
"""Of a link's modules. With more, they are so small that the price of the best type is as good a bound."""
_FEW_LINKS = 10
_UNLIMITED = 1e200


class _TooMany(Exception):
    pass


def run(search: Search) -> Turns:
    problem, topologies = search.problem, Topologies(search.problem)
    links, periods = problem.links, range(len(problem.periods))
    listed: list[list[tuple[Bools, Consequences]]] = [[] for _ in periods]
    try:
        for period in periods:
            for each in _feasible(search.overtime, topologies, period):
                listed[period].append(each)
                if not search.running:
                    yield
    except _TooMany:
        return
    if not all(listed):
        search.prove_infeasible()
        return
    is_open = [np.array([row for row, _ in each]) for each in listed]
    rest = [_period_costs(problem, period, [each for _, each in listed[period]]) for period in periods]
    # Each period in which opening may be charged gives a bound of its own.
    totals = [[rest[t] + is_open[t] @ open_period_costs(links, peak)[t] for t in periods] for peak in periods]
    best = max(totals, key=lambda costs: sum(each.min() for each in costs))
    search.prove(float(sum(each.min() for each in best)))
    search = search.overtime.within(max(search.remaining, 2))
    cheapest = np.array([is_open[t][best[t].argmin()] for t in periods])
    for candidate in (cheapest, *(row | links.always_open for row in np.unique(cheapest, axis=0))):
        if search.running and (found := consequences(topologies, candidate)) is not None:
            offer(search, candidate, found)


def _feasible(search: Search, topologies: Topologies, period: int) -> Iterator[tuple[Bools, Consequences]]:
    """A link that cannot be closed here cannot be closed further down either."""
    began, count = time.thread_time(), 0

    def below(is_open: Bools, closable: list[int], depth: int) -> Iterator[tuple[Bools, Consequences]]:
        nonlocal count
        children = []
        for link in closable:
            child = is_open.copy()
            child[link] = False
            # Every subset of the closed links is feasible too, and will take its time.
            foreseen = (
                2 ** (depth + 1) * (time.thread_time() - began) / (count + 1) if depth >= _FEW_LINKS else 0
            )
            if not search.running or 2 * foreseen > search.remaining:
                raise _TooMany
            if (found := topologies.consequences(child, period)) is not None:
                count += 1
                children.append((link, child))
                yield child, found
        for position, (_, child) in enumerate(children):
            yield from below(child, [link for link, _ in children[position + 1 :]], depth + 1)

    everything = np.ones(len(search.problem.links.names), bool)
    if (found := topologies.consequences(everything, period)) is not None:
        yield everything, found
        yield from below(everything, np.flatnonzero(~search.problem.links.always_open[period]).tolist(), 0)


def _period_costs(problem: Problem, period: int, found: list[Consequences]) -> Floats:
    links = problem.links
    need = np.array([each.need for each in found]) / (1 + TOLERANCE)
    is_allowed = (need <= links.most_installed[period]).all(axis=1) & [not each.too_long for each in found]
    cost = np.array([problem.probability @ each.unit_cost for each in found])
    # More capacity never raises a load cost.
    unlimited = np.full(len(links.names), _UNLIMITED)
    for scenario, chance in enumerate(problem.probability if problem.functions else ()):
        situation = Situation(scenario, period)
        cost += [
            chance * load_costs(problem, situation, each.load[scenario], unlimited).sum() for each in found
        ]
    for link, (size, price) in enumerate(zip(links.module_size, holding_costs(links)[period])):
        if size.any():
            cost += _cover(
                size[size > 0], price[size > 0], np.maximum(need[:, link] - links.capacity[period, link], 0)
            )
    return np.where(is_allowed, cost, np.inf)


def _cover(size: Floats, price: Floats, lacking: Floats) -> Floats:
    """The least price of modules that add up to each of `lacking`."""
    sizes, prices, most = np.zeros(1), np.zeros(1), lacking.max()
    for unit, cost in zip(size, price):
        if len(sizes) * (most / unit + 2) > _MOST_MIXES:
            return lacking * (price / size).min()
        counts = np.arange(int(most / unit) + 2)
        sizes, prices = (
            np.add.outer(sizes, counts * unit).ravel(),
            np.add.outer(prices, counts * cost).ravel(),
        )
        order = np.lexsort((prices, -np.minimum(sizes, most)))
        kept = order[prices[order] < np.append(np.inf, np.minimum.accumulate(prices[order])[:-1])][::-1]
        sizes, prices = sizes[kept], prices[kept]
    return prices[np.searchsorted(sizes, lacking)]
