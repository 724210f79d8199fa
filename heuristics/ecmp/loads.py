"""The loads that ECMP gives a topology, in every period and scenario and under every failure.

Periods and scenarios with the same open links and metric share their routes, and those whose traffic is
proportional share their loads too.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.heuristics.ecmp.load_kernels import Moves, Ranking, shift_deviations, shift_loads
from ndc.heuristics.ecmp.profiles import Profile, profiles
from ndc.heuristics.ecmp.route_kernels import Shares
from ndc.heuristics.ecmp.routes import Router, Routes, moved_by
from ndc.plan.loads import Users, worst_deviation
from ndc.plan.plan import Steps
from ndc.problem.problem import INTACT, Problem, Situation

Cell = tuple[int, int]
"""A scenario and a period."""


@dataclass(frozen=True, eq=False)
class LoadBlock:
    """The loads of one period and scenario: intact, or under some failures of one `survive` statement."""

    cell: Cell
    failures: Ints  # F; just INTACT for the intact network
    nominal: Floats  # F×C
    worst: Floats  # F×C
    unrouted: Ragged  # F rows: the demands without a path, excused or not, and whatever their volume

    def situation(self, position: int) -> Situation:
        return Situation(*self.cell, int(self.failures[position]))


class EcmpLoads:
    def __init__(self, problem: Problem) -> None:
        assert problem.metric is not None
        self.problem, self._metric, self._router = problem, problem.metric, Router(problem)
        whole = profiles(problem, np.broadcast_to(1.0, problem.demands.volume.shape))
        self._profiles = {INTACT: whole} | {
            number: whole if (terms.carry == 1).all() else profiles(problem, terms.carry)
            for number, terms in enumerate(problem.failures.statements)
        }
        nodes = problem.failures.nodes
        self._is_down = np.zeros((len(nodes) + 1, len(problem.nodes.names)), bool)
        """Failures × N. The last row is that of INTACT."""
        self._is_down[nodes.row_of_value, nodes.values] = True
        self._routes = lru_cache(maxsize=2)(lambda weight: Routes(self._router, np.frombuffer(weight)))

    def routes(self, is_open: Bools, cell: Cell) -> Routes:
        """`is_open` is T×L, here and below."""
        return self._routes(self._weight(is_open, cell))

    def steps(self, is_open: Bools, situation: Situation) -> Steps:
        """Each demand's share on each arc. A demand without a path has none."""
        moved = None if situation.failure == INTACT else self.moved(is_open, situation)
        return self.routes(is_open, situation[:2]).steps(moved)

    def moved(self, is_open: Bools, situation: Situation) -> Shares:
        """The demands that a failure moves, with their new shares."""
        return next(self.routes(is_open, situation[:2]).moves(np.array([situation.failure])))[1].new

    def blocks(
        self, is_open: Bools, cells: Iterable[Cell] | None = None, failures: Ints | None = None
    ) -> Iterator[LoadBlock]:
        """Of all cells and failures, or of the given ones. A cell's intact block comes before its others."""
        problem, alike = self.problem, defaultdict(list)
        for cell in self._profiles[INTACT] if cells is None else cells:
            alike[self._weight(is_open, cell)].append(cell)
        failures = np.arange(len(problem.failures)) if failures is None else failures
        statement = problem.failures.statement[failures]
        for weight, group in alike.items():
            routes = self._routes(weight)
            intact = lru_cache(maxsize=None)(lambda profile, routes=routes: _IntactLoads(routes, profile))
            for number in (INTACT, *np.unique(statement).tolist()):
                scaled = defaultdict(list)
                for cell in group:
                    profile, factor = self._profiles[number][cell]
                    scaled[profile].append((cell, factor))
                batches: Iterable[tuple[Ints, Moves | None]] = [(np.array([INTACT]), None)]
                if number != INTACT:
                    batches = routes.moves(failures[statement == number])
                for batch, moves in batches:
                    unrouted = _unrouted(routes, moves)
                    for profile, members in scaled.items():
                        nominal, worst = intact(profile).after(moves)
                        for cell, factor in members:
                            yield LoadBlock(cell, batch, factor * nominal, factor * worst, unrouted)

    def lost(self, block: LoadBlock) -> Floats:
        """F: the traffic that has no path and is not excused."""
        lost, volume = np.zeros(len(block.failures)), self.problem.demands.volume[block.cell]
        # Most demands without a path end at a failed node, and are excused.
        rows, unrouted, ends = block.unrouted.row_of_value, block.unrouted.values, self.problem.demands
        failure = block.failures[rows]
        is_at_node = (
            self._is_down[failure, ends.source[unrouted]] | self._is_down[failure, ends.target[unrouted]]
        )
        for position in np.unique(rows[~is_at_node]).tolist():
            demands = block.unrouted[position]
            lost[position] = volume[demands] @ self.problem.carried(block.situation(position))[demands]
        return lost

    def _weight(self, is_open: Bools, cell: Cell) -> bytes:
        usable = is_open[cell[1]] & ~self.problem.links.failed[cell]
        return np.where(usable[self.problem.arcs.link], self._metric[cell], np.inf).tobytes()


class _IntactLoads:
    """One profile on the intact network, from which its loads after failures follow."""

    def __init__(self, routes: Routes, profile: Profile) -> None:
        self._routes, self._profile, self._problem = routes, profile, routes.router.problem
        channel, demand, share = routes.channel_of_entry, routes.demand_of_entry, routes.shares.share
        width = self._problem.arcs.channel_count
        self._users = np.bincount(channel, minlength=width).astype(np.int64)
        self._nominal = np.bincount(channel, share * profile.volume[demand], width).astype(float)
        self._deviation: Floats = np.zeros(width)
        self._ranking = None
        if (places := profile.places) is not None:
            size = share * places.size[demand]
            order = np.lexsort((-size, channel))
            start = np.concatenate([[0], self._users.cumsum()])
            self._ranking = Ranking(places.size, places.rate, places.end, start, demand[order], size[order])
            rank = np.arange(len(order)) - start[channel[order]]
            band = (rank[:, None] >= places.end[channel[order], :-1]).sum(axis=1)
            self._deviation += np.bincount(channel[order], places.rate[band] * size[order], width)
        elif profile.counts is not None:
            self._deviation = self._assigned(routes.steps(), np.ones(width, bool))

    def after(self, moves: Moves | None) -> tuple[Floats, Floats]:
        """F×C: the loads as forecast and in the worst case."""
        if moves is None:
            return self._nominal[None], (self._nominal + self._deviation)[None]
        rows = len(moves.row_start) - 1
        nominal, users = np.repeat(self._nominal[None], rows, 0), np.repeat(self._users[None], rows, 0)
        shift_loads(moves, self._profile.volume, users, nominal)
        # Taking the moved demands away leaves rounding errors.
        nominal[(users == 0) | (nominal < 0)] = 0
        if self._profile.counts is None:
            return nominal, nominal
        deviation = np.repeat(self._deviation[None], rows, 0)
        if self._ranking is not None:
            shift_deviations(moves, self._ranking, deviation)
            return nominal, nominal + deviation
        for position in range(rows):
            moved, touched = moved_by(moves, position), np.zeros(len(self._users), bool)
            touched[self._routes.channel_of_entry[np.isin(self._routes.demand_of_entry, moved.demand)]] = True
            touched[moves.channel[moved.arc]] = True
            deviation[position, touched] = self._assigned(self._routes.steps(moved), touched)[touched]
        return nominal, nominal + deviation

    def _assigned(self, steps: Steps, wanted: Bools) -> Floats:
        """C: the worst deviation of the wanted channels, each by its own assignment problem."""
        problem, profile = self._problem, self._profile
        assert profile.counts is not None
        channel = problem.arcs.channel[steps.arc]
        entry = np.flatnonzero(wanted[channel] & (profile.volume[steps.demand] > 0))
        demand = steps.demand[entry]
        carry = profile.volume[demand] / problem.demands.volume[profile.cell][demand]
        users = Users(channel[entry], demand, steps.share[entry] * carry)
        return worst_deviation(problem, Situation(*profile.cell), users, profile.counts, profile.eligible)


def _unrouted(routes: Routes, moves: Moves | None) -> Ragged:
    always = routes.unrouted
    if moves is None:
        return Ragged.with_lengths(np.array([len(always)]), always)
    count = len(moves.row_start) - 1
    rows = np.flatnonzero(moves.new.start[1:] == moves.new.start[:-1])
    failure = np.searchsorted(moves.row_start, rows, side="right") - 1
    grouped = Ragged.grouping(np.concatenate([failure, np.repeat(np.arange(count), len(always))]), count)
    return Ragged(
        grouped.start, np.concatenate([moves.new.demand[rows], np.tile(always, count)])[grouped.values]
    )
