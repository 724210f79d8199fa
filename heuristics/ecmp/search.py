"""The method `ecmp`: simulated annealing over the open links, buying for the loads that follow from them.

Closing a link steers traffic even where it saves nothing, so the topology is fixed only if every link is
`always_open`. The cheapest purchases for its loads are then the optimum.
"""

import math

import numpy as np

from ndc.base.arrays import Bools
from ndc.heuristics.annealing import cooling
from ndc.heuristics.ecmp.purchases import offer_cheapest, offer_rounded_up
from ndc.heuristics.ecmp.topologies import PeriodLoads, Topologies
from ndc.heuristics.search import Search, Turns
from ndc.plan.cost import build_cost, load_costs, risk_measure
from ndc.plan.plan import Design
from ndc.plan.purchasing.cheapest import FORGIVEN, design_for, provision
from ndc.plan.purchasing.tariff import Tariff
from ndc.plan.rule_values import built_part
from ndc.problem.problem import Situation

_HOT, _COLD = 0.6, 0.03
"""The first and the last temperature, in costs of an average link. More heat leaves a valley, but wanders."""
_MOVES_A_LINK = 12
"""In the first cooling, which is for a quick design. Each of the next five is twice as long as the one before."""
_PENALTY = 0.05
"""The share of its cost that a design is charged for breaking anything, beside the share by which it does."""


def run(search: Search) -> Turns:
    topologies, links = Topologies(search.problem), search.problem.links
    everything = np.ones(links.capacity.shape, bool)
    if (loads := topologies.loads(everything)) is None:
        search.prove_infeasible()
    elif links.always_open.all():
        search.prove(offer_cheapest(search.overtime, everything, loads))
    else:
        annealer, done = _TopologyAnnealer(search, topologies), 0
        while True:
            for _ in search.rounds():
                annealer.cool(_MOVES_A_LINK * len(links.names) << min(done, 5), is_fresh=done % 2 == 1)
                done += 1
            yield


class _TopologyAnnealer:
    """A topology is T×L: the links that are open in each period."""

    def __init__(self, search: Search, topologies: Topologies) -> None:
        self._search, self._topologies, self._problem = search, topologies, search.problem
        links, self._tariff = search.problem.links, Tariff.of(search.problem)
        self._optional = np.flatnonzero(~links.always_open.all(axis=0))
        everything = np.ones(links.capacity.shape, bool)
        # Added to the cost that a penalty is a share of, so that a design without cost pays one too.
        built = np.sum(
            build_cost(
                self._problem, provision(links, np.nan_to_num(links.capacity, posinf=0) + 1, everything)
            )
        )
        self._penalty_base = built / len(links.names) or 1.0
        self._bought_exactly: set[bytes] = set()
        self._start = self._best = min(
            links.always_open | (search.problem.most_installed > 0), everything, key=self._energy
        )
        self._offer(self._best, is_exact=False)

    def cool(self, moves: int, is_fresh: bool) -> None:
        """One cooling, from the best topology or afresh from all links.

        Most moves change all periods alike, which takes one routing. Only the last ones let the periods differ.
        """
        search, links = self._search, self._problem.links
        if search.best is not None:
            self._best = min(self._best, search.best.design.open, key=self._energy)
        current = self._start if is_fresh else self._best[-1] | links.always_open
        best = current = current if self._energy(current) < math.inf else self._best
        least = energy = self._energy(current)
        link_cost = energy / len(links.names)
        for heat in cooling(search, moves, _HOT, _COLD, share=0.85):
            trial = self._neighbour(current, may_split_periods=heat < 1.6 * _COLD)
            if (value := self._energy(trial)) <= energy + heat * link_cost * search.rng.exponential():
                current, energy = trial, value
                if energy < least:
                    best, least = current, energy
        self._best = min(self._best, best, key=self._energy)
        self._offer(best, is_exact=False)
        self._offer(self._reopened(best), is_exact=least < 1.01 * self._energy(self._best))

    def _offer(self, is_open: Bools, is_exact: bool) -> None:
        """If `is_exact`, with the cheapest purchases there are, which may take a MILP."""
        loads, search = self._topologies.loads(is_open), self._search
        if loads is None or is_open.tobytes() in self._bought_exactly:
            return
        if is_exact:
            self._bought_exactly.add(is_open.tobytes())
            offer_cheapest(search.overtime.within(max(search.remaining / 5, 2)), is_open, loads)
        else:
            offer_rounded_up(search, is_open, loads)

    def _reopened(self, is_open: Bools) -> Bools:
        """With each existing link open that costs nothing to have: nobody wants one switched off without a gain."""
        exists = self._problem.links.capacity > 0
        for link in np.flatnonzero((exists & ~is_open).any(axis=0)):
            trial = is_open | (exists & (np.arange(exists.shape[1]) == link))
            if self._search.overtime.remaining and self._energy(trial) <= self._energy(is_open):
                is_open = trial
        return is_open

    def _neighbour(self, is_open: Bools, may_split_periods: bool) -> Bools:
        """Switches a link, and mostly one or two adjacent ones the other way, since a link is usually replaced."""
        rng, links, trial = self._search.rng, self._problem.links, is_open.copy()
        split = int(rng.integers(len(trial))) if may_split_periods else 0
        periods = slice(split, None) if split == 0 or rng.random() < 0.5 else slice(split)
        candidates, ends = self._optional, np.column_stack([links.source, links.target])
        for _ in range(rng.choice([1, 1, 2, 2, 2, 3])):
            if len(candidates):
                link = candidates[rng.integers(len(candidates))]
                trial[periods, link] = state = ~trial[periods, link][-1]
                is_adjacent = (ends[:, :, None] == ends[link]).any(axis=(1, 2))
                is_adjacent[link] = False
                candidates = self._optional[(is_adjacent & (trial[periods][-1] == state))[self._optional]]
        return trial | links.always_open

    def _energy(self, is_open: Bools) -> float:
        """The cost, with a penalty for what the design breaks. Infinite if traffic is lost."""
        problem = self._problem
        if (loads := self._topologies.loads(is_open)) is None:
            return math.inf
        wanted = np.array([each.need for each in loads])
        need = np.minimum(wanted, problem.most_installed)
        design = design_for(self._tariff, need, is_open, is_open)
        operating = np.sum([each.unit_cost for each in loads], axis=0)
        for scenario, period, _ in problem.intact_situations() if problem.functions else ():
            load, installed = loads[period].load[scenario], design.installed(problem)[period]
            operating[scenario] += load_costs(problem, Situation(scenario, period), load, installed).sum()
        cost = np.sum(build_cost(self._problem, design))
        cost += risk_measure(problem.objective, operating, problem.probability)
        violation = np.maximum(wanted * (1 - FORGIVEN) - need, 0).sum() / (wanted.sum() or 1)
        violation += sum(each.excess_length for each in loads) + self._rule_violation(design, loads)
        return float(cost + (cost + self._penalty_base) * (_PENALTY + 5 * violation) * (violation > 0))

    def _rule_violation(self, design: Design, loads: list[PeriodLoads]) -> float:
        """The shares by which the rules' rows are missed, added up."""
        total = 0.0
        for number, rule in enumerate(self._topologies.rules):
            value, size = built_part(self._problem, rule, design)
            load = sum(each.rule_loads[number] for each in loads)
            with np.errstate(invalid="ignore"):
                miss = np.fmax(value + load - rule.upper, rule.lower - value)
                is_missed = miss > 1e-9 * np.nan_to_num(size, posinf=0)
                total += np.fmin(miss[is_missed] / (size + load + miss)[is_missed], 1).sum()
        return total
