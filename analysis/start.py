"""The start of a search from a design that has no routings, as one from a planner's table has not."""

from dataclasses import replace

from ndc.analysis.evaluate import evaluate
from ndc.analysis.evaluation.findings import Evaluation
from ndc.heuristics.limits import is_large
from ndc.plan.plan import Design, Plan
from ndc.problem.problem import INTACT, Problem

_FIRST_SHARE = 0.2


def routed_start(problem: Problem, design: Design, seconds: float) -> tuple[Plan, Evaluation | None]:
    """The design with the best routings found in that time, and their evaluation if one was made on the way."""
    if is_large(problem) and not problem.routing.decided_by_design:
        from ndc.analysis.evaluation.on_trees import fitting_plan

        # Trees stand for the failures' paths, which would be too many to list.
        if (plan := fitting_plan(problem, design, None, seconds)) is not None:
            return plan, None
    # An evaluation uses all its time on lower peaks, even once the traffic fits, so it gets the rest only if need be.
    evaluation = evaluate(problem, design, _FIRST_SHARE * seconds)
    if evaluation.holds is None:
        evaluation = evaluate(problem, _plan_of(evaluation), (1 - _FIRST_SHARE) * seconds)
    return _plan_of(evaluation), evaluation


def _plan_of(evaluation: Evaluation) -> Plan:
    problem, routings = evaluation.problem, {}
    for situation in () if problem.routing.decided_by_design else problem.situations():
        if situation.failure == INTACT:
            routings[situation] = evaluation.routed.routing(situation)
        elif (difference := evaluation.routed.difference(situation)) is not None:
            routing, carried = difference[1], problem.carried_supplies(situation)
            # A plan states the supplies' flow as if all of it were carried.
            flow = None if routing.flow is None or not carried else routing.flow / carried
            routings[situation] = replace(routing, flow=flow)
    return Plan(evaluation.design, routings)
