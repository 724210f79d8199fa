"""The plainest reason why a spec has no design: a cut, else one situation, else several, else conflicting rules."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ndc.base.diagnostics import listing
from ndc.engine.diagnosis.conflict import conflicting_rules, conflicting_situations
from ndc.engine.diagnosis.cut import describe_cut
from ndc.engine.diagnosis.cut_search import grown_cut, solved_cut
from ndc.engine.diagnosis.feasibility import fits
from ndc.engine.diagnosis.reach import unreachable_demand
from ndc.heuristics.search import Search
from ndc.plan.purchasing.cheapest import provisioned
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.problem.transforms.relaxations import split
from ndc.problem.transforms.units import Units


def overloaded_cut(original: Problem, search: Search) -> str | None:
    """A proof in itself, so it may be tried on any spec. `original` is in the spec's own units."""
    if reason := unreachable_demand(original, search.remaining / 2):
        return reason
    cuts = (grown_cut(original, situation) for situation in _situations(original, search))
    return next((describe_cut(original, cut) for cut in cuts if cut), None)


def explain(original: Problem, search: Search) -> str | None:
    """For a spec that is proven infeasible. None if no reason is found in time."""
    if reason := overloaded_cut(original, search.within(search.remaining / 4)):
        return reason
    # The search's own problem may have had its rules folded into the capacities.
    problem = Units.suiting(original).applied_to(original)
    unruled, is_ecmp = replace(problem, rules=()), problem.routing.decided_by_design
    faults = _with_all_open(replace(original, rules=())) if is_ecmp else ()
    if faults and problem.links.always_open.all():
        return f"the metrics decide the routing, as no link may close, and {faults[0]}"
    phase = search.within(search.remaining / 2) if original.rules else search
    for situation in _situations(unruled, phase) if faults or not is_ecmp else ():
        if fits(unruled, [situation], phase) is False:
            cut = solved_cut(original, situation, search.within(search.remaining / 3))
            return describe_cut(original, cut) if cut else _unroutable(unruled, situation, search)
    # Without rules the largest design suits every situation best, unless it steers the routing.
    if faults and (not original.rules or fits(unruled, None, phase) is False):
        clashing = conflicting_situations(unruled, [], unruled.situations(), search)
        lines = listing((f"({problem.describe(each)})" for each in clashing), most=6)
        return (
            f"under ECMP, no choice of open links suits all of {lines}\n  with every link open, {faults[0]}"
        )
    return conflicting_rules(problem, search) if original.rules else None


def _situations(problem: Problem, search: Search) -> Iterator[Situation]:
    """While there is time. There may be too many to list."""
    pairs = itertools.product(range(INTACT, len(problem.failures)), problem.intact_situations())
    situations = (intact._replace(failure=failure) for failure, intact in pairs)
    return itertools.takewhile(lambda _: search.remaining > 0, situations)


def _with_all_open(problem: Problem) -> tuple[str, ...]:
    """What is wrong with the design that opens every link under ECMP, and buys what it can of what that needs."""
    return verify(problem, provisioned(problem, {}, np.ones(problem.links.capacity.shape, bool))).violations


def _unroutable(problem: Problem, situation: Situation, search: Search) -> str:
    design = (
        "whichever links are open"
        if problem.routing.decided_by_design
        else "even if all that may be built is built"
    )
    lines = [
        f"the traffic cannot be routed in {problem.describe(situation)}, {design}",
        "  no single cut was found to be too small",
    ]
    easier = {}
    if not problem.routing.is_free:
        easier["with 'routing splittable'"] = split(problem)
    if problem.uncertainty is not None:
        easier["without the uncertainty"] = problem.nominal()
    elif problem.paths is not None:
        easier["with 'paths: all'"] = replace(problem, paths=None, may_use=problem.may_use | True)
    if situation.failure == INTACT:
        for limit in problem.path_limits:
            others = tuple(other for other in problem.path_limits if other is not limit)
            easier[f"without the path limit at {limit.place}"] = replace(problem, path_limits=others)
        if len(problem.path_limits) > 1:
            easier["without any path limit"] = replace(problem, path_limits=())
    elif ((terms := problem.failures.terms(situation.failure)).utilization < 1).any():
        statements = tuple(
            replace(each, utilization=each.utilization * 0 + 1) for each in problem.failures.statements
        )
        easier[f"with 'utilization: 100%' at {terms.place}"] = replace(
            problem, failures=replace(problem.failures, statements=statements)
        )
    lines += [f"  it fits {change}" for change, other in easier.items() if fits(other, [situation], search)]
    return "\n".join(lines)
