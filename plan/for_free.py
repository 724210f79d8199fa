"""Keeps links open, and items in service, where that is free.

A search closes every link that its routing doesn't use, and a solver retires at will what costs no rent. Saved like
that, the design would lack capacity that is free to have, and that other traffic than the forecast could use.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ndc.base.arrays import Bools
from ndc.plan.cost import Cost, needs_cheapest_routing
from ndc.plan.plan import Design, Equipment, Plan
from ndc.plan.records import has_capacity
from ndc.plan.verify.cheapest import expensive_routings
from ndc.plan.verify.verifier import verify, violations_of_design
from ndc.problem.fields import Decision
from ndc.problem.items import Items
from ndc.problem.problem import Problem

_SECONDS = 1.0
"""The time spent on finding out which changes hold, if they do not all."""


def with_what_is_free(problem: Problem, plan: Plan, cost: Cost) -> tuple[Plan, Cost]:
    """A verified plan and its cost, with each of the changes here wherever the plan still holds and costs no more."""
    # While the routings stay as they are, the failures need no second check.
    intact = replace(problem, failures=problem.failures.none())
    for tidied in (_without_needless_items, _with_items_kept) if len(problem.items) else ():
        equipment = plan.design.equipment(problem)
        wanted = tidied(problem.items, equipment)
        differs = np.count_nonzero(wanted.in_service != equipment.in_service, axis=0) > 0
        plan, cost = _where_it_holds(intact, plan, cost, differs, partial(_with_items, problem, wanted))
    free = _free_openings(problem, plan.design)

    def opened(design: Design, chosen: Bools) -> Design:
        return replace(design, open=design.open | (free & chosen))

    return _where_it_holds(
        problem if problem.routing.decided_by_design else intact, plan, cost, free.sum(axis=0) > 0, opened
    )


def _where_it_holds(
    problem: Problem, plan: Plan, cost: Cost, candidates: Bools, changed: Callable[[Design, Bools], Design]
) -> tuple[Plan, Cost]:
    """Changes as many of the candidate links or items as can be. They are tried all at once, and a group that fails is halved.

    A change can break a rule, draw traffic under ECMP, or offer a scenario a cheaper routing and so raise the semideviation.
    """
    groups = [np.flatnonzero(candidates)] if candidates.any() else []
    deadline = time.monotonic() + _SECONDS
    while groups and (seconds := deadline - time.monotonic()) > 0:
        group = groups.pop()
        trial = Plan(changed(plan.design, np.isin(np.arange(len(candidates)), group)), plan.routings)
        verdict = None if any(violations_of_design(problem, trial.design)) else verify(problem, trial)
        if (
            verdict
            and verdict.cost
            and verdict.cost.total <= cost.total * (1 + 1e-12)
            and not (
                needs_cheapest_routing(problem)
                and any(expensive_routings(problem, trial.design, verdict.cost, seconds))
            )
        ):
            plan, cost = trial, verdict.cost
        elif len(group) > 1:
            groups += np.array_split(group, 2)
    return plan, cost


def _with_items(problem: Problem, wanted: Equipment, design: Design, chosen: Bools) -> Design:
    pairs = zip(wanted, design.equipment(problem))
    return replace(design, items=Equipment(*(np.where(chosen, new, old) for new, old in pairs)))


def _without_needless_items(items: Items, equipment: Equipment) -> Equipment:
    """Without the orders of the items that have neither a size nor a price, of which a solver takes any number."""
    is_free = (items.size == 0) & ~(items.cost + items.running_cost).any(axis=0)
    left = np.minimum.accumulate(np.minimum(equipment.in_service, items.existing))
    return Equipment(np.where(is_free, left, equipment.in_service), equipment.ordered * ~is_free)


def _with_items_kept(items: Items, equipment: Equipment) -> Equipment:
    """Nothing is retired while it costs nothing to keep. What that saves is not ordered."""
    in_service, before = equipment.in_service.copy(), items.existing
    for period, is_free in enumerate(items.running_cost == 0):
        kept = np.minimum(before, items.at_most[period]) * is_free
        before = in_service[period] = np.maximum(in_service[period], kept)
    return Equipment(in_service, items.orders_for(in_service))


def _free_openings(problem: Problem, design: Design) -> Bools:
    """T×L: where a closed link would have capacity, and nothing is paid for having it open."""
    links, is_open = problem.links, design.open.copy()
    is_worth_opening = has_capacity(problem, design)
    opening, keeping = links.price_of(Decision.OPENED), links.price_of(Decision.KEPT)
    was_open = np.zeros_like(is_open[0])
    for period in range(len(is_open)):
        opens_for_good = (opening[period] == 0) & ~keeping[period + 1 :].any(axis=0)
        is_free = np.where(was_open, keeping[period] == 0, opens_for_good)
        was_open = is_open[period] = is_open[period] | (is_worth_opening[period] & is_free)
    return is_open & ~design.open
