"""The method `forest`: annealing for Steiner trees and forests."""

import math
from itertools import chain

import numpy as np

from ndc.heuristics.annealing import cooling
from ndc.heuristics.routers.supplies.connectivity import connectivity_of
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search, Turns
from ndc.heuristics.searches.supplies.forest_moves import anneal_forest, forest_of

_ROUNDS_A_COOLING = 100
_HOT, _COLD = 0.2, 0.05
"""In mean weights of the links in use."""


def run(search: Search) -> Turns:
    network, (weight, fixed_cost, group) = SupplyNetwork(search.problem), connectivity_of(search.problem)
    forest = forest_of(network.graph, group, search.rng)
    current, best = np.zeros((2, len(weight)), bool)
    cost, left = math.inf, search.options["iterations"] or math.inf
    while left > 0:
        # A first round at the top, so that even the shortest turn gives a design.
        for heat in chain([_HOT], cooling(search, int(min(_ROUNDS_A_COOLING, left)) - 1, _HOT, _COLD)):
            seed = int(search.rng.integers(2**31))
            cost = anneal_forest(forest, weight, current, best, cost, heat, seed)
            if cost == math.inf:
                return
            is_better = cost + fixed_cost < search.objective * (1 - 1e-9)
            if is_better and (flows := network.route_within(network.enough * best[None])) is not None:
                search.offer(network.plan(flows))
        left -= _ROUNDS_A_COOLING
        if not search.running:
            yield
