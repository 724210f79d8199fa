"""A MILP for each period, which gains cuts at its root and is then branched on.

Time goes to the periods whose bounds are furthest from what the best design costs in them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Self

from ndc.base.arrays import Floats
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.capacity_prices import capacity_prices
from ndc.heuristics.bounds.periods.ledger import ledger_of
from ndc.heuristics.milp.cut_loop import CuttingPlanes
from ndc.heuristics.milp.lazy_loop import LazyLoop
from ndc.heuristics.search import Search, Turns
from ndc.plan.plan import Design, Equipment, Plan
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.periods import period_problems, total_traffic
from ndc.problem.transforms.relaxations import intact

_FOR_BOUNDS = {"mip_heuristic_effort": 0.0, "mip_allow_restart": False, "mip_pscost_minreliable": 2}
"""A period's own solutions are of no use, so HiGHS spends no time on finding good ones."""


class PeriodModel(ABC):
    def __init__(self, search: Search, number: int, problem: Problem) -> None:
        """`problem` is period `number` alone."""
        self._search, self._ledger, self._number, self.problem = search, ledger_of(search), number, problem
        self.stake = float(capacity_prices(problem).mean() * total_traffic(problem)[0])
        """Roughly in proportion to what the period costs."""
        self.is_tight = self.is_solved = False
        """Whether the cut loop has stalled, and whether the branching has ended."""
        self._built: tuple[Formulation, CuttingPlanes] | None = None

    @classmethod
    def for_all_periods(cls, search: Search) -> list[Self]:
        """The one with the most at stake first."""
        problems = period_problems(ledger_of(search).priced(search.problem))
        periods = [cls(search, number, problem) for number, problem in enumerate(problems)]
        return sorted(periods, key=lambda period: (-period.stake, -period._number))

    @abstractmethod
    def build(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        """The model, and the cut loop on it. A whole solution that violates no cut must be one of the period."""

    def prove(self, bound: float) -> None:
        self._ledger.record(self._search, {self._number: bound})

    def prove_by_model(self, bound: float) -> None:
        """For a model that leaves out some of the period's costs to override."""
        self.prove(bound)

    def built(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        """The model and its cut loop, which are made on first use."""
        self._built = self._built or self.build(search)
        return self._built

    def tighten(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        formulation, planes = self.built(search)
        self.is_tight = planes.tighten(search, self.prove_by_model)
        return formulation, planes

    def branch(self, search: Search) -> None:
        formulation, planes = self.tighten(search.within(search.remaining / 20))

        def start() -> Floats | None:
            return None if (plan := self.part_of_best()) is None else formulation.start(plan)

        loop = LazyLoop(
            planes.program, planes.separate, self.prove_by_model, start, last=1, options=_FOR_BOUNDS
        )
        self.is_solved = loop.run(search, search.gap / 2)

    def part_of_best(self) -> Plan | None:
        """The best plan's intact routings in this period, on what it has bought by then."""
        if (plan := self._search.best) is None:
            return None
        now, situations = slice(self._number, self._number + 1), self.problem.intact_situations()
        routings = {each: plan.routings[Situation(each.scenario, self._number)] for each in situations}
        in_service = plan.design.equipment(self._search.problem).in_service[now]
        items = Equipment(in_service, self.problem.items.orders_for(in_service))
        return Plan(Design(plan.design.open[now], plan.design.buy.cumsum(axis=0)[now], items), routings)

    def gap(self) -> float:
        """How much there may be left to prove."""
        plan = self.part_of_best()
        cost = None if plan is None else verify(intact(self.problem), plan).cost
        if cost is None:
            return 0.1 * self.stake + 1e-9
        return max(cost.total * (1 - self._search.gap / 2) - self._ledger.bounds[self._number], 0)


def tighten_all(search: Search, periods: Sequence[PeriodModel]) -> bool:
    """Go on with the cut loops. True if all have stalled."""
    loose = [period for period in periods if not period.is_tight]
    return all(period.is_tight for period in _share_out(search, loose, lambda each, own: each.tighten(own)))


def branch_on_all(search: Search, periods: Sequence[PeriodModel]) -> Turns:
    """Until no period has a gap left."""
    while True:
        for _ in search.rounds():
            unsolved = [period for period in periods if not period.is_solved]
            if not _share_out(search, unsolved, lambda each, own: each.branch(own)):
                return
        yield


def _share_out(
    search: Search, periods: list[PeriodModel], work: Callable[[PeriodModel, Search], object]
) -> list[PeriodModel]:
    """Work on those that have a gap, and return them. The narrowest go first, and leave spare time to the widest."""
    weight = {period: period.gap() ** 0.7 for period in periods}
    waiting = sorted((period for period in periods if weight[period] > 0), key=weight.__getitem__)
    for position, period in enumerate(waiting):
        phase = search.within(
            search.remaining * weight[period] / sum(map(weight.__getitem__, waiting[position:]))
        )
        if phase.running:
            work(period, phase)
    return waiting
