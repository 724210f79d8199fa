"""`failure-bound`: the master over the design, with metric inequalities from the routing LPs that overflow."""

from ndc.base.arrays import Floats
from ndc.compiler.formulation import Formulation
from ndc.heuristics.bounds.capacity_prices import capacity_prices, unpaid_capacity
from ndc.heuristics.bounds.periods.design_master import DesignMaster, tighten_heaviest_first
from ndc.heuristics.bounds.periods.period_model import branch_on_all
from ndc.heuristics.bounds.separators.metrics import Metrics
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.milp.cut_loop import CuttingPlanes
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.search import Search, Turns
from ndc.problem.problem import Problem


def run(search: Search) -> Turns:
    periods = _Master.for_all_periods(search)
    yield from stage(
        search, 0.8 if len(periods) > 1 else 0.6, lambda phase: tighten_heaviest_first(phase, periods)
    )
    yield from branch_on_all(search, periods)


class _Master(DesignMaster):
    def __init__(self, search: Search, number: int, problem: Problem) -> None:
        super().__init__(search, number, problem)
        self._metrics = Metrics(search, self.model)
        # The intact network gives a first bound. As a row, it would leave the LP many equally cheap solutions.
        price = capacity_prices(problem)
        self.prove_by_model(self._metrics.intact_distance(price) - unpaid_capacity(problem, price))

    def metric_cuts(self, values: Floats) -> list[Cut]:
        cuts = self._metrics.violated(values)
        return (
            cuts
            if self.problem.survive
            else cuts + self._metrics.at_prices(self.built(self._search)[1].full_cost(), values)
        )

    def build(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        if (plan := self.part_of_best()) is not None:
            self._metrics.start_from((plan.design.installed(self.problem) * plan.design.open)[0])
        return super().build(search)

    def tighten(self, search: Search) -> tuple[Formulation, CuttingPlanes]:
        self._metrics.search = search
        built = super().tighten(search)
        self._metrics.search = self._search
        return built
