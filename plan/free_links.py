"""Keeps links open where that is free.

A search closes every link that its routing doesn't use. Saved like that, the design would lack
capacity that is free to have, and that other traffic than the forecast could use.
"""

import time
from dataclasses import replace

import numpy as np

from ndc.base.arrays import Bools
from ndc.plan.cost import Cost, needs_cheapest_routing
from ndc.plan.plan import Design, Plan
from ndc.plan.verify.cheapest import expensive_routings
from ndc.plan.verify.verifier import verify
from ndc.problem.fields import Decision
from ndc.problem.problem import Problem

_SECONDS = 1.0
"""The time spent on finding out which links may open, if they cannot all."""


def with_free_links_open(problem: Problem, plan: Plan, cost: Cost) -> tuple[Plan, Cost]:
    """A verified plan and its cost, with unused capacity open wherever the plan still holds and costs no more.

    An open link can break a rule, draw traffic under ECMP, or offer a scenario a cheaper routing and so
    raise the semideviation. Links are tried all at once, and a group that fails is halved.
    """
    free = _free_openings(problem, plan.design)
    if not problem.routing.decided_by_design:
        # The routings stay as they are, so the failures need no second check.
        problem = replace(problem, failures=problem.failures.none())
    groups = [np.flatnonzero(free.any(axis=0))] if free.any() else []
    deadline = time.monotonic() + _SECONDS
    while groups and (seconds := deadline - time.monotonic()) > 0:
        group, is_open = groups.pop(), plan.design.open.copy()
        is_open[:, group] |= free[:, group]
        opened = Plan(Design(is_open, plan.design.buy), plan.routings)
        verdict = verify(problem, opened)
        if (
            verdict.ok
            and verdict.cost
            and verdict.cost.total <= cost.total * (1 + 1e-12)
            and not (
                needs_cheapest_routing(problem)
                and any(expensive_routings(problem, opened.design, verdict.cost, seconds))
            )
        ):
            plan, cost = opened, verdict.cost
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    return plan, cost


def _free_openings(problem: Problem, design: Design) -> Bools:
    """T×L: where a closed link would have capacity, and nothing is paid for having it open."""
    links, is_open = problem.links, design.open.copy()
    has_capacity = Design(np.ones_like(is_open), design.buy).installed(problem) > 0
    opening, keeping = links.price_of(Decision.OPENED), links.price_of(Decision.KEPT)
    was_open = np.zeros_like(is_open[0])
    for period in range(len(is_open)):
        opens_for_good = (opening[period] == 0) & ~keeping[period + 1 :].any(axis=0)
        is_free = np.where(was_open, keeping[period] == 0, opens_for_good)
        was_open = is_open[period] = is_open[period] | (has_capacity[period] & is_free)
    return is_open & ~design.open
