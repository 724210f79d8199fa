"""`period-bound`: a sum of one-period bounds, none of which needs the dualised model.

Each period starts with the `Ascent`. Its mixture of worst cases gives the capacity rows of a small LP, which gains
further worst cases, cut-sets and residual capacity inequalities as they are violated. Last, the solver branches on
modules and paths. Traffic that is certain and may split is aggregated by destination instead.
"""

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.formulation import Formulation, aggregation_obstacle
from ndc.compiler.size import coefficient_count
from ndc.heuristics.bounds.capacity_prices import capacity_prices, unpaid_capacity
from ndc.heuristics.bounds.periods.ascent import Ascent
from ndc.heuristics.bounds.periods.period_model import PeriodModel, branch_on_all, tighten_all
from ndc.heuristics.bounds.separators.assignments import AssignmentCuts
from ndc.heuristics.bounds.separators.cut_sets import CutSets
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.milp.cut_loop import CuttingPlanes
from ndc.heuristics.search import Search, Turns

_LARGEST_LP = 700_000
"""Coefficients of a one-period model. A larger one gets the ascent alone."""
_ASCENT_STEPS, _ASCENT_GAP = 300, 1e-4


def run(search: Search) -> Turns:
    periods, like = _RoutedPeriod.for_all_periods(search), None
    problem = periods[0].problem
    is_aggregated = aggregation_obstacle(problem) is None
    has_lp = coefficient_count(problem.nominal(), len(problem.scenarios), is_aggregated) <= _LARGEST_LP

    def ascend(phase: Search) -> bool:
        nonlocal like
        is_finished = True
        for position, period in enumerate(periods):
            own = phase.within(phase.remaining * (1 / (len(periods) - position) if position else 0.6))
            like = period.ascend(own, like, keeps_traffic=has_lp)
            is_finished &= own.running
        return is_finished

    yield from stage(search, 0.1 if has_lp else 0.95, ascend)
    if has_lp:
        yield from stage(search, 0.35, lambda phase: tighten_all(phase, periods))
        yield from branch_on_all(search, periods)


class _RoutedPeriod(PeriodModel):
    _traffic: list[Floats]
    """For each scenario, the ascent's best mixture."""

    def ascend(self, search: Search, like: Ascent | None, keeps_traffic: bool) -> Ascent | None:
        """The heaviest scenario is charged for the capacity, and its ascent is returned. The others pay unit costs."""
        problem, price, total, self._traffic = self.problem, capacity_prices(self.problem), 0.0, []
        heaviest = problem.demands.volume.sum(axis=(1, 2)).argmax()
        for situation in problem.situations():
            pays = situation.scenario == heaviest
            ascent = Ascent(problem, situation, price * pays, problem.probability[situation.scenario], like)
            for _ in range(_ASCENT_STEPS):
                ascent.step()
                if ascent.gap < _ASCENT_GAP or not search.running:
                    break
            total += ascent.bound
            self._traffic += [ascent.traffic] * keeps_traffic
            like = ascent if pays else like
        self.prove(total - unpaid_capacity(problem, price))
        return like

    def build(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        if aggregation_obstacle(self.problem) is None:
            model = Formulation(self.problem, formulation="aggregated")
            return model, CuttingPlanes(search, model.program, [CutSets(model, search.rng).violated])
        model = Formulation(self.problem, formulation="disaggregated", strong=False, lazy_capacity=True)
        assignments, cut_sets = AssignmentCuts(model), CutSets(model, search.rng)
        planes = CuttingPlanes(search, model.program, [assignments.violated, cut_sets.violated])
        planes.add(assignments.rows_for(np.array(self._traffic)))
        return model, planes
