"""Cuts a period's demands into parcels, and converts between the parcels' paths and routings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Ints
from ndc.base.ragged import Ragged
from ndc.heuristics.routers.paths.state import UNROUTED
from ndc.plan.plan import Routing, stored_routing
from ndc.problem.problem import INTACT, Problem, Situation

_MOST_PARCELS, _PARCELS_A_MODULE = 1200, 6
"""Smaller parcels fill modules better, and take more moves to shift."""


class Choice(NamedTuple):
    """A path for each row and parcel."""

    path: Ints  # R×K: a row of `paths`, or UNROUTED
    paths: Ragged  # each path's arcs; where the spec has candidate paths, exactly these

    def overlaid(self, other: "Choice", rows: list[int]) -> "Choice":
        """With some rows from another choice."""
        path, is_shared = self.path.copy(), other.paths is self.paths
        offset = 0 if is_shared else len(self.paths)
        path[rows] = np.where(other.path[rows] == UNROUTED, UNROUTED, other.path[rows] + offset)
        return Choice(path, self.paths if is_shared else Ragged.joined([self.paths, other.paths]))

    def compacted(self) -> "Choice":
        """Without the paths that no parcel takes."""
        is_used = np.zeros(len(self.paths) + 1, bool)
        is_used[self.path] = True
        number = np.append(np.cumsum(is_used[:-1]) - 1, UNROUTED)
        return Choice(number[self.path], self.paths.take(np.flatnonzero(is_used[:-1])))


class Parcelling:
    """The rows (`situations`) of one period, and each parcel's `demand` and its `share` of that."""

    def __init__(self, problem: Problem, period: int) -> None:
        self.problem = problem
        scenarios, failures = range(len(problem.scenarios)), range(INTACT, len(problem.failures))
        self.situations = [Situation(each, period, failure) for failure in failures for each in scenarios]
        counts = _parcel_counts(problem)
        self.demand = np.repeat(np.arange(len(counts)), counts)
        self.share = 1 / counts[self.demand]

    def choice_of(self, routings: Mapping[Situation, Routing]) -> Choice:
        """A demand's parcels go to its routes in proportion to their shares."""
        path, parts = np.full((len(self.situations), len(self.demand)), UNROUTED), [Ragged.of([])]
        middle = (np.arange(len(self.demand)) + 0.5 - np.searchsorted(self.demand, self.demand)) * self.share
        stored = 0
        for row, situation in enumerate(self.situations):
            path[row] = path[situation.scenario]
            if (routing := stored_routing(self.problem, routings, situation)) is not None and len(
                routing.demand
            ):
                order = np.argsort(routing.demand, kind="stable")
                demand, reached = routing.demand[order], np.cumsum(routing.share[order])
                before = np.append(0, reached)[np.searchsorted(demand, self.demand)]
                route = np.searchsorted(reached, before + middle).clip(max=len(order) - 1)
                path[row] = np.where(demand[route] == self.demand, stored + order[route], path[row])
                parts.append(routing.paths)
                stored += len(order)
        choice, candidates = Choice(path, Ragged.joined(parts)), self.problem.paths
        if candidates is None:
            return choice.compacted()
        keys = candidates.arcs.set_keys(len(self.problem.arcs)) + candidates.demand
        wanted = self._keys(choice)
        order = np.argsort(keys)
        found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        return Choice(np.where(keys[found] == wanted, found, UNROUTED), candidates.arcs)

    def routings(self, choice: Choice) -> dict[Situation, Routing]:
        """Parcels on one path make one route. Under a failure, only the demands that move are listed."""
        key, routings = self._keys(choice), {}
        for row, situation in enumerate(self.situations):
            is_listed = choice.path[row] != UNROUTED
            if situation.failure != INTACT:
                moves = np.bincount(self.demand, is_listed & (key[row] != key[situation.scenario])) > 0
                is_listed &= moves[self.demand]
            parcel, share = np.flatnonzero(is_listed), self.share[is_listed]
            if len(self.demand) > len(self.problem.demands.names):
                _, first, alike = np.unique(key[row, parcel], return_index=True, return_inverse=True)
                parcel, share = parcel[np.sort(first)], np.bincount(alike, share)[np.argsort(first)]
            if len(parcel) or situation.failure == INTACT:
                paths = choice.paths.take(choice.path[row, parcel])
                routings[situation] = Routing(self.demand[parcel], share, paths)
        return routings

    def _keys(self, choice: Choice) -> Ints:
        """R×K: equal where demand and path are."""
        return np.append(choice.paths.set_keys(len(self.problem.arcs)), 0)[choice.path] + self.demand


def _parcel_counts(problem: Problem) -> Ints:
    """D: into how many equal parcels each demand is cut. Under bands it stays whole, since it deviates as a whole."""
    volume, links, items = problem.demands.volume.max(axis=(0, 1)), problem.links, problem.items
    sizes = np.concatenate([links.module_size, links.capacity, items.size[~items.continuous]], axis=None)
    sizes = sizes[(sizes > 0) & (sizes < volume.sum())]
    if not problem.routing.is_free or problem.uncertainty is not None or not len(sizes):
        return np.ones(len(volume), np.int64)
    size = max(np.quantile(sizes, 0.25, method="lower") / _PARCELS_A_MODULE, volume.sum() / _MOST_PARCELS)
    return np.maximum(np.round(volume / size), 1).astype(np.int64)
