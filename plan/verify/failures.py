"""The loads under many failures at once, as differences from the intact routing. F counts the failures of a batch.

A *cell* is a failure and a channel. A cheap upper bound shows that most cells are within their limit. Only for the
others are the users listed, and the load and its worst case computed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.plan.plan import Routing
from ndc.plan.verify.loads import Crossings
from ndc.plan.verify.worst_case import WorstCase
from ndc.problem.failures import Survival
from ndc.problem.problem import Problem, Situation

_USERS_AT_ONCE = 1_000_000
_ROUNDING = 1e-10
"""The share of an intact load by which subtracting from it may err. The bound is raised by as much."""


class IntactRoutes:
    """The intact routing of the demands that one `survive` statement wants carried.

    All periods and scenarios with the same routes and the same working links share it. `situation` is one of them.
    """

    def __init__(self, problem: Problem, situation: Situation, crossings: Crossings, wanted: Bools) -> None:
        self.problem, self.situation, self.wanted = problem, situation, wanted
        self.crossings = crossings.where(wanted[crossings.demand] & (crossings.share > 0))
        self.of_demand = Ragged.grouping(self.crossings.demand, len(wanted))
        """For each demand, its positions in `crossings`."""
        self.channel = problem.arcs.channel[self.crossings.arc]

    @cached_property
    def by_channel(self) -> sparse.csr_array:
        """C×D: the share of each demand on each channel."""
        return self.crossings.by_channel(self.problem)

    def load(self, traffic: Floats) -> Floats:
        """C: the channels' loads if each demand has this `traffic` (D)."""
        amounts = self.crossings.share * traffic[self.crossings.demand]
        return np.bincount(self.channel, amounts, self.problem.arcs.channel_count).astype(float)

    def working(self, failures: Ints) -> Bools:
        """F×L: the links that have not failed."""
        problem = self.problem
        working = np.repeat(problem.working(self.situation)[None], len(failures), axis=0)
        links, nodes = problem.failures.links.take(failures), problem.failures.nodes.take(failures)
        working[links.row_of_value, links.values] = False
        for position, node in zip(nodes.row_of_value.tolist(), nodes.values.tolist()):
            working[position] &= (problem.links.source != node) & (problem.links.target != node)
        return working

    def hit(self, working: Bools) -> tuple[Ints, Ints]:
        """The pairs of a failure's position and a demand that has traffic on one of its failed links."""
        is_down = sparse.csr_array(~working[:, self.problem.arcs.channel_link], dtype=float)
        hit = is_down @ self.by_channel
        return np.repeat(np.arange(len(working)), np.diff(hit.indptr)), hit.indices.astype(np.int64)

    def excused(self, failure: int) -> Bools:
        """D"""
        return self.problem.excused(self.situation._replace(failure=failure))


@dataclass(frozen=True, eq=False)
class Rerouting:
    """How a batch of failures changes the intact routing, whatever the volumes."""

    intact: IntactRoutes
    failures: Ints  # F
    working: Bools  # F×L
    leaves: Bools
    """F×D: the demand is not on its intact routes, because it has moved or is excused."""
    arrivals: Crossings
    """Where the demands that have moved now are."""
    failure_of_arrival: Ints
    routes: Routing = field(default_factory=lambda: Routing.of_flow(None))
    """The plan's routes for the demands that have moved, if it stores any."""
    failure_of_route: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    flows: Mapping[int, Floats] = field(default_factory=dict)
    """The supplies' flow (A), for the positions in the batch where it has moved."""
    stranded: Mapping[int, Ints] = field(default_factory=dict)
    """Where the design decides the routing: the demands that must be carried and have no path, by position."""

    @staticmethod
    def as_stored(intact: IntactRoutes, failures: Ints, differences: Sequence[Routing | None]) -> "Rerouting":
        """From the plan's difference for each failure."""
        problem, working = intact.problem, intact.working(failures)
        stored = {position: each for position, each in enumerate(differences) if each is not None}
        routes = Routing.joined([Routing.of_flow(None), *stored.values()])
        failure = np.repeat(np.array(list(stored), np.int64), [len(each.demand) for each in stored.values()])
        leaves, counts = np.zeros((len(failures), len(intact.wanted)), bool), intact.wanted[routes.demand]
        leaves[failure, routes.demand] = True
        if problem.failures.terms(failures[0]).drop_cut_off or problem.failures.nodes.lengths[failures].any():
            # Every path of an excused demand is broken, so only a failure with traffic on a failed link has any.
            position, demand = intact.hit(working)
            of_step = failure.repeat(routes.paths.lengths)
            on_failed_link = of_step[~working[of_step, problem.arcs.link[routes.paths.values]]]
            is_excused = np.zeros_like(leaves)
            for each in np.union1d(position[~leaves[position, demand]], on_failed_link).tolist():
                is_excused[each] = intact.excused(failures[each])
            leaves |= is_excused
            counts &= ~is_excused[failure, routes.demand]
        if not counts.all():
            routes, failure = routes.take(np.flatnonzero(counts)), failure[counts]
        flows = {position: each.flow for position, each in stored.items() if each.flow is not None}
        of_arrival = failure.repeat(routes.paths.lengths)
        return Rerouting(
            intact, failures, working, leaves, Crossings.of(routes), of_arrival, routes, failure, flows
        )

    @cached_property
    def departures(self) -> tuple[Ints, Crossings]:
        """Where the demands that leave had been: the position of each crossing's failure, and the crossings."""
        position, demand = np.divmod(np.flatnonzero(self.leaves), max(self.leaves.shape[1], 1))
        left = self.intact.of_demand.take(demand)
        return position.repeat(left.lengths), self.intact.crossings.where(left.values)

    @cached_property
    def keeps_users(self) -> Bools:
        """F×C: some traffic stays on the channel. This counts, since subtracting loads would leave rounding error."""
        leaving = self._by_cell(self._cell_of_departure, None)
        return leaving < np.bincount(self.intact.channel, minlength=leaving.shape[1])

    def leaving_load(self, traffic: Floats) -> Floats:
        """F×C: what the demands that leave had on the channels, if each has this `traffic` (D)."""
        demand, _, share = self.departures[1]
        return self._by_cell(self._cell_of_departure, share * traffic[demand])

    def arriving_load(self, traffic: Floats) -> Floats:
        """F×C: what the demands that have moved put on the channels, if each has this `traffic` (D)."""
        return self._by_cell(self._cell_of_arrival, self.arrivals.share * traffic[self.arrivals.demand])

    @cached_property
    def _cell_of_departure(self) -> Ints:
        return self._cells(*self.departures)

    @cached_property
    def _cell_of_arrival(self) -> Ints:
        return self._cells(self.failure_of_arrival, self.arrivals)

    def _cells(self, failure: Ints, crossings: Crossings) -> Ints:
        arcs = self.intact.problem.arcs
        return failure * arcs.channel_count + arcs.channel[crossings.arc]

    def _by_cell(self, cells: Ints, amounts: Floats | None) -> Floats:
        shape = len(self.failures), self.intact.problem.arcs.channel_count
        return np.bincount(cells, amounts, shape[0] * shape[1]).reshape(shape).astype(float, copy=False)

    def shares_in(self, failure: Ints, channel: Ints, carry: Floats) -> sparse.csr_array:
        """Cells × D: the carried share of each demand in some cells."""
        before, arrivals = self.intact.by_channel[channel].tocoo(), self.arrivals
        stays = ~self.leaves[failure[before.row], before.col]
        row_of_cell = np.full(self.keeps_users.shape, -1)
        row_of_cell[failure, channel] = np.arange(len(channel))
        new_row = row_of_cell.ravel()[self._cell_of_arrival]
        comes = np.flatnonzero((new_row >= 0) & (arrivals.share > 0))
        row = np.concatenate([before.row[stays], new_row[comes]])
        demand = np.concatenate([before.col[stays], arrivals.demand[comes]])
        share = np.concatenate([before.data[stays], arrivals.share[comes]]) * carry[demand]
        return sparse.csr_array((share, (row, demand)), shape=before.shape)


class LoadsUnderFailures:
    """For one `survive` statement in one scenario and period. `flow` is the supplies' intact flow."""

    def __init__(
        self, intact: IntactRoutes, terms: Survival, worst_case: WorstCase, flow: Floats | None
    ) -> None:
        self._problem, self._worst_case, self._flow = intact.problem, worst_case, flow
        self._intact, self._supplied, self._carry = intact, terms.supply_carry, terms.carry[worst_case.when]
        self._highest = self._carry * worst_case.highest
        self._all_at_highest = intact.load(self._highest)

    def beyond(self, rerouting: Rerouting, limit: Floats) -> tuple[Floats, Floats]:
        """Each F×C: the forecast and the worst-case loads. Both are 0 in cells that are surely within `limit`."""
        supplies = self._supplies(rerouting)
        failure, channel = np.nonzero(~(self._upper_bound(rerouting) + supplies <= limit) & (limit < np.inf))
        nominal, worst = np.zeros((2, *limit.shape))
        if not len(channel):
            return nominal, worst
        portion = np.cumsum(np.diff(self._intact.by_channel.indptr)[channel]) // _USERS_AT_ONCE
        for some in np.split(np.arange(len(channel)), np.flatnonzero(np.diff(portion)) + 1):
            cells = failure[some], channel[some]
            shares = rerouting.shares_in(*cells, self._carry)
            nominal[cells] = worst[cells] = shares @ self._worst_case.volume + supplies[cells]
            if self._problem.uncertainty is not None:
                worst[cells] += self._worst_case.added_to_channels(shares, channel[some])
        return nominal, worst

    def _upper_bound(self, rerouting: Rerouting) -> Floats:
        """F×C: at least the demands' worst-case load, and above 0 wherever a demand has traffic.

        The demands that arrive count at their highest. So do those that stay, unless it is less to take the intact
        worst case, without the least that those who leave can have had.
        """
        staying = self._all_at_highest - rerouting.leaving_load(self._highest)
        if self._problem.uncertainty is not None:
            least_gone = rerouting.leaving_load(self._carry * self._worst_case.lowest)
            staying = np.minimum(staying, self._intact_worst - least_gone)
        staying = np.maximum(staying, 0) + _ROUNDING * self._all_at_highest
        return np.where(rerouting.keeps_users, staying, 0) + rerouting.arriving_load(self._highest)

    @cached_property
    def _intact_worst(self) -> Floats:
        """C: the worst-case load of the carried traffic on its intact routes."""
        shares = self._intact.by_channel.copy()
        shares.data *= self._carry[shares.indices]
        added = self._worst_case.added_to_channels(shares, np.arange(shares.shape[0]))
        return shares @ self._worst_case.volume + added

    def _supplies(self, rerouting: Rerouting) -> Floats:
        """F×C"""
        arcs, load = self._problem.arcs, np.zeros(rerouting.keeps_users.shape)
        if self._supplied:
            if self._flow is not None:
                load[:] = np.bincount(arcs.channel, self._flow, arcs.channel_count)
            for position, flow in rerouting.flows.items():
                load[position] = np.bincount(arcs.channel, flow, arcs.channel_count)
        return self._supplied * load
