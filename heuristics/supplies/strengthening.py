"""Rounds of cuts on the flow relaxation: parity cuts where flows are whole, and otherwise rounded cut-sets."""

import numpy as np
from scipy import sparse

from ndc.heuristics.supplies.covering import Rows
from ndc.heuristics.supplies.cut_sets import CutSets
from ndc.heuristics.supplies.flow_relaxation import FlowRelaxation
from ndc.heuristics.supplies.network import SupplyNetwork
from ndc.heuristics.supplies.parity_cuts import has_whole_flows, parity_cuts
from ndc.heuristics.supplies.zero_half import zero_half_cuts

_FIRST_STEPS = 300
_MOST_NODES_FOR_CUTS = 8000
"""Elimination takes memory by the square of the nodes."""


class Strengthener:
    def __init__(self, network: SupplyNetwork, rng: np.random.Generator) -> None:
        self._rng, self._most = rng, max(network.node_count, 200)
        self.root = FlowRelaxation(network)
        self.root.iterate(_FIRST_STEPS)
        self.root.iterate(_FIRST_STEPS)
        self._cut_sets = None if has_whole_flows(self.root) else CutSets(network)

    def round(self, relaxation: FlowRelaxation, steps: int) -> None:
        """On `root` or a copy of it."""
        if len(relaxation.supply) <= _MOST_NODES_FOR_CUTS:
            relaxation.add(self._cuts(relaxation))
        relaxation.iterate(steps)

    def _cuts(self, relaxation: FlowRelaxation) -> Rows:
        if (cut_sets := self._cut_sets) is None:
            return parity_cuts(relaxation, self._most, self._rng)
        values, width = relaxation.modules[cut_sets.column_link], relaxation.primal.shape[1]
        # Cuts that are too small for a shrunken design are tight enough for rounding to matter.
        known = Rows.joined([cut_sets.first_rows(), cut_sets.separate(values * self._rng.uniform(0.5, 1), 3)])
        rows = Rows.joined([known, zero_half_cuts(known, values, self._most // 4, self._rng)])
        matrix, rhs = rows.take(rows.slack(values) < -0.02).deepest(values, self._most)
        columns = cut_sets.column_link[matrix.indices] * width + width - 1
        return Rows(
            sparse.csr_array((matrix.data, columns, matrix.indptr), (len(rhs), relaxation.primal.size)), rhs
        )
