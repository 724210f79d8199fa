"""What is wrong with a design apart from single links' loads, and what it costs."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ndc.analysis.evaluation.limits import Limits, ratio
from ndc.analysis.evaluation.peak_model import is_affordable
from ndc.analysis.evaluation.routed import ByEcmp
from ndc.base.diagnostics import listing
from ndc.base.wording import amount
from ndc.compiler.repair import route
from ndc.compiler.size import ModelTooLarge
from ndc.compiler.solvers.interface import Request, SolverFailure
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan, Routing
from ndc.plan.tolerances import LENGTH_TOLERANCE, TOLERANCE
from ndc.problem.failures import Failures
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.units import Units


def sum_strains(
    problem: Problem, limits: Limits, situation: Situation, loads: Loads
) -> Iterator[tuple[float, str]]:
    """For each rule on a sum of loads, its strain, and what to say if that is too high."""
    for limit in limits.sums(situation):
        total = loads.worst_sum(limit.weight, limit.protection)
        site = limit.site and f" for {limit.site}"
        missed = f"is missed by {amount(total - limit.room)}{site} in {problem.describe(situation)}"
        yield float(ratio(total, limit.room)), f"the rule at {limit.place} {missed}"


def ecmp_paths_too_long(
    problem: Problem, design: Design, routed: ByEcmp, situation: Situation
) -> Iterator[str]:
    cell = situation[:2]
    for limit in problem.path_limits:
        longest = routed.loads.routes(design.open, cell).longest(limit.length[cell][problem.arcs.link])
        beyond = (longest > limit.limit[cell] * (1 + LENGTH_TOLERANCE)) & (problem.demands.volume[cell] > 0)
        named = [
            f"{problem.demands.names[demand]} ({amount(longest[demand])} for {amount(limit.limit[cell][demand])})"
            for demand in np.flatnonzero(beyond)
        ]
        if named:
            yield f"the path limit at {limit.place} is passed by {listing(named, most=4)} in {problem.describe(situation)}"


def cheapest_routings(
    problem: Problem, design: Design, plan: Plan | None, deadline: float
) -> tuple[dict[Situation, Routing], bool]:
    """The cheapest routings that fit, for the intact situations, and whether all are proven so.

    Where none is found, that of the verified `plan` is taken. Without a plan the situation is left out.
    """
    chosen, is_proven = {}, True
    intact = replace(
        problem, failures=Failures.none(), rules=tuple(r for r in problem.rules if "load" in r.terms)
    )
    units = Units.suiting(intact)
    scaled, situations = units.applied_to(intact), problem.intact_situations()
    scaled_design = Plan(design, {}).in_working_units(units).design
    for done, situation in enumerate(situations):
        seconds = (deadline - time.monotonic()) * min(2 / (len(situations) - done), 1)
        routing, proven = None, False
        with contextlib.suppress(ModelTooLarge, SolverFailure):
            if is_affordable(intact, seconds):
                routing, proven = route(scaled, scaled_design, situation, Request(seconds))
        if routing is not None and (proven or plan is None):
            found = Plan(design, {situation: routing}).in_spec_units(units)
            chosen[situation] = found.routings[situation]
        elif plan is not None:
            chosen[situation] = plan.routings[situation]
        is_proven &= proven and routing is not None
    return chosen, is_proven


def is_over(strain: float) -> bool:
    return strain > 1 + TOLERANCE
