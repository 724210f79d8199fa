"""Dicut inequalities on the compact model (Ortega and Wolsey), and the component inequalities for it.

A set S that lacks b > 0 must have that much flow in. A link in use may bring all of it, so for any split of the
arcs into S:

    Σ over some of them  flow   +   b · Σ over the others  use   >=   b

`use` is whether the link is open or, if it has no capacity of its own, the modules that it owns. The same holds for the
arcs out of a set that has too much. These rows replace the whole supply by b where flow is tied to opening.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints, floats
from ndc.base.jit.compiled import compiled, inlined
from ndc.compiler.builder import ABSENT, get
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.supplies.components import ComponentCuts
from ndc.heuristics.kernels.graph import Graph, graph_from
from ndc.heuristics.milp.rows import Rows
from ndc.problem.problem import Problem

_LARGEST_SET = 60
"""Larger sets raise the bound a little, and the search for them takes time by the cube of their size."""
_LEAST_VIOLATION = 0.01
_MOST_SEEDS = 3000
"""Sets that a round grows."""


def are_dicuts_of_use(problem: Problem) -> bool:
    """Some supply is too small to fill what a link must open or buy for it."""
    amounts = np.abs(problem.nodes.supply[problem.nodes.supply != 0])
    is_coarse = np.append(problem.links.module_size, problem.items.size).max(initial=0) > amounts.min(
        initial=np.inf
    )
    return bool(len(amounts) and (problem.has_opening_costs or is_coarse))


class _Solution(NamedTuple):
    """One situation of a relaxation's solution, on the arcs that carry something."""

    graph: Graph
    flow: Floats
    use: Floats
    supply: Floats
    tolerance: float


class Dicuts:
    """The separator, for a formulation with supplies."""

    def __init__(self, formulation: Formulation, rng: np.random.Generator) -> None:
        self._formulation, self._problem, self._rng = formulation, formulation.problem, rng
        self._components = [ComponentCuts(self._problem, each) for each in range(len(self._problem.periods))]
        self._seeded_share = _MOST_SEEDS / (np.count_nonzero(formulation.model.supply) or 1)

    def __call__(self, values: Floats) -> Rows:
        uses, parts = [self._use(values, period) for period in range(len(self._components))], []
        for components, use in zip(self._components, uses):
            rows = components.violated((use @ values).clip(min=0))
            parts.append(Rows(rows.matrix @ use, rows.rhs))
        if (supplies := self._formulation.supplies) is not None:
            model = self._formulation.model
            for flow, supply, period in zip(supplies.flow.T, model.supply, model.period):
                parts += [self._dicuts(values, flow, uses[period], supply, sign) for sign in (1, -1)]
        return Rows.joined(parts).violated(values)

    def _use(self, values: Floats, period: int) -> sparse.csr_array:
        """L×variables: `open`, or the modules where they are needed and fewer."""
        design, problem = self._formulation.design, self._problem
        is_open, owned = design.open[period], design.units.columns[period]
        # Bands that must fall could leave a demand without load.
        by_modules = design.needs_a_whole_unit[period] & (problem.uncertainty is None)
        by_modules &= get(values, owned).sum(axis=1) <= values[is_open]
        counts = np.column_stack([~by_modules, by_modules[:, None] & (owned != ABSENT)])
        link, columns = np.nonzero(counts)[0], np.column_stack([is_open, owned])[counts]
        return sparse.csr_array((np.ones(len(link)), (link, columns)), (len(is_open), len(values)))

    def _dicuts(
        self, values: Floats, columns: Ints, use: sparse.csr_array, supply: Floats, sign: int
    ) -> Rows:
        """For sets grown from the sinks. With a `sign` of -1 all is turned round, so they grow from the sources."""
        arcs, usable, supply = self._problem.arcs, columns != ABSENT, floats(sign * supply)
        tail, head = (arcs.tail[usable], arcs.head[usable])[::sign]
        columns, use = columns[usable], use[arcs.link[usable]]
        flow, used, tolerance = values[columns], use @ values, 1e-7 * np.abs(supply).max()
        seeds = np.flatnonzero((supply < -tolerance) & (self._rng.random(len(supply)) < self._seeded_share))
        carrying, sets = flow > tolerance, np.zeros((len(seeds), len(supply)), bool)
        graph = graph_from(tail[carrying], head[carrying], len(supply))
        for seed, inside in zip(seeds.tolist(), sets):
            _grow(_Solution(graph, flow[carrying], used[carrying], supply, tolerance), seed, inside)
        sets = sets[sets.any(axis=1)]
        lacking, (row, arc) = -(sets @ supply), np.nonzero(sets[:, head] & ~sets[:, tail])
        by_use = lacking[row] * used[arc] <= flow[arc] + tolerance
        chosen = sparse.csr_array((np.ones(by_use.sum()), (row[by_use], arc[by_use])), (len(sets), len(tail)))
        row, arc = row[~by_use], arc[~by_use]
        flows = sparse.csr_array((1 / lacking[row], (row, columns[arc])), (len(sets), len(values)))
        return Rows(chosen @ use + flows, np.ones(len(sets)))


@compiled
def _grow(solution: _Solution, node: int, inside: Bools) -> None:
    """From one node, add the neighbour that leaves the least cover, again and again.

    A set's *cover* is the left-hand side of its best inequality, over b. `inside` becomes the set on the way that has
    the least, if that is below 1.
    """
    graph, supply = solution.graph, solution.supply
    members, cut = np.empty(_LARGEST_SET, np.int64), np.empty(len(graph.tail), np.int64)
    size, width, lacking, best_size, best = 0, 0, 0.0, 0, 1 - _LEAST_VIOLATION
    while node >= 0 and size < len(members):
        cover = _cover_with(solution, inside, cut[:width], node, lacking - supply[node])
        members[size], inside[node], lacking, size = node, True, lacking - supply[node], size + 1
        if cover < best - 1e-6:
            best_size, best = size, cover
        for arc in graph.entering[graph.entering_start[node] : graph.entering_start[node + 1]]:
            cut[width], width = arc, width + 1
        candidates, width, node, least = cut[:width], 0, -1, np.inf
        for arc in candidates:
            cut[width], width = arc, width + (not inside[graph.tail[arc]])
        # The neighbours are the heads of the members' arcs and, along with the first member's, the tails of the cut.
        for member in members[:size]:
            first, last = graph.leaving_start[member], graph.leaving_start[member + 1]
            for entry in range(first, last + (width if member == members[0] else 0)):
                other = graph.head[graph.leaving[entry]] if entry < last else graph.tail[cut[entry - last]]
                if not inside[other] and lacking - supply[other] > 100 * solution.tolerance:
                    cover = _cover_with(solution, inside, cut[:width], other, lacking - supply[other])
                    if cover < least:
                        node, least = other, cover
    for member in members[best_size:size]:
        inside[member] = False


@inlined
def _cover_with(solution: _Solution, inside: Bools, cut: Ints, node: int, lacking: float) -> float:
    """Of the set with the entering arcs `cut`, once it has taken in `node` and then lacks so much."""
    graph, cover = solution.graph, 0.0
    for arc in cut:
        cover += min(solution.flow[arc] / lacking, solution.use[arc]) * (graph.tail[arc] != node)
    for arc in graph.entering[graph.entering_start[node] : graph.entering_start[node + 1]]:
        cover += min(solution.flow[arc] / lacking, solution.use[arc]) * (not inside[graph.tail[arc]])
    return cover
