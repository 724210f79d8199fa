"""What a link costs over the horizon if its modules and items came in any size: a fixed part, and a rate beyond what it has."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats
from ndc.plan.purchasing.cheapest import units_for
from ndc.plan.purchasing.ladders import added_opening
from ndc.plan.purchasing.tariff import Tariff
from ndc.problem.problem import Problem
from ndc.problem.transforms.periods import total_traffic


class Envelopes(NamedTuple):
    """Each field has a number for each link. A need n > 0 in one period costs  fixed + rate · max(n - free, 0)."""

    fixed: Floats
    """Opening the link, and the part of its last module that stands idle on average."""
    free: Floats
    """The need that the link holds without modules."""
    rate: Floats
    best_utilization: Floats
    """Below 1 where more modules are cheaper than the load cost that they save. The rate includes that."""
    later: Floats
    """The capacity that the next period has anyway."""
    surcharge: Floats
    """What a unit beyond `later` costs on top of the rate, since later periods must hold it too."""


def envelopes_of(tariff: Tariff, period: int, planned: Floats | None = None) -> Envelopes:
    """Given the T×L needs that are `planned` for the other periods.

    With none planned, the period stands for all: each needs the same in proportion to its traffic.
    """
    problem, links, holding = tariff.problem, tariff.problem.links, tariff.holding
    traffic, periods = total_traffic(problem), np.arange(len(problem.periods))
    if planned is None or not planned.any():
        planned, share = np.zeros(links.capacity.shape), traffic / (traffic[period] or 1)
        price = np.einsum("t,tlu->lu", np.maximum.accumulate(share), tariff.usual)
        later, beyond = np.full(len(links.names), np.inf), 0 * price
    else:
        share, beyond = (periods == period) * 1.0, holding[period + 1 :].sum(axis=0)
        price, owned = holding[period] + tariff.rent[period], units_for(tariff, planned)[: period + 2][-1]
        later = links.capacity[period] + (owned * tariff.size).sum(axis=1)
    sold = (tariff.size > 0) & (tariff.most[period] > 0) & tariff.is_new
    has_modules, size = sold.any(axis=1), np.where(sold, tariff.size, 1)
    rate = np.where(has_modules, np.where(sold, price / size, np.inf).min(axis=1, initial=np.inf), 0)
    # On average half of the last module stands idle.
    idle = np.where(sold, price - rate[:, None] * size / 2, np.inf).min(axis=1, initial=np.inf)
    surcharge = np.where(has_modules, np.where(sold, beyond / size, np.inf).min(axis=1, initial=np.inf), 0)
    fixed = added_opening(links, planned > 0, share > 0) + np.where(
        has_modules & (links.capacity[period] == 0), idle, 0
    )
    best = np.ones(len(rate))
    for index, function in enumerate(problem.functions):
        if function.by_utilization:
            charged = has_modules & (links.load_cost[0, period] == index)
            points = np.append(function.points[(function.points > 0) & (function.points < 1)], 1)
            extra = np.maximum(points[:, None] - function.points[1:], 0) @ np.diff(function.slopes)
            rates = (rate[charged, None] + share.sum() * extra) / points
            rate[charged], best[charged] = rates.min(axis=1), points[rates.argmin(axis=1)]
    existing = (tariff.size * np.where(tariff.is_new, 0, tariff.most[period])).sum(axis=1)
    return Envelopes(fixed, (links.capacity[period] + existing) * best, rate, best, later, surcharge)


def arc_prices(problem: Problem) -> Floats:
    """A: about what a unit of traffic costs on each arc, over all periods."""
    links, link = problem.links, problem.arcs.link
    traffic = (problem.demands.volume.sum(axis=2) + np.maximum(problem.nodes.supply, 0).sum(axis=2)).mean()
    typical_load = max(traffic / np.sqrt(len(links.names)), 1e-12)
    tariff = Tariff.of(problem)
    size = np.where((tariff.size > 0) & tariff.is_new, np.minimum(tariff.size, typical_load), np.nan)
    module_rate = np.nan_to_num(np.fmin.reduce(tariff.lifetime[0] / size, axis=1, initial=np.nan))
    lacking = np.clip(1 - links.capacity[0] / typical_load, 0, 1)
    fixed = (links.open_cost[0] + links.keep_cost[1:].sum(axis=0)) * ~links.always_open[0]
    first_slopes = np.array([*(function.slopes[0] for function in problem.functions), 0])
    unit = problem.unit_cost if problem.demand_unit_cost is None else problem.demand_unit_cost.mean(axis=2)
    running = (unit + first_slopes[links.load_cost][:, :, link]).sum(axis=1).mean(axis=0)
    price = (
        running
        + (module_rate * lacking + fixed / np.clip(problem.most_installed[0], 1e-12, typical_load))[link]
    )
    return price + 1e-6 * (np.median(price) or 1)
