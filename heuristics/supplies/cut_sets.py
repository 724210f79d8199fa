"""The cut-set formulation, which has no flows. For every node set S, scenario and period:

    Σ over the links that can carry flow out of S:  capacity + Σ_m size_m · (modules m bought so far)  >=  supply(S)

By the max-flow min-cut theorem the supplies fit exactly if all of these hold. Opening costs are left out.
"""

import numpy as np
from scipy import sparse

from ndc.dsl.problem import Floats
from ndc.heuristics.supplies.covering import Rows
from ndc.heuristics.supplies.network import SupplyNetwork
from ndc.heuristics.supplies.separation import short_sets
from ndc.plan.plan import Plan
from ndc.plan.provision import FORGIVEN


class CutSets:
    """A column counts the modules of one type that one link buys in one period."""

    def __init__(self, network: SupplyNetwork) -> None:
        self.network, links = network, network.links
        self._columns = np.nonzero(np.broadcast_to(links.module_size > 0, links.module_cost.shape))
        period, link, kind = self._columns
        self.column_link = link
        size, enough = links.module_size[link, kind], network.total.max()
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
        # Situations with the same period and links share their rows, with the largest right-hand side.
        groups: dict[tuple[int, bytes], list[int]] = {}
        for position in np.flatnonzero(network.total > 0).tolist():
            groups.setdefault((network.period[position], network.usable[position].tobytes()), []).append(
                position
            )
        self._groups = list(groups.values())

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
        network, installed, parts = self.network, self.installed(values) + creep * self._unit, []
        for group in self._groups:
            room = np.repeat(installed[network.period[group[0]]], 2) * network.usable[group[0]]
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
        period, usable = network.period[group[0]], network.usable[group[0]]
        forward, backward = usable[::2] * 1.0, usable[1::2] * 1.0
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
