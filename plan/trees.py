"""`Trees`: the routings of one scenario and period, intact and under every failure, in space that grows with the network.

Paths for each demand and failure take gigabytes at a few hundred nodes. So demands for one destination share a *tree*,
which gives each node one next hop. A destination may have several trees, and a demand may be a *member* of several,
with a share in each. A situation stores only the hops that differ from the `base`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ndc.base.arrays import Floats, Ints
from ndc.problem.problem import INTACT, Problem

Shorts = NDArray[np.uint16]

MOST_ARCS = 2**16 - 2
"""Nodes and arcs are stored in 16 bits. The number after the last arc stands for having no next hop."""


def hop_heads(problem: Problem) -> Ints:
    """A+1: the node that each next hop leads to. Having none leads to a spare node, N."""
    return np.append(problem.arcs.head, len(problem.nodes.names))


def hop_channels(problem: Problem) -> Ints:
    """A+1: the channel that each next hop loads. Having none loads a spare channel, C."""
    return np.append(problem.arcs.channel, problem.arcs.channel_count)


class Members(NamedTuple):
    """Each entry sends a share of a demand along a tree. They are sorted by demand."""

    demand: Ints
    tree: Ints
    share: Floats

    def take(self, chosen: Ints) -> "Members":
        return Members(self.demand[chosen], self.tree[chosen], self.share[chosen])


class Changes(NamedTuple):
    """The hops that differ from the base, for Q situations and K trees.

    In situation q, tree k leaves `node[i]` by `arc[i]`, for i from `start[q·K + k]` to before the next start.
    """

    start: Ints  # Q·K + 1
    node: Shorts
    arc: Shorts

    @staticmethod
    def none(situations: int, trees: int) -> "Changes":
        return Changes(np.zeros(situations * trees + 1, np.int64), *np.zeros((2, 0), np.uint16))

    def of_situation(self, position: int, trees: int) -> "Changes":
        start = self.start[position * trees : (position + 1) * trees + 1]
        return Changes(start - start[0], self.node[start[0] : start[-1]], self.arc[start[0] : start[-1]])

    def applied_to(self, base: Shorts) -> Shorts:
        """K×N: the next hops of a single situation."""
        hop = base.copy()
        hop.ravel()[np.arange(0, base.size, base.shape[1]).repeat(np.diff(self.start)) + self.node] = self.arc
        return hop


@dataclass(frozen=True, eq=False)
class Trees:
    root: Ints  # K: each tree's destination
    members: Members
    base: Shorts  # K×N: the arc by which each node sends on
    changes: tuple[Changes, ...]
    """One for each failure. The last is for the intact network, so that INTACT finds it."""

    def hops(self, failure: int) -> Shorts:
        """K×N: the next hops under a failure, or in the intact network."""
        return self.changes[failure].applied_to(self.base)

    @cached_property
    def intact_hops(self) -> Shorts:
        return self.hops(INTACT)
