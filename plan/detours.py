"""How a batch of failures changes an intact routing, apart from the volumes.

Periods and scenarios that are routed alike share one `Detours`. F counts the failures of the batch.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.plan.ecmp import Ecmp
from ndc.plan.plan import Routing, Steps
from ndc.problem.problem import Problem


class Pairs(NamedTuple):
    """Pairs of a failure and a demand."""

    failure: Ints  # a position in the batch
    demand: Ints


class Entries(NamedTuple):
    """Entries that each put a share of a demand on an arc, under one failure."""

    failure: Ints
    demand: Ints
    arc: Ints
    share: Floats


class Baseline:
    """The intact routing of the demands that one `survive` statement wants carried."""

    def __init__(self, problem: Problem, steps: Steps, wanted: Bools) -> None:
        self.problem, self.wanted = problem, wanted
        counted = wanted[steps.demand] & (steps.share > 0)
        self.demand, self.arc, self.share = steps.demand[counted], steps.arc[counted], steps.share[counted]
        self.channel = problem.arcs.channel[self.arc]
        self.of_demand = Ragged.grouping(self.demand, len(wanted))
        self.of_channel = Ragged.grouping(self.channel, problem.arcs.channel_count)


@dataclass(frozen=True, eq=False)
class Batch:
    """Some failures of one `survive` statement, which are handled together."""

    baseline: Baseline
    failures: Ints  # F
    working: Bools  # F×L
    excused: Pairs

    @cached_property
    def carried(self) -> Bools:
        """F×D: the demands that must be routed."""
        carried = np.tile(self.baseline.wanted, (len(self.failures), 1))
        carried[self.excused] = False
        return carried


@dataclass(frozen=True, eq=False)
class Detours:
    """The traffic that each failure of a batch takes off the intact routing, and where it goes instead."""

    batch: Batch
    gone: Pairs
    """The demands that leave their intact routing, each once: they move or are excused."""
    added: Entries

    @staticmethod
    def of_differences(batch: Batch, differences: list[Routing | None]) -> "Detours":
        """From a plan's routings: for each failure its difference from the intact routing, or None."""
        parts = [_NO_ROUTES if each is None else each for each in differences]
        routes = Routing.joined(parts)
        failure = np.repeat(np.arange(len(parts)), [len(part.demand) for part in parts])
        if not (carried := batch.carried[failure, routes.demand]).all():
            routes, failure = routes.take(np.flatnonzero(carried)), failure[carried]
        gone = np.zeros_like(batch.carried)
        gone[failure, routes.demand] = gone[batch.excused] = True
        used = routes.share > 0
        loading = routes if used.all() else routes.take(np.flatnonzero(used))
        lengths = loading.paths.lengths
        on_failure, demand = np.repeat(failure[used], lengths), np.repeat(loading.demand, lengths)
        added = Entries(on_failure, demand, loading.paths.values, np.repeat(loading.share, lengths))
        pairs = Pairs(*np.divmod(np.flatnonzero(gone), max(gone.shape[1], 1)))
        return Detours(batch, pairs, added)

    @staticmethod
    def of_ecmp(batch: Batch, ecmp: Ecmp) -> "Detours":
        """From the shortest paths that are left. An excused demand has lost its paths, so it is among the rerouted ones."""
        failure, demand, steps = ecmp.rerouted(batch.working, batch.baseline.wanted)
        added = Entries(failure[steps.demand], demand[steps.demand], steps.arc, steps.share)
        return Detours(batch, Pairs(failure, demand), added)

    @cached_property
    def removed(self) -> Entries:
        """Where the demands that are `gone` had been."""
        baseline = self.batch.baseline
        steps = baseline.of_demand.take(self.gone.demand)
        failure, demand = (np.repeat(values, steps.lengths) for values in self.gone)
        return Entries(failure, demand, baseline.arc[steps.values], baseline.share[steps.values])

    @cached_property
    def is_gone(self) -> Bools:
        """F×D: `gone` as a mask."""
        is_gone = np.zeros_like(self.batch.carried)
        is_gone[self.gone] = True
        return is_gone

    @cached_property
    def added_cells(self) -> Ints:
        """The cell of each added entry. A cell is a failure and a channel, numbered failure · C + channel."""
        return self._cells(self.added)

    @cached_property
    def removed_cells(self) -> Ints:
        return self._cells(self.removed)

    @cached_property
    def keeps_users(self) -> Bools:
        """F×C: some of the intact traffic stays. Counted, because subtracting loads leaves rounding error."""
        return self.by_cell(self.removed_cells, None) < self.batch.baseline.of_channel.lengths

    def by_cell(self, cells: Ints, amounts: Floats | None) -> Floats:
        """F×C: the sum of the amounts in each cell, or without amounts the number of entries."""
        shape = len(self.batch.failures), self.batch.baseline.problem.arcs.channel_count
        return np.bincount(cells, amounts, shape[0] * shape[1]).reshape(shape).astype(float, copy=False)

    def _cells(self, entries: Entries) -> Ints:
        arcs = self.batch.baseline.problem.arcs
        return entries.failure * arcs.channel_count + arcs.channel[entries.arc]


_NO_ROUTES = Routing.of_flow(None)
