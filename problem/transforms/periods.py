"""Splits the cost of a design over the periods, so that each period can be bounded as a problem of its own."""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.problem.fields import sliced
from ndc.problem.network import Links
from ndc.problem.problem import Objective, Problem
from ndc.problem.rules import ALL_PERIODS, Rule, Terms
from ndc.problem.transforms.costs import without_costs


def holding_costs(price: Floats) -> Floats:
    """A price that is paid once, spread over the periods in which the purchase is held. Periods are the first axis.

    It is γ_t - γ_t+1, with γ_t the lowest price up to period t, and 0 after the last.
    Any purchases cost at least Σ_t holding_t · (all bought up to t), and exactly that if made when cheapest.
    """
    return -np.diff(np.minimum.accumulate(price), axis=0, append=0)


def one_off_prices(problem: Problem) -> tuple[Floats, Floats]:
    """γ for the modules (T×L×M) and the items (T×I): at most what one costs that comes into service by each period.

    Any lower γ would do for `holding_costs`. These leave no period paying more for a purchase than for renting as much
    capacity, since it would then rent, and the earlier periods would have the purchase for nearly nothing.
    """
    links, items = problem.links, problem.items
    modules = np.minimum.accumulate(links.module_cost)
    # Until the first order can arrive, any price is valid.
    ordered, rent = items.lowest_cost, items.running_cost
    is_rented = (ordered == 0) & np.isinf(items.most_in_service) & (items.size > 0)
    if not is_rented.any():
        return modules, ordered
    rate = np.full(links.capacity.shape, np.inf)
    period, item = np.nonzero(is_rented)
    np.minimum.at(rate, (period, items.link[item]), rent[period, item] / items.size[item])

    def capped(price: Floats, rate: Floats, size: Floats, rent: Floats | float) -> Floats:
        room = np.maximum(np.where(size > 0, rate, np.inf) * np.where(size > 0, size, 1) - rent, 0)
        price = price.copy()
        for period in reversed(range(len(price))):
            price[period] = np.minimum(
                price[period], room[period] + price[period + 1 : period + 2].sum(axis=0)
            )
        return price

    return capped(modules, rate[..., None], links.module_size, 0), capped(
        ordered, rate[:, items.link], items.size, rent
    )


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

    Risk, rules on spending or on orders, and optional costs are left out. What is bought stays paid for, so a period's
    holding cost is charged to the period with the most traffic up to it. Rents are each period's own.
    """
    problem = replace(problem, links=without_costs(problem.links, lambda cost: cost.trait is not None))
    traffic = total_traffic(problem)
    periods = np.arange(len(traffic))
    heaviest = np.maximum.accumulate(
        np.where(traffic > np.maximum.accumulate(np.append(-1, traffic[:-1])), periods, 0)
    )
    modules, items = (np.zeros(each.shape) for each in (problem.links.module_cost, problem.items.cost))
    for holding, price in zip((modules, items), one_off_prices(problem)):
        np.add.at(holding, heaviest, holding_costs(price))
    opening = open_period_costs(problem.links, int(heaviest[-1]))

    def alone(period: int) -> Problem:
        part, now = in_period(problem, period), slice(period, period + 1)
        links = replace(part.links, open_cost=opening[now], keep_cost=opening[now], module_cost=modules[now])
        return replace(part, links=links, items=replace(part.items, cost=items[now]), objective=Objective())

    return [alone(int(period)) for period in periods]


def in_period(problem: Problem, period: int) -> Problem:
    """One period as a problem of its own, with only the rules that stay in their period."""
    rules = (_rule_in(rule, period) for rule in problem.rules if stays_in_its_period(rule))
    alone = sliced(problem, "T", slice(period, period + 1))
    most = problem.items.most_in_service[period : period + 1]
    items = replace(alone.items, at_most=most, lead_time=0 * alone.items.lead_time)
    return replace(alone, items=items, rules=tuple(rule for rule in rules if len(rule.period)))


def stays_in_its_period(rule: Rule) -> bool:
    """Whether each row can be judged from one period's open links, capacities, items in service and loads."""
    ignores_purchases = (
        rule.terms.keys() <= {"open", "installed", "in_service", "load"} and not rule.spend.any()
    )
    return ignores_purchases and bool((rule.period != ALL_PERIODS).all())


def _rule_in(rule: Rule, period: int) -> Rule:
    kept = rule.period == period
    number, terms = np.cumsum(kept) - 1, {}
    for quantity, each in rule.terms.items():
        row, subject, coefficient, _ = (part[kept[each.row]] for part in each)
        terms[quantity] = Terms(number[row], subject, coefficient, 0 * row)
    return replace(sliced(rule, "R", kept), period=np.zeros(np.count_nonzero(kept), np.int64), terms=terms)
