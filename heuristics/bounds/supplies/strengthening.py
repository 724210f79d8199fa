"""Rounds of cuts on the flow relaxation: parity cuts where flows are whole, and otherwise rounded cut-sets.

Component inequalities join both.
"""

from functools import cached_property

import numpy as np

from ndc.heuristics.bounds.supplies.components import ComponentCuts
from ndc.heuristics.bounds.supplies.cut_sets import CutSets
from ndc.heuristics.bounds.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.bounds.supplies.parity_cuts import has_whole_flows, parity_cuts
from ndc.heuristics.bounds.supplies.zero_half import zero_half_cuts
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.supplies.network import SupplyNetwork

_LEAST_VIOLATION = 0.02
_MOST_NODES_FOR_CUTS = 8000
"""Elimination takes memory by the square of the nodes."""


class Strengthener:
    def __init__(self, network: SupplyNetwork, rng: np.random.Generator) -> None:
        self._network, self._rng, self._most_cuts = network, rng, max(network.node_count, 200)
        self._components = ComponentCuts(network.problem)

    def strengthen(self, relaxation: FlowRelaxation, steps: int) -> None:
        """Add the cuts that its solution violates, and take so many steps towards the new solution."""
        if self._network.node_count <= _MOST_NODES_FOR_CUTS:
            if has_whole_flows(relaxation):
                cuts = parity_cuts(relaxation, self._most_cuts, self._rng)
            else:
                cuts = self._cut_set_cuts(relaxation)
            relaxation.add(Rows.joined([cuts, self._component_cuts(relaxation)]))
        relaxation.iterate(steps)

    @cached_property
    def _cut_sets(self) -> CutSets:
        return CutSets(self._network)

    def _cut_set_cuts(self, relaxation: FlowRelaxation) -> Rows:
        cut_sets, values = self._cut_sets, relaxation.modules[self._cut_sets.column_link]
        # Cuts that are too small for a shrunken design are tight enough for rounding to matter.
        known = Rows.joined([cut_sets.first_rows, cut_sets.separate(values * self._rng.uniform(0.5, 1), 3)])
        rows = Rows.joined([known, zero_half_cuts(known, values, self._most_cuts // 4, self._rng)])
        rows = rows.take(rows.slack(values) < -_LEAST_VIOLATION).deepest(values, self._most_cuts)
        return relaxation.on_modules(rows, cut_sets.column_link)

    def _component_cuts(self, relaxation: FlowRelaxation) -> Rows:
        """A link with a capacity of its own counts as in use."""
        is_free = relaxation.capacity > 0
        use = np.where(is_free, 1, relaxation.modules)
        rows, paid = self._components.violated(use), np.flatnonzero(~is_free)
        matrix, rhs = rows.take(rows.slack(use) < -_LEAST_VIOLATION)
        return relaxation.on_modules(Rows(matrix[:, paid], rhs - matrix @ is_free), paid)
