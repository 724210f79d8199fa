"""Splits the cost of a design over the periods, so that each can be looked at alone."""

from dataclasses import replace

import numpy as np

from ndc.dsl.problem import Floats, Links, Objective, Problem


def holding_costs(links: Links) -> Floats:
    """T×L×M: γ_t - γ_t+1, with γ_t the lowest price up to period t, and 0 after the last.

    Any purchases cost at least Σ_t holding_t · owned_t, and exactly that if made when cheapest.
    """
    return -np.diff(np.minimum.accumulate(links.module_cost), axis=0, append=0)


def open_period_costs(links: Links, peak: int) -> Floats:
    """T×L: costs of being open that add up to no more than any opening and keeping does.

    A period pays the lower of the two. A link that is open in period `peak` was opened then or before.
    """
    costs = np.minimum(links.open_cost, links.keep_cost)
    costs[peak] += (links.open_cost - costs)[: peak + 1].min(axis=0)
    return costs


def total_traffic(problem: Problem) -> Floats:
    """T: in the heaviest scenario."""
    return (problem.demands.volume.sum(axis=2) + np.maximum(problem.nodes.supply, 0).sum(axis=2)).max(axis=0)


def period_problems(problem: Problem) -> list[Problem]:
    """One-period problems whose optima add up to a lower bound. Rules, failures and risk are left out.

    Modules stay, so a period's holding cost is charged to the heaviest period up to it.
    """
    links, bands, traffic = problem.links, problem.uncertainty, total_traffic(problem)
    periods = np.arange(len(traffic))
    heaviest = np.maximum.accumulate(
        np.where(traffic > np.maximum.accumulate(np.append(-1, traffic[:-1])), periods, 0)
    )
    holding = np.zeros(links.module_cost.shape)
    np.add.at(holding, heaviest, holding_costs(links))
    opening = open_period_costs(links, int(heaviest[-1]))

    def alone(now: slice) -> Problem:
        by_demand = problem.demand_unit_cost
        return replace(
            problem,
            periods=problem.periods[now],
            nodes=replace(problem.nodes, supply=problem.nodes.supply[:, now]),
            demands=replace(problem.demands, volume=problem.demands.volume[:, now]),
            links=replace(
                links,
                capacity=links.capacity[now],
                open_cost=opening[now],
                keep_cost=opening[now],
                always_open=links.always_open[now],
                module_cost=holding[now],
                max_modules=links.max_modules[now],
                load_cost=links.load_cost[:, now],
                failed=links.failed[:, now],
            ),
            unit_cost=problem.unit_cost[:, now],
            demand_unit_cost=None if by_demand is None else by_demand[:, now],
            uncertainty=bands
            and replace(bands, deviation=bands.deviation[:, now], counts=bands.counts[:, now]),
            objective=Objective(),
            survive=False,
            rules=(),
        )

    return [alone(slice(period, period + 1)) for period in periods]


def capacity_prices(problem: Problem) -> Floats:
    """C: for a one-period problem, the least that a unit of capacity costs, shared by a link's channels."""
    links, link = problem.links, problem.arcs.channel_link
    rates = np.divide(
        links.module_cost[0],
        links.module_size,
        out=np.full(links.module_size.shape, np.inf),
        where=links.module_size > 0,
    )
    rate = rates.min(axis=1, initial=np.inf)
    # Capacity that comes with opening is paid for by the opening cost, or else is not priced at all.
    by_opening = np.divide(
        links.open_cost[0] * ~links.always_open[0],
        links.capacity[0],
        out=np.zeros(len(rate)),
        where=links.capacity[0] > 0,
    )
    rate = np.where(np.isfinite(rate), rate, by_opening)
    return (np.where(np.isfinite(links.capacity[0]), rate, 0) / np.bincount(link))[link]


def unpaid_capacity(problem: Problem, price: Floats) -> float:
    """What the priced capacity that comes with open links is worth, less what opening them costs."""
    links = problem.links
    worth = np.bincount(problem.arcs.channel_link, price) * np.where(
        np.isfinite(links.capacity[0]), links.capacity[0], 0
    )
    surplus = worth - links.open_cost[0]
    return float(np.where(links.always_open[0], surplus, np.maximum(surplus, 0)).sum())
