"""The method `ecmp`: anneal over the open links, and buy for the loads that follow.

Closing a link steers traffic even where it saves nothing, so the topology is fixed only if every link is
`always_open`. The cheapest purchases for its loads are then the optimum.
"""

import math

import numpy as np

from ndc.base.arrays import Bools
from ndc.heuristics.annealing import cooling
from ndc.heuristics.ecmp.purchases import cheapest_purchases, is_rounding_up
from ndc.heuristics.ecmp.topologies import Consequences, Topologies
from ndc.heuristics.search import Search, Turns
from ndc.plan.cost import build_costs, load_costs, risk_measure
from ndc.plan.plan import Design, Plan
from ndc.plan.purchasing.cheapest import FORGIVEN, provision
from ndc.plan.rule_values import built_part
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import Situation

_HEAT = 0.6, 0.03
"""The first and the last temperature, in an average link's cost. More heat leaves a valley, but wanders."""
_MOVES_A_LINK = 12
"""In the first cooling, which is for a quick design. Each later one is twice as long."""
_FAULT = 0.05
"""The share of its cost that a design is charged for breaking anything, beside the share by which it does."""


def run(search: Search) -> Turns:
    topologies, links = Topologies(search.problem), search.problem.links
    everything = np.ones(links.capacity.shape, bool)
    if (found := consequences(topologies, everything)) is None:
        search.prove_infeasible()
    elif links.always_open.all():
        search.prove(offer(search.overtime, everything, found))
    else:
        annealer, done = _Annealer(search, topologies), 0
        while True:
            for _ in search.rounds():
                annealer.cool(_MOVES_A_LINK * len(links.names) << min(done, 5), is_fresh=done % 2 == 1)
                done += 1
            yield


def consequences(topologies: Topologies, is_open: Bools) -> list[Consequences] | None:
    found = []
    for period, row in enumerate(is_open):
        if (each := topologies.consequences(row, period)) is None:
            return None
        found.append(each)
    return found


def offer(search: Search, is_open: Bools, found: list[Consequences], is_exact: bool = True) -> float:
    """Offers the purchases for a topology, and gives a bound on the designs that have it."""
    problem, need = search.problem, np.array([each.need for each in found])
    if any(each.too_long for each in found) or (need > problem.links.most_installed * (1 + TOLERANCE)).any():
        return math.inf
    objective = search.offer(
        Plan(Design(is_open, provision(problem.links, need, is_open).buy), {}), cheapest=True
    )
    if is_rounding_up(problem) or not is_exact:
        return objective if is_exact and objective < math.inf else 0.0
    design, bound = cheapest_purchases(search, is_open, need)
    if design is not None:
        search.offer(Plan(design, {}), cheapest=True)
    return bound


class _Annealer:
    def __init__(self, search: Search, topologies: Topologies) -> None:
        self._search, self._topologies, self._problem = search, topologies, search.problem
        links = search.problem.links
        self._optional = np.flatnonzero(~links.always_open.all(axis=0))
        self._least_cost = (
            max(links.module_cost.max(initial=0), links.open_cost.max(), links.keep_cost.max()) or 1.0
        )
        self._polished: set[bytes] = set()
        starts = [links.always_open | (links.most_installed > 0), np.ones(links.capacity.shape, bool)]
        self._start = self._best = min(starts, key=self._energy)
        self._offer(self._best, is_exact=False)

    def cool(self, moves: int, is_fresh: bool) -> None:
        """Most of the moves change all periods alike, which costs one routing. The last ones part the periods."""
        search, known = self._search, self._search.best
        self._best = min([self._best, *([known.design.open] if known else [])], key=self._energy)
        best = current = self._start if is_fresh else self._best[-1] | self._problem.links.always_open
        least = energy = self._energy(current)
        if energy == math.inf:
            best = current = self._best
            least = energy = self._energy(current)
        unit, (first, last) = energy / len(self._problem.links.names), _HEAT
        for heat in cooling(search, moves, first, last, share=0.85):
            trial = self._neighbour(current, parts_periods=heat < 1.6 * last)
            if (value := self._energy(trial)) <= energy + heat * unit * search.rng.exponential():
                current, energy = trial, value
                if energy < least:
                    best, least = current, energy
        self._best = min(self._best, best, key=self._energy)
        self._offer(best, is_exact=False)
        self._offer(self._reopened(best), is_exact=least < 1.01 * self._energy(self._best))

    def _offer(self, is_open: Bools, is_exact: bool) -> None:
        found = consequences(self._topologies, is_open)
        if found is not None and is_open.tobytes() not in self._polished:
            self._polished |= {is_open.tobytes()} if is_exact else set()
            phase = self._search.overtime.within(max(self._search.remaining / 5, 2))
            offer(phase, is_open, found, is_exact)

    def _reopened(self, is_open: Bools) -> Bools:
        """Nobody wants a link that is there switched off for nothing."""
        exists = self._problem.links.capacity > 0
        for link in np.flatnonzero((exists & ~is_open).any(axis=0)):
            trial = is_open | (exists & (np.arange(exists.shape[1]) == link))
            if self._search.remaining and self._energy(trial) <= self._energy(is_open):
                is_open = trial
        return is_open

    def _neighbour(self, is_open: Bools, parts_periods: bool) -> Bools:
        """Switches a link, and half of the time one or two more nearby, since a link is mostly replaced."""
        rng, links, trial = self._search.rng, self._problem.links, is_open.copy()
        cut = int(rng.integers(len(trial))) if parts_periods else 0
        periods = slice(cut, None) if cut == 0 or rng.random() < 0.5 else slice(cut)
        candidates = self._optional
        for _ in range(rng.choice([1, 1, 2, 2, 2, 3])):
            if len(candidates):
                link = candidates[rng.integers(len(candidates))]
                trial[periods, link] = state = ~trial[periods, link][-1]
                ends = links.source[link], links.target[link]
                is_near = (links.source[:, None] == ends).any(axis=1) | (links.target[:, None] == ends).any(
                    axis=1
                )
                is_near[link] = False
                candidates = self._optional[(is_near & (trial[periods][-1] == state))[self._optional]]
        return trial | links.always_open

    def _energy(self, is_open: Bools) -> float:
        """The cost, with a charge for what the design breaks."""
        problem, links = self._problem, self._problem.links
        if (found := consequences(self._topologies, is_open)) is None:
            return math.inf
        wanted = np.array([each.need for each in found])
        need = np.minimum(wanted, links.most_installed)
        faults = sum(each.too_long for each in found)
        faults += np.maximum(wanted * (1 - FORGIVEN) - need, 0).sum() / (wanted.sum() or 1)
        # The tariff of the other searches is quicker, but it errs by more than good topologies differ.
        design = Design(is_open, provision(links, need, is_open).buy)
        for number, rule in enumerate(self._topologies.rules):
            value, size = built_part(problem, rule, design)
            load = sum(each.rule_loads[number] for each in found)
            with np.errstate(invalid="ignore"):
                miss = np.fmax(value + load - rule.upper, rule.lower - value)
                is_missed = miss > 1e-9 * np.nan_to_num(size, posinf=0)
                faults += np.fmin(miss[is_missed] / (size + load + miss)[is_missed], 1).sum()
        operating = np.sum([each.unit_cost for each in found], axis=0)
        for scenario, period, _ in problem.intact_situations() if problem.functions else ():
            load = found[period].load[scenario]
            operating[scenario] += load_costs(
                problem, Situation(scenario, period), load, design.installed(problem)[period]
            ).sum()
        cost = np.sum(build_costs(links, design)) + risk_measure(
            problem.objective, operating, problem.probability
        )
        return float(cost + (cost + self._least_cost) * (_FAULT + 5 * faults) * (faults > 0))
