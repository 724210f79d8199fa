"""Deals the demands out to trees. All periods and situations share the deal."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.routers.shortest import ArcGraph
from ndc.plan.trees import Members, Shorts
from ndc.problem.problem import Problem

_FEWEST_GRAINS = 100
_PARTS_OF_A_GRAIN = 4
"""A tree has about one *grain* of traffic, and the parts of a split demand are this much smaller."""


class Forest(NamedTuple):
    root: Ints  # K
    members: Members
    base: Shorts  # K×N: the next hops on shortest paths


def forest_of(problem: Problem, length: Floats) -> Forest:
    """`length` (A) is infinite on the arcs that can never be used.

    Traffic moves by whole subtrees, so a destination with much of it gets several trees, and a large demand is
    split over these. The routing rule may forbid either. Under uncertainty a demand stays whole: it deviates as one.
    """
    volume, target = problem.highest_volume.max(axis=(0, 1)), problem.demands.target
    nodes = len(problem.nodes.names)
    # Small trees fill the links better, and large ones move more traffic in the same time.
    work = len(problem.scenarios) * (len(problem.failures) + 1) * nodes**2
    grain = np.clip(np.cbrt(work / 1e5), 1, 8) * volume.sum() / max(nodes, _FEWEST_GRAINS)
    tree_count = np.ceil(np.bincount(target, volume, nodes) / grain).astype(np.int64)
    may_split = problem.routing.splits and problem.uncertainty is None
    if problem.routing.has_one_next_hop:
        tree_count = np.minimum(tree_count, 1)
    elif not may_split:
        tree_count = np.minimum(tree_count, np.bincount(target, volume > 0, nodes).astype(np.int64))
    parts = np.minimum(
        np.ceil(volume * _PARTS_OF_A_GRAIN / grain).astype(np.int64), tree_count[target] if may_split else 1
    )
    order = np.lexsort((-volume, target))
    demand = order.repeat(parts[order])
    first_tree = np.cumsum(tree_count) - tree_count
    tree = first_tree[target[demand]] + np.arange(len(demand)) % tree_count[target[demand]]
    by_demand = np.argsort(demand, kind="stable")
    members = Members(demand[by_demand], tree[by_demand], 1 / parts[demand[by_demand]])
    destinations = np.flatnonzero(tree_count)
    hop = ArcGraph(problem, length).next_hops(destinations).repeat(tree_count[destinations], axis=0)
    base = np.where(hop < 0, len(problem.arcs), hop).astype(np.uint16)
    return Forest(np.arange(nodes).repeat(tree_count), members, base)
