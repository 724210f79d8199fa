"""Checks that each scenario is routed at its cheapest, which is what the semideviation is defined on.

One small model for each period and scenario, on the given design, sharing nothing with the compiler.
It meets uncertainty without a dual: it adds the deviations under which a solution breaks a limit, and solves again.
"""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.plan.cost import Cost
from ndc.plan.plan import Design, Plan
from ndc.plan.rule_values import built_part
from ndc.plan.tolerances import TOLERANCE
from ndc.plan.verify.ecmp import shortest_distances
from ndc.plan.verify.short_paths import limits_of, short_paths
from ndc.plan.verify.worst_case import worst_case_of
from ndc.problem.problem import Problem, Situation
from ndc.problem.transforms.units import Units

_SECONDS = 600.0


def expensive_routings(
    problem: Problem, design: Design, cost: Cost, seconds: float = _SECONDS
) -> Iterator[str]:
    """Says where a cheaper routing exists on the design. It takes the design and cost of a plan that has passed `verify`."""
    units, deadline = Units.suiting(problem), time.monotonic() + seconds
    scaled, scaled_design = units.applied_to(problem), Plan(design, {}).in_working_units(units).design
    for situation in problem.intact_situations():
        paid = (cost.unit + cost.load)[situation[:2]]
        if paid == 0 or problem.probability[situation.scenario] == 0:
            continue
        enough = paid - 2 * TOLERANCE * cost.operating[situation.scenario]
        if shortest_path_cost(problem, design, situation) >= enough:
            continue
        try:
            least = _RoutingModel(scaled, scaled_design, situation, deadline).least_cost()
        except TimeoutError:
            least = None
        where = problem.describe(situation)
        if least is None:
            yield f"the routing could not be shown to be the cheapest within {seconds:g} s in {where}"
        elif least * units.money < enough:
            amounts = f"costs {paid:.10g}, but the cheapest on this design costs {least * units.money:.10g}"
            yield f"the routing {amounts} in {where}"


def shortest_path_cost(problem: Problem, design: Design, situation: Situation) -> float:
    """A lower bound on the operating cost that takes no model: each demand on its cheapest path, whatever fits."""
    demands, when = problem.demands, situation[:2]
    up = np.flatnonzero(_usable(problem, design, situation))
    present = np.flatnonzero(demands.volume[when] > 0)
    if not len(present):
        return 0.0
    price = (
        problem.unit_cost[when]
        if problem.demand_unit_cost is None
        else problem.demand_unit_cost[when].min(axis=0)
    )
    targets, row = np.unique(demands.target[present], return_inverse=True)
    distance = shortest_distances(problem, up, price, targets)
    return float(demands.volume[when][present] @ distance[row, demands.source[present]])


def _usable(problem: Problem, design: Design, situation: Situation) -> Bools:
    """A: the arcs that can carry traffic."""
    has_capacity = design.installed(problem)[situation.period] > 0
    return (design.open[situation.period] & problem.working(situation) & has_capacity)[problem.arcs.link]


class _Limit(NamedTuple):
    """Σ weight · load over the channels is at most `most`, under every deviation that `protection` asks for."""

    weight: Floats
    most: float
    protection: Any


class _RoutingModel:
    """The MILP for the cheapest routing of one intact situation on a fixed design."""

    def __init__(self, problem: Problem, design: Design, situation: Situation, deadline: float) -> None:
        self._deadline = deadline
        self._length, self._longest = limits_of(problem, situation)
        self._problem, self._situation, self._when = problem, situation, situation[:2]
        self._volume, self._worst_case = (
            problem.demands.volume[self._when],
            worst_case_of(problem, self._when),
        )
        self._installed = design.installed(problem)[situation.period, problem.arcs.channel_link]
        self._usable = _usable(problem, design, situation)
        self._columns: list[tuple[Any, ...]] = []
        self._rows: list[tuple[Any, ...]] = []
        self._entries: list[tuple[Any, ...]] = []
        self._steps: list[tuple[Any, ...]] = []
        self._width = self._height = 0
        self._add_traffic()
        # One entry for each arc that a variable loads: with a share of a demand, or with traffic (demand -1).
        self._column, arc, self._demand = map(np.concatenate, zip(*self._steps))
        self._channel, self._amount = problem.arcs.channel[arc], np.append(self._volume, 1)[self._demand]
        self._add_load_costs()
        self._limits = [*self._capacities(), *self._rules(design)]

    def least_cost(self) -> float | None:
        """Infinite if only the verifier's tolerance lets the traffic fit, and None if the time runs out."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        for limit in self._limits:
            if limit.protection is None:
                self._add_limit(limit, self._amount)
        added: set[tuple[int, bytes]] = set()
        while True:
            cost, upper, integer = map(np.concatenate, zip(*self._columns))
            row, column, coefficient = map(np.concatenate, zip(*self._entries))
            matrix = sparse.csr_array((coefficient, (row, column)), shape=(self._height, self._width))
            rows = LinearConstraint(matrix, *map(np.concatenate, zip(*self._rows)))
            options = {"mip_rel_gap": 0, "time_limit": max(self._deadline - time.monotonic(), 0.01)}
            result = milp(
                cost, integrality=integer, bounds=Bounds(0, upper), constraints=rows, options=options
            )
            if not result.success:
                return np.inf if result.status == 2 else None
            count = len(added)
            for number, limit in enumerate(self._limits):
                if limit.protection is not None:
                    carried = np.maximum(result.x[self._column], 0) * limit.weight[self._channel]
                    amount = self._worst_amounts(limit, carried)
                    if amount @ carried > limit.most and (key := (number, amount.tobytes())) not in added:
                        added.add(key)
                        self._add_limit(limit, amount)
            if len(added) == count:
                return float(result.fun)

    def _variables(self, cost: Any, upper: Any, integer: bool = False) -> Ints:
        self._columns.append(np.broadcast_arrays(cost, upper, integer))
        self._width += len(cost)
        return np.arange(self._width - len(cost), self._width)

    def _constrain(self, lower: Any, upper: Any, *terms: tuple[Any, Any, Any]) -> None:
        """Rows between `lower` and `upper`. A term is (row among these, variable, coefficient)."""
        self._rows.append(np.broadcast_arrays(np.atleast_1d(lower), upper))
        self._entries += [np.broadcast_arrays(self._height + row, *rest) for row, *rest in terms]
        self._height += len(self._rows[-1][0])

    def _add_traffic(self) -> None:
        problem, demands = self._problem, self._problem.demands
        present, node_count = np.flatnonzero(self._volume > 0), len(problem.nodes.names)
        self._add_flow(problem.nodes.supply[self._when], -1)
        if problem.paths is not None:
            self._add_paths(present, problem.paths.demand, problem.paths.arcs)
            return
        is_limited = np.isfinite(self._longest[present]).any(axis=1)
        if problem.routing.is_free and is_limited.any():
            # A limit holds for each path of a split demand, which a flow on arcs cannot say.
            self._add_short_paths(present[is_limited])
            present = present[~is_limited]
        if problem.routing.is_free and not problem.uncertainty and problem.demand_unit_cost is None:
            for target in np.unique(demands.target[present]).tolist():
                mine = present[demands.target[present] == target]
                sent = np.bincount(demands.source[mine], self._volume[mine], node_count).astype(float)
                sent[target] -= sent.sum()
                self._add_flow(sent, -1)
            return
        hops: dict[int, Ints] = {}
        for demand in present.tolist():
            sent, target = np.zeros(node_count), int(demands.target[demand])
            sent[[demands.source[demand], target]] = 1, -1
            share = self._add_flow(sent, demand)
            for length, most in zip(self._length[self._usable].T, self._longest[demand]):
                if 0 < most < np.inf:
                    self._constrain(-np.inf, 1, (0, share, length / most))
                elif most == 0:
                    self._constrain(0, 0, (0, share, length > 0))
            if problem.routing.has_one_next_hop:
                if target not in hops:
                    hops[target] = self._variables(np.zeros(len(share)), 1, integer=True)
                    self._constrain(
                        np.zeros(node_count), 1, (problem.arcs.tail[self._usable], hops[target], 1)
                    )
                each = np.arange(len(share))
                self._constrain(np.zeros(len(share)), np.inf, (each, hops[target], 1), (each, share, -1))

    def _add_short_paths(self, demands: Ints) -> None:
        found = [
            short_paths(self._problem, each, self._usable, self._length, self._longest[each], self._deadline)
            for each in demands.tolist()
        ]
        paths = Ragged.of([path for own in found for path in own])
        self._add_paths(demands, np.repeat(demands, [len(own) for own in found]), paths)

    def _add_flow(self, sent: Floats, demand: int) -> Ints:
        problem, arc = self._problem, np.flatnonzero(self._usable)
        if demand < 0:
            flow = self._variables(problem.unit_cost[self._when][arc], sent[sent > 0].sum())
        else:
            price = problem.unit_costs_by_demand()[self._when][demand, arc] * self._volume[demand]
            flow = self._variables(price, 1, integer=problem.routing.has_one_path_per_demand)
        self._constrain(sent, sent, (problem.arcs.tail[arc], flow, 1), (problem.arcs.head[arc], flow, -1))
        self._steps.append((flow, arc, np.full(len(arc), demand)))
        return flow

    def _add_paths(self, routed: Ints, demand: Ints, paths: Ragged) -> None:
        route, wanted = paths.row_of_value, np.bincount(routed, minlength=len(self._volume)) * 1.0
        price = self._problem.unit_costs_by_demand()[self._when][demand[route], paths.values]
        cost = np.bincount(route, price, len(paths)) * self._volume[demand]
        is_allowed = paths.sums(~self._usable) == 0
        for length, most in zip(self._length.T, self._longest[demand].T):
            is_allowed &= paths.sums(length) <= most
        share = self._variables(cost, is_allowed, self._problem.routing.has_one_path_per_demand)
        self._constrain(wanted, wanted, (demand, share, 1))
        self._steps.append((share[route], paths.values, demand[route]))

    def _add_load_costs(self) -> None:
        """The load lies on one piece of its function, chosen by binaries where the slopes fall."""
        problem = self._problem
        function_of = problem.links.load_cost[self._when][problem.arcs.channel_link]
        everything = self._volume.sum() + np.abs(problem.nodes.supply[self._when]).sum()
        for channel in np.intersect1d(np.flatnonzero(function_of >= 0), self._channel):
            function, crossing = problem.functions[function_of[channel]], self._channel == channel
            kinks = function.points[1:] * (self._installed[channel] if function.by_utilization else 1)
            points = np.concatenate([[0], kinks[kinks < everything], [everything]])
            value = np.append(0, np.cumsum(np.diff(points) * function.slopes[: len(points) - 1]))
            mix = self._variables(value, 1)
            self._constrain(1, 1, (0, mix, 1))
            self._constrain(0, 0, (0, mix, points), (0, self._column[crossing], -self._amount[crossing]))
            if not function.is_convex:
                piece, each = self._variables(np.zeros(len(mix) - 1), 1, integer=True), np.arange(len(mix))
                self._constrain(1, 1, (0, piece, 1))
                ends = (each[:-1], piece, 1), (each[1:], piece, 1)
                self._constrain(np.zeros(len(mix)), np.inf, *ends, (each, mix, -1))

    def _capacities(self) -> Iterator[_Limit]:
        channels = np.arange(len(self._installed))
        for channel in np.intersect1d(channels[np.isfinite(self._installed)], self._channel):
            protection = self._worst_case.channel_protection(channel)
            yield _Limit((channels == channel) * 1.0, self._installed[channel], protection)

    def _rules(self, design: Design) -> Iterator[_Limit]:
        problem, (scenario, period) = self._problem, self._when
        for rule in (rule for rule in problem.rules if "load" in rule.terms):
            row, channel, coefficient, _ = rule.terms["load"]
            built = built_part(problem, rule, design)[0]
            for index in np.flatnonzero((rule.scenario == scenario) & (rule.period == period)):
                weight = np.bincount(channel[row == index], coefficient[row == index], len(self._installed))
                if (most := rule.upper[index] - built[index]) < np.inf:
                    yield _Limit(weight.astype(float), most, rule.protection and rule.protection[index])

    def _add_limit(self, limit: _Limit, amount: Floats) -> None:
        weight = limit.weight[self._channel]
        self._constrain(-np.inf, limit.most, (0, self._column[weight != 0], (weight * amount)[weight != 0]))

    def _worst_amounts(self, limit: _Limit, carried: Floats) -> Floats:
        """The traffic of each step under the deviation that is worst for a solution."""
        weight = np.bincount(self._demand + 1, carried, len(self._volume) + 1)[1:].astype(float)
        deviation = self._worst_case.deviations_in_sum(weight, np.flatnonzero(limit.weight), limit.protection)
        return self._amount + np.append(deviation, 0)[self._demand]
