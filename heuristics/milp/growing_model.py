"""The MILP of the intact network, which gains the failures that its designs don't survive.

Most failures never bind. A design that survives those outside the model too is a solution of the whole spec.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ndc.base.arrays import Floats
from ndc.compiler.formulation import Formulation, is_aggregated
from ndc.compiler.program import Program
from ndc.compiler.repair import repaired_plan, route
from ndc.compiler.size import BYTES_TO_SOLVE, require_memory, situation_count
from ndc.heuristics.limits import model_size
from ndc.heuristics.search import Search
from ndc.plan.plan import Plan, Routing
from ndc.plan.verify.verifier import violations_of_routing
from ndc.problem.problem import Situation

_WHOLE_AT_ONCE = 4_000
"""Coefficients up to which solving with all failures is quicker than finding out which of them matter."""


def formulate(search: Search, situations: list[Situation] | None = None) -> Formulation:
    """The model that the user asked for, unless a solver could not hold it in memory."""
    problem, choice = search.problem, search.solver.formulation
    count = situation_count(problem) if situations is None else len(situations)
    require_memory(problem, count, is_aggregated(problem, choice, count), BYTES_TO_SOLVE)
    return Formulation(problem, situations, choice)


def best_solution(search: Search, formulation: Formulation) -> Floats | None:
    return formulation.start(plan) if (plan := search.best) else None


class GrowingModel:
    def __init__(self, search: Search, most_coefficients: float = math.inf) -> None:
        """Beyond `most_coefficients`, the failures that came first make room for new ones."""
        self._problem = problem = search.problem
        # Under ECMP on a fixed topology, checking a failure is all the work that stating it would be.
        is_settled = problem.routing.decided_by_design and problem.links.always_open.all()
        is_small = model_size(problem, situation_count(problem)) <= _WHOLE_AT_ONCE
        self._intact = problem.intact_situations()
        self.formulation = formulate(search, None if is_settled or is_small else self._intact)
        self._room = most_coefficients / model_size(problem, 1) - len(self._intact)
        self._fatal: list[Situation] = []

    @property
    def is_whole(self) -> bool:
        return len(self.formulation.situations) == situation_count(self._problem)

    def program(self, search: Search) -> Program:
        self.grow(search)
        return self.formulation.program

    def grow(self, search: Search) -> bool:
        """Take in the failures that have proved fatal, if there are any."""
        if not self._fatal:
            return False
        failures = [*self.formulation.situations[len(self._intact) :], *self._fatal]
        kept = failures[-int(max(min(self._room, len(failures)), 1)) :]
        self.formulation, self._fatal = formulate(search, self._intact + kept), []
        return True

    def refutes(self, search: Search, values: Floats) -> bool:
        """Offer a solution, unless its design fails in a situation that the model lacks."""
        if self.is_whole:
            search.offer(repaired_plan(self.formulation, values, search.remaining / 4))
            return False
        plan, survives = self.formulation.plan(values), True
        routings, known = dict(plan.routings), set(self.formulation.situations)
        # Larger steps save rounds, and take in failures that would not have bound in the end.
        enough = max(3, (len(known) - len(self._intact)) // 2)
        last: dict[int, Routing] = {}
        for situation in (each for each in self._heaviest_first(plan) if each not in known):
            if len(self._fatal) >= enough or not search.remaining:
                return True
            if not survives and situation.failure in (each.failure for each in self._fatal):
                continue
            routing = self._routed(search, plan, situation, last.get(situation.failure))
            if routing is None:
                survives = False
                self._fatal += [situation] * (situation not in self._fatal)
            elif not self._problem.routing.decided_by_design:
                last[situation.failure] = routing
                routings[situation] = _difference(
                    routings[situation.intact], routing, len(self._problem.arcs)
                )
        if survives:
            search.offer(Plan(plan.design, routings))
        return not survives

    def _heaviest_first(self, plan: Plan) -> Iterator[Situation]:
        """Failures by the capacity that they take down, and for each the periods and scenarios by their traffic."""
        problem, links = self._problem, self._problem.links
        traffic = problem.demands.volume.sum(axis=2) + np.maximum(problem.nodes.supply, 0).sum(axis=2)
        room = np.minimum(plan.design.installed(problem) * plan.design.open, traffic.max()).sum(axis=0)
        at_node = sum(
            np.bincount(end, room, len(problem.nodes.names)) for end in (links.source, links.target)
        )
        lost = problem.failures.links.sums(room) + problem.failures.nodes.sums(np.asarray(at_node))
        intact = sorted(self._intact, key=lambda each: -traffic[each.when])
        for failure, each in itertools.product(np.argsort(-lost, kind="stable").tolist(), intact):
            yield each._replace(failure=failure)

    def _routed(
        self, search: Search, plan: Plan, situation: Situation, like: Routing | None
    ) -> Routing | None:
        """The solver is asked only if no routing at hand will do."""
        problem = self._problem
        if not problem.routing.decided_by_design:
            best = search.best.routing(problem, situation) if search.best else None
            for routing in filter(None, (plan.routing(problem, situation), best, like)):
                if not any(violations_of_routing(problem, plan.design, situation, routing)):
                    return routing
        request = search.request(max(search.remaining / 50, 0.2), options={"mip_max_improving_sols": 1})
        return route(problem, plan.design, situation, request)[0]


def _difference(intact: Routing, routing: Routing, arc_count: int) -> Routing:
    """The routes of the demands that move. A random weight for each arc tells whether their shares are the same."""
    weight = np.random.default_rng(0).random(arc_count)
    width = max(intact.demand.max(initial=0), routing.demand.max(initial=0)) + 1
    before, after = (
        np.bincount(each.demand, each.share * each.paths.sums(weight), width) for each in (intact, routing)
    )
    return routing.take(np.flatnonzero((before != after)[routing.demand]))
