"""Splits the cost of a design over the periods, so that each period can be bounded as a problem of its own."""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.problem.fields import sliced
from ndc.problem.problem import ALL_PERIODS, Links, Objective, Problem, Rule, Terms
from ndc.problem.transforms.costs import without_costs


def holding_costs(links: Links) -> Floats:
    """T×L×M: a module's price, spread over the periods in which it is owned.

    It is γ_t - γ_t+1, with γ_t the lowest price up to period t, and 0 after the last.
    Any purchases cost at least Σ_t holding_t · owned_t, and exactly that if made when cheapest.
    """
    return -np.diff(np.minimum.accumulate(links.module_cost), axis=0, append=0)


def open_period_costs(links: Links, peak: int) -> Floats:
    """T×L: a cost for being open in each period, such that no design pays more in these than in opening and keeping.

    A period pays the lower of its opening and keeping costs. A link that is open in period `peak` was opened then or
    before, so that period also pays the least that opening has cost beyond this.
    """
    costs = np.minimum(links.open_cost, links.keep_cost)
    costs[peak] += (links.open_cost - costs)[: peak + 1].min(axis=0)
    return costs


def total_traffic(problem: Problem) -> Floats:
    """T: all volumes and supplies of a period, in the scenario that has most."""
    return (problem.demands.volume.sum(axis=2) + np.maximum(problem.nodes.supply, 0).sum(axis=2)).max(axis=0)


def period_problems(problem: Problem) -> list[Problem]:
    """One-period problems whose optima add up to a lower bound.

    Risk, rules on spending and optional costs are left out. Modules stay once they are bought, so a period's holding
    cost is charged to the period with the most traffic up to it.
    """
    problem = without_costs(problem, lambda cost: cost.trait is not None)
    links, traffic = problem.links, total_traffic(problem)
    periods = np.arange(len(traffic))
    heaviest = np.maximum.accumulate(
        np.where(traffic > np.maximum.accumulate(np.append(-1, traffic[:-1])), periods, 0)
    )
    holding = np.zeros(links.module_cost.shape)
    np.add.at(holding, heaviest, holding_costs(links))
    opening = open_period_costs(links, int(heaviest[-1]))

    def alone(period: int) -> Problem:
        part = in_period(problem, period)
        now = slice(period, period + 1)
        costs = replace(part.links, open_cost=opening[now], keep_cost=opening[now], module_cost=holding[now])
        return replace(part, links=costs, objective=Objective())

    return [alone(int(period)) for period in periods]


def in_period(problem: Problem, period: int) -> Problem:
    """One period as a problem of its own, with only the rules that stay in their period."""
    rules = (_rule_in(rule, period) for rule in problem.rules if stays_in_its_period(rule))
    alone = sliced(problem, "T", slice(period, period + 1))
    return replace(alone, rules=tuple(rule for rule in rules if len(rule.period)))


def stays_in_its_period(rule: Rule) -> bool:
    """Whether each row can be judged from one period's open links, capacities and loads."""
    ignores_purchases = rule.terms.keys() <= {"open", "installed", "load"} and not rule.spend.any()
    return ignores_purchases and bool((rule.period != ALL_PERIODS).all())


def _rule_in(rule: Rule, period: int) -> Rule:
    kept = rule.period == period
    number, terms = np.cumsum(kept) - 1, {}
    for quantity, each in rule.terms.items():
        row, subject, coefficient, _ = (part[kept[each.row]] for part in each)
        terms[quantity] = Terms(number[row], subject, coefficient, 0 * row)
    return replace(sliced(rule, "R", kept), period=np.zeros(np.count_nonzero(kept), np.int64), terms=terms)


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


def opening_surplus(problem: Problem, price: Floats) -> Floats:
    """L: for a one-period problem, the worth at `price` (C) of the capacity that comes with opening a link, less the cost
    of opening it.
    """
    links = problem.links
    capacity = np.where(np.isfinite(links.capacity[0]), links.capacity[0], 0)
    return np.bincount(problem.arcs.channel_link, price) * capacity - links.open_cost[0]


def unpaid_capacity(problem: Problem, price: Floats) -> float:
    """The most `opening_surplus` that a design can have. A bound that charges all load at `price` must take this off."""
    surplus = opening_surplus(problem, price)
    return float(np.where(problem.links.always_open[0], surplus, np.maximum(surplus, 0)).sum())
