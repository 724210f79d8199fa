"""Integer programs whose rows are too many to list: the cut loop on the relaxation, and then the lazy loop."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.program import Program
from ndc.heuristics.bounds.supplies.zero_half import zero_half_cuts
from ndc.heuristics.milp.cut_loop import CuttingPlanes, Pace
from ndc.heuristics.milp.lazy_loop import LazyLoop
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.search import Search

_PACE = Pace(20, 1e-5, 3, 500, {"presolve": "off", "simplex_dual_edge_weight_strategy": 1})
_ZERO_HALF_A_ROUND = 50
_OFFER_EVERY = 5
"""Rounds of cuts between two designs that are made of the relaxation's solution."""


class CoveringProgram(ABC):
    """minimise fixed_cost + cost·x   subject to rows·x >= rhs, with x whole from 0 to `upper`: a relaxation."""

    fixed_cost = 0.0

    def __init__(self, search: Search, cost: Floats, upper: Floats, first: Rows, zero_half: bool) -> None:
        self.search, self._zero_half, self._rounds, self._is_branching = search, zero_half, 0, False
        width, nothing = len(cost), Rows.none(len(cost))
        program = Program((), (), cost, np.zeros(width), upper, np.ones(width, bool), *nothing, nothing.rhs)
        self._planes = CuttingPlanes(search, program, [self._cuts], _PACE)
        self._planes.add(first)
        self._branching = LazyLoop(self._planes.program, self._refutes, self._prove, self.start)

    @abstractmethod
    def separate(self, values: Floats) -> Rows:
        """Some violated rows, if there are any."""

    def offer(self, values: Floats) -> None:  # noqa: B027
        """Make a design of a solution, which may be fractional and may violate rows."""

    def start(self) -> Floats | None:
        """The best design as a solution."""
        return None

    def solve(self) -> bool:
        """False if the search has stopped first. The next call then goes on."""
        search, planes = self.search, self._planes
        if not self._is_branching:
            planes.tighten(search, self._after_lp)
            if not search.running or planes.bound == math.inf or planes.values is None:
                return search.running
            self.offer(planes.values)
            self._is_branching = True
        return self._branching.run(search) or search.running

    def _cuts(self, values: Floats) -> Rows:
        rows = self.separate(values)
        if not self._zero_half or self._is_branching or len(rows.rhs) >= _ZERO_HALF_A_ROUND:
            return rows
        known = Rows.joined([self._planes.rows, self._planes.pool])
        return Rows.joined([rows, zero_half_cuts(known, values, _ZERO_HALF_A_ROUND, self.search.rng)])

    def _prove(self, bound: float) -> None:
        """Columns are confined by the best design's cost, so no bound holds beyond that."""
        if bound < math.inf or self.search.objective == math.inf:
            self.search.prove(min(bound + self.fixed_cost, self.search.objective))

    def _after_lp(self, bound: float) -> None:
        planes = self._planes
        self._prove(bound)
        if planes.values is not None and bound < math.inf:
            # Reduced costs rule out what no design as cheap as the best has.
            priced = np.flatnonzero(planes.reduced_cost > 1e-7)
            spare = max(self.search.objective * (1 + 1e-7) - self.fixed_cost - bound, 0)
            planes.confine(priced, upper=np.floor(spare / planes.reduced_cost[priced] + 1e-6))
            if self._rounds % _OFFER_EVERY == 0:
                self.offer(planes.values)
            self._rounds += 1

    def _refutes(self, values: Floats) -> int:
        self.offer(values.round())
        return self._planes.separate(values.round())
