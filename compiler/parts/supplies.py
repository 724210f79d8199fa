"""The one shared commodity: out - in = supply at every node."""

import numpy as np

from ndc.compiler.builder import get, put
from ndc.compiler.model import Model
from ndc.compiler.parts.arc_routing import add_conservation
from ndc.compiler.parts.traffic import Carriers
from ndc.dsl.problem import Bools, Floats
from ndc.dsl.ragged import Ragged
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

    def read(self, values: Floats, position: int, available: Bools) -> Floats:
        flow = get(values, self.flow[:, position])
        return np.where(available & (flow > 1e-12 * self._total[position]), flow, 0.0)

    def _start(self, plan: Plan, values: Floats) -> None:
        for columns, situation in zip(self.flow.T, self._model.situations):
            if (flow := plan.routings[situation].flow) is not None:
                put(values, columns, flow)
