"""One period's situations, each routed by itself, and brought to agree on the links' capacities by prices.

    minimise  Σ_l curve_l(y_l) + the intact situations' unit costs    subject to    need_qc <= y_l(c)  for each cell

In the alternating direction method of multipliers (ADMM), each constraint becomes a price and a quadratic penalty on its
excess. A *pass* reroutes a sample of every situation's trees under these, moves each capacity to where its cells' prices
add up to its curve's slope, and then corrects the prices by the excess. A situation without a price is passed over.
Whatever the state, its routings are valid, and its prices give a lower bound.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, floats, ints
from ndc.heuristics.consensus.capacities import Curves, reprice, settle
from ndc.heuristics.consensus.forest import Forest
from ndc.heuristics.consensus.pivots import reroute
from ndc.heuristics.consensus.state import Cells, Traffic, topology_of, workspace_for
from ndc.heuristics.design_rules import most_installed
from ndc.heuristics.loads.ceilings import ceilings
from ndc.heuristics.search import Search
from ndc.plan.plan import Routing
from ndc.plan.tree_loads import TreeTraffic
from ndc.plan.tree_walks import channel_loads
from ndc.plan.trees import Changes, Trees
from ndc.problem.problem import INTACT, Problem, Situation

_GROUPS = 8
"""The capacities move after each of so many groups of situations, for each thread."""
_NEWTON_STEPS, _FIRST_NEWTON_STEPS = 2, 20
_VISITED_SHARE, _FEWEST_VISITS = 0.1, 5
"""A pass visits this share of a situation's trees, and more if it would not see each tree so often in all situations."""


class Rigour(NamedTuple):
    """How a pass works. Tolls and gains are shares of the links' rates."""

    stiffness: float
    """By how much an unpriced cell's price rises over a typical need. Stiff penalties keep the needs near the capacities,
    and soft ones let both move far.
    """
    effort: float = 1.0
    """Multiplies the share of the trees that are visited."""
    toll: float = 0.01
    """What load costs in all situations together, even without a price. It keeps routings short, and near the base."""
    least_gain: float = 1e-3
    """A next hop is changed only for one that is this much shorter."""
    step: float = 0.7
    """The share of its penalty's slope that a price takes over."""


class Consensus:
    """The state of one period: every situation's trees, the cells' prices, and the capacities."""

    def __init__(self, search: Search, problem: Problem, forest: Forest, period: int) -> None:
        self.problem, self._rng, self._threads = problem, search.rng, search.threads
        arcs, self._forest = problem.arcs, forest
        self._topology, nodes = topology_of(problem, forest), len(problem.nodes.names)
        self._workspaces = [workspace_for(nodes, len(arcs), arcs.channel_count) for _ in range(self._threads)]
        self._link = ints(arcs.channel_link)
        self.is_open = np.ones(len(problem.links.names), bool)
        """L: the links that traffic may use."""
        self._enter(period)
        shuffled = self._rng.permutation(len(self.situations))
        self._groups = np.array_split(shuffled, min(_GROUPS * self._threads, len(shuffled)))
        self._changes = [Changes.none(len(group), len(forest.root)) for group in self._groups]
        price = np.zeros(self.ceiling.shape)
        self.cells = Cells(price.copy(), self._plain_scale(), price, price + 1)
        self.capacity: Floats = np.zeros(len(problem.links.names))
        """L: what the situations are to agree on."""
        self.rate: Floats = np.zeros(len(self.capacity))
        """L: about what a unit of capacity costs. Prices and stiffness are measured against it."""
        self._unrouted = list(range(len(self._groups)))
        self._unit = 1.0
        """The traffic that a unit of load stands for."""
        self._unit_costs: Floats = np.zeros((0, arcs.channel_count))
        self.typical_need = 1.0
        self.is_measured = False
        """Whether the cells are scaled to worst cases that were measured, which hold only until traffic moves."""

    def _enter(self, period: int) -> None:
        """Sets the period's situations, their ceilings (Q×C), and their traffic with every demand at its highest."""
        problem, (root, members, _), self.period = self.problem, self._forest, period
        scenarios, failures = len(problem.scenarios), problem.failures
        self.situations = [
            Situation(scenario, period, failure)
            for failure in range(INTACT, len(failures))
            for scenario in range(scenarios)
        ]
        has_room = np.minimum(problem.most_installed, most_installed(problem))[period] > 0
        self.ceiling = ceilings(problem, self.situations) * (has_room & self.is_open)[self._link]
        carries = [np.ones(problem.demands.volume.shape), *(terms.carry for terms in failures.statements)]
        self.matrices = [
            TreeTraffic(problem, members, len(root), (scenario, period), carry[scenario, period])
            for carry in carries
            for scenario in range(scenarios)
        ]
        matrix = np.append(0, failures.statement + 1)[:, None] * scenarios + np.arange(scenarios)
        highest = problem.highest_volume
        supply = np.array([each.supply(highest[each.when]) for each in self.matrices])
        quantum = 2.0 ** (np.ceil(np.log2(supply.sum(axis=(1, 2)).max() or 1)) - 48)
        weight = np.sqrt(supply.sum(axis=2).max(axis=0))
        self.traffic = Traffic(
            ints(matrix.ravel()), np.ceil(supply / quantum) * quantum, weight / (weight.mean() or 1)
        )

    def _plain_scale(self, unit: float = 1.0) -> Floats:
        return np.divide(unit, self.ceiling, out=np.zeros(self.ceiling.shape), where=self.ceiling > 0)

    def copy(self) -> "Consensus":
        """A state that can be gone back to."""
        other = copy(self)
        other.cells = Cells(*(each.copy() for each in self.cells))
        other.capacity = self.capacity.copy()
        other._changes, other._unrouted = [*self._changes], [*self._unrouted]
        return other

    @property
    def is_routed(self) -> bool:
        return not self._unrouted

    def in_period(self, period: int) -> "Consensus":
        """The same trees with another period's traffic. They keep their prices if that is in proportion to this one's."""
        other = self.copy()
        other._enter(period)
        factors = np.array(
            [mine.multiple_of(theirs) for mine, theirs in zip(other.matrices, self.matrices)], float
        )
        is_alike = np.array_equal(other.ceiling > 0, self.ceiling > 0) and factors[0] > 0
        if is_alike and np.allclose(factors, factors[0], rtol=1e-12, atol=0):
            factor = factors[0] * (1 + 1e-11)
            other.traffic, other._unit = self.traffic, self._unit * factor
            other.cells.scale[:] *= self.ceiling * other._plain_scale(factor)
            other.cells.stiffness[:] /= factor
            other.capacity, other.typical_need = self.capacity * factor, self.typical_need * factor
        else:
            other._start_afresh()
        return other

    def confined_to(self, is_open: Bools) -> "Consensus":
        """The same trees, to be routed again on only these links (L)."""
        other = self.copy()
        other.is_open = is_open
        other._enter(self.period)
        other._start_afresh()
        return other

    def _start_afresh(self) -> None:
        self.cells.scale[:], self._unit, self.is_measured = self._plain_scale(), 1.0, False
        self._unrouted, self.rate = list(range(len(self._groups))), 0 * self.rate

    def prepare(self, search: Search, rate: Floats, unit_costs: Floats) -> bool:
        """Sets the links' `rate` (L) and the intact situations' `unit_costs` (S×C), and routes what is not routed yet.

        False if the time runs out before. Another call goes on with it.
        """
        rate = np.maximum(rate, 0.1 * max(rate.mean(), unit_costs.mean()) or 1.0)
        if not self._route(search, rate[self._link]):
            return False
        if self.rate.any():
            self.cells.price[:] *= (rate / self.rate)[self._link]
            self.cells.stiffness[:] *= (rate / self.rate)[self._link]
        else:
            self.capacity = self.need()
            self.typical_need = float(self.capacity.mean()) or 1.0
            self.cells.price[:] = 0
            self.cells.stiffness[:] = self._least_stiffness(rate, self.suitable_stiffness)
        self.rate, self._unit_costs = rate, unit_costs[: len(unit_costs) * unit_costs.any()]
        return True

    def _route(self, search: Search, length: Floats) -> bool:
        if self._unrouted:
            base_load = np.zeros((len(self.matrices), len(length) + 1))
            head, channel = ints(self._topology.head), ints(self._topology.channel)
            for supply, load in zip(self.traffic.supply, base_load):
                channel_loads(self._forest.base, head, channel, supply, load)
            for situations in (self._groups[group] for group in self._unrouted):
                self.cells.load[situations] = base_load[self.traffic.matrix[situations], :-1]
        unlimited = np.full(len(length), 1e100)
        for groups in self._in_batches(self._unrouted):
            if not search.remaining:
                return False
            self._reroute(groups, length[None], unlimited, 1.0, 0.0, is_first=True)
            self._unrouted = self._unrouted[len(groups) :]
        return True

    @property
    def suitable_stiffness(self) -> float:
        """For a convex problem. With few situations each has much of a link's price, and that stiffens it already."""
        return min(0.03 * len(self.situations) ** 0.3, 0.15)

    def _least_stiffness(self, rate: Floats, stiffness: float) -> Floats:
        return stiffness * rate[self._link] / self.typical_need

    def improve(self, curves: Curves, margin: Floats, rigour: Rigour) -> Floats:
        """One pass, in which the cells aim at the capacities less the `margin` (L). Gives the links' needs (L)."""
        cells, link, rate = self.cells, self._link, self.rate[self._link]
        toll = rigour.toll * rate / len(self.situations)
        tolls = self._unit * np.vstack([self._unit_costs + toll, toll])
        least_gain = rigour.least_gain * self._unit * float(rate.mean())
        effort = min(rigour.effort * max(_VISITED_SHARE, _FEWEST_VISITS / len(self.situations)), 1.0)
        for _ in range(0 if cells.price.any() else _FIRST_NEWTON_STEPS):
            settle(cells, link, curves, margin, self.capacity)
        for groups in self._in_batches(self._rng.permutation(len(self._groups)).tolist()):
            self._reroute(groups, tolls, (self.capacity - margin)[link], effort, least_gain)
            for _ in range(_NEWTON_STEPS):
                settle(cells, link, curves, margin, self.capacity)
        need, stiffness = np.zeros(len(link)), self._least_stiffness(self.rate, rigour.stiffness)
        reprice(cells, (self.capacity - margin)[link], rate, stiffness, rigour.step, need)
        return self._by_link(need)

    def shorten(self, search: Search, limit: Floats) -> None:
        """Moves traffic back towards its shortest paths, as far as the links' `limit` (L) lets it. This ends the prices."""
        rate, limit = self._unit * self.rate[self._link], limit[self._link]
        self.cells.price[:], self.cells.stiffness[:] = 0, 1e18 * self.rate.max() / self.typical_need
        tolls = np.vstack([self._unit * self._unit_costs + 1e-6 * rate, rate])
        for groups in self._in_batches(list(range(len(self._groups)))):
            if search.remaining:
                self._reroute(groups, tolls, limit, math.inf, 0.0)

    def need(self) -> Floats:
        """L: the capacity that each link's fullest cell takes."""
        return self._by_link((self.cells.load * self.cells.scale).max(axis=0))

    def intact_loads(self) -> Floats:
        """S×C, with every demand at its highest."""
        return self._unit * self.cells.load[: len(self.problem.scenarios)]

    @property
    def has_worst_case(self) -> bool:
        return all(each.has_worst_case for each in self.matrices)

    def measure_worst_cases(self, search: Search) -> None:
        """Scales each cell by its worst case over its load, which has every demand at its highest.

        If the time runs out before, all are back at their highest.
        """
        self.is_measured = False
        for number, changes in self._by_situation():
            if not search.remaining:
                self.cells.scale[:] = self._plain_scale(self._unit)
                return
            worst = self.matrices[self.traffic.matrix[number]].worst(changes.applied_to(self._forest.base))
            load, ceiling = self.cells.load[number], self.ceiling[number]
            np.divide(worst, load * ceiling, out=self.cells.scale[number], where=worst * load * ceiling > 0)
        self.is_measured = True

    def routings(self) -> list[Routing]:
        """For each scenario: the intact routing, with the trees of its failures."""
        problem, scenarios = self.problem, len(self.problem.scenarios)
        changes = [own for _, own in sorted(self._by_situation(), key=lambda pair: pair[0])]
        in_order = changes[scenarios:] + changes[:scenarios]
        (root, members, base), routings = self._forest, []
        for scenario, volume in enumerate(problem.demands.volume[:, self.period]):
            present = members.take(np.flatnonzero(volume[members.demand] > 0))
            trees = Trees(root, present, base, tuple(in_order[scenario::scenarios]))
            routings.append(Routing.of_trees(problem, trees))
        return routings

    def _by_situation(self) -> Iterator[tuple[int, Changes]]:
        for situations, changes in zip(self._groups, self._changes):
            for position, number in enumerate(situations.tolist()):
                yield number, changes.of_situation(position, len(self._forest.root))

    def _by_link(self, by_channel: Floats) -> Floats:
        return np.maximum.reduceat(by_channel, self.problem.arcs.channel_start[:-1])

    def _in_batches(self, groups: list[int]) -> list[list[int]]:
        return [groups[first : first + self._threads] for first in range(0, len(groups), self._threads)]

    def _reroute(
        self,
        groups: list[int],
        tolls: Floats,
        target: Floats,
        effort: float,
        least_gain: float,
        is_first: bool = False,
    ) -> None:
        """The groups side by side. Each writes only to the cells of its own situations."""
        seeds: Ints = self._rng.integers(2**31, size=len(groups))
        tolls = floats(tolls)

        def work(thread: int) -> None:
            group = groups[thread]
            shared = self._topology, self.traffic, self.cells, self._workspaces[thread]
            own = self._groups[group], self._changes[group]
            self._changes[group] = reroute(
                *shared, *own, tolls, target, effort, is_first, least_gain, seeds[thread]
            )

        spread: Callable[..., Iterator[None]] = _pool(self._threads).map if len(groups) > 1 else map
        list(spread(work, range(len(groups))))


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)
