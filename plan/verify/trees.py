"""A shortcut for routings that are stored as trees of next hops: it shows of most failures that they hold.

It reports no fault. A failure that it cannot clear has its paths listed, and is checked like any other.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.jit.compiled import compiled
from ndc.plan.plan import Design
from ndc.plan.tolerances import TOLERANCE
from ndc.plan.trees import Shorts, Trees
from ndc.plan.verify.routing_rules import RULE_CHECKS
from ndc.plan.verify.worst_case import WorstCase
from ndc.problem.problem import Problem, Situation


def uncleared_failures(
    problem: Problem, design: Design, trees: Trees, worst_cases: Sequence[WorstCase], failures: Ints
) -> Ints:
    """Those of one statement's `failures` that may not hold in some of the worst cases' scenarios and periods.

    All these have the same working links, and the same demands to carry.
    """
    carry = problem.failures.terms(failures[0]).carry
    if not _are_well_formed(problem, trees, carry[worst_cases[0].when] * worst_cases[0].volume > 0):
        return failures
    checks = [_Check(problem, design, trees, each, carry[each.when]) for each in worst_cases]
    # Where one traffic is at most a multiple of another, so are its loads. With growth that saves all but one walk.
    reference = max(checks, key=lambda each: each.highest.sum())
    present = reference.highest > 0
    factors = [(each.highest[present] / reference.highest[present]).max(initial=0) for each in checks]
    uncleared = []
    for failure in failures.tolist():
        situation, hop = Situation(*reference.when, failure), trees.hops(failure)
        excused = np.zeros(0, np.int64)
        if (load := reference.highest_loads(hop, excused)) is None:
            excused = np.flatnonzero(problem.excused(situation))
            load = reference.highest_loads(hop, excused)
        working = problem.working(situation)
        if (
            load is None
            or not _leave_their_nodes(problem, trees.changes[failure].node, trees.changes[failure].arc)
            or not all(
                each.holds(failure, working, hop, excused, k * load) for each, k in zip(checks, factors)
            )
        ):
            uncleared.append(failure)
    return np.array(uncleared, np.int64)


def _are_well_formed(problem: Problem, trees: Trees, wanted: Bools) -> bool:
    """Whether traffic that follows the trees to their roots is all that must be routed, and keeps the routing rule."""
    demand, tree, share = trees.members
    total = np.bincount(demand, share, len(wanted))
    return bool(
        problem.paths is None
        and not problem.has_supplies
        and RULE_CHECKS[problem.routing].is_kept_by(trees)
        and (trees.root[tree] == problem.demands.target[demand]).all()
        and (share > 0).all()
        and (np.abs(total[wanted] - 1) <= TOLERANCE).all()
        and _leave_their_nodes(problem, np.arange(trees.base.shape[1]), trees.base)
    )


def _leave_their_nodes(problem: Problem, node: Ints | Shorts, arc: Shorts) -> bool:
    tail = np.append(problem.arcs.tail, -1)[arc]
    return bool(((tail == node) | (tail < 0)).all())


class _Check:
    """The trees' traffic in one scenario and period."""

    def __init__(
        self, problem: Problem, design: Design, trees: Trees, worst_case: WorstCase, carry: Floats
    ) -> None:
        self._problem, self._trees = problem, trees
        self.when, self.highest = worst_case.when, carry * worst_case.highest
        period, arcs = self.when[1], problem.arcs
        self._capacity = np.where(design.open[period], design.installed(problem)[period], 0)
        self._head = np.append(arcs.head, len(problem.nodes.names))
        self._channel = np.append(arcs.channel, arcs.channel_count)
        self._source = problem.demands.source[trees.members.demand]
        self._sent = self._sent_at_nodes(self.highest)
        # A demand deviates as a whole, so its parts cannot be ranked one by one.
        is_whole = (np.diff(trees.members.demand) > 0).all() and (trees.members.share == 1).all()
        self._ranking = worst_case.ranking(carry) if is_whole else None

    def highest_loads(self, hop: Shorts, excused: Ints) -> Floats | None:
        """C: the loads with every demand at its highest. None if some traffic does not arrive."""
        sent = self._sent_at_nodes(_without(self.highest, excused)) if len(excused) else self._sent
        load = np.zeros(self._problem.arcs.channel_count + 1)
        return load[:-1] if _delivers(hop, self._head, self._channel, self._trees.root, sent, load) else None

    def holds(self, failure: int, working: Bools, hop: Shorts, excused: Ints, at_most: Floats) -> bool:
        """Whether the loads, which are `at_most` (C), are within the limits. Closer bounds are tried in turn."""
        problem = self._problem
        allowed = problem.allowed_utilization(Situation(*self.when, failure))
        limit = np.where(working, self._capacity * allowed * (1 + TOLERANCE), 0)[problem.arcs.channel_link]
        if (at_most <= limit).all():
            return True
        if self._ranking is None:
            return (load := self.highest_loads(hop, excused)) is not None and bool((load <= limit).all())
        order, _, _, reach = self._ranking
        ranked = self._ranked_members
        if len(excused):
            is_carried = ~np.isin(order, excused)
            ranked = tuple(each[is_carried] for each in ranked)
        worst = _worst_loads(hop, self._head, self._channel, reach, *ranked)
        # A worst case may be 0 where the forecast is not, so a link that is down is judged by the first bound.
        return bool(((worst <= limit) & ((limit > 0) | (at_most == 0))).all())

    @cached_property
    def _ranked_members(self) -> tuple[Any, ...]:
        """Their trees, sources, lowest traffic and steps."""
        assert self._ranking is not None
        order, lowest, steps, _ = self._ranking
        member = np.searchsorted(self._trees.members.demand, order)
        return self._trees.members.tree[member], self._source[member], lowest[order], steps[order]

    def _sent_at_nodes(self, traffic: Floats) -> Floats:
        (demand, tree, share), shape = self._trees.members, self._trees.base.shape
        sent = np.bincount(tree * shape[1] + self._source, share * traffic[demand], shape[0] * shape[1])
        return sent.astype(float).reshape(shape)


def _without(traffic: Floats, excused: Ints) -> Floats:
    traffic = traffic.copy()
    traffic[excused] = 0
    return traffic


@compiled
def _delivers(hop: Shorts, head: Ints, channel: Ints, root: Ints, sent: Floats, load: Floats) -> bool:
    """Whether all that is `sent` (K×N) ends at its tree's root. Adds it to the `load` of the channels on its way.

    A node passes its traffic on once all that send to it have, so the nodes on a circle keep theirs.
    """
    nodes, none = hop.shape[1], len(head) - 1
    held, awaited = np.zeros(nodes + 1), np.zeros(nodes + 1, np.int32)
    queue = np.zeros(nodes + 1, np.uint32)
    for tree in range(len(hop)):
        onward = hop[tree]
        if onward[root[tree]] != none:
            return False
        held[:nodes], awaited[:nodes], awaited[nodes] = sent[tree], 0, 1
        for arc in onward:
            awaited[np.uint32(head[arc])] += 1
        front = back = np.uint32(0)
        for node in range(nodes):
            queue[back] = node
            back = np.uint32(back + (awaited[node] == 0))
        while front < back:
            sender, front = queue[front], np.uint32(front + 1)
            arc = onward[sender]
            receiver = np.uint32(head[arc])
            if arc != none:
                load[np.uint32(channel[arc])] += held[sender]
                held[receiver] += held[sender]
                held[sender] = 0.0
            awaited[receiver] -= 1
            queue[back] = receiver
            back = np.uint32(back + (awaited[receiver] == 0))
        held[root[tree]] = 0.0
        if held[:nodes].sum() > 0:
            return False
    return True


@compiled
def _worst_loads(
    hop: Shorts,
    head: Ints,
    channel: Ints,
    reach: Ints,
    tree: Ints,
    source: Ints,
    lowest: Floats,
    steps: Floats,
) -> Floats:
    """C: each user of a channel brings its lowest traffic, and step j too if it is among the first `reach[c, j]`.

    The members are in the order of the `Ranking`, and are known to arrive.
    """
    load, users = np.zeros(len(reach)), np.zeros(len(reach), np.int64)
    for member in range(len(tree)):
        onward, least, own_steps = hop[tree[member]], lowest[member], steps[member]
        arc = onward[source[member]]
        while arc != len(head) - 1:
            crossed, amount = np.uint32(channel[arc]), least
            for step in range(len(own_steps)):
                amount += own_steps[step] * (users[crossed] < reach[crossed, step])
            load[crossed] += amount
            users[crossed] += 1
            arc = onward[np.uint32(head[arc])]
    return load
