"""A bound as the sum of one-period bounds, with time going to the periods that are furthest from the best design.

Two things tie the periods together, and become terms of a Lagrangian function first. A rule on spending gets the price
that it has in buying for the best design's needs. A risk measure becomes an expectation, under the weights that
support it at the best design.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from ndc.base.arrays import Floats
from ndc.heuristics.construction.construct import first_routings
from ndc.heuristics.design_rules import RulePrices
from ndc.heuristics.search import Search, Turns
from ndc.plan.plan import Design, Plan
from ndc.plan.purchasing.cheapest import needs, provisioned
from ndc.plan.verify.verifier import verify
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.periods import (
    capacity_prices,
    period_problems,
    stays_in_its_period,
    total_traffic,
)
from ndc.problem.transforms.prices import priced_allowance, priced_links
from ndc.problem.transforms.relaxations import intact
from ndc.problem.transforms.risk import supporting_weights

FOR_BOUNDS = {"mip_heuristic_effort": 0.0, "mip_allow_restart": False, "mip_pscost_minreliable": 2}


class Period:
    """A problem with one period, and what is proven of it."""

    def __init__(self, number: int, problem: Problem, report: Callable[[], None]) -> None:
        self.number, self.problem, self._report = number, problem, report
        self.stake = float(capacity_prices(problem).mean() * total_traffic(problem)[0])
        self.bound, self.is_solved = 0.0, False
        self.prepare()

    def prepare(self) -> None:
        """For what a method keeps beside this."""

    def raise_to(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._report()

    def part_of(self, plan: Plan | None) -> Plan | None:
        """A plan's intact routings in this period, on what it has by then."""
        if plan is None:
            return None
        now = slice(self.number, self.number + 1)
        situations = self.problem.intact_situations()
        routings = {each: plan.routings[Situation(each.scenario, self.number)] for each in situations}
        return Plan(Design(plan.design.open[now], plan.design.buy.cumsum(axis=0)[now]), routings)

    def gap(self, search: Search) -> float:
        plan = self.part_of(search.best)
        cost = None if plan is None else verify(intact(self.problem), plan).cost
        if cost is None:
            return 0.1 * self.stake + 1e-9
        return max(cost.total * (1 - search.gap / 2) - self.bound, 0)


Part = TypeVar("Part", bound=Period)


class Decomposition(Generic[Part]):
    def __init__(self, search: Search, kind: type[Part]) -> None:
        terms = search.board.period_terms = search.board.period_terms or _terms(search)
        self._search, self._terms = search, terms
        problem = replace(
            search.problem, links=replace(search.problem.links, **terms.costs), probability=terms.weights
        )
        parts = [kind(number, part, self._report) for number, part in enumerate(period_problems(problem))]
        for part in parts:
            part.bound = terms.bounds[part.number]
        self.periods = sorted(parts, key=lambda period: (-period.stake, -period.number))
        """The one with the most at stake first."""

    def share_out(self, search: Search, work: Callable[[Part, Search], object]) -> bool:
        """The narrowest gaps go first, so that the time they don't need is left to the widest. False if none is open."""
        gaps = {period: period.gap(search) ** 0.7 for period in self.periods if not period.is_solved}
        waiting = sorted((period for period in gaps if gaps[period] > 0), key=gaps.__getitem__)
        for position, period in enumerate(waiting):
            phase = search.within(
                search.remaining * gaps[period] / sum(gaps[later] for later in waiting[position:])
            )
            if phase.running:
                work(period, phase)
        return bool(waiting)

    def branch_in_turns(self, search: Search, branch: Callable[[Part, Search], object]) -> Turns:
        """Share out each turn among the periods, until none has a gap left."""
        while True:
            for _ in search.rounds():
                if not self.share_out(search, branch):
                    return
            yield

    def _report(self) -> None:
        for period in self.periods:
            self._terms.bounds[period.number] = period.bound
        self._search.prove(math.fsum(self._terms.bounds) - self._terms.allowance)


class Terms(NamedTuple):
    """Kept on the board, so that each period has the best bound that any method has proven under the same terms."""

    costs: dict[str, Floats]
    weights: Floats
    allowance: float
    """The constant that the prices take from a bound."""
    bounds: list[float]


def _terms(search: Search) -> Terms:
    problem = search.board.problem
    has_risk = problem.objective.measure != "expected"
    tying = tuple(
        rule for rule in problem.rules if "load" not in rule.terms and not stays_in_its_period(rule)
    )
    best = search.best or (_stand_in(search) if tying or has_risk else None)
    links, weights, allowance = problem.links, problem.probability, 0.0
    if best is not None and has_risk and (cost := verify(replace(problem, rules=()), best).cost):
        weights = supporting_weights(problem.objective, cost.operating, weights)
    if best is not None and tying:
        rules = RulePrices(
            replace(problem, rules=tying + tuple(rule for rule in problem.rules if "load" in rule.terms))
        )
        prices = rules.marginal_prices(*needs(problem, best.routings), search.request(search.remaining / 10))
        links, allowance = priced_links(rules.problem, prices), priced_allowance(rules.problem, prices)
    costs = {name: getattr(links, name) for name in ("open_cost", "keep_cost", "module_cost")}
    return Terms(costs, weights, allowance, [0.0] * len(problem.periods))


def _stand_in(search: Search) -> Plan | None:
    """A plan that may break the rules. The terms are chosen only once, often before a design that keeps them is found."""
    problem = search.board.problem
    if problem.routing == "ecmp":
        return None
    routings = first_routings(search.whole.within(search.remaining / 5), problem.links, may_solve=False)
    return None if routings is None else provisioned(problem, routings)
