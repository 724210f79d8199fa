"""The loads under a batch of failures, in one period and scenario.

Nominal loads follow from the differences. A worst case needs all of a channel's users, so it is only
worked out for the cells (a failure and a channel) where an upper bound leaves the question open.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.plan.detours import Detours
from ndc.plan.loads import Loads, Users, worst_deviation
from ndc.problem.problem import Problem, Situation

_USERS_AT_ONCE = 1_000_000


class BatchLoads(ABC):
    """The loads under F failures of one `survive` statement."""

    def __init__(self, problem: Problem, intact: Situation, failures: Ints, working: Bools) -> None:
        self._problem, self.intact, self.failures = problem, intact, failures
        self._terms = problem.failures.terms(int(failures[0]))
        self.working = working[:, problem.arcs.channel_link]
        """F×C: the channel's link has not failed."""

    def situation(self, position: int) -> Situation:
        return self.intact._replace(failure=int(self.failures[position]))

    @property
    def allowed_utilization(self) -> Floats:
        """C: the share of its installed capacity that a channel may use under these failures."""
        return self._terms.utilization[self.intact[:2]][self._problem.arcs.channel_link]

    @property
    @abstractmethod
    def nominal(self) -> Floats:
        """F×C: the loads at the forecast volumes."""

    @property
    @abstractmethod
    def at_most(self) -> Floats:
        """F×C: an upper bound on the worst case."""

    @abstractmethod
    def worst(self, cells: Bools) -> Floats:
        """F×C: the worst-case load in the given cells, and an upper bound on it in the others."""

    def highest(self, floor: Floats) -> tuple[Floats, Ints]:
        """For each channel: its highest worst-case load while it works, and the failure that causes it.

        The load is exact where it is above `floor` (C).
        """
        bound, channels = np.where(self.working, self.at_most, 0), np.arange(len(floor))
        if self._problem.uncertainty is not None:
            likeliest = (np.arange(len(bound))[:, None] == bound.argmax(axis=0)) & (bound > floor)
            exact = np.where(likeliest, self.worst(likeliest), 0)
            rivals = ~likeliest & (bound > np.maximum(floor, exact.max(axis=0)))
            bound = np.where(rivals, self.worst(rivals), exact)
        position = bound.argmax(axis=0)
        return bound[position, channels], self.failures[position]


class FailureLoads(BatchLoads):
    """Of routings that list their paths, or that ECMP gives."""

    def __init__(self, detours: Detours, intact: Situation, loads: Loads, flows: dict[int, Floats]) -> None:
        """`flows` has the supplies' flow for the positions in the batch where it moves."""
        self.detours, self.flows = detours, flows
        self._baseline, self._intact_loads = detours.batch.baseline, loads
        super().__init__(self._baseline.problem, intact, detours.batch.failures, detours.batch.working)
        self._carry = self._terms.carry[intact[:2]]
        self._volume = self._problem.demands.volume[intact[:2]]

    @cached_property
    def nominal(self) -> Floats:
        kept = np.maximum(self._base(self._volume) - self._removed(self._volume), np.finfo(float).tiny)
        return np.where(self.detours.keeps_users, kept, 0) + self._added(self._volume) + self._supplies

    def worst(self, cells: Bools) -> Floats:
        if self._problem.uncertainty is None:
            return self.nominal
        worst = self.at_most.copy()
        failure, channel = np.nonzero(cells)
        # In portions, since each cell lists all the users of its channel.
        portion = np.cumsum(self._baseline.of_channel.lengths[channel]) // _USERS_AT_ONCE
        for some in np.split(np.arange(len(channel)), np.flatnonzero(np.diff(portion)) + 1):
            if len(some):
                chosen = failure[some], channel[some]
                worst[chosen] = self.nominal[chosen] + self._deviation(*chosen)
        return worst

    @cached_property
    def at_most(self) -> Floats:
        """F×C: the lesser of two upper bounds on the worst case.

        One puts every user at its highest. The other starts from the intact worst case, takes off
        the least that those who leave can have, and adds the most that those who come can have.
        """
        uncertainty, baseline = self._problem.uncertainty, self._baseline
        if uncertainty is None:
            return self.nominal
        high = self._volume + uncertainty.rise[self.intact.when]
        low = self._volume + uncertainty.fall[self.intact.when]
        users = Users(baseline.channel, baseline.demand, baseline.share * self._carry[baseline.demand])
        protection, eligible = uncertainty.protection(*self.intact.when), self._intact_loads.eligible
        before = self._base(self._volume) + worst_deviation(
            self._problem, self.intact, users, protection, eligible
        )
        kept = np.minimum(self._base(high) - self._removed(high), before - self._removed(low))
        return np.where(self.detours.keeps_users, kept, 0) + self._added(high) + self._supplies

    def _base(self, traffic: Floats) -> Floats:
        baseline = self._baseline
        amounts = baseline.share * (traffic * self._carry)[baseline.demand]
        return np.bincount(baseline.channel, amounts, self._problem.arcs.channel_count).astype(float)

    def _removed(self, traffic: Floats) -> Floats:
        _, demand, _, share = self.detours.removed
        return self.detours.by_cell(self.detours.removed_cells, share * (traffic * self._carry)[demand])

    def _added(self, traffic: Floats) -> Floats:
        _, demand, _, share = self.detours.added
        return self.detours.by_cell(self.detours.added_cells, share * (traffic * self._carry)[demand])

    @cached_property
    def _supplies(self) -> Floats | float:
        arcs, intact = self._problem.arcs, self._intact_loads.steps.flow
        if not self._terms.supply_carry or (intact is None and not self.flows):
            return 0.0
        flow = np.tile(np.zeros(len(arcs)) if intact is None else intact, (len(self.failures), 1))
        for position, moved in self.flows.items():
            flow[position] = moved
        first_arcs = arcs.first_of_channel
        return self._terms.supply_carry * np.add.reduceat(flow, first_arcs, axis=1)

    def _deviation(self, failure: Ints, channel: Ints) -> Floats:
        problem, baseline, detours = self._problem, self._baseline, self.detours
        assert problem.uncertainty is not None
        before = baseline.of_channel.take(channel)
        row, step = before.row_of_value, before.values
        stays = ~detours.is_gone[failure[row], baseline.demand[step]]
        row, step = row[stays], step[stays]
        row_of_cell = np.full(self.nominal.shape, -1)
        row_of_cell[failure, channel] = np.arange(len(channel))
        new_row = row_of_cell.ravel()[detours.added_cells]
        comes = np.flatnonzero(new_row >= 0)
        demand = np.concatenate([baseline.demand[step], detours.added.demand[comes]])
        share = np.concatenate([baseline.share[step], detours.added.share[comes]]) * self._carry[demand]
        users = Users(np.concatenate([row, new_row[comes]]), demand, share)
        protection = problem.uncertainty.protection(*self.intact.when, channel)
        return worst_deviation(problem, self.intact, users, protection, self._intact_loads.eligible[channel])
