"""Lets the failures share spare capacity, by descending on Σ_links rate · (Σ_rows need^p)^(1/p) with a growing p.

A link pays for the highest need among the rows, which a single parcel can seldom lower. Every parcel can lower the
p-norm, and that tends to the highest need.
"""

import numpy as np

from ndc.base.arrays import ints
from ndc.heuristics.annealing import cooling
from ndc.heuristics.routers.paths.period import Period
from ndc.heuristics.routers.paths.state import Routes
from ndc.heuristics.routers.paths.weights import Weighing
from ndc.heuristics.search import Search
from ndc.heuristics.searches.reroute.annealing import Stages, advanced
from ndc.heuristics.searches.sweep import Task

_PASSES, _FIRST_POWER, _LAST_POWER = 16, 3, 80
_FIXED_SHARE = 0.7
"""Of a link's fixed cost, spread over its need. More closes links sooner, and for good."""


def balanced(search: Search, period: Period, task: Task, routes: Routes) -> Routes:
    ladders, envelopes, link, load = task.ladders, task.envelopes, routes.network.link, routes.table.load
    ceiling = np.where(routes.parcels.ceiling > 0, routes.parcels.ceiling, np.inf)
    for power in cooling(search, _PASSES, _FIRST_POWER, _LAST_POWER):
        squarings, need = round(np.log2(power)), routes.state.need
        rate = np.maximum(envelopes.rate, 0.3 * routes.costs.rate)
        rate += _FIXED_SHARE * envelopes.fixed / (need + 0.05 * need.mean())
        is_overloaded, has_spare = (
            need > ladders.room[ladders.highest],
            need < 0.9 * ladders.room[ladders.lowest],
        )
        routes.work.pressure[:] = (rate * np.select([is_overloaded, has_spare], [10, 0.1], 1))[link]
        # Needs are taken in this unit, lest their powers overflow.
        unit = need + 1e-3 * need.mean()
        terms = (load / ceiling / unit[link]) ** 2**squarings
        total = np.bincount(link, terms.sum(axis=0))
        for row in search.rng.permutation(len(load)):
            if terms[row].max() < 1e-3 or not search.remaining:
                continue
            others = np.maximum(total - np.bincount(link, terms[row]), 0)
            routes.work.limit[:] = unit * others ** (1 / 2**squarings)
            routes = advanced(
                period, routes, Stages(balanced=ints([row]), weighing=Weighing(squarings=squarings))
            )
            own = np.minimum(load[row] / ceiling[row] / unit[link], 50) ** 2**squarings
            total = others + np.bincount(link, own)
    return routes
