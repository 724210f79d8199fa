"""The method `forward`: one minimum-cost flow after another, each free to use what the earlier ones bought."""

from typing import NamedTuple

import numpy as np

from ndc.dsl.problem import Floats
from ndc.heuristics.search import Search
from ndc.heuristics.supplies.network import SupplyNetwork


class Built(NamedTuple):
    installed: Floats  # T×L
    flows: Floats | None
    """None if the supplies don't fit."""


def run(search: Search) -> None:
    network = SupplyNetwork(search.problem)
    if (flows := forward(search, network, network.supply).flows) is not None:
        search.offer(network.plan(flows))


def forward(search: Search, network: SupplyNetwork, supply: Floats, most: Floats | None = None) -> Built:
    """Route every scenario's supplies over R, then over R - 1, and so on to 1. R is the option `parts`."""
    size, installed, flows = network.links.module_size, network.links.capacity.copy(), None
    for divisor in range(search.options["parts"], 0, -1):
        if divisor == 1 or search.running:
            part = supply if divisor == 1 else sub_scenarios(supply, divisor, size[size > 0].min())
            flows = network.route(network.order(), installed, network.rate, most, part)
    return Built(installed, flows)


def sub_scenarios(supply: Floats, divisor: int, grain: float) -> Floats:
    """Q×N: supply / divisor, rounded towards 0 to whole grains. The heavier side then gives up its last grains."""
    grains = np.trunc(supply / (divisor * grain))
    sources, sinks = grains.clip(min=0).cumsum(axis=1), (-grains).clip(min=0).cumsum(axis=1)
    total = np.minimum(sources[:, -1:], sinks[:, -1:])
    return grain * np.diff(np.minimum(sources, total) - np.minimum(sinks, total), prepend=0, axis=1)
