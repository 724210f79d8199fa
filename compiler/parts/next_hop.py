"""Routing over all paths in which each node has one next hop for each destination. For a commodity k,

flow[k,a] <= (all of k) · hop[destination of k, a],        Σ_{a leaving i} hop[j,a] <= 1.
"""

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.compiler.builder import get, put
from ndc.compiler.decomposition import routes_along
from ndc.compiler.model import Model
from ndc.compiler.parts.arc_routing import ArcRouting
from ndc.plan.plan import Plan, Routing


class NextHopRouting(ArcRouting):
    def __init__(self, model: Model, aggregated: bool) -> None:
        super().__init__(model, aggregated)
        self.hop = self._add_hops()
        """Destinations × A × Q"""

    def read(self, values: Floats, position: int, available: Bools) -> Routing:
        problem, present = self._model.problem, np.flatnonzero(self._volume[position] > 0)
        # Hops have no limit on their flow, so a demand's one route is whatever they make it.
        flow = np.where((get(values, self.hop[:, :, position]) > 0.5) & available, np.inf, 0)
        commodity, amount = self._destination_of[present], np.ones(len(present))
        return routes_along(problem.arcs, problem.demands, present, flow, commodity, amount)

    def _add_hops(self) -> Ints:
        model, axes = self._model, self._model.axes
        (axis,), whole = self.carriers.commodity_axes, self._whole
        destination = np.arange(len(axis)) if self._aggregated else self._destination_of
        exists = np.zeros((len(self._destinations), *self.flow.shape[1:]), bool)
        np.logical_or.at(exists, destination, self.flow >= 0)
        meaning = "1 if the arc is its tail's next hop for the destination"
        hop = model.variables(
            "hop", meaning, (self._destinations, axes.arc, axes.situation), exists, upper=1, integer=True
        )
        meaning = "traffic takes only next hops"
        rows = model.rows("follows_hop", meaning, (axis, axes.arc, axes.situation), self.flow >= 0, upper=0)
        model.add(rows, self.flow)
        model.add(rows, hop[destination], -whole[:, None, :])
        choices = np.zeros((len(exists), len(axes.node), exists.shape[2]), np.int64)
        np.add.at(choices.swapaxes(0, 1), model.problem.arcs.tail, exists.swapaxes(0, 1))
        meaning = "the node has one next hop for the destination"
        rows = model.rows(
            "one_hop", meaning, (self._destinations, axes.node, axes.situation), choices > 1, upper=1
        )
        model.add(rows[:, model.problem.arcs.tail], hop)
        return hop

    def _start(self, plan: Plan, values: Floats) -> None:
        super()._start(plan, values)
        for position, situation in enumerate(self._model.situations):
            demand, arc, share, _ = plan.routing(self._model.problem, situation).steps
            used = share * self._volume[position, demand] > 0
            put(values, self.hop[self._destination_of[demand[used]], arc[used], position], 1)
