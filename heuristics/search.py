"""What a method is given: the problem, a deadline, a random generator, and a place to report to."""

import itertools
import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ndc.compiler.repair import route
from ndc.compiler.solvers.interface import Request
from ndc.dsl.problem import Problem
from ndc.heuristics.board import Board, Warned
from ndc.plan.plan import Plan


@dataclass(frozen=True)
class SolverChoice:
    """The user's wishes for the MIP. The small models inside heuristics always go to HiGHS."""

    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    formulation: str | None = None
    threads: int | None = None
    verbose: bool = False


@dataclass(frozen=True)
class Search:
    """`best`, `objective` and `bound` also improve from outside, as other workers report."""

    board: Board
    method: str
    deadline: float
    """On the clock of `time.monotonic`."""
    rng: np.random.Generator
    gap: float = 1e-4
    options: Mapping[str, Any] = field(default_factory=dict)
    solver: SolverChoice = field(default_factory=SolverChoice)

    @property
    def problem(self) -> Problem:
        return self.board.problem

    @property
    def best(self) -> Plan | None:
        return self.board.best

    @property
    def objective(self) -> float:
        """Infinite until there is a design."""
        return self.board.objective

    @property
    def bound(self) -> float:
        return self.board.bound

    @property
    def remaining(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def running(self) -> bool:
        """There is time left, and the gap is still open."""
        return self.remaining > 0 and self.bound < self.objective * (1 - min(self.gap, 0.999999))

    @property
    def repeatable(self) -> bool:
        """Under an iteration limit nothing but the deadline itself may depend on the clock."""
        return bool(self.options.get("iterations"))

    def rounds(self) -> Iterator[float]:
        """Drives a main loop, giving the share of the iterations, or else of the time, that is used up."""
        limit, span = self.options.get("iterations"), self.remaining
        for done in range(limit) if limit else itertools.count():
            if not self.running:
                return
            yield done / limit if limit else 1 - self.remaining / span

    def within(self, seconds: float) -> "Search":
        """The same search with an earlier deadline, for one phase of a method."""
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def request(self, seconds: float = math.inf, **settings: Any) -> Request:
        """For a solver call that ends with this search at the latest."""
        defaults = {"gap": self.gap, "threads": self.solver.threads, "should_stop": lambda: not self.running}
        seed = int(self.rng.integers(2**31))
        return Request(min(seconds, self.remaining), seed=seed, **{**defaults, **settings})

    def offer(self, plan: Plan, *, cheapest: bool = False) -> float:
        """Verify a plan, and keep it if it is the best. Gives its objective, infinite if it fails.

        A risk measure doesn't press every scenario to its cheapest routing, and the semideviation is
        defined only on those. So unless the caller vouches for them, they are found here.
        """
        problem = self.problem
        if problem.objective.measure != "expected" and len(problem.scenarios) > 1 and not cheapest:
            rerouted, proven = self._routed_cheapest(plan)
            if problem.objective.measure == "semideviation":
                return self.offer(rerouted, cheapest=True) if proven else math.inf
            return min(self.offer(each, cheapest=True) for each in (rerouted, plan))
        verdict = self.board.offer(self.method, plan)
        return self.board.working_cost(verdict.cost) if verdict.ok and verdict.cost else math.inf

    def prove(self, bound: float) -> None:
        """Report a lower bound that holds for the whole spec."""
        self.board.prove(self.method, bound)

    def prove_infeasible(self, reason: str | None = None) -> None:
        self.board.prove(self.method, math.inf, reason)

    def warn(self, text: str) -> None:
        self.board.publish(Warned(text))

    def _routed_cheapest(self, plan: Plan) -> tuple[Plan, bool]:
        routings, proven = dict(plan.routings), True
        if self.problem.has_operating_costs:
            is_optional = self.problem.objective.measure != "semideviation"
            phase = self.within(max(self.remaining / 20, 0.5)) if is_optional else self
            for situation in self.problem.intact_situations():
                if not phase.remaining:
                    return Plan(plan.design, routings), False
                routing, exact = route(self.problem, plan.design, situation, phase.request(should_stop=None))
                proven &= exact and routing is not None
                if exact and routing is not None:
                    routings[situation] = routing
        return Plan(plan.design, routings), proven
