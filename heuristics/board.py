"""The best design and the best bound known in a process. Only verified designs get on it."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from ndc.compiler.scaling import scale_of
from ndc.plan.cost import Cost
from ndc.plan.plan import Plan
from ndc.plan.verify.verifier import Verdict, verify
from ndc.problem.problem import Problem
from ndc.problem.transforms.headroom import with_headroom_folded_in
from ndc.problem.transforms.scale import Scale


class Found(NamedTuple):
    method: str
    plan: Plan
    cost: Cost


class Proved(NamedTuple):
    """An infinite bound says that the spec is infeasible, and `reason` may say why."""

    method: str
    bound: float
    reason: str | None = None


class Warned(NamedTuple):
    text: str


News = Found | Proved | Warned
"""What passes between processes, in the spec's own units."""


class Board:
    """Methods see `problem`, `best`, `objective` and `bound` in working units; `News` is in the spec's."""

    def __init__(
        self, original: Problem, publish: Callable[[News], None], scale: Scale | None = None
    ) -> None:
        self.scale = scale or scale_of(original)
        self._original, self._units = original, self.scale.units
        self._has_doubted = False
        self.publish = publish
        self.problem = self.scale.applied_to(with_headroom_folded_in(original))
        self.best: Plan | None = None
        self.objective = math.inf
        self.bound = 0.0
        self.period_terms: Any = None
        """What the bounds that add up over periods share, once one of them has run."""
        self._lock = threading.Lock()

    def offer(self, method: str, plan: Plan) -> Verdict:
        original = plan.in_spec_units(self._units)
        verdict = verify(self._original, original)
        if verdict.ok and verdict.cost and self.learn(found := Found(method, original, verdict.cost)):
            self.publish(found)
        return verdict

    def prove(self, method: str, bound: float, reason: str | None = None) -> None:
        """A `reason` vouches for the bound. Any other may rest on a solver's tolerances."""
        proven = bound * self._units.money if reason else self.scale.proven(bound)
        if not (reason or self._has_doubted) and (doubt := self.scale.doubt(bound)):
            self._has_doubted = True
            self.publish(Warned(doubt))
        if self.learn(proved := Proved(method, proven, reason)) or reason:
            self.publish(proved)

    def learn(self, news: News) -> bool:
        """Take news in. It may come from another thread. True if it is an improvement."""
        with self._lock:
            if isinstance(news, Found) and (objective := self.working_cost(news.cost)) < self.objective * (
                1 - 1e-12
            ):
                self.best, self.objective = self.working_plan(news.plan), objective
                return True
            if isinstance(news, Proved) and news.bound / self._units.money > self.bound:
                self.bound = news.bound / self._units.money
                return True
        return False

    def working_cost(self, cost: Cost) -> float:
        return cost.total / self._units.money

    def working_plan(self, plan: Plan) -> Plan:
        return plan.in_working_units(self._units)
