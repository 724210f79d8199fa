"""Routing over all paths, as flows on arcs: out - in = what the node sends, for each commodity.

*Disaggregated*, a commodity is a demand and its variables are shares, which `integer` makes 0 or 1.
*Aggregated*, it is all traffic for one destination, in units of traffic.
"""

import numpy as np

from ndc.base.arrays import Bools, Floats, Ints
from ndc.base.ragged import Ragged
from ndc.compiler.builder import get, put
from ndc.compiler.decomposition import routes_along
from ndc.compiler.model import Model
from ndc.compiler.parts.traffic import Carriers
from ndc.compiler.program import Axis
from ndc.plan.plan import Plan, Routing


def add_conservation(
    model: Model, name: str, axes: tuple[Axis, ...], flow: Ints, sent: Floats, stated: Bools
) -> None:
    """Add the rows of flow conservation where `stated` is true.

    The last two axes of `flow` are arc and situation, and those of `sent` and `stated` are node and situation.
    """
    arcs, meaning = model.problem.arcs, "what leaves the node, less what enters, is what it sends"
    rows = model.rows(
        name, meaning, (*axes, model.axes.node, model.axes.situation), stated, lower=sent, upper=sent
    )
    model.add(rows[..., arcs.tail, :], flow)
    model.add(rows[..., arcs.head, :], flow, -1)


class ArcRouting:
    """The flow variables of K commodities, and their conservation rows.

    It routes the demands in `routed` (Q×D), and has only the variables in `allowed` (K×A×Q).
    """

    def __init__(
        self,
        model: Model,
        aggregated: bool,
        routed: Bools | bool = True,
        allowed: Bools | bool = True,
        *,
        integer: bool = False,
    ) -> None:
        self._model, self._aggregated, self._integer = model, aggregated, integer
        self._volume = volume = model.volume * routed
        problem, axes, arcs, demands = model.problem, model.axes, model.problem.arcs, model.problem.demands
        node_count, everyone = len(problem.nodes.names), np.arange(len(demands.names))
        destinations, self._destination_of = np.unique(demands.target, return_inverse=True)
        self._destinations = Axis(
            "destination", ("destination",), tuple(axes.node.labels[node] for node in destinations)
        )
        self._commodity_of = self._destination_of if aggregated else everyone
        self._target = destinations if aggregated else demands.target
        axis = self._destinations if aggregated else axes.demand

        sent = np.zeros((len(axis), node_count, len(model.situations)))
        np.add.at(sent, (self._commodity_of, demands.source), volume.T if aggregated else volume.T > 0)
        self._whole = whole = sent.sum(axis=1)
        useful = arcs.tail != self._target[:, None]
        if not aggregated:
            useful &= arcs.head != demands.source[:, None]
        self.flow = model.variables(  # K×A×Q
            "flow" if aggregated else "share",
            "the traffic for the destination on the arc"
            if aggregated
            else "the share of the demand on the arc",
            (axis, axes.arc, axes.situation),
            useful[:, :, None] & model.usable.T & (whole[:, None, :] > 0) & allowed,
            upper=whole[:, None, :],
            integer=integer,
        )
        # The target's row follows from the others.
        stated = (np.arange(node_count) != self._target[:, None])[:, :, None] & (whole[:, None, :] > 0)
        add_conservation(model, "conservation", (axis,), self.flow, sent, stated)

        commodity, arc, situation = np.nonzero(self.flow >= 0)
        self.carriers = Carriers(
            name=axis.name,
            column=self.flow[commodity, arc, situation],
            situation=situation,
            commodity_axes=(axis,),
            commodity=commodity,
            amount=np.ones(len(arc)) if aggregated else model.volume[situation, commodity],
            whole=whole[commodity, situation],
            arcs=Ragged(np.arange(len(arc) + 1), arc),
            by_demand=not aggregated,
        )
        if not problem.routing.decided_by_design:
            model.starters.append(self._start)

    def read(self, values: Floats, position: int, available: Bools) -> Routing:
        """The routing of the situation at `position` in a solution, over the `available` arcs (A)."""
        model, demands = self._model, self._model.problem.demands
        present = np.flatnonzero(self._volume[position] > 0)
        flow, commodity = get(values, self.flow[:, :, position]) * available, self._commodity_of[present]
        amount = model.volume[position, present] if self._aggregated else np.ones(len(present))
        flow = np.round(flow) if self._integer else flow
        return routes_along(model.problem.arcs, demands, present, flow, commodity, amount)

    def _start(self, plan: Plan, values: Floats) -> None:
        model = self._model
        for position, situation in enumerate(model.situations):
            routing, volume = plan.routing(model.problem, situation), self._volume[position]
            route, arc = routing.paths.row_of_value, routing.paths.values
            demand = routing.demand[route]
            amount = routing.share[route] * (volume[demand] if self._aggregated else volume[demand] > 0)
            flow = np.zeros(self.flow.shape[:2])
            np.add.at(flow, (self._commodity_of[demand], arc), amount)
            put(values, self.flow[:, :, position], flow)
