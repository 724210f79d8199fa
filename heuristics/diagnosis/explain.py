"""The plainest reason why a spec has no design: a cut, else one situation, else conflicting rules."""

from dataclasses import replace

from ndc.dsl.problem import Problem, Situation
from ndc.dsl.units import Units
from ndc.heuristics.diagnosis.conflict import conflicting_rules
from ndc.heuristics.diagnosis.cut import describe_cut
from ndc.heuristics.diagnosis.cut_search import grown_cut, solved_cut
from ndc.heuristics.diagnosis.feasibility import formulated, is_feasible
from ndc.heuristics.search import Search


def overloaded_cut(original: Problem, search: Search) -> str | None:
    """A proof in itself, so it may be tried on any spec. `original` is in the spec's own units."""
    for situation in original.situations():
        if not search.remaining:
            break
        if cut := grown_cut(original, situation):
            return describe_cut(original, cut)
    return None


def explain(original: Problem, search: Search) -> str | None:
    """For a spec that is proven infeasible. None if no reason is found in time."""
    if reason := overloaded_cut(original, search.within(search.remaining / 4)):
        return reason
    # The search's own problem may have had its rules folded into the capacities.
    problem = Units.suiting(original).applied_to(original)
    # Without rules the largest design suits every situation best, so one of them alone is to blame.
    unruled = replace(problem, rules=())
    phase = search.within(search.remaining / 2) if original.rules else search
    for situation in unruled.situations():
        if _fits(unruled, situation, phase) is False:
            cut = solved_cut(original, situation, search.within(search.remaining / 3))
            return describe_cut(original, cut) if cut else _unroutable(unruled, situation, search)
    return conflicting_rules(problem, search) if original.rules else None


def _fits(problem: Problem, situation: Situation, search: Search) -> bool | None:
    return is_feasible(formulated(problem, [situation]).program, search) if search.remaining else None


def _unroutable(problem: Problem, situation: Situation, search: Search) -> str:
    lines = [
        f"the traffic cannot be routed in {problem.describe(situation)}, even if all that may be built is built",
        "  no single cut was found to be too small",
    ]
    easier = {}
    if problem.routing != "splittable":
        easier["with 'routing splittable'"] = replace(problem, routing="splittable")
    if problem.uncertainty is not None:
        easier["without the uncertainty"] = problem.nominal()
    elif problem.paths is not None:
        easier["with 'paths: all'"] = replace(problem, paths=None, may_use=problem.may_use | True)
    lines += [f"  it fits {change}" for change, other in easier.items() if _fits(other, situation, search)]
    return "\n".join(lines)
