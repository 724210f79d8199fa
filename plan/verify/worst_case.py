"""The most that a weighted sum of the demands' traffic can be, worked out from the uncertainty's data alone."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats, Ints
from ndc.problem.bands import Multiband
from ndc.problem.problem import Problem


class Ranking(NamedTuple):
    """A worst case that follows from one order of the demands: the first `reach[c, j]` users of channel c take step j."""

    order: Ints  # of the demands that have traffic
    lowest: Floats  # D: the traffic without any step
    steps: Floats  # D×J
    reach: Ints  # C×J


class WorstCase:
    """For one scenario and period. This base class is for traffic that is certain.

    A *row* is a weighted sum of the demands' traffic. Rows are given as a sparse R×D matrix without duplicate entries,
    in which only demands with a volume have a weight.
    """

    def __init__(self, problem: Problem, when: tuple[int, int]) -> None:
        self.problem, self.when = problem, when
        self.volume = self.lowest = self.highest = problem.demands.volume[when]
        """Each D: a demand's forecast, and the least and the most that it can have."""

    def channel_protection(self, channels: Ints) -> Any:
        """What the capacity rows of these channels must withstand, in the form of `Rule.protection`."""
        return None

    def deviations(self, rows: sparse.csr_array, protection: Any, eligible: Ints) -> Floats:
        """For each entry, its demand's deviation in the case that makes its row largest.

        `eligible` counts, for each row, the demands that have a volume and may use one of its channels.
        """
        return np.zeros(rows.nnz)

    def ranking(self, carry: Floats) -> Ranking | None:
        """For whole demands, of which the share `carry` (D) is routed. None if no one order suits all channels."""
        return None

    def added_to_channels(self, rows: sparse.csr_array, channels: Ints) -> Floats:
        """R: what the worst case adds to the forecast of rows that are loads of these channels."""
        deviation = self.deviations(rows, self.channel_protection(channels), self._eligible[channels])
        row = np.repeat(np.arange(len(channels)), np.diff(rows.indptr))
        return np.bincount(row, rows.data * deviation, len(channels)).astype(float)

    def deviations_in_sum(self, weight: Floats, channels: Ints, protection: Any) -> Floats:
        """D: the deviations that are worst for one row over several channels, given the demands' weights in it."""
        eligible = np.flatnonzero(self.problem.may_use[channels].any(axis=0) & (self.volume > 0))
        row = sparse.csr_array((weight[eligible], eligible, [0, len(eligible)]), shape=(1, len(weight)))
        deviation = np.zeros(len(weight))
        deviation[eligible] = self.deviations(row, protection and protection[None], np.array([len(eligible)]))
        return deviation

    @cached_property
    def _eligible(self) -> Ints:
        may_use = self.problem.may_use
        if self.problem.paths is None:
            return np.full(len(may_use), np.count_nonzero(self.volume > 0))
        return np.count_nonzero(may_use[:, self.volume > 0], axis=1)


class _BandsWorstCase(WorstCase):
    """Sort the bands, and being in none, into rising *levels*. A demand's deviation is that of the lowest level, plus
    one *step* for each level that it reaches. The counts allow level j or a higher one to be reached by at most

        reach_j = min(the `at_most` of the levels from j up,  n - the `at_least` of the levels below j)

    demands. No step is negative, so the worst case has every level reached by that many. It cannot beat giving each
    step to those that gain most by it, and attains that if one order of the demands suits all steps. For the rows in
    which no order does, the places on the levels are assigned by the Hungarian method.
    """

    def __init__(self, problem: Problem, when: tuple[int, int]) -> None:
        super().__init__(problem, when)
        assert isinstance(problem.uncertainty, Multiband)
        self._bands = problem.uncertainty
        self._no_band = int(np.count_nonzero(self._bands.sign <= 0))
        self._level = np.insert(self._bands.deviation[when], self._no_band, 0, axis=1)  # D × levels
        self.lowest, self.highest = (
            self.volume + self._level.min(axis=1),
            self.volume + self._level.max(axis=1),
        )

    def channel_protection(self, channels: Ints) -> Any:
        return self._bands.counts[*self.when, channels]

    def deviations(self, rows: sparse.csr_array, protection: Any, eligible: Ints) -> Floats:
        start, users = rows.indptr[:-1], np.diff(rows.indptr)
        row = np.repeat(np.arange(len(users)), users)
        # The eligible demands that don't use a row take its lowest places.
        reach = np.clip(self._reach(protection, eligible), 0, users[:, None])
        is_contested = (reach > 0) & (reach < users[:, None])
        steps = np.flatnonzero(is_contested.any(axis=0))
        gain = rows.data[:, None] * np.diff(self._level, axis=1)[:, steps][rows.indices]
        gain *= is_contested[:, steps][row]
        order = np.lexsort((-gain.sum(axis=1), row))
        reaches = (np.arange(len(row)) - start[row])[:, None] < reach[row]
        level = np.empty(len(row), np.int64)
        level[order] = reaches.sum(axis=1)
        if len(steps) > 1:
            used, gain, reaches = np.flatnonzero(users), gain[order], reaches[:, steps]
            least_inside = np.minimum.reduceat(np.where(reaches, gain, np.inf), start[used])
            most_outside = np.maximum.reduceat(np.where(reaches, 0, gain), start[used])
            for each in used[(most_outside > least_inside * (1 + 1e-11)).any(axis=1)].tolist():
                own = slice(start[each], start[each] + users[each])
                level[own] = self._reassigned(
                    level[own], rows.data[own, None] * self._level[rows.indices[own]]
                )
        return self._level[rows.indices, level]

    def ranking(self, carry: Floats) -> Ranking | None:
        steps, present = (
            carry[:, None] * np.diff(self._level, axis=1),
            np.flatnonzero(carry * self.volume > 0),
        )
        order = present[np.argsort(-steps[present].sum(axis=1))]
        if (steps[order[1:]] > steps[order[:-1]] * (1 + 1e-11)).any():
            return None
        reach = self._reach(self._bands.counts[self.when], self._eligible)
        return Ranking(order, carry * self.lowest, steps, np.ascontiguousarray(reach))

    def _reach(self, counts: Any, eligible: Ints) -> Ints:
        """R × steps: how many demands may reach each level above the lowest."""
        at_least = np.insert(counts.at_least, self._no_band, 0, axis=1)
        at_most = np.insert(counts.at_most, self._no_band, eligible, axis=1)
        from_here_up = at_most.sum(axis=1, keepdims=True) - at_most.cumsum(axis=1)
        return np.minimum(from_here_up, eligible[:, None] - at_least.cumsum(axis=1))[:, :-1]

    def _reassigned(self, level: Ints, gain: Floats) -> Ints:
        """The best level for each of a row's users, with as many on each level as in `level`."""
        from scipy.optimize import linear_sum_assignment

        places, best = level[level != self._no_band], np.full(len(level), self._no_band)
        place, user = linear_sum_assignment(gain[:, places].T, maximize=True)
        best[user] = places[place]
        return best


WORST_CASES: dict[type, type[WorstCase]] = {type(None): WorstCase, Multiband: _BandsWorstCase}
"""By the type of `Problem.uncertainty`. A problem with any other is not verified."""


def worst_case_of(problem: Problem, when: tuple[int, int]) -> WorstCase:
    return WORST_CASES[type(problem.uncertainty)](problem, when)
