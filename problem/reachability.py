"""Which pairs of nodes a path joins."""

import numpy as np

from ndc.base.arrays import Bools, Ints


def joined(node_count: int, tail: Ints, head: Ints, source: Ints, target: Ints, has_one_way: bool) -> Bools:
    """For each pair, whether the arcs from `tail` to `head` lead from its `source` to its `target`.

    Unless some arc is one-way, no path leaves a strongly connected component, and no source needs a search of its own.
    """
    from scipy.sparse import csgraph, csr_array

    ends = tail.astype(np.int32), head.astype(np.int32)
    graph = csr_array((np.ones(len(tail)), ends), shape=(node_count, node_count))
    component = csgraph.connected_components(graph, connection="strong")[1]
    is_joined = component[source] == component[target]
    if has_one_way:
        for start in np.unique(source[~is_joined]):
            reached = csgraph.breadth_first_order(graph, start, return_predecessors=False)
            is_joined |= (source == start) & np.isin(target, reached)
    return is_joined
