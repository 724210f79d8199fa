"""What a method is given: the problem, a deadline, a random generator, and a place to report to."""

import contextlib
import itertools
import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ndc.base.diagnostics import listing
from ndc.compiler.program import Program
from ndc.compiler.solvers import solve_program, trust
from ndc.compiler.solvers.interface import Outcome, Request, SolverFailure
from ndc.heuristics.board import Board, Warned
from ndc.heuristics.routers.cheapest import on_shortest_paths, routed_cheapest
from ndc.plan.cost import needs_cheapest_routing
from ndc.plan.plan import Design, Plan, usable_capacity
from ndc.plan.purchasing.cheapest import provision
from ndc.problem.problem import Problem
from ndc.problem.traits import Trait, traits_of
from ndc.problem.transforms.costs import faintest_share


@dataclass(frozen=True)
class SolverChoice:
    """The user's wishes for the MIP. The small models inside heuristics always go to HiGHS."""

    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    formulation: str | None = None
    threads: int | None = None
    verbose: bool = False


Turns = Iterator[None]
"""A method that yields at the end of each turn, and goes on from there in the next."""


@dataclass
class Turn:
    """The portfolio's account with one method. All phases of a search share it, so it holds across turns."""

    end: float = math.inf
    """When the present turn ends."""
    saved: float = 0.0
    """By how much the method's designs have lowered the best cost in this turn."""
    bounds: list[tuple[float, float]] = field(default_factory=lambda: [(-math.inf, 0.0)])
    """When the method's own bound rose, and to what. Another method's may be higher."""
    is_preparing: bool = False
    """Set by a method that ends its turn in the middle of work whose gain does not show yet."""

    @property
    def bound(self) -> float:
        return self.bounds[-1][1]

    def bound_at(self, moment: float) -> float:
        """The method's own bound at that moment, or its first one if that came later."""
        return max(bound for count, (when, bound) in enumerate(self.bounds) if when <= moment or count == 1)


@dataclass
class Incumbent:
    """The best design of a search that has started again, and takes no notice of the others' designs."""

    best: Plan | None = None
    objective: float = math.inf


@dataclass(frozen=True)
class Search:
    """A method's view of a solve. `best`, `objective` and `bound` also improve from outside, as other workers report.

    A *phase* is a copy with an earlier deadline, for one part of a method. Make phases anew in each turn.
    """

    board: Board
    method: str
    deadline: float
    """On the clock of `time.monotonic`."""
    rng: np.random.Generator
    gap: float = 1e-4
    options: Mapping[str, Any] = field(default_factory=dict)
    solver: SolverChoice = field(default_factory=SolverChoice)
    threads: int = 1
    """That a method may keep busy."""
    relaxation: Problem | None = None
    """What the method sees in place of the board's problem. Its bounds hold; its plans may need repair."""
    final_deadline: float = 0.0
    """In a phase, the deadline of the whole search."""
    turn: Turn = field(default_factory=Turn)
    is_in_turn: bool = True
    """It stops at the end of the turn, as well as at its deadline."""
    own_best: Incumbent | None = None
    """Stands in for the board's best design once the search has started again."""
    repair: Callable[["Search", Plan], float] | None = None
    """With a `relaxation`: makes one of its plans fit the whole problem, and offers that."""

    @property
    def problem(self) -> Problem:
        return self.relaxation or self.board.problem

    @property
    def best(self) -> Plan | None:
        """The best plan so far, if any. A method that works on a relaxation of ECMP gets none: it has no routings."""
        has_routings = (
            not self.board.problem.routing.decided_by_design or self.problem.routing.decided_by_design
        )
        best = (self.own_best or self.board).best if has_routings else None
        if best is None or len(self.problem.items) == len(self.board.problem.items):
            return best
        return _with_modules(self.problem, self.board.problem, best)

    @property
    def whole(self) -> "Search":
        """The same search on the problem itself, without its relaxation."""
        return replace(self, relaxation=None, repair=None)

    @property
    def overtime(self) -> "Search":
        """The same search without the limits of phase and turn: to finish a result that would otherwise be lost."""
        return replace(self, deadline=max(self.deadline, self.final_deadline), is_in_turn=False)

    def on(self, relaxation: Problem, repair: Callable[["Search", Plan], float]) -> "Search":
        return self if relaxation is self.problem else replace(self, relaxation=relaxation, repair=repair)

    @property
    def objective(self) -> float:
        """The cost of `best`; infinite until there is a design."""
        return (self.own_best or self.board).objective

    @property
    def bound(self) -> float:
        return self.board.bound

    @property
    def remaining(self) -> float:
        """Seconds until the phase or the turn ends."""
        end = min(self.deadline, self.turn.end) if self.is_in_turn else self.deadline
        return max(end - time.monotonic(), 0.0)

    @property
    def running(self) -> bool:
        """There is time left, and the gap is still open."""
        return self.remaining > 0 and self.bound < self.board.objective * (1 - min(self.gap, 0.999999))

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
        final = max(self.deadline, self.final_deadline)
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds), final_deadline=final)

    def phase(self, seconds: float) -> "Search":
        """Like `within`, unless the search is repeatable: then the clock must not end a phase."""
        return self if self.repeatable else self.within(seconds)

    def request(self, seconds: float = math.inf, **settings: Any) -> Request:
        """The settings for a solver call that ends with this search at the latest."""
        defaults = {"gap": self.gap, "threads": self.solver.threads, "should_stop": lambda: not self.running}
        seed = int(self.rng.integers(2**31))
        return Request(min(seconds, self.remaining), seed=seed, **{**defaults, **settings})

    def solve_as_chosen(self, program: Program, request: Request) -> Outcome:
        """Solve with the user's solver and options. The request's own options are for HiGHS alone."""
        name, given = self.solver.name, self.solver.options
        if loose := trust.loosening(name, given):
            self.warn(f"{name}'s bounds are not used: they are not known to hold with {listing(loose)} set")
        request = replace(request, verbose=self.solver.verbose)
        chosen = replace(request, options={**(request.options if name == "highs" else {}), **given})
        if (share := faintest_share(self.problem)) >= trust.resolution(name):
            return solve_program(program, chosen, name)
        self.warn(f"{name} may overlook a volume of {share:.1g} of all traffic, so HiGHS checks its result")
        half = request.time_limit / 2
        ends = time.monotonic() + request.time_limit
        with contextlib.suppress(SolverFailure):
            found = solve_program(program, replace(chosen, time_limit=half, on_bound=None), name).values
            request = request if found is None else replace(request, start=found)
        return solve_program(program, replace(request, time_limit=ends - time.monotonic()))

    def offer(self, plan: Plan, *, cheapest: bool = False) -> float:
        """Verify a plan, and keep it if it is the best. Gives its objective, infinite if it fails.

        A risk measure doesn't press every scenario to its cheapest routing, and the semideviation is
        defined only on those. So unless the caller vouches for them, they are found here.
        """
        problem = self.problem
        if self.repair is not None:
            return self.repair(self.whole, plan)
        if needs_cheapest_routing(problem) and not problem.routing.decided_by_design and not cheapest:
            job = self.overtime
            rerouted, proven = job.within(max(job.remaining / 5, 1))._routed_cheapest(plan)
            standing = rerouted if proven else on_shortest_paths(problem, plan)
            if standing is None or not (proven or replace(self, deadline=0)._routed_cheapest(standing)[1]):
                return math.inf
            plan = standing
        elif Trait.RISK in traits_of(problem) and not problem.routing.decided_by_design and not cheapest:
            rerouted, _ = self.within(max(self.remaining / 20, 0.5))._routed_cheapest(plan)
            return min(self.offer(each, cheapest=True) for each in (rerouted, plan))
        before, verdict = self.board.objective, self.board.offer(self.method, plan)
        objective = self.board.working_cost(verdict.cost) if verdict.ok and verdict.cost else math.inf
        if objective < before < math.inf:
            self.turn.saved += before - objective
        if self.own_best is not None and objective < self.own_best.objective:
            self.own_best.best, self.own_best.objective = plan, objective
        return objective

    def prove(self, bound: float) -> None:
        """Report a lower bound that holds for the whole spec."""
        if bound > self.turn.bound:
            self.turn.bounds.append((time.monotonic(), bound))
        self.board.prove(self.method, bound)

    def prove_infeasible(self, reason: str | None = None) -> None:
        self.board.prove(self.method, math.inf, reason)

    def warn(self, text: str) -> None:
        self.board.publish(Warned(text))

    def _routed_cheapest(self, plan: Plan) -> tuple[Plan, bool]:
        return routed_cheapest(self.problem, plan, lambda: self.request(should_stop=None))


@lru_cache(maxsize=1)
def _with_modules(relaxation: Problem, problem: Problem, plan: Plan) -> Plan:
    """A plan of a problem with items, as one of its relaxation that has modules in their place."""
    buy = provision(relaxation.links, usable_capacity(problem, plan.design), plan.design.open).buy
    return Plan(Design(plan.design.open, buy), plan.routings)
