"""The cut-set formulation, which has no flows. For every node set S, scenario and period:

    Σ over the links that can carry flow out of S:  capacity + Σ_m size_m · (modules m bought so far)  >=  supply(S)

A link counts with the share of that which it may use. By the max-flow min-cut theorem the supplies fit
exactly if all of these hold. Only modules cost anything here.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from ndc.base.arrays import Floats
from ndc.heuristics.bounds.separators.rounding import rounded_coefficients
from ndc.heuristics.bounds.supplies.covering import CoveringProgram
from ndc.heuristics.bounds.supplies.separation import short_sets
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search
from ndc.plan.plan import Plan
from ndc.plan.purchasing.cheapest import FORGIVEN

_DEPTH, _CREEP = 3, 0.01
"""Of `CutSets.separate`, in the search for nested cuts."""
_PLENTY = 20
"""With fewer violated rows than this from the search that creeps, the exact one is made too."""


class CutSetProgram(CoveringProgram):
    """Exact. `nested` looks behind each minimum cut; `repair` makes designs of solutions that lack capacity."""

    def __init__(self, search: Search, zero_half: bool, nested: bool, repair: bool) -> None:
        self._cut_sets = cuts = CutSets(SupplyNetwork(search.problem))
        self._nested, self._repair = nested, repair
        super().__init__(search, cuts.cost, cuts.upper, cuts.first_rows, zero_half)

    def separate(self, values: Floats) -> Rows:
        cuts = self._cut_sets
        if not self._nested:
            return cuts.separate(values)
        rows = cuts.separate(values, _DEPTH, _CREEP)
        return rows if len(rows.rhs) > _PLENTY else Rows.joined([rows, cuts.separate(values, _DEPTH)])

    def offer(self, values: Floats) -> None:
        network, whole = self._cut_sets.network, np.floor(values + 0.4)
        if self._repair or np.allclose(whole, values):
            route = network.route if self._repair else network.route_within
            if (flows := route(self._cut_sets.installed(whole))) is not None:
                self.search.offer(network.plan(flows))

    def start(self) -> Floats | None:
        return None if self.search.best is None else self._cut_sets.values(self.search.best)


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
        of_link = sparse.csr_array((np.ones(len(link)), (link, column)), shape)
        self._owned = [
            of_link @ sparse.diags_array((period <= now) * 1.0) for now in range(len(links.capacity))
        ]
        self._added = [sparse.csr_array(owned * size) for owned in self._owned]
        """For each period, links × columns: the capacity that a column adds."""
        self._incidence = network.arc_incidence[:, ::2]
        self._share = network.usable / np.repeat(network.stretch, 2, axis=1)
        """Q×2L: the share of a link's capacity that an arc may use."""
        # Situations with the same period and links share their rows, with the largest right-hand side.
        groups: dict[tuple[int, bytes], list[int]] = {}
        for each in np.flatnonzero(network.total > 0).tolist():
            groups.setdefault((network.period[each], self._share[each].tobytes()), []).append(each)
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

        `depth` is that of `short_sets`. `creep` is a share of a module that every link gets on top, which favours
        cuts with few links.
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
        """T×L: the capacities that a solution gives."""
        return self._capacity + np.array([added @ values for added in self._added])

    def values(self, plan: Plan) -> Floats:
        return np.minimum(plan.design.buy[self._columns], self.upper)

    def _rows(self, sets: sparse.csr_array, group: list[int]) -> Rows:
        """The rounded cut-set inequalities of these node sets, for a group of situations."""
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
        return _rounded(Rows(cut @ self._added[period], lacking).take(lacking > 0))


def _rounded(rows: Rows) -> Rows:
    """Mixed-integer rounding of rows of positive coefficients, by each of a row's four largest coefficients.

    If all its coefficients are the same, that says all. Otherwise the row itself stays too.
    """
    matrix, rhs = rows
    row = np.repeat(np.arange(len(rhs)), np.diff(matrix.indptr))
    sizes = np.minimum(matrix.data, rhs[row])

    def with_entries(entries: Floats) -> sparse.csr_array:
        return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)

    parts, largest = [], np.full(len(rhs), np.inf)
    for rank in range(4):
        smaller, largest = np.where(sizes < largest[row], sizes, 0), np.zeros(len(rhs))
        np.maximum.at(largest, row, smaller)
        if rank and not largest.any():
            break
        divisor = np.where(largest > 0, largest, 1.0)
        entries = rounded_coefficients(sizes / divisor[row], (rhs / divisor)[row])
        # A row without coefficients stays once, as it shows that the spec is infeasible.
        parts.append(Rows(with_entries(entries), np.ceil(rhs / divisor)).take((largest > 0) | (rank == 0)))
        if rank == 1:
            parts.append(Rows(with_entries(sizes / divisor[row]), rhs / divisor).take(largest > 0))
    return Rows.joined(parts)
