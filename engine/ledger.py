"""The record of a solve: the best design, the proven bounds, and how both moved."""

import math
import time

from ndc.heuristics.board import Found, News, Proved, Warned
from ndc.plan.for_free import with_what_is_free
from ndc.plan.solution import Progress, Solution, Status, relative_gap
from ndc.problem.problem import Problem
from ndc.problem.transforms.costs import cost_step

_NOISE = 1e-9
_CONTRADICTION = 1e-5
"""A design may lean on the verifier's tolerance, so a bound may pass it by a little. More is a fault."""


class Disrupted(Warned):
    """A warning that the search has lost a worker or a method, so that its result is not all that the settings give."""


class Ledger:
    def __init__(self, problem: Problem, gap: float, began: float) -> None:
        self._problem, self._gap, self._began = problem, gap, began
        self._step = cost_step(problem)
        self.best: Found | None = None
        self._bounds: dict[str, float] = {}
        self._distrusted: set[str] = set()
        self.reason: str | None = None
        self.history: list[Progress] = []
        self.warnings: list[str] = []
        self.is_disrupted = False

    @property
    def objective(self) -> float | None:
        return None if self.best is None else self.best.cost.total

    @property
    def bound(self) -> float | None:
        # Costs are at least 0.
        bound = max(self._bounds.values(), default=None if self.best is None else 0.0)
        return bound if bound is None or self.objective is None else min(bound, self.objective)

    @property
    def status(self) -> Status:
        if self.best is None:
            return "infeasible" if self.bound == math.inf else "unknown"
        gap = relative_gap(self.objective, self.bound)
        return "optimal" if gap is not None and gap <= self._gap + _NOISE else "feasible"

    @property
    def is_settled(self) -> bool:
        return self.status == "optimal" or (self.status == "infeasible" and self.reason is not None)

    def known(self) -> list[News]:
        """What a new worker should be told."""
        return [*filter(None, [self.best]), *(Proved(*entry) for entry in self._bounds.items())]

    def enter(self, news: News) -> News | None:
        """Gives what others should hear of it, if anything."""
        if isinstance(news, Warned):
            self.warn(news.text)
            self.is_disrupted |= isinstance(news, Disrupted)
            return None
        before = self.objective, self.bound
        if isinstance(news, Found):
            if self.objective is None or news.cost.total < self.objective:
                self.best = news
        elif news.method not in self._distrusted:
            # Whoever asks for the relaxation wants its value, not the next whole cost.
            news = news if news.method == "lp" else news._replace(bound=self._rounded_up(news.bound))
            self._bounds[news.method] = max(news.bound, self._bounds.get(news.method, 0))
            self.reason = self.reason or news.reason
        self._drop_contradicted()
        if (self.objective, self.bound) == before:
            return None
        if isinstance(news, Proved) and news.method in self._distrusted:
            return None
        if self.bound != math.inf:
            self._record(
                Progress(round(time.monotonic() - self._began, 3), self.objective, self.bound, news.method)
            )
        return news

    def discount(self, seconds: float) -> None:
        """Take time that has passed off the clock."""
        self._began += seconds
        now = round(time.monotonic() - self._began, 3)
        self.history = [step._replace(seconds=min(step.seconds, now)) for step in self.history]

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def solution(self, message: str | None = None) -> Solution:
        best, status = self.best, self.status
        best = best and Found(best.method, *with_what_is_free(self._problem, best.plan, best.cost))
        return Solution(
            problem=self._problem,
            status=status,
            plan=best.plan if best else None,
            cost=best.cost if best else None,
            bound=None if status == "infeasible" else self.bound,
            method=best.method if best else self.history[-1].method if self.history else None,
            seconds=time.monotonic() - self._began,
            history=tuple(self.history),
            message=None if best else self.reason or message,
            warnings=tuple(self.warnings),
            interrupted=self.is_disrupted and status in ("feasible", "unknown"),
        )

    def _record(self, step: Progress) -> None:
        """A bound can creep up thousands of times: of those in one fifth of a second, the last is kept."""
        if len(self.history) > 1:
            earlier, last = self.history[-2:]
            if earlier.objective == last.objective == step.objective and step.seconds - earlier.seconds < 0.2:
                self.history.pop()
        self.history.append(step)

    def _rounded_up(self, bound: float) -> float:
        if not self._step or not math.isfinite(bound):
            return bound
        return max(bound, self._step * math.ceil(bound * (1 - 1e-7) / self._step - 1e-6))

    def _drop_contradicted(self) -> None:
        for method, bound in list(self._bounds.items()):
            if (
                self.objective is not None
                and bound > self.objective * (1 + _CONTRADICTION) + _NOISE * self._step
            ):
                self.warn(
                    f"{method} claimed a bound of {bound:.10g}, above a verified design; its bounds are ignored"
                )
                self._distrusted.add(method)
                del self._bounds[method]
                self.reason = None
                self.history = [
                    step._replace(bound=None) if (step.bound or 0) > self.objective else step
                    for step in self.history
                ]
