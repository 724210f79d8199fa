"""Routings of lowest peak utilization for all situations of a design, within one time limit.

Every situation first gets a routing, whatever the time: by detours, or on a large network from a plan. The time then goes
to the few fullest, to those that are undecided, and to the rest. Situations that differ only by a factor on all traffic are
one search.
"""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ndc.analysis.evaluation.balance import StrainSearch
from ndc.analysis.evaluation.limits import Limits, ratio
from ndc.analysis.evaluation.routed import difference_of, single_block
from ndc.analysis.evaluation.task import Task, task_of
from ndc.base.arrays import Floats, Ints
from ndc.heuristics.ecmp.loads import Cell, LoadBlock
from ndc.heuristics.limits import is_large
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan, Routing
from ndc.plan.tolerances import TOLERANCE
from ndc.plan.traffic import Traffic
from ndc.problem.problem import INTACT, Problem, Situation

_MOST_KEPT = 30_000_000
"""The most numbers kept in the failures' routings. Beyond it only loads are kept, and a search restarts each time."""
_SLICES = (3, 20, 1000)
"""For each sweep, how many even shares of the time one search may take. Most take far less than theirs."""
_FULLEST = 5


class _Given(NamedTuple):
    """What the plan's own routing of a failure comes to."""

    strain: float
    nominal: Floats  # C
    worst: Floats  # C


class _Search:
    """A search that situations with proportional traffic share. Its routing may be dropped to save memory."""

    def __init__(
        self, start: Callable[[], StrainSearch], traffic: float, given: _Given | None = None
    ) -> None:
        """With a `given` result, the search starts only once it has time."""
        self._start, self.traffic = start, traffic
        self.factors: list[float] = []
        self.balance: StrainSearch | None = None if given else start()
        self.bound = 0.0
        self._note(given or self.balance)

    @property
    def is_proven(self) -> bool:
        return self.strain <= self.bound * (1 + TOLERANCE) and not self.is_too_long

    @property
    def urgency(self) -> tuple[bool, float]:
        is_open = any(self.bound * each <= 1 + TOLERANCE < self.strain * each for each in self.factors)
        return is_open or self.is_too_long, self.strain * max(self.factors)

    def improve(self, seconds: float, rng: np.random.Generator) -> None:
        balance = self.balance or self._start()
        balance.bound = self.bound
        balance.improve(seconds, rng)
        self.bound = balance.bound
        if self.balance or balance.strain < self.strain:
            self._note(balance)

    def _note(self, result: StrainSearch | _Given | None) -> None:
        assert result is not None
        self.strain, self.nominal, self.worst = result.strain, result.nominal, result.worst
        self.is_given = isinstance(result, _Given)
        self.is_too_long = isinstance(result, StrainSearch) and bool(len(result.too_long))


class _Scaled(NamedTuple):
    """A situation's view of a shared search: it has `traffic` times its loads, and `factor` times its strain."""

    search: _Search
    traffic: float
    factor: float


class _Entry(NamedTuple):
    peak: _Scaled
    strain: _Scaled
    """The search for the least strain. It is the one for the peak, unless links may be filled to different shares."""
    unrouted: Ints
    lost_supplies: float


class LowestPeak:
    """Searches for each situation's routing of lowest peak. `plan`, if given, has well-formed routings to start from."""

    def __init__(self, problem: Problem, limits: Limits, plan: Plan | None) -> None:
        self._problem, self._limits, self._plan = problem, limits, plan
        self.entries: dict[Situation, _Entry] = {}
        self._searches: dict[Hashable, _Search] = {}
        self._preferred: dict[Situation, tuple[Routing, Loads]] = {}
        self._kept, self._rng = 0, np.random.default_rng(0)

    def run(self, seconds: float, progress: Callable[[float], object]) -> None:
        problem, began = self._problem, time.monotonic()
        situations, intact = problem.situations(), problem.intact_situations()

        def report() -> None:
            used = (time.monotonic() - began) / seconds if seconds > 0 else 1
            progress(min(used, 0.5 + 0.5 * len(self.entries) / len(situations)))

        for situation in intact:
            self._enter(situation)
        # The detours round failures start from the intact routings, so those come first.
        self._sweep(_SLICES[0], began + seconds / (4 if problem.survive else 1), report)
        if self._plan is not None and is_large(problem) and not problem.has_supplies:
            self._enter_as_planned(self._plan, report)
        for situation in situations[len(intact) :]:
            if situation not in self.entries:
                self._enter(situation)
                report()
        for slices in _SLICES:
            self._sweep(slices, began + seconds, report)

    def prefer(self, situation: Situation, routing: Routing, loads: Loads) -> None:
        """Show this routing of an intact situation, unless its peak is higher. It must keep all limits."""
        (search, traffic, _), capacity = self._shown(situation), self._limits.capacity[situation.period]
        own, found = (ratio(each, capacity).max(initial=0) for each in (loads.worst, traffic * search.worst))
        if own <= found * (1 + TOLERANCE):
            self._preferred[situation] = routing, loads

    def blocks(
        self, cells: Iterable[Cell] | None = None, failures: Ints | None = None
    ) -> Iterator[LoadBlock]:
        for situation in _situations_of(self._problem, cells, failures):
            search, traffic, _ = self._shown(situation)
            nominal, worst = traffic * search.nominal, traffic * search.worst
            if preferred := self._preferred.get(situation):
                nominal, worst = preferred[1].nominal, preferred[1].worst
            yield single_block(situation, nominal, worst, self.entries[situation].unrouted)

    def routing(self, situation: Situation) -> Routing:
        if preferred := self._preferred.get(situation):
            return preferred[0]
        routing = _routing_of(self._shown(situation))
        assert routing is not None
        return routing

    def difference(self, situation: Situation) -> tuple[Ints, Routing] | None:
        shown = self._shown(situation)
        routing = (
            self._plan.routing(self._problem, situation)
            if self._plan and shown.search.is_given
            else _routing_of(shown)
        )
        if routing is None:
            return None
        return difference_of(self._problem, self.routing(situation.intact), routing)

    def _shown(self, situation: Situation) -> _Scaled:
        """The routing of lowest peak if it keeps all limits, and otherwise the one that keeps them best."""
        peak, strain = self.entries[situation][:2]
        if peak.search is strain.search or peak.search.is_too_long:
            return strain
        found = ratio(peak.traffic * peak.search.worst, self._limits.ceiling(situation)).max(initial=0)
        if self._limits.sums(situation):
            task, routing = self._task(situation), _routing_of(peak)
            found = task.strain(task.loads(routing)) if routing else np.inf
        return peak if found <= 1 + TOLERANCE else strain

    def _task(self, situation: Situation, is_for_peak: bool = False) -> Task:
        limits, capacity = self._limits, self._limits.capacity[situation.period]
        if is_for_peak:
            return task_of(self._problem, situation, capacity, capacity)
        ceiling, sums = limits.ceiling(situation), tuple(limits.sums(situation))
        return task_of(self._problem, situation, capacity, ceiling, sums)

    def _enter_as_planned(self, plan: Plan, report: Callable[[], None]) -> None:
        """The failures under which the plan's routing is on links that are up and have capacity."""
        problem = self._problem
        for batch in Traffic.of(problem, plan).under_failures():
            capacity = self._limits.capacity[batch.intact.period]
            has_capacity = np.bincount(problem.arcs.channel_link, capacity > 0) > 0
            for position, (nominal, worst) in enumerate(zip(batch.nominal, batch.worst(batch.nominal > 0))):
                if not nominal[~(batch.working[position] & (capacity > 0))].any():
                    situation = batch.situation(position)
                    unrouted = np.flatnonzero(problem.cut_off(problem.working(situation) & has_capacity))
                    self._record(situation, partial(self._as_given, situation, nominal, worst), unrouted, 0.0)
            report()

    def _as_given(self, situation: Situation, nominal: Floats, worst: Floats, is_for_peak: bool) -> _Scaled:
        ceiling = self._limits.capacity[situation.period] if is_for_peak else self._limits.ceiling(situation)
        given = _Given(float(ratio(worst, ceiling).max(initial=0)), nominal, worst)
        search = self._searches[situation, is_for_peak] = _Search(
            partial(self._start, situation, is_for_peak), 1.0, given
        )
        return _Scaled(search, 1.0, 1.0)

    def _enter(self, situation: Situation) -> None:
        task = self._task(situation, is_for_peak=True)

        def scaled(is_for_peak: bool) -> _Scaled:
            return self._share(situation, task if is_for_peak else self._task(situation), is_for_peak)

        self._record(situation, scaled, task.unrouted, task.lost_supplies)

    def _record(
        self, situation: Situation, scaled: Callable[[bool], _Scaled], unrouted: Ints, lost_supplies: float
    ) -> None:
        """`scaled` gives the situation's search for the peak, or for the strain."""
        capacity, ceiling, peak = (
            self._limits.capacity[situation.period],
            self._limits.ceiling(situation),
            scaled(True),
        )
        limited = (capacity > 0) & np.isfinite(ceiling)
        allowed = ceiling[limited] / capacity[limited]
        share = float(allowed[0]) if len(allowed) else 1.0
        if share > 0 and np.allclose(allowed, share, rtol=1e-12, atol=0) and not self._limits.sums(situation):
            strain = peak._replace(factor=peak.factor / share)
        else:
            strain = scaled(False)
        peak.search.factors.append(strain.factor if strain.search is peak.search else 0.0)
        strain.search.factors.append(strain.factor)
        self.entries[situation] = _Entry(peak, strain, unrouted, lost_supplies)

    def _start(self, situation: Situation, is_for_peak: bool) -> StrainSearch:
        return StrainSearch(self._task(situation, is_for_peak), *self._starts(situation))

    def _share(self, situation: Situation, task: Task, is_for_peak: bool) -> _Scaled:
        if (key := task.scale_free_digest()) not in self._searches:
            search = _Search(partial(self._start, situation, is_for_peak), task.traffic)
            self._searches[key] = search
            if situation.failure != INTACT and search.balance:
                self._kept += 3 * len(task.volume) + len(search.balance.routing.paths.values)
                search.balance = search.balance if self._kept <= _MOST_KEPT else None
        factor = task.traffic / self._searches[key].traffic
        return _Scaled(self._searches[key], factor, factor)

    def _starts(self, situation: Situation) -> list[Routing]:
        starts = [] if self._plan is None else [self._plan.routing(self._problem, situation)]
        if situation.failure != INTACT:
            starts.append(self.routing(situation.intact))
        return [_with_flow_times(each, self._problem.carried_supplies(situation)) for each in starts]

    def _sweep(self, slices: int, deadline: float, report: Callable[[], None]) -> None:
        waiting = [search for search in self._searches.values() if not search.is_proven]
        waiting.sort(key=lambda search: search.urgency[1])
        # The last goes first. The few fullest set the peak and the growth factor, so they don't wait.
        waiting[:-_FULLEST] = sorted(waiting[:-_FULLEST], key=lambda search: search.urgency)
        while waiting and (left := deadline - time.monotonic()) > 0:
            # What decides the verdict comes before the peaks of situations that are known to hold or to fail.
            is_urgent = waiting[-1].urgency[0]
            rivals = (
                sum(search.urgency[0] for search in waiting[-200:]) if is_urgent else min(len(waiting), 200)
            )
            waiting.pop().improve(left * min(slices / rivals, 0.75 if waiting else 1), self._rng)
            report()


def _routing_of(share: _Scaled) -> Routing | None:
    balance = share.search.balance
    return None if balance is None else _with_flow_times(balance.routing, share.traffic)


def _with_flow_times(routing: Routing, factor: float) -> Routing:
    return routing if routing.flow is None else replace(routing, flow=routing.flow * factor)


def _situations_of(
    problem: Problem, cells: Iterable[Cell] | None, failures: Ints | None
) -> Iterator[Situation]:
    chosen = range(len(problem.failures)) if failures is None else failures.tolist()
    for cell in [each[:2] for each in problem.intact_situations()] if cells is None else cells:
        for failure in (INTACT, *chosen):
            yield Situation(*cell, failure)
