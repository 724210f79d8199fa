"""The least that capacity costs in a one-period problem, for bounds that charge all load at that price.

Capacity takes ports, and ports take cards and chassis. If a provider costs p, and each gives `per` of a resource beyond
what is `free`, then the providers cost at least  p · (the resource's use - free) / per.  So each item with a size bears
its share of p, and what is free or exists already is taken off the bound.
"""

from functools import lru_cache

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.routers.shortest import shortest_routes
from ndc.plan.purchasing.resources import resources_of
from ndc.problem.problem import Problem


def capacity_prices(problem: Problem) -> Floats:
    """C: for a one-period problem, the least that a unit of capacity costs, shared by a link's channels."""
    links, link = problem.links, problem.arcs.channel_link
    rates = np.divide(
        links.module_cost[0],
        links.module_size,
        out=np.full(links.module_size.shape, np.inf),
        where=links.module_size > 0,
    )
    rate, items = rates.min(axis=1, initial=np.inf), problem.items
    sold = np.flatnonzero((items.size > 0) & (items.most_in_service[0] > items.existing))
    price = (items.cost + items.running_cost)[0] + _providers_share(problem)[0]
    np.minimum.at(rate, items.link[sold], price[sold] / items.size[sold])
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
    """The most by which a design's capacity can be worth more at `price` (C) than it costs, through opening links and
    through the existing items and free ports. A bound that charges all load at `price` must take this off.
    """
    surplus, items = opening_surplus(problem, price), problem.items
    share, of_providers = _providers_share(problem)
    worth = np.bincount(problem.arcs.channel_link, price)[items.link] * items.size - items.running_cost[0]
    of_items = np.maximum(worth - share, 0) @ np.minimum(items.existing, items.at_most[0]) + of_providers
    return float(np.where(problem.links.always_open[0], surplus, np.maximum(surplus, 0)).sum() + of_items)


@lru_cache(maxsize=1)
def _providers_share(problem: Problem) -> tuple[Floats, float]:
    """What each item (I) bears of the providers' costs, and by how much that may exceed what they do cost.

    A provider counts only where what is free or exists will probably not do. Any such choice is valid.
    """
    items, resources = problem.items, resources_of(problem, 0)
    resource, item, free, per = resources.providers
    cost, existing = items.cost[0, item], items.existing[item]
    # An item that provides several resources is paid for once.
    share = 1 / np.bincount(item)[item]
    if (present := free + per * existing).any():
        share *= (present <= 0) | ((resources.use @ _likely_numbers(problem))[resource] > present)
    rate = share * (cost + items.running_cost[0, item]) / per
    unpaid = rate @ free + (share * cost) @ existing
    return np.bincount(resource, rate, len(resources.limit)) @ resources.use, float(unpaid)


def _likely_numbers(problem: Problem) -> Floats:
    """I: of the items with a size, if demands take the fewest hops and a link's items share its load evenly."""
    items, volume = problem.items, problem.demands.volume.max(axis=(0, 1))
    demand, arc, *_ = shortest_routes(problem, np.ones(len(problem.arcs)), np.flatnonzero(volume)).steps
    load = np.bincount(problem.arcs.link[arc], volume[demand], len(problem.links.names))
    sized, numbers = np.flatnonzero(items.size), np.zeros(len(items))
    link = items.link[sized]
    numbers[sized] = load[link] / np.bincount(link)[link] / items.size[sized]
    return numbers
