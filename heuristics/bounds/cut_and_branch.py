"""`cut-and-branch`: the MILP, tightened at its root, and decomposed by situation where it is large.

    minimise  build cost + r,      r >= level + Σ_s p_s · excess_s / (1 - α),      level + excess_s >= Σ_{q of s} θ_q

That is cvar(α); α is 0 for the expectation, and under `worst` there is no excess. The semideviation adds
r >= Σ_s weight_s · z_s for weights that support it, as they are violated.

θ_q is the operating cost of situation q. The master routes the heaviest situations itself, and learns of the
others from Benders cuts. The rules on the design are rows of the master. Every master is a relaxation,
so all its bounds hold for the whole spec.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints
from ndc.compiler.builder import joined_terms
from ndc.compiler.formulation import Formulation, aggregation_obstacle
from ndc.compiler.program import Program
from ndc.compiler.repair import repaired_plan
from ndc.compiler.size import BYTES_TO_SOLVE, require_memory
from ndc.heuristics.bounds.benders import Subproblem
from ndc.heuristics.bounds.separators.cut_sets import CutSets
from ndc.heuristics.bounds.separators.linking import linking_separator
from ndc.heuristics.bounds.stages import stage
from ndc.heuristics.milp.cut_loop import CuttingPlanes
from ndc.heuristics.milp.lazy_loop import LazyLoop
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.milp.variables import build_costs, tags
from ndc.heuristics.search import Search, Turns
from ndc.plan.cost import risk_measure
from ndc.plan.plan import Plan
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Objective, Problem
from ndc.problem.transforms.risk import supporting_weights

_WHOLE_FLOWS = 5000
"""Up to this many flow variables, nothing is decomposed."""
_MASTER_FLOWS = 3000
"""Otherwise the master takes situations until it has about this many flow variables, and one in any case."""
_FIXED_CHARGE_FLOWS = 60_000
"""Up to this many flow variables in a situation, a problem with opening costs and no modules is not aggregated."""
_MOST_MARKUP = 1e5
_CHECKED_SOLUTIONS = 6
_FOR_BOUNDS = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
"""A decomposed master's own solutions seldom carry the other situations, so little is spent looking for them."""


def run(search: Search) -> Turns:
    master = Master(search)
    planes = CuttingPlanes(search, master.program, master.separators)
    yield from stage(search, 0.5, lambda phase: planes.tighten(phase, search.prove))

    def refutes(values: Floats) -> bool:
        planes.add(cuts := master.cuts_at_whole(values))
        return bool(cuts)

    loop = LazyLoop(planes.program, refutes, search.prove, master.start)
    if master.subproblems:
        loop.last, loop.options = _CHECKED_SOLUTIONS, _FOR_BOUNDS
    yield from loop.in_turns(search, search.gap / 2)


def formulation_for(problem: Problem) -> tuple[str, int]:
    """The form, and its flow variables in one situation. Single demands pay where their linking rows do."""
    if problem.paths is not None:
        return "disaggregated", len(problem.paths)
    by_demand = len(problem.demands.names) * len(problem.arcs)
    is_fixed_charge = problem.has_opening_costs and not problem.links.module_size.any()
    if aggregation_obstacle(problem) or by_demand <= (
        _FIXED_CHARGE_FLOWS if is_fixed_charge else _WHOLE_FLOWS
    ):
        return "disaggregated", by_demand
    return "aggregated", len(np.unique(problem.demands.target)) * len(problem.arcs)


class Master:
    """After the formulation's variables come θ for each situation, the excess of each scenario, the level and r."""

    def __init__(self, search: Search) -> None:
        self._search, problem = search, search.problem
        self._situations = situations = problem.intact_situations()
        self._scenario = np.array([situation.scenario for situation in situations])
        form, flows = formulation_for(problem)
        require_memory(problem, len(situations), form == "aggregated", BYTES_TO_SOLVE)
        heaviest = np.argsort(-problem.demands.volume.sum(axis=2).ravel(), kind="stable")
        count = len(situations) if flows * len(situations) <= _WHOLE_FLOWS else max(_MASTER_FLOWS // flows, 1)
        own, others = np.split(heaviest, [count])
        # The root's linking rows are too few for a proof by branching, so a whole model has all that it can afford.
        strong = False if len(others) else None
        # Under the semideviation the formulation has the expectation, and lets links that cost nothing close.
        is_linear = problem.objective.measure == "semideviation"
        linear = problem if is_linear else replace(problem, objective=Objective())
        self._formulation = Formulation(linear, [situations[each] for each in own], form, strong)
        self._first = len(self._formulation.program.cost)
        self.program = self._extended(own)
        self.subproblems = [
            Subproblem(linear, situations[each], form, self._first + each)
            for each in others
            if search.overtime.running and problem.demands.volume[situations[each].when].any()
        ]
        self._markup = float(len(problem.scenarios))
        self._core: Floats | None = None
        cut_sets = CutSets(self._formulation, search.rng, [situations[each] for each in heaviest[:20]])
        self.separators = [
            linking_separator(self._formulation),
            cut_sets.violated,
            self._risk_cuts,
            self._benders_cuts,
        ]

    def start(self) -> Floats | None:
        """The best design, as a solution of the master."""
        problem, plan = self._search.problem, self._search.best
        if plan is None or (cost := verify(problem, plan).cost) is None:
            return None
        objective, operating = problem.objective, cost.operating
        level = operating[supporting_weights(objective, operating, problem.probability) > 0].min()
        level = level if objective.measure in ("worst", "cvar") else 0.0
        risk = risk_measure(objective, operating, problem.probability)
        added = (cost.unit + cost.load).ravel(), np.maximum(operating - level, 0), [level, risk]
        return np.concatenate([self._formulation.start(plan), *added])

    def cuts_at_whole(self, values: Floats) -> list[Cut]:
        """Offer a whole design, and give the cuts that it violates."""
        if len(self._formulation.situations) == len(self._situations):
            self._search.offer(
                repaired_plan(self._formulation, values[: self._first], self._search.remaining / 4)
            )
            return self._risk_cuts(values)
        values = np.where(self.program.integer, np.round(values), values)
        while True:
            cuts = self._tangents(values, values) + self._risk_cuts(values)
            routings = {each.situation: each.routing(values) for each in self.subproblems}
            is_carried = None not in routings.values()
            if is_carried or cuts or self._markup > _MOST_MARKUP or not self._search.running:
                break
            self._markup *= 4
        if is_carried:
            plan = self._formulation.plan(values)
            idle = next(iter(plan.routings.values())).take(np.zeros(0, np.int64))
            every = {each: plan.routings.get(each) or routings.get(each) or idle for each in self._situations}
            measure = self._search.problem.objective.measure
            self._search.offer(Plan(plan.design, every), cheapest=measure != "semideviation")
        return cuts

    def _extended(self, own: Ints) -> Program:
        """With the added variables and their rows, and θ at least what the master's own situations pay."""
        formulation, problem, count = self._formulation, self._search.problem, len(self._situations)
        program, scenarios = formulation.program, len(problem.scenarios)
        situation_of = tags(program, {"situation": np.arange(len(own))})
        _, column, cost = joined_terms(formulation.model.operating_costs)
        paid = sparse.csr_array((cost, (situation_of[column], column)), shape=(len(own), self._first))
        added_up = sparse.csr_array((np.ones(count), (self._scenario, np.arange(count))))
        tail = 1 - problem.objective.parameter if problem.objective.measure == "cvar" else 1
        blocks = [
            [program.matrix, None, None, None],
            [-paid, sparse.eye_array(count, format="csr")[own], None, None],
            [
                None,
                -added_up,
                sparse.eye_array(scenarios),
                sparse.csr_array(np.tile([1.0, 0], (scenarios, 1))),
            ],
            [None, None, sparse.csr_array([-problem.probability / tail]), sparse.csr_array([[-1.0, 1]])],
        ]
        columns, rows = (0, count + scenarios + 2), (0, len(own) + scenarios + 1)
        upper = np.pad(program.upper, columns, constant_values=np.inf)
        upper[-2 - scenarios : -2] = 0 if problem.objective.measure == "worst" else np.inf
        return replace(
            program,
            cost=np.concatenate([build_costs(formulation), np.zeros(columns[1] - 1), [1]]),
            lower=np.pad(program.lower, columns),
            upper=upper,
            integer=np.pad(program.integer, columns),
            matrix=sparse.block_array(blocks, format="csr"),
            row_lower=np.pad(program.row_lower, rows),
            row_upper=np.pad(program.row_upper, rows, constant_values=np.inf),
        )

    def _risk_cuts(self, values: Floats) -> list[Cut]:
        problem, columns = self._search.problem, self._first + np.arange(len(self._situations))
        operating = np.bincount(self._scenario, values[columns]).astype(float)
        weights = supporting_weights(problem.objective, operating, problem.probability)
        if weights @ operating <= values[-1] * (1 + 1e-6) + 1e-5:
            return []
        return [Cut(np.append(columns, len(values) - 1), np.append(-weights[self._scenario], 1), 0.0)]

    def _benders_cuts(self, values: Floats) -> list[Cut]:
        """Tangents are taken at a point that follows the master's solution slowly, which keeps it from zigzagging."""
        if self._core is None:
            start = self.start()
            self._core = values if start is None else start
        self._core = (self._core + values) / 2
        return self._tangents(self._core, values) or self._tangents(values, values)

    def _tangents(self, point: Floats, values: Floats) -> list[Cut]:
        cuts = (each.tangent(point, self._markup) for each in self.subproblems if self._search.running)
        return [
            cut
            for cut in cuts
            if cut and cut.coefficients @ values[cut.columns] < cut.lower * (1 - 1e-6) - 1e-6
        ]
