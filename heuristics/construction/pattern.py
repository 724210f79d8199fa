"""A routing of the heaviest situation that sees all costs, for the constructed design to follow. Nothing is compiled.

Links cost what their envelopes say. Again and again some demands choose anew, at what their traffic would add to each
link, and the result stays if it is cheaper. Then links are closed, the cheapest to close first, while a rule counts
too many open.
"""

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.heuristics.construction.negotiation import rerouted, within_limits
from ndc.heuristics.design_rules import most_installed, open_counts
from ndc.heuristics.loads.ceilings import ceilings
from ndc.heuristics.search import Search
from ndc.plan.cost import load_costs
from ndc.plan.loads import Loads
from ndc.plan.plan import Routing
from ndc.plan.purchasing.envelopes import arc_prices, envelopes_of
from ndc.plan.purchasing.tariff import Tariff
from ndc.problem.problem import Situation
from ndc.problem.transforms.periods import total_traffic

_ROUNDS_PER_DEMAND, _MOST_ROUNDS = 3, 250
_SECONDS = 0.4
_CLOSINGS_COMPARED = 4
_CLOSED = 1e5
"""A closed link's price, in usual prices. It is still taken by traffic that has no other way."""


class Pattern:
    """The routing that sets the pattern for all situations, and the prices at which others should depart from it."""

    def __init__(self, search: Search, tariff: Tariff) -> None:
        """The `tariff` has the costs to go by, which may include prices on rules."""
        self._search, self._problem = search, (problem := search.problem)
        traffic = total_traffic(problem)
        period = int(traffic.argmax())
        self.situation = Situation(int(problem.demands.volume[:, period].sum(axis=1).argmax()), period)
        self.envelopes = envelopes_of(tariff, period)
        self._periods = traffic.sum() / (traffic[period] or 1)
        self._volume = problem.demands.volume[self.situation[:2]]
        self._ceiling = np.maximum(ceilings(problem, [self.situation])[0], 1e-9)
        self._top = np.minimum(problem.most_installed, most_installed(problem))[period]
        self._usable = problem.usable_arcs(self.situation) & (self._top > 0)[problem.arcs.link]
        self._unit_cost = self._periods * problem.unit_costs_by_demand()[self.situation[:2]].mean(axis=0)
        self._usual = arc_prices(problem)
        self._closed = np.zeros(len(problem.links.names), bool)
        self.routing = self._moved(Routing.of_flow(None), self._usual, self._volume > 0)

    def improve(self) -> None:
        """A descent that moves, in turns, the users of one channel and the demands for a few destinations."""
        search, rng, target = self._search, self._search.rng, self._problem.demands.target
        phase = search.phase(min(_SECONDS, search.remaining / 4))
        cost = self._cost(self.routing)
        rounds = min(_ROUNDS_PER_DEMAND * int(np.count_nonzero(self._volume)), _MOST_ROUNDS)
        for done in range(rounds):
            if not phase.remaining:
                break
            load = self._load(self.routing)
            if done % 2 and load.any():
                crossed = rng.choice(np.flatnonzero(load > 0))
                moving = self._crossing(self._problem.arcs.channel == crossed)
                moving &= np.isin(
                    target, target[moving][rng.random(np.count_nonzero(moving)) < rng.random() ** 2]
                ) | (done % 4 == 1)
            else:
                moving = (self._volume > 0) & np.isin(
                    target, rng.choice(target, 1 + len(set(target)) // (8 + done // 4))
                )
            trial = self._replanned(moving)
            if (trial_cost := self._cost(trial)) < cost:
                self.routing, cost = trial, trial_cost
        self._keep_counts()

    def prices(self) -> Floats:
        """A: for the traffic that other situations add or have to move."""
        load = self._load(self.routing)
        return self._weight(load, max(float(load.mean()) / 2, 1e-12))

    def _keep_counts(self) -> None:
        """Close lightly used links until the rules that count open links hold, or no further one can close."""
        weights, limits = open_counts(self._problem, self.situation.period)
        link, tried = self._problem.arcs.link, np.zeros(len(self._closed), bool)
        while len(limits) and self._search.remaining:
            need = self._need(self._load(self.routing))
            self._closed = (need == 0) & (weights > 0).any(axis=0)
            counted = (weights[weights @ (need > 0) > limits + 1e-9] > 0).any(axis=0) & (need > 0) & ~tried
            if not counted.any():
                return
            trials = []
            for closing in np.flatnonzero(counted)[np.argsort(need[counted])][:_CLOSINGS_COMPARED]:
                self._closed[closing] = True
                trial = self._replanned(self._crossing(link == closing))
                tried[closing] = self._need(self._load(trial))[self._closed].any()
                trials += [] if tried[closing] else [trial]
                self._closed[closing] = False
            self.routing = min(trials, key=self._cost, default=self.routing)

    def _crossing(self, arcs: Bools) -> Bools:
        """D: the demands that use one of the arcs."""
        crossing = np.zeros(len(self._volume), bool)
        crossing[self.routing.demand[self.routing.paths.sums(arcs) > 0]] = True
        return crossing

    def _replanned(self, moving: Bools) -> Routing:
        """With the moving demands on the paths that add least to the cost of the others."""
        if not moving.any():
            return self.routing
        staying = self.routing.take(np.flatnonzero(~moving[self.routing.demand]))
        load, whole = self._load(staying), self._load(self.routing)
        amount = (whole - load)[whole > load].mean() if (whole > load).any() else self._volume[moving].mean()
        return self._moved(self.routing, self._weight(load, amount), moving)

    def _moved(self, routing: Routing, weight: Floats, moving: Bools) -> Routing:
        weight = np.where(self._usable, weight, np.inf)
        moved = rerouted(self._problem, routing, weight, moving, self._volume > 0)
        return within_limits(self._problem, self.situation, moved, weight) or routing

    def _weight(self, load: Floats, amount: float) -> Floats:
        """A: what a unit costs on each arc, if `amount` comes on top of the load."""
        added = (self._channel_costs(load + amount) - self._channel_costs(load)) / amount
        weight = added[self._problem.arcs.channel] + self._unit_cost + 1e-3 * self._usual
        return weight + _CLOSED * self._usual.mean() * self._closed[self._problem.arcs.link]

    def _load(self, routing: Routing) -> Floats:
        return Loads(self._problem, self.situation, routing).nominal

    def _need(self, load: Floats) -> Floats:
        need = np.zeros(len(self._top))
        np.maximum.at(need, self._problem.arcs.channel_link, load / self._ceiling)
        return need

    def _cost(self, routing: Routing) -> float:
        loads = Loads(self._problem, self.situation, routing)
        return float(self._channel_costs(loads.nominal).sum() + self._periods * loads.unit_cost())

    def _channel_costs(self, load: Floats) -> Floats:
        link, (fixed, free, rate, *_) = self._problem.arcs.channel_link, self.envelopes
        need, top = load / self._ceiling, self._top[link]
        built = fixed[link] * (load > 0) + rate[link] * np.maximum(need - free[link], 0)
        overload = 100 * self._usual.mean() * np.maximum(need - top, 0)
        running = load_costs(self._problem, self.situation, load, np.minimum(self._top, 1e100))
        steepest = max((function.slopes.max() for function in self._problem.functions), default=0)
        return (
            built / np.bincount(link)[link]
            + overload * (1 + steepest / self._usual.mean())
            + self._periods * running
        )
