"""`forward`: one minimum-cost flow after another, each free to use what the earlier ones bought."""

from typing import NamedTuple

import numpy as np

from ndc.base.arrays import Floats
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search
from ndc.plan.plan import Plan
from ndc.plan.purchasing.cheapest import provision


class Built(NamedTuple):
    installed: Floats  # T×L: the capacities after the last flow
    plan: Plan


def run(search: Search) -> None:
    if built := forward(search, SupplyNetwork(search.problem)):
        search.offer(built.plan)


def forward(
    search: Search, network: SupplyNetwork, factor: Floats | float = 1.0, most: Floats | None = None
) -> Built | None:
    """Route the supplies times `factor` over R, then over R - 1, and so on to 1. None if they don't fit `most`."""
    links, supply = network.links, network.supply * factor
    installed, grain = links.capacity.copy(), links.module_size[links.module_size > 0].min()
    for divisor in range(search.options["parts"], 1, -1):
        if search.running:
            network.route(installed, most=most, supply=sub_scenarios(supply, divisor, grain))
    if (flows := network.route(installed, most=most, supply=supply)) is None:
        return None
    plan = network.plan(flows)
    # With several periods or module types, `installed` is only an estimate of what will be bought.
    if len(installed) > 1 or links.module_size[:, 1:].any():
        return Built(installed, plan)
    bought = np.where(installed > links.capacity, installed, 0)
    return Built(installed, Plan(provision(links, bought, plan.design.open | (bought > 0)), plan.routings))


def sub_scenarios(supply: Floats, divisor: int, grain: float) -> Floats:
    """Q×N: supply / divisor, rounded towards 0 to whole grains. The heavier side then gives up its last grains."""
    grains = np.trunc(supply / (divisor * grain))
    sources, sinks = grains.clip(min=0).cumsum(axis=1), (-grains).clip(min=0).cumsum(axis=1)
    total = np.minimum(sources[:, -1:], sinks[:, -1:])
    return grain * np.diff(np.minimum(sources, total) - np.minimum(sinks, total), prepend=0, axis=1)
