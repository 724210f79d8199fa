"""The method `forest`: annealing for Steiner trees and forests."""

from itertools import chain, islice

import numpy as np

from ndc.base.arrays import Bools, Floats, floats, ints
from ndc.heuristics.annealing import cooling
from ndc.heuristics.kernels.max_flow import max_flow, residual_graph
from ndc.heuristics.routers.supplies.connectivity import connectivity_of
from ndc.heuristics.routers.supplies.network import SupplyNetwork
from ndc.heuristics.search import Search
from ndc.heuristics.searches.supplies.forest_moves import Terminals, anneal_forest, reconnect

_MOVES = 200
_ROUNDS_A_COOLING = 100
_HOT, _COLD = 0.2, 0.05


class Forests:
    def __init__(self, search: Search) -> None:
        self._search, self.network = search, SupplyNetwork(search.problem)
        self.connectivity = connectivity_of(search.problem)
        self.weight, group = floats(self.connectivity.weight), self.connectivity.group
        members = np.flatnonzero(group >= 0)
        code, of_group = np.zeros(len(group), np.int64), np.zeros(group.max() + 1, np.int64)
        code[members] = search.rng.integers(2**62, size=len(members))
        np.bitwise_xor.at(of_group, group[members], code[members])
        code[members[np.unique(group[members], return_index=True)[1]]] ^= of_group
        self.terminals = Terminals(ints(group), code)

    def grown(self, weight: Floats) -> Bools | None:
        chosen = np.zeros(len(weight), bool)
        found = reconnect(self.network.graph, self.terminals, floats(weight), chosen, 0.0, self._search.rng)
        return chosen if found < np.inf else None

    def cost(self, chosen: Bools) -> float:
        return float(self.weight[chosen].sum()) + self.connectivity.fixed_cost

    def offer(self, chosen: Bools | None) -> None:
        network = self.network
        if chosen is None or self.cost(chosen) >= self._search.objective * (1 - 1e-9):
            return
        graph = residual_graph(network.links.source[chosen], network.links.target[chosen], network.node_count)
        flows = np.zeros((len(network.supply), len(chosen)))
        for flow, supply, total in zip(flows, network.supply, network.total):
            room = np.full(len(graph.tail), total)
            max_flow(graph, room, supply.copy(), network.tolerance)
            flow[chosen] = (room[1::2] - room[::2]) / 2
        self._search.offer(network.plan(flows))


def run(search: Search) -> None:
    forests = Forests(search)
    weight, graph = forests.weight, forests.network.graph
    if (best := forests.grown(weight)) is None:
        return
    chosen, unit = best.copy(), float(weight[best].mean())
    whole_share = 0.0 if forests.connectivity.is_tree else 0.6
    coolings = (cooling(search, _ROUNDS_A_COOLING, _HOT, _COLD) for _ in search.rounds())
    for temperature in islice(chain.from_iterable(coolings), search.options["iterations"] or None):
        anneal_forest(
            graph,
            forests.terminals,
            weight,
            chosen,
            best,
            _MOVES,
            temperature * unit,
            unit,
            whole_share,
            search.rng,
        )
        forests.offer(best)
