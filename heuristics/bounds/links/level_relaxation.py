"""The level relaxation of one period: the link relaxation with whole modules, any cost function, and bands.

    L(π, μ) = Σ_k volume_k · (π_k,source - π_k,target) + μ·b
              + Σ_links min over its steps z and 0 <= x <= 1 of  price_z - μ·A_z + cost(load) - Σ_k volume_k · gain_k · x_k

with load = Σ_k a_k x_k within the step's room, gain_k = π_k,tail - π_k,head - unit cost, and a_k what demand k brings in
a mixture of assignments. The rows  A·z >= b  are limits on the open links, and the cut-sets that the mean design violates.
A demand may not take an arc that no path within its limits has. L is a lower bound for all π and μ >= 0.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ndc.base.arrays import Bools, Floats, floats, ints
from ndc.compiler.builder import ABSENT
from ndc.heuristics.bounds.links import levels as kernel
from ndc.heuristics.bounds.links.branching import Leaf
from ndc.heuristics.bounds.links.levels import Flows, Levels
from ndc.heuristics.bounds.separators.cut_sets import CutSets
from ndc.heuristics.design_rules import design_model, open_counts
from ndc.heuristics.loads.ceilings import ceilings, useful_capacity
from ndc.heuristics.loads.mixture import mixture_for, worsen
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.shortest import ArcGraph
from ndc.plan.purchasing.envelopes import arc_prices
from ndc.plan.purchasing.ladders import Ladders, lower_ladders
from ndc.problem.problem import Problem, Situation

_BUCKETS, _SPAN = 128, 1.5
"""The buckets reach up to so many times what a unit usually costs on the link."""
_STEPS_A_BATCH = 8
_LEAF_STEP = 0.03
_BARRED = 1e30
_MOST_ROWS = 1500
_PRICE_PACE = 3.0
"""How fast the multipliers move beside the potentials. Faster ones bite sooner, and settle worse."""


class LevelRelaxation:
    def __init__(
        self, problem: Problem, rng: np.random.Generator, like: "LevelRelaxation | None" = None
    ) -> None:
        """It starts from the potentials of a `like` one, if there is any."""
        self._problem, arcs, situations = problem, problem.arcs, problem.intact_situations()
        self._ladders = ladders = lower_ladders(problem.links, float(useful_capacity(problem)[0]))
        self._mixtures = [
            mixture_for(problem, each) for each in situations if problem.uncertainty is not None
        ]
        first = arcs.first_of_channel
        self._length = arc_prices(problem)
        self._unit_cost = np.array([_unit_costs(problem, each) for each in situations])
        volume = problem.demands.volume[:, 0]
        # A small demand must bid more for each unit to open a link.
        smallness = np.divide(volume.mean(), volume, out=np.zeros_like(volume), where=volume > 0) ** 0.3
        potential = (
            self._distances()
            if like is None
            else like.flows.potential * (self._length.mean() / like._length.mean())
        )
        shape = len(situations), arcs.channel_count, volume.shape[1]
        self.flows: Flows = Flows(
            source=ints(problem.demands.source),
            target=ints(problem.demands.target),
            tail=ints(arcs.tail[first]),
            head=ints(arcs.head[first]),
            volume=_singles(volume),
            unit_cost=_singles(self._unit_cost),
            traffic=np.zeros(shape, np.float32),
            width=_singles((self._length[first] + _added_slope(problem)) * _SPAN / _BUCKETS**2),
            potential=_singles(potential),
            direction=np.zeros(potential.shape, np.float32),
            stride=_singles(np.median(self._length) * smallness / np.sqrt(len(situations))),
            bucket=np.zeros(shape, np.float32),
            gaining=np.zeros((*shape[:2], shape[2] + 2), np.uint32),
            mean_share=np.zeros(shape),
        )
        if like is not None and [each.places.tolist() for each in like._mixtures] == [
            each.places.tolist() for each in self._mixtures
        ]:
            for mixture, other in zip(self._mixtures, like._mixtures):
                mixture.chance[:] = other.chance
        self._worsen(0.0)
        self._levels = self._levels_with(_BUCKETS)
        self._model = design_model(problem)
        self._cut_sets, self._design_of = CutSets(self._model, rng, situations), self._design_matrix(ladders)
        weights, limits = open_counts(problem, 0)
        counts = -sparse.csr_array(weights) @ self._design_of[self._model.design.open[0]]
        self._rows, self._kept = Rows(sparse.csr_array(counts), -limits), len(limits)
        self._multipliers: Floats = np.zeros(len(limits))
        self._violation: Floats = np.zeros(len(limits))
        self._chance = np.zeros(len(ladders.room))
        self._is_barred = np.zeros(len(ladders.room), bool)
        self.rent = problem.links.open_cost[0] * self._model.design.may_close[0]
        """L: what being open costs a link that may close."""
        self._step_price = float(
            np.median(ladders.price[np.minimum(ladders.first[:-1] + 2, ladders.highest)])
        )

    def ascend(self, step: float) -> None:
        """A batch of steps, in units of a typical arc's length."""
        chance = np.zeros(len(self._chance))
        self.flows.mean_share[:] *= 0.3
        kernel.ascend(self.flows, self._levels, self._prices(), _STEPS_A_BATCH, step, chance)
        self._chance += 0.1 * (chance - self._chance) if self._chance.any() else chance
        self._violation += 0.5 * (-self._rows.slack(chance).clip(-1, 1) - self._violation)
        self._multipliers = np.maximum(
            self._multipliers + _PRICE_PACE * step * self._step_price * self._violation, 0
        )
        self._worsen(min(10 * step, 1))

    def separate(self) -> None:
        """Add the cut-sets that the mean design violates, in place of those that have no price."""
        cuts = Rows.of(self._cut_sets.violated(self._design_of @ self._chance), self._design_of.shape[0])
        stays = (self._multipliers > 0) | (np.arange(len(self._multipliers)) < self._kept)
        scale = 1 / cuts.matrix.max(axis=1).toarray().ravel().clip(min=1) if len(cuts.rhs) else np.zeros(0)
        added = Rows(
            sparse.csr_array(sparse.diags_array(scale) @ cuts.matrix @ self._design_of), scale * cuts.rhs
        ).distinct()
        added = added.take(np.arange(len(added.rhs))[: max(_MOST_ROWS - np.count_nonzero(stays), 0)])
        self._rows = Rows.joined([self._rows.take(stays), added])
        self._multipliers, self._violation = (
            np.pad(each[stays], (0, len(added.rhs))) for each in (self._multipliers, self._violation)
        )

    def proven(self) -> float:
        """L in double precision, with every demand a bucket of its own."""
        flows, volume = self.flows, self._problem.demands.volume[:, 0]
        levels, total, demand = self._levels_with(volume.shape[1]), 0.0, np.arange(volume.shape[1])
        for scenario, cost in enumerate(self._unit_cost):
            height = flows.potential[scenario].astype(float)
            total += volume[scenario] @ (height[flows.source, demand] - height[flows.target, demand])
            drop = height[flows.tail] - height[flows.head]
            gain = np.maximum(drop - cost[:, 0], -drop - cost[:, 1]).clip(min=0) * volume[scenario]
            traffic = self._traffic(scenario)
            order = np.argsort(-gain / traffic, axis=1)
            gain, traffic = (
                np.take_along_axis(gain, order, axis=1),
                np.take_along_axis(traffic, order, axis=1),
            )
            levels.filled[scenario, :, 1:], levels.gained[scenario, :, 1:] = (
                traffic.cumsum(axis=1),
                gain.cumsum(axis=1),
            )
            levels.loss[scenario] = -gain / traffic
        value = total + kernel.choose_all(levels, self._prices()) + self._multipliers @ self._rows.rhs
        return float(value - 1e-9 * abs(total))

    def root(self) -> Leaf:
        """The relaxation as it stands. No cut-sets may be added once it has children."""
        nothing = np.zeros(len(self.rent), bool)
        return self._leaf(nothing, nothing)

    def solved(self, leaf: Leaf, steps: int) -> Leaf:
        """A leaf after an ascent from its duals, with its links held open or closed."""
        first = self._ladders.first
        self._is_barred = np.repeat(leaf.barred, np.diff(first))
        self._is_barred[first[:-1]] = leaf.required
        self.flows.potential[:], self._multipliers = leaf.duals
        self.flows.direction[:] = self._violation[:] = self._chance[:] = 0
        for step in np.geomspace(_LEAF_STEP, 0.2 / steps, steps // _STEPS_A_BATCH):
            self.ascend(step)
        return self._leaf(leaf.required, leaf.barred)

    def _leaf(self, required: Bools, barred: Bools) -> Leaf:
        duals = self.flows.potential.copy(), self._multipliers
        return Leaf(self.proven(), 0, required, barred, duals, 1 - self._chance[self._ladders.first[:-1]])

    def _prices(self) -> Floats:
        return self._ladders.price - self._rows.matrix.T @ self._multipliers + _BARRED * self._is_barred

    def _traffic(self, scenario: int) -> Floats:
        volume = self._problem.demands.volume[scenario, 0]
        traffic = (
            self._mixtures[scenario].traffic if self._mixtures else np.tile(volume, (len(self.flows.tail), 1))
        )
        # Dust, within what the verifier forgives, keeps the gain of a unit finite.
        return np.maximum(traffic, 1e-12 * volume.max() + 1e-30)

    def _worsen(self, rate: float) -> None:
        for scenario in range(len(self.flows.volume)):
            if self._mixtures:
                worsen(
                    self._mixtures[scenario],
                    self.flows.mean_share[scenario],
                    np.ones(len(self.flows.tail)),
                    rate,
                )
            if self._mixtures or not rate:
                self.flows.traffic[scenario] = self._traffic(scenario)

    def _distances(self) -> Floats:
        """S×N×K: each node's distance to the target, but no more than the source's, shared by the scenarios."""
        problem, demands = self._problem, self._problem.demands
        distance = csgraph.dijkstra(ArcGraph(problem, self._length).matrix.T).T[:, demands.target]
        at_source = distance[demands.source, np.arange(len(demands.source))]
        return (
            np.minimum(distance, np.where(np.isfinite(at_source), at_source, 0))
            * problem.probability[:, None, None]
        )

    def _levels_with(self, buckets: int) -> Levels:
        problem, ladders, link = self._problem, self._ladders, self._problem.arcs.channel_link
        pieces = max((len(function.points) for function in problem.functions), default=1)
        points, slopes = (
            np.full((len(problem.functions) + 1, pieces), np.inf),
            np.zeros((len(problem.functions) + 1, pieces)),
        )
        for index, function in enumerate(problem.functions):
            points[index, : len(function.points)], slopes[index, : len(function.points)] = (
                function.points,
                function.slopes,
            )
        function_of, volume = problem.links.load_cost[:, 0, link], problem.demands.volume
        # Costs are on the load as forecast, which is at least what the demands bring over their highest inflation.
        inflation = (problem.highest_volume / np.where(volume > 0, volume, 1)).max(initial=1)
        cell = function_of.shape
        return Levels(
            ladders.first,
            ladders.room,
            ladders.price,
            ints(np.searchsorted(link, np.arange(len(ladders.first)))),
            floats(ceilings(problem, problem.intact_situations())),
            floats(inflation * points[function_of]),
            floats(slopes[function_of] * problem.probability[:, None, None] / inflation),
            np.array([*(function.by_utilization for function in problem.functions), False])[
                function_of
            ].copy(),
            np.zeros((*cell, buckets + 1)),
            np.zeros((*cell, buckets + 1)),
            np.zeros((*cell, buckets)),
            np.zeros((*cell, pieces)),
            np.zeros(cell),
            ladders.lowest.copy(),
        )

    def _design_matrix(self, ladders: Ladders) -> sparse.csr_array:
        """The design model's variables × the steps."""
        design, step = self._model.design, np.arange(len(ladders.room))
        link = np.repeat(np.arange(len(ladders.lowest)), np.diff(ladders.first))
        is_open = (step > ladders.first[link]) | ~design.may_close[0, link]
        columns = np.column_stack([design.open[0, link], design.owned[0, link]])
        entries = np.column_stack([is_open, ladders.modules]) * (columns != ABSENT)
        row, kind = np.nonzero(entries)
        return sparse.csr_array(
            (entries[row, kind] * 1.0, (columns[row, kind], row)), (len(self._model.program.cost), len(step))
        )


def _singles(array: Floats) -> Floats:
    return np.array(array, np.float32, order="C")


def _added_slope(problem: Problem) -> Floats:
    """C: by how much a channel's load cost gets steeper than it starts."""
    added = np.array([*(function.slopes.max() - function.slopes[0] for function in problem.functions), 0])
    return added[problem.links.load_cost[:, 0, problem.arcs.channel_link]].max(axis=0)


def _unit_costs(problem: Problem, situation: Situation) -> Floats:
    """C×2×K: along each channel's first arc, and against it."""
    arcs = problem.arcs
    cost = problem.probability[situation.scenario] * problem.unit_costs_by_demand()[situation[:2]].T
    cost = np.where(_admitted(problem, situation), cost, _BARRED)
    first, is_shared = (
        arcs.first_of_channel,
        np.bincount(arcs.channel) > 1,
    )
    return np.stack([cost[first], np.where(is_shared[:, None], cost[first + is_shared], _BARRED)], axis=1)


def _admitted(problem: Problem, situation: Situation) -> Bools:
    """A×K: the arcs that a demand may take."""
    arcs, demands = problem.arcs, problem.demands
    admitted = (
        problem.may_use[arcs.channel]
        & (arcs.head[:, None] != demands.source)
        & (arcs.tail[:, None] != demands.target)
    )
    for limit in problem.path_limits:
        length = limit.length[situation[:2]][arcs.link]
        distance = csgraph.dijkstra(ArcGraph(problem, length).matrix)
        shortest = (
            distance[demands.source][:, arcs.tail].T
            + length[:, None]
            + distance[arcs.head][:, demands.target]
        )
        admitted &= shortest * (1 - 1e-6) <= limit.limit[situation[:2]] + 1e-200
    return admitted
