"""Where ECMP sends each demand, in one topology under one metric, and what each failure changes."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ndc.base.arrays import Floats, Ints, floats, ints
from ndc.base.jit.compiled import NONE
from ndc.base.ragged import Ragged
from ndc.heuristics.ecmp.load_kernels import Moves
from ndc.heuristics.ecmp.route_kernels import (
    Shares,
    ShortestPaths,
    Workspace,
    longest_paths,
    route_failures,
    route_intact,
)
from ndc.heuristics.kernels.graph import graph_of
from ndc.plan.plan import Steps
from ndc.problem.problem import Problem

_BATCH_ENTRIES = 500_000
"""Shares in one batch of failures. More save calls from Python; fewer stay in the processor's cache."""


class Router:
    """What all topologies of a problem share."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.graph = problem, graph_of(problem)
        self.channel, self.source = ints(problem.arcs.channel), ints(problem.demands.source)
        self.demands = ints(np.flatnonzero(problem.demands.volume.any(axis=(0, 1))))
        self.destination = ints(np.unique(problem.demands.target[self.demands]))
        self.tree = ints(np.searchsorted(self.destination, problem.demands.target))
        nodes, arcs, demands = len(problem.nodes.names), len(problem.arcs), len(self.source)
        self.work = Workspace(
            keys=np.zeros(2 * arcs + nodes),
            items=np.zeros(2 * arcs + nodes, np.int64),
            amount=np.zeros(nodes),
            hop_count=np.full(nodes, NONE, np.int64),
            hops=np.zeros(arcs, np.int64),
            visited=np.zeros(nodes, np.int64),
            moved=np.zeros(nodes, np.int64),
            old_distance=np.zeros(nodes),
            old_weight=np.zeros(arcs),
            first=np.full(len(self.destination), NONE, np.int64),
            following=np.zeros(demands, np.int64),
            listed_for=np.zeros(demands, np.int64),
        )

    @cached_property
    def down(self) -> Ragged:
        """F rows: the arcs that each failure takes down, those at its nodes included."""
        failures, arcs = self.problem.failures, self.problem.arcs
        ends = np.concatenate([arcs.tail, arcs.head])
        at_node = Ragged.grouping(ends, len(self.problem.nodes.names)).take(failures.nodes.values)
        of_link = Ragged.grouping(arcs.link, len(self.problem.links.names)).take(failures.links.values)
        failure = np.concatenate(
            [
                failures.nodes.row_of_value[at_node.row_of_value],
                failures.links.row_of_value[of_link.row_of_value],
            ]
        )
        width = max(len(arcs), 1)
        pairs = np.unique(failure * width + np.concatenate([at_node.values, of_link.values]) % width)
        return Ragged.with_lengths(np.bincount(pairs // width, minlength=len(failures)), pairs % width)


class Routes:
    """The routes of one topology. `weight` is each arc's metric, and infinite where it is closed."""

    def __init__(self, router: Router, weight: Floats) -> None:
        self.router, demands = router, router.demands
        distance = np.empty((len(router.destination), len(router.problem.nodes.names)))
        nobody = np.zeros(0, np.int64)
        paths = ShortestPaths(
            floats(weight), router.source, router.tree, router.destination, distance, nobody, nobody
        )
        out = _empty_shares(len(demands), 16 * len(demands) + len(weight))
        while not route_intact(router.graph, paths, demands, router.work, out):
            out = _empty_shares(len(demands), 2 * len(out.arc))
        self.shares = shares = _first_rows(out, len(demands))
        self.row_of_demand = np.zeros(len(router.source), np.int64)
        self.row_of_demand[shares.demand] = np.arange(len(demands))
        self.demand_of_entry = np.repeat(shares.demand, np.diff(shares.start))
        self.channel_of_entry = router.channel[shares.arc]
        self.unrouted = shares.demand[shares.start[1:] == shares.start[:-1]]
        users = Ragged.grouping(shares.arc, len(weight))
        self._paths = paths._replace(user_start=users.start, user=self.demand_of_entry[users.values])

    def moves(self, failures: Ints) -> Iterator[tuple[Ints, Moves]]:
        """The failures in batches, each with the new shares of the demands that its failures move."""
        router, done = self.router, 0
        entries = min(_BATCH_ENTRIES, 2 * len(failures) * len(self.shares.arc)) + len(router.channel)
        # A batch's loads are a row of channels for each failure.
        most = max(_BATCH_ENTRIES // max(len(router.channel), 1), 1)
        while done < len(failures):
            down, out = router.down.take(failures[done : done + most]), _empty_shares(entries // 2, entries)
            row_start = np.zeros(len(down) + 1, np.int64)
            count = route_failures(
                router.graph, self._paths, down.start, down.values, router.work, out, row_start
            )
            if count == 0:
                entries *= 2
                continue
            new = _first_rows(out, row_start[count])
            moves = Moves(router.channel, self.shares, self.row_of_demand, new, row_start[: count + 1])
            yield failures[done : done + count], moves
            done += count

    def longest(self, length: Floats) -> Floats:
        """D: the longest path that each demand uses, by the arcs' `length`."""
        longest, reach = np.zeros(len(self.shares.demand)), np.zeros(len(self.router.problem.nodes.names))
        longest_paths(self.router.graph, self.shares, floats(length), reach, longest)
        return np.bincount(self.shares.demand, longest, len(self.router.source)).astype(float)

    def steps(self, moved: Shares | None = None) -> Steps:
        """Each demand's share on each arc: intact, or with the rows that a failure moves."""
        intact = Steps(self.demand_of_entry, self.shares.arc, self.shares.share)
        if moved is None:
            return intact
        stays = ~np.isin(intact.demand, moved.demand)
        new = steps_of(moved)
        return Steps(
            np.concatenate([intact.demand[stays], new.demand]),
            np.concatenate([intact.arc[stays], new.arc]),
            np.concatenate([intact.share[stays], new.share]),
        )


def steps_of(shares: Shares) -> Steps:
    return Steps(np.repeat(shares.demand, np.diff(shares.start)), shares.arc, shares.share)


def moved_by(moves: Moves, position: int) -> Shares:
    """The new rows of one failure of a batch."""
    new, (first, last) = moves.new, moves.row_start[position : position + 2]
    entries = slice(new.start[first], new.start[last])
    start = new.start[first : last + 1] - entries.start
    return Shares(new.demand[first:last], start, new.arc[entries], new.share[entries])


def _empty_shares(rows: int, entries: int) -> Shares:
    start = np.empty(rows + 1, np.int64)
    start[0] = 0
    return Shares(np.empty(rows, np.int64), start, np.empty(entries, np.int64), np.empty(entries))


def _first_rows(shares: Shares, count: int) -> Shares:
    entries = shares.start[count]
    return Shares(
        shares.demand[:count], shares.start[: count + 1], shares.arc[:entries], shares.share[:entries]
    )
