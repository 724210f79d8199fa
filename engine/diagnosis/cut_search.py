"""Looks for an overloaded cut.

With weight[u,v] = traffic from u to v − capacity from u to v, a set S of nodes is overloaded if

    excess(S) = Σ_{u ∈ S, v ∉ S} weight[u,v] + Σ_{u ∈ S} supply[u] > 0.

The largest excess is a maximum cut, so sets are first grown greedily, and only then left to a MILP. Under
uncertainty the weights are a guide, and `measure_cut` has the last word.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats
from ndc.compiler.program import Program
from ndc.compiler.solvers import solve_program
from ndc.engine.diagnosis.cut import Cut, carried_traffic, measure_cut
from ndc.heuristics.search import Search
from ndc.problem.problem import Problem, Situation

_SEEDS = 64
_CANDIDATES = 40
_MOST_NODES_TO_GROW = 1500

Finder = Callable[[sparse.csr_array, Floats], list[Bools]]


def grown_cut(problem: Problem, situation: Situation) -> Cut | None:
    return _simplest(problem, situation, _grow) if len(problem.nodes.names) <= _MOST_NODES_TO_GROW else None


def solved_cut(problem: Problem, situation: Situation, search: Search) -> Cut | None:
    return _simplest(problem, situation, lambda weight, supply: _solve(weight, supply, search))


def _simplest(problem: Problem, situation: Situation, find: Finder) -> Cut | None:
    for both_ways, weight, supply in _weights(problem, situation):
        cuts = (measure_cut(problem, situation, inside, both_ways) for inside in find(weight, supply))
        if overloaded := [cut for cut in cuts if cut.is_overloaded]:
            return min(overloaded, key=lambda cut: (len(cut.channels), cut.capacity - cut.traffic))
    return None


def _weights(problem: Problem, situation: Situation) -> Iterator[tuple[bool, sparse.csr_array, Floats]]:
    """In shares of all traffic. Both ways at once matter only where two directions share a capacity."""
    arcs, demands, (scenario, period, _) = problem.arcs, problem.demands, situation
    volume, supply = carried_traffic(problem, situation)
    levels = [volume]
    if problem.uncertainty is not None:
        rise = problem.uncertainty.rise[scenario, period] * problem.carried(situation)
        levels += [volume + rise / 3, volume + rise]
    total = levels[-1].sum() + np.abs(supply).sum()
    if not total:
        return
    most = np.minimum(problem.most_installed[period] * problem.allowed_utilization(situation) / total, 2)
    capacity = (most * problem.working(situation))[arcs.link]
    sharing = np.bincount(arcs.channel)[arcs.channel]
    ends = np.concatenate([demands.source, arcs.tail]), np.concatenate([demands.target, arcs.head])
    for level in levels:
        for both_ways in (True, False) if len(volume) and (sharing > 1).any() else (False,):
            entries = np.concatenate([level / total, -capacity / (sharing if both_ways else 1)])
            weight = sparse.csr_array((entries, ends), shape=(len(supply),) * 2)
            yield both_ways, weight + weight.T if both_ways else weight, supply / total


def _grow(weight: sparse.csr_array, supply: Floats) -> list[Bools]:
    """From each of some nodes, add the node that raises the excess most, until all are in."""
    dense = weight.toarray()
    mutual, alone = dense + dense.T, dense.sum(axis=1) + supply
    node = np.argsort(-alone, kind="stable")[:_SEEDS]
    seeds = np.arange(len(node))
    gain = np.tile(alone, (len(node), 1))
    order, steps = [], []
    for _ in range(len(supply) - 1):
        order.append(node)
        steps.append(gain[seeds, node])
        gain -= mutual[node]
        gain[seeds, node] = -np.inf
        node = gain.argmax(axis=1)
    excess, added = np.cumsum(steps, axis=0), np.array(order)
    found: dict[bytes, Bools] = {}
    for position in np.argsort(-excess, axis=None, kind="stable")[: _CANDIDATES * _SEEDS]:
        size, seed = divmod(position, len(seeds))
        if excess[size, seed] <= 0 or len(found) == _CANDIDATES:
            break
        inside = np.isin(np.arange(len(supply)), added[: size + 1, seed])
        found[inside.tobytes()] = inside
    return list(found.values())


def _solve(weight: sparse.csr_array, supply: Floats, search: Search) -> list[Bools]:
    """max supply·x + weight·y over binary x, where y[u,v] <= x[u], 1 − x[v] if it gains, else >= x[u] − x[v]."""
    pairs, size = weight.tocoo(), len(supply)
    nodes, crossing = sparse.eye_array(size, format="csr"), sparse.eye_array(pairs.nnz, format="csr")
    tail, head, gains = nodes[pairs.row], nodes[pairs.col], pairs.data > 0
    matrix = sparse.block_array(
        [
            [-tail[gains], crossing[gains]],
            [head[gains], crossing[gains]],
            [(tail - head)[~gains], -crossing[~gains]],
        ],
        format="csr",
    )
    limit = np.repeat([0.0, 1.0, 0.0], [gains.sum(), gains.sum(), (~gains).sum()])
    # In millionths of the traffic, so that a solver's absolute gap hides no overload.
    cost = -1e6 * np.concatenate([supply, pairs.data])
    bounds, integer = (np.zeros(len(cost)), np.ones(len(cost))), np.arange(len(cost)) < size
    program = Program((), (), cost, *bounds, integer, matrix, np.full(len(limit), -np.inf), limit)
    values = solve_program(program, search.request(search.remaining / 2, should_stop=None)).values
    return [] if values is None else [values[:size] > 0.5]
