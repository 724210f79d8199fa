"""The method `ecmp`: simulated annealing over the open links, buying for the loads that follow from them.

Closing a link steers traffic even where it saves nothing, so the topology is fixed only if every link is
`always_open`. The cheapest purchases for its loads are then the optimum.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Ints
from ndc.heuristics.annealing import cooling
from ndc.heuristics.ecmp.bundles import Bundles
from ndc.heuristics.ecmp.members import Members
from ndc.heuristics.ecmp.purchases import offer_cheapest, offer_rounded_up
from ndc.heuristics.ecmp.topologies import PeriodLoads, Topologies
from ndc.heuristics.search import Search, Turns
from ndc.plan.cost import build_cost, load_costs, risk_measure
from ndc.plan.plan import Design
from ndc.plan.purchasing.cheapest import design_for
from ndc.plan.purchasing.tariff import Tariff
from ndc.plan.rule_values import built_part
from ndc.problem.problem import Situation

_HOT, _MILD, _COLD = 0.45, 0.12, 0.03
"""Temperatures, in costs of an average link: the first of a fresh cooling, the first around the best design, and the last.

Periods differ only from `_MILD` down, and in a fresh cooling from half of that, since each topology takes a routing.
"""

_NEARLY_TAKEN = 3
"""By how many average links' costs a move may miss, to be tried for some of the periods."""

_HOT_TO_FIT, _COLD_TO_FIT = 0.09, 0.06
"""The temperatures while only the violation counts, in needs of an average link."""

_MOVES_A_CHOICE = 12
"""In the first cooling, which is for a quick design. Each of the next five is twice as long as the one before."""

_CHANGES_A_MOVE = 1, 1, 2, 2, 2, 3

_WORTH_GOING_ON = 1e-3
"""A cooling around the best design that saves this share is followed by another, and otherwise by a fresh one."""

_STRICTER = 1.005
"""The factor on the penalties for each move that the search stays where something is broken."""

_PENALTY = 0.05
"""The share of its cost that a design is charged for breaking anything, beside the share by which it does."""


def run(search: Search) -> Turns:
    problem, bundles = search.problem, Bundles(search.problem)
    topologies = Topologies(replace(problem, rules=bundles.other_rules))
    everything = np.ones(problem.links.capacity.shape, bool)
    if (loads := topologies.loads(everything)) is None:
        search.prove_infeasible()
    elif problem.links.always_open.all():
        search.prove(offer_cheapest(search.overtime, everything, loads))
    else:
        # A network that stands is a better start than anything that a hot cooling finds in the time.
        annealer, done, is_fresh = (
            _TopologyAnnealer(search, topologies, bundles),
            0,
            not problem.links.capacity.any(),
        )
        while True:
            for _ in search.rounds():
                before = search.objective
                annealer.cool(_MOVES_A_CHOICE * max(annealer.choice_count, 1) << min(done, 5), is_fresh)
                done, is_fresh = done + 1, not is_fresh and search.objective >= before * (1 - _WORTH_GOING_ON)
            yield


class _Point(NamedTuple):
    """A topology, and what is known of its design."""

    counts: Ints  # T×B
    is_open: Bools  # T×L
    cost: float
    violation: float
    """The shares by which it breaks capacities, path limits and rules, added up. Infinite if traffic is lost."""


class _TopologyAnnealer:
    """It moves on the bundles' counts. Until a design fits, only the violation matters."""

    def __init__(self, search: Search, topologies: Topologies, bundles: Bundles) -> None:
        self._search, self._topologies, self._problem = search, topologies, search.problem
        problem, links = search.problem, search.problem.links
        self._bundles, self._members, self._tariff = bundles, Members(problem, bundles), Tariff.of(problem)
        self._optional = np.flatnonzero((bundles.may_count.sum(axis=2) > 1).any(axis=0))
        self.choice_count = len(self._optional)
        ends = np.column_stack([links.source, links.target])[bundles.first]
        self._adjacent = {
            bundle: self._optional[
                np.isin(ends[self._optional], ends[bundle]).any(axis=1) & (self._optional != bundle)
            ]
            for bundle in self._optional
        }
        self._is_tight, self._strictness = False, 1.0
        """Whether the first design was hard to find, and a factor on the penalties that grows while they are paid."""
        everything = np.ones(links.capacity.shape, bool)
        # Added to the cost that a penalty is a share of, so that a design without cost pays one too.
        smallest = design_for(self._tariff, np.nan_to_num(links.capacity, posinf=0) + 1, everything)
        self._penalty_base = build_cost(problem, smallest) / len(links.names) or 1.0
        self._bought_exactly: set[bytes] = set()
        starts = problem.most_installed > 0, everything, links.capacity > 0
        self._start = self._best = min(
            (self._point(bundles.counts(each)) for each in starts), key=self._energy
        )
        self._offer(self._best, is_exact=False)

    def cool(self, moves: int, is_fresh: bool) -> None:
        """One cooling, from the best topology or afresh from the first."""
        search = self._search
        if search.best is not None:
            self._best = min(
                self._best, self._point(self._bundles.counts(search.best.design.open)), key=self._rank
            )
        start = self._start if is_fresh and self._start.violation < math.inf else self._best
        self._is_tight |= search.best is None
        if start.violation and self._is_tight:
            self._offer(start := self._fitted(start, moves), is_exact=False)
        if start.violation and search.best is None:
            self._best = min(self._best, start, key=lambda point: point.violation)
            return
        best = self._annealed(start, moves, is_fresh)
        self._best = min(self._best, best, key=self._rank)
        self._offer(best, is_exact=False)
        self._offer(self._reopened(best), is_exact=self._energy(best) < 1.01 * self._energy(self._best))

    def _fitted(self, current: _Point, moves: int) -> _Point:
        """The first topology without a violation, or else the last."""
        search, unit = self._search, 1 / len(self._problem.links.names)
        for heat in cooling(search, moves, _HOT_TO_FIT, _COLD_TO_FIT):
            trial = self._point(self._neighbour(current.counts))
            if trial.violation <= current.violation + heat * unit * search.rng.exponential():
                current = trial
            if not current.violation:
                break
        return current

    def _annealed(self, current: _Point, moves: int, is_fresh: bool) -> _Point:
        """A move changes all periods. One that is nearly taken is also tried from and until each period."""
        search, best, periods = self._search, current, np.arange(len(current.counts))[:, None]
        unit = (current.cost + self._penalty_base) / len(self._problem.links.names)
        for heat in cooling(search, moves, _HOT if is_fresh else _MILD, _COLD, share=0.85):
            changed = self._neighbour(current.counts)
            trial, limit = (
                self._point(changed),
                self._energy(current) + heat * unit * search.rng.exponential(),
            )
            if (heat < _MILD / 2 or not is_fresh) and self._energy(trial) < limit + _NEARLY_TAKEN * unit:
                times = [side for split in periods[1:] for side in (periods < split, periods >= split)]
                trial = min(
                    [trial, *(self._point(np.where(each, changed, current.counts)) for each in times)],
                    key=self._energy,
                )
            current = trial if self._energy(trial) <= limit else current
            best = min(best, trial, key=self._rank)
            self._strictness = float(
                np.clip(self._strictness * _STRICTER ** (1 if current.violation else -1), 1, 1e3)
            )
        return best

    def _offer(self, point: _Point, is_exact: bool) -> None:
        """If `is_exact`, with the cheapest purchases there are, which may take a MILP."""
        is_open, search = point.is_open, self._search
        if point.violation == math.inf or is_open.tobytes() in self._bought_exactly:
            return
        loads = self._topologies.loads(is_open)
        assert loads is not None
        if is_exact:
            self._bought_exactly.add(is_open.tobytes())
            offer_cheapest(search.overtime.within(max(search.remaining / 5, 2)), is_open, loads)
        else:
            offer_rounded_up(search, is_open, loads)

    def _reopened(self, point: _Point) -> _Point:
        """With each existing link open that costs nothing to have: nobody wants one switched off without a gain."""
        exists = self._bundles.counts(self._problem.links.capacity > 0)
        for bundle in np.flatnonzero((exists > point.counts).any(axis=0)):
            if self._search.overtime.remaining:
                trial = self._point(np.maximum(point.counts, exists * (np.arange(exists.shape[1]) == bundle)))
                point = min(trial, point, key=self._energy)
        return point

    def _neighbour(self, counts: Ints) -> Ints:
        """Opens or closes links of a bundle, and mostly does the opposite next to it, since a link is usually replaced."""
        rng, trial, sizes = self._search.rng, counts.copy(), self._bundles.members.lengths
        period = rng.integers(len(trial))
        candidates, way = self._optional, 0
        for _ in range(_CHANGES_A_MOVE[rng.integers(len(_CHANGES_A_MOVE))]):
            if len(candidates):
                bundle = candidates[rng.integers(len(candidates))]
                now = trial[period, bundle]
                others = [
                    count for count in range(sizes[bundle] + 1) if count != now and (count - now) * way >= 0
                ]
                trial[:, bundle] = count = others[rng.integers(len(others))]
                way = np.sign(now - count)
                candidates = self._adjacent[bundle]
                candidates = candidates[trial[period, candidates] != sizes[candidates] * (way > 0)]
        return trial

    def _rank(self, point: _Point) -> tuple[bool, float]:
        return point.violation > 0, self._energy(point)

    def _energy(self, point: _Point) -> float:
        """The cost, with a penalty for what the design breaks."""
        return point.cost + (point.cost + self._penalty_base) * (
            _PENALTY + 5 * self._strictness * point.violation
        ) * (point.violation > 0)

    def _point(self, counts: Ints) -> _Point:
        """At the nearest counts that are allowed."""
        problem, bundles, counts = self._problem, self._bundles, self._bundles.nearest_allowed(counts)
        if (loads := self._topologies.loads(routed := bundles.representative(counts))) is None:
            return _Point(counts, routed, 0.0, math.inf)
        wanted = np.array([each.need for each in loads])
        is_open, cost, overflow = self._members.cheapest(counts, wanted[:, bundles.first])
        operating = np.sum([each.unit_cost for each in loads], axis=0)
        violation = overflow / (wanted.sum() or 1) + sum(each.excess_length for each in loads)
        if len(problem.items) or problem.functions or self._topologies.rules:
            need = np.minimum(wanted[:, bundles.first[bundles.of_link]] * is_open, problem.most_installed)
            design = design_for(self._tariff, need, is_open, is_open)
            cost, violation = build_cost(problem, design), violation + self._rule_violation(design, loads)
            for scenario, period, _ in problem.intact_situations() if problem.functions else ():
                load, installed = loads[period].load[scenario], design.installed(problem)[period]
                operating[scenario] += load_costs(problem, Situation(scenario, period), load, installed).sum()
        return _Point(
            counts, is_open, cost + risk_measure(problem.objective, operating, problem.probability), violation
        )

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
