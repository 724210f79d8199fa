"""Which links of each bundle to open, and about what they then cost: quickly enough for every move of a search."""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.heuristics.ecmp.bundles import Bundles
from ndc.heuristics.loads.ceilings import useful_capacity
from ndc.plan.purchasing.cheapest import FORGIVEN
from ndc.plan.purchasing.horizon_ladders import horizon_ladders
from ndc.problem.problem import Problem
from ndc.problem.transforms.items_as_modules import items_as_modules


class Chosen(NamedTuple):
    is_open: Bools  # T×L
    cost: float  # of opening, keeping and capacity
    overflow: float  # by how much the needs pass what the links can have, added up


class Members:
    """A *schedule* prefers some links of each bundle up to a period, and others from then on. K counts them."""

    def __init__(self, problem: Problem, bundles: Bundles) -> None:
        self._bundles, self._links, self._most = bundles, problem.links, problem.most_installed
        self._enough = enough = float(useful_capacity(problem).max()) or 1.0
        self._ladders = ladders = horizon_ladders(items_as_modules(problem).links, enough)
        # One sorted array finds the steps of all links and periods: each ladder has a stretch of its own in it.
        periods, link = np.arange(len(problem.periods))[:, None], np.arange(len(problem.links.names))
        self._stretch = 2.0 * (periods * len(link) + link)
        self._keys = (
            np.repeat(self._stretch, np.diff(ladders.first), axis=1) + (ladders.room.T / enough).clip(max=1.5)
        ).ravel()
        self._periods, self._sets = periods, _schedules(bundles)

    def cheapest(self, counts: Ints, need: Floats) -> Chosen:
        """For the counts, and each open link's need in each bundle (T×B)."""
        bundles, links, ladders = self._bundles, self._links, self._ladders
        sets = np.take_along_axis(self._sets, counts[None, :, :, None], axis=3)[..., 0]
        is_open = (sets[..., bundles.of_link] >> bundles.rank) & 1 > 0
        wanted = is_open * need[:, bundles.of_link] * (1 - FORGIVEN)
        step = np.searchsorted(self._keys, self._stretch + wanted / self._enough) - self._periods * len(
            ladders.room
        )
        step = np.maximum.accumulate(np.minimum(step, ladders.first[1:] - 1), axis=1)
        was_open = np.concatenate([is_open[:, :1] & False, is_open[:, :-1]], axis=1)
        cost = ladders.price[step, self._periods] + is_open * np.where(
            was_open, links.keep_cost, links.open_cost
        )
        overflow = np.maximum(wanted - self._most, 0)
        by_link, chosen = (
            np.stack([cost.sum(axis=1), overflow.sum(axis=1)]),
            np.zeros(len(bundles.of_link), np.int64),
        )
        if len(sets) > 1:
            by_bundle = np.add.reduceat(
                by_link[..., bundles.members.values], bundles.members.start[:-1], axis=2
            )
            chosen = np.lexsort(by_bundle, axis=0)[0, bundles.of_link]
        link = np.arange(len(chosen))
        return Chosen(is_open[chosen, :, link].T, *by_link[:, chosen, link].sum(axis=1).tolist())


def _schedules(bundles: Bundles) -> Ints:
    """K×T×B×counts: the set of links that each schedule opens. Where its own choice is not allowed, it takes another."""
    periods, most = len(bundles.may_open), bundles.has_member.shape[1]
    firsts = [[first] * periods for first in range(most)]
    firsts += [
        [one] * at + [other] * (periods - at)
        for one, other in permutations(range(most), 2)
        for at in range(1, periods)
    ]
    # K×T×B×ranks: a link's place in the order of preference.
    place = (np.arange(most) - np.array(firsts)[:, :, None, None]) % bundles.members.lengths[:, None]
    dislike = np.where(bundles.may_open, place @ bundles.has_member.T, np.inf)
    has_count = bundles.has_member.sum(axis=1) == np.arange(most + 1)[:, None]
    return np.where(has_count, dislike[..., None, :], np.inf).argmin(axis=4)
