"""The best mixture of some designs: the flow model, with each link between their fewest and their most modules."""

import numpy as np

from ndc.dsl.problem import Floats, Ints
from ndc.heuristics.search import Search
from ndc.heuristics.supplies.flow_model import FlowModel
from ndc.heuristics.supplies.network import SupplyNetwork

_SECONDS = 2.5
_NODES_IF_REPEATABLE = 200


class Merger:
    def __init__(self, search: Search, network: SupplyNetwork) -> None:
        self._search, self._network, self._model = search, network, FlowModel(search, network)
        self._most_free = 120.0
        """Follows what the solver manages in time. Further differences are cut down to those of a region."""

    def merge(self, designs: list[Floats | Ints]) -> None:
        """Offer the best mixture of these counts of modules and the best design's."""
        search, best, size = self._search, self._search.best, float(self._network.node_count)
        assert best is not None
        held = best.design.buy[0, :, 0]
        least, most = np.min([held, *designs], axis=0), np.max([held, *designs], axis=0)
        free = differing = least < most
        while free.sum() > self._most_free and size > 1:
            size *= 0.8
            free = differing & self._network.region(int(size), search.rng)
        if not free.any():
            return
        program = self._model.limited(np.where(free, most, held), np.where(free, least, held))
        start = self._model.formulation.start(best)
        if search.repeatable:
            self._model.solve(search, program, start, mip_max_nodes=_NODES_IF_REPEATABLE)
        elif self._model.solve(search.within(_SECONDS), program, start).status == "optimal":
            self._most_free = max(self._most_free, 1.2 * free.sum())
        else:
            self._most_free = max(0.75 * free.sum(), 20)
