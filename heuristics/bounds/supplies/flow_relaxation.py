"""The linear relaxation of the flow model, with further rows, for one period and one module type a link:

    minimise cost·x + unit costs   subject to   out - in = supply,   |flow| <= capacity + size · x,   rows·x >= rhs

Where links may use only a share of their capacity, a situation's supplies are divided by its largest share.
It is solved roughly by the primal-dual hybrid gradient method with Halpern's anchoring. A step takes linear time
and a restart costs nothing, where the simplex method slows down on dense cuts. The bound is exact all the same.
"""

import copy
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.heuristics.kernels.compiled import compiled
from ndc.heuristics.kernels.max_flow import paired
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.plan.purchasing.cheapest import FORGIVEN

_ROW_WEIGHT = 0.2
_NEARLY = 0.7
_MOST_NODES_TO_ROUTE = 700
_BELLMAN_FORD_PASSES = 40
_BARRED = 1e100
"""The unit cost of an arc that cannot be used: finite, so that no flow on it costs 0."""


class _Point(NamedTuple):
    primal: Floats  # L×(Q + 1): each link's flows, then its modules
    potential: Floats  # N×Q
    dual: Floats  # R


class FlowRelaxation:
    """Traffic is counted in typical modules. The columns of `rows` are those of `primal`, link by link."""

    def __init__(self, network: SupplyNetwork) -> None:
        self.network, links, enough = network, network.links, network.enough
        self.ends = ints(np.stack([links.source, links.target], axis=1))
        size = links.module_size[:, 0]
        self.unit = unit = min(float(np.median(size[size > 0])), enough)
        stretch, intact = network.stretch.min(axis=1), len(network.unit_cost)
        self.size, self.supply = np.minimum(size, enough) / unit, floats(network.supply.T * stretch / unit)
        rate = np.zeros(network.usable.shape)
        rate[:intact] = network.unit_cost * (network.probability * unit / stretch[:intact])[:, None]
        self._rate = floats(np.where(network.usable, rate, _BARRED).T.reshape(network.link_count, 2, -1))
        """L×2×Q: what a unit of flow costs in each direction."""
        self.capacity, self._cost = (
            np.minimum(links.capacity[0], enough) / unit,
            links.module_cost[0, :, 0] * (size > 0),
        )
        self._upper = np.where(
            size > 0, np.minimum(np.ceil(enough / np.where(size > 0, size, 1)), links.max_modules[0]), 0
        )
        self.primal, self._potential = (
            np.zeros((len(size), len(network.supply) + 1)),
            np.zeros(self.supply.shape),
        )
        self.rows, self._dual = Rows.none(self.primal.size), np.zeros(0)
        self._working = np.arange(len(size))
        self.lower: Floats = np.zeros(len(size))
        """Modules that a dive has settled on. The bound takes no notice of them."""
        typical_load = max(np.abs(self.supply[self.supply != 0]).mean(), 0.1)
        self._weight = (np.median(self._cost) or self._cost.mean() or 1.0) / typical_load / 2

    @property
    def modules(self) -> Floats:
        return self.primal[:, -1]

    @property
    def objective(self) -> float:
        """Of the rough solution: no bound, but near the best that the rows give."""
        flow = self.primal[:, :-1]
        return float(
            self._cost @ self.modules + np.maximum(flow * self._rate[:, 0], -flow * self._rate[:, 1]).sum()
        )

    def copy(self) -> "FlowRelaxation":
        other = copy.copy(self)
        other.primal, other.lower = self.primal.copy(), self.lower.copy()
        other._potential, other._dual = self._potential.copy(), self._dual.copy()
        return other

    def modules_for(self, flows: Floats) -> Floats:
        lacking = self.network.need(flows)[0] * (1 - FORGIVEN) / self.unit - self.capacity
        return np.ceil(
            np.divide(lacking.clip(min=0), self.size, out=np.zeros(len(lacking)), where=self.size > 0)
        )

    def priced_rows(self) -> Rows:
        return self.rows.take(self._dual > 1e-4 * self._weight)

    def add(self, rows: Rows) -> None:
        """Rows that are slack and have no price make way."""
        kept = (self._dual > 1e-4 * self._weight) | (self.rows.slack(self.primal.ravel()) < 0.05)
        self.rows = Rows.joined([self.rows.take(kept), rows])
        self._dual = np.append(self._dual[kept], np.zeros(len(rows.rhs)))

    def iterate(self, steps: int) -> None:
        """Only links that are in use or nearly worth their price take part."""
        working, width = np.union1d(self._working, np.flatnonzero(self.lower)), self.primal.shape[1]
        matrix = self.rows.matrix[:, (working[:, None] * width + np.arange(width)).ravel()]
        weight, sizes = self._weight, abs(matrix)
        degree = np.maximum(np.bincount(self.ends[working].ravel(), minlength=len(self.supply)), 1)
        # Pock and Chambolle's step lengths. A link's flows share theirs, for the projection's sake.
        column = _ROW_WEIGHT * sizes.sum(axis=0).reshape(-1, width)
        column = np.stack([2 + column[:, :-1].max(axis=1), 1 + column[:, -1]], axis=1)
        lengths = _Point(
            1 / (weight * column),
            weight / degree[:, None],
            weight * _ROW_WEIGHT / np.maximum(sizes.sum(axis=1), 1),
        )
        terms = np.stack([self._cost, self.size, self.capacity, self._upper, self.lower], axis=1)[working]
        rows = (
            matrix.indptr.astype(np.uint64),
            matrix.indices.astype(np.uint32),
            floats(matrix.data),
            self.rows.rhs,
        )
        point = _Point(self.primal[working], self._potential, self._dual)
        anchor, moving = (_Point(*(part.copy() for part in point)) for _ in range(2))
        _iterate(
            self.ends[working],
            terms,
            self._rate[working],
            self.supply,
            *rows,
            lengths,
            anchor,
            moving,
            point,
            steps,
        )
        self.primal[working] = point.primal
        self._working = np.flatnonzero(self.promising(_NEARLY))

    def promising(self, share: float) -> Bools:
        """L: the links that are in use, or would earn that share of their price."""
        rise, earned = self.gains()
        earned += self.size * self._tolls(rise).sum(axis=1)
        return (earned >= share * self._cost) | (self.modules > 0) | (self.capacity > 0)

    def gains(self) -> tuple[Floats, Floats]:
        """What the potentials and the rows pay for a unit of flow (L×Q), and the rows for a module (L)."""
        paid = (self._dual @ self.rows.matrix).reshape(self.primal.shape)
        return paid[:, :-1] + self._potential[self.ends[:, 0]] - self._potential[self.ends[:, 1]], paid[:, -1]

    def bound(self, shrinking: float) -> float:
        """Weak duality, with all dual values times `shrinking`: that spares the links which they overcharge a little.

        What the rows leave of a link's price is shared among the scenarios as tolls, at which each is routed.
        """
        network = self.network
        rise, earned = (shrinking * gain for gain in self.gains())
        left, tolls = self._cost - earned, self._tolls(rise) + 1e-9 * self._weight
        # A link that is bought up to its limit may earn more than its price, and pays back the difference.
        may_grow = self.modules < self._upper * 0.999
        scale = np.divide(
            left.clip(min=0), self.size * tolls.sum(axis=1), out=np.ones(len(left)), where=may_grow
        )
        tolls *= np.where(self.capacity > 0, np.minimum(scale, 1), scale)[:, None]
        total = tolls.sum(axis=1)
        bound = shrinking * float(self._dual @ self.rows.rhs + np.vdot(self._potential, self.supply))
        bound += float(np.minimum(left - self.size * total, 0) @ self._upper - self.capacity @ total)
        for usable, supply, toll, gain, rate in zip(
            network.usable, self.supply.T, tolls.T, rise.T, self._rate.T
        ):
            cost = paired(toll - gain + rate[0], toll + gain + rate[1])
            bound += self._least_cost(cost * usable, usable, supply)
        return float(bound) * (1 - 1e-9)

    def _least_cost(self, cost: Floats, usable: Bools, supply: Floats) -> float:
        """A bound on routing the supplies at arc costs that are seldom below 0, exact unless the network is large."""
        # Some optimal flow has no cycle, and so no more than all the supply on any link.
        network, most = self.network, supply.clip(min=0).sum()
        if network.node_count <= _MOST_NODES_TO_ROUTE:
            flow = network.flow_network.cheapest_flow(cost, usable * most, supply)
            return -np.inf if flow is None else float(flow @ cost)
        tail, head, cost = network.graph.tail[usable], network.graph.head[usable], cost[usable]
        distance = np.zeros(network.node_count)
        for _ in range(_BELLMAN_FORD_PASSES):
            reduced = cost + distance[tail] - distance[head]
            if not (short := reduced < -1e-12 * self._weight).any():
                break
            np.minimum.at(distance, head[short], distance[tail[short]] + cost[short])
        return float(most * np.minimum(cost + distance[tail] - distance[head], 0).sum() - distance @ supply)

    def _tolls(self, rise: Floats) -> Floats:
        return np.maximum(rise - self._rate[:, 0], -rise - self._rate[:, 1]).clip(min=0)


@compiled
def _iterate(
    ends: Ints,
    terms: Floats,
    rate: Floats,
    supply: Floats,
    start: Ints,
    column: Ints,
    entry: Floats,
    rhs: Floats,
    lengths: _Point,
    anchor: _Point,
    moving: _Point,
    point: _Point,
    steps: int,
) -> None:
    """`point` is one step on from `moving`, which is then reflected in it and drawn back towards `anchor`."""
    primal, potential, dual = moving
    nodes, situations = supply.shape
    earned, reflected = np.zeros(primal.size), np.zeros(primal.size)
    outflow, wish = np.zeros((nodes, situations)), np.zeros(situations + 1)
    for step in range(steps):
        pull = 1 / (step + 2)
        for row in range(len(rhs)):
            if dual[row] != 0:
                price = dual[row]
                for at in range(start[row], start[row + 1]):
                    earned[column[at]] += entry[at] * price
        for link in range(len(ends)):
            source, target = np.uint64(ends[link, 0]), np.uint64(ends[link, 1])
            size, capacity, flow_length, length = (
                terms[link, 1],
                terms[link, 2],
                lengths.primal[link, 0],
                lengths.primal[link, 1],
            )
            first = np.uint64(link * (situations + 1))
            for each in range(situations):
                rise = potential[source, each] - potential[target, each] + earned[first + np.uint64(each)]
                wanted = primal[link, each] + flow_length * rise
                wish[each] = max(wanted - flow_length * rate[link, 0, each], 0.0)
                wish[each] += min(wanted + flow_length * rate[link, 1, each], 0.0)
            # Project on |flow| <= capacity + size · count: Newton's method on a piecewise linear function.
            alone = primal[link, situations] - length * (
                terms[link, 0] - earned[first + np.uint64(situations)]
            )
            count, pressing, ratio = (
                min(max(primal[link, situations], terms[link, 4]), terms[link, 3]),
                -1.0,
                size * length / flow_length,
            )
            for _ in range(situations + 2):
                number = excess = 0.0
                for each in range(situations):
                    is_over = abs(wish[each]) > capacity + size * count
                    number += is_over
                    excess += is_over * (abs(wish[each]) - capacity)
                if number == pressing:
                    break
                before, pressing = count, number
                count = min(
                    max((alone + ratio * excess) / (1 + ratio * size * number), terms[link, 4]),
                    terms[link, 3],
                )
                if count == before:
                    break
            room = capacity + size * count
            for each in range(situations + 1):
                fitted = min(max(wish[each], -room), room) if each < situations else count
                if step == steps - 1:
                    point.primal[link, each] = fitted
                mirrored = reflected[first + np.uint64(each)] = 2 * fitted - primal[link, each]
                primal[link, each] = mirrored + pull * (anchor.primal[link, each] - mirrored)
                earned[first + np.uint64(each)] = 0.0
                if each < situations:
                    outflow[source, each] += mirrored
                    outflow[target, each] -= mirrored
        for node in range(nodes):
            for each in range(situations):
                rise = lengths.potential[node, 0] * (supply[node, each] - outflow[node, each])
                point.potential[node, each], mirrored = (
                    potential[node, each] + rise,
                    potential[node, each] + 2 * rise,
                )
                potential[node, each], outflow[node, each] = (
                    mirrored + pull * (anchor.potential[node, each] - mirrored),
                    0.0,
                )
        for row in range(len(rhs)):
            lacking = rhs[row]
            for at in range(start[row], start[row + 1]):
                lacking -= entry[at] * reflected[column[at]]
            point.dual[row] = max(dual[row] + lengths.dual[row] * lacking, 0.0)
            mirrored = 2 * point.dual[row] - dual[row]
            dual[row] = mirrored + pull * (anchor.dual[row] - mirrored)
