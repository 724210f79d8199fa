"""A problem with runs of periods merged into one: a cheap stand-in to start from, never a bound."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.plan.purchasing.rates import lowest_prices
from ndc.problem.problem import Problem


class Coarse(NamedTuple):
    problem: Problem
    length: Floats
    """How many of the spec's periods each period stands for. Its operating costs count that often."""
    block: Ints
    """For each of the spec's periods, the one that stands for it."""


def coarsened(problem: Problem, count: int) -> Coarse:
    """At most `count` periods, with mean volumes. A link is open throughout one or not at all."""
    periods = len(problem.periods)
    if count >= periods:
        return Coarse(problem, np.ones(periods), np.arange(periods))
    block = np.arange(periods) * count // periods
    first, length = np.searchsorted(block, np.arange(count)), np.bincount(block).astype(float)
    links, by_demand = problem.links, problem.demand_unit_cost

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(values, first, axis=1) / length.reshape(-1, *(1,) * (values.ndim - 2))

    keep_cost = np.add.reduceat(links.keep_cost, first)
    merged = replace(
        problem,
        periods=tuple(problem.periods[period] for period in first),
        nodes=replace(problem.nodes, supply=mean(problem.nodes.supply)),
        links=replace(
            links,
            capacity=np.maximum.reduceat(links.capacity, first),
            open_cost=(links.open_cost - links.keep_cost)[first] + keep_cost,
            keep_cost=keep_cost,
            always_open=np.logical_or.reduceat(links.always_open, first),
            module_cost=lowest_prices(links)[first],
            max_modules=np.maximum.reduceat(links.max_modules, first),
            load_cost=links.load_cost[:, first],
            failed=np.logical_and.reduceat(links.failed, first, axis=1),
        ),
        demands=replace(problem.demands, volume=mean(problem.demands.volume)),
        unit_cost=mean(problem.unit_cost),
        demand_unit_cost=None if by_demand is None else mean(by_demand),
        uncertainty=None,
        rules=(),
    )
    return Coarse(merged, length, block)
