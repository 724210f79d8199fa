"""The cut-set formulation, which has no flows. For every node set S, scenario and period:

    Σ over the links that can carry flow out of S:  capacity + Σ_m size_m · (modules m bought so far)  >=  supply(S)

A link counts with the share of that which it may use. By the max-flow min-cut theorem the supplies fit
exactly if all of these hold. Only modules cost anything here.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats
from ndc.heuristics.bounds.supplies.cutting import Covering
from ndc.heuristics.bounds.supplies.separation import short_sets
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search
from ndc.plan.plan import Plan
from ndc.plan.purchasing.cheapest import FORGIVEN

_DEPTH = 3
_CREEP = 0.01
_PLENTY = 20
"""With fewer violated rows than this from the search that creeps, the exact one is made too."""


def solve(search: Search, zero_half: bool, nested: bool = True, repair: bool = True) -> None:
    """Exact. `nested` looks behind each minimum cut; `repair` makes designs of solutions that lack capacity."""
    network = SupplyNetwork(search.problem)
    cuts = CutSets(network)

    def separate(values: Floats) -> Rows:
        if not nested:
            return cuts.separate(values)
        rows = cuts.separate(values, _DEPTH, _CREEP)
        return rows if len(rows.rhs) > _PLENTY else Rows.joined([rows, cuts.separate(values, _DEPTH)])

    def offer(values: Floats) -> None:
        whole = np.floor(values + 0.4)
        if repair or np.allclose(whole, values):
            installed = cuts.installed(whole)
            flows = network.route(
                network.order(), installed, network.rate, None if repair else installed.copy()
            )
            if flows is not None:
                search.offer(network.plan(flows))

    def start() -> Floats | None:
        return None if search.best is None else cuts.values(search.best)

    Covering(cuts.cost, cuts.upper, cuts.first_rows, separate, offer, start).solve(search, zero_half)


class CutSets:
    """A column counts the modules of one type that one link buys in one period."""

    def __init__(self, network: SupplyNetwork) -> None:
        self.network, links = network, network.links
        self._columns = np.nonzero(np.broadcast_to(links.module_size > 0, links.module_cost.shape))
        period, link, kind = self._columns
        self.column_link = link
        size, enough = links.module_size[link, kind], network.enough
        self.cost = links.module_cost[self._columns]
        self.upper = np.minimum(np.ceil(enough / size), links.max_modules[period, link])
        self._capacity, self._unit = np.minimum(links.capacity, enough), min(size.min(), enough)
        shape, column = (network.link_count, len(link)), np.arange(len(link))
        self._owned = [
            sparse.csr_array(
                (np.ones((so_far := period <= now).sum()), (link[so_far], column[so_far])), shape
            )
            for now in range(len(links.capacity))
        ]
        self._adds = [sparse.csr_array(owned * size) for owned in self._owned]
        self._incidence = network.arc_incidence[:, ::2]
        self._share = network.usable / np.repeat(network.stretch, 2, axis=1)
        # Situations with the same period and links share their rows, with the largest right-hand side.
        groups: dict[tuple[int, bytes], list[int]] = {}
        for position in np.flatnonzero(network.total > 0).tolist():
            groups.setdefault((network.period[position], self._share[position].tobytes()), []).append(
                position
            )
        self._groups = list(groups.values())

    @cached_property
    def first_rows(self) -> Rows:
        """The cuts round single nodes, and the limits on modules."""
        nodes = sparse.eye_array(self.network.node_count, format="csr")
        limits = [
            Rows(-owned, -most).take(np.isfinite(most) & (owned @ self.upper > most))
            for owned, most in zip(self._owned, self.network.links.max_modules)
        ]
        return Rows.joined([*(self._rows(nodes, group) for group in self._groups), *limits]).distinct()

    def separate(self, values: Floats, depth: int = 1, creep: float = 0.0) -> Rows:
        """Violated rows, one at least if there is any and `creep` is 0.

        `creep` is a share of a module that every link gets on top, which favours cuts with few links.
        """
        network, installed, parts = self.network, self.installed(values), []
        seen: set[tuple[bytes, bytes]] = set()
        for group in self._groups:
            own, share = np.repeat(installed[network.period[group[0]]], 2), self._share[group[0]]
            # The failure of a link that has nothing shows no more than the intact network does.
            if (key := ((own * share).tobytes(), network.supply[group].tobytes())) in seen:
                continue
            seen.add(key)
            room = (own + creep * self._unit) * share
            sets = [
                short_sets(network.graph, room, network.supply[each], depth, self._unit) for each in group
            ]
            parts.append(self._rows(sparse.vstack(sets, format="csr"), group))
        return Rows.joined(parts).violated(values).distinct()

    def installed(self, values: Floats) -> Floats:
        """T×L"""
        return self._capacity + np.array([adds @ values for adds in self._adds])

    def values(self, plan: Plan) -> Floats:
        return np.minimum(plan.design.buy[self._columns], self.upper)

    def _rows(self, sets: sparse.csr_array, group: list[int]) -> Rows:
        network = self.network
        period, share = network.period[group[0]], self._share[group[0]]
        forward, backward = share[::2], share[1::2]
        crossing, supply = sets @ self._incidence, sets @ network.supply[group].T
        leaving, entering = crossing.maximum(0), (-crossing).maximum(0)
        cut, demand = sparse.csr_array(leaving * forward + entering * backward), np.abs(supply).max(axis=1)
        if (forward != backward).any():
            cut = sparse.vstack([cut, leaving * backward + entering * forward], format="csr")
            demand = np.concatenate([supply.max(axis=1), -supply.min(axis=1)])
        lacking = demand - 2 * FORGIVEN * network.total[group].max() - cut @ self._capacity[period]
        return rounded(Rows(cut @ self._adds[period], lacking).take(lacking > 0))


def rounded(rows: Rows) -> Rows:
    """Rows of positive coefficients in their strongest simple form: mixed-integer rounding by each coefficient.

    Divided by d, with f the fractional part of the right-hand side, a coefficient a becomes ⌊a⌋ + min(1, frac(a) / f)
    and the right-hand side is rounded up. If all coefficients are d, that says all. Otherwise the row stays too.
    """
    matrix, rhs = rows
    row = np.repeat(np.arange(len(rhs)), np.diff(matrix.indptr))
    data = np.minimum(matrix.data, rhs[row])

    def with_data(entries: Floats) -> sparse.csr_array:
        return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)

    def by(divisor: Floats) -> Rows:
        ratio, right = data / divisor[row], rhs / divisor
        fraction = right - np.ceil(right) + 1
        return Rows(with_data(np.floor(ratio) + np.minimum(ratio % 1 / fraction[row], 1)), np.ceil(right))

    def largest_below(limit: Floats) -> Floats:
        largest = np.zeros(len(rhs))
        np.maximum.at(largest, row, np.where(data < limit[row], data, 0))
        return largest

    divisor = largest_below(np.full(len(rhs), np.inf))
    divisor[divisor == 0] = 1.0
    parts, smaller = [by(divisor)], largest_below(divisor)
    if smaller.any():
        parts.append(Rows(with_data(data / divisor[row]), rhs / divisor).take(smaller > 0))
    for _ in range(3):
        if smaller.any():
            parts.append(by(np.where(smaller > 0, smaller, 1.0)).take(smaller > 0))
            smaller = largest_below(smaller)
    return Rows.joined(parts)
