"""Zero-half cuts in the space of modules and flows, for supplies and capacities that are whole numbers of modules.

Some optimal flows are then whole. Let s = capacity + x ∓ flow be the room that a scenario leaves on a link, in one
direction. Modulo 2, flow conservation at a node says  Σ over its links (s + x + capacity) = supply.  If a sum of such
equations has an odd right-hand side, the s and x that occur in it an odd number of times add up to 1 at least.
These cuts are local, where the same cuts on cut-sets run through the whole network.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.bounds.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.bounds.supplies.zero_half import light_odd_sums
from ndc.heuristics.milp.rows import Rows

_DRAWS = 3
_MOST_SCENARIOS, _MOST_EQUATIONS = 6, 12_000
"""In one draw. More give deeper cuts, and make the elimination slower by the cube."""
_SPARE = 0.3
"""Two nodes count as one in a scenario that leaves about this much room between them."""


def has_whole_flows(relaxation: FlowRelaxation) -> bool:
    return all((each % 1 == 0).all() for each in (relaxation.size, relaxation.capacity, relaxation.supply))


def parity_cuts(relaxation: FlowRelaxation, most: int, rng: np.random.Generator) -> Rows:
    """Violated cuts, from a few small sets of scenarios."""
    flow, modules, count = relaxation.primal[:, :-1], relaxation.modules, relaxation.supply.shape[1]
    installed = relaxation.capacity + relaxation.size * modules
    # Where there is no flow, the direction that counts is the one in which it would like to go.
    sign = np.where(np.where(np.abs(flow) > 1e-3, flow, relaxation.gains()[0]) < 0, -1.0, 1.0)
    room = installed[:, None] - np.abs(flow)
    parts, widest = [], min(max(_MOST_EQUATIONS // len(relaxation.supply), 2), _MOST_SCENARIOS)
    for _ in range(_DRAWS):
        chosen = rng.permutation(count)[: rng.integers(2, widest + 1)]
        odd = _odd_sums(relaxation, chosen, room[:, chosen], 5 * most, rng)
        row, column = odd.tocoo().coords
        link, place = np.divmod(column, len(chosen) + 1)
        is_room = place < len(chosen)
        situation = chosen[place[is_room]]
        # Each s is written out as capacity + size · x ∓ flow.
        entries = np.append(np.where(is_room, relaxation.size[link], 1.0), -sign[link[is_room], situation])
        columns = np.append(link * (count + 1) + count, link[is_room] * (count + 1) + situation)
        cells, shape = (np.append(row, row[is_room]), columns), (odd.shape[0], relaxation.primal.size)
        matrix = sparse.csr_array((entries, cells), shape)
        parts.append(Rows(matrix, 1.0 - np.bincount(row, relaxation.capacity[link] * is_room, odd.shape[0])))
    point = relaxation.primal.ravel()
    return Rows.joined(parts).violated(point).distinct().deepest(point, most)


def _odd_sums(
    relaxation: FlowRelaxation, chosen: Ints, room: Floats, most: int, rng: np.random.Generator
) -> sparse.csr_array:
    """Rows of 0 and 1, with a column for the s of each chosen scenario and then the x, link by link."""
    ends, width, nodes = relaxation.ends, len(chosen), len(relaxation.supply)
    first, second = (ends[:, end, None] * width + np.arange(width) for end in range(2))
    loose = room > _SPARE * rng.uniform(0.3, 2)
    joined = sparse.csr_array((np.ones(loose.sum()), (first[loose], second[loose])), (nodes * width,) * 2)
    count, part = connected_components(joined, directed=False)
    link, place = np.nonzero(part[first] != part[second])
    row = np.tile(np.concatenate([part[first[link, place]], part[second[link, place]]]), 2)
    column = np.tile(link * (width + 1), 4) + np.concatenate([place, place, np.full(2 * len(link), width)])
    entries = np.concatenate([np.ones(2 * len(link)), np.tile(relaxation.size[link], 2)])
    weight = np.column_stack([room, relaxation.modules]).ravel()
    equations = sparse.csr_array((entries, (row, column)), (count, len(weight)))
    capacity = np.bincount(ends.ravel(), np.repeat(relaxation.capacity, 2), nodes)
    rhs = np.bincount(part, (relaxation.supply[:, chosen] + capacity[:, None]).ravel(), count).astype(float)
    sums = light_odd_sums(equations, rhs, weight, np.zeros(count), most, rng) @ equations
    sums.data %= 2
    sums.eliminate_zeros()
    return sums
