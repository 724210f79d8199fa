"""A bound as the sum of one-period bounds, none of which needs the dualised model.

Each period starts with the ascent. Its mixture of assignments gives the capacity rows of a small LP,
which gains more assignments, cut-sets and residual capacity inequalities as they are violated. Last,
the solver branches on modules and paths. Time goes to the periods that are furthest from the best design.
"""

import math
from collections.abc import Callable

import numpy as np

from ndc.compiler.formulation import Formulation
from ndc.compiler.size import coefficient_count
from ndc.compiler.solvers import solve_program
from ndc.dsl.problem import Floats, Problem, Situation
from ndc.heuristics.cuts.cut_sets import CutSets
from ndc.heuristics.cuts.cutting_planes import CuttingPlanes
from ndc.heuristics.multiband.ascent import Ascent
from ndc.heuristics.multiband.assignment_cuts import AssignmentCuts
from ndc.heuristics.periods import capacity_prices, period_problems, total_traffic, unpaid_capacity
from ndc.heuristics.search import Search
from ndc.plan.plan import Plan
from ndc.plan.provision import provisioned
from ndc.plan.verify import verify

_LARGEST_LP = 700_000
"""Coefficients of a one-period model."""
_ASCENT_STEPS = 300
_ASCENT_GAP = 1e-4


def run(search: Search) -> None:
    periods = [_Period(number, problem) for number, problem in enumerate(period_problems(search.problem))]

    def report() -> None:
        search.prove(sum(period.bound for period in periods))

    has_lp = (
        coefficient_count(periods[0].problem.nominal(), len(search.problem.scenarios), False) <= _LARGEST_LP
    )
    phase, like = search.within(search.remaining * (0.1 if has_lp else 0.95)), None
    for position, period in enumerate(sorted(periods, key=lambda period: -period.stake)):
        share = 1 / (len(periods) - position) if position else 0.6
        like = period.ascend(phase.within(phase.remaining * share), like, has_lp)
        report()
    if not has_lp:
        return
    _share_out(
        search.within(search.remaining * 0.35), periods, lambda period, phase: period.cut(phase, report)
    )
    for _ in search.rounds():
        if not _share_out(search, periods, lambda period, phase: period.branch(phase, report)):
            return


def _share_out(search: Search, periods: list["_Period"], work: Callable[["_Period", Search], object]) -> bool:
    """The narrowest gaps go first, so that the time they don't need is left to the widest."""
    gaps = {period: math.sqrt(period.gap(search)) for period in periods if not period.is_solved}
    waiting = sorted((period for period in gaps if gaps[period] > 0), key=gaps.__getitem__)
    for position, period in enumerate(waiting):
        phase = search.within(
            search.remaining * gaps[period] / sum(gaps[later] for later in waiting[position:])
        )
        if phase.running:
            work(period, phase)
    return bool(waiting)


class _Period:
    def __init__(self, number: int, problem: Problem) -> None:
        self._number, self.problem = number, problem
        self._price = capacity_prices(problem)
        self.stake = float(self._price.mean() * total_traffic(problem)[0])
        self.bound, self.is_solved = 0.0, False
        self._traffic: list[Floats] = []
        self._planes: CuttingPlanes | None = None

    def ascend(self, search: Search, like: Ascent | None, keep_traffic: bool) -> Ascent | None:
        """The heaviest scenario is charged for the capacity. The others pay only their unit costs."""
        problem, total = self.problem, 0.0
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
        self.bound = max(total - unpaid_capacity(problem, self._price), 0)
        return like

    def gap(self, search: Search) -> float:
        plan = self._part_of(search.best)
        objective = None if plan is None else verify(self.problem, plan).objective
        return (
            self.stake + 1e-9 if objective is None else max(objective * (1 - search.gap / 2) - self.bound, 0)
        )

    def cut(self, search: Search, report: Callable[[], None]) -> CuttingPlanes:
        if self._planes is None:
            self._formulation = Formulation(
                self.problem, formulation="disaggregated", strong=False, lazy_capacity=True
            )
            assignments, cut_sets = AssignmentCuts(self._formulation), CutSets(self._formulation, search.rng)
            self._planes = CuttingPlanes(
                search, self._formulation.program, [assignments.violated, cut_sets.violated]
            )
            self._planes.add(assignments.rows_for(np.array(self._traffic)))
        self._planes.tighten(search, lambda bound: self._raise_to(bound, report))
        return self._planes

    def branch(self, search: Search, report: Callable[[], None]) -> None:
        """Until the model is solved and its solution violates nothing."""
        planes = self.cut(search.within(search.remaining / 20), report)
        while search.running and not self.is_solved:
            formulation, program, plan = self._formulation, planes.program(), self._part_of(search.best)
            request = search.request(
                gap=search.gap / 2,
                start=None if plan is None else formulation.start(plan),
                options={
                    "mip_heuristic_effort": 0.0,
                    "mip_allow_restart": False,
                    "mip_pscost_minreliable": 2,
                },
                on_bound=lambda bound: self._raise_to(bound, report),
            )
            outcome = solve_program(program, request)
            self._raise_to(math.inf if outcome.status == "infeasible" else outcome.bound, report)
            if outcome.status != "optimal" or outcome.values is None:
                return
            self.is_solved = not planes.separate(outcome.values)

    def _raise_to(self, bound: float, report: Callable[[], None]) -> None:
        if bound > self.bound:
            self.bound = bound
            report()

    def _part_of(self, plan: Plan | None) -> Plan | None:
        if plan is None:
            return None
        routings = {
            each: plan.routings[Situation(each.scenario, self._number)] for each in self.problem.situations()
        }
        return provisioned(self.problem, routings)
