"""Routing over candidate paths: Σ_p share[d,p] = 1, with shares of 0 or 1 under `single_path`."""

import numpy as np

from ndc.compiler.builder import get, put
from ndc.compiler.model import Model
from ndc.compiler.parts.traffic import Carriers
from ndc.compiler.program import Axis
from ndc.dsl.problem import Bools, Floats, Paths
from ndc.plan.plan import Plan, Routing

NEGLIGIBLE_SHARE = 1e-9


class PathRouting:
    def __init__(self, model: Model, paths: Paths) -> None:
        self._model, self._paths = model, paths
        problem, axes = model.problem, model.axes
        number = np.arange(len(paths)) - np.searchsorted(paths.demand, paths.demand) + 1
        labels = tuple(
            (problem.demands.names[demand], rank) for demand, rank in zip(paths.demand, number.tolist())
        )
        passable = np.array([paths.arcs.sums(~usable) == 0 for usable in model.usable], bool)
        self.share = model.variables(  # Q×P
            "share",
            "the share of the demand on its numbered candidate path",
            (Axis("path", ("demand", "path"), labels), axes.situation),
            (passable.reshape(len(model.situations), len(paths)) & (model.volume[:, paths.demand] > 0)).T,
            upper=1,
            integer=problem.routing == "single_path",
        ).T
        meaning = "the demand's shares add up to 1"
        rows = model.rows(
            "routed", meaning, (axes.demand, axes.situation), model.volume.T > 0, lower=1, upper=1
        ).T
        model.add(rows[:, paths.demand], self.share)
        situation, path = np.nonzero(self.share >= 0)
        demand = paths.demand[path]
        self.carriers = Carriers(
            name="demand",
            column=self.share[situation, path],
            situation=situation,
            commodity_axes=(axes.demand,),
            commodity=demand,
            amount=model.volume[situation, demand],
            whole=np.ones(len(path)),
            arcs=paths.arcs.take(path),
            by_demand=True,
        )
        model.starters.append(self._start)

    def read(self, values: Floats, position: int, available: Bools) -> Routing:
        paths = self._paths
        share = get(values, self.share[position]) * (paths.arcs.sums(~available) == 0)
        chosen = np.flatnonzero(
            share > (0.5 if self._model.problem.routing == "single_path" else NEGLIGIBLE_SHARE)
        )
        demand = paths.demand[chosen]
        return Routing(
            demand, share[chosen] / np.bincount(demand, share[chosen])[demand], paths.arcs.take(chosen)
        )

    def _start(self, plan: Plan, values: Floats) -> None:
        listed = zip(self._paths.demand.tolist(), self._paths.arcs.lists())
        number = {(demand, *arcs): path for path, (demand, arcs) in enumerate(listed)}
        for columns, situation in zip(self.share, self._model.situations):
            routing = plan.routings[situation]
            taken = [
                number[demand, *arcs] for demand, arcs in zip(routing.demand.tolist(), routing.paths.lists())
            ]
            put(values, columns, np.bincount(np.array(taken, np.int64), routing.share, len(columns)))
