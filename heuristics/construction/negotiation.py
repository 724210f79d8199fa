"""A routing of one situation that the largest design can hold, from shortest paths. Nothing is compiled."""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.compiler.repair import route
from ndc.compiler.size import ModelTooLarge
from ndc.heuristics.design_rules import most_installed
from ndc.heuristics.loads.ceilings import ceilings
from ndc.heuristics.routers.shortest import shortest_routes, tree_flow
from ndc.heuristics.search import Search
from ndc.plan.loads import Loads
from ndc.plan.plan import Design, Routing
from ndc.plan.purchasing.cheapest import FORGIVEN
from ndc.problem.headroom_rules import usable_share
from ndc.problem.items import Items
from ndc.problem.problem import INTACT, Problem, Situation

_ROUNDS = 200
_LENGTH_SHARES = (0.3, 0.7, 1 - 1e-9)
"""How much of a path's weight is its length, as a demand beyond its path limit tries again."""


class Negotiator:
    """Negotiated congestion: while links overflow, they get more expensive and some of their traffic chooses again."""

    def __init__(self, search: Search, price: Floats) -> None:
        self._search, self._problem, self._price = search, search.problem, price
        self._room = np.minimum(self._problem.most_installed, most_installed(self._problem))
        self._is_limited = bool(((self._room > 0) & (self._room < np.inf)).any())
        self._detours: dict[tuple[int, int, bytes], Routing] = {}

    def routing(self, situation: Situation, start: Routing) -> Routing | None:
        """A routing that fits, with what is still valid of `start`. None if the negotiation finds none."""
        problem, (scenario, period, _) = self._problem, situation
        arcs, weight = problem.arcs, self._weight(situation)
        present = problem.demands.volume[scenario, period] * problem.carried(situation) > 0
        supply = problem.nodes.supply[scenario, period]
        routing = _still_valid(problem, np.isfinite(weight), present, start)
        moving = present & (np.bincount(routing.demand, minlength=len(present)) == 0)
        # A solver routes splittable traffic quickly and surely, so it is not kept waiting long.
        for _ in range(10 if problem.routing.is_free else _ROUNDS):
            flow = tree_flow(problem, weight, supply) if supply.any() else None
            moved = within_limits(
                problem, situation, rerouted(problem, routing, weight, moving, present), weight
            )
            if (supply.any() and flow is None) or moved is None or not self._search.remaining:
                return None
            routing = moved if flow is moved.flow else replace(moved, flow=flow)
            if np.count_nonzero(np.bincount(routing.demand)) < np.count_nonzero(present):
                return None
            if not self._is_limited:
                return routing
            load = Loads(problem, situation, routing).worst
            ceiling = ceilings(problem, [situation])[0]
            room = np.where(ceiling > 0, self._room[period, arcs.channel_link], 0) * ceiling
            overflowing = (load * (1 - FORGIVEN) > room)[arcs.channel]
            if not overflowing.any():
                return routing
            weight[overflowing] += (0.2 * weight + 0.1 * np.median(self._price))[overflowing]
            moving = np.zeros_like(present)
            crossing = np.unique(routing.demand[routing.paths.sums(overflowing) > 0])
            excess = np.max(1 - room[arcs.channel[overflowing]] / load[arcs.channel[overflowing]])
            moving[self._search.rng.permutation(crossing)[: 1 + int(excess * len(crossing) / 2)]] = True
        return None

    def detours(self, situation: Situation, intact: Routing) -> Routing | None:
        """A failure's difference from the intact routing. Where no link can be too full, situations share it."""
        problem = self._problem
        if self._is_limited or problem.has_supplies:
            return self.routing(situation, intact)
        weight, carried = self._weight(situation), problem.carried(situation) > 0
        key = situation.failure, id(intact), np.packbits(np.append(np.isfinite(weight), carried)).tobytes()
        if key not in self._detours:
            hit = np.zeros(len(carried), bool)
            hit[intact.demand[intact.paths.sums(np.isinf(weight)) > 0]] = True
            moving = _with_siblings(
                problem, hit & carried, carried & np.isin(np.arange(len(hit)), intact.demand)
            )
            detours = shortest_routes(problem, weight, np.flatnonzero(moving))
            if len(detours.demand) < np.count_nonzero(moving):
                return None
            self._detours[key] = detours
        return self._detours[key]

    def solved(self, situation: Situation) -> Routing | None:
        """Any routing on the largest possible network, from the solver. If there is none, there is no design."""
        search, problem, links = self._search, self._problem, self._problem.links
        room = np.where(self._room > 0, problem.most_installed, 0)
        largest = replace(
            links, capacity=room, module_size=links.module_size * 0, load_cost=links.load_cost * 0 - 1
        )
        is_finite = np.isfinite(room).all()
        headroom = tuple(
            rule for rule in problem.rules if is_finite and usable_share(problem, rule) is not None
        )
        unit_cost = np.broadcast_to(
            np.minimum(self._price, 1e3 * np.median(self._price)), problem.unit_cost.shape
        )
        relaxed = replace(problem, links=largest, unit_cost=unit_cost, demand_unit_cost=None, rules=headroom)
        relaxed = replace(relaxed, items=Items.none(len(problem.periods)))
        everything = Design(np.ones(links.capacity.shape, bool), np.zeros(links.module_cost.shape, np.int64))
        request = search.request(search.remaining / 2, options={"mip_max_improving_sols": 1})
        try:
            routing, proven = route(relaxed, everything, situation, request)
        except ModelTooLarge:
            return None
        if routing is None and proven:
            search.prove_infeasible()
        return routing

    def _weight(self, situation: Situation) -> Floats:
        usable = self._problem.working(situation) & (self._room[situation.period] > 0)
        return np.where(usable[self._problem.arcs.link], self._price, np.inf)


def rerouted(problem: Problem, routing: Routing, weight: Floats, moving: Bools, present: Bools) -> Routing:
    """With the `moving` demands, and under next-hop routing all for their destinations, on their lightest paths."""
    if not moving.any():
        return routing
    moving = _with_siblings(problem, moving, present)
    staying = routing.take(np.flatnonzero(~moving[routing.demand]))
    whole = Routing.joined([staying, shortest_routes(problem, weight, np.flatnonzero(moving))])
    return whole.take(np.argsort(whole.demand, kind="stable"))


def within_limits(problem: Problem, situation: Situation, routing: Routing, weight: Floats) -> Routing | None:
    """The demands beyond a path limit choose again, minding the length more and more. None if that fails."""
    limits = problem.path_limits if situation.failure == INTACT else ()
    cell, link, count = situation[:2], problem.arcs.link, len(problem.demands.names)
    for share in (*_LENGTH_SHARES, None) if limits else ():
        is_kept = True
        for limit in limits:
            length, beyond = limit.length[cell][link], np.zeros(count, bool)
            beyond[
                routing.demand[routing.paths.sums(length) * (1 - 1e-10) > limit.limit[cell][routing.demand]]
            ] = True
            is_kept &= not beyond.any()
            if share is not None and beyond.any():
                scale = np.median(weight[np.isfinite(weight)]) / (length.mean() or 1)
                mixed = np.where(
                    np.isinf(weight), np.inf, (1 - share) * weight.clip(max=1e3 * scale * length.max())
                )
                present = np.bincount(routing.demand, minlength=count) > 0
                routing = rerouted(problem, routing, mixed + share * scale * length, beyond, present)
        if is_kept:
            return routing
    return None if limits else routing


def _with_siblings(problem: Problem, moving: Bools, present: Bools) -> Bools:
    """D: the demands that must move with these. Under next hops, all that are present for the same destinations."""
    target = problem.demands.target
    return present & np.isin(target, target[moving]) if problem.routing.has_one_next_hop else moving


def _still_valid(problem: Problem, usable: Bools, present: Bools, routing: Routing) -> Routing:
    """The routes of the demands that are present, and whose routing is whole, allowed and on usable arcs."""
    arcs, paths, demands = problem.arcs, routing.paths, problem.demands
    good = (paths.sums(~usable) == 0) & (paths.lengths > 0) & (routing.share > 0)
    good[good] = arcs.head[paths.values[paths.start[1:][good] - 1]] == demands.target[routing.demand[good]]
    whole = present & (np.abs(np.bincount(routing.demand, routing.share * good, len(present)) - 1) < 1e-7)
    if not problem.routing.is_free:
        whole &= np.bincount(routing.demand, good, len(present)) == 1
    kept = good & whole[routing.demand]
    if problem.routing.has_one_next_hop:
        arc, target = paths.values, demands.target[routing.demand[paths.row_of_value]]
        hops = np.unique(np.column_stack([target, arcs.tail[arc], arc])[kept[paths.row_of_value]], axis=0)
        forked = hops[1:, 0][(np.diff(hops[:, :2], axis=0) == 0).all(axis=1)]
        kept &= ~np.isin(demands.target[routing.demand], forked)
    return routing if kept.all() else routing.take(np.flatnonzero(kept))
