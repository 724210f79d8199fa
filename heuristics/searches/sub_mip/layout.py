"""Turns a choice of links, periods and commodities into the variables to free."""

import math

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.compiler.formulation import Formulation
from ndc.compiler.parts.items import ITEM_FAMILIES
from ndc.heuristics.milp.variables import DESIGN, of_families, tags
from ndc.heuristics.search import Search

_SMALL = 60_000
"""Up to this many coefficients, all splittable traffic may move in every neighbourhood."""


class Layout:
    """Which link, period and commodity each variable belongs to.

    A *step* is a routing variable together with one link that it loads: a flow has one, and a path has several.
    """

    def __init__(self, search: Search, formulation: Formulation) -> None:
        self.problem, self.rng, program = search.problem, search.rng, formulation.program
        arcs, parts = self.problem.arcs, formulation.traffic.carriers
        self.all_links = np.ones(len(self.problem.links.names), bool)
        self.all_periods = np.ones(len(self.problem.periods), bool)
        by_link = {"link": np.arange(len(self.all_links)), "arc": arcs.link, "channel": arcs.channel_link}
        by_link["item"] = self.problem.items.link
        self.link = tags(program, by_link)
        self._period = tags(
            program, {"period": np.arange(len(self.all_periods)), "situation": formulation.model.period}
        )
        self._demand = tags(program, {"demand": np.arange(len(self.problem.demands.names))})

        def joined(arrays: list[Ints]) -> Ints:
            return np.concatenate([np.zeros(0, np.int64), *arrays])

        self.step_column = joined([part.column[part.arcs.row_of_value] for part in parts])
        self.step_commodity = joined([part.commodity[part.arcs.row_of_value] for part in parts])
        self.step_link = joined([arcs.link[part.arcs.values] for part in parts])
        self.commodity_count = int(self.step_commodity.max(initial=0)) + 1
        self.is_design, self.is_routing = of_families(program, *DESIGN), np.zeros(len(program.cost), bool)
        self.is_routing[self.step_column] = True
        self._is_item = of_families(program, *ITEM_FAMILIES)
        # Under ECMP the design decides the routing, so it cannot change while the routing is held.
        routing = self.problem.routing
        self._all_move = routing.decided_by_design or (routing.is_free and program.matrix.nnz < _SMALL)

    def users(self, values: Floats) -> Floats:
        """L: how many routing variables load each link."""
        return np.bincount(self.step_link, values[self.step_column] > 0, len(self.all_links)).astype(float)

    def crossing(self, values: Floats, links: Bools) -> Ints:
        """The commodities that now use some of these links, in random order."""
        uses = links[self.step_link] & (values[self.step_column] > 0)
        return self.rng.permutation(np.unique(self.step_commodity[uses]))

    def freed(self, values: Floats, links: Bools, periods: Bools, commodities: Ints | None = None) -> Bools:
        """In the periods: the links' design, the commodities' routing over these links, and what depends on both."""
        has_all_traffic = commodities is None or len(commodities) >= self.commodity_count
        if links.all() and periods.all() and has_all_traffic:
            return np.ones(len(values), bool)
        moves = np.append(periods, True)[self._period[self.step_column]]
        if not self._all_move:
            if commodities is None and self.problem.paths is not None:
                # A path has no link of its own: some of the demands that now cross the links may move.
                commodities = self.crossing(values, links)[: math.ceil(links.mean() * self.commodity_count)]
            if commodities is not None:
                moves &= np.isin(self.step_commodity, commodities)
            if self.problem.paths is None:
                moves &= links[self.step_link]
        free = np.zeros(len(values), bool)
        free[self.step_column[moves]] = True
        touched = links.copy()
        touched[self.step_link[free[self.step_column]]] = True
        # A change in one period's stock or opening shows in the next period's purchases and keeping.
        in_time = np.append(periods | np.append(False, periods[:-1]), True)[self._period]
        dependent = ~self.is_design & ~self.is_routing & np.append(touched, True)[self.link]
        design = self.is_design & links[self.link]
        # An item's order may lie in any earlier period, and one that belongs to no link may serve them all.
        free |= self._is_item & np.append(links, True)[self.link]
        return free | (in_time & (design | (dependent & ~self._idle(values, free))))

    def _idle(self, values: Floats, free: Bools) -> Bools:
        """The worst cases' variables of the demands that are not on their link, and cannot come to it."""
        if self.problem.uncertainty is None:
            return np.zeros(len(values), bool)
        present = np.zeros((len(self.problem.demands.names) + 1, len(self.all_links) + 1), bool)
        present[-1] = present[:, -1] = True
        steps = (free | (values > 0))[self.step_column]
        present[self.step_commodity[steps], self.step_link[steps]] = True
        return ~present[self._demand, self.link]
