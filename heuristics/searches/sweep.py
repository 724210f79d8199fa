"""A sweep plans the periods one at a time, the heaviest first, each against ladders that price the whole horizon.

The heaviest period sets the pattern for the others, so its ladders stand for all. Rules on the design enter as prices,
and a risk measure as weights on the scenarios; both adapt from one sweep to the next.
"""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.design_rules import RulePrices, is_count, most_installed, open_counts
from ndc.heuristics.loads.ceilings import useful_capacity
from ndc.heuristics.search import Search, Turns
from ndc.plan.cost import needs_cheapest_routing
from ndc.plan.plan import Plan, Routing
from ndc.plan.purchasing.envelopes import Envelopes, envelopes_of
from ndc.plan.purchasing.ladders import Horizon, Ladders
from ndc.plan.purchasing.resources import is_resource
from ndc.plan.purchasing.shared_prices import Sharing, shared_ladders, unshared_ladders
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.periods import total_traffic
from ndc.problem.transforms.risk import supporting_weights

_MARGIN = 0.01
"""The share of the time that is kept back, so that the last sweep is offered before the deadline."""
_BUYING_SHARE, _LEAST_BUYING_SECONDS = 0.25, 1.5
"""For the MIP that buys within the rules. If it finds nothing in time, the whole sweep is lost."""
_POLISHING_SHARE = 0.06
"""For that MIP, if a design is at hand without it."""
_TRUST = 0.9
"""Prices on rules are applied a little short, so that what they make equally cheap still has an order."""


class Task(NamedTuple):
    """The costs that one period is to be planned against."""

    ladders: Ladders
    sharing: Sharing  # what the steps of several links cost together
    envelopes: Envelopes  # the same costs without their steps
    weights: Floats  # S: of the scenarios' operating costs
    leads: bool  # it is the first period of the sweep, which sets the pattern
    covered: Floats  # L: what the next period needs anyway; infinite if that is not planned yet


class PeriodSearch(Protocol):
    """A search for one period's design and routings. It keeps its state from one sweep to the next."""

    need: Floats  # L: the capacities that its last result needs
    operating: Floats  # S: what that result's routings pay

    def adopt(self, plan: Plan) -> None:
        """Also consider starting from a plan."""

    def follow(self, heavier: Any) -> None:
        """Also consider starting from what the search of the next heavier period has found."""

    def optimise(self, search: Search, task: Task) -> None:
        """Go on from the best start, for the time that `search` has."""

    def routings(self, search: Search) -> Mapping[Situation, Routing] | None:
        """Of its last result, or None if it has found none."""


class Sweep:
    def __init__(
        self,
        search: Search,
        make: Callable[[Search, int], PeriodSearch],
        keeps_counts: bool = False,
        shares: bool = True,
        least_seconds: Callable[[], float] = lambda: 0.0,
    ) -> None:
        """With `keeps_counts`, the period searches look after limits on the number of open links.

        Otherwise, where the best design is at such a limit, the links that it leaves closed stay so.
        Unless they heed what links share, such as ports, its average price is in each link's ladder.
        A period that would get less than `least_seconds` leaves its time to the others, and only follows.
        """
        self._least_seconds, self._shares = least_seconds, shares
        self._search, problem = search, search.problem
        self._traffic = traffic = total_traffic(problem)
        self._order = [int(period) for period in np.argsort(-traffic, kind="stable")]
        self._periods = {period: make(search, period) for period in self._order}
        self._rules, self._keeps_counts = RulePrices(problem), keeps_counts
        self._most = np.minimum(most_installed(problem), useful_capacity(problem).max())
        self._has_items = problem.items.give_capacity_to(np.arange(len(problem.links.names)))
        self._weights = problem.probability
        self._known = math.inf
        """The cost of the best design that the periods have found, or been told of."""
        # Time goes where the money is, though less than in proportion: light periods have the coarser steps.
        holding = self._rules.tariff().usual.sum(axis=(1, 2))
        self._time_share = np.sqrt((holding / (holding.sum() or 1) + 0.02) * traffic)
        self._time_share[self._order[0]] *= 2

    def turns(self, first_seconds: float, longest_seconds: float, growth: float = 3) -> Turns:
        """Sweep again and again, each time `growth` times as long. The last sweep of a turn takes all that is left of it.

        The short sweeps give early designs, and prices for the long ones.
        """
        search, job = self._search, self._search.overtime
        seconds, margin, holds_others = first_seconds, _MARGIN * job.remaining, False
        overrun = 0.0  # by how much sweeps have lately outlasted their time, in routing, buying and verifying
        while True:
            for _ in search.rounds():
                self._adopt_best()
                left_in_job = job.remaining - 1.5 * overrun - margin
                if overrun and left_in_job <= min(overrun, seconds / 4) and not search.repeatable:
                    return
                available = min(left_in_job, max(search.remaining - overrun, search.remaining / 2))
                ends_turn = available < (1 + growth / 2) * seconds + overrun and not search.repeatable
                seconds = available if ends_turn else seconds
                began, before = time.monotonic(), search.objective
                self._sweep(search.within(seconds), holds_others)
                holds_others = search.objective >= before and not holds_others and len(self._order) > 1
                overrun = max(time.monotonic() - began - seconds, 0.7 * overrun)
                seconds = min(max(growth * seconds, overrun), longest_seconds)
                if ends_turn:
                    break
            yield

    def _adopt_best(self) -> None:
        search = self._search
        if search.best is not None and search.objective < self._known:
            self._known = search.objective
            for period in self._periods.values():
                period.adopt(search.best)

    def _sweep(self, phase: Search, holds_others: bool) -> None:
        """With `holds_others`, each period is planned against the last needs of all others, so it may leave the pattern."""
        search, problem, traffic = self._search, self._search.problem, self._traffic
        prices = [
            _TRUST * price * (not (is_count(rule) and (self._keeps_counts or search.best is not None)))
            for rule, price in zip(self._rules.problem.rules, self._rules.prices)
        ]
        tariff, need = self._rules.tariff(prices), np.zeros(problem.links.capacity.shape)
        own_tariff = tariff
        if self._shares and len(problem.items):
            own = zip(self._rules.problem.rules, prices)
            own_tariff = self._rules.tariff([price * ~is_resource(problem, rule) for rule, price in own])
        seconds = phase.remaining
        for number in self._order * holds_others:
            need[number] = self._periods[number].need
        time_share = self._time_share / (self._time_share.sum() or 1)
        time_share[self._order[1:]] *= time_share[self._order[1:]] * phase.remaining >= self._least_seconds()
        for position, number in enumerate(self._order):
            period, leads, need[number] = self._periods[number], position == 0 and not holds_others, 0
            if position:
                period.follow(self._periods[self._order[position - 1]])
            stands_for = traffic / (traffic[number] or 1) * leads
            horizon = Horizon(
                own_tariff, need, stands_for, self._most_in(number), needs_cheapest_routing(problem)
            )
            envelopes = envelopes_of(tariff, number, need)
            later = need[number + 1 : number + 2]
            covered = later[0] if later.any() else np.full(len(problem.links.names), np.inf)
            weights = self._weights * max(stands_for.sum(), 1)
            ladders, sharing = (shared_ladders if self._shares else unshared_ladders)(horizon, number)
            task = Task(ladders, sharing, envelopes, weights, leads, covered)
            share = time_share[number] / (time_share[self._order[position:]].sum() or 1)
            period.optimise(search if search.repeatable else phase.within(phase.remaining * share), task)
            need[number] = period.need
            if not search.overtime.remaining:
                return
        self._offer(need, seconds)
        operating = np.sum([period.operating for period in self._periods.values()], axis=0)
        self._weights = _shifted_weights(problem, self._weights, operating)

    def _most_in(self, period: int) -> Floats:
        """L: what a link may have then. Modules stay, so the limits of later periods hold too, unless it has items."""
        limits, best = self._most[period:], self._search.best
        most = np.where(limits[0] > 0, np.where(limits > 0, limits, np.inf).min(axis=0), 0)
        most = np.where(self._has_items, limits[0], most)
        if not self._keeps_counts and best is not None:
            weights, counts = open_counts(self._search.problem, period)
            is_open = best.design.open[period]
            most[weights[weights @ is_open > counts - 1].any(axis=0) & ~is_open] = 0
        return most

    def _offer(self, need: Floats, sweep_seconds: float) -> None:
        search, job = self._search, self._search.overtime
        routings: dict[Situation, Routing] = {}
        request = job.request(
            min(job.remaining / 2, max(_BUYING_SHARE * sweep_seconds, _LEAST_BUYING_SECONDS))
        )
        design = self._rules.design(
            need, need > 0, request, math.inf if search.repeatable else _POLISHING_SHARE * sweep_seconds
        )
        if design is None:
            return
        for period in self._periods.values():
            if (own := period.routings(job)) is None:
                return
            routings.update(own)
        cost = search.offer(Plan(design, routings), cheapest=not needs_cheapest_routing(search.problem))
        self._known = min(self._known, cost)


def _shifted_weights(problem: Problem, weights: Floats, operating: Floats) -> Floats:
    """Towards the scenarios that the risk measure counts. None is forgotten, lest it be routed badly and take over."""
    supporting = supporting_weights(problem.objective, operating, problem.probability)
    return 0.5 * weights + 0.5 * (0.8 * supporting + 0.2 * problem.probability)
