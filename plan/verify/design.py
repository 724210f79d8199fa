"""Checks a design against what the links offer, and against the spec's own rules."""

from collections.abc import Iterator, Mapping

import numpy as np

from ndc.plan.plan import Design
from ndc.plan.rule_values import built_part
from ndc.plan.tolerances import TOLERANCE
from ndc.plan.verify.items import item_violations
from ndc.plan.verify.loads import SituationLoads
from ndc.problem.problem import Problem, Situation
from ndc.problem.rules import ALL_PERIODS, Rule

QUANTITIES = ("open", "installed", "bought", "link_spend", "load", "in_service", "ordered", "capex", "opex")


def design_violations(problem: Problem, design: Design) -> Iterator[str]:
    links = problem.links
    count = design.buy.sum(axis=2).cumsum(axis=0)
    faults = {
        "must always be open, but is closed": links.always_open & ~design.open,
        "buys a negative number of modules": (design.buy < 0).any(axis=2),
        "buys a module that it doesn't offer": ((design.buy != 0) & (links.module_size == 0)).any(axis=2),
        "has more than its max_modules": count > links.max_modules,
    }
    for fault, wrong in faults.items():
        for period, link in np.argwhere(wrong):
            yield f"link {links.names[link]} {fault} in period {problem.periods[period]}"
    yield from item_violations(problem, design)


def rule_violations(
    problem: Problem, rule: Rule, design: Design, loads: Mapping[Situation, SituationLoads]
) -> Iterator[str]:
    """The rows of a `require` statement that are missed. A rule on load needs the `loads` of the intact situations."""
    value, size = built_part(problem, rule, design)
    if "load" in rule.terms:
        row, channel, coefficient, _ = rule.terms["load"]
        for index, first, count in zip(*np.unique(row, return_index=True, return_counts=True)):
            carried = loads[Situation(int(rule.scenario[index]), int(rule.period[index]))]
            if count == 1:
                value[index] += coefficient[first] * carried.worst[channel[first]]
            else:
                own, protection = slice(first, first + count), rule.protection and rule.protection[index]
                value[index] += carried.worst_sum(channel[own], coefficient[own], protection)
    # Only loads and continuous items come out of a solver's tolerances. All else is whole numbers times data.
    tolerance = TOLERANCE if "load" in rule.terms or _counts_continuous_items(problem, rule) else 1e-9
    with np.errstate(invalid="ignore"):
        above, below = value - rule.upper, rule.lower - value
    # An unlimited capacity makes a row infinite: it then passes a missing limit, and fails any other.
    size = np.where(np.isfinite(size), size, 0)
    too_high = (rule.upper < np.inf) & ~(above <= tolerance * (size + np.abs(rule.upper)))
    too_low = (rule.lower > -np.inf) & ~(below <= tolerance * (size + np.abs(rule.lower)))
    for index in np.flatnonzero(too_high | too_low):
        link = f" for link {problem.channel_name(rule.channel[index])}" if rule.channel[index] >= 0 else ""
        link = link if rule.site is None else f" for {rule.site_noun} {rule.site[index]}"
        where = "over the periods"
        if rule.period[index] != ALL_PERIODS:
            where = f"in {problem.describe(Situation(rule.scenario[index], rule.period[index]))}"
        excess = above[index] if too_high[index] else below[index]
        yield f"the rule at {rule.place} is missed by {excess:.10g}{link} {where}"


def _counts_continuous_items(problem: Problem, rule: Rule) -> bool:
    continuous = problem.items.continuous
    if rule.counts_money or "installed" in rule.terms:
        return bool(continuous.any())
    return any(
        continuous[rule.terms[name].subject].any() for name in ("in_service", "ordered") if name in rule.terms
    )
