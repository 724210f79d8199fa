"""Checks a plan straight against the Problem. Nothing here is shared with the formulations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ndc.dsl.problem import Floats, Problem, Rule, Situation
from ndc.plan.cost import Cost, cost_of
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Plan
from ndc.plan.verify_routing import TOLERANCE, RoutingChecker

MOST_VIOLATIONS = 1000


@dataclass(frozen=True)
class Verdict:
    """What is wrong with a design, if anything, and its recomputed cost."""

    violations: tuple[str, ...]
    cost: Cost | None
    """None where the routing is too broken to be priced."""

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def objective(self) -> float | None:
        return None if self.cost is None else self.cost.total

    def __bool__(self) -> bool:
        return self.ok


def verify(problem: Problem, plan: Plan) -> Verdict:
    violations = list(_design_violations(problem, plan.design))
    checker = RoutingChecker(problem)
    loads: dict[Situation, Loads] = {}
    situations = problem.situations()
    for situation in situations:
        if (routing := plan.routings.get(situation)) is None:
            faults = ["there is no routing"]
        elif not (faults := list(islice(checker.violations(situation, routing), MOST_VIOLATIONS))):
            loads[situation] = Loads(problem, situation, routing)
            faults = list(load_violations(problem, plan.design, situation, loads[situation]))
        violations += [f"{fault} in {problem.describe(situation)}" for fault in faults]
        del violations[MOST_VIOLATIONS:]
    if len(loads) < len(situations):
        return Verdict(tuple(violations), None)
    cost = cost_of(problem, plan.design, loads)
    for rule in problem.rules:
        violations += _rule_violations(problem, rule, plan.design, cost.spend, loads)
    return Verdict(tuple(violations), cost)


def load_violations(problem: Problem, design: Design, situation: Situation, loads: Loads) -> Iterator[str]:
    link = problem.arcs.channel_link
    capacity = design.installed(problem)[situation.period, link]
    working = problem.working(situation)[link]
    blocked = (loads.nominal > 0) & ~(working & design.open[situation.period, link])
    for channel in np.flatnonzero(blocked).tolist():
        state = "is closed" if working[channel] else "has failed"
        yield f"link {problem.channel_name(channel)} {state} but carries {loads.nominal[channel]:.10g}"
    kind = "a load" if problem.uncertainty is None else "a worst-case load"
    for channel in np.flatnonzero(~blocked & ~(loads.worst <= capacity * (1 + TOLERANCE))).tolist():
        amounts = f"{kind} of {loads.worst[channel]:.10g} on a capacity of {capacity[channel]:.10g}"
        yield f"link {problem.channel_name(channel)} has {amounts}"


def _design_violations(problem: Problem, design: Design) -> Iterator[str]:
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


def _rule_violations(
    problem: Problem, rule: Rule, design: Design, spend: Floats, loads: Mapping[Situation, Loads]
) -> Iterator[str]:
    quantities = {
        "open": design.open,
        "installed": design.installed(problem),
        "bought": design.buy.sum(axis=2),
    }
    value = rule.spend * spend[rule.period]
    size = np.abs(value) + np.abs(rule.upper)
    for quantity, (row, subject, coefficient) in rule.terms.items():
        if quantity != "load":
            amounts = coefficient * quantities[quantity][rule.period[row], subject]
            value += np.bincount(row, amounts, len(value))
            size += np.bincount(row, np.abs(amounts), len(value))
            continue
        for index, first, count in zip(*np.unique(row, return_index=True, return_counts=True)):
            carried = loads[Situation(int(rule.scenario[index]), int(rule.period[index]))]
            if count == 1:
                value[index] += coefficient[first] * carried.worst[subject[first]]
            else:
                weight = np.zeros(problem.arcs.channel_count)
                weight[subject[first : first + count]] = coefficient[first : first + count]
                value[index] += carried.worst_sum(weight, rule.counts and rule.counts[index])
    # Only loads come out of a solver's tolerances. All else is whole numbers times data.
    slack = size * (TOLERANCE if "load" in rule.terms else 1e-9)
    excess = np.maximum(value - rule.upper, rule.lower - value)
    for index in np.flatnonzero(~(excess <= slack)):
        link = f" for link {problem.channel_name(rule.channel[index])}" if rule.channel[index] >= 0 else ""
        where = problem.describe(Situation(rule.scenario[index], rule.period[index]))
        yield f"the rule at {rule.place} is missed by {excess[index]:.10g}{link} in {where}"
