"""The search on designs for one period of a sweep, with only the failures that bind.

The annealing sees the intact network and the *watched* failures. Its result is then tried against all the others, in one
spare LP. A failure that doesn't fit raises the design, and is watched from then on.

The LPs know nothing of bands. A channel's *inflation* is its worst-case load over its forecast one, and its ceiling in
the LPs is divided by the inflation that it was last seen to have.
"""

from collections.abc import Mapping

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.limits import WATCHED_AT_FIRST
from ndc.heuristics.loads.ceilings import carried_shares, ceilings
from ndc.heuristics.routers.lp.lps import RoutingLps
from ndc.heuristics.search import Search
from ndc.heuristics.searches.designs.annealer import Annealer
from ndc.heuristics.searches.designs.evaluator import Evaluator
from ndc.heuristics.searches.designs.slope_scaling import scaled_design
from ndc.heuristics.searches.sweep import Task
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan, Routing
from ndc.plan.purchasing.cheapest import FORGIVEN, needs
from ndc.problem.problem import INTACT, Objective, Situation
from ndc.problem.transforms.periods import total_traffic

_LP_ERROR = 1e-7
"""The share of a capacity by which rounding in an LP may pass it, on a design that the annealing has found to fit."""
_UNSTRETCHED = 1 - 4e-10
"""Takes back what the LPs add to each capacity."""
_INFLATION_TRIES = 12


class DesignSearch:
    def __init__(self, search: Search, period: int) -> None:
        self._period, self._problem, problem = period, search.problem, search.problem
        scenarios, failures = range(len(problem.scenarios)), range(INTACT, len(problem.failures))
        self._situations = [
            Situation(scenario, period, failure) for failure in failures for scenario in scenarios
        ]
        self._ceiling = ceilings(problem, self._situations)
        self._volume = carried_shares(problem, self._situations)
        self._volume *= problem.demands.volume[[each.scenario for each in self._situations], period]
        self._spare = RoutingLps(problem, self._situations[-1:], search.rng)
        heaviest = np.argsort(-self._volume.sum(axis=1).round(9), kind="stable")[:WATCHED_AT_FIRST]
        self._watched = np.union1d(heaviest, scenarios)
        self._inflation: Floats = np.ones(problem.arcs.channel_count)
        self._annealer: Annealer | None = None
        self._starts: list[Floats] = []
        self._routings: dict[Situation, Routing] | None = None
        self.need: Floats = np.zeros(len(problem.links.names))
        self.operating: Floats = np.zeros(len(scenarios))

    def adopt(self, plan: Plan) -> None:
        loads = Loads.of(self._problem, plan, self._situations[0])
        seen = np.divide(loads.worst, loads.nominal, out=np.zeros(len(loads.worst)), where=loads.worst > 0)
        self._inflation = np.where(seen > 0, seen, seen.max() or 1)
        self._starts.append(needs(self._problem, plan.routings)[0][self._period] * (1 - 1e-7))

    def follow(self, heavier: "DesignSearch") -> None:
        traffic = total_traffic(self._problem)
        self._starts.append(heavier.need * traffic[self._period] / (traffic[heavier._period] or 1))

    def routings(self, search: Search) -> Mapping[Situation, Routing] | None:
        return self._routings

    def optimise(self, search: Search, task: Task) -> None:
        self._routings = None
        if (annealer := self._annealed(search, task)) is not None:
            self._route_all(search.overtime, annealer.evaluator, annealer.best)

    def guide(
        self, search: Search, task: Task, inflation: Floats, start: Floats
    ) -> tuple[Floats, Mapping[Situation, Routing]] | None:
        """In place of `optimise`, for a search on paths: the capacities found, and the watched situations' routings."""
        self._starts, self._inflation = [start], inflation
        if (annealer := self._annealed(search, task)) is None:
            return None
        self.need, lps, routings = task.ladders.room[annealer.best], annealer.evaluator.lps, {}
        for number, situation in enumerate(lps.situations):
            lps.solve(number, self.need, afresh=False)
            routings[situation] = lps.routing(number)
        return self.need, routings

    def _annealed(self, search: Search, task: Task) -> Annealer | None:
        """The annealer after one cooling from the best start. None if the watched situations fit no design."""
        problem, ladders, annealer = self._problem, task.ladders, self._annealer
        watched = [self._situations[each] for each in self._watched]
        if annealer is None or len(annealer.evaluator.scenario) < len(watched):
            self._annealer = annealer = Annealer(search, Evaluator(search, watched, ladders), annealer)
        annealer.set_ceilings(self._ceiling[self._watched] / self._inflation)
        if len(problem.periods) == 1:
            annealer.reprice(ladders, task.sharing, problem.objective, problem.probability)
        else:
            # A risk measure is of the sums over all periods, so one period sees only the sweep's weights for it.
            annealer.reprice(ladders, task.sharing, Objective(), task.weights)
        starts = [ladders.holding(need) for need in (self.need, *self._starts) if need.any()]
        self._starts = []
        if not self._volume.any():
            return annealer if annealer.start_from([ladders.lowest]) else None
        if task.leads and not problem.survive:
            starts.append(scaled_design(search, annealer.evaluator))
        if not problem.has_operating_costs:
            starts = sorted(starts, key=lambda steps: ladders.price[steps].sum())[:1]
        if not annealer.start_from(starts):
            return None
        annealer.cool(search)
        return annealer

    def _route_all(self, search: Search, evaluator: Evaluator, steps: Ints) -> None:
        """Route every situation, raising the design where one doesn't fit, and note what the routings need."""
        ladders, slots = (
            evaluator.ladders,
            {number: slot for slot, number in enumerate(self._watched.tolist())},
        )
        routings: dict[Situation, Routing] = {}
        need, overflowing, inflation = np.zeros(len(steps)), [], self._inflation
        for number, situation in enumerate(self._situations):
            lps, slot = (evaluator.lps, slots[number]) if number in slots else (self._spare, 0)
            routing, load, seen = self._routed(number, lps, slot, ladders.room[steps], number not in slots)
            if self._overflows(number, load, ladders.room[steps]):
                overflowing.append(number)
                steps = np.maximum(steps, ladders.holding(lps.need_of(load, self._ceiling[number])))
                if self._overflows(number, load, ladders.room[steps]):
                    routing, load, seen = self._routed(number, lps, slot, ladders.room[steps], afresh=True)
            if situation.failure != INTACT and self._problem.uncertainty is None:
                detours, mixed = self._only_detours(number, routings[situation.intact], routing)
                if not self._overflows(number, mixed, ladders.room[steps]):
                    routing, load = detours, mixed
            routings[situation], need = routing, np.maximum(need, lps.need_of(load, self._ceiling[number]))
            inflation = inflation if number else seen
            if not search.remaining:
                return
        self._watched, self._inflation = np.union1d(self._watched, overflowing).astype(np.int64), inflation
        self._routings, self.operating = routings, evaluator.operating
        self.need = need * (need > 1e-12 * need.max())

    def _routed(
        self, number: int, lps: RoutingLps, slot: int, capacity: Floats, afresh: bool
    ) -> tuple[Routing, Floats, Floats]:
        """A situation's routing by the LP in a slot, one that fits if any is found; its worst-case loads; their inflation.

        Under bands the LP takes each load to be inflated as it was last time, and is solved again until that is true.
        """
        problem, situation, ceiling = self._problem, self._situations[number], self._ceiling[number]
        room, inflation, tries = capacity[lps.data.link] * ceiling, self._inflation, []
        lps.data.volume[slot] = self._volume[number]
        for attempt in range(1 if problem.uncertainty is None else _INFLATION_TRIES):
            lps.data.ceiling[slot] = ceiling / inflation
            if situation.failure == INTACT and not attempt:
                solved = lps.exact(slot, capacity)
            else:
                solved = lps.solve(slot, capacity * _UNSTRETCHED, afresh and not attempt, stop_if_fits=True)
            routing, load = lps.routing(slot, solved.fits), lps.basis.load[slot]
            if problem.uncertainty is not None:
                worst = Loads(problem, situation, routing).worst
                seen = np.divide(worst, load, out=inflation.copy(), where=worst > 0)
                inflation, load = np.where(worst > room, 1.002 * seen, (seen + inflation) / 2), worst
            elif lps is not self._spare:
                load = np.where(load <= room * (1 + _LP_ERROR), np.minimum(load, room), load)
            load = load * (load > 1e-12 * load.max())
            tries.append((self._overflows(number, load, capacity), attempt, routing, load))
            if not tries[-1][0]:
                break
        lps.data.ceiling[slot] = ceiling / self._inflation
        return *min(tries)[2:], inflation

    def _overflows(self, number: int, load: Floats, capacity: Floats) -> int:
        """How many channels a situation's loads don't fit."""
        room = capacity[self._spare.data.link] * self._ceiling[number]
        return int(np.count_nonzero(load > room * (1 + FORGIVEN)))

    def _only_detours(self, number: int, intact: Routing, fresh: Routing) -> tuple[Routing, Floats]:
        """The `fresh` routes of just the demands that a failure hits, and the loads if all others stay where they are."""
        channel, volume, ceiling = self._spare.data.channel, self._volume[number], self._ceiling[number]
        is_hit, load = np.zeros(len(volume), bool), np.zeros(len(ceiling))
        is_hit[intact.demand[intact.paths.sums(ceiling[channel] == 0) > 0]] = True
        for routing, is_taken in ((intact, ~is_hit), (fresh, is_hit)):
            amount = np.repeat(routing.share * (volume * is_taken)[routing.demand], routing.paths.lengths)
            load += np.bincount(channel[routing.paths.values], amount, len(load))
        return fresh.take(np.flatnonzero(is_hit[fresh.demand])), load
