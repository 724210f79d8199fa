"""A period's master over the design alone, which learns what the situations ask of it.

    minimise  the period's build cost,  subject to the metric and rounded cut-set inequalities of every situation

Its size doesn't grow with the failures, only with those that bind. Unit costs count at their shortest paths. The
heaviest period goes first, and the others start with the node sets that are tight in it.
"""

import math
from collections.abc import Sequence

from ndc.base.arrays import Bools, Floats
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.cheapest_paths import least_operating_cost
from ndc.heuristics.bounds.periods.period_model import PeriodModel, tighten_all
from ndc.heuristics.bounds.separators.cut_sets import CutSets
from ndc.heuristics.design_rules import design_model
from ndc.heuristics.milp.cut_loop import CuttingPlanes, Pace
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.search import Search
from ndc.problem.problem import Problem, Situation

_PLENTY = 100
"""So many cuts are enough for one round."""
_SHARES_OF_THE_WAY = (0.25, 0.5, 0.75)
"""The first cut-sets are sought at these points from the best design to the master's solution. Those that are violated
so near a feasible design stay binding."""
_PACE = Pace(stalled_rounds=5, least_gain=1e-4, idle_rounds=4)


class DesignMaster(PeriodModel):
    """It separates the cut-sets. The metric inequalities are left to a subclass."""

    def __init__(self, search: Search, number: int, problem: Problem) -> None:
        super().__init__(search, number, problem)
        self._operating_cost, self._has_plenty = (
            least_operating_cost(problem, problem.intact_situations()),
            False,
        )
        self.model = design_model(problem)
        self.cut_sets = CutSets(self.model, search.rng, problem.intact_situations())
        self.hints: list[tuple[Situation, Bools]] = []
        """Node sets to try before any are searched for."""

    def metric_cuts(self, values: Floats) -> list[Cut]:
        """Metric inequalities that the master's solution violates."""
        return []

    def build(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        plan = self.part_of_best()
        self._near_best = (
            [] if plan is None else [(self.model.start(plan), share) for share in _SHARES_OF_THE_WAY]
        )
        return self.model, CuttingPlanes(search, self.model.program, [self._violated], _PACE)

    def prove_by_model(self, bound: float) -> None:
        self.prove(bound + self._operating_cost)

    def tighten(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        """While cut-sets are plentiful, a bound that stands still is no reason to stop."""
        model, planes = super().tighten(search)
        while search.running and self._has_plenty and planes.bound < math.inf:
            super().tighten(search)
        search.turn.is_preparing |= self._has_plenty
        return model, planes

    def _violated(self, values: Floats) -> list[Cut]:
        """Cut-sets take a tenth of the time of metric inequalities, so those wait until the cut-sets run short."""
        opened, all_open = self.model.design.open, values.copy()
        all_open[opened] = 1
        cuts: list[Cut] = []
        while self._near_best and not self.hints and len(cuts) <= _PLENTY:
            best, share = self._near_best[0]
            between = best + share * (all_open - best)
            between[opened] = 1
            cuts += self.cut_sets.violated(between)
            if len(cuts) < 2 * _PLENTY:
                del self._near_best[0]
        # While modules are lacking, a cut that offers opening in their place is met at little cost.
        for point in (all_open, values) if (all_open > values).any() else (values,):
            if len(cuts) < _PLENTY:
                cuts += [cut for hint in self.hints for cut in self.cut_sets.across(point, *hint)]
            if len(cuts) < (_PLENTY / 4 if self.hints else _PLENTY):
                cuts += self.cut_sets.violated(point)
        self._has_plenty = len(cuts) > _PLENTY
        return cuts if self._has_plenty else cuts + self.metric_cuts(values)


def tighten_heaviest_first(search: Search, periods: Sequence[DesignMaster]) -> bool:
    """Go on with the cut loops. True if all have stalled."""
    heaviest, *others = periods
    if not heaviest.is_tight:
        planes = heaviest.tighten(search.within(search.remaining * (0.6 if others else 1)))[1]
        hints = [] if planes.values is None else heaviest.cut_sets.tight(planes.values)
        for period in others:
            period.hints = hints
    return tighten_all(search, others) and heaviest.is_tight
