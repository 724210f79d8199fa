"""The search on designs as a part of a sweep over the periods, with only the failures that bind.

The annealing sees the intact network and the *watched* failures. Its result is then tried against all the others, in one
spare LP. A failure that doesn't fit raises the design, and is watched from then on.
"""

from collections.abc import Mapping

import numpy as np

from ndc.base.arrays import Floats, Ints
from ndc.heuristics.annealing import cooling
from ndc.heuristics.limits import WATCHED_AT_FIRST
from ndc.heuristics.loads.ceilings import carried_shares, ceilings
from ndc.heuristics.routers.lp.lps import RoutingLps
from ndc.heuristics.search import Search
from ndc.heuristics.searches.designs.annealer import COLD, Annealer
from ndc.heuristics.searches.designs.judge import Judge
from ndc.heuristics.searches.designs.slope_scaling import scaled_design
from ndc.heuristics.searches.sweep import Task
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan, Routing
from ndc.plan.purchasing.cheapest import FORGIVEN, needs
from ndc.problem.problem import INTACT, Objective, Situation
from ndc.problem.transforms.periods import total_traffic

_UNSTRETCHED = 1 - 4e-10
_INFLATION_TRIES = 12
_ROUNDS_WHEN_REPEATABLE = 2

_HEAT = 0.1


class PeriodSearch:
    def __init__(self, search: Search, number: int) -> None:
        self._search, self._number, problem = search, number, search.problem
        scenarios, failures = range(len(problem.scenarios)), range(INTACT, len(problem.failures))
        self._situations = [
            Situation(scenario, number, failure) for failure in failures for scenario in scenarios
        ]
        self._ceiling = ceilings(problem, self._situations)
        self._volume = carried_shares(problem, self._situations)
        self._volume *= problem.demands.volume[[each.scenario for each in self._situations], number]
        self._spare = RoutingLps(problem, self._situations[-1:], search.rng)
        heaviest = np.argsort(-self._volume.sum(axis=1).round(9), kind="stable")[:WATCHED_AT_FIRST]
        self._watched = np.union1d(heaviest, scenarios)
        self._inflation: Floats = np.ones(problem.arcs.channel_count)
        self._seen_inflation: Floats = self._inflation
        self._annealer: Annealer | None = None
        self._starts: list[Floats] = []
        self._routings: dict[Situation, Routing] | None = None
        self.need: Floats = np.zeros(len(problem.links.names))
        self.operating: Floats = np.zeros(len(scenarios))

    def adopt(self, plan: Plan) -> None:
        loads = Loads.of(self._search.problem, plan, self._situations[0])
        seen = np.divide(loads.worst, loads.nominal, out=np.zeros(len(loads.worst)), where=loads.worst > 0)
        self._seen_inflation = np.where(seen > 0, seen, seen.max() or 1)
        self._starts.append(needs(self._search.problem, plan.routings)[0][self._number] * (1 - 1e-7))

    def follow(self, heavier: "PeriodSearch") -> None:
        traffic = total_traffic(self._search.problem)
        self._starts.append(heavier.need * traffic[self._number] / (traffic[heavier._number] or 1))

    def routings(self, search: Search) -> Mapping[Situation, Routing] | None:
        return self._routings

    def optimise(self, search: Search, task: Task) -> None:
        self._routings, self._inflation = None, self._seen_inflation
        if (judge := self._annealed(search, task)) is not None and self._annealer is not None:
            self._finish(judge, self._annealer.walk.best_steps.copy())

    def splitting(
        self, search: Search, task: Task, inflation: Floats, start: Floats
    ) -> tuple[Floats, Mapping[Situation, Routing]] | None:
        """For loads that are inflated on each channel: the capacities found, and the watched situations' routings."""
        self._starts, self._inflation = [start], inflation
        if (judge := self._annealed(search, task)) is None or self._annealer is None:
            return None
        capacity, routings = task.ladders.room[self._annealer.walk.best_steps], {}
        for number, situation in enumerate(judge.lps.situations):
            judge.lps.solve(number, capacity, False)
            routings[situation] = judge.lps.routing(number)
        self.need = capacity
        return capacity, routings

    def _annealed(self, search: Search, task: Task) -> Judge | None:
        problem, ladders, situations = (
            search.problem,
            task.ladders,
            [self._situations[each] for each in self._watched],
        )
        if self._annealer is None or len(self._annealer.judge.scenario) < len(situations):
            self._annealer = Annealer(search, Judge(search, situations, ladders), self._annealer)
        annealer, judge = self._annealer, self._annealer.judge
        if problem.uncertainty is not None or (self._inflation != 1).any():
            annealer.derate(self._ceiling[self._watched] / self._inflation)
        annealer.reprice(
            ladders, problem.objective if len(problem.periods) == 1 else Objective(), task.weights
        )
        starts = [ladders.holding(need) for need in (self.need, *self._starts) if need.any()]
        if task.leads and not problem.survive:
            starts += [
                steps for steps in [scaled_design(search, judge, 0.3 * self.need.any())] if steps is not None
            ]
        self._starts = []
        if not problem.has_operating_costs:
            starts = sorted(starts, key=lambda steps: ladders.price[steps].sum())[:1]
        costs = [annealer.fitted_cost(steps) for steps in starts]
        if (not costs or costs[-1] > annealer.walk.best[0] or costs[-1] == np.inf) and annealer.go_to(
            annealer.walk.best_steps.copy()
        ) == np.inf:
            return None
        price = annealer.step_price()
        count = _ROUNDS_WHEN_REPEATABLE if search.repeatable else 10**9
        for heat in cooling(search, count * bool(self._volume.any()), _HEAT, COLD):
            annealer.walk_on(price * heat, min(30_000, int(3e5 * search.remaining) + 1000))
        return judge

    def _finish(self, judge: Judge, steps: Ints) -> None:
        """Route every situation, raising the design where one doesn't fit."""
        problem, ladders, intact, link = (
            self._search.problem,
            judge.ladders,
            len(self.operating),
            judge.lps.traffic.link,
        )
        slots = {number: slot for slot, number in enumerate(self._watched.tolist())}
        routings: dict[Situation, Routing] = {}
        need, broken = np.zeros(len(steps)), []
        for number, situation in enumerate(self._situations):
            lps, slot = (judge.lps, slots[number]) if number in slots else (self._spare, 0)
            routing, load = self._routed(number, lps, slot, ladders.room[steps], afresh=number not in slots)
            if (load > ladders.room[steps][link] * self._ceiling[number] * (1 + FORGIVEN)).any():
                broken.append(number)
                steps = np.maximum(steps, ladders.holding(self._need(number, load)))
                if not (ladders.room[steps][link] * self._ceiling[number] * (1 + FORGIVEN) >= load).all():
                    routing, load = self._routed(number, lps, slot, ladders.room[steps], afresh=True)
            if number >= intact and problem.uncertainty is None:
                routing, load = self._difference(
                    number, routings[situation.intact], routing, load, ladders.room[steps]
                )
            routings[situation], need = routing, np.maximum(need, self._need(number, load))
            if not self._search.overtime.remaining:
                return
        self._watched = np.union1d(self._watched, broken).astype(np.int64)
        self._routings, self.operating = routings, judge.operating
        self.need = need * (need > 1e-12 * need.max())

    def _routed(
        self, number: int, lps: RoutingLps, slot: int, capacity: Floats, afresh: bool
    ) -> tuple[Routing, Floats]:
        """A routing that fits if one is found, and its worst-case loads.

        Under bands the LP takes each load to be inflated as it was last time, and is solved again until that is true.
        """
        problem, situation, ceiling = self._search.problem, self._situations[number], self._ceiling[number]
        room, tries = capacity[lps.traffic.link] * ceiling, []
        inflation: Floats = self._inflation
        lps.traffic.volume[slot] = self._volume[number]
        for attempt in range(1 if problem.uncertainty is None else _INFLATION_TRIES):
            lps.traffic.ceiling[slot] = ceiling / inflation
            if situation.failure == INTACT and not attempt:
                fits = lps.exact(slot, capacity).fits
            else:
                fits = lps.solve(slot, capacity * _UNSTRETCHED, afresh and not attempt, None, True).fits
            routing, load = lps.routing(slot, is_whole=not fits), lps.basis.load[slot]
            if problem.uncertainty is not None:
                worst = Loads(problem, situation, routing).worst
                seen = np.divide(worst, load, out=inflation.copy(), where=worst > 0)
                inflation, load = np.where(worst > room, 1.002 * seen, (seen + inflation) / 2), worst
            load = load * (load > 1e-12 * load.max())
            tries.append((np.count_nonzero(load > room * (1 + FORGIVEN)), attempt, routing, load))
            if not tries[-1][0]:
                break
        lps.traffic.ceiling[slot] = ceiling / self._inflation
        if number == 0:
            self._seen_inflation = inflation
        return min(tries)[2:]

    def _need(self, number: int, load: Floats) -> Floats:
        ceiling, traffic = self._ceiling[number], self._spare.traffic
        return np.maximum.reduceat(
            load / np.where(ceiling > 0, ceiling, np.inf), traffic.channel[traffic.first_arc]
        )

    def _difference(
        self, number: int, intact: Routing, fresh: Routing, load: Floats, capacity: Floats
    ) -> tuple[Routing, Floats]:
        """Only the demands that the failure hits take their fresh routes, if that fits as well. Also gives the loads."""
        channel, volume, ceiling = self._spare.traffic.channel, self._volume[number], self._ceiling[number]
        hit = np.zeros(len(volume), bool)
        hit[intact.demand[intact.paths.sums(ceiling[channel] == 0) > 0]] = True
        mixed = np.zeros(len(ceiling))
        for routing, taken in ((intact, ~hit), (fresh, hit)):
            amount = routing.share * (volume * taken)[routing.demand]
            mixed += np.bincount(
                channel[routing.paths.values], np.repeat(amount, routing.paths.lengths), len(mixed)
            )
        if (mixed > ceiling * capacity[self._spare.traffic.link]).any():
            return fresh, load
        return fresh.take(np.flatnonzero(hit[fresh.demand])), mixed
