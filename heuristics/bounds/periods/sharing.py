"""A bound on one period in which the demands share out the links' opening costs and the places in the bands.

Price capacity at its best rate μ. Let demand d bring the traffic a_dl to link l, in some mixture of the link's worst
cases, and let it owe w_dl >= 0 of the link's opening cost, with Σ_d w_dl at most that cost. Every design then costs at least

    Σ_d (the shortest path of d, if link l is  μ_l · a_dl + unit cost · volume_d + w_dl  long).

The shares follow from how often each demand's shortest path has *used* each link (dual averaging). The most frequent users
owe the opening cost, and the places go by size times uses. So one byte for each demand and link is all that is stored.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.base.jit.compiled import ZERO, tight
from ndc.heuristics.bounds.capacity_prices import capacity_prices, opening_surplus, unpaid_capacity
from ndc.heuristics.bounds.cheapest_paths import least_operating_cost
from ndc.heuristics.kernels.dijkstra import Tree
from ndc.heuristics.kernels.graph import Graph, graph_of
from ndc.heuristics.kernels.heap import pop, push
from ndc.plan.ecmp import distances_to
from ndc.problem.problem import Problem

_MOST_USES = 255
_CLASSES_AN_OCTAVE, _OCTAVES = 3, 16
"""Demands are ranked by size times uses, in classes on a logarithmic scale."""
_USES_OF_A_STRANGER = 0.01
"""How a demand that has never used a link is ranked there."""
_STEP = 1.5
"""What one use adds to a demand's debt at first, in shares of a debt that is spread evenly over the link's traffic."""


class _Uses(NamedTuple):
    """Of the demands that ever have traffic, sorted by target."""

    source: Ints  # D
    target: Ints  # D
    weight: Floats  # D: in sharing an opening cost
    size_class: Ints  # D
    use_class: Ints  # by uses. A demand's class on a link is this plus its size class.
    uses: NDArray[np.uint8]  # D×L
    weight_by_uses: Floats  # L × uses
    demands_by_class: Floats  # L × classes


class _Traffic(NamedTuple):
    volume: Floats  # D
    lowest: Floats  # D: without any step of the bands
    steps: Floats  # D×J


class _Shares(NamedTuple):
    """What a demand brings to a link, by its uses of it."""

    link: Ints  # A
    rate: Floats  # A: μ
    unit_cost: Floats  # A: infinite on an arc that is down
    onward: Floats  # N×N: the distance to each node, with nothing owed and no deviation
    has_unit_costs: bool
    owed: Floats  # L × uses: for each unit of weight
    chance: Floats  # L × classes × J: of taking a step
    least_chance: Floats  # classes × J: on any link


class Usage:
    """How often each demand has used each link."""

    def __init__(self, problem: Problem) -> None:
        demands, links = problem.demands, len(problem.links.names)
        volume = demands.volume.max(axis=(0, 1))
        order = np.argsort(demands.target, kind="stable")
        self.demand = order = order[volume[order] > 0]
        octaves = np.log2(volume[order] / volume.max()).clip(min=-_OCTAVES) + _OCTAVES
        use_class = ints(np.log2(1 + np.arange(_MOST_USES + 1) / _USES_OF_A_STRANGER) * _CLASSES_AN_OCTAVE)
        self.arrays = _Uses(
            *(ints(demands.source[order]), ints(demands.target[order]), floats(volume[order])),
            *(ints(octaves * _CLASSES_AN_OCTAVE), use_class, np.zeros((len(order), links), np.uint8)),
            np.zeros((links, _MOST_USES + 1)),
            np.zeros((links, _OCTAVES * _CLASSES_AN_OCTAVE + use_class[-1] + 1)),
        )
        self.steps = 0
        _count(self.arrays)

    def copy(self) -> "Usage":
        other = copy(self)
        other.arrays = _Uses._make(each.copy() for each in self.arrays)
        return other

    def make_room(self) -> None:
        """For one more use of every link."""
        if self.steps == _MOST_USES:
            self.arrays.uses[:] >>= 1
            self.steps >>= 1
            _count(self.arrays)


class Sharing:
    """For a one-period problem. Its heaviest scenario pays for the capacity, and the others only their unit costs."""

    def __init__(self, problem: Problem, usage: Usage) -> None:
        arcs, links, self._usage, self._graph = problem.arcs, problem.links, usage, graph_of(problem)
        others = problem.intact_situations()
        situation = others.pop(int(problem.demands.volume.sum(axis=(1, 2)).argmax()))
        volume, price = problem.demands.volume[situation.when], capacity_prices(problem)
        levels = problem.levels(situation.when)
        lowest, steps = volume + levels.lowest, levels.steps
        self._places = np.minimum.reduceat(levels.places, arcs.channel_start[:-1])
        self._traffic = _Traffic(*(floats(each[usage.demand]) for each in (volume, lowest, steps)))
        self._opening = np.where(links.always_open[0], 0, np.maximum(-opening_surplus(problem, price), 0))
        self.can_rise = bool(self._opening.any() or steps.any())
        self._constant = least_operating_cost(problem, others) - unpaid_capacity(problem, price)
        unit_cost = problem.probability[situation.scenario] * problem.unit_cost[situation.when]
        is_up = problem.usable_arcs(situation)
        rate, nodes = price[arcs.channel], len(problem.nodes.names)
        length = (rate + unit_cost)[is_up].clip(min=1e-300)
        onward = distances_to(arcs.tail[is_up], arcs.head[is_up], length, nodes, np.arange(nodes))[0]
        self._network = (
            ints(arcs.link),
            floats(rate),
            floats(np.where(is_up, unit_cost, np.inf)),
            onward,
            bool(unit_cost.any()),
        )

    def step(self) -> float:
        """Routes every demand once. Gives the bound of the shares as they were before."""
        self._usage.make_room()
        chance, nodes, arcs = self._chances(), len(self._graph.leaving_start) - 1, len(self._graph.tail)
        shares = _Shares(*self._network, self._owed(), chance, chance.min(axis=0))
        self._usage.steps += 1
        # Rounding errors could settle a node twice, so the heap has room to spare.
        tree = Tree(
            np.zeros(nodes),
            np.zeros(nodes, np.int64),
            np.zeros(2 * arcs + 1),
            np.zeros(2 * arcs + 1, np.int64),
        )
        return self._constant + _route(
            self._graph, self._usage.arrays, self._traffic, shares, tree, np.zeros(nodes, np.int64)
        )

    def _owed(self) -> Floats:
        """L × uses: slope · max(uses - threshold, 0), with the threshold at which the users owe the whole opening cost."""
        weight = self._usage.arrays.weight_by_uses.clip(min=0)
        uses, steps = np.arange(_MOST_USES + 1), max(self._usage.steps, 1)
        traffic = weight @ uses / steps
        # The weight times uses above the threshold that add up to the opening cost.
        debt = (traffic + (0.01 * traffic.mean() or weight[0].sum())) * math.sqrt(steps) / _STEP
        above, moment = (each[:, ::-1].cumsum(axis=1)[:, ::-1] for each in (weight, weight * uses))
        is_reached = above > 1e-9 * above[:, :1]
        threshold = np.divide(
            moment - debt[:, None], above, out=np.full(above.shape, -np.inf), where=is_reached
        ).max(axis=1)
        owed = np.maximum(uses - threshold[:, None], 0)
        return owed * (self._opening * (1 - 1e-7) / (owed * weight).sum(axis=1))[:, None]

    def _chances(self) -> Floats:
        """L × classes × J: the highest classes take the places, and the one at the boundary shares what is left."""
        count = self._usage.arrays.demands_by_class[:, :, None]
        higher = count[:, ::-1].cumsum(axis=1)[:, ::-1] - count
        return floats(((self._places[:, None] - higher) / np.maximum(count, 1)).clip(0, 1))


@tight
def _count(usage: _Uses) -> None:
    usage.weight_by_uses[:] = 0
    usage.demands_by_class[:] = 0
    for demand, weight in enumerate(usage.weight):
        for link, uses in enumerate(usage.uses[demand]):
            usage.weight_by_uses[link, uses] += weight
            usage.demands_by_class[link, usage.size_class[demand] + usage.use_class[uses]] += 1


@tight
def _route(
    graph: Graph, usage: _Uses, traffic: _Traffic, shares: _Shares, tree: Tree, reached_for: Ints
) -> float:
    """The sum of the shortest paths, which A* finds. Their links each get one use more. `reached_for` is N zeros."""
    distance, arc_into, keys, items = tree
    total, levels = 0.0, traffic.steps.shape[1]
    for demand, volume in enumerate(traffic.volume):
        if volume == 0:
            continue
        source, target, uses = usage.source[demand], usage.target[demand], usage.uses[demand]
        size_class, steps, onward = usage.size_class[demand], traffic.steps[demand], shares.onward[target]
        if onward[source] == np.inf:
            return np.inf
        least = traffic.lowest[demand]
        for level in range(levels):
            least += shares.least_chance[size_class, level] * steps[level]
        least = (min(least, volume) if shares.has_unit_costs else least) * (1 - 1e-9)
        distance[source], reached_for[source] = 0.0, demand + 1
        size = push(keys, items, ZERO, least * onward[source], source)
        while items[0] != target:
            estimate, node = keys[0], items[0]
            size = pop(keys, items, size)
            if estimate > (distance[node] + least * onward[node]) * (1 + 1e-13):
                continue
            for position in range(graph.leaving_start[node], graph.leaving_start[node + 1]):
                arc = graph.leaving[position]
                link, head, brought = shares.link[arc], graph.head[arc], traffic.lowest[demand]
                for level in range(levels):
                    brought += (
                        shares.chance[link, size_class + usage.use_class[uses[link]], level] * steps[level]
                    )
                owed = usage.weight[demand] * shares.owed[link, uses[link]]
                further = distance[node] + shares.rate[arc] * brought + shares.unit_cost[arc] * volume + owed
                is_shorter = reached_for[head] != demand + 1 or further < distance[head] * (1 - 1e-12)
                if is_shorter and further + onward[head] < np.inf:
                    distance[head], arc_into[head], reached_for[head] = further, arc, demand + 1
                    size = push(keys, items, size, further + least * onward[head], head)
        total, node = total + distance[target], target
        while node != source:
            link, node = shares.link[arc_into[node]], graph.tail[arc_into[node]]
            for change in (-1, 1):
                uses[link] += change > 0
                usage.weight_by_uses[link, uses[link]] += change * usage.weight[demand]
                usage.demands_by_class[link, size_class + usage.use_class[uses[link]]] += change
    return total
