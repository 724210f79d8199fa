"""Dicut inequalities on the compact model (Ortega and Wolsey), and the component inequalities for it.

A set S that lacks b > 0 must have that much flow in. A link in use may bring all of it, so for any split of the
arcs into S:

    Σ over some of them  flow   +   b · Σ over the others  use   >=   b

`use` is whether the link is open or, if it has no capacity of its own, the modules that it owns. The same holds for the
arcs out of a set that has too much. These rows replace the whole supply by b where flow is tied to opening.
"""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints, floats
from ndc.compiler.builder import ABSENT, get
from ndc.compiler.formulation import Formulation
from ndc.compiler.repair import repaired_plan
from ndc.heuristics.bounds.mip import solve_whole
from ndc.heuristics.bounds.supplies.components import ComponentCuts
from ndc.heuristics.kernels.compiled import tight
from ndc.heuristics.kernels.graph import Graph, graph_from
from ndc.heuristics.milp.cut_loop import CuttingPlanes, Pace
from ndc.heuristics.milp.growing_model import formulate
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.search import Search

_LARGEST_SET = 60
"""Larger sets raise the bound a little, and the search for them takes time by the cube of their size."""
_LEAST_VIOLATION = 0.01
_MOST_SEEDS = 3000
_PACE = Pace(stalled_rounds=6, idle_rounds=4, cuts_a_round=1000)


def run(search: Search) -> None:
    """The method `dicuts`: the cut loop, then the MILP with the cuts that matter."""
    formulation = formulate(search)
    planes = CuttingPlanes(search, formulation.program, [Dicuts(formulation, search.rng)], _PACE)
    planes.tighten(search.within(search.remaining / 2), search.prove)
    formulation.program = planes.program()

    def offer(values: Floats) -> None:
        search.offer(repaired_plan(formulation, values, search.remaining / 4))

    solve_whole(search, formulation, offer)


class Dicuts:
    """A separator for any formulation. Without supplies it finds only component inequalities."""

    def __init__(self, formulation: Formulation, rng: np.random.Generator) -> None:
        self._formulation, self._problem, self._rng = formulation, formulation.problem, rng
        self._components = [
            ComponentCuts(self._problem, period) for period in range(len(self._problem.periods))
        ]

    def __call__(self, values: Floats) -> Rows:
        uses, parts = [self._use(values, period) for period in range(len(self._components))], []
        for components, use in zip(self._components, uses):
            rows = components.violated((use @ values).clip(min=0))
            parts.append(Rows(rows.matrix @ use, rows.rhs))
        if (supplies := self._formulation.supplies) is not None:
            model = self._formulation.model
            share = _MOST_SEEDS / (np.count_nonzero(model.supply) or 1)
            for flow, supply, period in zip(supplies.flow.T, model.supply, model.period):
                parts += [
                    self._dicuts(values, flow, uses[period], sign * supply, sign < 0, share)
                    for sign in (1, -1)
                ]
        return Rows.joined(parts).violated(values)

    def _use(self, values: Floats, period: int) -> sparse.csr_array:
        """L×variables: `open`, or the modules where they are needed and fewer."""
        design, problem = self._formulation.design, self._problem
        is_open, owned = design.open[period], design.owned[period]
        # Bands that must fall could leave a demand without load.
        by_modules = (problem.links.capacity[period] == 0) & (problem.uncertainty is None)
        by_modules &= get(values, owned).sum(axis=1) <= values[is_open]
        columns = np.column_stack(
            [np.where(by_modules, ABSENT, is_open), np.where(by_modules[:, None], owned, ABSENT)]
        )
        link, place = np.nonzero(columns != ABSENT)
        return sparse.csr_array(
            (np.ones(len(link)), (link, columns[link, place])), (len(is_open), len(values))
        )

    def _dicuts(
        self,
        values: Floats,
        columns: Ints,
        use: sparse.csr_array,
        supply: Floats,
        outwards: bool,
        share: float,
    ) -> Rows:
        """For sets grown from that share of the sinks. `outwards` turns the arcs round."""
        arcs, usable = self._problem.arcs, columns != ABSENT
        tail, head = (
            (arcs.head[usable], arcs.tail[usable]) if outwards else (arcs.tail[usable], arcs.head[usable])
        )
        columns, use = columns[usable], use[arcs.link[usable]]
        flow, used, tolerance = values[columns], use @ values, 1e-7 * np.abs(supply).max()
        seeds = np.flatnonzero((supply < -tolerance) & (self._rng.random(len(supply)) < share))
        carrying, sets = flow > tolerance, np.zeros((len(seeds), len(supply)), bool)
        graph = graph_from(tail[carrying], head[carrying], len(supply))
        members, cut = np.zeros(_LARGEST_SET, np.int64), np.zeros(len(tail) + 1, np.int64)
        for seed, inside in zip(seeds, sets):
            members[0] = seed
            _grow(graph, flow[carrying], used[carrying], floats(supply), tolerance, inside, members, cut)
        sets = sets[sets.any(axis=1)]
        lacking, (row, arc) = -(sets @ supply), np.nonzero(sets[:, head] & ~sets[:, tail])
        by_use = lacking[row] * used[arc] <= flow[arc] + tolerance
        chosen = sparse.csr_array((np.ones(by_use.sum()), (row[by_use], arc[by_use])), (len(sets), len(tail)))
        row, arc = row[~by_use], arc[~by_use]
        flows = sparse.csr_array((1 / lacking[row], (row, columns[arc])), (len(sets), len(values)))
        return Rows(chosen @ use + flows, np.ones(len(sets)))


@tight
def _grow(
    graph: Graph,
    flow: Floats,
    use: Floats,
    supply: Floats,
    tolerance: float,
    inside: Bools,
    members: Ints,
    cut: Ints,
) -> None:
    """From `members[0]`, add the neighbour that leaves the least cover, again and again.

    `inside` becomes the set on the way that is most violated, if any is.
    """
    tail, head = graph.tail, graph.head
    node, size, width, lacking = members[0], 0, 0, 0.0
    best_size, best = 0, 1 - _LEAST_VIOLATION
    while node >= 0 and size < len(members):
        members[size], inside[node], lacking = node, True, lacking - supply[node]
        size += 1
        kept, cover = 0, 0.0
        for arc in graph.entering[graph.entering_start[node] : graph.entering_start[node + 1]]:
            cut[width] = arc
            width += 1
        for arc in cut[:width]:
            if not inside[tail[arc]]:
                cut[kept], kept, cover = arc, kept + 1, cover + min(flow[arc] / lacking, use[arc])
        width, node, least = kept, -1, np.inf
        if cover < best - 1e-6:
            best_size, best = size, cover
        for member in members[:size]:
            first, last = graph.leaving_start[member], graph.leaving_start[member + 1]
            for entry in range(first, last + (width if member == members[0] else 0)):
                other = head[graph.leaving[entry]] if entry < last else tail[cut[entry - last]]
                rest = lacking - supply[other]
                if inside[other] or rest <= 100 * tolerance:
                    continue
                cover = 0.0
                for arc in cut[:width]:
                    cover += min(flow[arc] / rest, use[arc]) * (tail[arc] != other)
                for arc in graph.entering[graph.entering_start[other] : graph.entering_start[other + 1]]:
                    cover += min(flow[arc] / rest, use[arc]) * (not inside[tail[arc]])
                if cover < least:
                    node, least = other, cover
    for member in members[best_size:size]:
        inside[member] = False
