"""The general improver: free a part of the best design, hold the rest, and solve the small MILP."""

import math
import time
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.compiler.formulation import Formulation
from ndc.compiler.repair import repaired_plan
from ndc.compiler.solvers import solve_program
from ndc.dsl.problem import Bools, Floats, Ints
from ndc.heuristics.general.mip import formulate, solve_relaxation
from ndc.heuristics.general.neighbourhood import solve_part
from ndc.heuristics.search import Search

_SMALL = 60_000
"""Up to this many coefficients, all splittable traffic may move in every neighbourhood."""
_LP_AFFORDABLE = 300_000


def run(search: Search) -> None:
    formulation = formulate(search)
    neighbourhoods = Neighbourhoods(search, formulation)
    kinds: list[Callable[[Floats, float], Bools]] = [neighbourhoods.region, neighbourhoods.region_of_two]
    if len(search.problem.periods) > 1:
        kinds.append(neighbourhoods.window)
    if formulation.program.matrix.nnz < _LP_AFFORDABLE:
        kinds.append(neighbourhoods.unlike_relaxation)
    sizes = [min(0.3, math.sqrt(_SMALL / 20 / max(formulation.program.matrix.nnz, 1)))] * len(kinds)
    seconds, plan = search.options["seconds"], None
    values: Floats = np.zeros(0)
    limits = {"mip_max_nodes": 200} if search.repeatable else {}

    for turn, _ in enumerate(search.rounds()):
        if search.best is None:
            _find_any(search, formulation)
            continue
        if search.best is not plan:
            plan, values = search.best, formulation.start(search.best)
        kind = turn % len(kinds)
        free = kinds[kind](values, sizes[kind]) if turn else neighbourhoods.design_alone()
        began = time.monotonic()
        request = search.request(
            math.inf if search.repeatable else 1.5 * seconds, gap=search.gap / 4, options=limits
        )
        outcome = solve_part(formulation.program, values, free, request)
        if (
            outcome.values is not None
            and formulation.program.cost @ (outcome.values - values) < -1e-9 * search.objective
        ):
            search.offer(repaired_plan(formulation, outcome.values, search.remaining / 4))
        if free.all():
            search.prove(outcome.bound)
            if outcome.status == "optimal":
                return
        was_easy = outcome.status == "optimal" and (search.repeatable or time.monotonic() - began < seconds)
        sizes[kind] = min(sizes[kind] * (1.2 if was_easy else 0.75), 1)


def _find_any(search: Search, formulation: Formulation) -> None:
    """With nothing to improve yet, look for any solution, until one comes from here or from another worker."""
    options = {"mip_heuristic_effort": 0.8, "mip_max_improving_sols": 1}
    request = search.request(
        options=options, should_stop=lambda: search.best is not None or not search.running
    )
    outcome = solve_program(formulation.program, request)
    if outcome.status == "infeasible":
        search.prove_infeasible()
    elif outcome.values is not None:
        search.offer(repaired_plan(formulation, outcome.values, search.remaining / 4))


class Neighbourhoods:
    """Each gives the variables to free, for a solution and a size from 0 to 1."""

    def __init__(self, search: Search, formulation: Formulation) -> None:
        self._search, self._formulation = search, formulation
        self._problem, self._rng = search.problem, search.rng
        arcs, program = search.problem.arcs, formulation.program
        links, periods = np.arange(len(self._problem.links.names)), np.arange(len(self._problem.periods))
        self._link = self._tags({"link": links, "arc": arcs.link, "channel": arcs.channel_link})
        self._period = self._tags({"period": periods, "situation": formulation.model.period})
        self._is_routing = np.zeros(len(program.cost), bool)
        for carriers in formulation.traffic.carriers:
            self._is_routing[carriers.column] = True
        self._is_design = np.zeros(len(program.cost), bool)
        for family in program.variables:
            self._is_design[family.span] = family.name in ("open", "kept", "buy", "owned")
            self._is_routing[family.span] |= family.name == "hop"
        self._all_may_move = search.problem.routing == "splittable" and program.matrix.nnz < _SMALL
        self._relaxation: Floats | None = None

    def design_alone(self) -> Bools:
        return ~self._is_routing

    def region(self, values: Floats, size: float) -> Bools:
        return self._freed(values, self._nearest(1, size), self._window(1), size)

    def region_of_two(self, values: Floats, size: float) -> Bools:
        return self._freed(values, self._nearest(2, size), self._window(1), size)

    def window(self, values: Floats, size: float) -> Bools:
        periods = self._window(size)
        share = min(size / periods.mean(), 1)
        return self._freed(values, self._nearest(1, share), periods, share)

    def unlike_relaxation(self, values: Floats, size: float) -> Bools:
        """The links whose design is furthest from the LP's, with some noise."""
        if self._relaxation is None:
            phase = (
                self._search if self._search.repeatable else self._search.within(self._search.remaining / 5)
            )
            outcome = solve_relaxation(phase, self._formulation.program)
            self._search.prove(outcome.bound)
            self._relaxation = values if outcome.values is None else outcome.values
        difference = np.abs(values - self._relaxation)[self._is_design]
        by_link = np.bincount(self._link[self._is_design], difference)
        distance = -(np.minimum(by_link, 1) + 0.05) * self._rng.random(len(by_link))
        return self._freed(values, _lowest(distance, size), self._window(1), size)

    def _tags(self, by_axis: dict[str, Ints]) -> Ints:
        """What each variable belongs to, read off its axes, or -1."""
        tags = np.full(len(self._formulation.program.cost), -1)
        for family in self._formulation.program.variables:
            for axis, index in zip(family.axes, family.index):
                if axis.name in by_axis:
                    tags[family.span] = by_axis[axis.name][index]
        return tags

    def _window(self, size: float) -> Bools:
        count = len(self._problem.periods)
        width = max(round(size * count), 1)
        first = self._rng.integers(count - width + 1)
        return (first <= np.arange(count)) & (np.arange(count) < first + width)

    def _nearest(self, centre_count: int, size: float) -> Bools:
        links, node_count = self._problem.links, len(self._problem.nodes.names)
        entries = self._rng.uniform(0.5, 1.5, len(links.names)), (links.source, links.target)
        graph = sparse.csr_array(entries, shape=(node_count, node_count))
        centres = self._rng.choice(np.concatenate([links.source, links.target]), centre_count)
        distance = csgraph.dijkstra(graph, directed=False, indices=centres, min_only=True)
        return _lowest(np.maximum(distance[links.source], distance[links.target]), size)

    def _freed(self, values: Floats, links: Bools, periods: Bools, size: float) -> Bools:
        """The links' design in the periods, the traffic that can then move, and what depends on both."""
        in_time = np.append(periods, True)[self._period]
        routing = (
            self._is_routing & in_time & (self._all_may_move | np.append(links, links.all())[self._link])
        )
        touched = links.copy()
        for carriers in self._formulation.traffic.carriers:
            owner, crossed = carriers.arcs.row_of_value, self._problem.arcs.link[carriers.arcs.values]
            if self._problem.paths is not None and not self._all_may_move and not links.all():
                # A path has no link of its own: some of the demands that now cross the region may move.
                in_region = links[crossed] & (values[carriers.column[owner]] > 0)
                crossing = np.unique(carriers.commodity[owner[in_region]])
                moving = self._rng.permutation(crossing)[: math.ceil(size * len(self._problem.demands.names))]
                routing[carriers.column] = np.isin(carriers.commodity, moving) & in_time[carriers.column]
            touched[crossed[routing[carriers.column[owner]]]] = True
        # A change in one period's stock or opening shows in the next period's purchases and keeping.
        and_next = np.append(periods | np.append(False, periods[:-1]), True)[self._period]
        design = self._is_design & links[self._link] & and_next
        dependent = ~self._is_design & ~self._is_routing & np.append(touched, True)[self._link] & and_next
        return routing | design | dependent


def _lowest(distance: Floats, share: float) -> Bools:
    chosen = np.zeros(len(distance), bool)
    chosen[np.argsort(distance, kind="stable")[: max(math.ceil(share * len(distance)), 3)]] = True
    return chosen
