"""Routes the supplies, which are one commodity: at every node, what leaves less what enters is its supply."""

import numpy as np

from ndc.base.arrays import Bools, Floats
from ndc.base.ragged import Ragged
from ndc.compiler.builder import get, put
from ndc.compiler.model import Model
from ndc.compiler.parts.arc_routing import add_conservation
from ndc.compiler.parts.traffic import Carriers
from ndc.plan.plan import Plan


class SupplyRouting:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._total = np.maximum(model.supply, 0).sum(axis=1)
        self.flow = model.variables(  # A×Q
            "supply_flow",
            "the flow of the supplies on the arc",
            (model.axes.arc, model.axes.situation),
            model.usable.T & (self._total > 0),
            upper=self._total,
        )
        add_conservation(model, "supply_balance", (), self.flow, model.supply.T, self._total > 0)
        arc, situation = np.nonzero(self.flow >= 0)
        self.carriers = Carriers(
            name="supply",
            column=self.flow[arc, situation],
            situation=situation,
            commodity_axes=(),
            commodity=np.zeros(len(arc), np.int64),
            amount=np.ones(len(arc)),
            whole=self._total[situation],
            arcs=Ragged(np.arange(len(arc) + 1), arc),
            by_demand=False,
        )
        model.starters.append(self._start)

    def read(self, values: Floats, position: int, available: Bools) -> Floats | None:
        """A situation's flow in a solution, scaled up as if all supplies were carried. None if none are carried."""
        flow, carried = get(values, self.flow[:, position]), self._model.carried_supplies[position]
        if not carried:
            return None
        return np.where(available & (flow > 1e-12 * self._total[position]), flow / carried, 0.0)

    def _start(self, plan: Plan, values: Floats) -> None:
        model = self._model
        for columns, situation, carried in zip(self.flow.T, model.situations, model.carried_supplies):
            if (flow := plan.routing(model.problem, situation).flow) is not None:
                put(values, columns, flow * carried)
