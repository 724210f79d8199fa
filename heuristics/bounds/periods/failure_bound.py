"""`failure-bound`: in each period a master over the design alone, which learns what the failures ask of it.

    minimise  the period's build cost,  subject to the metric and rounded cut-set inequalities of every situation

Its size doesn't grow with the failures, only with those that bind. Unit costs count at their shortest paths. The
heaviest period goes first, and the others start with the node sets that are tight in it.
"""

import math

from ndc.base.arrays import Bools, Floats
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.periods.ascent import Ascent
from ndc.heuristics.bounds.periods.period_model import PeriodModel, branch_on_all, tighten_all
from ndc.heuristics.bounds.separators.cut_sets import CutSets
from ndc.heuristics.bounds.separators.metrics import Metrics
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.design_rules import design_model
from ndc.heuristics.milp.cut_loop import CuttingPlanes, Pace
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.search import Search, Turns
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.periods import capacity_prices, unpaid_capacity

_PLENTY = 100
"""So many cuts are enough for one round."""
_SHARES_OF_THE_WAY = (0.25, 0.5, 0.75)
"""The first cut-sets are sought at these points from the best design to the master's solution. Those that are violated
so near a feasible design stay binding."""
_PACE = Pace(stalled_rounds=5, least_gain=1e-4, idle_rounds=4)


def run(search: Search) -> Turns:
    heaviest, *others = periods = _Master.for_all_periods(search)

    def tighten(phase: Search) -> bool:
        if not heaviest.is_tight:
            planes = heaviest.tighten(phase.within(phase.remaining * (0.6 if others else 1)))[1]
            hints = [] if planes.values is None else heaviest.cut_sets.tight(planes.values)
            for period in others:
                period.hints = hints
        return tighten_all(phase, others) and heaviest.is_tight

    yield from stage(search, 0.8 if others else 0.6, tighten)
    yield from branch_on_all(search, periods)


class _Master(PeriodModel):
    def __init__(self, search: Search, number: int, problem: Problem) -> None:
        super().__init__(search, number, problem)
        self._operating_cost, self._has_plenty = _least_operating_cost(problem), False
        self._model = design_model(problem)
        self.cut_sets = CutSets(self._model, search.rng, problem.intact_situations())
        self.hints: list[tuple[Situation, Bools]] = []
        """Node sets to try before any are searched for."""
        self._metrics = Metrics(search, self._model)
        # The intact network gives a first bound. As a row, it would leave the LP many equally cheap solutions.
        price = capacity_prices(problem)
        self.prove_by_model(self._metrics.intact_distance(price) - unpaid_capacity(problem, price))

    def build(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        self._near_best: list[tuple[Floats, float]] = []
        if (plan := self.part_of_best()) is not None:
            self._near_best = [(self._model.start(plan), share) for share in _SHARES_OF_THE_WAY]
            self._metrics.start_from((plan.design.installed(self.problem) * plan.design.open)[0])
        return self._model, CuttingPlanes(search, self._model.program, [self._violated], _PACE)

    def prove_by_model(self, bound: float) -> None:
        self.prove(bound + self._operating_cost)

    def tighten(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        """While cut-sets are plentiful, a bound that stands still is no reason to stop."""
        self._metrics.search = search
        model, planes = super().tighten(search)
        while search.running and self._has_plenty and planes.bound < math.inf:
            super().tighten(search)
        self._metrics.search = self._search
        search.turn.is_preparing |= self._has_plenty
        return model, planes

    def _violated(self, values: Floats) -> list[Cut]:
        """Cut-sets take a tenth of the time of metric inequalities, so those wait until the cut-sets run short."""
        opened, all_open = self._model.design.open, values.copy()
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
        return cuts if self._has_plenty else cuts + self._metrics.violated(values)


def _least_operating_cost(problem: Problem) -> float:
    """With every demand on its cheapest path."""
    total, free = 0.0, 0 * capacity_prices(problem)
    for situation in problem.intact_situations() if problem.has_operating_costs else ():
        ascent = Ascent(problem.nominal(), situation, free, problem.probability[situation.scenario])
        ascent.step()
        total += ascent.bound
    return total
