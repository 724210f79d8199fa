"""What `improve` frees. Each neighbourhood takes a Layout, the best solution, and a size from 0 to 1."""

import math

import numpy as np
from scipy.sparse import csgraph

from ndc.base.arrays import Bools, Floats
from ndc.heuristics.routers.shortest import ArcGraph
from ndc.heuristics.searches.sub_mip.layout import Layout


def detours(layout: Layout, values: Floats, size: float) -> Bools:
    """One link, the shortest ways round it, and the commodities on it: the least that lets the link shrink or close."""
    links, is_chosen = layout.problem.links, _used_link(layout, values)
    # Links that carry nothing would have to be built first.
    length = np.where(is_chosen, np.inf, np.where(layout.users(values) > 0, 1.0, 2.0))
    there, back = _distances(layout, length, [*links.source[is_chosen], *links.target[is_chosen]])
    around = np.minimum(there[links.source] + back[links.target], there[links.target] + back[links.source])
    chosen = _lowest(np.where(is_chosen, 0, around + length), 2 * size)
    commodities = None if chosen.all() else layout.crossing(values, is_chosen)
    return layout.freed(values, chosen, layout.all_periods, commodities)


def users_of_a_link(layout: Layout, values: Floats, size: float) -> Bools:
    """The commodities on one link, over the whole network: the traffic that must move if that link is to shrink."""
    users = layout.crossing(values, _used_link(layout, values))
    others = layout.rng.permutation(np.setdiff1d(np.arange(layout.commodity_count), users))
    commodities = np.append(users, others)[: math.ceil(size * layout.commodity_count)]
    return layout.freed(values, layout.all_links, layout.all_periods, commodities)


def region(layout: Layout, values: Floats, size: float) -> Bools:
    """The links around one node, in all periods."""
    return layout.freed(values, _around_a_node(layout, size), layout.all_periods)


def window(layout: Layout, values: Floats, size: float) -> Bools:
    """Some consecutive periods, and as much of the network as the size then allows."""
    count = len(layout.all_periods)
    width = max(round(size * count), 1)
    since_first = np.arange(count) - layout.rng.integers(count - width + 1)
    periods = (since_first >= 0) & (since_first < width)
    return layout.freed(values, _around_a_node(layout, size / periods.mean()), periods)


def _used_link(layout: Layout, values: Floats) -> Bools:
    """L: true for one link, drawn at random. One with few users is likelier, since it is easier to empty."""
    users = layout.users(values)
    draw = np.where(users > 0, np.sqrt(users), 1e9) * layout.rng.exponential(size=len(users))
    return np.arange(len(users)) == draw.argmin()


def _around_a_node(layout: Layout, share: float) -> Bools:
    """L: that share of the links, the nearest to a random node."""
    links = layout.problem.links
    centre = int(layout.rng.choice(np.append(links.source, links.target)))
    distance = _distances(layout, np.ones(len(links.names)), [centre])[0]
    return _lowest(np.maximum(distance[links.source], distance[links.target]), share)


def _distances(layout: Layout, length: Floats, nodes: list[int]) -> Floats:
    """From each of the nodes to all, with the links' lengths disturbed so that the same choice seldom recurs."""
    disturbed = length * layout.rng.uniform(0.7, 1.3, len(length))
    graph = ArcGraph(layout.problem, disturbed[layout.problem.arcs.link])
    return csgraph.dijkstra(graph.matrix, directed=False, indices=nodes)


def _lowest(distance: Floats, share: float) -> Bools:
    """True for that share of the entries, but for three at least."""
    chosen = np.zeros(len(distance), bool)
    chosen[np.argsort(distance, kind="stable")[: max(math.ceil(share * len(distance)), 3)]] = True
    return chosen
