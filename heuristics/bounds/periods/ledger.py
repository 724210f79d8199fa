"""The best bound on each period that any method in this process has proven, and the terms under which they add up.

Two things tie the periods together, and become terms of a Lagrangian function. A rule on spending gets the price that
it has in buying for the best design's needs. A risk measure becomes an expectation, under the weights that support it
at the best design. The terms are chosen once, so that all methods bound the same one-period problems.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ndc.base.arrays import Floats
from ndc.heuristics.construction.construct import first_routings
from ndc.heuristics.design_rules import RulePrices
from ndc.heuristics.search import Search
from ndc.plan.plan import Plan
from ndc.plan.purchasing.cheapest import needs, provisioned
from ndc.plan.purchasing.tariff import Tariff
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Problem
from ndc.problem.rules import Rule
from ndc.problem.transforms.periods import stays_in_its_period
from ndc.problem.transforms.prices import priceable, priced, priced_allowance
from ndc.problem.transforms.risk import supporting_weights


class PeriodLedger:
    def __init__(self, search: Search) -> None:
        problem = search.board.problem
        self._period_count, self._weights = len(problem.periods), problem.probability
        self._by_method: dict[str, list[float]] = {}
        self._rules: tuple[Rule, ...] = ()
        self._prices: Sequence[Floats] = ()
        on_load = tuple(rule for rule in problem.rules if "load" in rule.terms)
        tying = tuple(
            rule for rule in problem.rules if not ("load" in rule.terms or stays_in_its_period(rule))
        )
        has_risk = problem.objective.measure != "expected"
        best = search.best or (_stand_in(search) if tying or has_risk else None)
        if best is not None and has_risk and (cost := verify(replace(problem, rules=()), best).cost):
            self._weights = supporting_weights(problem.objective, cost.operating, problem.probability)
        if best is not None and tying:
            # The rules on items decide how much of a budget goes on cards and the like.
            on_items = tuple(
                rule for rule in problem.rules if "in_service" in rule.terms and rule not in tying + on_load
            )
            pricing = RulePrices(replace(problem, rules=tying + on_items + on_load))
            prices = pricing.marginal_prices(
                *needs(problem, best.routings), search.request(search.remaining / 10)
            )
            self._rules, self._prices = tying, [price * priceable(rule) for rule, price in zip(tying, prices)]
        self.allowance = priced_allowance(self._rules, self._prices)
        """The constant that the rules' prices take from a bound."""

    @property
    def bounds(self) -> list[float]:
        """For each period, the best bound of any method."""
        return [max(each) for each in zip([0.0] * self._period_count, *self._by_method.values())]

    def priced(self, problem: Problem) -> Problem:
        """With the rules' prices in its costs, and the risk measure's weights as its probabilities."""
        return replace(priced(problem, self._rules, self._prices), probability=self._weights)

    def record(self, search: Search, bounds: Mapping[int, float]) -> None:
        """Enter bounds of some of the `period_problems` of the priced problem, and report the sum over all periods.

        The method's turn is credited only with the sum of its own bounds.
        """
        own = self._by_method.setdefault(search.method, [0.0] * self._period_count)
        for period, bound in bounds.items():
            own[period] = max(own[period], bound)
        search.prove(math.fsum(own) - self.allowance)
        search.board.prove(search.method, math.fsum(self.bounds) - self.allowance)


def ledger_of(search: Search) -> PeriodLedger:
    ledger = search.board.period_terms = search.board.period_terms or PeriodLedger(search.overtime)
    return ledger


def _stand_in(search: Search) -> Plan | None:
    """A plan that may break the rules, since the terms are often chosen before a design that keeps them is found."""
    problem = search.board.problem
    if problem.routing.decided_by_design:
        return None
    routings = first_routings(search.whole.within(search.remaining / 5), Tariff.of(problem), may_solve=False)
    return None if routings is None else provisioned(problem, routings)
