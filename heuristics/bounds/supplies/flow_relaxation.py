"""The linear relaxation of the flow model, with further rows, for one period and one module type a link:

    minimise price·x + unit costs   subject to   out - in = supply,   |flow| <= capacity + size · x,   rows·x >= rhs

Where links may use only a share of their capacity, a situation's supplies are divided by its largest share.
`primal_dual` solves it roughly. The bound is exact all the same.
"""

import copy

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.heuristics.bounds.supplies.primal_dual import LinearProgram, Point, iterate
from ndc.heuristics.kernels.max_flow import paired
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.supplies.network import SupplyNetwork

_FIRST_STEPS = 300
_ROW_WEIGHT = 0.2
"""Of the further rows in the step lengths, against flow conservation."""
_WORKING_SHARE = 0.7
"""Only links that are in use, or would earn this share of their price, take part in the steps."""
_SHRINKINGS = (0.5, 0.75, 0.9, 0.96, 0.985, 0.995, 0.998, 0.9993, 0.9998, 0.99999)
_BELLMAN_FORD_PASSES = 40
_BARRED = 1e100
"""The unit cost of an arc that cannot be used: finite, so that no flow on it costs 0."""


class FlowRelaxation:
    """Traffic is counted in typical modules. The columns of the rows are those of `primal`, link by link."""

    def __init__(self, network: SupplyNetwork) -> None:
        self.network, links, enough = network, network.links, network.enough
        self.ends, size = ints(np.stack([links.source, links.target], axis=1)), links.module_size[:, 0]
        self._unit = unit = min(float(np.median(size[size > 0])), enough)
        stretch, intact = network.stretch.min(axis=1), len(network.unit_cost)
        self.size = np.minimum(size, enough) / unit
        self.capacity = np.minimum(links.capacity[0], enough) / unit
        self.supply, cost = floats(network.supply.T * stretch / unit), np.zeros(network.usable.shape)
        cost[:intact] = network.unit_cost * (network.probability * unit / stretch[:intact])[:, None]
        self._unit_cost = floats(np.where(network.usable, cost, _BARRED).T.reshape(len(size), 2, -1))
        self._price = links.module_cost[0, :, 0] * (size > 0)
        self._most = np.minimum(np.ceil(enough / np.where(size > 0, size, np.inf)), links.max_modules[0])
        self.fewest: Floats = np.zeros(len(size))
        """The modules that a dive has settled on. The bound takes no notice of them."""
        self.primal = np.zeros((len(size), len(network.supply) + 1))
        self._rows, self._working = Rows.none(self.primal.size), np.arange(len(size))
        self._potential, self._dual = np.zeros(self.supply.shape), np.zeros(0)
        typical_load = max(np.abs(self.supply[self.supply != 0]).mean(), 0.1)
        self._dual_scale = (np.median(self._price) or self._price.mean() or 1.0) / typical_load / 2
        self.iterate(_FIRST_STEPS)
        self.iterate(_FIRST_STEPS)

    @property
    def modules(self) -> Floats:
        return self.primal[:, -1]

    @property
    def objective(self) -> float:
        """Of the rough solution: no bound, but near the best that the rows give."""
        flow = self.primal[:, :-1]
        operating = np.maximum(flow * self._unit_cost[:, 0], -flow * self._unit_cost[:, 1])
        return float(self._price @ self.modules + operating.sum())

    def installed(self, modules: Floats) -> Floats:
        """L: the capacity with so many modules, in the problem's units."""
        return self._unit * (self.capacity + self.size * modules)

    def copy(self) -> "FlowRelaxation":
        other = copy.copy(self)
        other.primal, other.fewest = self.primal.copy(), self.fewest.copy()
        other._potential, other._dual = self._potential.copy(), self._dual.copy()
        return other

    def on_modules(self, rows: Rows, link: Ints) -> Rows:
        """Rows whose columns are the modules of these links, as rows of the relaxation."""
        (matrix, rhs), width = rows, self.primal.shape[1]
        entries = matrix.data, link[matrix.indices] * width + width - 1, matrix.indptr
        return Rows(sparse.csr_array(entries, (len(rhs), self.primal.size)), rhs)

    def add(self, rows: Rows) -> None:
        """Rows that are slack and have no price make way."""
        kept = (self._dual > 1e-4 * self._dual_scale) | (self._rows.slack(self.primal.ravel()) < 0.05)
        self._rows = Rows.joined([self._rows.take(kept), rows])
        self._dual = np.append(self._dual[kept], np.zeros(len(rows.rhs)))

    def iterate(self, steps: int) -> None:
        working, width = np.union1d(self._working, np.flatnonzero(self.fewest)), self.primal.shape[1]
        matrix = self._rows.matrix[:, (working[:, None] * width + np.arange(width)).ravel()]
        # Pock and Chambolle's step lengths. A link's flows share theirs, for the projection's sake.
        degree = np.maximum(np.bincount(self.ends[working].ravel(), minlength=len(self.supply)), 1)
        column = _ROW_WEIGHT * abs(matrix).sum(axis=0).reshape(-1, width)
        column = np.stack([2 + column[:, :-1].max(axis=1), 1 + column[:, -1]], axis=1)
        scale, row = self._dual_scale, np.maximum(abs(matrix).sum(axis=1), 1) / _ROW_WEIGHT
        lengths = Point(1 / (scale * column), scale / degree[:, None], scale / row)
        by_link = self.ends, self._price, self.size, self.capacity, self.fewest, self._most, self._unit_cost
        rows = matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), floats(matrix.data)
        lp = LinearProgram._make((*(each[working] for each in by_link), self.supply, *rows, self._rows.rhs))
        point = Point(self.primal[working], self._potential, self._dual)
        anchor, moving = (Point(*(part.copy() for part in point)) for _ in range(2))
        iterate(lp, lengths, anchor, moving, point, steps)
        self.primal[working] = point.primal
        self._working = np.flatnonzero(self.promising(_WORKING_SHARE))

    def promising(self, share: float) -> Bools:
        """L: the links that are in use, or would earn that share of their price."""
        rise, earned = self.gains()
        earned += self.size * self._tolls(rise).sum(axis=1)
        return (earned >= share * self._price) | (self.modules > 0) | (self.capacity > 0)

    def gains(self) -> tuple[Floats, Floats]:
        """What the potentials and the rows pay for a unit of flow (L×Q), and the rows for a module (L)."""
        paid = (self._dual @ self._rows.matrix).reshape(self.primal.shape)
        return paid[:, :-1] + self._potential[self.ends[:, 0]] - self._potential[self.ends[:, 1]], paid[:, -1]

    def bound(self, known: float = 0.0) -> float:
        """A lower bound on all costs but opening, and no lower than a `known` one.

        Rough dual values overcharge some links a little, so they are shrunk. The bound rises with the factor, to about
        that share of the objective, and then falls steeply.
        """
        last, objective = -np.inf, self.objective
        for shrinking in _SHRINKINGS:
            if shrinking * objective > known:
                if (bound := self._dual_bound(shrinking)) < last:
                    break
                known, last = max(known, bound), bound
        return known

    def _dual_bound(self, shrinking: float) -> float:
        """Weak duality. What the rows leave of a link's price is shared among the situations as tolls on their flows."""
        rise, earned = (shrinking * gain for gain in self.gains())
        left, tolls = self._price - earned, self._tolls(rise) + 1e-9 * self._dual_scale
        # A link that is bought up to its limit may earn more than its price, and pays back the difference.
        may_grow, asked = self.modules < self._most * 0.999, self.size * tolls.sum(axis=1)
        scale = np.divide(left.clip(min=0), asked, out=np.ones(len(left)), where=may_grow)
        tolls *= np.where(self.capacity > 0, np.minimum(scale, 1), scale)[:, None]
        total = tolls.sum(axis=1)
        bound = shrinking * float(self._dual @ self._rows.rhs + np.vdot(self._potential, self.supply))
        bound += float(np.minimum(left - self.size * total, 0) @ self._most - self.capacity @ total)
        forward, backward = tolls - rise + self._unit_cost[:, 0], tolls + rise + self._unit_cost[:, 1]
        for situation, supply in enumerate(self.supply.T):
            cost = paired(forward[:, situation], backward[:, situation])
            bound += self._least_flow_cost(cost, self.network.usable[situation], supply)
        return bound * (1 - 1e-9)

    def _least_flow_cost(self, cost: Floats, usable: Bools, supply: Floats) -> float:
        """A bound on routing the supplies at arc costs that are seldom below 0, by Bellman and Ford's potentials."""
        tail, head, cost = self.network.graph.tail[usable], self.network.graph.head[usable], cost[usable]
        distance = np.zeros(len(supply))
        for _ in range(_BELLMAN_FORD_PASSES):
            if not (short := cost + distance[tail] - distance[head] < -1e-12 * self._dual_scale).any():
                break
            np.minimum.at(distance, head[short], distance[tail[short]] + cost[short])
        # Some optimal flow has no cycle, and so no more than all the supply on any link.
        gains = np.minimum(cost + distance[tail] - distance[head], 0)
        return float(supply.clip(min=0).sum() * gains.sum() - distance @ supply)

    def _tolls(self, rise: Floats) -> Floats:
        """L×Q: what a unit of flow would gain in its better direction."""
        return np.maximum(rise - self._unit_cost[:, 0], -rise - self._unit_cost[:, 1]).clip(min=0)
