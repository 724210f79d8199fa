"""A bound as the sum of one-period bounds, none of which needs the dualised model.

Each period starts with the ascent. Its mixture of assignments gives the capacity rows of a small LP,
which gains more assignments, cut-sets and residual capacity inequalities as they are violated. Last,
the solver branches on modules and paths. Traffic that is certain and may split is aggregated by destination instead.
"""

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.formulation import Formulation, aggregation_obstacle
from ndc.compiler.size import coefficient_count
from ndc.heuristics.bounds.periods.ascent import Ascent
from ndc.heuristics.bounds.periods.decomposition import FOR_BOUNDS, Decomposition, Period
from ndc.heuristics.bounds.separators.assignments import AssignmentCuts
from ndc.heuristics.bounds.separators.cut_sets import CutSets
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.milp.cut_loop import CuttingPlanes
from ndc.heuristics.milp.lazy_loop import LazyLoop
from ndc.heuristics.search import Search, Turns
from ndc.problem.transforms.periods import capacity_prices, unpaid_capacity

_LARGEST_LP = 700_000
"""Coefficients of a one-period model."""
_ASCENT_STEPS = 300
_ASCENT_GAP = 1e-4


def run(search: Search) -> Turns:
    whole = Decomposition(search, _Period)
    periods, problem = whole.periods, whole.periods[0].problem
    is_aggregated = aggregation_obstacle(problem) is None
    has_lp = coefficient_count(problem.nominal(), len(problem.scenarios), is_aggregated) <= _LARGEST_LP
    like = None

    def ascend(phase: Search) -> bool:
        nonlocal like
        for position, period in enumerate(periods):
            share = 1 / (len(periods) - position) if position else 0.6
            like = period.ascend(phase.within(phase.remaining * share), like, has_lp)
        return all(period.has_ascended for period in periods)

    def cut(phase: Search) -> bool:
        whole.share_out(phase, lambda period, own: period.is_tight or period.cut(own))
        return all(period.is_tight or not period.gap(search) for period in periods)

    yield from stage(search, 0.1 if has_lp else 0.95, ascend)
    if has_lp:
        yield from stage(search, 0.35, cut)
        yield from whole.branch_in_turns(search, _Period.branch)


class _Period(Period):
    def prepare(self) -> None:
        self._price = capacity_prices(self.problem)
        self._traffic: list[Floats] = []
        self.has_ascended = self.is_tight = False
        self._planes: CuttingPlanes | None = None

    def ascend(self, search: Search, like: Ascent | None, keep_traffic: bool) -> Ascent | None:
        """The heaviest scenario is charged for the capacity. The others pay only their unit costs."""
        problem, total, self._traffic = self.problem, 0.0, []
        heaviest = problem.demands.volume.sum(axis=(1, 2)).argmax()
        for situation in problem.situations():
            pays = situation.scenario == heaviest
            ascent = Ascent(
                problem, situation, self._price * pays, problem.probability[situation.scenario], like
            )
            for _ in range(_ASCENT_STEPS):
                ascent.step()
                if ascent.gap < _ASCENT_GAP or not search.running:
                    break
            total += ascent.bound
            self._traffic += [ascent.traffic] * keep_traffic
            like = ascent if pays else like
        self.has_ascended = search.running
        self.raise_to(total - unpaid_capacity(problem, self._price))
        return like

    def cut(self, search: Search) -> CuttingPlanes:
        if self._planes is None and aggregation_obstacle(self.problem) is None:
            self._formulation = Formulation(self.problem, formulation="aggregated")
            cut_sets = CutSets(self._formulation, search.rng)
            self._planes = CuttingPlanes(search, self._formulation.program, [cut_sets.violated])
        elif self._planes is None:
            self._formulation = Formulation(
                self.problem, formulation="disaggregated", strong=False, lazy_capacity=True
            )
            assignments, cut_sets = AssignmentCuts(self._formulation), CutSets(self._formulation, search.rng)
            self._planes = CuttingPlanes(
                search, self._formulation.program, [assignments.violated, cut_sets.violated]
            )
            self._planes.add(assignments.rows_for(np.array(self._traffic)))
        self.is_tight = self._planes.tighten(search, self.raise_to)
        return self._planes

    def branch(self, search: Search) -> None:
        """Until the model is solved and its solution violates nothing."""
        planes = self.cut(search.within(search.remaining / 20))

        def start() -> Floats | None:
            return None if (plan := self.part_of(search.best)) is None else self._formulation.start(plan)

        loop = LazyLoop(planes.program, planes.separate, self.raise_to, start, last=1, options=FOR_BOUNDS)
        self.is_solved = loop.run(search, search.gap / 2)
