"""Benders' decomposition by situation: the LP of one situation that the master leaves out, and its cuts.

    f(y) = min over y' >= y of  z(y') + κ · price · (y' - y)

is the operating cost on design y if more could be bought at κ times the price. It is convex, finite, and
never above z(y), so its tangents bound z, and a design that cannot carry the traffic needs no other kind of cut.
That holds for any prices; the real ones make the cuts tight soonest.
"""

from dataclasses import replace

import highspy
import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.builder import ABSENT
from ndc.compiler.formulation import Formulation
from ndc.compiler.solvers import highs
from ndc.compiler.solvers.interface import Request
from ndc.heuristics.bounds.separators.linking import linking_rows
from ndc.heuristics.milp.rows import Cut
from ndc.heuristics.milp.variables import capacity_terms, operating_costs
from ndc.plan.plan import Routing
from ndc.plan.purchasing.rates import lowest_prices
from ndc.problem.problem import Problem, Situation


class Subproblem:
    """The design's variables come first in every formulation, so they have the master's numbers."""

    def __init__(self, problem: Problem, situation: Situation, form: str, cost_column: int) -> None:
        """`form` is the master's formulation, and `cost_column` its variable for this situation's operating cost."""
        self.situation, self._cost_column = situation, cost_column
        # The master keeps the rules on the design. Here they only still say which variables are free to vary.
        rules = tuple(
            rule
            if "load" in rule.terms
            else replace(rule, lower=rule.lower - np.inf, upper=rule.upper + np.inf)
            for rule in problem.rules
        )
        self._formulation = formulation = Formulation(
            replace(problem, rules=rules), [situation], form, strong=False
        )
        links, period = problem.links, situation.period
        columns = capacity_terms(formulation, period).columns
        items, item = problem.items, problem.items.on_links(len(links.names), only_sized=True)
        of_items = (items.cost + items.running_cost)[period, item]
        price = np.column_stack(
            [(links.open_cost + links.keep_cost)[period], lowest_prices(links)[period], of_items]
        )
        self._columns, self._price = columns[columns != ABSENT].astype(np.int32), price[columns != ABSENT]
        self._price += 1e-3 * (self._price.mean() or 1)
        self._most = formulation.program.upper[self._columns]
        program = formulation.program.with_rows("linking", "", *linking_rows(formulation))
        self._highs = highs.loaded(program.relaxed(), Request(options={"presolve": "off"}))
        cost = operating_costs(formulation).sum(axis=0)
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def tangent(self, values: Floats, markup: float) -> Cut | None:
        """The cut at the design in the master's `values`, with κ = `markup`. None if the LP has no optimum."""
        columns, price = self._columns, markup * self._price
        design = np.clip(values[columns], 0, self._most)
        self._highs.changeColsCost(len(columns), columns, price)
        self._highs.changeColsBounds(len(columns), columns, design, self._most)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        worth = price - np.maximum(np.array(self._highs.getSolution().col_dual)[columns], 0)
        least = self._highs.getInfo().objective_function_value - (price - worth) @ design
        # A tiny coefficient would be dropped by the solver. The row is weakened by what it could be worth.
        tiny = (np.abs(worth) < 1e-7) & np.isfinite(self._most)
        least -= np.maximum(worth[tiny], 0) @ self._most[tiny]
        return Cut(np.append(columns[~tiny], self._cost_column), np.append(worth[~tiny], 1), float(least))

    def routing(self, values: Floats) -> Routing | None:
        """After `tangent` at a whole design: its cheapest routing, unless the LP has bought more."""
        solution = np.array(self._highs.getSolution().col_value)
        if np.abs(solution[self._columns] - values[self._columns]).max() > 1e-7:
            return None
        return self._formulation.plan(solution).routings[self.situation]
