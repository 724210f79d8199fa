"""The method `ecmp-bound`. Unlike a bound from letting traffic split, it pays for how ECMP really routes.

It takes the first of three ways that the spec allows.

- The links that stay open, and the bundles, leave few routings. The `choice_model` has them all, and is exact.
- Surviving failures leaves a sparse network few topologies. Any design costs at least Σ_t (cost of being open in t +
  holding cost of what t needs + expected operating cost of t), and each term depends only on the links open in t.
- A demand whose shortest paths avoid all optional links while those are open keeps its paths in every design. The
  purchases for these demands alone are a bound.
"""

import math
import time
from collections.abc import Iterator
from itertools import product, takewhile

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.compiler.repair import STRICT
from ndc.heuristics.ecmp.bundles import Bundles
from ndc.heuristics.ecmp.choices import UNDECIDED, Choice, choice_model
from ndc.heuristics.ecmp.loads import EcmpLoads
from ndc.heuristics.ecmp.purchases import least_module_costs, offer_cheapest
from ndc.heuristics.ecmp.topologies import PeriodLoads, Topologies
from ndc.heuristics.limits import has_few_topologies
from ndc.heuristics.loads.ceilings import ceilings
from ndc.heuristics.milp.lazy_loop import LazyLoop
from ndc.heuristics.search import Search, Turns
from ndc.plan.cost import load_costs
from ndc.plan.loads import Loads
from ndc.plan.plan import Plan, Steps
from ndc.plan.tolerances import TOLERANCE
from ndc.problem.problem import INTACT, Problem, Situation
from ndc.problem.transforms.items_as_modules import items_as_modules
from ndc.problem.transforms.periods import open_period_costs, period_problems

_FEW_LINKS = 10
"""With this many closed at once, the listing is long enough to tell whether it will end in time."""
_MOST_CHOICES = 300
"""In one period."""

_ROUGH_GAP = 0.01
_UNLIMITED = 1e200


def run(search: Search) -> Turns:
    """Listing takes no turns, since half a list proves nothing."""
    problem, bundles, topologies = search.problem, Bundles(search.problem), Topologies(search.problem)
    choices = None if problem.functions else _every_choice(search.overtime, topologies, bundles)
    if choices is None and has_few_topologies(problem):
        _by_topologies(search.overtime, topologies)
    elif choices is not None or (
        choices := _fixed_traffic(search.overtime.within(search.remaining), bundles)
    ):
        yield from _by_choices(search, topologies, bundles, choices)


def _every_choice(search: Search, topologies: Topologies, bundles: Bundles) -> list[Choice] | None:
    """The routings of each period that lose no traffic and keep the path limits. None if they are too many to list."""
    problem, choices, began = topologies.problem, [], time.thread_time()
    total = bundles.may_count.sum(axis=2).prod(axis=1, dtype=float)
    if total.max() > _MOST_CHOICES:
        return None
    for period, allowed in enumerate(bundles.may_count):
        for done, counts in enumerate(map(np.array, product(*map(np.flatnonzero, allowed))), 1):
            loads = topologies.period_loads(bundles.representative(counts), period)
            if loads is not None and not loads.excess_length:
                choices.append(
                    Choice(
                        period,
                        counts,
                        loads.need[bundles.first],
                        float(problem.probability @ loads.unit_cost),
                    )
                )
            # The first routing may have had to load the compiled loops.
            began = time.thread_time() if done == 1 else began
            if (
                2 * (time.thread_time() - began) * (total[period] / done - 1) > search.remaining
                or not search.running
            ):
                return None
    return choices


def _fixed_traffic(search: Search, bundles: Bundles) -> list[Choice]:
    """For each period, what the demands need whose paths no choice can change, in the situations that there is time for."""
    problem, ecmp = search.problem, EcmpLoads(search.problem)
    counts = bundles.nearest_allowed(np.broadcast_to(bundles.members.lengths, bundles.may_count.shape[:2]))
    is_decided, is_open = bundles.may_count.sum(axis=2) == 1, bundles.representative(counts)
    need = np.zeros(is_open.shape)
    situations = (
        intact._replace(failure=each)
        for each in range(INTACT, len(problem.failures))
        for intact in problem.intact_situations()
    )
    for situation in takewhile(lambda _: search.running and is_decided.any(), situations):
        demand, arc, share, _ = ecmp.steps(is_open, situation)
        is_optional = ~is_decided[situation.period, bundles.of_link[problem.arcs.link[arc]]]
        may_move = np.bincount(demand, is_optional, len(problem.demands.names)) > 0
        load = Loads(problem, situation, Steps(demand, arc, share * ~may_move[demand])).worst
        ceiling = ceilings(problem, [situation])[0]
        is_up = ceiling > 0
        np.maximum.at(need[situation.period], problem.arcs.channel_link[is_up], load[is_up] / ceiling[is_up])
    rows = enumerate(zip(np.where(is_decided, counts, UNDECIDED), need[:, bundles.first]))
    return [Choice(period, *row, 0.0) for period, row in rows] if need.any() else []


def _by_choices(search: Search, topologies: Topologies, bundles: Bundles, choices: list[Choice]) -> Turns:
    problem = search.problem
    if len({choice.period for choice in choices}) < len(problem.periods):
        search.prove_infeasible()
        return
    program, part = choice_model(problem, bundles, choices)

    def offer(values: Floats) -> None:
        design = part.read(values)
        if (
            search.offer(Plan(design, {})) == math.inf
            and (loads := topologies.loads(design.open)) is not None
        ):
            offer_cheapest(search.phase(search.remaining / 5), design.open, loads)

    is_exact = all((choice.counts != UNDECIDED).all() for choice in choices)
    loop = LazyLoop(lambda: program, offer if is_exact else lambda values: None, search.prove, options=STRICT)
    yield from loop.in_turns(search, search.gap / 2 if is_exact else _ROUGH_GAP)


def _by_topologies(search: Search, topologies: Topologies) -> None:
    problem = search.problem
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
