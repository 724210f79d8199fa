"""The exact method for the semideviation: designs in the order of a linear underestimate of their cost.

With z(y) the scenarios' cheapest operating costs on design y, and weights q from `supporting_weights`,

    build(y) + q·z(y)  <=  build(y) + E + w · semideviation,

and the left side is a MILP. Its best design is evaluated exactly and taken out of the model, until the model's
bound passes the incumbent. More capacity never raises a z, so two designs with the same z enclose a whole
box of such designs, which goes out at once: idle links that cost nothing would otherwise double the work each.
"""

import heapq
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.compiler.builder import ABSENT
from ndc.compiler.formulation import Formulation
from ndc.compiler.program import Program
from ndc.compiler.repair import STRICT, repaired_plan
from ndc.compiler.solvers import solve_program
from ndc.compiler.solvers.interface import Outcome
from ndc.heuristics.milp.variables import DESIGN, build_costs, of_families, operating_costs
from ndc.heuristics.search import Search, Turns
from ndc.plan.plan import Plan
from ndc.plan.purchasing.cheapest import needs
from ndc.plan.verify.verifier import verify
from ndc.problem.failures import Failures
from ndc.problem.problem import Problem
from ndc.problem.traits import Trait, traits_of
from ndc.problem.transforms.risk import supporting_weights

# This heuristic takes longer to start than a small model takes to solve.
_QUICK = {**STRICT, "mip_heuristic_run_feasibility_jump": False}


@dataclass(frozen=True, eq=False)
class _Region:
    """The designs between `lower` and `upper` that satisfy the rows `coefficients·design >= least`."""

    lower: Floats
    upper: Floats
    rows: tuple[tuple[Floats, float], ...] = ()

    def without(self, low: Floats, high: Floats) -> list["_Region"]:
        """What is left outside a box. Counts are branched on, which needs no big M; the 0-1 rest is one row."""
        lower, upper, parts = self.lower.copy(), self.upper.copy(), []
        for count in np.flatnonzero(upper - lower > 1):
            for least, most in ((lower[count], low[count] - 1), (high[count] + 1, upper[count])):
                if least <= most and least < math.inf:
                    parts.append(_Region(lower.copy(), upper.copy(), self.rows))
                    parts[-1].lower[count], parts[-1].upper[count] = least, most
            lower[count], upper[count] = max(lower[count], low[count]), min(upper[count], high[count])
        may_rise, may_fall = upper > high, lower < low
        if may_rise.any() or may_fall.any():
            row = may_rise * 1.0 - may_fall, 1 + float(high[may_rise].sum() - low[may_fall].sum())
            parts.append(_Region(lower, upper, (*self.rows, row)))
        return parts

    def confining(self, program: Program, columns: Ints) -> Program:
        program = _bounded(program, columns, self.lower, self.upper)
        if not self.rows:
            return program
        coefficients, least = map(np.array, zip(*self.rows))
        row, position = np.nonzero(coefficients)
        entries = coefficients[row, position], (row, columns[position])
        matrix = sparse.csr_array(entries, shape=(len(least), len(program.cost)))
        return program.with_rows("unpriced", "the design is none of those priced already", matrix, least)


def has_semideviation(problem: Problem) -> bool:
    """The MILP, which has the expectation, is then only a relaxation."""
    is_weighted = problem.objective.measure == "semideviation" and problem.objective.parameter > 0
    return is_weighted and Trait.RISK in traits_of(problem)


def can_list_designs(problem: Problem) -> bool:
    """Whether no continuous item bears on the routing. With one, only the MILP's own bound is proven."""
    return not problem.items.continuous[_routing_items(problem)].any()


def go_through_designs(search: Search, formulation: Formulation) -> Turns:
    """`formulation` must hold every situation."""
    if not can_list_designs(search.problem):
        return
    problem, columns = search.problem, _design_columns(formulation)
    operating = operating_costs(formulation)
    build = build_costs(formulation)
    weights = problem.probability
    if search.best is not None and (cost := verify(problem, search.best).cost):
        weights = supporting_weights(problem.objective, cost.operating, weights)
    program = replace(formulation.program, cost=build + weights @ operating)
    pricing = _Pricing(search)
    order = itertools.count()
    waiting = [(0.0, next(order), _Region(program.lower[columns], program.upper[columns]))]
    settled = math.inf  # the least that a design outside the waiting regions can cost

    while waiting:
        if not search.running:
            yield
        inherited, _, region = heapq.heappop(waiting)
        elsewhere = min(settled, waiting[0][0]) if waiting else settled
        outcome = _solve(search, region.confining(program, columns), inherited, elsewhere)
        bound = math.inf if outcome.status == "infeasible" else max(outcome.bound, inherited)
        if outcome.status not in ("optimal", "infeasible") and not search.running:
            heapq.heappush(waiting, (bound, next(order), region))
        elif outcome.values is None or bound >= search.objective * (1 - search.gap):
            settled = min(settled, bound)
        else:
            plan = repaired_plan(formulation, outcome.values, search.remaining / 4)
            design = np.round(outcome.values[columns])
            objective, low, high = pricing.price(plan, design, region, program.cost[columns], bound)
            # The others in the box differ only in build cost, by no more than the solver's gap in their favour.
            underestimate = float(build @ outcome.values + weights @ pricing.operating)
            settled = min(settled, max(bound, objective - max(underestimate - bound, 0)))
            for part in region.without(low, high):
                heapq.heappush(waiting, (bound, next(order), part))
        proven = min(settled, waiting[0][0]) if waiting else settled
        search.prove(min(proven, search.objective))


def _solve(search: Search, program: Program, inherited: float, elsewhere: float) -> Outcome:
    request = search.request(
        gap=search.gap / 4,
        options=_QUICK,
        on_bound=lambda bound: search.prove(min(max(bound, inherited), elsewhere, search.objective)),
    )
    return search.solve_as_chosen(program, request)


class _Pricing:
    """All scenarios' cheapest routings on a design, or on the best design of a box, whatever it costs to build."""

    def __init__(self, search: Search) -> None:
        self._search, problem = search, search.problem
        unlimited = replace(problem.links, max_modules=np.full(problem.links.max_modules.shape, np.inf))
        on_load = tuple(rule for rule in problem.rules if "load" in rule.terms)
        routed = replace(problem, links=unlimited, rules=on_load, failures=Failures.none())
        # Any numbers in service must be possible, unless the design also fixes the orders that they come from.
        lead_time = problem.items.lead_time * _ties_load_to_orders(problem)
        items = replace(problem.items, at_most=problem.items.at_most + np.inf, lead_time=lead_time)
        self._formulation = Formulation(replace(routed, items=items), strong=False)
        self._columns = _design_columns(self._formulation)
        self._by_scenario = operating_costs(self._formulation)
        program, design = self._formulation.program, self._formulation.design
        bought = np.append(design.buy, design.items.ordered)
        program = _bounded(program, bought[bought != ABSENT], 0, np.inf)
        self._program = replace(program, cost=self._by_scenario.sum(axis=0))
        self._is_monotone = _is_monotone(routed)
        self.operating: Floats = np.zeros(len(problem.scenarios))

    def price(
        self, plan: Plan, design: Floats, region: _Region, prices: Floats, bound: float
    ) -> tuple[float, Floats, Floats]:
        """Offer the design. Gives its objective (0 if that stays unknown), and a box with the same z."""
        values = self._cheapest(design, design)
        if values is None:
            return 0.0, design, design
        self.operating = self._by_scenario @ values
        priced = self._formulation.plan(values)
        objective = self._search.offer(
            Plan(replace(priced.design, items=plan.design.items), {**plan.routings, **priced.routings}),
            cheapest=True,
        )
        if objective == math.inf or not self._is_monotone:
            return objective if objective < math.inf else 0.0, design, design
        used = needs(self._search.problem, priced.routings)[1]
        offered = self._formulation.design.owned != ABSENT
        needed = np.append(used, used[:, np.nonzero(offered)[1]].any(axis=0))
        items, counted = self._search.problem.items, _routing_items(self._search.problem)
        of_items = (used[:, items.link] | (items.size == 0))[:, counted]
        needed = np.append(needed, of_items)
        low, high = np.where(needed, design, region.lower), design.copy()
        if (low < design).any() and not self._changes_nothing(low, low):
            low = design
        affordable = np.flatnonzero((design < region.upper) & (bound + prices < self._search.objective))
        groups = [affordable] if len(affordable) else []
        while groups:
            group, higher = groups.pop(), high.copy()
            higher[group] = region.upper[group]
            if self._changes_nothing(design, higher):
                high = higher
            elif len(group) > 1:
                groups += np.array_split(group, 2)
        return objective, low, high

    def _changes_nothing(self, lower: Floats, upper: Floats) -> bool:
        values = self._cheapest(lower, upper)
        return values is not None and np.allclose(self._by_scenario @ values, self.operating, 1e-11, 0)

    def _cheapest(self, lower: Floats, upper: Floats) -> Floats | None:
        program = _bounded(self._program, self._columns, lower, upper)
        integer = program.integer & ~of_families(program, *DESIGN)
        request = self._search.overtime.request(gap=0, options=_QUICK, should_stop=None)
        outcome = solve_program(replace(program, integer=integer), request)
        return outcome.values if outcome.status == "optimal" else None


def _is_monotone(problem: Problem) -> bool:
    """Opening a link or adding a module takes no routing away: not by ECMP, nor by a rule on load."""
    return not problem.routing.decided_by_design and not any(
        rule.counts_money
        or rule.terms.keys() & {"bought", "ordered"}
        or any((terms.coefficient > 0).any() for name, terms in rule.terms.items() if name != "load")
        for rule in problem.rules
    )


def _design_columns(formulation: Formulation) -> Ints:
    """The variables that make a design: `kept` and `buy` follow from them."""
    design, problem = formulation.design, formulation.problem
    parts = [
        design.open,
        design.owned[design.owned != ABSENT],
        design.items.in_service[:, _routing_items(problem)],
    ]
    return np.concatenate(parts + [design.items.ordered] * _ties_load_to_orders(problem), axis=None)


def _routing_items(problem: Problem) -> Bools:
    """I: the items that can change which routings fit."""
    counted = (problem.items.size > 0) | _ties_load_to_orders(problem)
    for rule in problem.rules:
        if {"load", "in_service"} <= rule.terms.keys():
            counted[rule.terms["in_service"].subject] = True
    return counted


def _ties_load_to_orders(problem: Problem) -> bool:
    return any(
        "load" in rule.terms and (rule.counts_money or "ordered" in rule.terms) for rule in problem.rules
    )


def _bounded(program: Program, columns: Ints, least: Floats | float, most: Floats | float) -> Program:
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[columns], upper[columns] = least, most
    return replace(program, lower=lower, upper=upper)
