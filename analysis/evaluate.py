"""Does a design hold? Finds its routings in every situation, and surveys their loads."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ndc.analysis.evaluation import verdicts
from ndc.analysis.evaluation.findings import Evaluation, RoutingBounds
from ndc.analysis.evaluation.limits import Limits
from ndc.analysis.evaluation.lowest_peak import LowestPeak
from ndc.analysis.evaluation.routed import ByEcmp, Routed, intact_loads, routed_by
from ndc.analysis.evaluation.survey import Survey
from ndc.analysis.item_rows import existing_equipment
from ndc.base.diagnostics import listing
from ndc.heuristics.limits import is_large
from ndc.plan.cost import cost_of
from ndc.plan.loads import Loads
from ndc.plan.messages import portable
from ndc.plan.plan import Design, Plan
from ndc.plan.records import has_capacity
from ndc.plan.solution import Solution
from ndc.plan.verify.verifier import verify, violations_of_design
from ndc.problem.problem import Problem

Progress = Callable[[float], object]
"""A callback that is given the share of the work that is done."""

TIME_LIMIT = 20.0
_SHARE_BEFORE_PRICING = 0.7
"""Of the time, for the lowest peaks. The rest goes to the cheapest routings, if routing has costs."""
_SHARE_ON_TREES = 0.7
"""Of the time for a large network. The rest goes to the fullest situations, and to bounds."""


def evaluate(
    problem: Problem,
    design: Design | Plan | None = None,
    time_limit: float = TIME_LIMIT,
    progress: Progress = lambda share: None,
) -> Evaluation:
    """Evaluates a design, or the network as it stands. The search starts from a plan's routings, if well formed.

    The time limit is for the search for routings, which `ecmp` does not need.
    """
    began, plan = time.monotonic(), design if isinstance(design, Plan) else None
    design = design.design if isinstance(design, Plan) else design or as_it_stands(problem)
    limits, faults = Limits(problem, design), list(violations_of_design(problem, design))
    if problem.routing.decided_by_design:
        return _of_ecmp(problem, design, limits, faults, progress)
    verdict = verify(problem, plan) if plan and plan.routings else None
    start = plan if verdict is not None and verdict.cost else None
    seconds = time_limit * (_SHARE_BEFORE_PRICING if problem.has_operating_costs else 1)
    if is_large(problem):
        if not (verdict and verdict.ok):
            from ndc.analysis.evaluation.on_trees import fitting_plan

            start = fitting_plan(problem, design, start, _SHARE_ON_TREES * seconds)
        seconds = max(began + seconds - time.monotonic(), 0)
    routed = LowestPeak(problem, limits, start)
    routed.run(seconds, progress)
    priced, is_exact = {}, True
    if problem.has_operating_costs:
        own = plan if verdict is not None and verdict.ok else None
        cheapest, is_exact = verdicts.cheapest_routings(problem, design, own, began + time_limit)
        for situation, routing in cheapest.items():
            priced[situation] = Loads(problem, situation, routing)
            routed.prefer(situation, routing, priced[situation])
    survey, loads = _surveyed(problem, limits, routed), intact_loads(problem, routed)
    bounds = _routing_bounds(problem, routed, survey, faults)
    for situation, each in loads.items():
        if verdicts.is_over(bounds.strain_bound[situation]) or any(
            s.room < 0 for s in limits.sums(situation)
        ):
            found = verdicts.sum_strains(problem, limits, situation, each)
            faults += [text for strain, text in found if verdicts.is_over(strain)]
    costs, violations = cost_of(problem, design, loads | priced), tuple(portable(problem, faults))
    return Evaluation(problem, design, routed, survey, bounds, costs, is_exact, violations, priced=priced)


def of_solution(solution: Solution) -> Evaluation:
    """Evaluates a verified solution under its own routings, without a search."""
    problem, plan = solution.problem, solution.plan
    assert plan is not None and solution.cost is not None
    routed = routed_by(problem, plan)
    survey = _surveyed(problem, Limits(problem, plan.design), routed)
    unknown, none = np.zeros_like(survey.peak), np.zeros(survey.peak.shape, bool)
    bounds = RoutingBounds(survey.strain, unknown, unknown, none, none)
    return Evaluation(problem, plan.design, routed, survey, bounds, solution.cost)


def as_it_stands(problem: Problem) -> Design:
    """Nothing is bought, the existing items stay, and each link that has capacity is open."""
    links = problem.links
    design = Design(
        links.always_open, np.zeros(links.module_cost.shape, np.int64), existing_equipment(problem)
    )
    return replace(design, open=links.always_open | has_capacity(problem, design))


def _surveyed(
    problem: Problem, limits: Limits, routed: Routed, progress: Progress = lambda share: None
) -> Survey:
    survey, done = Survey(problem, limits), 0
    for block in routed.blocks():
        survey.add(block)
        done += len(block.failures)
        progress(done / survey.peak.size)
    return survey


def _of_ecmp(
    problem: Problem, design: Design, limits: Limits, faults: list[str], progress: Progress
) -> Evaluation:
    routed = ByEcmp(problem, design)
    survey, loads = _surveyed(problem, limits, routed, progress), intact_loads(problem, routed)
    strain, breaks_path_limits = survey.strain.copy(), np.zeros(survey.peak.shape, bool)
    for situation, each in loads.items():
        sums = list(verdicts.sum_strains(problem, limits, situation, each))
        strain[situation] = max([strain[situation], *(value for value, _ in sums)])
        too_long = list(verdicts.ecmp_paths_too_long(problem, design, routed, situation))
        breaks_path_limits[situation] = bool(too_long)
        faults += [text for value, text in sums if verdicts.is_over(value)] + too_long
    bounds = RoutingBounds(strain, strain, survey.peak, breaks_path_limits, breaks_path_limits)
    costs = cost_of(problem, design, loads)
    return Evaluation(
        problem, design, routed, survey, bounds, costs, violations=tuple(portable(problem, faults))
    )


def _routing_bounds(problem: Problem, routed: LowestPeak, survey: Survey, faults: list[str]) -> RoutingBounds:
    """Collects each situation's results and bounds.

    Adds lost supplies to `survey`, and missed path limits to `faults`.
    """
    strain, strain_bound, peak_bound = np.zeros((3, *survey.peak.shape))
    breaks_path_limits, may_break_path_limits = np.zeros((2, *survey.peak.shape), bool)
    for situation, (peak, (search, _, factor), _, lost_supplies) in routed.entries.items():
        survey.lost[situation] += lost_supplies
        strain[situation] = factor * search.strain
        if not survey.limits.sums(situation):
            strain[situation] = min(strain[situation], survey.strain[situation])
        strain_bound[situation] = min(factor * search.bound, strain[situation])
        peak_bound[situation] = min(peak.factor * peak.search.bound, survey.peak[situation])
        may_break_path_limits[situation] = search.is_too_long
        if search.balance is not None and search.balance.breaks_path_limits:
            breaks_path_limits[situation] = True
            names = listing([problem.demands.names[each] for each in search.balance.beyond_limits], most=4)
            faults.append(f"no routing keeps the path limits in {problem.describe(situation)}: see {names}")
    return RoutingBounds(strain, strain_bound, peak_bound, breaks_path_limits, may_break_path_limits)
