"""Solves a covering program whose rows are too many to list: the cut loop on its relaxation, then the lazy loop."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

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


@dataclass(frozen=True)
class Covering:
    """minimise fixed_cost + cost·x   subject to rows·x >= rhs, with x whole from 0 to `upper`: a relaxation."""

    cost: Floats
    upper: Floats
    first_rows: Rows
    separate: Callable[[Floats], Rows]
    """Some violated rows, if there are any."""
    offer: Callable[[Floats], object] = lambda values: None
    """Makes a design of a solution, which may be fractional and may violate rows."""
    start: Callable[[], Floats | None] = lambda: None
    fixed_cost: float = 0.0

    def solve(self, search: Search, zero_half: bool = False) -> None:
        def separate(values: Floats) -> Rows:
            rows = self.separate(values)
            if not zero_half or len(rows.rhs) >= _ZERO_HALF_A_ROUND:
                return rows
            known = Rows.joined([planes.rows, planes.pool])
            return Rows.joined([rows, zero_half_cuts(known, values, _ZERO_HALF_A_ROUND, search.rng)])

        def prove(bound: float) -> None:
            if bound < math.inf:
                search.prove(min(bound + self.fixed_cost, search.objective))
            elif search.best is None:
                search.prove_infeasible()

        def after_lp(bound: float) -> None:
            prove(bound)
            if planes.values is not None and bound < math.inf:
                # Reduced costs rule out what no design as cheap as the best has.
                priced = np.flatnonzero(planes.reduced_cost > 1e-7)
                spare = max(search.objective * (1 + 1e-7) - self.fixed_cost - bound, 0)
                planes.confine(priced, upper=np.floor(spare / planes.reduced_cost[priced] + 1e-6))
                if next(rounds) % _OFFER_EVERY == 0:
                    self.offer(planes.values)

        def refutes(values: Floats) -> int:
            self.offer(values.round())
            return planes.separate(values.round())

        width, rounds = len(self.cost), count()
        nothing = Rows.none(width)
        program = Program(
            (), (), self.cost, np.zeros(width), self.upper, np.ones(width, bool), *nothing, nothing.rhs
        )
        planes = CuttingPlanes(search, program, [separate], _PACE)
        planes.add(self.first_rows)
        planes.tighten(search, after_lp)
        if planes.bound < math.inf and planes.values is not None:
            self.offer(planes.values)
            zero_half = False
            LazyLoop(planes.program, refutes, prove, self.start).run(search)
