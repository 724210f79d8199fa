"""A bound on the opening costs alone, in one period:  Σ open >= 1  over the links out of any set with a net supply.

Bounds on separate parts of the cost add up. This model has no flows, so it takes hundreds of rounds of cuts in the time
that the compact one takes a few.
"""

from dataclasses import replace

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.bounds.supplies.components import ComponentCuts
from ndc.heuristics.bounds.supplies.cut_sets import CutSets
from ndc.heuristics.bounds.supplies.cutting import Covering
from ndc.heuristics.milp.rows import Rows
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search

_SCALES = 4
"""Capacities that an open link is tried with, from the least supply to all. More find more cuts in a round."""


def prove_with_opening(search: Search, network: SupplyNetwork, other_costs: float) -> None:
    """`other_costs` is a bound on all but opening."""
    links, enough = network.links, network.enough
    # Opening is a module that is large enough for everything.
    as_modules = replace(
        links,
        capacity=np.zeros(links.capacity.shape),
        module_size=np.full((network.link_count, 1), enough),
        module_cost=(links.open_cost * ~links.always_open)[..., None],
        max_modules=(links.most_installed > 0) * 1.0,
    )
    cuts, components = (
        CutSets(SupplyNetwork(replace(network.problem, links=as_modules))),
        ComponentCuts(network.problem),
    )
    least = np.abs(network.supply[network.supply != 0]).min() / enough

    def separate(values: Floats) -> Rows:
        scales = [1.0, *least ** search.rng.uniform(0.3, 1.1, _SCALES)]
        found = [cuts.separate(values * scale, 3) for scale in scales]
        return Rows.joined([*found, components.violated(values)]).violated(values)

    fixed_cost = other_costs + float(links.open_cost[0] @ links.always_open[0])
    Covering(cuts.cost, cuts.upper, cuts.first_rows, separate, fixed_cost=fixed_cost).solve(
        search, zero_half=True
    )
