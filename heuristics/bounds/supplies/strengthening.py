"""Rounds of cuts on the flow relaxation: parity cuts where flows are whole, and otherwise rounded cut-sets.

Component inequalities join both.
"""

import numpy as np
from scipy import sparse

from ndc.base.arrays import Ints
from ndc.heuristics.bounds.supplies.components import ComponentCuts
from ndc.heuristics.bounds.supplies.cut_sets import CutSets
from ndc.heuristics.bounds.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.bounds.supplies.parity_cuts import has_whole_flows, parity_cuts
from ndc.heuristics.bounds.supplies.zero_half import zero_half_cuts
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.supplies.network import SupplyNetwork

_FIRST_STEPS = 300
_LEAST_VIOLATION = 0.02
_MOST_NODES_FOR_CUTS = 8000
"""Elimination takes memory by the square of the nodes."""


class Strengthener:
    def __init__(self, network: SupplyNetwork, rng: np.random.Generator) -> None:
        self._rng, self._most = rng, max(network.node_count, 200)
        self.root = FlowRelaxation(network)
        self.root.iterate(_FIRST_STEPS)
        self.root.iterate(_FIRST_STEPS)
        self._cut_sets = None if has_whole_flows(self.root) else CutSets(network)
        self._components = ComponentCuts(network.problem)

    def round(self, relaxation: FlowRelaxation, steps: int) -> None:
        """On `root` or a copy of it."""
        if len(relaxation.supply) <= _MOST_NODES_FOR_CUTS:
            relaxation.add(Rows.joined([self._cuts(relaxation), self._component_cuts(relaxation)]))
        relaxation.iterate(steps)

    def _cuts(self, relaxation: FlowRelaxation) -> Rows:
        if (cut_sets := self._cut_sets) is None:
            return parity_cuts(relaxation, self._most, self._rng)
        values = relaxation.modules[cut_sets.column_link]
        # Cuts that are too small for a shrunken design are tight enough for rounding to matter.
        known = Rows.joined([cut_sets.first_rows, cut_sets.separate(values * self._rng.uniform(0.5, 1), 3)])
        rows = Rows.joined([known, zero_half_cuts(known, values, self._most // 4, self._rng)])
        rows = rows.take(rows.slack(values) < -_LEAST_VIOLATION).deepest(values, self._most)
        return _on_modules(relaxation, rows, cut_sets.column_link)

    def _component_cuts(self, relaxation: FlowRelaxation) -> Rows:
        """A link with a capacity of its own counts as in use."""
        is_free = relaxation.capacity > 0
        use = np.where(is_free, 1, relaxation.modules)
        rows, paid = self._components.violated(use), np.flatnonzero(~is_free)
        matrix, rhs = rows.take(rows.slack(use) < -_LEAST_VIOLATION)
        return _on_modules(relaxation, Rows(matrix[:, paid], rhs - matrix @ is_free), paid)


def _on_modules(relaxation: FlowRelaxation, rows: Rows, link: Ints) -> Rows:
    """For rows whose columns are the modules of those links."""
    (matrix, rhs), width = rows, relaxation.primal.shape[1]
    entries = matrix.data, link[matrix.indices] * width + width - 1, matrix.indptr
    return Rows(sparse.csr_array(entries, (len(rhs), relaxation.primal.size)), rhs)
