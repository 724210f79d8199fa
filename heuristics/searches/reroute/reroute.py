"""`reroute`: anneal each period's paths, first against the links' envelopes and then against their ladders."""

from collections.abc import Mapping

import numpy as np

from ndc.base.arrays import Floats, Ints, ints
from ndc.base.ragged import Ragged
from ndc.heuristics.annealing import cooling
from ndc.heuristics.design_rules import open_counts
from ndc.heuristics.routers.paths import state as arrays
from ndc.heuristics.routers.paths.period import Choice, Period
from ndc.heuristics.routers.paths.state import UNROUTED, Routes
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.reroute.moves import ANNEAL, BALANCE_ROW, FIT, LAY_OUT, TIDY, Order, Walk, work
from ndc.heuristics.searches.sweep import Sweep, Task
from ndc.plan.cost import load_costs
from ndc.plan.plan import Plan, Routing
from ndc.problem.problem import Situation
from ndc.problem.traits import Trait, traits_of

_WORK_PER_CALL = 10_000
_CALLS_WHEN_REPEATABLE = 3
_HOT, _COLD = 0.35, 0.07
"""Temperatures, in prices of a typical step."""
_SMOOTH_HOT, _SMOOTH_COLD = 0.3, 0.01
_SMOOTH_SHARE = 0.4
_BALANCING_SHARE, _BALANCING_SWEEPS, _POWERS = 0.3, 16, (3, 80)
_FIXED_SHARE = 0.7
"""Of a link's fixed cost, spread over its need in balancing. More closes links sooner, and for good."""
_LONGEST_SWEEP_SECONDS = 15


def run(search: Search) -> Turns:
    longest = np.inf if search.problem.survive else _LONGEST_SWEEP_SECONDS
    return Sweep(search, PathSearch, keeps_counts=True).turns(min(search.remaining / 60, 0.5), longest)


class PathSearch:
    hot = _HOT

    def __init__(self, search: Search, number: int) -> None:
        problem = search.problem
        self.period, self._number, self._rng = Period(problem, number), number, search.rng
        self._counts = open_counts(problem, number)
        self._starts: list[Choice] = []
        self._choice = self.period.choice_of({})
        self._rows = np.arange(len(self.period.situations))
        self._is_complete = False
        traits = traits_of(problem)
        self._has_shape = (
            bool(traits & {Trait.OPENING_COSTS, Trait.FALLING_SLOPES}) or len(self._counts[1]) > 0
        )
        self.need: Floats = np.zeros(len(problem.links.names))
        self.operating: Floats = np.zeros(len(problem.scenarios))

    def adopt(self, plan: Plan) -> None:
        self._starts.append(self.period.choice_of(plan.routings))

    def follow(self, heavier: "PathSearch") -> None:
        self._starts.append(heavier._choice)

    def routings(self, search: Search) -> Mapping[Situation, Routing] | None:
        return self.period.routings(self._choice) if self._is_complete else None

    def optimise(self, search: Search, task: Task) -> None:
        self.task, self._is_complete = task, False
        if not self.period.parcels.volume.any():
            self._is_complete = True
            return
        self._set_scales()
        starts = [self._choice] * (
            not self._starts or bool((self._choice.path != UNROUTED).any())
        ) + self._starts
        self._starts = []
        laid = [routes for start in starts if (routes := self.laid_out(start)) is not None]
        if not laid:
            return
        routes = min(laid, key=_cost)
        start = self._choice_in(routes, routes.state.path)
        found, cost = self._annealed(search, self.shaped(search, start), smooth=False)
        self._finish(found if cost < _cost(routes) else start)

    def shaped(self, search: Search, choice: Choice) -> Choice:
        """Where the annealing on the ladders is to start. It changes little of the network's shape by itself."""
        if self._has_shape and (len(self._counts[1]) or not search.problem.survive):
            phase = search.phase(_SMOOTH_SHARE * search.remaining)
            return self._annealed(phase, choice, smooth=True)[0]
        if search.problem.survive and self.task.leads:
            return self._balanced(search.phase(_BALANCING_SHARE * search.remaining), choice)
        return choice

    def fitted(self, choice: Choice, capacity: Floats) -> Choice | None:
        """The paths after a repair of every row that passes the links' capacities."""
        routes = self.laid_out(choice)
        for row in self._rows.tolist():
            if routes is None:
                return None
            routes.desk.limit[:] = capacity
            is_roomy = work(routes, self._walk(routes, False), Order(FIT, row, self._rows, 0.0, 0), row) >= 0
            capacity = routes.desk.limit
            routes = routes if is_roomy else self.laid_out(self._choice_in(routes, routes.state.path))
        return routes and self._choice_in(routes, routes.state.path)

    def _set_scales(self) -> None:
        ladders, volume = self.task.ladders, self.period.parcels.volume
        typical_load = volume.sum(axis=1).max() / np.sqrt(len(ladders.lowest))
        # Steps beyond what later periods own cost several times as much, and would make the annealing too hot.
        step = ladders.holding(np.minimum(self.task.covered, typical_load))
        step = np.minimum(np.maximum(step, ladders.lowest + 1), ladders.highest)
        rate = ladders.price[step] / np.maximum(
            ladders.room[step].clip(max=4 * typical_load), 1e-9 * typical_load
        )
        problem, weight = self.period.problem, self.task.weights.sum()
        running = weight * max(
            problem.unit_cost.mean(), 0.1 * sum(each.slopes.mean() for each in problem.functions)
        )
        self._rate = np.maximum(rate, 0.05 * (rate.mean() or running or 1 / typical_load))
        rises = (ladders.price[step] - ladders.price[np.maximum(step - 1, ladders.first[:-1])])[
            step > ladders.lowest
        ]
        self._step = (
            float(np.median(rises[rises > 0])) if rises.any() else float(np.median(self._rate) * volume.max())
        )
        steepest = weight * (
            problem.unit_costs_by_demand()[:, self._number].max()
            + sum(each.slopes.max() for each in problem.functions)
        )
        self._overload = 10 * (
            (self._rate.sum() + steepest * np.sqrt(len(rate))) * volume.sum(axis=1).max()
            + ladders.price[step].sum()
        )

    def laid_out(self, choice: Choice, smooth: bool = False) -> Routes | None:
        """The state with the parcels on these paths, as far as they serve. None if some parcel finds no path."""
        period, task = self.period, self.task
        routes = period.routes(task.ladders, self._rate, task.weights, choice.paths)
        routes = routes._replace(
            costs=routes.costs._replace(
                count_weight=self._counts[0].copy(), count_limit=self._counts[1].copy()
            )
        )
        tuning = routes.costs.tuning
        tuning[[arrays.TYPICAL_RATE, arrays.TYPICAL_STEP]] = np.median(self._rate), self._step
        tuning[[arrays.OVERLOAD, arrays.FINE]] = self._overload, self._overload / 100
        if smooth:
            routes.costs.envelope[:] = np.column_stack([*task.envelopes[:3], *task.envelopes[4:]])
            tuning[arrays.SMOOTH] = 1
        walk = self._walk(routes)
        for row, situation in enumerate(period.situations):
            wanted = (
                choice.path[row]
                if (choice.path[row] != UNROUTED).any()
                else routes.state.path[situation.scenario]
            )
            outcome = work(routes, walk, Order(LAY_OUT, row, ints(wanted), 0.0, 0), 0)
            if outcome < 0:
                path = np.vstack([routes.state.path[: row + 1], choice.path[row + 1 :]])
                return self.laid_out(self._choice_in(routes, path), smooth)
            if outcome:
                return None
        self._anneal(routes, walk, 0.0, 0)
        return routes

    def _annealed(self, search: Search, choice: Choice, smooth: bool) -> tuple[Choice, float]:
        routes = self.laid_out(choice, smooth)
        assert routes is not None
        walk, best, least = self._walk(routes), choice, _cost(routes)
        # No one temperature suits all networks, and the best paths are kept whichever is tried.
        hot, cold = (_SMOOTH_HOT, _SMOOTH_COLD) if smooth else (self.hot, _COLD)
        hot *= 2 ** self._rng.uniform(-0.5, 0.5)
        for heat in cooling(search, _CALLS_WHEN_REPEATABLE if search.repeatable else 10**9, hot, cold):
            worked = routes.state.counters[arrays.WORK]
            self._anneal(routes, walk, heat, _WORK_PER_CALL)
            if routes.state.counters[arrays.WORK] < worked + _WORK_PER_CALL:
                # The store is full.
                if walk.best_cost[0] < least:
                    best, least = self._choice_in(routes, walk.best_path), walk.best_cost[0]
                routes = self.laid_out(self._choice_in(routes, routes.state.path), smooth) or routes
                walk = self._walk(routes)
        return (
            (self._choice_in(routes, walk.best_path), walk.best_cost[0])
            if walk.best_cost[0] < least
            else (best, least)
        )

    def _anneal(self, routes: Routes, walk: Walk, heat: float, effort: int) -> None:
        work(routes, walk, Order(ANNEAL, 0, self._rows, heat, effort), int(self._rng.integers(2**31)))

    def _balanced(self, search: Search, choice: Choice) -> Choice:
        """Descend on Σ_links rate · (Σ_rows need^p)^(1/p) with a growing p, so that the rows come to share capacity.

        The most over the rows gives a single parcel nothing to gain. This norm does, and tends to it.
        """
        routes, envelopes = self.laid_out(choice), self.task.envelopes
        assert routes is not None
        walk, link, ladders = self._walk(routes), routes.network.link, self.task.ladders
        ceiling = np.where(routes.parcels.ceiling > 0, routes.parcels.ceiling, np.inf)
        for power in cooling(search, _BALANCING_SWEEPS, *_POWERS):
            routes.costs.tuning[arrays.SQUARINGS] = squarings = round(np.log2(power))
            need = routes.table.load / ceiling
            highest = np.maximum.reduceat(need.max(axis=0), routes.network.first_channel[:-1])
            unit = (highest + 1e-3 * highest.mean())[link]
            terms = (need / unit) ** 2**squarings
            total = np.bincount(link, terms.sum(axis=0))
            rate = np.maximum(envelopes.rate, 0.3 * self._rate) + _FIXED_SHARE * envelopes.fixed / (
                highest + 0.05 * highest.mean()
            )
            is_full = highest > ladders.room[ladders.highest]
            routes.desk.pressure[:] = (
                rate * np.where(is_full, 10, np.where(highest < 0.9 * ladders.room[ladders.lowest], 0.1, 1))
            )[link]
            for row in self._rng.permutation(len(need)):
                if terms[row].max() < 1e-3 or not search.remaining:
                    continue
                others = np.maximum(total - np.bincount(link, terms[row]), 0)
                routes.desk.limit[:] = unit[routes.network.first_channel[:-1]] * others ** (1 / 2**squarings)
                if work(routes, walk, Order(BALANCE_ROW, int(row), routes.state.path[row], 0.0, 0), 0) < 0:
                    pressure = routes.desk.pressure
                    routes = self.laid_out(self._choice_in(routes, routes.state.path)) or routes
                    routes.desk.pressure[:], routes.costs.tuning[arrays.SQUARINGS] = pressure, squarings
                total = others + np.bincount(
                    link, np.minimum(routes.table.load[row] / ceiling[row] / unit, 50) ** 2**squarings
                )
        return self._choice_in(routes, routes.state.path)

    def _finish(self, choice: Choice) -> None:
        """Bring the failures' paths as near to the intact ones as the design allows, and note what it takes."""
        period, problem = self.period, self.period.problem
        routes = self.laid_out(choice)
        assert routes is not None
        state, intact, walk = routes.state, len(problem.scenarios), self._walk(routes)
        for row in range(intact, len(period.situations) * (not problem.routing.has_one_next_hop)):
            work(routes, walk, Order(TIDY, row, state.path[row % intact].copy(), 0.0, 0), 0)
        self._anneal(routes, walk, 0.0, 0)
        self._choice, self._is_complete = self._choice_in(routes, state.path), True
        room = routes.costs.room[state.step]
        is_ample = (state.step > self.task.ladders.holding(np.abs(state.need))) & (state.need != 0)
        self.need = np.where(is_ample, room, np.abs(state.need))
        if problem.has_operating_costs and intact > 1:
            self.operating = self._operating(routes, room)

    def _operating(self, routes: Routes, room: Floats) -> Floats:
        problem, state, operating = self.period.problem, routes.state, np.zeros(len(self.operating))
        for scenario, weight in enumerate(routes.costs.weight):
            parcel = np.flatnonzero(self._choice.path[scenario] != UNROUTED)
            paths, costs = (
                self._choice.paths.take(self._choice.path[scenario, parcel]),
                routes.costs.unit_cost[scenario],
            )
            owner = parcel[paths.row_of_value]
            paid = costs[owner * (len(costs) > 1), paths.values] @ routes.parcels.volume[scenario, owner]
            loaded = load_costs(problem, Situation(scenario, self._number), state.nominal[scenario], room)
            operating[scenario] = paid / (weight or 1) + loaded.sum()
        return operating

    def _choice_in(self, routes: Routes, path: Ints) -> Choice:
        start = routes.state.path_start[: routes.state.counters[arrays.STORED] + 1]
        choice = Choice(path.copy(), Ragged(start, routes.state.arcs[: start[-1]]))
        paths = self.period.problem.paths
        return choice.compacted() if paths is None else Choice(choice.path, paths.arcs)

    def _walk(self, routes: Routes, remembers: bool = True) -> Walk:
        channels, path = len(routes.network.link), routes.state.path
        lists = np.zeros(channels, np.int64), np.zeros(channels, bool)
        return Walk(
            path.copy() if remembers else path,
            np.array([np.inf]),
            self._rows,
            *lists,
            self.period.largest_first,
            np.zeros(len(self._rate)),
        )


def _cost(routes: Routes) -> float:
    return float(routes.state.totals[arrays.COST])
