"""Bundles: parallel links that ECMP cannot tell apart, such as a 100G link and the 400G one that may replace it.

Only the number of a bundle's open links bears on the routing, and each of them then needs the same capacity. So a
search routes these *counts* (T×B), and which links to open is a matter of purchasing. Most bundles are a single link.
"""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from ndc.base.arrays import Bools, Ints
from ndc.base.ragged import Ragged
from ndc.problem.fields import declared_values
from ndc.problem.problem import Problem
from ndc.problem.rules import Rule
from ndc.problem.transforms.headroom import intact_ceilings, without_headroom

_MOST_MEMBERS = 3
"""More links that are alike make several bundles. A set of a bundle's links is a number, with a bit for each."""


class Bundles:
    def __init__(self, problem: Problem) -> None:
        self.members = _alike(problem)
        self.of_link, self.rank = np.zeros((2, len(problem.links.names)), np.int64)
        self.of_link[self.members.values] = self.members.row_of_value
        self.rank[self.members.values] = (
            np.arange(len(self.rank)) - self.members.start[self.members.row_of_value]
        )
        self.first = self.members.values[self.members.start[:-1]]
        most = int(self.members.lengths.max())
        self.has_member = (np.arange(2**most)[:, None] >> np.arange(most)) & 1
        """Sets × ranks."""
        self.may_open: Bools = np.tile(
            np.arange(2**most) < 2 ** self.members.lengths[:, None], (len(problem.periods), 1, 1)
        )
        """T×B×sets: those that `always_open` and the rules on one bundle's open links allow."""
        period, link = np.nonzero(problem.links.always_open)
        np.logical_and.at(self.may_open, (period, self.of_link[link]), self.has_member.T[self.rank[link]] > 0)
        self.other_rules = tuple(rule for rule in problem.rules if not self._take_in(rule))
        """The rules that `may_open` does not stand for."""
        self.may_count: Bools = self.may_open @ (self.has_member.sum(axis=1)[:, None] == np.arange(most + 1))
        """T×B×counts."""

    def counts(self, is_open: Bools) -> Ints:
        return np.add.reduceat(
            is_open[:, self.members.values].astype(np.int64), self.members.start[:-1], axis=1
        )

    def representative(self, counts: Ints) -> Bools:
        """Open links with these counts, to be routed: the first of each bundle."""
        return self.rank < counts[..., self.of_link]

    def nearest_allowed(self, counts: Ints) -> Ints:
        distance = np.abs(counts[..., None] + 0.1 - np.arange(self.may_count.shape[2]))
        return np.where(self.may_count, distance, np.inf).argmin(axis=2)

    def _take_in(self, rule: Rule) -> bool:
        """Notes the rows that count the open links of one bundle in one period. True if these are all."""
        if rule.terms.keys() != {"open"} or rule.spend.any() or (rule.period < 0).any():
            return False
        row, link, coefficient, _ = rule.terms["open"]
        bundle, value = np.zeros(len(rule.upper), np.int64), np.zeros((len(rule.upper), len(self.has_member)))
        bundle[row] = self.of_link[link]
        is_own = np.bincount(row, bundle[row] != self.of_link[link], len(bundle)) == 0
        np.add.at(value, row, coefficient[:, None] * self.has_member.T[self.rank[link]])
        slack = 1e-9 * (np.bincount(row, np.abs(coefficient), len(bundle)) + np.abs(rule.upper))[:, None]
        holds = (value <= rule.upper[:, None] + slack) & (value >= rule.lower[:, None] - slack)
        np.logical_and.at(self.may_open, (rule.period[is_own], bundle[is_own]), holds[is_own])
        return bool(is_own.all())


def _alike(problem: Problem) -> Ragged:
    """The links of each bundle. Load costs and rules on load tell all links apart."""
    links, arcs, failures = problem.links, problem.arcs, problem.failures
    ends = np.sort([links.source, links.target], axis=0).T
    _, pair, parallel = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    tells_apart = problem.functions or any("load" in rule.terms for rule in without_headroom(problem).rules)
    is_parallel = (parallel[pair.ravel()] > 1) & (not tells_apart)
    if not is_parallel.any():
        return Ragged.grouping(np.arange(len(ends)), len(ends))
    ceiling, failures_of = intact_ceilings(problem), Ragged.grouping(failures.links.values, len(ends))
    # Each link of a bundle may have a failure of its own, since these are alike too.
    is_single = (failures.links.lengths == 1) & (failures.nodes.lengths == 0)
    identity = np.where(is_single, -1 - failures.statement, np.arange(len(failures)))[
        failures.links.row_of_value
    ]
    scenario, period = np.indices(ceiling.shape[:2]).reshape(2, -1, 1)

    def traits(link: int) -> Hashable:
        own = arcs.of_link[link][arcs.of_link[link] >= 0]
        own = own[np.argsort(arcs.tail[own])]
        by_arc = [
            each[..., own]
            for each in (problem.metric, problem.unit_cost, problem.demand_unit_cost)
            if each is not None
        ]
        by_link = [
            links.failed,
            *(each.utilization for each in failures.statements),
            *(each.length for each in problem.path_limits),
        ]
        arrays = [
            arcs.tail[own],
            arcs.head[own],
            ceiling[..., arcs.channel[own]],
            np.sort(identity[failures_of[link]]),
        ]
        if problem.uncertainty is not None:
            protection = problem.uncertainty.protection(scenario, period, arcs.channel[own])
            arrays += [values for _, values in declared_values(protection)]
        return links.kind[link], *(
            each.tobytes() for each in (*arrays, *by_arc, *(each[..., link] for each in by_link))
        )

    groups = defaultdict(list)
    for link in range(len(ends)):
        groups[traits(link) if is_parallel[link] else link].append(link)
    return Ragged.of(
        [
            group[at : at + _MOST_MEMBERS]
            for group in groups.values()
            for at in range(0, len(group), _MOST_MEMBERS)
        ]
    )
