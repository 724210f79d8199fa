"""The search on paths, started from a design that the search on designs has found for traffic that splits.

Routing LPs and their metric inequalities refute a design far faster than rerouting can. They know nothing of bands or
single paths, so each channel's ceiling is lowered by the inflation that its load has in the paths so far. The LPs'
routings then give the paths, and a repair brings them within the design, granting a step where it must.
"""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.routers.paths.parcels import Choice
from ndc.heuristics.routers.paths.state import UNROUTED, Routes
from ndc.heuristics.search import Search
from ndc.heuristics.searches.designs.period import DesignSearch
from ndc.heuristics.searches.reroute.reroute import PathSearch


class _Handover(NamedTuple):
    """How a design passes from the guide to the paths."""

    guide_share: float  # of a period's time
    slack: float  # whole demands fill a link less well than traffic that splits
    hot: float  # cooler than `reroute`, so that the annealing on paths keeps the design that it is given


_USUAL, _WITH_SHARED_STEPS = _Handover(0.6, 1.005, 0.2), _Handover(0.75, 1.025, 0.1)
"""Where one more wavelength may take a chassis, a repair is dear, so the guide leaves more room."""


class GuidedSearch(PathSearch):
    smooths = False

    def __init__(self, search: Search, number: int) -> None:
        super().__init__(search, number)
        self._guide = DesignSearch(search, number)

    def shaped(self, search: Search, choice: Choice) -> Choice:
        """The paths from which the annealing on paths starts. The first time, `reroute` prepares them as usual."""
        guide_share, slack, self.hot = _WITH_SHARED_STEPS if self.task.sharing.has_steps else _USUAL
        if not self._guide.need.any():
            choice = super().shaped(search.phase(search.remaining / 2), choice)
        routes = self.laid_out(choice)
        assert routes is not None
        inflation = slack * self._inflation(routes, choice)
        phase = search.phase(guide_share * search.remaining)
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
