"""`admm`: sweeps over the periods. In each, a consensus solves the problem on the envelopes, and is then rounded."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.consensus.capacities import Curves, steps_holding
from ndc.heuristics.consensus.consensus import Consensus, Rigour
from ndc.heuristics.consensus.forest import Forest, forest_of
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.admm.rounding import Rounding, curves_of, effort_for
from ndc.heuristics.searches.admm.topology import can_choose_links, chosen_links
from ndc.heuristics.searches.sweep import Sweep, Task
from ndc.plan.plan import Plan, Routing
from ndc.plan.purchasing.envelopes import arc_prices
from ndc.problem.problem import Situation

_FEWEST_PASSES, _MOST_PASSES = 25, 20_000
"""Of one rounding. Fewer leave the steps to chance, and more gain less than a second rounding does."""
_RELAXING_PASSES, _RELAXING_SHARE, _AGREED = 150, 0.25, 0.005
"""Before a rounding: the most passes, the most of the time, and how near the needs must come to the capacities."""
_PASSES_WHEN_REPEATABLE = 150
_CHOOSING_SHARE = 0.4
"""Of a period's time, for choosing the links to open."""
_TIDYING_PASSES = 12
"""Tidying takes about as long as so many passes."""
_MEASURING_SHARE, _TIME_BETWEEN_MEASURES = 0.05, 8
"""Measuring the worst cases once, or tidying, may take this share of a period's time. Between two measures, the
passes get so many times as long as one takes."""


def run(search: Search) -> Turns:
    problem = search.problem
    is_usable = problem.most_installed.max(axis=0)[problem.arcs.link] > 0
    forest, pace = forest_of(problem, np.where(is_usable, arc_prices(problem), np.inf)), _Pace()
    sweep = Sweep(
        search,
        lambda own, period: TreeSearch(own, forest, period, pace),
        shares=False,
        least_seconds=lambda: 2 * _FEWEST_PASSES * pace.seconds_a_pass,
    )
    # A sweep without any time gives the first design: shortest paths, and detours.
    return sweep.turns(
        0.0 if search.board.best is None else search.overtime.remaining / 60, math.inf, growth=8
    )


@dataclass
class _Pace:
    """What the work has lately taken, in any period."""

    seconds_a_pass: float = 0.0
    """At an effort of 1."""
    seconds_to_measure: float = 0.0
    """For the worst cases of all cells."""

    def passes_within(self, search: Search) -> float:
        is_unknown = search.repeatable or not self.seconds_a_pass
        return _PASSES_WHEN_REPEATABLE if is_unknown else search.remaining / self.seconds_a_pass


@dataclass
class _Result:
    state: Consensus
    need: Floats  # L
    like: "_Result | None" = None
    """Another period's, if that has the same trees."""

    @cached_property
    def routings(self) -> list[Routing]:
        return self.like.routings if self.like else self.state.routings()


class TreeSearch:
    """The search of one period, as `Sweep` drives it."""

    def __init__(self, search: Search, forest: Forest, period: int, pace: _Pace) -> None:
        self._search, self._forest, self._period, self._pace = search, forest, period, pace
        problem = search.problem
        self._relaxed: Consensus | None = None
        """The state on the envelopes, from which each rounding starts."""
        self._heavier: TreeSearch | None = None
        self._best: _Result | None = None
        self._unit_costs = problem.unit_cost[:, period][:, problem.arcs.first_of_channel]
        self.need: Floats = np.zeros(len(problem.links.names))
        self.operating: Floats = np.zeros(len(problem.scenarios))

    def adopt(self, plan: Plan) -> None:
        """It starts from no other plan: paths don't make trees, and its prices matter more than its routings."""

    def follow(self, heavier: "TreeSearch") -> None:
        self._heavier = heavier

    def routings(self, search: Search) -> Mapping[Situation, Routing] | None:
        if self._best is None:
            return None
        return {Situation(scenario, self._period): each for scenario, each in enumerate(self._best.routings)}

    def optimise(self, search: Search, task: Task) -> None:
        self._task = task
        # A few passes would gain little, and cost a verification of their own.
        is_done = self._take_over() and self._pace.passes_within(search) < _FEWEST_PASSES
        if not is_done and can_choose_links(search.problem) and self._routed(search.overtime):
            self._choose_links(search)
        if not is_done and (state := self._routed(search.overtime)) is not None:
            if self._best is None:
                self._keep(state)
            curves = curves_of(self._search.problem, task, state.typical_need)
            self._relax(search, state, curves)
            to_tidy = self._seconds_to_tidy(search)
            rounding = search.phase(search.remaining - to_tidy)
            while rounding.running and self._pace.passes_within(rounding) >= _FEWEST_PASSES:
                self._round(rounding, state.copy(), curves)
                if search.repeatable:
                    break
            if to_tidy:
                self._tidy(search.overtime.phase(2 * to_tidy))
        if self._best is not None:
            self.need, self.operating = self._best.need, self._operating(self._best.state)

    def _take_over(self) -> bool:
        """The heavier period's prices give a start. True if its best trees serve as they are: the traffic is in proportion."""
        heavier, self._heavier = self._heavier, None
        if heavier is None or heavier._best is None or heavier._relaxed is None:
            return False
        self._relaxed = heavier._relaxed.in_period(self._period)
        if (here := heavier._best.state.in_period(self._period)).is_routed:
            self._consider(_Result(here, here.need(), like=heavier._best))
        return here.is_routed

    def _routed(self, search: Search) -> Consensus | None:
        problem, unit_costs = self._search.problem, self._task.weights[:, None] * self._unit_costs
        state = self._relaxed = self._relaxed or Consensus(self._search, problem, self._forest, self._period)
        return state if state.prepare(search, self._task.envelopes.rate, unit_costs) else None

    def _choose_links(self, search: Search) -> None:
        """Confines the relaxed state to the links that are worth their fixed costs."""
        problem, envelopes, state = self._search.problem, self._task.envelopes, self._relaxed
        assert state is not None
        has_room = self._task.ladders.room[self._task.ladders.highest] > 0
        length = state.rate[problem.arcs.channel_link] + self._task.weights @ self._unit_costs
        length = np.where(has_room[problem.arcs.link], length[problem.arcs.channel], np.inf)
        volume = problem.highest_volume[:, self._period].max(axis=0)
        phase = search.phase(_CHOOSING_SHARE * search.remaining)
        is_open = chosen_links(phase, volume, length, envelopes.fixed * has_room, state.is_open)
        self._relaxed = state.confined_to(is_open)

    def _relax(self, search: Search, state: Consensus, curves: Curves) -> None:
        """If a rounding is to follow, that gets most of the time."""
        has_rounding = self._pace.passes_within(search) >= 2 * _FEWEST_PASSES
        phase = search.phase(search.remaining * (_RELAXING_SHARE if has_rounding else 1))
        self._measure(search, state)
        for _ in range(_RELAXING_PASSES):
            if not phase.running:
                break
            rigour = Rigour(state.suitable_stiffness, effort_for(self._pace.passes_within(search)))
            need = self._pass(state, curves, 0 * state.capacity, rigour)
            if np.abs(need - state.capacity) @ state.rate <= _AGREED * (state.capacity @ state.rate):
                break
        self._keep(state)

    def _round(self, search: Search, state: Consensus, curves: Curves) -> None:
        pace, most = self._pace, _PASSES_WHEN_REPEATABLE if search.repeatable else _MOST_PASSES
        rounding, began = Rounding(curves, pace.passes_within(search)), time.monotonic()
        span = (
            math.inf if search.repeatable else search.remaining - pace.seconds_to_measure * state.is_measured
        )
        lowest, candidate, measured = self._cost_to_beat(), None, began
        for done in range(most):
            if (now := time.monotonic()) >= began + span or not search.running:
                break
            progress = max(done / most, (now - began) / span)
            need = self._pass(state, *rounding.stage(state, progress))
            if rounding.has_steps(progress) and (cost := self._cost(state, need)) < lowest:
                lowest, candidate = cost, state.copy()
            is_due = search.repeatable or now - measured > _TIME_BETWEEN_MEASURES * pace.seconds_to_measure
            if state.is_measured and is_due:
                if candidate is not None:
                    self._keep(candidate)
                    lowest, candidate = self._cost_to_beat(), None
                self._measure(search.overtime, state)
                measured = time.monotonic()
        self._keep(candidate or state)

    def _seconds_to_tidy(self, search: Search) -> float:
        """0 if there are no failures, or if it would take too much of the time."""
        seconds = (
            _TIDYING_PASSES * self._pace.seconds_a_pass + self._pace.seconds_to_measure * self._is_measured
        )
        is_affordable = search.repeatable or seconds < _MEASURING_SHARE * search.remaining
        return seconds if is_affordable and self._search.problem.survive else 0.0

    @property
    def _is_measured(self) -> bool:
        return self._relaxed is not None and self._relaxed.is_measured

    def _tidy(self, search: Search) -> None:
        """The consensus moves much traffic that no failure hits. This takes back what the design doesn't need."""
        assert self._best is not None
        state, ladders = self._best.state.copy(), self._task.ladders
        # Moving traffic changes a worst case a little more or less than it was measured to.
        limit = ladders.room[ladders.holding(self._best.need)] * (1 - (0.005 if state.is_measured else 1e-7))
        for _ in range(2):
            state.shorten(search, limit)
        if state.is_measured:
            self._measure(self._search, state)
        if self._cost(state, need := state.need()) <= self._cost_to_beat():
            self._best = _Result(state, need)

    def _pass(self, state: Consensus, curves: Curves, margin: Floats, rigour: Rigour) -> Floats:
        began, pace = time.monotonic(), self._pace
        need = state.improve(curves, margin, rigour)
        seconds = (time.monotonic() - began) / rigour.effort
        pace.seconds_a_pass = 0.7 * (pace.seconds_a_pass or seconds) + 0.3 * seconds
        return need

    def _measure(self, search: Search, state: Consensus) -> None:
        """The worst cases. Where that would take too much of the time, every demand counts at its highest."""
        began, pace = time.monotonic(), self._pace
        allowed = math.inf if search.repeatable or state.is_measured else _MEASURING_SHARE * search.remaining
        if state.has_worst_case and pace.seconds_to_measure < allowed:
            state.measure_worst_cases(search.overtime.within(allowed))
            pace.seconds_to_measure = (time.monotonic() - began) * (1 if state.is_measured else 1.5)

    def _keep(self, state: Consensus) -> None:
        """A copy of the state, if its exact needs are the cheapest so far."""
        if state.is_measured:
            self._measure(self._search, state)
        self._consider(_Result(state.copy(), state.need()))

    def _consider(self, result: _Result) -> None:
        if self._cost(result.state, result.need) < self._cost_to_beat():
            self._best = result

    def _cost_to_beat(self) -> tuple[float, float]:
        return (math.inf, math.inf) if self._best is None else self._cost(self._best.state, self._best.need)

    def _cost(self, state: Consensus, need: Floats) -> tuple[float, float]:
        """By how much the needs pass the ladders, and then what they and the routings cost."""
        ladders, steps = self._task.ladders, np.zeros(len(need), np.int64)
        steps_holding(ladders.first, ladders.room, need, steps)
        overflow = np.maximum(need * (1 - 2e-9) - ladders.room[steps], 0).sum()
        return overflow, ladders.price[steps].sum() + self._task.weights @ self._operating(state)

    def _operating(self, state: Consensus) -> Floats:
        return (self._unit_costs * state.intact_loads()).sum(axis=1)
