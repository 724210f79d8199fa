"""The search on paths, started from a design that the search on designs has found for traffic that splits.

Routing LPs and their metric inequalities refute a design far faster than rerouting can. They know nothing of bands or
single paths, so each channel's ceiling is lowered by the inflation that its load has in the paths so far. The LPs'
routings then give the paths, and a repair brings them within the design, granting a step where it must.
"""

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.routers.paths.parcels import Choice
from ndc.heuristics.routers.paths.state import UNROUTED, Routes
from ndc.heuristics.search import Search
from ndc.heuristics.searches.designs.period import DesignSearch
from ndc.heuristics.searches.reroute.reroute import PathSearch

_GUIDE_SHARE = 0.6
_SLACK = 1.005
"""Whole demands fill a link less well than traffic that splits."""


class GuidedSearch(PathSearch):
    hot = 0.2
    """Cooler than `reroute`, so that the annealing on paths keeps the design that it is given."""

    def __init__(self, search: Search, number: int) -> None:
        super().__init__(search, number)
        self._guide = DesignSearch(search, number)

    def shaped(self, search: Search, choice: Choice) -> Choice:
        """The paths from which the annealing on paths starts. The first time, `reroute` prepares them as usual."""
        if not self._guide.need.any():
            choice = super().shaped(search.phase(search.remaining / 2), choice)
        routes = self.laid_out(choice)
        assert routes is not None
        inflation = _SLACK * self._inflation(routes, choice)
        phase = search.phase(_GUIDE_SHARE * search.remaining)
        found = self._guide.guide(phase, self.task, inflation, routes.state.need)
        if found is None:
            return choice
        capacity, routings = found
        rows = [row for row, situation in enumerate(self.period.situations) if situation in routings]
        return self.fitted(choice.overlaid(self.period.choice_of(routings), rows), capacity) or choice

    def _inflation(self, routes: Routes, choice: Choice) -> Floats:
        """C: the worst-case load over the forecast one, in the row where the former is highest."""
        load, volume, channel = routes.table.load, routes.parcels.volume, routes.network.channel
        highest, inflation = load.argmax(axis=0), np.ones(load.shape[1])
        for row in np.unique(highest):
            parcel = np.flatnonzero(choice.path[row] != UNROUTED)
            paths = choice.paths.take(choice.path[row, parcel])
            nominal = np.bincount(
                channel[paths.values], np.repeat(volume[row, parcel], paths.lengths), len(inflation)
            )
            np.divide(load[row], nominal, out=inflation, where=(highest == row) & (nominal > 0))
        return np.where(load.any(axis=0), inflation, inflation.max())
