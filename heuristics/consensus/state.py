"""The arrays of the compiled loops. There are Q situations and K trees; a *cell* is a situation and a channel.

Arc A stands for having no next hop. It leads to node N over channel C, which exist for no other purpose.
Indices are unsigned, since numba tests every signed one for being negative.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.consensus.forest import Forest
from ndc.heuristics.kernels.graph import graph_of
from ndc.plan.trees import Shorts, hop_channels, hop_heads
from ndc.problem.problem import Problem

Indices = NDArray[np.uint32]


class Topology(NamedTuple):
    tail: Indices  # A
    head: Indices  # A+1
    channel: Indices  # A+1
    entering_start: Indices  # N+1
    entering: Indices  # A: the arcs, by their heads
    root: Indices  # K
    base: Shorts  # K×N


def topology_of(problem: Problem, forest: Forest) -> Topology:
    graph = graph_of(problem)
    return Topology(
        tail=graph.tail.astype(np.uint32),
        head=hop_heads(problem).astype(np.uint32),
        channel=hop_channels(problem).astype(np.uint32),
        entering_start=graph.entering_start.astype(np.uint32),
        entering=graph.entering.astype(np.uint32),
        root=forest.root.astype(np.uint32),
        base=forest.base,
    )


class Traffic(NamedTuple):
    """Situations of one scenario and `survive` statement send the same traffic, and share one of G *matrices*."""

    matrix: Ints  # Q
    supply: Floats
    """G×K×N: what enters each tree at each node. All are multiples of one power of two, so that sums are exact."""
    weight: Floats  # K: how often a tree is visited, 1 on average


class Cells(NamedTuple):
    """Each is Q×C. A cell costs  toll · load + max(price + stiffness · (scale · load - target), 0)² / (2 · stiffness)."""

    load: Floats
    scale: Floats  # the capacity that a unit of load needs; 0 where the channel is down
    price: Floats
    stiffness: Floats


class Workspace(NamedTuple):
    """For one thread: the tree and the situation at hand. Arrays by node have N+1 entries, those by channel C+1."""

    hop: Shorts
    parent: Indices
    children: NDArray[np.int32]  # those that are not yet in `order`
    order: Indices  # N+2: the nodes, each after its children
    flow: Floats  # what each node sends on
    distance: Floats  # to the root
    label: Floats  # the distance to beat; negative once the node is settled
    best_arc: Indices
    queue: Indices  # 2A: the nodes that have had an offer
    gaining: Indices  # the nodes on the new side of a cycle
    losing: Indices  # those on the old side
    watched: Indices  # A: the arcs that make a tree worth a visit
    load: Floats
    toll: Floats
    pull: Floats  # the penalty's derivative, but not cut off at 0
    curvature: Floats  # the derivative of `pull`
    compliance: Floats  # 1 / (2 · curvature)
    length: Floats  # the cost's derivative


def workspace_for(nodes: int, arcs: int, channels: int) -> Workspace:
    def indices(count: int = nodes + 1) -> Indices:
        return np.zeros(count, np.uint32)

    return Workspace(
        hop=np.zeros(nodes + 1, np.uint16),
        parent=indices(),
        children=np.zeros(nodes + 1, np.int32),
        order=indices(nodes + 2),
        best_arc=indices(),
        queue=indices(2 * arcs),
        gaining=indices(),
        losing=indices(),
        watched=indices(arcs),
        **{name: np.zeros(nodes + 1) for name in ("flow", "distance", "label")},
        **{
            name: np.zeros(channels + 1)
            for name in ("load", "toll", "pull", "curvature", "compliance", "length")
        },
    )
