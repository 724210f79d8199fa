"""Rules on the design inside the searches: prices that adapt, and purchases that keep the rules."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats
from ndc.compiler.builder import ABSENT
from ndc.compiler.formulation import Formulation
from ndc.compiler.program import Program
from ndc.compiler.repair import STRICT
from ndc.compiler.solvers import highs, solve_program
from ndc.compiler.solvers.interface import Request
from ndc.plan.cost import build_cost
from ndc.plan.plan import Design, Plan
from ndc.plan.purchasing.cheapest import FORGIVEN, design_for
from ndc.plan.purchasing.item_rules import most_in_service
from ndc.plan.purchasing.tariff import Tariff
from ndc.plan.rule_values import built_part
from ndc.problem.problem import Problem
from ndc.problem.rules import Rule
from ndc.problem.transforms.prices import on_capacity, priceable, priced
from ndc.problem.transforms.relaxations import split

_RAISED, _LOWERED = 2.0, 0.7
"""What a price is multiplied by when its row is broken, and when it has room. Larger steps overshoot."""
_FIRST_MARKUP = 0.2
_PURCHASE_GAP = 5e-4


def design_model(problem: Problem) -> Formulation:
    """The design's variables, their costs and the rules on them, with no traffic."""
    return Formulation(replace(split(problem), path_limits=()), [])


def excess(problem: Problem, rule: Rule, design: Design) -> Floats:
    """R: by how much a design passes the rows' upper limits; or misses the lower ones, if that is more."""
    value = built_part(problem, rule, design)[0]
    return np.maximum(value - rule.upper, rule.lower - value) - 1e-10 * np.abs(value)


class RulePrices:
    """A price for each row of the rules on the design, such as a budget, by which the searches steer.

    While no rule binds and there are no items, the prices stay 0 and no solver runs.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = replace(
            problem, rules=tuple(rule for rule in problem.rules if "load" not in rule.terms)
        )
        self._whole = problem
        self.unpriced = Tariff.of(problem)
        """The tariff at the problem's own costs."""
        self._on_capacity = [on_capacity(problem, rule) for rule in self.problem.rules]
        """The rules as their prices reach the links."""
        self._pressure = [np.zeros(len(rule.upper)) for rule in self.problem.rules]
        """The part of a price that grows while no purchases for the needs keep its row."""
        self.prices: list[Floats] = [each.copy() for each in self._pressure]

    def tariff(self, prices: Sequence[Floats] | None = None) -> Tariff:
        """With the prices added to its costs: these, or else the present ones."""
        prices = self.prices if prices is None else prices
        return self.unpriced.at_prices_of(priced(self._whole, self._on_capacity, prices))

    def keeps(self, design: Design) -> bool:
        return not any((excess(self.problem, rule, design) > 0).any() for rule in self.problem.rules)

    def design(
        self, need: Floats, used: Bools, request: Request, polish_seconds: float = 0.0
    ) -> Design | None:
        """About the cheapest design for the T×L needs that keeps the rules, if there is one. Adapts the prices.

        A solver is asked if the purchasing piece breaks a rule. Otherwise it has `polish_seconds` to do better with the items.
        """
        design, unpriced = design_for(self.unpriced, need, used), [0 * each for each in self.prices]
        is_kept = self.keeps(design)
        if is_kept and not (len(self.problem.items) and request.time_limit):
            self._adapt(design, unpriced)
            return design
        program, values = self._holding(need, used), None
        duals = self._duals_around(design, program, request)
        seconds = min(request.time_limit, polish_seconds) if is_kept else request.time_limit
        if duals is not None and seconds:
            start = self._model.start(Plan(design, {})) if is_kept else None
            request = replace(request, time_limit=seconds, gap=_PURCHASE_GAP, options=STRICT, start=start)
            values = solve_program(program, request).values
        if values is None and not is_kept:
            self._adapt(design_for(self.tariff(), need, used), duals or unpriced)
            return self._bought_at_once(need, used)
        design = design if values is None else self._model.design.read(values)
        self._adapt(design, duals or unpriced)
        return design

    def _duals_around(self, design: Design, program: Program, request: Request) -> list[Floats] | None:
        """A site that has a chassis in the design keeps one, however little of it the relaxation would buy."""
        items, lower = self.problem.items, program.lower.copy()
        is_there = (design.equipment(self.problem).in_service >= 1) & (items.size == 0) & ~items.continuous
        lower[self._model.design.items.in_service[is_there]] = 1
        duals = self.duals(replace(program, lower=lower), request)
        return self.duals(program, request) if duals is None and is_there.any() else duals

    def _bought_at_once(self, need: Floats, used: Bools) -> Design | None:
        """Buying all in the first period is dear, but keeps any budget on the later ones.

        It stands in where the solver takes seconds to find its first design.
        """
        most, ever_used = (np.broadcast_to(each.max(axis=0), need.shape) for each in (need, used))
        design = design_for(self.unpriced, most, ever_used)
        return design if self.keeps(design) else None

    def marginal_prices(self, need: Floats, used: Bools, request: Request) -> list[Floats]:
        """What a unit more of each row's limit would save, in buying for these needs."""
        return self.duals(self._holding(need, used), request) or self.prices

    def duals(self, program: Program, request: Request) -> list[Floats] | None:
        """The rows' prices in the linear relaxation of the program, or None if that has no optimum."""
        solver = highs.loaded(program.relaxed(), request)
        solver.run()
        if solver.getModelStatus() != highs.highspy.HighsModelStatus.kOptimal:
            return None
        dual, spans = (
            np.array(solver.getSolution().row_dual),
            {family.name: family.span for family in program.rows},
        )
        numbers = (number for number, rule in enumerate(self._whole.rules, 1) if "load" not in rule.terms)
        return [
            np.maximum(-dual[spans.get(f"rule{number}", slice(0))], 0) * priceable(rule)
            for number, rule in zip(numbers, self._on_capacity)
        ]

    @cached_property
    def _model(self) -> Formulation:
        return design_model(self._whole)

    def _holding(self, need: Floats, used: Bools) -> Program:
        """The MILP of the purchases: the rules, the used links open, and each link holding its need."""
        part, links = self._model.design, self.problem.links
        period, link = np.nonzero(need * (1 - FORGIVEN) > links.capacity)
        # A continuous item would take up all that is forgiven.
        wanted = need * (1 - FORGIVEN / 2 * part.units.is_whole.all(axis=1))
        columns, lacking = part.units.columns[period, link], (wanted - links.capacity)[period, link]
        row, kind = np.nonzero(columns != ABSENT)
        entries = part.units.size[link[row], kind], (row, columns[row, kind])
        matrix = sparse.csr_array(entries, shape=(len(link), len(self._model.program.cost)))
        program = self._model.program.fixed(part.open[used], 1)
        return program.with_rows("need", "the link holds its need", matrix, lacking)

    def _adapt(self, design: Design, duals: list[Floats]) -> None:
        """Raise the prices of the rows that the design breaks, and lower those of the rows that have room."""
        if not self.problem.rules:
            return
        cost = build_cost(self.problem, design) or 1.0
        for rule, reaching, pressure in zip(self.problem.rules, self._on_capacity, self._pressure):
            over = excess(self.problem, rule, design)
            # At first a broken row is priced so that it adds a share to the cost of what it counts.
            first = (
                _FIRST_MARKUP
                * cost
                / (np.count_nonzero(over > 0) or 1)
                / np.abs(over + rule.upper).clip(1e-9)
            )
            is_loose = over < -0.02 * np.abs(rule.upper)
            eased = pressure * np.where(is_loose, _LOWERED, 1)
            pressure[:] = np.where(over > 0, np.maximum(_RAISED * pressure, first), eased) * priceable(
                reaching
            )
        self.prices = [np.maximum(pressure, dual) for pressure, dual in zip(self._pressure, duals)]


def most_installed(problem: Problem) -> Floats:
    """T×L: the capacity that a link may have under the rules that are about it alone."""
    most: Floats = np.full(problem.links.capacity.shape, np.inf)
    if len(problem.items):
        most = problem.links.most_installed + problem.items.capacity(most_in_service(problem), most.shape[1])
    for rule in (rule for rule in problem.rules if len(rule.terms) == 1 and not rule.spend.any()):
        quantity, (row, link, coefficient, period) = next(iter(rule.terms.items()))
        alone = (np.bincount(row)[row] == 1) & (coefficient > 0)
        limit = rule.upper[row[alone]] / coefficient[alone]
        if quantity == "installed":
            np.minimum.at(most, (period[alone], link[alone]), limit)
        elif quantity == "open":
            np.minimum.at(most, (period[alone], link[alone]), np.where(limit < 1, 0, np.inf))
    return most


def open_counts(problem: Problem, period: int) -> tuple[Floats, Floats]:
    """The rows that limit a sum of several links' `open` in a period: K×L weights, and K limits."""
    weights: list[Floats] = [np.zeros((0, len(problem.links.names)))]
    limits: list[Floats] = [np.zeros(0)]
    for rule in (rule for rule in problem.rules if is_count(rule)):
        row, link, coefficient, _ = rule.terms["open"]
        matrix = sparse.csr_array(
            (coefficient, (row, link)), shape=(len(rule.upper), len(problem.links.names))
        )
        chosen = np.flatnonzero(priceable(rule) & (rule.period == period) & (np.diff(matrix.indptr) > 1))
        weights.append(matrix[chosen].toarray())
        limits.append(rule.upper[chosen])
    rows = np.unique(np.column_stack([np.vstack(weights), np.concatenate(limits)]), axis=0)
    rows = rows[rows[:, :-1].sum(axis=1) > rows[:, -1]]
    rows /= rows[:, :-1].max(axis=1, keepdims=True, initial=0)
    return rows[:, :-1], rows[:, -1]


def is_count(rule: Rule) -> bool:
    """Whether the rule only counts the open links of each period."""
    return rule.terms.keys() == {"open"} and not rule.spend.any() and bool((rule.period >= 0).all())
