"""Splits demands equally over given next hops, as ECMP does."""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.problem.problem import Problem

SAME_LENGTH = 1e-12
"""Path lengths are equal if they agree to twelve digits."""


def shares_along(problem: Problem, demands: Ints, is_hop: Bools) -> Floats:
    """D×A: each demand's share on each arc. `is_hop` is D×A too, and has no cycle."""
    arcs, node_count = problem.arcs, len(problem.nodes.names)
    leaves, enters = (
        sparse.csr_array((np.ones(len(arcs)), (np.arange(len(arcs)), end)), shape=(len(arcs), node_count))
        for end in (arcs.tail, arcs.head)
    )
    split = is_hop / np.maximum(is_hop @ leaves, 1)[:, arcs.tail]
    share = np.zeros(is_hop.shape)
    moving = split * (arcs.tail == problem.demands.source[demands, None])
    while moving.any():
        share += moving
        moving = split * (moving @ enters)[:, arcs.tail]
    return share
