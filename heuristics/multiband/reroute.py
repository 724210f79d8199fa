"""Our own search: sweeps over the periods, the heaviest first, each annealed against the links' staircases."""

import time
from dataclasses import dataclass

import numpy as np

from ndc.dsl.problem import INTACT, Floats, Ints, Paths, Situation
from ndc.heuristics.kernels.graph import floats
from ndc.heuristics.multiband.annealing import anneal
from ndc.heuristics.multiband.load_table import empty_table
from ndc.heuristics.multiband.path_pool import candidates_of, main_paths, path_costs, path_pool, routing_on
from ndc.heuristics.multiband.staircase import Staircase, staircase
from ndc.heuristics.multiband.state import UNROUTED, Scratch, State, Tuning, adopt
from ndc.heuristics.periods import holding_costs, total_traffic
from ndc.heuristics.search import Search
from ndc.plan.provision import provisioned

_LONGEST_REPAIR = 4096
WORK_PER_CALL = 20_000
CALLS_WHEN_REPEATABLE = 10
_FIRST_HEAT, _LAST_HEAT = 0.35, 0.05
_LONGEST_SWEEP_SECONDS = 15


def run(search: Search) -> None:
    problem = search.problem
    pool = path_pool(problem, search.rng, search.best.routings.values() if search.best else ())
    traffic = total_traffic(problem)
    order = [int(period) for period in np.argsort(-traffic, kind="stable")]
    situations = [
        [each for each in problem.situations() if each.period == period] for period in range(len(traffic))
    ]
    periods = {period: _Period(search, pool, situations[period]) for period in order}
    # Time goes where the money is, though less than in proportion: light periods have the coarser steps.
    holding = holding_costs(problem.links).sum(axis=(1, 2))
    stake = np.sqrt((holding / (holding.sum() or 1) + 0.02) * traffic) * (1 + (traffic == traffic.max()))
    span, own_best = min(search.remaining / 60, 0.5), np.inf

    for _ in search.rounds():
        if search.best is not None and search.objective < own_best:
            for routed in periods.values():
                routings_there = (search.best.routings[situation] for situation in routed.situations)
                routed.suggest(np.array([main_paths(problem, pool, routing) for routing in routings_there]))
        span = search.remaining if search.remaining < 2 * span else span
        sweep, need = search.within(span - min(0.1 * span, 0.3)), np.zeros(problem.links.capacity.shape)
        for position, period in enumerate(order):
            if position:
                periods[period].suggest(periods[order[position - 1]].paths)
            if traffic[period] > 0:
                stairs = staircase(problem, period, need, traffic)
                seconds = sweep.remaining * stake[period] / stake[order[position:]].sum()
                need[period] = periods[period].optimise(
                    stairs, seconds, 1 if position else traffic.sum() / traffic[period]
                )
        routings = {
            situation: routing_on(pool, paths)
            for period in periods.values()
            for situation, paths in zip(period.situations, period.paths)
        }
        search.offer(provisioned(problem, routings))
        own_best, span = search.objective, min(3 * span, _LONGEST_SWEEP_SECONDS)


@dataclass
class _Period:
    search: Search
    pool: Paths
    situations: list[Situation]

    def __post_init__(self) -> None:
        problem, pool = self.search.problem, self.pool
        self._table = empty_table(problem, self.situations)
        (rows, channels), links, demands = (
            self._table.load.shape,
            len(problem.links.names),
            len(problem.demands.names),
        )
        self._present = np.array([problem.demands.volume[each[:2]] > 0 for each in self.situations])
        self._costs = np.array([path_costs(problem, pool, each) for each in self.situations])
        weight = np.array(
            [problem.probability[each.scenario] * (each.failed == INTACT) for each in self.situations]
        )
        np.multiply(self._costs, weight[:, None], out=self._costs, where=np.isfinite(self._costs))
        self._candidates = candidates_of(problem, pool, self._costs)
        unrouted = np.full((rows, demands), UNROUTED)
        self._state = State(unrouted, unrouted.copy(), np.zeros(2), *(np.zeros(links) for _ in range(3)))
        self._scratch = Scratch(
            mark=np.full(channels, np.nan),
            limit=np.zeros(links),
            pressure=np.ones((rows, channels)),
            overfull=np.zeros(rows * channels, np.int64),
            is_listed=np.zeros((rows, channels), np.int64),
            log=np.zeros((_LONGEST_REPAIR, 3), np.int64),
        )
        self._first_usable = unrouted.copy()
        row, path = (index[::-1] for index in np.nonzero(np.isfinite(self._costs)))
        self._first_usable[row, pool.demand[path]] = path
        self.paths = self._usable(unrouted)
        self._suggestions: list[Ints] = []

    def suggest(self, paths: Ints) -> None:
        """Other paths to start from, if they turn out cheaper."""
        self._suggestions.append(self._usable(paths))

    def optimise(self, stairs: Staircase, seconds: float, operating_weight: float) -> Floats:
        """Anneal from the best paths known, keep the best found, and give the links' needs."""
        search, state = self.search, self._state
        candidates = self._candidates._replace(cost=floats(self._costs * operating_weight))
        parts = self._table, candidates, stairs, state
        self.paths = min([self.paths, *self._suggestions], key=lambda paths: adopt(*parts, paths))
        self._suggestions.clear()
        state.best_path[:], state.cost[1] = self.paths, adopt(*parts, self.paths)

        used = state.link_cost > 0
        steps = (stairs.weight * stairs.step_price[stairs.step_start[:-1] + 1] + stairs.opening)[used]
        rate = float(np.median(stairs.rate))
        step = float(np.median(steps)) if len(steps) else rate * float(self._table.base.max())
        # No one temperature suits all networks, and the best routing is kept whichever is tried.
        first_heat = _FIRST_HEAT * 2 ** search.rng.uniform(-0.7, 0.7)
        began, calls = time.monotonic(), 0
        while search.running and state.cost[1] > 0:
            used_up = (
                calls / CALLS_WHEN_REPEATABLE
                if search.repeatable
                else (time.monotonic() - began) / (seconds or 1e-9)
            )
            if used_up >= 1 and calls:
                break
            heat = first_heat * (_LAST_HEAT / first_heat) ** min(used_up, 1)
            tuning = Tuning(heat * heat * 2, heat * step, rate, step)
            anneal((*parts, self._scratch, tuning), WORK_PER_CALL, int(search.rng.integers(2**31)))
            calls += 1
        self.paths = state.best_path.copy()
        adopt(*parts, self.paths)
        return np.maximum.reduceat(self._table.load.max(axis=0), candidates.first_channel[:-1])

    def _usable(self, paths: Ints) -> Ints:
        works = (paths >= 0) & np.isfinite(np.take_along_axis(self._costs, paths, axis=1))
        return np.where(self._present, np.where(works, paths, self._first_usable), UNROUTED)
