"""The method `ecmp-bound`: every topology that loses no traffic, in each period alone.

Any design costs at least Σ_t (cost of being open in t + holding cost of the modules that t needs + expected
operating cost of t), and each term depends only on the links that are open in t. So the sum of each period's
least term is a bound. Unlike one from letting traffic split, it pays for how ECMP really routes. Surviving
failures leaves a sparse network few topologies; where there are too many, the method gives up at once.
"""

import time
from collections.abc import Iterator

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.heuristics.ecmp.purchases import least_module_costs, offer_cheapest
from ndc.heuristics.ecmp.topologies import PeriodLoads, Topologies
from ndc.heuristics.search import Search
from ndc.plan.cost import load_costs
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.items_as_modules import items_as_modules
from ndc.problem.transforms.periods import open_period_costs, period_problems

_FEW_LINKS = 10
"""With this many closed at once, the listing is long enough to tell whether it will end in time."""
_UNLIMITED = 1e200


def run(search: Search) -> None:
    """It takes no turns, since half a list proves nothing."""
    search = search.overtime
    problem, topologies = search.problem, Topologies(search.problem)
    links, alone = problem.links, [items_as_modules(part) for part in period_problems(problem)]
    is_open, costs = [], []
    for period in range(len(problem.periods)):
        listed, began = [], time.thread_time()
        for topology, loads in _connected(topologies, period):
            listed.append((topology, loads))
            # Every subset of the closed links can be closed too, and will take its time.
            closed = np.count_nonzero(~topology)
            foreseen = 2.0**closed * (time.thread_time() - began) / len(listed) if closed > _FEW_LINKS else 0
            if 2 * foreseen > search.remaining or not search.running:
                return
        if not listed:
            search.prove_infeasible()
            return
        is_open.append(np.array([topology for topology, _ in listed]))
        costs.append(_least_costs(problem, period, alone[period], [loads for _, loads in listed]))
    # Each period in which opening may be charged gives a bound of its own.
    totals = [
        [cost + listed @ price for cost, listed, price in zip(costs, is_open, open_period_costs(links, peak))]
        for peak in range(len(costs))
    ]
    best = max(totals, key=lambda by_period: sum(each.min() for each in by_period))
    search.prove(float(sum(each.min() for each in best)))
    cheapest = np.array([listed[total.argmin()] for listed, total in zip(is_open, best)])
    phase = search.within(max(search.remaining / 5, 2))
    for candidate in (cheapest, *(row | links.always_open for row in np.unique(cheapest, axis=0))):
        if phase.running and (found := topologies.loads(candidate)) is not None:
            offer_cheapest(phase, candidate, found)


def _connected(topologies: Topologies, period: int) -> Iterator[tuple[Bools, PeriodLoads]]:
    """Every set of open links that loses no traffic in a period, with its loads. Links are closed depth first."""

    def below(is_open: Bools, closable: list[int]) -> Iterator[tuple[Bools, PeriodLoads]]:
        children = {}
        for link in closable:
            child = is_open & (np.arange(len(is_open)) != link)
            if (loads := topologies.period_loads(child, period)) is not None:
                children[link] = child
                yield child, loads
        # A link that cannot be closed here cannot be closed further down either.
        for link, child in children.items():
            yield from below(child, [other for other in children if other > link])

    always_open = topologies.problem.links.always_open[period]
    everything = np.ones(len(always_open), bool)
    if (loads := topologies.period_loads(everything, period)) is not None:
        yield everything, loads
        yield from below(everything, np.flatnonzero(~always_open).tolist())


def _least_costs(problem: Problem, period: int, alone: Problem, listed: list[PeriodLoads]) -> Floats:
    """For each topology of a period, a bound on its modules' and operating costs. Infinite if it passes a limit."""
    cost = least_module_costs(alone, np.array([each.need for each in listed]) / (1 + TOLERANCE))
    cost += [problem.probability @ each.unit_cost for each in listed]
    # More capacity never raises a load cost.
    unlimited = np.full(len(problem.links.names), _UNLIMITED)
    for scenario, chance in enumerate(problem.probability if problem.functions else ()):
        situation = Situation(scenario, period)
        cost += [
            chance * load_costs(problem, situation, each.load[scenario], unlimited).sum() for each in listed
        ]
    return np.where([each.is_within_limits(problem, period) for each in listed], cost, np.inf)
