"""The loads of routings that are stored as `Trees`, without listing their paths."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints, ints
from ndc.base.ragged import Ragged
from ndc.plan.excuses import working_links
from ndc.plan.failure_loads import BatchLoads
from ndc.plan.plan import BATCH_ENTRIES
from ndc.plan.tree_walks import channel_loads, ranked_loads
from ndc.plan.trees import Members, Shorts, Trees, hop_channels, hop_heads
from ndc.problem.problem import Problem, Situation
from ndc.problem.uncertainty import Levels, When


@dataclass(frozen=True, eq=False)
class TreeTraffic:
    """What the members of K trees send in one scenario and period, if `carry` (D) of each demand is carried."""

    problem: Problem
    members: Members
    tree_count: int
    when: When
    carry: Floats

    def supply(self, volume: Floats) -> Floats:
        """K×N: what enters each tree at each node, if the demands have this `volume` (D)."""
        (demand, tree, share), nodes = self.members, len(self.problem.nodes.names)
        cell = tree * nodes + self.problem.demands.source[demand]
        amount = share * (volume * self.carry)[demand]
        return np.bincount(cell, amount, self.tree_count * nodes).astype(float).reshape(-1, nodes)

    def loads(self, hop: Shorts) -> tuple[Floats, Floats]:
        """Each C: the loads as forecast and in the worst case, given the next hops (K×N)."""
        load = np.zeros(self.problem.arcs.channel_count + 1)
        channel_loads(hop, *self._arcs, self._forecast, load)
        return load[:-1], load[:-1] if self.problem.uncertainty is None else self.worst(hop)

    @property
    def has_worst_case(self) -> bool:
        """Whether `worst` applies: the demands rank alike on all channels, which needs each to be whole."""
        return (
            self.problem.uncertainty is not None
            and self._levels.is_exact
            and bool((self.members.share == 1).all())
        )

    def worst(self, hop: Shorts) -> Floats:
        """C: each channel's load under the deviation that is worst for it."""
        (head, channel), (tree, source, traffic, rank_ends) = self._arcs, self._ranking
        return ranked_loads(hop, head, channel, tree, source, traffic, rank_ends)

    def without(self, excused: Ints) -> "TreeTraffic":
        if not len(excused):
            return self
        carry = self.carry.copy()
        carry[excused] = 0
        return replace(self, carry=carry)

    def multiple_of(self, other: "TreeTraffic") -> float | None:
        """The factor by which all its loads, forecast and worst, differ from the other's; None if there is none."""
        mine, theirs = (each._amounts for each in (self, other))
        factor = mine.sum() / (theirs.sum() or 1)
        has_same_places = np.array_equal(self._levels.places, other._levels.places)
        return factor if has_same_places and np.allclose(mine, factor * theirs, rtol=1e-12, atol=0) else None

    @cached_property
    def _levels(self) -> Levels:
        return self.problem.levels(self.when)

    @cached_property
    def _amounts(self) -> Floats:
        """D × columns: the carried forecast, and then the traffic on each level, the highest first."""
        volume = self.problem.demands.volume[self.when][:, None]
        lowest = volume + self._levels.lowest[:, None]
        above = lowest + self._levels.steps.cumsum(axis=1)
        return np.hstack([volume, above[:, ::-1], lowest]) * self.carry[:, None]

    @cached_property
    def _forecast(self) -> Floats:
        return self.supply(self.problem.demands.volume[self.when])

    @cached_property
    def _arcs(self) -> tuple[Ints, Ints]:
        return hop_heads(self.problem), hop_channels(self.problem)

    @cached_property
    def _ranking(self) -> tuple[Ints, Ints, Floats, Ints]:
        demand, tree, _ = self.members
        size = (self._levels.steps.sum(axis=1) * self.carry)[demand]
        is_present: Bools = self._amounts[demand, 0] > 0
        order = np.flatnonzero(is_present)[np.argsort(-size[is_present], kind="stable")]
        rank_ends = np.pad(self._levels.places[:, ::-1], ((0, 0), (0, 1)), constant_values=len(demand))
        traffic = np.ascontiguousarray(self._amounts[demand[order], 1:])
        return tree[order], ints(self.problem.demands.source[demand[order]]), traffic, ints(rank_ends)


class TreeLoads(BatchLoads):
    def __init__(
        self, problem: Problem, intact: Situation, failures: Ints, nominal: Floats, worst: Floats
    ) -> None:
        super().__init__(problem, intact, failures, working_links(problem, intact, failures))
        self._nominal, self._worst = nominal, worst

    @property
    def nominal(self) -> Floats:
        return self._nominal

    @property
    def at_most(self) -> Floats:
        return self._worst

    def worst(self, cells: Bools) -> Floats:
        return self._worst


def loads_on_trees(
    problem: Problem, trees: Trees, group: list[Situation], failures: Ints, excused: Ragged
) -> Iterator[TreeLoads] | None:
    """For intact situations that share the trees, under failures of one statement. None if only paths give a worst case.

    `excused` has the demands for each of the problem's failures.
    """
    carry = problem.failures.terms(failures[0]).carry
    traffics = [
        TreeTraffic(problem, trees.members, len(trees.root), each.when, carry[each.when]) for each in group
    ]
    if problem.uncertainty is not None and not all(each.has_worst_case for each in traffics):
        return None
    multiples: dict[TreeTraffic, list[tuple[Situation, float]]] = defaultdict(list)
    for situation, traffic in zip(group, traffics):
        factors = ((other, traffic.multiple_of(other)) for other in multiples)
        like, factor = next(((other, k) for other, k in factors if k is not None), (traffic, 1.0))
        multiples[like].append((situation, factor))

    def batches() -> Iterator[TreeLoads]:
        for some in np.array_split(failures, len(failures) * problem.arcs.channel_count // BATCH_ENTRIES + 1):
            for traffic, scaled in multiples.items() if len(some) else ():
                rows = [
                    traffic.without(excused[failure]).loads(trees.hops(failure)) for failure in some.tolist()
                ]
                nominal, worst = map(np.array, zip(*rows))
                yield from (TreeLoads(problem, each, some, k * nominal, k * worst) for each, k in scaled)

    return batches()
