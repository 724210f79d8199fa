"""`failure-bound`: in each period a master over the design alone, which learns what the failures ask of it.

    minimise  the period's build cost,  subject to metric and rounded cut-set inequalities of every situation

Its size doesn't grow with the failures, only with those that bind. Unit costs count at their shortest paths. A period
starts with the node sets that are tight in the heaviest, and if its traffic is a multiple of that one's, also with its
metric inequalities.
"""

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.heuristics.bounds.periods.decomposition import FOR_BOUNDS, Decomposition, Period
from ndc.heuristics.bounds.separators.cut_sets import CutSets
from ndc.heuristics.bounds.separators.metrics import Metrics
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.design_rules import design_model
from ndc.heuristics.milp.cut_loop import CuttingPlanes, Pace
from ndc.heuristics.milp.lazy_loop import LazyLoop
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.routers.shortest import shortest_routes
from ndc.heuristics.search import Search, Turns
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.headroom import intact_ceilings
from ndc.problem.transforms.periods import capacity_prices

_FIRST_ASCENT_STEPS = 80
_PLENTY = 100
_SHARES_OF_THE_WAY = (0.25, 0.5, 0.75)
"""From the best design to the master's solution. Cut-sets that are violated so near a design that holds are there to stay."""
_PACE = Pace(stalled_rounds=5, least_gain=1e-4, idle_rounds=4)


def run(search: Search) -> Turns:
    whole = Decomposition(search, _Master)
    heaviest, *others = whole.periods

    def cut(phase: Search) -> bool:
        if not heaviest.is_tight:
            heaviest.tighten(phase.within(phase.remaining * (0.6 if others else 1)))
        waiting = [period for period in others if not period.is_tight]
        for position, period in enumerate(waiting):
            period.tighten(phase.within(phase.remaining / (len(waiting) - position)), heaviest)
        return all(period.is_tight for period in whole.periods)

    yield from stage(search, 0.8 if others else 0.6, cut)
    yield from whole.branch_in_turns(search, _Master.branch)


class _Master(Period):
    def prepare(self) -> None:
        self._planes: CuttingPlanes | None = None
        self._waiting: list[Cut] = []
        """Metric inequalities. In the LP from the start, they would leave it many equally cheap solutions to wander among."""
        self._hints: list[tuple[Situation, Bools]] = []
        self._has_plenty = self.is_tight = False
        self._holding: Floats | None = None
        self._inherited = 0
        self._shares: list[float] = []
        self._operating = _least_operating_cost(self.problem)

    def tighten(self, search: Search, heavier: "_Master | None" = None) -> CuttingPlanes:
        if self._planes is None:
            problem, plan = self.problem, self.part_of(search.best)
            self._model = design_model(problem)
            self.metrics = Metrics(
                search,
                self._model,
                None if plan is None else (plan.design.installed(problem) * plan.design.open)[0],
            )
            if plan is not None:
                self._holding, self._shares = self._model.start(plan), list(_SHARES_OF_THE_WAY)
            self._cut_sets = CutSets(self._model, search.rng, problem.intact_situations())
            self._planes = CuttingPlanes(search, self._model.program, [self._violated], _PACE)
            self._waiting = self.metrics.first(
                capacity_prices(problem), 5 if heavier else _FIRST_ASCENT_STEPS
            )
        if heavier is not None:
            self._inherit(heavier)
        self.metrics.search = search
        self._planes.tighten(search, self._prove)
        while search.running and self._has_plenty and self._planes.bound < np.inf:
            self._planes.tighten(search, self._prove)
        self.is_tight = search.running
        self._planes.add(self._waiting)
        self._waiting = []
        if self._planes.solve(search.overtime.within(0.5)) is not None:
            self._prove(self._planes.bound)
        return self._planes

    def branch(self, search: Search) -> None:
        planes = self._planes or self.tighten(search)
        self.metrics.search = search

        def start() -> Floats | None:
            return None if (plan := self.part_of(search.best)) is None else self._model.start(plan)

        def refutes(values: Floats) -> bool:
            return planes.separate(values) > 0

        loop = LazyLoop(planes.program, refutes, self._prove, start, np.inf, 1, FOR_BOUNDS)
        self.is_solved = loop.run(search, search.gap / 2)

    def _violated(self, values: Floats) -> list[Cut]:
        """Cut-sets cost a tenth of the time of metrics, so these wait until those run short."""
        all_open = values.copy()
        all_open[self._model.design.open] = 1
        cuts: list[Cut] = []
        while self._shares and self._holding is not None and not self._hints:
            between = self._holding + self._shares[0] * (all_open - self._holding)
            between[self._model.design.open] = 1
            cuts += self._cut_sets.violated(between)
            if len(cuts) < 2 * _PLENTY:
                del self._shares[0]
            if len(cuts) > _PLENTY:
                break
        # While modules are lacking, a cut that offers opening in their place is met at little cost.
        for point in (all_open, values) if (all_open > values).any() else (values,):
            if len(cuts) < _PLENTY:
                cuts += [cut for each in self._hints for cut in self._cut_sets.across(point, *each)]
            if len(cuts) < (_PLENTY / 4 if self._hints else _PLENTY):
                cuts += self._cut_sets.violated(point)
        self._has_plenty = len(cuts) > _PLENTY
        if self._has_plenty:
            return cuts
        waiting, self._waiting = self._waiting, []
        return cuts + (waiting or self.metrics.violated(values)) + self.metrics.rounded(values)

    def _inherit(self, heavier: "_Master") -> None:
        if heavier._planes is not None and heavier._planes.values is not None:
            self._hints = heavier._cut_sets.tight(heavier._planes.values)
        if factor := _factor(self.problem, heavier.problem):
            inherited = [
                (weight, factor * least) for weight, least in heavier.metrics.found[self._inherited :]
            ]
            self._inherited += len(inherited)
            self.metrics.found += inherited
            self._waiting += [self.metrics.cut(*each) for each in inherited]

    def _prove(self, build_cost: float) -> None:
        self.raise_to(build_cost + self._operating)


def _least_operating_cost(problem: Problem) -> float:
    total = 0.0
    for situation in problem.intact_situations() if problem.has_operating_costs else ():
        volume = problem.demands.volume[situation[:2]]
        cost = np.where(
            problem.usable_arcs(situation), problem.unit_costs_by_demand()[situation[:2]].min(axis=0), np.inf
        )
        routes = shortest_routes(problem, cost, np.flatnonzero(volume > 0))
        total += problem.probability[situation.scenario] * float(
            volume[routes.demand] @ routes.paths.sums(cost)
        )
    return total


def _factor(problem: Problem, other: Problem) -> float:
    """The share of another period's traffic that this one has throughout, if nothing else differs; or else 0."""
    factor = float(problem.demands.volume.sum() / (other.demands.volume.sum() or 1))

    def terms(each: Problem, scale: float) -> list[Floats]:
        arrays = [scale * each.demands.volume, each.links.failed * 1.0, intact_ceilings(each)]
        arrays += [array for terms in each.failures.statements for array in (terms.carry, terms.utilization)]
        bands = each.uncertainty
        return arrays + (
            [scale * bands.deviation, bands.counts.at_least * 1.0, bands.counts.at_most * 1.0]
            if bands
            else []
        )

    is_alike = all(
        np.allclose(*pair, rtol=1e-9, atol=0) for pair in zip(terms(problem, 1.0), terms(other, factor))
    )
    return factor * is_alike
