"""A bound on the opening costs alone, in one period:  Σ open >= 1  over the links out of any set with a net supply.

Bounds on separate parts of the cost add up. This model has no flows, so it takes hundreds of rounds of cuts in the time
that the compact one takes a few.
"""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.bounds.supplies.components import ComponentCuts
from ndc.heuristics.bounds.supplies.covering import CoveringProgram
from ndc.heuristics.bounds.supplies.cut_sets import CutSets
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search

_SCALES = 4
"""Capacities that an open link is tried with, from the least supply to all. More find more cuts in a round."""


class OpeningProgram(CoveringProgram):
    """Its `fixed_cost` is for the caller to set, to a bound on all costs but opening."""

    def __init__(self, search: Search, network: SupplyNetwork) -> None:
        links = network.links
        # Opening is a module that is large enough for everything.
        as_modules = replace(
            links,
            capacity=np.zeros(links.capacity.shape),
            module_size=np.full((network.link_count, 1), network.enough),
            module_cost=(links.open_cost * ~links.always_open)[..., None],
            max_modules=(links.most_installed > 0) * 1.0,
        )
        self._cut_sets = cuts = CutSets(SupplyNetwork(replace(network.problem, links=as_modules)))
        self._components = ComponentCuts(network.problem)
        self._least_supply = np.abs(network.supply[network.supply != 0]).min() / network.enough
        super().__init__(search, cuts.cost, cuts.upper, cuts.first_rows, zero_half=True)

    def separate(self, values: Floats) -> Rows:
        scales = [1.0, *self._least_supply ** self.search.rng.uniform(0.3, 1.1, _SCALES)]
        found = [self._cut_sets.separate(values * scale, depth=3) for scale in scales]
        return Rows.joined([*found, self._components.violated(values)]).violated(values)
