"""The link relaxation: flow conservation is priced by a potential π for each demand, node and situation.

    L(π) = Σ weight · volume_k · (π_k,source − π_k,target)  +  Σ_links min over its open periods of
           opening and keeping + Σ weight · min_{0 <= x <= 1} [cost(Σ_k volume_k x_k) − Σ_k volume_k gain_k x_k]

with gain_k = π_k,tail − π_k,head − unit cost. The routing rule, candidate paths, supplies, rules and `survive`
are dropped, and no risk measure is below the expected cost, so L(π) is a lower bound for every π. Its
maximum is the LP of the disaggregated formulation with strong linking rows.
"""

import copy

import numpy as np
from scipy.sparse import csgraph

from ndc.base.arrays import Bools, Floats, floats, ints
from ndc.heuristics.bounds.links.coarse import Coarse
from ndc.heuristics.bounds.links.curves import load_curves
from ndc.heuristics.bounds.links.kernels import (
    Knapsacks,
    Network,
    Opening,
    ascend,
    choose_periods,
    fill_links,
)
from ndc.heuristics.routers.shortest import ArcGraph

_NO_WAY_BACK = 1e30
_TOLERANCE = 2e-3


class LinkRelaxation:
    def __init__(self, coarse: Coarse) -> None:
        self.coarse = coarse
        problem, links, arcs = coarse.problem, coarse.problem.links, coarse.problem.arcs
        self.scenario, period, _ = np.array(problem.intact_situations()).T
        self.opening = opening_of(links.open_cost, links.keep_cost, links.always_open)

        first = arcs.first_of_channel
        is_shared = np.bincount(arcs.channel) > 1
        by_demand = problem.demand_unit_cost
        costs = (problem.unit_cost[:, :, None] if by_demand is None else by_demand)[self.scenario, period]
        both_ways = costs[:, :, first], np.where(is_shared, costs[:, :, first + is_shared], _NO_WAY_BACK)
        self._unit_cost = np.stack(both_ways, axis=3).transpose(0, 2, 3, 1)
        self._volume = problem.demands.volume[self.scenario, period]
        points, slopes = load_curves(problem, self.scenario, period, coarse.length)
        self.rent = (links.open_cost[0] + links.keep_cost[1:].sum(axis=0)) / coarse.length.sum()
        """L: what being open costs a period."""
        self.network = Network(
            period=ints(period),
            weight=floats(problem.probability[self.scenario] * coarse.length[period]),
            source=ints(problem.demands.source),
            target=ints(problem.demands.target),
            volume=np.array(self._volume, np.float32, order="C"),
            link=ints(arcs.channel_link),
            tail=ints(arcs.tail[first]),
            head=ints(arcs.head[first]),
            is_shared=is_shared,
            unit_cost=np.array(self._unit_cost, np.float32, order="C"),
            points=floats(points),
            slopes=floats(slopes),
            tolerance=floats(np.broadcast_to(_TOLERANCE * self.rent[arcs.channel_link], points.shape[:2])),
        )
        self._sacks = self._empty_sacks()
        volume = self.network.volume
        # A small demand must bid more for each unit to open a link.
        smallness = np.divide(volume.mean(), volume, out=np.zeros_like(volume), where=volume > 0) ** 0.3
        self._stride = (np.median(self.arc_lengths()) * smallness).astype(np.float32)

    def of_period(self, period: int, price: Floats) -> "LinkRelaxation":
        """One period alone, in which being open costs each link its price."""
        part, network, within = copy.copy(self), self.network, self.network.period == period
        by_situation = ("weight", "volume", "unit_cost", "points", "slopes", "tolerance")
        kept = {name: getattr(network, name)[within] for name in by_situation}
        part.network = network._replace(period=network.period[within] * 0, **kept)
        part.opening = opening_of(price[None], price[None], self.opening.required[[period]])
        part.scenario, part._stride = self.scenario[within], self._stride[within]
        part._unit_cost, part._volume = self._unit_cost[within], self._volume[within]
        part._sacks = part._empty_sacks()
        return part

    @property
    def worth(self) -> Floats:
        """T×L: what each link would earn by being open, at the last potentials."""
        return -self._sacks.value

    def arc_lengths(self) -> Floats:
        """A: about what a unit of traffic costs, with its share of the link's rent."""
        problem, network = self.coarse.problem, self.network
        typical_load = self._volume.sum(axis=1).mean() / np.sqrt(len(self.rent))
        load = np.clip(network.points[:, :, -1].max(axis=0), 1e-3 * typical_load, typical_load)
        rent = self.rent * ~problem.links.always_open.all(axis=0)
        by_channel = network.slopes[:, :, 0].mean(axis=0) + rent[network.link] / load
        return by_channel[problem.arcs.channel] + problem.unit_costs_by_demand()[:, :, 0].mean(axis=(0, 1))

    def distances(self) -> Floats:
        """Q×N×K: potentials to start from, each node's distance to the target but no more than the source's."""
        network = self.network
        graph = ArcGraph(self.coarse.problem, self.arc_lengths())
        distance = csgraph.dijkstra(graph.matrix.T).T[:, network.target]
        at_source = distance[network.source, np.arange(len(network.source))]
        distance = np.minimum(distance, np.where(np.isfinite(at_source), at_source, 0))
        return np.array(
            np.broadcast_to(distance, (len(network.period), *distance.shape)), np.float32, order="C"
        )

    def estimate(self, potential: Floats) -> float:
        """L(π) in single precision: good to steer by, and no proof."""
        total = fill_links(self.network, potential, self.opening.barred, self._sacks)
        return total + choose_periods(self.opening, self._sacks.value)

    def ascend(
        self, potential: Floats, direction: Floats, steps: Floats, mean_open: Floats, freshness: float
    ) -> None:
        """Steps are in units of a typical arc's length. All arrays but theirs are changed in place."""
        arrays = potential, direction, self._stride, steps, mean_open
        ascend(self.network, self.opening, self._sacks, *arrays, freshness)

    def proven(self, potential: Floats) -> float:
        """L(π) in double precision, or a little less: any toll bounds a knapsack from below."""
        self.estimate(potential)
        network, toll = self.network, self._sacks.toll
        beyond_slope = np.minimum(network.slopes - toll[:, :, None], 0)
        by_channel = (beyond_slope * np.diff(network.points)).sum(axis=2)
        total, demand = 0.0, np.arange(len(network.source))
        for situation, volume in enumerate(self._volume):
            height, cost = potential[situation].astype(float), self._unit_cost[situation]
            drop = height[network.tail] - height[network.head]
            gain = np.maximum(drop - cost[:, 0], -drop - cost[:, 1]) - toll[situation, :, None]
            by_channel[situation] -= np.einsum("ck,k->c", np.maximum(gain, 0, out=gain), volume)
            fall = height[network.source, demand] - height[network.target, demand]
            total += network.weight[situation] * (volume * fall).sum()
        value = np.zeros(self.opening.required.shape)
        np.add.at(value, (network.period[:, None], network.link), network.weight[:, None] * by_channel)
        return float(total + choose_periods(self.opening, value) - 1e-11 * abs(total))

    def _empty_sacks(self) -> Knapsacks:
        toll, low, high, part = np.zeros((4, *self.network.tolerance.shape))
        gain, sense = np.zeros((2, len(self.network.source)), np.float32)
        return Knapsacks(toll, low, high, part, np.zeros(self.opening.required.shape), gain, sense)


def opening_of(open_cost: Floats, keep_cost: Floats, required: Bools) -> Opening:
    barred, is_open = np.zeros(required.shape, bool), np.zeros(required.shape, np.int64)
    return Opening(floats(open_cost), floats(keep_cost), np.array(required, order="C"), barred, is_open)
