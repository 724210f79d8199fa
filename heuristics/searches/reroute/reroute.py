"""`reroute`: anneal each period's paths, first against the links' envelopes and then against their ladders."""

from collections.abc import Mapping

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.annealing import cooling, smoothing
from ndc.heuristics.routers.paths.parcels import Choice
from ndc.heuristics.routers.paths.period import Period
from ndc.heuristics.routers.paths.state import UNROUTED, Routes
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.reroute.annealing import Stages, advanced
from ndc.heuristics.searches.reroute.balancing import balanced
from ndc.heuristics.searches.reroute.costs import costs_of
from ndc.heuristics.searches.sweep import Sweep, Task
from ndc.plan.cost import load_costs
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan, Routing
from ndc.plan.purchasing.shared_prices import SharedPrices
from ndc.problem.problem import Situation
from ndc.problem.traits import Trait, traits_of

_EFFORT_PER_CALL, _CALLS_WHEN_REPEATABLE = 10_000, 3
_COLD, _SMOOTH_HOT, _SMOOTH_COLD = 0.07, 0.3, 0.01
"""Temperatures, in prices of a typical step: the last on the ladders, and the first and last on the envelopes."""
_SMOOTH_SHARE, _BALANCING_SHARE = 0.4, 0.3
"""Of a period's time."""
_LONGEST_SWEEP_SECONDS = 15


def run(search: Search) -> Turns:
    longest = np.inf if search.problem.survive else _LONGEST_SWEEP_SECONDS
    return Sweep(search, PathSearch, keeps_counts=True).turns(min(search.remaining / 60, 0.5), longest)


class PathSearch:
    """The search on the paths of one period, as `Sweep` drives it."""

    hot = 0.35
    """The first temperature on the ladders."""
    smooths = True
    """Whether a cooling begins with the steps of the shared prices smoothed."""

    def __init__(self, search: Search, number: int) -> None:
        problem = search.problem
        self.period, self._rng = Period(problem, number), search.rng
        self._rows = np.arange(len(self.period.situations))
        self._starts: list[Choice] = []
        self._choice, self._is_complete = self.period.choice_of({}), False
        self._has_economies_of_scale = bool(traits_of(problem) & {Trait.OPENING_COSTS, Trait.FALLING_SLOPES})
        self.need: Floats = np.zeros(len(problem.links.names))
        self.operating: Floats = np.zeros(len(problem.scenarios))

    def adopt(self, plan: Plan) -> None:
        self._starts.append(self.period.choice_of(plan.routings))

    def follow(self, heavier: "PathSearch") -> None:
        self._starts.append(heavier._choice)

    def routings(self, search: Search) -> Mapping[Situation, Routing] | None:
        return self.period.routings(self._choice) if self._is_complete else None

    def optimise(self, search: Search, task: Task) -> None:
        self.task, self._is_complete = task, not self.period.parcels.volume.any()
        if self._is_complete:
            return
        self._costs = costs_of(self.period, task)
        starts, self._starts = self._starts, []
        if not starts or (self._choice.path != UNROUTED).any():
            starts.insert(0, self._choice)
        if complete := [routes for each in starts if (routes := self.laid_out(each)) is not None]:
            routes = min(complete, key=lambda each: each.state.tally.cost)
            start = self.period.choice_in(routes, routes.state.path)
            found, cost = self._annealed(search, self.shaped(search, start), is_smooth=False)
            self._finish(found if cost < routes.state.tally.cost else start)

    def shaped(self, search: Search, choice: Choice) -> Choice:
        """Where the annealing on the ladders is to start. By itself that seldom changes which links are in use."""
        if len(self._costs.count_limit) or (self._has_economies_of_scale and not search.problem.survive):
            return self._annealed(search.phase(_SMOOTH_SHARE * search.remaining), choice, is_smooth=True)[0]
        if search.problem.survive and self.task.leads:
            phase = search.phase(_BALANCING_SHARE * search.remaining)
            routes = balanced(phase, self.period, self.task, self._resumed(choice))
            return self.period.choice_in(routes, routes.state.path)
        return choice

    def fitted(self, choice: Choice, capacity: Floats) -> Choice | None:
        """The paths after a repair of every row that exceeds the links' capacities (L)."""
        if (routes := self.laid_out(choice)) is None:
            return None
        routes.work.limit[:] = capacity
        routes = self._advanced(routes, Stages(repaired=self._rows))
        return self.period.choice_in(routes, routes.state.path)

    def laid_out(self, choice: Choice, is_smooth: bool = False) -> Routes | None:
        """The parcels on these paths as far as they serve, and else on others. None if some parcel finds no path."""
        # The envelopes have the average price of what links share.
        shared = SharedPrices.none(self.task.ladders) if is_smooth else self._costs.shared
        routes = self.period.routes(self._costs._replace(is_smooth=is_smooth, shared=shared), choice)
        routes = self._advanced(routes, Stages(laid_out=self._rows))
        state = routes.state
        state.best_path[:], state.tally.best_cost = state.path, state.tally.cost
        return None if routes.parcels.volume[state.path == UNROUTED].any() else routes

    def _resumed(self, choice: Choice, is_smooth: bool = False) -> Routes:
        """Like `laid_out`, for paths that are known to serve."""
        routes = self.laid_out(choice, is_smooth)
        assert routes is not None
        return routes

    def _advanced(self, routes: Routes, stages: Stages) -> Routes:
        return advanced(self.period, routes, stages, int(self._rng.integers(2**31)))

    def _annealed(self, search: Search, choice: Choice, is_smooth: bool) -> tuple[Choice, float]:
        """The cheapest paths that one cooling meets, and their cost."""
        routes = self._resumed(choice, is_smooth)
        hot, cold = (_SMOOTH_HOT, _SMOOTH_COLD) if is_smooth else (self.hot, _COLD)
        # No one temperature suits all networks, and the best paths are kept whichever is tried.
        hot *= 2 ** self._rng.uniform(-0.5, 0.5)
        sharing = self.task.sharing
        smooths = self.smooths and sharing.has_steps and not is_smooth
        for heat in cooling(search, _CALLS_WHEN_REPEATABLE if search.repeatable else 10**9, hot, cold):
            if smooths:
                routes = _at_shared_prices(
                    routes, sharing.smoothed(smoothing(sharing, np.log(heat / hot) / np.log(cold / hot)))
                )
            routes = self._advanced(routes, Stages(effort=_EFFORT_PER_CALL, heat=heat))
        if smooths:
            routes = self._resumed(self.period.choice_in(routes, routes.state.best_path), is_smooth)
        return self.period.choice_in(routes, routes.state.best_path), routes.state.tally.best_cost

    def _finish(self, choice: Choice) -> None:
        """Bring the failures' paths as near to the intact ones as the design allows, and note what they need and pay."""
        period, problem, scenarios = self.period, self.period.problem, len(self.operating)
        # Under next-hop routing a parcel cannot change its path alone.
        failures = self._rows[:0] if problem.routing.has_one_next_hop else self._rows[scenarios:]
        routes = self._advanced(self._resumed(choice), Stages(tidied=failures))
        self._choice, self._is_complete = period.choice_in(routes, routes.state.path), True
        need, step, room = routes.state.need, routes.state.step, routes.costs.room[routes.state.step]
        # A step beyond the need was chosen for lower load costs.
        self.need = np.where((step > self.task.ladders.holding(need)) & (need > 0), room, need)
        if problem.has_operating_costs and scenarios > 1:
            routings = period.routings(self._choice)
            for scenario, situation in enumerate(period.situations[:scenarios]):
                loads = Loads(problem, situation, routings[situation])
                self.operating[scenario] = (
                    loads.unit_cost() + load_costs(problem, situation, loads.nominal, room).sum()
                )


def _at_shared_prices(routes: Routes, shared: SharedPrices) -> Routes:
    """If these prices are new, the present paths become the best, since earlier costs no longer compare."""
    state, before = routes.state, routes.costs.shared
    if not np.array_equal(shared.price, before.price):
        state.tally.cost += shared.total(state.step) - before.total(state.step)
        state.best_path[:], state.tally.best_cost = state.path, state.tally.cost
    return routes._replace(costs=routes.costs._replace(shared=shared))
